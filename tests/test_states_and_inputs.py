"""What counts as a state, and inputs that could be misread without a word."""

import numpy as np
import pytest
from mod_text import load_text
from numpy.testing import assert_allclose

import globalsolve as gs
from globalsolve._cli.main import main

METHODS = pytest.mark.parametrize("method", [None, gs.Perturbation(order=2)], ids=["any", "local"])
#: With log utility and full depreciation, k = log(0.3*0.96) + log output.
GROWTH = """
var c k z observed; varexo e noise;
model;
  exp(c) + exp(k) = exp(z + 0.5*z(-1) + 0.3*k(-1));
  exp(-c) = 0.96*exp(-c(+1))*0.3*exp(z(+1) + 0.5*z - 0.7*k);
  z = 1.1*z(-1) - 0.3*z(-2) + e;
  observed = k + noise;
end;
initval; k = -1.8; c = -0.9; end;
shocks; var e; stderr 0.01; var noise; stderr 0.01; end;
"""
TREE = """
var p z; varexo e;
model; p = 0.9*p(+1) + exp(z); z = 0.5*z(-1) + e; end;
shocks; var e; stderr 0.01; end;
"""


@METHODS
def test_a_lag_counts_once_and_noise_in_a_report_is_a_state(method):
    solution = gs.solve(load_text(GROWTH), method)
    assert sorted(solution.states) == ["k(-1)", "noise", "z", "z(-1)"]
    point = solution({"k(-1)": -1.75, "z": 0.01, "z(-1)": 0.02, "noise": 0.1})
    k = np.log(0.3 * 0.96) + 0.01 + 0.5 * 0.02 - 0.3 * 1.75
    assert_allclose(point[["k", "observed"]].iloc[0], [k, k + 0.1], rtol=1e-6)


@METHODS
def test_a_call_agrees_with_a_simulation_beside_a_constant_variable(method):
    text = """
    var k y c s; varexo e;
    model; y = exp(e)*k(-1)^0.3; k = s*y + 0.9*k(-1); c = (1 - s)*y; s = 0.2; end;
    shocks; var e; stderr 0.02; end;
    """
    solution = gs.solve(load_text(text), method)
    path = solution.simulate(5)
    assert_allclose(solution({name: path[name] for name in solution.states}), path, rtol=1e-8)


def test_a_range_that_the_economy_never_enters_leaves_eds_no_grid():
    with pytest.raises(gs.InputError, match="too little of the simulation lies within"):
        gs.solve(load_text(GROWTH.replace("var c k", "var c k (range='0:1')")), gs.EDS())


@pytest.mark.parametrize(
    ("right", "noted"), [("max(0.9*p(+1), 8)", True), ("0.9*p(+1) + max(z, -1)", False)]
)
def test_a_kink_inside_an_expectation_is_noted(right, noted):
    text = TREE.replace("0.9*p(+1)", right) + "initval; p = 10; end;"
    notes = gs.solve(load_text(text)).notes
    assert any("and the expectation afterwards" in note for note in notes) == noted


def test_remarks_beside_a_chain_or_innovations_are_passed_over(tmp_path):
    model, z, moves = load_text(TREE), np.array([-0.1, 0.1]), np.array([[0.9, 0.1], [0.2, 0.8]])
    (tmp_path / "z.csv").write_text("z,p1,p2,remark\n-0.1,0.9,0.1,slump\n0.1,0.2,0.8,\n")
    solution = gs.solve(model, gs.TimeIteration(chain=tmp_path / "z.csv"))
    assert_allclose(solution({"z": z}).p, np.linalg.solve(np.eye(2) - 0.9 * moves, np.exp(z)))
    (tmp_path / "e.csv").write_text("e,remark\n0.02,boom\n0,\n")
    assert_allclose(gs.solve(model).simulate(innovations=tmp_path / "e.csv").z, [0.02, 0.01])


def test_a_model_file_is_known_in_capitals_too(tmp_path):
    path = tmp_path / "TREE.MOD"
    path.write_text(TREE)
    assert main(["irf", str(path), "--quiet"]) == 0
    assert main(["solve", "growth", "--out", str(path)]) == 2
    assert path.read_text() == TREE
