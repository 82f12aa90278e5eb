"""A journal of a solve, from which it can be resumed.

A solve is a deterministic series of calls of `iterate`. The journal has an entry for each: where
it ended, or failed, or has got to. A resumed solve makes the same calls, and is answered from it.
"""

from __future__ import annotations

import copy
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from globalsolve._global.newton.iteration import Iterate, NotConverged, Stopping, iterate
from globalsolve._global.newton.nodal import NodalSystem, Point
from globalsolve._global.strategy.run import Run
from globalsolve._support.arrays import Array

#: Plain data: the `call`, the `seconds` spent on it, and its `state`, or its `failure` and `point`.
Entry = Mapping[str, Any]

#: Another processor rounds differently, and its calls should still be recognised.
_SAME_CALL = 1e-9


class Journal:
    def __init__(
        self, entries: Sequence[Entry], write: Callable[[list[Entry]], None], interval: float
    ) -> None:
        self._entries = [entry for entry in entries if "call" in entry]
        #: What another version left, which took other steps.
        self._starts = [entry for entry in entries if "call" not in entry]
        self._write, self._interval = write, interval
        self._calls, self._saved_at = 0, time.monotonic()

    def save(self) -> None:
        self._write(self._entries + self._starts)
        self._saved_at = time.monotonic()

    def iterate(
        self, system: NodalSystem, guess: Array, refuges: Sequence[Array], stop: Stopping, run: Run
    ) -> Iterate:
        """As `iterate`, doing only what the journal lacks."""
        position, call = self._calls, _describe(system, guess, stop)
        self._calls += 1
        entry = self._recall(position, call)
        # The time budget is for the whole solve, however often it is interrupted.
        run.began -= entry.get("seconds", 0.0)
        began = time.perf_counter() - entry.get("seconds", 0.0)
        if "failure" in entry:
            raise NotConverged(entry["failure"], system, Point(**entry["point"]))
        state = _restored(entry["state"]) if entry else None
        if state and state.converged:
            return state
        if state:
            run.report(f"resuming after step {state.newton_steps + state.sweeps}")
        elif (start := self._start(system, guess)) is not None:
            run.report("resuming from the values that an earlier version reached")
            guess, refuges = start, [guess, *refuges]

        def note(**outcome: Any) -> None:
            seconds = time.perf_counter() - began
            self._entries[position:] = [{"call": call, "seconds": seconds, **outcome}]
            if time.monotonic() - self._saved_at >= self._interval:
                self.save()

        def stepped(state: Iterate) -> None:
            note(state={name: copy.copy(value) for name, value in vars(state).items()})

        try:
            state = iterate(system, guess, refuges, stop, run, state, stepped)
        except NotConverged as failure:
            note(failure=str(failure), point=_fields(failure.point))
            raise
        stepped(state)
        return state

    def _start(self, system: NodalSystem, guess: Array) -> Array | None:
        """The furthest that they got on this grid. It serves once."""
        grid = np.linalg.norm(system.grid.states)
        here = [e["start"] for e in self._starts if np.isclose(e["start"]["grid"], grid)]
        self._starts = [e for e in self._starts if not np.isclose(e["start"]["grid"], grid)]
        fitting = [start["unknowns"] for start in here if start["unknowns"].shape == guess.shape]
        return fitting[-1] if fitting else None

    def _recall(self, position: int, call: Array) -> Entry:
        """Empty if the solve has taken another turn, as it may with another time budget."""
        for entry in self._entries[position : position + 1]:
            if np.allclose(entry["call"], call, rtol=_SAME_CALL, atol=0):
                return entry
        return {}


def _describe(system: NodalSystem, guess: Array, stop: Stopping) -> Array:
    """A few numbers that tell one call from another."""
    grid = system.grid
    arrays = (grid.states, grid.following, grid.weights, guess[np.isfinite(guess)])
    sizes = [np.linalg.norm(array) for array in arrays]
    settings = stop.tol, stop.damped, stop.patient, stop.kinks
    return np.array([*guess.shape, grid.weights.shape[1], *settings, *sizes])


def _fields(point: Point) -> dict[str, Any]:
    return {name: getattr(point, name) for name in point.__dataclass_fields__}


def _restored(fields: Mapping[str, Any]) -> Iterate:
    return Iterate(**{**fields, "merits": list(fields["merits"])})
