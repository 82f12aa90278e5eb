"""The five economies of Rabitsch, Stepanchuk and Tsyrennikov (2015), by collocation.

The expected values come from a separate spline solver, on the same three-state chains.
"""

from functools import reduce
from itertools import product

import numpy as np
import pytest
from global_methods.support import on_chain, rabitsch_model, rouwenhorst, simulate, wealth_tomorrow
from numpy.testing import assert_allclose
from scipy.linalg import block_diag

import globalsolve as gs

INCOMES = ["zk_h", "zl_h", "zk_f", "zl_f"]
MEAN_INCOME = dict.fromkeys(INCOMES, 0.0)
EQUITIES, BOND = ["theta_h", "theta_f", "q_h", "q_f"], ["b", "theta_f", "q_b", "q_f"]
BETA, CAPITAL_SHARE, PERSISTENCE = 0.95, 0.3, 0.8
#: Volatilities of the four incomes, their correlation, risk aversions, 1/ψ and η.
CALIBRATIONS = {
    "symmetric": ([0.02] * 4, 0.2, (2, 2), 2, 1e-3),
    "asymmetric": ([0.02, 0.02, 0.04, 0.04], 0.2, (2, 2), 2, 1e-3),
    "high_risk": ([0.03, 0.03, 0.06, 0.06], 0.2, (15, 15), 2, 1e-3),
    "bond": ([0.09, 0.06, 0.09, 0.06], 0.5, (8, 16), 5, 1e-3),
    "limit": ([0.02] * 4, 0.2, (2, 2), 2, 0.0),
}


def income_chain(case):
    volatilities, correlation, *_ = CALIBRATIONS[case]
    nodes, transitions = rouwenhorst(3, PERSISTENCE)
    country = np.linalg.cholesky([[1, correlation], [correlation, 1]])
    values = np.array(list(product(nodes, repeat=4))) @ block_diag(country, country).T
    return values * volatilities, reduce(np.kron, [transitions] * 4)


def euler_errors(case, wealth, nodes):
    """(conditions, points), from the paper's equations and the solution's policies alone."""
    solution, (values, transitions) = on_chain(case), income_chain(case)
    *_, aversions, inverse_psi, eta = CALIBRATIONS[case]
    today = solution({"w": wealth, **dict(zip(INCOMES, values[nodes].T, strict=True))})
    now = {name: np.repeat(column.to_numpy(), len(values)) for name, column in today.items()}
    incomes = np.tile(values, (len(wealth), 1))
    capital_h, labour_h, capital_f, labour_f = np.exp(incomes.T) * np.c_[[0.3, 0.7, 0.3, 0.7]]
    output = capital_h + labour_h + capital_f + labour_f

    def share(then):
        foreign = now["theta_f"] * (then.q_f + capital_f)
        if case == "bond":
            return (now["b"] + foreign + capital_h + labour_h) / (then.q_f + output)
        home = now["theta_h"] * (then.q_h + capital_h)
        return (home + foreign + labour_h) / (then.q_h + then.q_f + output)

    def expected(x):
        return (np.reshape(np.asarray(x), (len(wealth), -1)) * transitions[nodes]).sum(axis=1)

    then = wealth_tomorrow(solution, dict(zip(INCOMES, incomes.T, strict=True)), now["w"], share)
    first = 1 / now["q_b"] if case == "bond" else (then.q_h + capital_h) / now["q_h"]
    returns, errors = (first, (then.q_f + capital_f) / now["q_f"]), []
    for i, gamma in zip("hf", aversions, strict=True):
        c = now[f"c_{i}"]
        m = BETA * c**-eta * (then[f"c_{i}"] / c) ** -inverse_psi
        if gamma != inverse_psi:
            certain = expected(then[f"v_{i}"] ** (1 - gamma)) ** (1 / (1 - gamma))
            m *= (then[f"v_{i}"] / np.repeat(certain, len(values))) ** (inverse_psi - gamma)
            beta, power = BETA * today[f"c_{i}"] ** -eta, 1 - inverse_psi
            value = ((1 - beta) * today[f"c_{i}"] ** power + beta * certain**power) ** (1 / power)
            errors.append(value / today[f"v_{i}"] - 1)
        errors += [expected(m * r) + today.get(f"mu_{i}", 0.0) - 1 for r in returns]
    return np.abs(errors)


