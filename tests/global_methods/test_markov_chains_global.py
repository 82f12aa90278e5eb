"""The user's own Markov chain, and the chain that matches a VAR's moments."""

import numpy as np
import pytest
from global_methods.support import rouwenhorst, simulate, write_chain
from mod_text import load_text
from numpy.testing import assert_allclose
from scipy.linalg import solve_discrete_lyapunov

import globalsolve as gs

TREE = """
var p z; varexo e;
model;
  p = 0.9*exp(-2*(z(+1) - z))*(p(+1) + exp(z(+1)));
  z = 0.5*z(-1) + e;
end;
initval; p = 9; end;
shocks; var e; stderr 0.05; end;
"""
VALUES = np.array([-0.3, 0.0, 0.1])
TRANSITIONS = np.array([[0.5, 0.5, 0.0], [0.05, 0.75, 0.2], [0.1, 0.3, 0.6]])

# The last five variables report the chain's conditional moments.
VAR = """
var x y mean_x mean_y xx yy xy; varexo u v;
parameters a b c d;
a = 0.9; b = 0; c = 0; d = 0.4;
model;
  x = a*x(-1) + b*y(-1) + u;
  y = c*x(-1) + d*y(-1) + v;
  mean_x = x(+1); mean_y = y(+1);
  xx = x(+1)^2; yy = y(+1)^2; xy = x(+1)*y(+1);
end;
shocks; var u = 0.01; var v = 0.04; var u, v = 0.01; end;
"""


def solve_on(path, text=TREE):
    return gs.solve(load_text(text), gs.TimeIteration(chain=path))


@pytest.fixture(scope="module")
def tree(tmp_path_factory):
    path = tmp_path_factory.mktemp("chain") / "chain.csv"
    return solve_on(write_chain(path, {"z": VALUES}, TRANSITIONS))


def test_prices_on_a_skewed_chain_solve_its_linear_system(tree):
    kernel = 0.9 * TRANSITIONS * np.exp(-2 * (VALUES - VALUES[:, None]))
    prices = np.linalg.solve(np.eye(3) - kernel, kernel @ np.exp(VALUES))
    assert_allclose(tree({"z": VALUES})["p"], prices, rtol=1e-8)


def test_simulations_follow_the_users_probabilities(tree):
    nodes = np.searchsorted(VALUES, tree.simulate(100_000)["z"] - 1e-9)
    counts = np.histogram2d(nodes[:-1], nodes[1:], bins=3)[0]
    assert counts[0, 2] == 0
    # The rarest state has 12,000 visits: 0.02 is four standard errors.
    assert_allclose(counts / counts.sum(axis=1, keepdims=True), TRANSITIONS, rtol=0, atol=0.02)


def test_a_point_off_the_users_chain_is_refused(tree):
    with pytest.raises(gs.InputError, match=r"z = 0\.05 is not a state of your Markov chain"):
        tree({"z": 0.05})


def test_a_shuffled_file_of_rouwenhorsts_chain_equals_the_built_in_one(tmp_path):
    nodes, transitions = rouwenhorst(5, 0.95)
    z, order = nodes * 0.01 / np.sqrt(1 - 0.95**2), [3, 0, 4, 2, 1]
    path = write_chain(tmp_path / "z.csv", {"z": z[order]}, transitions[np.ix_(order, order)])
    own, built = (gs.solve(gs.load("growth"), gs.TimeIteration(chain=c)) for c in (path, 5))
    states = {"k(-1)": np.linspace(32, 37, 7), "z": z[:, None]}
    assert_allclose(own(states), built(states), rtol=1e-7, atol=1e-12)
    assert_allclose(own.stochastic_steady_state.k, built.stochastic_steady_state.k, rtol=1e-6)


def test_bad_rows_are_refused_by_row(tmp_path):
    rows = [[0.5, 0.45, 0.0], [0.05, 0.75, 0.2], [-0.1, 0.5, 0.6]]
    with pytest.raises(gs.InputError) as caught:
        solve_on(write_chain(tmp_path / "bad.csv", {"z": VALUES}, rows))
    first, third = str(caught.value).splitlines()
    assert "bad.csv:2: row 1 has probabilities that sum to 0.95" in first
    assert "bad.csv:4: row 3 has a negative probability" in third


def test_rounded_rows_are_accepted(tmp_path):
    solution = solve_on(write_chain(tmp_path / "c.csv", {"z": VALUES}, np.full((3, 3), 0.333)))
    assert_allclose(solution({"z": VALUES}).p, 9 * np.exp(2 * VALUES) * np.exp(-VALUES).mean())


@pytest.mark.parametrize(
    ("columns", "transitions", "message"),
    [
        ({"z": VALUES}, TRANSITIONS.T, "transpose the matrix"),
        ({"Z": VALUES}, TRANSITIONS, "`Z` is not an exogenous variable.*Did you mean `z`"),
        ({"z": [0.0, 0.1, 0.1]}, TRANSITIONS, "two states have the same values"),
    ],
)
def test_other_slips_in_a_chain(tmp_path, columns, transitions, message):
    with pytest.raises(gs.InputError, match=message):
        solve_on(write_chain(tmp_path / "c.csv", columns, transitions))


@pytest.mark.parametrize("slope", [[[0.9, 0.0], [0.0, 0.4]], [[0.7, 0.1], [-0.2, 0.5]]], ids=str)
def test_a_chain_matches_a_var_with_unequal_persistence(slope):
    slope, innovations = np.array(slope), np.array([[0.01, 0.01], [0.01, 0.04]])
    model = load_text(VAR, parameters=dict(zip("abcd", slope.ravel(), strict=True)))
    path = simulate(gs.solve(model, gs.TimeIteration(chain=7)), 200_000)
    states, means = path[["x", "y"]].to_numpy(), path[["mean_x", "mean_y"]].to_numpy()
    assert len(np.unique(states.round(9), axis=0)) <= 49
    # Only in the rare corners can a mean lie beyond the grid.
    assert np.abs(means - states @ slope.T).mean() < 1e-4
    second = path[["xx", "xy", "xy", "yy"]].mean().to_numpy().reshape(2, 2)
    assert_allclose(second - means.T @ means / len(path), innovations, rtol=0.01)
    unconditional = solve_discrete_lyapunov(slope, innovations)
    assert_allclose(np.cov(states.T), unconditional, rtol=0.04)  # four standard errors
    assert_allclose(np.linalg.lstsq(states[:-1], states[1:])[0].T, slope, rtol=0, atol=0.015)
