"""perturb on its own, against closed forms and invariances."""

import math
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import perturb
from perturb import EPSILON, Holding


def growth_equations(lead, now, lag, shocks, p):
    output = np.exp(now.z) * lag.k**p.alpha
    rental = p.alpha * np.exp(lead.z) * now.k ** (p.alpha - 1)
    return [
        now.mu - p.units * now.c**-p.gamma,
        now.mu - p.beta * lead.mu * (rental + 1 - p.delta),
        now.c + now.k - output - (1 - p.delta) * lag.k,
        now.z - p.rho * lag.z - shocks.e,
        now.growth - now.c / lag.c,
    ]


def growth(sd=0.02, **changes):
    p = {"alpha": 0.35, "beta": 0.99, "gamma": 2, "delta": 0.025, "rho": 0.95, "units": 1} | changes
    k = (p["alpha"] / (1 / p["beta"] - 1 + p["delta"])) ** (1 / (1 - p["alpha"]))
    c = k ** p["alpha"] - p["delta"] * k
    return perturb.Model(
        equations=growth_equations,
        variables=["mu", "c", "k", "z", "growth"],
        shocks=["e"],
        parameters=p,
        covariance=sd**2,
        steady_state={"k": 1.05 * k, "c": c, "mu": p["units"] * c ** -p["gamma"]},
    )


def innovations(periods=50, sd=0.02):
    return sd * np.random.default_rng(0).standard_normal((periods, 1))


def test_every_coefficient_of_the_closed_form_growth_model():
    solution = perturb.solve(growth(gamma=1, delta=1), 6)
    assert solution.arguments == ("k(-1)", "z", "c(-1)", "σ")
    k = (0.35 * 0.99) ** (1 / 0.65)
    expected = [
        0.0
        if lagged_c or sigma or i + j == 0
        else k ** (1 - i) * np.prod(0.35 - np.arange(i)) / math.factorial(i) / math.factorial(j)
        for i, j, lagged_c, sigma in solution.powers
    ]
    assert_allclose(solution.coefficients[:, 2], expected, rtol=1e-9, atol=1e-10)
    assert solution.coefficient("k", "z", "k(-1)") == pytest.approx(0.35)


def test_risk_terms_of_a_lognormal_expectation():
    model = perturb.Model(
        equations=lambda lead, now, lag, u, p: [
            now.y - np.exp(lead.a + lead.b),
            now.a - u.first,
            now.b - u.second,
        ],
        variables=["y", "a", "b"],
        shocks=["first", "second"],
        covariance=[[1.0, -0.3], [-0.3, 0.5]],
    )
    solution = perturb.solve(model, 6)
    found = [solution.coefficient("y", *"σ" * n) for n in range(1, 7)]
    assert_allclose(found, [0, 0.45, 0, 0.45**2 / 2, 0, 0.45**3 / 6], atol=1e-14)


@pytest.mark.parametrize(
    "moments", [{"e": (2, 9, 44)}, lambda powers: [1, 0, 1, 2, 9, 44][powers[0]] * 0.1 ** powers[0]]
)
def test_moments_given_by_the_user(moments):
    model = perturb.Model(
        equations=lambda lead, now, lag, u, p: [now.y - np.exp(lead.x), now.x - u.e],
        variables=["y", "x"],
        shocks=["e"],
        covariance=0.01,
        moments=moments,
    )
    # A centred exponential with scale s has E exp(e) = exp(-s)/(1 - s); order 6 would add 3.7e-7.
    exact = math.exp(-0.1) / 0.9
    assert perturb.solve(model, 5).stochastic_steady_state["y"] == pytest.approx(exact, abs=5e-7)


@pytest.mark.parametrize("units", [1e-12, 1e12])
def test_units_do_not_matter(units):
    plain = perturb.solve(growth(gamma=20), 4).simulate(innovations())
    scaled = perturb.solve(growth(gamma=20, units=units), 4).simulate(innovations())
    assert plain["mu"].max() < 1e-7
    assert_allclose(scaled["k"], plain["k"], rtol=1e-11)
    assert_allclose(scaled["mu"], units * plain["mu"], rtol=1e-10)


@pytest.mark.parametrize("pruning", ["none", "standard", "corrected"])
def test_fewer_states_give_the_same_polynomial(pruning):
    def disguised(lead, now, lag, shocks, p):
        """The same model, but z looks nonlinear and growth looks as if it fed back."""
        equations = growth_equations(lead, now, lag, shocks, p)
        equations[3] *= np.exp(0 * now.k)
        equations[1] += 0 * lead.growth
        return equations

    short = perturb.solve(growth(), 4)
    long = perturb.solve(replace(growth(), equations=disguised), 4)
    assert long.states == ("c(-1)", "k(-1)", "z(-1)", "e")
    ours, theirs = (s.simulate(innovations(), pruning=pruning) for s in (short, long))
    for name in short.variables:
        assert_allclose(ours[name], theirs[name], rtol=1e-11, atol=1e-14)


