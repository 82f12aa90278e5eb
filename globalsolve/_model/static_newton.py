"""Root finding for one block of static equations, from one start and then from many."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from globalsolve._model.static_system import Array, System

#: A residual counts as zero below this fraction of its equation's terms.
TOLERANCE = 1e-10
# The size below which a variable is measured absolutely.
_SMALL = 1e-5
# Directions flatter than this, relative to the steepest, are unit roots and are left alone.
_FLAT = 1e-13
_STEP_LENGTHS = 0.5 ** np.arange(1, 25)
_NEWTON_STEPS = 40
_SEARCH_STEPS = 120
_LONGEST_MOVE = 2.0


@dataclass(frozen=True)
class Attempt:
    """A point, and each equation's residual there relative to its terms (infinite if undefined)."""

    x: Array
    errors: Array
    settled: bool = True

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
    """Damped Newton steps of least norm, so that a unit root stays near its guess."""
    x, errors = start, np.full(len(system.residuals), np.inf)
    for count in range(_NEWTON_STEPS):
        (residuals,), (sizes,) = system.values(x[None], constants)
        (jacobian,) = system.jacobian(x[None], constants)
        if not (np.isfinite(residuals + sizes).all() and np.isfinite(jacobian).all()):
            # Infinite slopes mark the empty economy, k = 0, which is not the one wanted.
            return Attempt(x, relative(residuals, sizes), settled=False)
        errors = relative(residuals, sizes + np.abs(jacobian) @ (np.abs(x) + _SMALL))
        units = np.where(x == 0, 1.0, np.abs(x) + _SMALL)
        units = np.where(system.positive, units, np.maximum(units, 1.0))
        weights = 1 / np.maximum(sizes + np.abs(jacobian) @ units, 1e-300)
        step = -units * _least_norm(weights[:, None] * jacobian * units, weights * residuals)
        if errors.max(initial=0) <= TOLERANCE and (np.abs(step) <= 1e-8 * units).all():
            return Attempt(x + step if errors.max(initial=0) > 4e-16 else x, errors)
        moved = _line_search(system, x, step, weights, residuals, constants)
        if moved is None:
            # Rounding stops an ill-conditioned system here; a slide to infinity has long steps.
            return Attempt(x, errors, settled=bool((np.abs(step) <= 1e-4 * units).all()))
        if count < _NEWTON_STEPS - 1:
            x = moved
    return Attempt(
        x, errors, settled=errors.max(initial=0) <= TOLERANCE and np.abs(step).max() < 1e-7
    )


def _least_norm(matrix: Array, rhs: Array) -> Array:
    if not (np.isfinite(matrix).all() and np.isfinite(rhs).all()):
        return np.zeros(matrix.shape[1])
    u, singular, vt = np.linalg.svd(matrix, full_matrices=False)
    # Rows are scaled to one at most, so the threshold is absolute.
    kept = singular > _FLAT
    return vt[kept].T @ (u[:, kept].T @ rhs / singular[kept])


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


def search(system: System, guess: Array, constants: Mapping[str, float], attempt: int) -> Attempt:
    """Descend from many starts at once, and finish the best by Newton's method.

    Each equation is taken as log(its positive terms / its negative terms), and positive variables
    in logarithms. Most of a model is then nearly linear, and units cease to matter.
    """
    starts = _starts(system, guess, constants, attempt)
    ends, merits = _descend(system, starts, constants, in_logs=system.positive & (attempt % 3 < 2))
    order = np.argsort(np.maximum(merits, 1e-8), kind="stable")
    tried = [newton(system, ends[i], constants) for i in order[:6] if np.isfinite(merits[i])]
    solved = [each for each in tried if each.solved]
    if solved:
        # An economy that has shrunk to nothing often solves the equations too.
        return min(solved, key=lambda each: int(np.sum(np.abs(each.x) < 1e-9)))
    return min(tried or [newton(system, guess, constants)], key=lambda each: each.rank)


