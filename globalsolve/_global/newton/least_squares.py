"""Levenberg and Marquardt's method on the Euler errors of a corrected rule.

Where no polynomial solves the equations well, as in the tails under large risk, Newton's method on
their projection wanders. A loss can only fall.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from globalsolve._global.newton.correction_system import (
    HOPELESS,
    MOST_LEFT_OUT,
    Corrected,
    CorrectionSystem,
)
from globalsolve._global.newton.method import Progress, Stopping
from globalsolve._global.newton.system import NotConverged
from globalsolve._support.arrays import Array

#: Errors count by their square up to this quantile.
_USUAL = 0.9
#: A step that removes less than this share of the loss is the last, unless damping held it back.
_LEAST_GAIN = 0.04
#: The error that is worth a change of the policy by its own deviation, at first.
_DAMPING = 3e-5
#: Explosive rules solve the equations too, so a step may raise an unstable root by no more.
_LESS_STABLE = 1e-3
_MOST_STEPS, _MOST_TRIALS = 25, 6
#: A mean error, on the nodes themselves.
_NO_SOLUTION = 0.05


def descend(
    system: CorrectionSystem, point: Corrected, state: Progress, stop: Stopping
) -> Iterator[Corrected]:
    """The point after each step, until steps gain little. `state` is kept up to date."""
    while not state.finished and state.steps < min(_MOST_STEPS, stop.max_iter):
        if system.loss(point) < stop.tol:
            break
        point = _step(system, point, state)
        state.newton_steps += 1
        yield point
    if system.masses @ point.undefined > MOST_LEFT_OUT:
        raise NotConverged("the equations have no solution", system.trouble(point))
    if system.loss(point) > _NO_SOLUTION:
        raise NotConverged("the errors stopped falling while still large", system.trouble(point))


def _step(system: CorrectionSystem, point: Corrected, state: Progress) -> Corrected:
    """`state.gain` multiplies the damping."""
    order, out = np.argsort(point.distances), point.undefined | (point.distances >= HOPELESS)
    shares = np.cumsum((system.masses * ~out)[order])
    usual = point.distances[order[np.searchsorted(shares, _USUAL * shares[-1])]] + 1e-16
    loss = system.loss(point, usual)
    enough = _LEAST_GAIN * (loss - np.log1p(HOPELESS) * system.masses @ out)
    system.meter(0.0, 0.6)
    hessian, gradient = system.normal_equations(point, usual)
    units = np.repeat((_DAMPING / system.units(point)) ** 2 / usual, len(point.unknowns))
    state.gain = max(state.gain, least := system.caution * usual / _DAMPING)
    allowed = system.instability(point.unknowns) + _LESS_STABLE
    for trials in range(_MOST_TRIALS):
        system.meter(0.0, 0.4)
        if (step := _solve(hessian, state.gain**2 * units, -gradient)) is None:
            state.gain *= 10
            continue
        promised = -step @ (gradient + hessian @ step / 2)
        if promised < enough / 2 and (trials or state.gain < 2 * least):
            break
        change = step.reshape(-1, len(point.unknowns)).T
        if system.instability(point.unknowns + change) > allowed:
            state.gain *= 6
            continue
        trial = system.at(point.unknowns + change, point.responses)
        if (gained := loss - system.loss(trial, usual)) > 0:
            sound = gained > 0.7 * promised
            state.finished = bool(gained < enough and not (sound and state.gain > 2 * least))
            state.gain *= 0.2 if sound else 1.0 if gained > 0.3 * promised else 2.0
            return trial
        state.gain *= 6
    state.finished = True
    return point


def _solve(hessian: Array, damping: Array, b: Array) -> Array | None:
    from scipy.linalg import cho_factor, cho_solve

    damped = hessian.copy()
    damped.flat[:: len(b) + 1] += damping + 1e-13 * np.diagonal(hessian)
    try:
        factor = cho_factor(damped.T, overwrite_a=True, check_finite=False)
    except np.linalg.LinAlgError:
        return None
    return cho_solve(factor, b, check_finite=False)
