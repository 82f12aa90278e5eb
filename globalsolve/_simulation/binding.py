"""The periods in which each constraint binds, under any rule."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from globalsolve._expressions import Expr, evaluate, terms, variable
from globalsolve._model.constraints import Constraint, constraints
from globalsolve._model.model import Equation
from globalsolve._rules.rule import Rule
from globalsolve._support.arrays import Array

#: A variable this near its bound, relative to the bound or to one, is at it but for rounding.
_ROUNDING = 1e-12
#: A limit is broken when it is passed by this share of its largest term.
_BROKEN = 1e-9


@lru_cache(maxsize=8)
def constraints_of(rule: Rule) -> list[Constraint]:
    return constraints(rule.model, rule.steady_state)


def binding(rule: Rule, before: Array, path: Array, shocks: Array) -> NDArray[np.bool_]:
    """(constraints, paths, periods), on the `path` that follows the memories `before`.

    A local rule never switches. There a constraint that is broken counts as binding.
    """
    model, found = rule.model, constraints_of(rule)

    def value_of(leaf: Expr) -> Array | float:
        if leaf.op == "parameter":
            return model.parameters[leaf.name]
        if leaf.name in model.shocks:
            return 0.0 if leaf.op == "steady" else shocks[..., model.shocks.index(leaf.name)]
        column = model.variables.index(leaf.name)
        if leaf.op == "steady":
            return float(rule.steady_state[column])
        if leaf.lag < 0:
            return np.hstack([before[:, column, None], path[:, :-1, column]])
        # The last period stands in for the one after it.
        return (
            np.hstack([path[:, 1:, column], path[:, -1:, column]])
            if leaf.lag
            else path[..., column]
        )

    flags = np.zeros((len(found), *path.shape[:2]), dtype=bool)
    for row, constraint in zip(flags, found, strict=True):
        if constraint.equation:
            row[:] = _by_complementarity(constraint, constraint.equation, value_of)
        if constraint.relief is not None:
            row &= ~(evaluate([constraint.relief], value_of)[0] > _ROUNDING)
        if constraint.excess is not None:
            row |= evaluate([constraint.excess], value_of)[0] > 0
    if (known := rule.occbin_regimes(path)) is not None:
        flags[: known.shape[-1]] = np.moveaxis(known, -1, 0)
    return flags


def _by_complementarity(
    constraint: Constraint, equation: Equation, value_of: Callable[[Expr], Any]
) -> NDArray[np.bool_]:
    bounds, residual = equation.bounds, equation.residual
    assert bounds is not None
    x, ends = value_of(variable(bounds.variable)), np.array([bounds.lower, bounds.upper])
    margin = _ROUNDING * np.abs(ends[np.isfinite(ends)]).max(initial=1.0)
    if not constraint.on_multiplier:
        return (x <= bounds.lower + margin) | (x >= bounds.upper - margin)
    sign = 1 if bounds.lower == 0 else -1
    slack, *sizes = np.broadcast_arrays(*evaluate([residual, *terms(residual)], value_of))
    broken = sign * slack < -_BROKEN * np.abs(sizes).max(axis=0)
    return (sign * x > margin) | (broken & (np.abs(x) <= margin))