def _starts(system: System, guess: Array, constants: Mapping[str, float], attempt: int) -> Array:
    """Points where every equation is defined: near the guess first, then anywhere."""
    rng = np.random.default_rng(attempt)
    n, draws = len(guess), 1024
    wanted = int(np.clip(200_000 // (n * n + 1), 4, 32))
    spread = rng.uniform(0, 1 + attempt, (draws, 1)) * rng.normal(size=(draws, n))
    level = rng.choice([0.3, 0.6, 0.9, 1.0, 1.1], (draws, 1))
    fresh = level * np.exp(spread * rng.choice([0.05, 0.5], (draws, 1)))
    signed = ~system.positive & (rng.random((draws, n)) < rng.choice([0, 0, 0.3, 1], (draws, 1)))
    fresh = np.where(signed, fresh * rng.choice([-1, -0.01, 0.01], (draws, n)), fresh)
    near = np.where(guess == 0, fresh, guess * np.exp(0.3 * spread))
    points = np.where((np.arange(draws) % (2 + attempt) == 0)[:, None], near, fresh)
    points[0] = guess
    residuals, sizes = system.values(points, constants)
    return points[np.argsort(~np.isfinite(residuals + sizes).all(axis=1), kind="stable")[:wanted]]


def _descend(
    system: System, x: Array, constants: Mapping[str, float], in_logs: Array
) -> tuple[Array, Array]:
    """Levenberg-Marquardt steps on every start; the points reached and their squared errors."""
    damping = np.full(len(x), 1e-2)
    residuals, sizes = system.values(x, constants)
    for _ in range(_SEARCH_STEPS):
        jacobian = system.jacobian(x, constants)
        floor = 1e-3 * np.abs(jacobian) @ ~in_logs + 1e-300
        errors, slopes = (
            _log_ratios(residuals, sizes + floor),
            _log_ratio_slopes(
                residuals, sizes + floor, jacobian, system.magnitude_jacobian(x, constants)
            ),
        )
        merits = np.nan_to_num(np.sum(errors**2, axis=1), nan=np.inf, posinf=np.inf)
        if np.sum(merits < 1e-14) >= min(3, len(x)) or (damping > 1e6).all():
            break
        logs = in_logs & (x > 0)
        slopes *= np.where(logs, x, np.hypot(1, x))[:, None, :]
        step = _damped_step(
            np.nan_to_num(slopes, posinf=0, neginf=0), np.nan_to_num(errors), damping
        )
        trial = np.where(logs, x * np.exp(step), np.sinh(np.arcsinh(x) + step))
        new_residuals, new_sizes = system.values(trial, constants)
        better = np.sum(_log_ratios(new_residuals, new_sizes + floor) ** 2, axis=1) < merits
        damping = np.clip(np.where(better, damping / 5, damping * 4), 1e-12, 1e7)
        x, residuals, sizes = (
            np.where(better[:, None], new, old)
            for new, old in ((trial, x), (new_residuals, residuals), (new_sizes, sizes))
        )
    return x, merits


def _log_ratios(residuals: Array, sizes: Array) -> Array:
    return np.arctanh(residuals / (sizes * (1 + 1e-12)))


def _log_ratio_slopes(residuals: Array, sizes: Array, jacobian: Array, of_sizes: Array) -> Array:
    ratio = (residuals / (sizes * (1 + 1e-12)))[..., None]
    return (jacobian - ratio * of_sizes) / (sizes[..., None] * (1 - ratio**2))


def _damped_step(slopes: Array, errors: Array, damping: Array) -> Array:
    slopes = np.clip(slopes, -1e6, 1e6)
    transposed = slopes.transpose(0, 2, 1)
    normal = transposed @ slopes
    diagonal = np.arange(normal.shape[1])
    normal[:, diagonal, diagonal] *= 1 + 1e-12
    normal[:, diagonal, diagonal] += damping[:, None]
    step = -np.linalg.solve(normal, transposed @ errors[..., None])[..., 0]
    return step / np.maximum(1, np.abs(step).max(axis=1, keepdims=True) / _LONGEST_MOVE)
