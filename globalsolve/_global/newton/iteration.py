"""The one loop that drives both global methods: Newton steps, and sweeps where those fail."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from globalsolve._global.newton.nodal import NodalSystem, Point, usable_responses
from globalsolve._global.strategy.run import Run
from globalsolve._support.arrays import Array

_STEP_LENGTHS = (1.0, 0.5, 0.2)
#: A Newton step may be worse than the last, if it is better than one of this many before.
_MERITS_REMEMBERED = 3
_FIRST_SWEEPS, _MOST_SWEEPS = 2, 64
#: Steps without a new best after which the iteration is given up; fewer if impatient.
_PATIENCE, _SHORT_PATIENCE, _PLAIN_PATIENCE = 35, 10, 1_000
#: In absolute terms, and for an impatient iteration as a multiple of its best.
_DIVERGED, _STRAYED = 1e8, 300.0
#: An iteration that has never come nearer than this gets no patience.
_FAR = 1.0
#: Responses jump when a node changes regime, so they are held fixed for the last steps.
_RESPONSES_SETTLED = 1e-4
#: Holdings magnify rounding; they may stop this many times short of `tol` if the rest reach it.
_ROUNDING_ALLOWANCE = 1e3
#: A smaller `tol` is pursued only while the steps still shrink.
_ROUNDING = 1e-11
_REPAIRS = 6
_FIRST_GAIN, _LEAST_GAIN, _GAIN_GROWTH = 0.5, 0.02, 1.1


@dataclass(frozen=True)
class Stopping:
    tol: float
    max_iter: int
    newton: bool
    #: Whether sweeps take only a share of their step, which grows while they make progress.
    damped: bool = False
    #: False where something else can be tried, which may well be quicker.
    patient: bool = True
    #: Whether tomorrow's policy keeps its kinks. Without them it is less exact, but always defined.
    kinks: bool = True


@dataclass
class Iterate:
    """All that the loop needs to go on, so that it can be saved and resumed."""

    unknowns: Array
    responses: Array
    gain: float = 1.0
    newton_steps: int = 0
    sweeps: int = 0
    sweeps_due: int = 0
    next_sweeps: int = _FIRST_SWEEPS
    merits: list[float] = field(default_factory=list)
    best: float = np.inf
    best_at: int = 0
    settled: bool = False
    converged: bool = False
    perverse: tuple[int, ...] = ()


class NotConverged(Exception):
    """Why the loop stopped, and where. Methods try something else, or explain it to the user."""

    def __init__(self, reason: str, system: NodalSystem, point: Point) -> None:
        super().__init__(reason)
        self.grid, self.point = system.grid, point
        #: The share of the shocks' size up to which continuation succeeded.
        self.reached = 0.0

    @property
    def troubled(self) -> NDArray[np.bool_]:
        """The nodes where the equations are undefined, or else furthest from solved."""
        point = self.point
        return point.failed if point.failed.any() else point.distances >= 0.5 * point.distance

    @property
    def troubled_states(self) -> Array:
        return self.grid.states[:, self.troubled]


def iterate(
    system: NodalSystem,
    guess: Array,
    refuges: Sequence[Array],
    stop: Stopping,
    run: Run,
    state: Iterate | None = None,
    stepped: Callable[[Iterate], None] = lambda _: None,
) -> Iterate:
    """Solve from `guess` (nodes, unknowns); where it is infeasible, it moves to `refuges`.

    A checkpoint gives the `state` to resume from, and hears of each step through `stepped`.
    """
    if state is None:
        point = _feasible_start(system, guess, refuges)
        # Responses mean little until every node is within its constraints.
        if system.form.pairs and stop.kinks:
            point = _with_kinks(system, point)
        state = Iterate(point.unknowns, point.responses, _FIRST_GAIN if stop.damped else 1.0)
        state.settled = not stop.kinks
    else:
        point = system.at(state.unknowns, state.responses)
    while not _converged(system, point, state, stop):
        _give_up_if_hopeless(system, point, state, stop, late=run.seconds_left < 0)
        trial = (
            _newton(system, point, state, stop) if stop.newton and not state.sweeps_due else None
        )
        point = trial or _sweep(system, point, state, stop)
        state.unknowns, state.responses = point.unknowns, point.responses
        stepped(state)
        run.report(
            f"{system.grid.size} nodes, step {state.newton_steps + state.sweeps}, "
            f"distance {point.distance:.1e}"
        )
    if not stop.kinks:  # the policy itself must still keep to its bounds
        state.responses = usable_responses(point)
    state.converged, state.perverse = True, point.perverse
    return state


def _feasible_start(system: NodalSystem, guess: Array, refuges: Sequence[Array]) -> Point:
    for refuge in refuges:
        try:
            return _repaired(system, guess, refuge)
        except NotConverged as error:
            failure = error
    raise failure


def _repaired(system: NodalSystem, guess: Array, centre: Array) -> Point:
    guess = np.where(np.isfinite(guess), guess, centre)
    responses = np.zeros((*guess.shape, 0))
    point = system.at(guess, responses)
    for repair in range(_REPAIRS + 1):
        if not point.failed.any():
            return point
        # A node may fail through its neighbours' policies, so in the end all move.
        moved = point.failed | (repair >= _REPAIRS // 2)
        guess = np.where(moved[:, None], (point.unknowns + centre) / 2, point.unknowns)
        last, point = point, system.at(guess, point.responses)
    raise NotConverged("the equations cannot be solved or evaluated", system, last)


def _with_kinks(system: NodalSystem, point: Point) -> Point:
    """Sweep against a smooth tomorrow until the responses that restore its kinks can be used."""
    for _ in range(_REPAIRS):
        point = system.at(system.sweep(point), point.responses)
        if point.failed.any():
            break
        kinked = system.at(point.unknowns, usable_responses(point))
        if not kinked.failed.any():
            return kinked
    raise NotConverged("the constrained equations have no solution", system, point)


def _converged(system: NodalSystem, point: Point, state: Iterate, stop: Stopping) -> bool:
    if point.distance < stop.tol:
        return True
    stalled = bool(state.merits) and system.merit(point) > 0.5 * state.merits[-1]
    forward = np.abs(point.step / point.scales)[:, : system.form.forward].max(initial=0)
    tol = max(stop.tol, _ROUNDING)
    return stalled and forward < tol and point.distance < _ROUNDING_ALLOWANCE * tol


def _give_up_if_hopeless(
    system: NodalSystem, point: Point, state: Iterate, stop: Stopping, late: bool
) -> None:
    steps, merit = state.newton_steps + state.sweeps, system.merit(point)
    if merit < 0.95 * state.best:
        state.best, state.best_at = merit, steps
    if steps >= stop.max_iter:
        raise NotConverged(f"it had not converged after `max_iter` = {steps} steps", system, point)
    impatient = stop.newton and (late or not stop.patient or state.best > _FAR)
    if merit > _DIVERGED or (impatient and merit > _STRAYED * state.best):
        raise NotConverged("the iteration diverged", system, point)
    patience = _SHORT_PATIENCE if impatient else _PATIENCE if stop.newton else _PLAIN_PATIENCE
    if steps - state.best_at > patience:
        raise NotConverged("the iteration stopped making progress", system, point)


def _next_responses(system: NodalSystem, point: Point, state: Iterate) -> Array:
    state.settled |= (
        system.merit(point) < _RESPONSES_SETTLED and state.newton_steps + state.sweeps > 1
    )
    return point.responses if state.settled else usable_responses(point)


def _newton(system: NodalSystem, point: Point, state: Iterate, stop: Stopping) -> Point | None:
    state.merits = [*state.merits, system.merit(point)][-_MERITS_REMEMBERED:]
    step, responses = system.newton_step(point, stop.tol), _next_responses(system, point, state)
    for length, trial in _trials(system, point, step, responses):
        enough = (1 - 0.1 * length) * max(state.merits)
        if system.merit(trial) < enough or trial.distance < stop.tol:
            state.newton_steps += 1
            return trial
    state.sweeps_due, state.next_sweeps = (
        state.next_sweeps,
        min(2 * state.next_sweeps, _MOST_SWEEPS),
    )
    state.merits = state.merits[-1:]
    return None


def _trials(
    system: NodalSystem, point: Point, step: Array, responses: Array
) -> Iterator[tuple[float, Point]]:
    """Ever shorter steps. The first that can be evaluated is also tried with a sweep after it,
    which mends the few nodes that changed regime or whose holdings overshot."""
    swept = False
    for length in _STEP_LENGTHS if np.isfinite(step).all() else ():
        trial = system.at(point.unknowns + length * step, responses)
        yield length, trial
        if system.form.pairs and not swept:  # a push or a gap may have been sent far astray
            smooth = point.unknowns.copy()
            smooth[:, system.judged] += length * step[:, system.judged]
            trial = system.at(smooth, responses)
        if not swept and not trial.failed.any():
            swept = True
            yield length, system.at(system.sweep(trial), responses)


def _sweep(system: NodalSystem, point: Point, state: Iterate, stop: Stopping) -> Point:
    step, responses = system.sweep(point) - point.unknowns, _next_responses(system, point, state)
    gain = state.gain
    while (trial := system.at(point.unknowns + gain * step, responses)).failed.any():
        gain, responses = gain / 3, point.responses
        if gain < _LEAST_GAIN:
            raise NotConverged("the equations have no solution", system, trial)
    if stop.damped:
        progress = system.merit(trial) < system.merit(point)
        state.gain = float(np.clip(gain * (_GAIN_GROWTH if progress else 0.7), _LEAST_GAIN, 1.0))
    state.sweeps, state.sweeps_due = state.sweeps + 1, max(state.sweeps_due - 1, 0)
    return trial
