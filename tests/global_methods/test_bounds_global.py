"""Bounds of every kind, in both methods: they hold exactly, and the rest is an equilibrium."""

import numpy as np
import pytest
from global_methods.support import normal_nodes, simulate, states_along
from mod_text import load_text
from numpy.testing import assert_allclose

import globalsolve as gs

METHODS = {"splines": gs.TimeIteration(points=61, nodes=21), "eds": gs.EDS(degree=5, points=400)}
#: Mean Euler errors. A polynomial has no knots to put at a kink.
MEAN_ERROR = {"splines": 1e-4, "eds": 2e-3}
ROUNDING = 1e-12

SAVER = """
var a c z {multiplier}; varexo e; parameters beta;
beta = {beta};
model;
  c + a = 1.02*a(-1) + exp(z);
  {conditions}
  z = 0.5*z(-1) + e;
end;
initval; c = 1; a = {guess}; end;
shocks; var e; stderr 0.05; end;
"""
# Patience falls with consumption, so that an interior steady state can exist.
PATIENCE = "beta*c^(-0.5)*1.02*(c(+1)/c)^(-2)"
NEUTRAL = 1 / 1.02
#: The bounds, patience, and assets in the deterministic steady state.
CASES = {
    "lower, binding": (0.0, np.inf, 0.97, 0.0),
    "lower, slack": (-0.1, np.inf, NEUTRAL, 0.0),
    "upper, binding": (-np.inf, 0.0, 0.99, 0.0),
    "upper, slack": (-np.inf, 0.1, NEUTRAL, 0.0),
    "both, slack": (-0.1, 0.1, NEUTRAL, 0.0),
    "both, lower binding": (-0.05, 0.1, 0.97, -0.05),
    "both, upper binding": (-0.03, 0.05, 0.99, 0.05),
}

RATES = """
var x y value z; varexo e;
model;
  [name='corridor', mcp='-0.05 < x < 0.08'] x = z;
  [name='floor', mcp='y > 0.02'] y = -z;
  value = x + y + 0.5*value(+1);
  z = 0.6*z(-1) + e;
end;
initval; y = 0.02; value = 0.04; end;
shocks; var e; stderr 0.05; end;
"""


def saver(conditions, beta=0.97, guess=0.0, multiplier=""):
    text = SAVER.format(conditions=conditions, beta=beta, guess=guess, multiplier=multiplier)
    return load_text(text)


def wedge(solution, x, beta):
    """One less the discounted return on saving: positive for a household that wants to borrow."""
    nodes, weights = normal_nodes(41)
    then = solution({"a(-1)": x[["a"]].to_numpy(), "z": 0.5 * x[["z"]].to_numpy() + 0.05 * nodes})
    marginal = then["c"].to_numpy().reshape(len(x), -1) ** -2 @ weights
    return 1 - beta * 1.02 * x["c"] ** 1.5 * marginal


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("case", CASES)
def test_bounds_on_saving(case, method):
    low, high, beta, steady = CASES[case]
    bound = " < ".join([str(low)] * (low > -np.inf) + ["a"] + [str(high)] * (high < np.inf))
    solution = gs.solve(saver(f"[mcp='{bound}'] 1 = {PATIENCE};", beta, steady), METHODS[method])
    assert_allclose(solution.steady_state["a"], steady, rtol=0, atol=1e-8)
    states = states_along(solution, simulate(solution, 3_000, seed=1))
    x = solution(states)
    assert low - ROUNDING <= x.a.min() < x.a.max() <= high + ROUNDING
    assert_allclose(x.c + x.a, 1.02 * states["a(-1)"] + np.exp(x.z), rtol=0, atol=1e-6)

    at_low, at_high = x.a < low + ROUNDING, x.a > high - ROUNDING
    assert (at_low.any(), at_high.any()) == (low > -np.inf, high < np.inf)
    push = wedge(solution, x, beta)
    errors = np.where(at_low, np.minimum(push, 0), np.where(at_high, np.maximum(push, 0), push))
    assert np.abs(errors).mean() < MEAN_ERROR[method]
    reported = sum(solution.euler_errors().attrs["binding"].values())
    assert_allclose(reported, (at_low | at_high).mean(), rtol=0, atol=0.06)  # sampling error
    assert not [note for note in solution.notes if "looks wrong" in note]


