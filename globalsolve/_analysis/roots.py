"""The eigenvalues that `check` reports, as plain data."""

from __future__ import annotations

from typing import Any

import numpy as np

from globalsolve._local.eigenvalues import by_modulus, eigenvalues
from globalsolve._local.warm_start import WarmStart
from globalsolve._model.model import Model
from globalsolve._model.steady.steady_state import steady_state
from globalsolve._support.errors import Error

#: Roots of smaller modulus count as stable, as in Dynare.
_STABLE = 1 + 1e-6


def roots_at(local: WarmStart) -> dict[str, Any]:
    """A portfolio model is singular without risk, and has only the roots of its solution."""
    model = local.model
    if not (model.holdings or model.epsilon):
        return _report(*eigenvalues(model, local.steady_state, local.binding))
    lagged = local.transition.any(axis=0)
    return _report(by_modulus(np.linalg.eigvals(local.transition[np.ix_(lagged, lagged)])), None)


def roots_if_indeterminate(model: Model) -> dict[str, Any] | None:
    """For a model that was refused: its roots, if they are the reason."""
    if model.holdings or model.epsilon or any(equation.bounds for equation in model.equations):
        return None
    try:
        found = steady_state(model)
        with np.errstate(all="ignore"):
            report = _report(*eigenvalues(found.model, found.values))
    except (Error, ValueError):  # no steady state, or no derivatives there
        return None
    regular = all(root["modulus"] >= 0 for root in report["eigenvalues"])
    return report if regular and report["unstable"] != report["forward_looking"] else None


def _report(roots: Any, forward: int | None) -> dict[str, Any]:
    return {
        "eigenvalues": [
            {"modulus": abs(root), "real": root.real, "imaginary": root.imag}
            for root in roots.tolist()
        ],
        "unstable": int((np.abs(roots) > _STABLE).sum()),
        "forward_looking": forward,
    }