@pytest.mark.parametrize(
    ("case", "wealth", "consumption", "assets"),
    [
        ("symmetric", 0.25, 0.830900, [-0.012233, 0.454171, 5.699050, 5.699050]),
        ("symmetric", 0.50, 1.000000, [0.266795, 0.733205, 5.700618, 5.700618]),
        ("asymmetric", 0.25, 0.830996, [-0.106494, 0.548401, 5.699580, 5.699951]),
        ("asymmetric", 0.75, 1.169294, [0.640169, 0.917838, 5.700095, 5.700467]),
        ("high_risk", 0.50, 1.002307, [0.267874, 0.732250, 5.743092, 5.730092]),
        ("bond", 0.50, 1.144614, [-0.315501, 0.526985, 0.958826, 5.851237]),
    ],
)
def test_policies_at_mean_income(case, wealth, consumption, assets):
    found = on_chain(case)({"w": wealth, **MEAN_INCOME}).iloc[0]
    room = 10 if case in ("high_risk", "bond") else 1
    assert_allclose(found["c_h"], consumption, rtol=0, atol=2e-5 * room)
    assert_allclose(found[BOND if case == "bond" else EQUITIES], assets, rtol=0, atol=3e-4 * room)


def test_asymmetric_stochastic_steady_state():
    rest = on_chain("asymmetric").stochastic_steady_state
    assert_allclose(rest["w"], 0.478672, rtol=0, atol=5e-4)
    expected = [0.985706, 0.234987, 0.717368, 5.701325, 5.701696]
    assert_allclose(rest[["c_h", *EQUITIES]], expected, rtol=0, atol=1e-3)


@pytest.mark.parametrize("case", ["symmetric", "limit"])
def test_like_countries_rest_at_equal_wealth(case):
    rest = on_chain(case).stochastic_steady_state
    assert_allclose(rest["w"], 0.5, rtol=0, atol=5e-4)
    assert_allclose(rest[["theta_h", "theta_f"]], [0.266795, 0.733205], rtol=0, atol=1e-3)


@pytest.mark.parametrize("case", CALIBRATIONS)
def test_the_stochastic_steady_state_reproduces_itself(case):
    x = on_chain(case).stochastic_steady_state
    first = x["b"] + CAPITAL_SHARE if case == "bond" else x["theta_h"] * (x["q_h"] + CAPITAL_SHARE)
    owned = first + x["theta_f"] * (x["q_f"] + CAPITAL_SHARE) + 1 - CAPITAL_SHARE
    assert_allclose(owned / (x.get("q_h", 0.0) + x["q_f"] + 2), x["w"], rtol=0, atol=1e-8)


@pytest.mark.parametrize("case", ["symmetric", "asymmetric", "high_risk", "bond"])
def test_euler_errors_between_knots(case):
    nodes = np.tile(np.arange(81), 4)
    wealth = np.random.default_rng(0).uniform(0, 1, len(nodes))
    assert euler_errors(case, wealth, nodes).max() < 1e-7


def test_mean_euler_error_with_borrowing_limits():
    solution, (values, _) = on_chain("limit"), income_chain("limit")
    # Wealth mixes slowly, so the paths start all over its range.
    starts = np.linspace(0.07, 0.93, 12)
    paths = [simulate(solution, 2_000, seed=k, start={"w": w})[::40] for k, w in enumerate(starts)]
    visited = np.vstack([path[["w", *INCOMES]] for path in paths])
    distances = np.abs(visited[:, None, 1:] - values).max(axis=2)
    assert distances.min(axis=1).max() < 1e-12
    errors = euler_errors("limit", visited[:, 0], distances.argmin(axis=1))
    assert errors.mean(axis=1).max() < 1e-6
    assert solution.euler_errors()["mean"].max() < -6


def test_borrowing_limits_hold_between_knots():
    rng, (values, _) = np.random.default_rng(1), income_chain("limit")
    incomes = dict(zip(INCOMES, values[rng.integers(81, size=20_000)].T, strict=True))
    x = on_chain("limit")({"w": rng.uniform(0.035, 0.965, 20_000), **incomes})
    home = x.theta_h * x.q_h + x.theta_f * x.q_f
    for multiplier, portfolio in ((x.mu_h, home), (x.mu_f, x.q_h + x.q_f - home)):
        assert multiplier.min() >= 0
        assert 0.01 < (multiplier > 0).mean() < 0.2
        assert portfolio.min() > -1e-12
        assert portfolio[multiplier > 0].abs().max() < 1e-12


def test_default_settings_agree_with_the_chain():
    solution = gs.solve(rabitsch_model("asymmetric"))
    found = solution({"w": 0.25, **MEAN_INCOME}).iloc[0]
    assert solution.method == "time-iteration"
    assert_allclose(found["c_h"], 0.830996, rtol=0, atol=2e-5)
    assert_allclose(found[EQUITIES], [-0.106494, 0.548401, 5.699580, 5.699951], rtol=0, atol=3e-4)
    assert_allclose(solution.stochastic_steady_state["w"], 0.478672, rtol=0, atol=5e-4)
