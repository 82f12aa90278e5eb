"""A file's own path of shocks is kept as innovations."""

import pytest
from mod_text import DATA, faults, load_text
from numpy.testing import assert_allclose

import globalsolve as gs
from globalsolve._cli.main import main

MODEL = """var x; varexo e u; varexo_det d; parameters a; a = 0.5;
model; x = a*x(-1) + e + u + d; end;
initval; u = 2; end;
"""


@pytest.mark.parametrize(
    ("blocks", "expected", "foreseen"),
    [
        ("shocks(surprise); var u; periods 1:2, 3; values -1, (a); end;", [-1, -1, 0.5], False),
        ("shocks; var u; periods 1 3; values 1 -2; end;", [-1, 0, -4], True),
        ("mshocks; var u; periods 2; values 1.5; end;", [0, 1, 0], True),
        ("v = [3 4];\nshocks; var u; periods 2:3; values (v); end;", [0, 1, 2], True),
        (
            "shocks(surprise); var u; periods 1; values 1; end;"
            "shocks(surprise, overwrite); var u; periods 2; values 1; end;",
            [0, 1, 0],
            False,
        ),
    ],
)
def test_paths_as_innovations(blocks, expected, foreseen):
    model = load_text(MODEL + blocks + "occbin_setup; occbin_solver(simul_periods=3);")
    assert model.shock_path.tolist() == [[0, value] for value in expected]
    assert model.path_foreseen is foreseen


@pytest.mark.parametrize(
    ("block", "reason"),
    [
        ("shocks; var d; periods 1; values 1; end;", "`varexo_det`"),
        ("shocks; var e; periods 1; values (unknown); end;", "`unknown`"),
        ("shocks; var e; periods 1:999999999; values 1; end;", "over 5,000,000 numbers"),
        ("shocks(learnt_in=2); var e; periods 2; add 1; end;", "learnt_in"),
    ],
)
def test_a_path_that_we_cannot_follow_is_left_out_with_a_note(block, reason):
    model = load_text(MODEL + block)
    assert model.shock_path is None
    assert any("path of shocks is left out" in note and reason in note for note in model.notes)


def test_periods_and_values_must_pair():
    assert "2 periods" in faults(MODEL + "shocks; var e; periods 1 2; values 1; end;")[0]


def test_a_permanent_change_loads_at_its_end():
    notes = load_text(MODEL + "endval; e = 1; end; perfect_foresight_solver;").notes
    assert "there is no transition from `initval`" in notes[1]


def test_a_backward_model_follows_dynares_path():
    model = gs.load(DATA / "faults/shock_path.mod")
    assert any("do not foresee" in note for note in model.notes)
    path = gs.solve(model, gs.Perturbation(order=1)).simulate(innovations=model.shock_path)
    assert_allclose(path["y"], [2.1, 2.15, 2.075, 2.0375])


def test_simulate_follows_the_path_when_asked():
    solution = gs.solve(gs.load(DATA / "faults/shock_path.mod"), gs.Perturbation(order=1))
    path = solution.simulate(6, shock_path=True)
    assert_allclose(path["y"][3:], [2.0375, 2.01875, 2.009375])
    assert "comes as a surprise" in path.attrs["note"]
    with pytest.raises(gs.InputError, match="not both"):
        solution.simulate(shock_path=True, innovations=[[1]])
    with pytest.raises(gs.InputError, match="there is no path of shocks"):
        gs.solve(gs.load("growth"), gs.Perturbation(order=1)).simulate(shock_path=True)


def test_the_command_needs_no_method_for_a_shock_without_variance(capsys):
    assert main(["simulate", str(DATA / "faults/shock_path.mod"), "--shock-path"]) == 0
    output, messages = capsys.readouterr()
    assert "2.0375" in output
    assert "comes as a surprise" in messages
