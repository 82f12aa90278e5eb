"""Newton's method for one block of static equations, and the test of what counts as solved."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from globalsolve._model.steady.system import System
from globalsolve._support.arrays import Array

#: A residual counts as zero below this fraction of its equation's terms.
TOLERANCE = 1e-10
# The size below which a variable is first measured absolutely, as it may be heading for zero.
_SMALL = 1e-5
# Values below these may be zeros blurred by rounding.
_NOISE = (1e-9, 1e-14, 0.0)
# Directions flatter than this, in scaled units, are unit roots and are left alone.
_FLAT = 1e-13
_STEP_LENGTHS = 0.5 ** np.arange(1, 25)
_MOST_STEPS = 40


@dataclass(frozen=True)
class Attempt:
    """A point, and each equation's residual there relative to its terms (infinite if undefined)."""

    x: Array
    errors: Array
    #: Whether the steps came to rest. On a slide to infinity, residuals vanish but steps do not.
    settled: bool = True
    #: Whether the equations leave some direction undetermined here.
    flat: bool = False
    #: Another solution that turned up on the way.
    rival: Array | None = None

    @property
    def solved(self) -> bool:
        return self.settled and bool((self.errors <= TOLERANCE).all())

    @property
    def rank(self) -> tuple[bool, float]:
        return not self.solved, float(np.minimum(self.errors, 2).sum())


def relative(residuals: Array, sizes: Array) -> Array:
    errors = np.where(residuals == 0, 0.0, np.abs(residuals) / sizes)
    return np.where(np.isfinite(errors), errors, np.inf)


def newton(system: System, start: Array, constants: Mapping[str, float]) -> Attempt:
    """Damped Newton steps of least norm, so that a unit root stays near its guess.

    A tiny value may be a blurred zero or a marginal utility of 1e-30. The first pass takes it for
    a zero; if the equations then fail relative to their own terms, a second takes it seriously.
    """
    attempt = _iterate(system, start, constants, _SMALL)
    if attempt.solved:
        attempt = _verified(system, attempt, constants)
        for x in () if attempt.solved else (start, attempt.x):
            second = _iterate(system, x, constants, 0.0)
            if second.solved:
                return _verified(system, second, constants)
    return attempt


def _iterate(system: System, x: Array, constants: Mapping[str, float], small: float) -> Attempt:
    for remaining in reversed(range(_MOST_STEPS)):
        (residuals,), (sizes,) = system.values(x[None], constants)
        (jacobian,) = system.jacobian(x[None], constants)
        if not (np.isfinite(residuals + sizes).all() and np.isfinite(jacobian).all()):
            # Infinite slopes mark the empty economy, k = 0, which is not the one wanted.
            return Attempt(x, relative(residuals, sizes), settled=False)
        errors = relative(residuals, sizes + np.abs(jacobian) @ (np.abs(x) + small))
        absolute = (x == 0) | (~system.positive & (np.abs(x) < 1) & bool(small))
        units = np.where(absolute, 1.0, np.abs(x))
        weights = 1 / np.maximum(sizes + np.abs(jacobian) @ units, 1e-300)
        step, flat = _least_norm(weights[:, None] * jacobian * units, -weights * residuals)
        length, error = np.abs(step).max(initial=0), errors.max(initial=0)
        if error <= TOLERANCE and length <= 1e-8:
            return Attempt(x + units * step, errors, flat=flat)
        moved = _line_search(system, x, units * step, weights, residuals, constants)
        if moved is None or not remaining:
            break
        x = moved
    # Rounding stops an ill-conditioned system with steps that are short, but not negligible.
    return Attempt(x, errors, settled=bool(length <= 1e-4), flat=flat)


def _verified(system: System, attempt: Attempt, constants: Mapping[str, float]) -> Attempt:
    """Judge a point by its equations' own terms alone, with blurred zeros made exact."""
    blurred = ~system.positive & (np.abs(attempt.x) < np.array(_NOISE)[:, None])
    for x in np.where(blurred, 0.0, attempt.x):
        try:
            with np.errstate(under="raise"):
                (residuals,), (sizes,) = system.values(x[None], constants)
            underflow = False
        except FloatingPointError:
            (residuals,), (sizes,) = system.values(x[None], constants)
            underflow = attempt.flat and sizes.min() < 1e-290
        errors = relative(residuals, sizes)
        if errors.max(initial=0) > TOLERANCE:
            slopes = np.abs(system.jacobian(x[None], constants)[0])
            errors = relative(residuals, sizes + np.nan_to_num(slopes, posinf=0) @ np.abs(x))
        attempt = replace(attempt, x=x, errors=errors, settled=not underflow)
        if attempt.solved:
            break
    return attempt


def _least_norm(matrix: Array, rhs: Array) -> tuple[Array, bool]:
    """The shortest best solution, and whether there are others."""
    if not (np.isfinite(matrix).all() and np.isfinite(rhs).all()):
        return np.zeros(matrix.shape[1]), True
    # Inverting is ten times cheaper than singular values, and bounds the smallest of them.
    with suppress(np.linalg.LinAlgError):
        inverse = np.linalg.inv(matrix)
        if np.linalg.norm(inverse) < 0.1 / _FLAT:
            return inverse @ rhs, False
    u, singular, vt = np.linalg.svd(matrix, full_matrices=False)
    kept = singular > _FLAT
    return vt[kept].T @ (u[:, kept].T @ rhs / singular[kept]), bool(kept.sum() < matrix.shape[1])


def _line_search(
    system: System,
    x: Array,
    step: Array,
    weights: Array,
    residuals: Array,
    constants: Mapping[str, float],
) -> Array | None:
    merit = np.sum((weights * residuals) ** 2)
    for lengths in np.ones(1), _STEP_LENGTHS:
        trials = x + lengths[:, None] * step
        merits = np.sum((weights * system.values(trials, constants)[0]) ** 2, axis=1)
        better = np.flatnonzero(merits < (1 - 1e-4 * lengths) * merit)
        if better.size:
            return trials[better[0]]
    return None
