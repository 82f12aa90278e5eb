"""The bundled auxiliary models against Dynare's stored paths, from the same expansion point."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import globalsolve as gs

CASES = json.loads((Path(__file__).parent / "dynare_auxiliary.json").read_text())


@pytest.mark.parametrize("run", ["1", "2", "3", "2 pruned", "3 pruned"])
@pytest.mark.parametrize("case", CASES, ids=lambda case: " ".join([case["model"], *case["macros"]]))
def test_paths(case, run):
    model = gs.load(case["model"], macros=case["macros"], parameters=case["parameters"])
    pruning = "standard" if "pruned" in run else "none"
    rule = gs.Perturbation(order=int(run[0]), sss_order=2, pruning=pruning).solve(model)
    path = rule.advance(rule.memory_at(rule.steady_state[None]), np.array([case["innovations"]]))[0]
    assert_allclose(path[:, : model.declared], case["paths"][run], rtol=1e-8, atol=1e-8)