@pytest.mark.parametrize("method", METHODS)
def test_two_multipliers_are_complementary_to_their_limits(method):
    conditions = (
        f"1 = {PATIENCE} + floor - cap; [mcp='floor > 0'] a = -0.05; [mcp='cap > 0'] 0.1 = a;"
    )
    solution = gs.solve(saver(conditions, guess=-0.05, multiplier="floor cap"), METHODS[method])
    x = solution(states_along(solution, simulate(solution, 3_000, seed=1)))
    for multiplier, room in ((x["floor"], x.a + 0.05), (x["cap"], 0.1 - x.a)):
        assert multiplier.min() == 0 < multiplier.max()
        assert room.min() > -ROUNDING
        assert room[multiplier > 0].abs().max() < ROUNDING
    assert np.abs(wedge(solution, x, 0.97) - x["floor"] + x["cap"]).mean() < MEAN_ERROR[method]


@pytest.mark.parametrize("method", [gs.TimeIteration(), gs.EDS()], ids=["splines", "eds"])
def test_several_bounds_at_once_clip_a_known_rule(method):
    solution, z = gs.solve(load_text(RATES), method), np.linspace(-0.15, 0.15, 1_001)
    found = solution({"z": z})
    assert_allclose(found.x, z.clip(-0.05, 0.08), rtol=0, atol=1e-8)
    assert_allclose(found.y, np.maximum(-z, 0.02), rtol=0, atol=1e-8)

    normals, expected = np.linspace(-7, 7, 2_001), 0.0
    weights = np.exp(-(normals**2) / 2) / np.exp(-(normals**2) / 2).sum()
    for t in range(30):
        future = 0.6**t * z[::20, None] + 0.0625 * np.sqrt(1 - 0.36**t) * normals
        expected += 0.5**t * (future.clip(-0.05, 0.08) + np.maximum(-future, 0.02)) @ weights
    assert_allclose(found.value[::20], expected, rtol=0, atol=1e-3)


@pytest.mark.parametrize("method", METHODS)
def test_the_zero_lower_bound(method):
    solution = gs.solve(gs.load("zero_lower_bound"), METHODS[method])
    x = solution(states_along(solution, simulate(solution, 10_000)))
    assert 0.005 < (x.R == 1).mean() < 0.1
    assert_allclose(x.R, np.maximum(x.R_star, 1), rtol=0, atol=ROUNDING)
    nodes, weights = normal_nodes(21)
    lag, d = x[["R_star"]].to_numpy(), x[["d"]].to_numpy()
    then = solution({"R_star(-1)": lag, "d": 0.8 * d + 0.0025 * nodes})
    marginal = (1 / (then.c * then.infl)).to_numpy().reshape(len(x), -1) @ weights
    assert np.abs(0.9975 * np.exp(x.d) * x.c * x.R * marginal - 1).mean() < MEAN_ERROR[method] / 10
    assert solution.stochastic_steady_state["infl"] < 1.005


def test_eds_takes_limits_together_with_an_implicit_state():
    model = gs.load("two_equities", macros={"LIMIT": 1})
    solution = gs.solve(model, gs.EDS(degree=3, points=400))
    x = solution({"w": np.linspace(0.03, 0.97, 400)})
    savings = x.theta_h * x.q_h + x.theta_f * x.q_f
    for multiplier, room in ((x.mu_h, savings), (x.mu_f, x.q_h + x.q_f - savings)):
        assert multiplier.min() == 0 < multiplier.max()
        assert room.min() > -ROUNDING
        assert (room * multiplier).abs().max() < ROUNDING
    x, kappa = simulate(solution, 300), model.parameters["kappa"]
    owned = (1 - kappa) * np.exp(x.zl_h) + sum(
        x[f"theta_{i}"].shift() * (x[f"q_{i}"] + kappa * np.exp(x[f"zk_{i}"])) for i in "hf"
    )
    assert_allclose((x.w * (x.q_h + x.q_f + x.y_h + x.y_f))[1:], owned[1:], rtol=1e-8)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("conditions", "multiplier"),
    [
        (f"1 = {PATIENCE} - mu; [mcp='mu > 0'] a = -0.1;", "mu"),
        (f"[mcp='a > -0.1'] {PATIENCE} = 1;", ""),
    ],
    ids=["multiplier", "sides"],
)
def test_a_wrong_sign_is_flagged(conditions, multiplier, method):
    """Such a model may or may not have a solution; either way the user must be told."""
    model = saver(conditions, NEUTRAL, multiplier=multiplier)
    try:
        told = "\n".join(gs.solve(model, METHODS[method], time_budget=1).notes)
    except gs.ConvergenceError as failure:
        told = str(failure)
    assert "m.mod:6: the sign of this constraint looks wrong" in told
