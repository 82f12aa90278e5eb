"""Find a block's solution from a poor guess, or from none."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from globalsolve._model.steady.newton import Attempt, newton
from globalsolve._model.steady.system import System
from globalsolve._support.arrays import Array

_SEARCH_STEPS = 120
_FINISHED = 5
_LONGEST_MOVE = 2.0
# So far out along a unit root, a drift is lost in rounding and passes for a steady state.
_FAR = 1e6


def search(system: System, guess: Array, constants: Mapping[str, float], attempt: int) -> Attempt:
    """Descend from many starts at once, and finish the best by Newton's method.

    Each equation is taken as log(its positive terms / its negative terms), and positive variables
    in logarithms. Most of a model is then nearly linear, and units cease to matter.
    """
    starts = _starts(system, guess, constants, attempt)
    # Variables that must be positive; then all, for wild scales; then none, for a sign misjudged.
    in_logs = [system.positive, system.positive | True, system.positive & False][attempt % 3]
    ends, merits = _descend(system, starts, constants, in_logs)
    distinct: list[Array] = []
    for i in np.argsort(np.maximum(merits, 1e-8), kind="stable"):
        if np.isfinite(merits[i]) and not any(_same(ends[i], x) for x in distinct):
            distinct.append(ends[i])
    tried = [newton(system, x, constants) for x in distinct[:_FINISHED] or [guess]]
    tried = [replace(a, settled=False) if _ran_away(a, guess) else a for a in tried]
    solved = sorted((each for each in tried if each.solved), key=lambda a: _oddity(a, guess))
    if not solved:
        return min(tried, key=lambda each: each.rank)
    best = solved[0]
    rivals = (each.x for each in solved if _oddity(each, guess)[:2] == _oddity(best, guess)[:2])
    return replace(best, rival=next((x for x in rivals if not _same(x, best.x)), None))


def _same(a: Array, b: Array) -> bool:
    return bool(np.allclose(a, b, rtol=1e-3, atol=1e-6))


def _ran_away(attempt: Attempt, guess: Array) -> bool:
    return attempt.flat and bool((np.abs(attempt.x) > _FAR * (1 + np.abs(guess))).any())


def _oddity(attempt: Attempt, guess: Array) -> tuple[bool, int, int]:
    """An economy that has shrunk to nothing, or has negative prices, often solves the equations."""
    vanished, flipped = np.abs(attempt.x) < 1e-9, (attempt.x < 0) != (guess < 0)
    return attempt.flat, int(vanished.sum()), int(np.sum(flipped & ~vanished))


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
    system: System, x: Array, constants: Mapping[str, float], in_logs: NDArray[np.bool_]
) -> tuple[Array, Array]:
    """Levenberg-Marquardt steps on every start; the points reached and their squared errors."""
    damping = np.full(len(x), 1e-2)
    residuals, sizes = system.values(x, constants)
    for _ in range(_SEARCH_STEPS):
        jacobian = system.jacobian(x, constants)
        logs = in_logs & (x > 0)
        # A variable that may cross zero must not take its equation's terms to zero with it.
        floor = 1e-3 * (np.abs(jacobian) @ ~logs[..., None])[..., 0] + 1e-300
        errors, slopes = (
            _log_ratios(residuals, sizes + floor),
            _log_ratio_slopes(
                residuals, sizes + floor, jacobian, system.magnitude_jacobian(x, constants)
            ),
        )
        merits = np.nan_to_num(np.sum(errors**2, axis=1), nan=np.inf, posinf=np.inf)
        if np.sum(merits < 1e-14) >= len(x) / 3 or ((damping > 1e6) | (merits < 1e-14)).all():
            break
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
