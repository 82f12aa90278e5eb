"""Constraints with no settings, against closed forms and solvers that share nothing with ours."""

from pathlib import Path

import numpy as np
import pytest
from global_methods.support import simulate, states_along
from mod_text import load_text
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm

import globalsolve as gs

FAULTS = Path(__file__).parents[1] / "data" / "faults"


def transitions(z, rho, sd, tails=np.inf):
    """The trapezoid rule, which on a fine grid is as good as a continuous shock."""
    x = (z - rho * z[:, None]) / sd
    density = np.exp(-(x**2) / 2) * (np.abs(x) <= tails)
    return density / density.sum(axis=1, keepdims=True)


@pytest.fixture(scope="module")
def overborrowing():
    return gs.solve(gs.load("overborrowing"))


def test_sudden_stops_agree_with_an_endogenous_grid(overborrowing):
    eta, omega, kappa = 1 / 0.83 - 1, 0.31, 0.32

    def marginal(c):
        return omega * (omega * c**-eta + 1 - omega) ** ((1 - eta) / eta) * c ** (-1 - eta)

    z, bonds = np.linspace(-0.36, 0.36, 121), np.linspace(-1.0, -0.4, 601)
    moves = transitions(z, 0.53, 0.058 * np.sqrt(1 - 0.53**2), overborrowing.details["tails"])
    cash, c = np.exp(z)[:, None] + 1.04 * bonds, np.linspace(1e-3, 1.6, 4_000)
    # At the limit, c - kappa*p(c) = cash + kappa*y; the left side rises with c.
    lhs = c - kappa * (1 - omega) / omega * c ** (1 + eta)
    most = np.interp(cash + kappa * np.exp(z)[:, None], lhs, c)
    policy = most
    old = 0 * most
    while np.abs(policy - old).max() > 1e-7:
        wanted = np.interp(-0.91 * 1.04 * moves @ marginal(policy), -marginal(c), c)
        # Below the grid's first rows debts are unpayable, and c + b is no longer increasing.
        free = [
            np.interp(x, np.maximum.accumulate(y + bonds), y)
            for x, y in zip(cash, wanted, strict=True)
        ]
        policy, old = np.minimum(free, most), policy
    rows, columns = slice(35, 86), slice(70, 400)
    found = overborrowing({"z": z[rows, None], "b(-1)": bonds[columns]})
    assert 0.03 < (found.mu > 0).mean() < 0.5
    assert_allclose(found.c_t, policy[rows, columns].ravel(), rtol=0, atol=3e-4)


def test_tails_are_cut_for_solving_and_simulating_alike(overborrowing, tmp_path):
    tails, sd = overborrowing.details["tails"], 0.058 * np.sqrt(1 - 0.53**2)
    assert 4 <= tails <= 5
    assert any(f"cut at {tails:g} standard deviations" in note for note in overborrowing.notes)
    assert overborrowing.euler_errors()["mean"].max() < -6
    beyond = np.array([[-8.0, 8.0]])
    assert np.abs(overborrowing._rule.shocks.innovations(beyond)).max() <= tails * sd
    overborrowing.save(tmp_path / "s.npz")
    again = gs.load_solution(tmp_path / "s.npz")
    assert again.details["tails"] == again._rule.shocks.tails == tails
    assert_array_equal(simulate(again, 2_000), simulate(overborrowing, 2_000))


def test_a_limit_with_two_shocks_agrees_with_an_endogenous_grid():
    solution = gs.solve(gs.load(FAULTS / "two_shock_limit.mod"))
    assert solution.details["fitted"] == "expectations" and "tails" not in solution.details
    errors = solution.euler_errors()
    assert errors["mean"].max() < -6
    z, r = np.linspace(-0.22, 0.22, 89), np.linspace(-0.028, 0.028, 15)
    by_z, by_r = transitions(z, 0.8, 0.025), transitions(r, 0.7, 0.004)
    bonds, gross = -0.4 + 2 * np.linspace(0, 1, 300) ** 2, 1.04 + r[:, None]
    cash = np.broadcast_to(np.exp(z)[:, None, None] + bonds, (89, 15, 300))
    c = cash + 0.4 / gross
    for _ in range(80):
        expected = by_r @ (by_z @ (c**-2).reshape(89, -1)).reshape(c.shape)
        needed = (0.95 * gross * expected) ** -0.5 + bonds / gross
        pairs = zip(cash.reshape(-1, 300), needed.reshape(-1, 300), strict=True)
        c = cash - np.reshape([np.interp(x, y, bonds) for x, y in pairs], c.shape) / gross
    states = {"z": z[24:65, None, None], "r": 0.04 + r[4:11, None], "b(-1)": bonds[:110]}
    assert_allclose(solution(states).c, c[24:65, 4:11, :110].ravel(), rtol=0, atol=1e-4)
    assert_allclose(solution.irf("e_z").b[0], 0.0019, rtol=0, atol=5e-5)


