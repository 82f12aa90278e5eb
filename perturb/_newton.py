"""Newton's method for a few costly and badly scaled equations.

Progress is judged by the length of the step, never by the residual, which may be flat in one
direction and steep in another (Deuflhard's natural monotonicity test).
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from perturb._arrays import Array

_MAX_ITER = 60
_HALVINGS = 10
#: In units of each unknown's scale: the step of finite differences, and one that ends a search.
_DIFFERENCE, TOLERANCE = 1e-6, 1e-10
#: A step this short that a fresh Jacobian cannot improve on is rounding error.
_NOISE = 1e-6
#: Within this factor of the tolerance, a fresh Jacobian is not worth its cost.
_NEARLY = 30
#: An unknown this many times its scale has run away.
_RUNAWAY = 1e6
_TIME_STEPS = (1e1, 1e2, 1e3, 1e4, 1e5)


@dataclass(frozen=True)
class Outcome:
    """Where the search stopped. `failure` says why, and is empty if `x` is a root."""

    x: Array
    jacobian: Array | None
    failure: str = ""


def find_root(
    function: Callable[[Array], Array],
    x: Array,
    scale: Array,
    jacobian: Array | None = None,
    tolerance: float = TOLERANCE,
    halvings: int = _HALVINGS,
) -> Outcome:
    """Solve `function(x) = 0`, updating the Jacobian by Broyden's rule while that works.

    `function` returns NaN where it is undefined.
    """
    residual = function(x)
    for _ in range(_MAX_ITER):
        units, fresh = np.maximum(scale, np.abs(x)), jacobian is None
        if not residual.any():
            return Outcome(x, jacobian)
        if jacobian is None:
            jacobian = differences(function, x, residual, units)
        step = _solve(jacobian, -residual)
        length = np.linalg.norm(step / units)
        if length < tolerance:
            return Outcome(x, jacobian)
        if not np.isfinite(length) and fresh:
            return Outcome(x, jacobian, "the conditions do not respond to some unknown")
        for halving in range(halvings if fresh and length > _NOISE else 1):
            move = step / 2**halving
            trial = function(x + move) if np.isfinite(length) else step
            correction = _solve(jacobian, -trial)
            contraction = np.linalg.norm(correction / units) / length
            if contraction < 1 - 0.25 / 2**halving:
                break
        else:
            if length < _NEARLY * TOLERANCE:
                return Outcome(x, jacobian)
            if fresh:
                stalled = "no step brings it closer, so there may be no solution nearby"
                return Outcome(x, jacobian, "" if length <= _NOISE else stalled)
            jacobian = None
            continue
        weights = move / units**2
        update = np.outer(trial - residual - jacobian @ move, weights / (weights @ move))
        jacobian = jacobian + update if contraction < 0.5 else None
        x, residual = x + move, trial
        if (np.abs(x) > _RUNAWAY * scale).any():
            return Outcome(x, jacobian, "the unknowns grow without bound")
    return Outcome(x, jacobian, f"it had not settled after {_MAX_ITER} steps")


def find_stable_root(function: Callable[[Array], Array], x: Array, scale: Array) -> Outcome:
    """Follow `dx/dt = function(x)` by ever longer implicit steps, then solve `function(x) = 0`.

    Fast directions settle before slow ones move, as holdings do before wealth.
    """
    jacobian = None
    for length in _TIME_STEPS:
        identity = np.eye(len(x)) / length
        step = partial(_implicit_step, function, x, length)
        found = find_root(step, x, scale, None if jacobian is None else jacobian - identity, 1e-4)
        if found.failure:
            return found
        x, jacobian = found.x, None if found.jacobian is None else found.jacobian + identity
    return find_root(function, x, scale)


def _implicit_step(
    function: Callable[[Array], Array], start: Array, length: float, x: Array
) -> Array:
    return function(x) - (x - start) / length


def find_root_along_steep_directions(
    function: Callable[[Array], Array], x: Array, scale: Array, steep: float
) -> Outcome:
    """Move `x` only where `function`, which has its units, is steeper than `steep`."""
    jacobian = differences(function, x, function(x), scale)
    if not np.isfinite(jacobian).all():
        return Outcome(x, None, "the conditions are undefined next to the guess")
    vectors, slopes, _ = np.linalg.svd(jacobian * scale / scale[:, None])
    moves = vectors[:, slopes > steep]
    start = np.zeros(moves.shape[1])
    found = find_root(lambda t: function(x + scale * (moves @ t)) / scale @ moves, start, start + 1)
    return Outcome(x + scale * (moves @ found.x), None, found.failure)


def differences(
    function: Callable[[Array], Array], x: Array, residual: Array, units: Array
) -> Array:
    """The Jacobian by forward differences; by backward ones where those are undefined."""
    columns, steps = [], _DIFFERENCE * units
    for step, move in zip(steps, np.diag(steps), strict=True):
        slope = (function(x + move) - residual) / step
        columns.append(
            slope if np.isfinite(slope).all() else (residual - function(x - move)) / step
        )
    return np.column_stack(columns)


def _solve(matrix: Array, right: Array) -> Array:
    try:
        return np.asarray(np.linalg.solve(matrix, right), float)
    except np.linalg.LinAlgError:
        return right * np.nan
