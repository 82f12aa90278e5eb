"""Unit roots: levels that have no steady state as they keep growing, or that have many."""

from collections.abc import Mapping

import numpy as np

from globalsolve._expressions import evaluate, gradients, leaves
from globalsolve._model.model import Model
from globalsolve._support.arrays import Array

_SINGULAR = 1e-10
# Of the residuals, in units in which each equation's largest slope is one.
_ROUNDING = 1e-8
# Of the largest element of a direction.
_NEGLIGIBLE = 1e-5


def drifting(model: Model, values: Mapping[str, float]) -> list[str]:
    """The levels whose growth leaves no steady state near `values`; none if that is not the cause.

    On the path y(t) = values + a + d t, the residuals are r + J a + K d + J d t to first order,
    where J sums the slopes at all dates and K weights each by its date. So J d = 0, and K d must
    offset the part of r that no a can.
    """
    residuals, total, by_date = _linearised(model, values)
    if not np.isfinite(residuals.sum() + total.sum() + by_date.sum()):
        return []
    left, sizes, right = np.linalg.svd(total)
    beyond, roots = left.T[sizes < _SINGULAR], right[sizes < _SINGULAR].T
    if np.abs(beyond @ residuals).max(initial=0.0) <= _ROUNDING:
        return []
    growth = roots @ np.linalg.lstsq(beyond @ by_date @ roots, -beyond @ residuals, rcond=None)[0]
    if np.abs(beyond @ (by_date @ growth + residuals)).max() > _ROUNDING:
        return []
    return _moving(model, growth)


def undetermined(model: Model, values: Mapping[str, float]) -> list[str]:
    """The variables that can move from this steady state to others next to it."""
    _, total, _ = _linearised(model, values, moving=("variable", "steady"))
    if not np.isfinite(total).all():
        return []
    _, sizes, right = np.linalg.svd(total)
    return _moving(model, np.abs(right[sizes < _SINGULAR]).sum(axis=0))


def _moving(model: Model, direction: Array) -> list[str]:
    moves = np.abs(direction) > _NEGLIGIBLE * np.abs(direction).max()
    return [name for name, move in zip(model.declared_variables, moves, strict=False) if move]


def _linearised(
    model: Model, values: Mapping[str, float], moving: tuple[str, ...] = ("variable",)
) -> tuple[Array, Array, Array]:
    column = {name: j for j, name in enumerate(model.variables)}
    point, n = {**model.parameters, **values}, len(column)
    residuals, total, by_date = np.zeros(n), np.zeros((n, n)), np.zeros((n, n))
    for i, equation in enumerate(model.equations):
        targets = [x for x in leaves(equation.residual) if x.name in column and x.op in moving]
        roots = [equation.residual, *gradients([equation.residual], targets)[0]]
        residual, *slopes = evaluate(roots, lambda leaf: point.get(leaf.name, 0.0))
        scale = max(map(abs, slopes), default=0.0) or 1.0
        with np.errstate(all="ignore"):
            residuals[i] = residual / scale
            for leaf, slope in zip(targets, slopes, strict=True):
                total[i, column[leaf.name]] += slope / scale
                by_date[i, column[leaf.name]] += leaf.lag * slope / scale
    return residuals, total, by_date