def test_a_process_with_a_floor_meets_its_closed_form():
    solution, x = gs.solve(gs.load(FAULTS / "floored_process.mod")), np.linspace(0, 0.05, 51)
    m, s = 0.0004 + 0.9 * x, 0.008
    exact = 0.98 * (norm.cdf(-m / s) + norm.cdf(m / s - 3 * s) * np.exp(4.5 * s**2 - 3 * m))
    assert_allclose(solution({"x": x}).q, exact, rtol=0, atol=1e-6)
    assert simulate(solution, 1_000).x.min() == 0


SAVER = """
var a c mu z; varexo e;
model;
  c + a = 1.02*a(-1) + exp(z);
  1 - mu = 0.97*1.02*(c(+1)/c)^(-2);
  {limit}
  z = 0.5*z(-1) + e;
end;
initval; c = 1; mu = 0.0106; end;
shocks; var e; stderr 0.05; end;
"""


@pytest.mark.parametrize(
    "limit",
    [
        "[mcp='a > 0'] mu = 0;",
        "min(mu, a) = 0;",
        "a = max(0, a - mu);",
        "abs(a - mu) = a + mu;",
    ],
)
def test_every_spelling_gives_one_solution_with_an_exact_bound(limit):
    usual, other = (
        gs.solve(load_text(SAVER.format(limit=x))) for x in ("[mcp='mu > 0'] a = 0;", limit)
    )
    states = states_along(usual, simulate(usual, 2_000))
    x = other(states)
    assert (x - usual(states)).abs().mean().max() < 2e-6
    assert x.a.min() > -1e-14 and x.mu.min() > -1e-14 and (x.a * x.mu).abs().max() < 1e-14
    assert 0.05 < (x.mu > 1e-14).mean() < 0.6


def test_irreversible_investment_by_an_euler_equation_written_here():
    solution = gs.solve(gs.load("irreversible_investment"), gs.EDS(degree=3))
    assert solution.details["fitted"] == "expectations" and "tails" not in solution.details
    today = simulate(solution, 8_000, seed=3)[::80]
    assert today.i1.min() == 0
    half = np.random.default_rng(0).standard_normal((1_000, 3))
    half = half @ np.linalg.inv(np.linalg.cholesky(half.T @ half / 1_000)).T
    draws, sigma = np.vstack([half, -half]), solution.model.parameters["sigma"]
    z = [
        0.95 * today[[f"z{j}"]].to_numpy() + 0.01 * draws[:, 0] + sigma * draws[:, j]
        for j in (1, 2)
    ]
    k = {f"k{j}(-1)": today[[f"k{j}"]].to_numpy() for j in (1, 2)}
    then = solution({**k, "z1": z[0], "z2": z[1]})
    c, mu = (then[name].to_numpy().reshape(len(today), -1) for name in ("c", "mu1"))
    gain = 0.975 * (1 - mu) + (1 / 0.99 - 0.975) * np.exp(z[0]) * k["k1(-1)"] ** -0.64
    assert np.abs(0.99 * today.c * (gain / c).mean(axis=1) - 1 + today.mu1).mean() < 3e-5


def test_today_and_tomorrow_that_do_not_separate_fit_policies():
    text = SAVER.replace("(c(+1)/c)^(-2)", "(0.1*c + 0.9*c(+1))^(-2)*c^2")
    solution = gs.solve(load_text(text.format(limit="[mcp='mu > 0'] a = 0;")), accuracy=1e-4)
    assert solution.details["fitted"] == "policies"
    assert solution.euler_errors()["mean"].max() < -4


def test_no_equilibrium_says_where_and_at_what_size_there_is_one():
    """With shocks this large, spells at the bound feed on themselves."""
    model = gs.load("zero_lower_bound", parameters={"sigma": 0.008})
    with pytest.raises(gs.ConvergenceError, match=r"(?s)no equilibrium.* d = .*shocks at \d+%"):
        gs.solve(model, gs.TimeIteration(points=9, nodes=9), time_budget=10)
