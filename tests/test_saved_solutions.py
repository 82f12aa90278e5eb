"""What an earlier release saved must open, and give the values that it gave then."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import globalsolve as gs
from globalsolve._storage.container import FORMAT_VERSION

FOLDER = Path(__file__).parent / "data" / "solutions"
FILES = sorted(FOLDER.glob("*/*.npz"))
ROUNDING = {"rtol": 1e-9, "atol": 1e-10}


def test_every_earlier_format_has_its_files():
    versions = {f"format_{k}" for k in range(1, FORMAT_VERSION + 1)}
    assert {file.parent.name for file in FILES} >= versions


@pytest.mark.parametrize("file", FILES, ids=lambda file: f"{file.parent.name}/{file.stem}")
def test_a_saved_solution_gives_what_it_gave(file, tmp_path):
    saved = json.loads(file.with_suffix(".json").read_text())
    gs.load_solution(file).save(tmp_path / "again.npz")
    for solution in map(gs.load_solution, (file, tmp_path / "again.npz")):
        assert (solution.method, list(solution.states)) == (saved["method"], saved["states"])
        assert_allclose(solution.stochastic_steady_state, saved["rest"], **ROUNDING)
        assert_allclose(solution(saved["point"]), saved["policy"], **ROUNDING)
        if "innovations" in saved:
            path = solution.simulate(innovations=np.array(saved["innovations"]))
            assert_allclose(path.iloc[-1], saved["last"], **ROUNDING)
