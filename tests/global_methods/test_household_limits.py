"""Borrowing limits, against solutions that others found or that the test finds another way."""

import numpy as np
import pytest
from global_methods.support import MODELS, rouwenhorst, simulate, wealth_tomorrow
from numpy.testing import assert_allclose

import globalsolve as gs

BETA, GAMMA, R, RHO, SIGMA = 0.95, 2, 1.03, 0.9, 0.1


def endogenous_grid(log_income, transitions):
    """Carroll's method: consumption as a function of assets and of the income node."""
    savings, income = 60 * np.linspace(0, 1, 500) ** 3, np.exp(log_income)[:, None]
    cash = R * savings + income
    consumption = income + (R - 1) * savings
    for _ in range(2_000):
        chosen = (BETA * R * transitions @ consumption**-GAMMA) ** (-1 / GAMMA)
        saved = [np.interp(x, c + savings, savings) for x, c in zip(cash, chosen, strict=True)]
        consumption, change = cash - saved, np.abs(cash - saved - consumption).max()
        if change < 1e-7:
            break
    assert change < 1e-7

    def policy(assets, node):
        at_hand = R * assets + income[node]
        return at_hand - np.interp(at_hand, chosen[node] + savings, savings)

    return policy


def test_income_fluctuation_with_default_settings():
    # The trapezoid rule on a fine grid is as good as continuous shocks.
    z = np.linspace(-6, 6, 161) * SIGMA / np.sqrt(1 - RHO**2)
    density = np.exp(-0.5 * ((z - RHO * z[:, None]) / SIGMA) ** 2)
    reference = endogenous_grid(z, density / density.sum(axis=1, keepdims=True))
    solution = gs.solve(gs.load("income_fluctuation"))
    richest = simulate(solution, 20_000)["a"].max()
    assets = richest * np.linspace(0, 1, 1_500) ** 2
    nodes = range(40, 121)  # three standard deviations each way
    found = solution({"a(-1)": assets, "z": z[nodes, None]})
    assert (found["a"] == 0).sum() > 1_000, "the points must include the kink"
    expected = np.concatenate([reference(assets, node) for node in nodes])
    assert_allclose(found["c"], expected, rtol=0, atol=1e-3)


def test_income_fluctuation_on_a_chain():
    nodes, transitions = rouwenhorst(7, RHO)
    z = nodes * SIGMA / np.sqrt(1 - RHO**2)
    reference, assets = endogenous_grid(z, transitions), 6 * np.linspace(0, 1, 1_000) ** 2
    solution = gs.solve(gs.load("income_fluctuation"), gs.TimeIteration(chain=7))
    expected = np.concatenate([reference(assets, node) for node in range(7)])
    assert_allclose(solution({"a(-1)": assets, "z": z[:, None]})["c"], expected, rtol=0, atol=1e-3)


def test_small_open_economy_rests_where_a_fine_grid_does():
    model = gs.load("small_open_economy", macros={"LIMIT": 1})
    solution = gs.solve(model, gs.TimeIteration(chain=25))
    assert_allclose(solution.stochastic_steady_state["b"], -2.0587, rtol=0, atol=0.005)


@pytest.fixture(scope="module")
def heaton_lucas():
    return gs.solve(gs.load("heaton_lucas"), gs.TimeIteration(chain="heaton_lucas"))


@pytest.mark.parametrize(
    ("dividend", "wealth", "c1", "c2", "p", "q"),
    [
        (0.1402, 0.7879, 0.6058, 0.5344, 2.48, 0.9324),
        (0.1402, 0.7147, 0.5925, 0.5477, 2.469, 0.9322),
        (0.1561, 0.2948, 0.5243, 0.6318, 2.553, 0.9295),
    ],
)
def test_heaton_lucas_points_of_cao_luo_and_nie(heaton_lucas, dividend, wealth, c1, c2, p, q):
    found = heaton_lucas({"g": 0.9904, "d": dividend, "eta": 0.3772, "w": wealth}).iloc[0]
    assert_allclose(found[["c1", "c2", "q"]], [c1, c2, q], rtol=0, atol=3e-4)
    assert_allclose(found["p"], p, rtol=0, atol=2e-3)


def test_heaton_lucas_errors_are_below_those_of_cao_luo_and_nie(heaton_lucas):
    table = np.loadtxt(MODELS / "heaton_lucas.csv", delimiter=",", skiprows=1)
    values, transitions = table[:, :3], table[:, 3:] / table[:, 3:].sum(axis=1, keepdims=True)
    today = simulate(heaton_lucas, 5_000, seed=7, burn=100)
    nodes = np.abs(today[["g", "d", "eta"]].to_numpy()[:, None] - values).sum(axis=2).argmin(axis=1)
    now = today.loc[today.index.repeat(8)].reset_index(drop=True)
    exogenous = dict(zip(["g", "d", "eta"], np.tile(values, (len(today), 1)).T, strict=True))
    then = wealth_tomorrow(
        heaton_lucas, exogenous, now.w.to_numpy(), lambda x: now.s + now.b / (x.g * (x.p + x.d))
    )
    errors = []
    for i in "12":
        m = 0.95 * (then.g * then[f"c{i}"] / now[f"c{i}"]) ** -1.5
        for asset, gain in (("s", then.g * (then.p + then.d) / now.p), ("b", 1 / now.q)):
            expected = ((m * gain).to_numpy().reshape(-1, 8) * transitions[nodes]).sum(axis=1)
            errors.append(np.abs(expected + today[f"mu_{asset}{i}"] - 1))
    assert np.mean(errors, axis=1).max() < 2.5e-5
    assert np.max(errors) < 5.7e-3
    assert (heaton_lucas.euler_errors().max() < np.log10([2.5e-5, 5.7e-3])).all()


def test_four_constraints_hold_between_knots(heaton_lucas):
    values = np.loadtxt(MODELS / "heaton_lucas.csv", delimiter=",", skiprows=1)[:, :3, None]
    exogenous = dict(zip(["g", "d", "eta"], values.transpose(1, 0, 2), strict=True))
    x = heaton_lucas({"w": np.linspace(-0.05, 1.05, 2_003), **exogenous})
    slack = {"mu_s1": x.s, "mu_s2": 1 - x.s, "mu_b1": x.b + 0.05, "mu_b2": 0.05 - x.b}
    for name, room in slack.items():
        assert x[name].min() == 0 < x[name].max()
        assert room.min() > -1e-12
        assert room[x[name] > 0].abs().max() < 1e-12
    assert_allclose(x.c1 + x.p * x.s + x.q * x.b, x.w * (x.p + x.d) + x.eta, rtol=0, atol=1e-5)
