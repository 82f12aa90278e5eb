"""Solutions keep their digits in any units, and one that has lost them is refused."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import perturb
from perturb import _solve
from perturb._scaling import equilibrate

NAMES = ["c", "k", "z", "marginal_utility", "gap", "output"]


def growth(units=(1.0,) * 6, weights=(1.0,) * 6):
    """With its variables and equations multiplied by any factors."""

    def equations(lead, now, lag, u, p):
        (_, _, z1, m1, gap1, _), (c, k, z, m, gap, y), (_, k0, z0, *_) = (
            [x / unit for x, unit in zip(date, units, strict=True)] for date in (lead, now, lag)
        )
        residuals = [
            m - 0.95 * m1 * 0.3 * np.exp(z1) * k**-0.7,
            c + k - np.exp(z) * k0**0.3,
            z - 0.9 * z0 - u.e,
            m - c**-2.0,
            gap - 0.5 * gap1 - np.log(c / perturb.steady(now.c) * units[0]),
            y - c - k,
        ]
        return [weight * residual for weight, residual in zip(weights, residuals, strict=True)]

    k = 0.285 ** (1 / 0.7)
    levels = np.array([k**0.3 - k, k, 0, (k**0.3 - k) ** -2, 0, k**0.3]) * units
    return perturb.Model(
        equations=equations,
        variables=NAMES,
        shocks=["e"],
        covariance=1e-4,
        steady_state=dict(zip(NAMES, levels, strict=True)),
    )


def path(solution, draws):
    start = np.array([list(solution.steady_state.values())])
    return dict(
        zip(solution.variables, solution.rule().advance(start, draws[None])[0].T, strict=True)
    )


@pytest.mark.parametrize("seed", range(12))
def test_units_do_not_matter(seed):
    rng = np.random.default_rng(seed)
    units, weights = 10.0 ** rng.uniform(-12, 12, (2, 6))
    draws = rng.normal(0, 0.01, (20, 1))
    plain, rescaled = (perturb.solve(model, 3) for model in (growth(), growth(units, weights)))
    for name, unit in zip(NAMES, units, strict=True):
        assert_allclose(path(rescaled, draws)[name] / unit, path(plain, draws)[name], atol=1e-11)


@pytest.mark.parametrize("seed", range(10))
def test_equilibration_leaves_a_matching_of_ones_and_nothing_larger(seed):
    from scipy.optimize import linear_sum_assignment

    rng = np.random.default_rng(seed)
    pattern = (rng.random((30, 30)) < 0.15) | np.eye(30, dtype=bool)[rng.permutation(30)]
    matrix = pattern * 10.0 ** rng.uniform(-20, 20, (30, 30))
    rows, columns = equilibrate(matrix)
    scaled = rows[:, None] * matrix * columns
    matched = scaled[linear_sum_assignment(np.log(scaled + 1e-300), maximize=True)]
    assert scaled.max() <= 2 and matched.min() >= 0.5


def test_a_chain_keeps_its_units():
    rows, columns = equilibrate(np.eye(200) + np.eye(200, k=-1))
    assert set(rows) == set(columns) == {1.0}


@pytest.mark.parametrize("cost", [1e-3, 1e-6, 1e-9])
def test_a_tiny_cost_of_adjusting_a_portfolio(cost):
    """Two bonds with one return and one cost: each takes half of any saving."""

    def equations(lead, now, lag, u, p):
        return [
            now.c + now.a + now.b - 1.04 * (lag.a + lag.b) - 1 - u.e,
            1 + cost * now.a - now.c / lead.c * now.c**-0.1,
            1 + cost * now.b - now.c / lead.c * now.c**-0.1,
        ]

    model = perturb.Model(
        equations=equations, variables=list("cab"), shocks=["e"], steady_state={"c": 1.0}
    )
    c, a, b = path(perturb.solve(model, 1), np.eye(10, 1)).values()
    assert_allclose(a, b, atol=1e-15 / cost)
    assert_allclose((c + a + b - 1)[1:], 1.04 * (a + b)[:-1], atol=1e-12)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_an_error_in_any_one_coefficient_is_caught_at_its_order(order, monkeypatch):
    expand = _solve.expand

    def spoil(row, column):
        def spoilt(*arguments):
            expansion = expand(*arguments).with_reports()
            coefficients = expansion.coefficients.copy()
            coefficients[row, column] += 1e-3
            return replace(expansion, coefficients=coefficients)

        monkeypatch.setattr(_solve, "expand", spoilt)

    first = len(perturb.solve(growth(), order - 1).coefficients) if order > 1 else 1
    for row in range(first, len(perturb.solve(growth(), order).coefficients)):
        for column in range(len(NAMES)):
            spoil(row, column)
            with pytest.raises(perturb.PrecisionError, match=f"at order {order}: equation"):
                perturb.solve(growth(), order)
