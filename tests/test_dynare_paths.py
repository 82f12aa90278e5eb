"""Steady states and paths against Dynare's, from `scripts/checks/dynare_reference.py`."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import globalsolve as gs
from globalsolve._model.steady.steady_state import steady_state

DATA = Path(__file__).parent / "data"
FILES = {
    path.stem: path for name in ("models", "constructs") for path in (DATA / name).glob("*.mod")
}
STORED = {path.stem for path in (DATA / "dynare").glob("*.json")}
NAMES = sorted(FILES.keys() | STORED)


def model_and_reference(name):
    reference = json.loads((DATA / "dynare" / f"{name}.json").read_text())
    return gs.load(FILES.get(name, name)), reference


@pytest.mark.parametrize("name", NAMES)
def test_declarations_shocks_and_steady_state_equal_dynares(name):
    model, reference = model_and_reference(name)
    assert list(model.declared_variables) == reference["variables"]
    assert list(model.shocks) == reference["shocks"]
    assert_allclose(model.covariance, reference["covariance"], rtol=1e-11)
    values = steady_state(model).values[: model.declared]
    assert_allclose(values, reference["steady_state"], rtol=1e-9, atol=1e-10)


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("name", NAMES)
def test_paths_equal_dynares(name, order):
    model, reference = model_and_reference(name)
    solution = gs.solve(model, gs.Perturbation(order=order))
    paths = solution.simulate(innovations=np.array(reference["innovations"]), start="steady_state")
    assert_allclose(
        paths[reference["variables"]], reference["paths"][str(order)], rtol=0, atol=1e-8
    )
