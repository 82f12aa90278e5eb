"""Newton's method at many points at once, for a few equations in a few directions."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from globalsolve._support.arrays import Array

_MAX_ITER = 30
#: The step of finite differences, in units of the directions.
_DIFFERENCE = 1e-7


def settle(
    residuals: Callable[[Array], Array],
    start: Array,
    directions: Array,
    tolerance: float,
    scales: Array | None = None,
) -> tuple[Array, NDArray[np.bool_]]:
    """The points (points, n) moved as little as clears the residuals, and whether that did.

    `directions` (directions, n) are the moves allowed. A residual is cleared within `tolerance` of
    its scale, which by default is its largest slope.
    """
    points = start.copy()

    def slopes(misses: Array) -> Array:
        changes = [residuals(points + _DIFFERENCE * move) - misses for move in directions]
        return np.nan_to_num(np.stack(changes, axis=2)) / _DIFFERENCE

    misses = residuals(points)
    limits = tolerance * (np.abs(slopes(misses)).max(axis=2) if scales is None else scales)
    for _ in range(_MAX_ITER):
        open_ = (np.abs(misses) > limits).any(axis=1) & np.isfinite(misses).all(axis=1)
        if not open_.any():
            break
        steps = np.linalg.pinv(slopes(misses)[open_]) @ misses[open_, :, None]
        points[open_] -= steps[..., 0] @ directions
        misses = residuals(points)
    return points, np.asarray((np.abs(misses) <= limits).all(axis=1))
