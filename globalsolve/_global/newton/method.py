"""Newton's method on all nodes at once, with sweeps of time iteration wherever a step fails."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from globalsolve._global.newton.system import NotConverged, Point, System
from globalsolve._support.arrays import Array

#: A Newton step may be worse than the last, if it is better than one of this many before.
_MERITS_REMEMBERED = 3
#: Newton's method has diverged once it is this many times further off than it has been.
_DIVERGED = 300.0
#: Responses jump when a node changes regime, so they are held fixed from this merit on.
_RESPONSES_FIXED = 1e-4
#: A smaller `tol` is pursued only while the steps still shrink.
_ROUNDING = 1e-11
#: The shortest share of a sweep that is worth taking.
_LEAST_GAIN = 0.02


@dataclass(frozen=True)
class Stopping:
    tol: float
    max_iter: int
    newton: bool
    #: Steps without a new best, after which the iteration is given up.
    patience: int
    #: Whether sweeps take only a share of their step, which grows while they make progress.
    damped: bool = False
    #: Below this merit, an iteration that has stopped improving counts as converged.
    tolerable: float = 0.0


@dataclass
class Progress:
    """With the last point, all that the loop needs to go on: plain data, for a checkpoint."""

    gain: float = 1.0
    newton_steps: int = 0
    sweeps: int = 0
    #: After a failed Newton step: the sweeps still to come, and how many follow the next failure.
    sweeps_due: int = 0
    next_sweeps: int = 2
    merits: tuple[float, ...] = ()
    best: float = np.inf
    best_at: int = 0
    responses_fixed: bool = False
    #: For least squares, which has no root to reach.
    finished: bool = False

    @property
    def steps(self) -> int:
        return self.newton_steps + self.sweeps


def iterate(system: System, point: Point, state: Progress, stop: Stopping) -> Iterator[Point]:
    """The point after each step, until one solves the system. `state` is kept up to date."""
    while not _converged(system, point, state, stop):
        _give_up_if_hopeless(system, point, state, stop)
        state.responses_fixed |= system.merit(point) < _RESPONSES_FIXED and state.steps > 1
        responses = point.responses if state.responses_fixed else system.next_responses(point)
        trial = None
        if stop.newton and not state.sweeps_due:
            trial = _newton(system, point, responses, state, stop)
        point = trial or _sweep(system, point, responses, state, stop)
        yield point


def _converged(system: System, point: Point, state: Progress, stop: Stopping) -> bool:
    if point.distance < stop.tol:
        return True
    if state.steps - state.best_at >= 2 and system.merit(point) < min(
        stop.tolerable, 2 * state.best
    ):
        return True
    # Holdings magnify rounding; they may stop well short of `tol` if the rest reach it.
    stalled = bool(state.merits) and system.merit(point) > 0.5 * state.merits[-1]
    forward = np.abs(point.step / point.scales)[:, : system.forward].max(initial=0)
    tol = max(stop.tol, _ROUNDING)
    return stalled and forward < tol and point.distance < 1e3 * tol


def _give_up_if_hopeless(system: System, point: Point, state: Progress, stop: Stopping) -> None:
    merit, reason = system.merit(point), ""
    if merit < 0.95 * state.best:
        state.best, state.best_at = merit, state.steps
    if state.steps >= stop.max_iter:
        reason = f"it had not converged after `max_iter` = {state.steps} steps"
    elif merit > _DIVERGED * (max(state.best, _ROUNDING) if stop.newton else 1e6):
        reason = "the iteration diverged"
    elif state.steps - state.best_at > stop.patience:
        reason = "the iteration stopped making progress"
    if reason:
        raise NotConverged(reason, system.trouble(point))


def _newton(
    system: System, point: Point, responses: Array, state: Progress, stop: Stopping
) -> Point | None:
    state.merits = (*state.merits, system.merit(point))[-_MERITS_REMEMBERED:]
    step = system.newton_step(point, stop.tol)
    for length, trial in system.trials(point, step, responses) if np.isfinite(step).all() else ():
        enough = (1 - 0.1 * length) * max(state.merits)
        if system.merit(trial) < enough or trial.distance < stop.tol:
            state.newton_steps += 1
            return trial
    state.sweeps_due, state.next_sweeps = state.next_sweeps, min(2 * state.next_sweeps, 64)
    state.merits = state.merits[-1:]
    return None


def _sweep(
    system: System, point: Point, responses: Array, state: Progress, stop: Stopping
) -> Point:
    step = system.sweep(point) - point.unknowns
    gain = state.gain / 2 if stop.damped and not state.sweeps else state.gain
    while (trial := system.at(point.unknowns + gain * step, responses)).failed.any():
        gain, responses = gain / 3, point.responses
        if gain < _LEAST_GAIN:
            raise NotConverged("the equations have no solution", system.trouble(trial))
    if stop.damped:  # Adams and Barrett's adaptive gain
        progress = system.merit(trial) < system.merit(point)
        state.gain = float(np.clip(gain * (1.1 if progress else 0.7), _LEAST_GAIN, 1.0))
    state.sweeps, state.sweeps_due = state.sweeps + 1, max(state.sweeps_due - 1, 0)
    return trial