@pytest.mark.parametrize("pruning", ["none", "standard", "corrected"])
def test_a_rule_stays_at_rest_without_shocks(pruning):
    solution = perturb.solve(growth(), 3)
    path = solution.simulate(np.zeros((30, 1)), pruning=pruning)["k"]
    assert_allclose(path, path[0], rtol=1e-13)
    # Standard pruning has the second-order fixed point, which misses terms in σ⁴.
    assert path[0] == pytest.approx(solution.stochastic_steady_state["k"], abs=1e-3)
    assert path[0] > solution.steady_state["k"] + 0.05


def test_the_linear_rule_is_the_tangent_at_the_stochastic_steady_state():
    solution = perturb.solve(growth(gamma=10), 3)
    rest = np.array([list(solution.stochastic_steady_state.values())])
    full, linear = solution.rule(), solution.rule(linear=True)
    move, shock = 1e-4 * np.array([[0, 1, 30, 1, 0]]), np.array([[1e-4]])
    slope = (full(rest + move, shock) - full(rest - move, -shock)) / 2
    assert_allclose(linear(rest + move, shock) - rest, slope, rtol=1e-5)
    transition, impact = solution.first_order()
    assert not np.allclose(move @ transition.T + shock @ impact.T, slope, rtol=1e-3, atol=0)


def quadratic_map():
    return perturb.Model(
        equations=lambda lead, now, lag, u, p: [now.x - 0.9 * lag.x - lag.x**2 - u.e],
        variables=["x"],
        shocks=["e"],
    )


def test_an_explosion_is_reported_and_pruning_prevents_it():
    solution, draws = perturb.solve(quadratic_map(), 3), innovations(200, sd=0.2)
    with pytest.raises(perturb.ExplosionError, match=r"exploded: `x` .* Prune"):
        solution.simulate(draws)
    first = second = third = 0.0
    expected = []
    for (e,) in draws:
        first, second, third = (
            0.9 * first + e,
            0.9 * second + first**2,
            0.9 * third + 2 * first * second,
        )
        expected.append(first + second + third)
    assert_allclose(solution.simulate(draws, pruning="standard")["x"], expected)


def test_calibration_without_an_auxiliary_model():
    model = replace(
        growth(), covariance=lambda p: p.sd**2, parameters={**growth().parameters, "sd": 0.01}
    )
    solution = perturb.solve(model, 2, targets={"k": 34.6}, free=["sd"])
    again = perturb.solve(growth(sd=solution.parameters["sd"]), 2)
    assert again.stochastic_steady_state["k"] == pytest.approx(34.6, abs=1e-8)


def investor(lead, now, lag, shocks, p):
    gain = p.premium + lead.z
    marginal_utility = (1 + now.share * (EPSILON**2 * p.premium + lead.z)) ** -p.gamma
    return [Holding(now.share, marginal_utility, (1 + gain) * marginal_utility), now.z - shocks.e]


@pytest.mark.parametrize("psi", [1e-6, 1.0, None])
def test_the_automatic_device_finds_the_mean_variance_portfolio(psi):
    model = perturb.Model(
        equations=investor,
        variables=["share", "z"],
        shocks=["e"],
        parameters={"premium": 1e-4, "gamma": 4},
        covariance=1e-4,
    )
    solution = perturb.solve(model, psi=psi)
    # The wedge equals the premium, so it scales the risk term by no more than that.
    assert solution.stochastic_steady_state["share"] == pytest.approx(0.25, rel=2e-4)


def test_a_unit_root_that_drifts_leaves_a_note():
    model = perturb.Model(
        equations=lambda lead, now, lag, u, p: [
            now.price - lag.price - now.inflation,
            now.inflation - 0.5 * lag.inflation - lead.x**2,
            now.x - u.e,
        ],
        variables=["price", "inflation", "x"],
        shocks=["e"],
        covariance=0.01,
    )
    assert perturb.solve(model, 1).notes == ()
    solution = perturb.solve(model, 2)
    assert "price drift along a unit root" in solution.notes[0]
    assert solution.stochastic_steady_state == pytest.approx(
        {"price": 0, "inflation": 0.02, "x": 0}
    )


def test_a_rule_without_a_fixed_point_leaves_a_note():
    model = perturb.Model(
        equations=lambda lead, now, lag, u, p: [
            now.x - 0.9 * lag.x - lag.x**2 - lead.z**2,
            now.z - u.e,
        ],
        variables=["x", "z"],
        shocks=["e"],
    )
    assert "no fixed point" in perturb.solve(model, 2).notes[0]


@pytest.mark.parametrize("order", [1, 3])
def test_models_without_states_or_shocks(order):
    def solve(equation, shocks=()):
        model = perturb.Model(equations=equation, variables=["x"], shocks=shocks)
        return perturb.solve(model, order)

    static = solve(lambda lead, now, lag, u, p: [np.exp(now.x) - 2])
    assert_allclose(static.simulate(np.zeros((2, 0)))["x"], math.log(2))
    forward = solve(lambda lead, now, lag, u, p: [now.x - 0.5 * lead.x - 1])
    assert_allclose(forward.simulate(np.zeros((2, 0)), pruning="corrected")["x"], 2)
    process = solve(lambda lead, now, lag, u, p: [now.x - 0.5 * lag.x - u.e], ["e"])
    assert_allclose(process.simulate([[1], [0]])["x"], [1, 0.5])
