"""Sweeps and checkpoints that an earlier release left must be recognised, and go on."""

import shutil

import pandas as pd
import pytest
from numpy.testing import assert_allclose
from stored_work import CHECKPOINTS, DATA, SWEEPS, model

import globalsolve as gs


def stored(pattern):
    return pytest.mark.parametrize(
        "path", sorted(DATA.glob(pattern)), ids=lambda path: f"{path.parent.name}/{path.stem}"
    )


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
def test_a_stored_checkpoint_saves_steps_and_reaches_the_solution(path, tmp_path):
    name, method, _ = CHECKPOINTS[path.stem]
    resumed, afresh = [], []
    file = shutil.copy(path, tmp_path)
    solution = gs.solve(model(name), method, jobs=1, checkpoint=file, progress=resumed.append)
    whole = gs.solve(model(name), method, jobs=1, progress=afresh.append)
    assert any("resuming" in message for message in resumed)
    assert sum("distance" in m for m in resumed) < sum("distance" in m for m in afresh)
    assert_allclose(solution.stochastic_steady_state, whole.stochastic_steady_state, atol=1e-4)
