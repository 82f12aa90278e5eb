"""Sweeps and checkpoints that an earlier release left must be recognised, and go on."""

import json
import shutil

import pandas as pd
import pytest
from numpy.testing import assert_allclose
from stored_work import CHECKPOINTS, DATA, METHODS, SWEEPS, model

import globalsolve as gs
from globalsolve._storage import format_1


def stored(pattern):
    return pytest.mark.parametrize(
        "path", sorted(DATA.glob(pattern)), ids=lambda path: f"{path.parent.name}/{path.stem}"
    )


@pytest.mark.filterwarnings("ignore:.*solved again agree")
@stored("sweeps/*/*")
def test_a_stored_sweep_keeps_its_points_and_solves_the_rest(path, tmp_path):
    name, arguments = SWEEPS[path.name]
    folder = shutil.copytree(path, tmp_path / "sweep")
    before = pd.read_csv(path / "results.csv")
    table = gs.sweep(model(name), **arguments, out=folder, jobs=1)
    assert table.attrs["reused"] == len(before) == 2
    assert table["gamma"].tolist() == arguments["vary"]["gamma"] and table["converged"].all()
    numbers = before.dropna(axis=1).select_dtypes("number").columns
    assert_allclose(table[numbers][:2], before[numbers], rtol=1e-14)
    for row in table.itertuples() if "solution" in table else ():
        rest = gs.load_solution(folder / row.solution).stochastic_steady_state
        assert rest["k"] == pytest.approx(row.k, rel=1e-12)
    assert gs.sweep(model(name), **arguments, out=folder, jobs=1).attrs["reused"] == len(table)


@stored("checkpoints/*/*")
def test_a_stored_checkpoint_resumes_and_reaches_the_solution(path, tmp_path):
    name, method, _ = CHECKPOINTS[path.stem]
    resumed, afresh = [], []
    file = shutil.copy(path, tmp_path)
    solution = gs.solve(model(name), method, jobs=1, checkpoint=file, progress=resumed.append)
    whole = gs.solve(model(name), method, jobs=1, progress=afresh.append)
    assert any("resuming" in message for message in resumed)
    # A Newton step more or less is chance; the sweeps of plain iteration are not.
    steps = [sum("distance" in message for message in log) for log in (resumed, afresh)]
    assert method.newton or steps[0] < steps[1] - 20
    assert_allclose(solution.stochastic_steady_state, whole.stochastic_steady_state, atol=1e-4)


def test_what_format_1_hashed_is_still_recognised():
    stored = json.loads((DATA / "stored_models/fingerprints_format_1.json").read_text())
    for name, kinds in stored["models"].items():
        for kind, value in kinds.items():
            assert format_1.model_fingerprint(model(name), statements=kind == "sweep") == value
    for name, value in stored["methods"].items():
        assert format_1.method_fingerprint(METHODS[name], model("saving")) == value


def test_stored_work_of_another_model_is_refused(tmp_path):
    other = gs.load(DATA / "stored_models/saving.mod", parameters={"alpha": 0.3})
    folder = shutil.copytree(DATA / "sweeps/format_1/interrupted", tmp_path / "sweep")
    with pytest.raises(gs.InputError, match="another model"):
        gs.sweep(other, **SWEEPS["interrupted"][1], out=folder)
    file = shutil.copy(DATA / "checkpoints/format_1/eds.npz", tmp_path)
    with pytest.raises(gs.InputError, match="another model"):
        gs.solve(other, CHECKPOINTS["eds"][1], checkpoint=file)


def test_a_sweep_whose_hash_is_lost_is_told_from_others_by_its_results(tmp_path):
    name, arguments = SWEEPS["read_otherwise"]
    folder = shutil.copytree(DATA / "sweeps/format_1/read_otherwise", tmp_path / "sweep")

    def resume(**changes):
        loaded = gs.load(DATA / f"stored_models/{name}.mod", **changes)
        return gs.sweep(loaded, **arguments, out=folder, jobs=1)

    for changes in ({"parameters": {"alpha": 0.3}}, {"scale_shocks": 1.5}):
        with pytest.raises(gs.InputError, match="another model"):
            resume(**changes)
    with pytest.warns(UserWarning, match="solved again agree"):
        assert resume().attrs["reused"] == 2
    with pytest.raises(gs.InputError, match="another model"):
        resume(scale_shocks=1.0001)
