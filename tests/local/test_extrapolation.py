"""Every use of a solution beyond the region solved says so."""

import json
import re
import warnings

import numpy as np
import pytest
from mod_text import load_text

import globalsolve as gs
from globalsolve._cli.main import main

GROWTH = """
var c k {range} z; varexo e;
model;
1/c = 0.95/c(+1)*0.3*exp(z(+1))*k^(-0.7);
c + k = exp(z)*k(-1)^0.3;
z = 0.8*z(-1) + e;
end;
initval; c = 0.4; k = 0.17; end;
shocks; var e; stderr 0.012; end;
"""


@pytest.fixture(
    scope="module", params=[gs.TimeIteration(), gs.EDS(degree=2)], ids=["splines", "eds"]
)
def solution(request):
    return gs.solve(load_text(GROWTH.format(range="")), request.param)


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda s: s({"z": [0, 0.15]}), r"z reaches 0.15, and was solved from -0.\d+ to 0.\d+"),
        (lambda s: s({"k(-1)": 0.1}), r"k\(-1\) reaches 0.1,"),
        (lambda s: s.irf("e", size=-0.15), "response .* z reaches -0.15"),
        (lambda s: s.irf("e", size=0.3, paths=8), "z reaches 0.3"),
        (lambda s: s.irf("e", start={"z": 0.15}), "The start .* z reaches 0.15"),
        (lambda s: s.simulate(innovations=0.3 * np.eye(1000, 1)), "z reaches 0.3"),
    ],
)
def test_states_beyond_the_region_are_named(solution, use, message):
    with pytest.warns(gs.GridWarning) as caught:
        use(solution)
    assert any(re.search(message, str(w.message)) for w in caught)


def test_ordinary_use_is_silent(solution):
    with warnings.catch_warnings():
        warnings.simplefilter("error", gs.GridWarning)
        solution({"z": [-0.05, 0.05]})
        solution.irf("e")
        solution.simulate(1000)
        solution.plot("policy", periods=5000)
    assert solution.converged


def test_a_solution_that_is_mostly_extrapolation_has_not_converged(tmp_path, capsys):
    file = tmp_path / "narrow.mod"
    file.write_text(GROWTH.format(range="(range='0.164:0.168')"))
    with pytest.warns(gs.GridWarning, match="has not converged"):
        narrow = gs.solve(gs.load(file), gs.TimeIteration())
    assert not narrow.converged
    for kind in ("policy", "irf", "paths", "distribution"):
        with pytest.warns(gs.GridWarning, match="outside the grid"):
            narrow.plot(kind, periods=5000, paths=10)
    assert main(["solve", str(file), "--method", "time-iteration", "--json"]) == 3
    assert json.loads(capsys.readouterr().out)["converged"] is False


def test_a_process_that_nothing_moves_is_explained():
    text = GROWTH.format(range="").replace("0.012", "0")
    with pytest.raises(gs.InputError, match=r"no shock with a variance moves it.* at 0"):
        gs.solve(load_text(text), gs.TimeIteration()).simulate(3, start={"z": 1})


@pytest.mark.parametrize(
    ("equation", "note"),
    [
        ("[name='floor'] x = max(-1, z)", "`floor` never binds"),
        ("[name='cap'] x = min(-1, z)", "`cap` always binds"),
        ("[name='floor', mcp='x > -1'] x = z", "`floor` never binds"),
        ("x = abs(z - 1)", "`equation 1` never binds"),
        ("x = z*(z > 1)", "comparison or sign in `equation 1`"),
    ],
)
def test_a_local_solution_says_what_it_ignores(equation, note):
    model = load_text(f"var x z; varexo e; model; {equation}; z = 0.5*z(-1) + e; end;")
    assert any("ignores" in n and note in n for n in gs.solve(model, gs.Perturbation()).notes)


def test_a_sweep_records_why_and_resumes(tmp_path):
    text = GROWTH.format(range="(range='0.164:0.168')").replace("0.95", "beta")
    file = tmp_path / "narrow.mod"
    file.write_text(text.replace("varexo e;", "varexo e; parameters beta; beta = 0.95;"))
    for reused in (0, 1):
        options = {"vary": {"beta": [0.95]}, "out": tmp_path / "sweep", "jobs": 1}
        table = gs.sweep(gs.load(file), gs.TimeIteration(), **options)
        assert table.attrs["reused"] == reused and not table["converged"][0]
        assert "outside its grid" in table["reason"][0]
