"""Models whose solutions are known exactly, by both global methods."""

import numpy as np
import pytest
from global_methods.support import simulate, states_along
from mod_text import load_text
from numpy.testing import assert_allclose

import globalsolve as gs

BOTH = pytest.mark.parametrize("method", [gs.TimeIteration(), gs.EDS()], ids=["splines", "eds"])

# Nothing here is scaled: with consumption near 10, the certainty equivalent's terms are 1e-39.
EPSTEIN_ZIN = """
var k c v ev z; varexo e;
parameters alpha beta gamma rho sigma A;
alpha = 0.3; beta = 0.95; gamma = 40; rho = 0.8; sigma = 0.02; A = 9;
model;
  c + k = A*exp(z)*k(-1)^alpha;
  ev = v(+1)^(1 - gamma);
  v = c^(1 - beta)*ev^(beta/(1 - gamma));
  1 = beta*c/c(+1)*v(+1)^(1 - gamma)/ev*alpha*A*exp(z(+1))*k^(alpha - 1);
  z = rho*z(-1) + e;
end;
steady_state_model;
  k = (alpha*beta*A)^(1/(1 - alpha)); c = A*k^alpha - k; v = c; ev = v^(1 - gamma); z = 0;
end;
shocks; var e; stderr sigma; end;
"""

# Two economies in one file, each with wealth that depends on today's price of its tree.
TWO_TAGGED = """
var w1 w2 a1 a2 c1 c2 q1 q2 z; varexo e;
parameters beta1 beta2 alpha;
beta1 = 0.95; beta2 = 0.9; alpha = 0.4;
model;
  [state='w1'] w1 = exp(z)*a1(-1)^alpha*q1;
  [state='w2'] w2 = exp(-z)*a2(-1)^alpha*q2;
  q1 = (c2/c1)^0.2;
  q2 = (c1/c2)^0.1;
  c1 + a1 = w1;
  c2 + a2 = w2;
  1 = beta1*c1/c1(+1)*alpha*w1(+1)/a1;
  1 = beta2*c2/c2(+1)*alpha*w2(+1)/a2;
  z = 0.7*z(-1) + e;
end;
initval; w1 = 0.5; w2 = 0.5; a1 = 0.2; a2 = 0.2; c1 = 0.3; c2 = 0.3; q1 = 1; q2 = 1; end;
shocks; var e; stderr 0.02; end;
"""


@pytest.mark.parametrize("method", [None, gs.TimeIteration(chain=5), gs.EDS(degree=5)])
def test_growth_with_log_utility_and_full_depreciation(method):
    solution = gs.solve(gs.load("growth", parameters={"gamma": 1, "delta": 1}), method)
    states = states_along(solution, simulate(solution, 2_000, seed=3))
    found, output = solution(states), np.exp(states["z"]) * states["k(-1)"] ** 0.35
    assert_allclose(found["k"], 0.35 * 0.99 * output, rtol=1e-6)
    assert_allclose(found["c"], (1 - 0.35 * 0.99) * output, rtol=1e-6)
    assert_allclose(solution.stochastic_steady_state["k"], (0.35 * 0.99) ** (1 / 0.65), rtol=1e-6)


@BOTH
def test_epstein_zin_with_high_risk_aversion_needs_no_scaling(method):
    """With a unit elasticity, log V is linear in log k and z, and risk lowers its constant."""
    alpha, beta, gamma, rho, sigma, level = 0.3, 0.95, 40, 0.8, 0.02, 9
    saving = alpha * beta
    on_output = (1 - beta) / (1 - saving)
    on_z = on_output / (1 - beta * rho)
    constant = (
        (1 - beta) * np.log((1 - saving) * level)
        + saving * on_output * np.log(saving * level)
        + beta * (1 - gamma) * (on_z * sigma) ** 2 / 2
    ) / (1 - beta)
    solution = gs.solve(load_text(EPSTEIN_ZIN), method, accuracy=1e-8)
    states = states_along(solution, simulate(solution, 500, seed=3))
    found, k, z = solution(states), states["k(-1)"], states["z"]
    # Risk lowers the value by 1.3%, so this resolves the premium to three digits.
    assert_allclose(found["v"], np.exp(constant + on_z * z) * k ** (alpha * on_output), rtol=1e-5)
    assert_allclose(found["k"], saving * level * np.exp(z) * k**alpha, rtol=1e-5)


@BOTH
def test_two_tagged_states(method):
    solution = gs.solve(load_text(TWO_TAGGED), method)
    assert solution.states == ("z", "w1", "w2")
    shocks = 0.02 * np.random.default_rng(0).standard_normal(200)
    path = simulate(solution, innovations=shocks)
    # Each saves αβ of its wealth, which makes the law of motion linear in logarithms.
    saving, prices = 0.4 * np.array([0.95, 0.9]), np.array([[-0.2, 0.2], [0.1, -0.1]])
    drift = 0.4 * np.log(saving) + prices @ np.log(1 - saving)
    wealth, z, expected = np.linalg.solve(0.6 * np.eye(2) - prices, drift), 0.0, []
    for shock in shocks:
        z = 0.7 * z + shock
        wealth = np.linalg.solve(np.eye(2) - prices, drift + 0.4 * wealth + [z, -z])
        expected.append(np.exp(wealth))
    assert_allclose(path[["w1", "w2"]], expected, rtol=1e-5)
    assert_allclose(path[["a1", "a2"]], saving * expected, rtol=1e-5)
