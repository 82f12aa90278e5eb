"""When a constraint binds."""

from __future__ import annotations

import numpy as np

from globalsolve._expressions import dated, variable
from globalsolve._model.model import Bounds, Equation, Model
from globalsolve._support.arrays import Array

_ROUNDING = 1e-10


def binding_shares(model: Model, memory: Array) -> dict[str, float]:
    """The share of the memories (..., m) at which each constraint binds, by a description of it."""
    shares = {}
    for equation in model.equations:
        if bounds := equation.bounds:
            name, x = bounds.variable, memory[..., model.variables.index(bounds.variable)]
            span = bounds.upper - bounds.lower  # between two bounds, x is measured from the lower
            top = bounds.upper - _ROUNDING * span if np.isfinite(span) else bounds.upper
            at_bound = float(np.mean((x <= bounds.lower) | (x >= top)))
            if _is_multiplier(equation, bounds):
                shares[f"{equation.label} ({name} is not 0)"] = 1 - at_bound
            else:
                shares[f"{equation.label} ({name} at its bound)"] = at_bound
    return shares


def _is_multiplier(equation: Equation, bounds: Bounds) -> bool:
    used = dated(equation.residual)
    finite = [bound for bound in (bounds.lower, bounds.upper) if np.isfinite(bound)]
    return finite == [0] and variable(bounds.variable) not in used and all(x.lag <= 0 for x in used)
