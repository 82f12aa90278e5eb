"""A journal of a solve, from which it can be resumed.

A solve is a deterministic series of runs of Newton's method. The journal has an entry for each:
where it ended, or failed, or has got to. A resumed solve makes the same calls, and is answered
from it. A solve without a checkpoint has a journal that keeps nothing.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from globalsolve._global.newton.correction_system import CorrectionSystem
from globalsolve._global.newton.least_squares import descend
from globalsolve._global.newton.method import Progress, Stopping, iterate
from globalsolve._global.newton.system import NotConverged, Point, System, Trouble
from globalsolve._global.strategy.budget import Budget
from globalsolve._support.arrays import Array

#: Plain data: the `call`, the `work` done by its end, and either its `failure` and `trouble` or its
#: `state` and `responses`. The unknowns are in `start`, which later versions can read too.
Entry = Mapping[str, Any]


class Journal:
    def __init__(
        self,
        entries: Sequence[Entry] = (),
        write: Callable[[list[Entry]], None] | None = None,
        interval: float = math.inf,
    ) -> None:
        self._entries = [entry for entry in entries if "call" in entry]
        #: What another version left, which took other steps.
        self._starts = [entry for entry in entries if "call" not in entry]
        self._write, self._interval = write, interval
        self._calls, self._saved_at = 0, time.monotonic()

    def save(self) -> None:
        if self._write:
            self._write(self._entries + self._starts)
        self._saved_at = time.monotonic()

    def solve(
        self,
        system: Any,
        guess: Array,
        fallbacks: Sequence[Array],
        stop: Stopping,
        budget: Budget,
        report: Callable[[str], None],
    ) -> tuple[Any, Progress]:
        """Solve a `System` or a `CorrectionSystem`, doing only what the journal lacks."""
        method: Any = descend if isinstance(system, CorrectionSystem) else iterate
        position, grid = self._calls, float(np.linalg.norm(system.states))
        call = np.array([*guess.shape, stop.tol, grid, np.linalg.norm(guess[np.isfinite(guess)])])
        self._calls += 1

        def note(**outcome: Any) -> None:
            if self._write:
                self._entries[position:] = [{"call": call, "work": budget.used, **outcome}]
                if time.monotonic() - self._saved_at >= self._interval:
                    self.save()

        entry = self._recall(position, call)
        if "failure" in entry:
            budget.used = entry["work"]
            raise NotConverged(entry["failure"], Trouble(**entry["trouble"]))
        try:
            if entry:
                state = Progress(**entry["state"])
                point = system.at(entry["start"]["unknowns"], entry["responses"])
                budget.used = entry["work"]  # the budget is for the whole solve
                report(f"resuming after step {state.steps}")
            else:
                state, earlier = Progress(), self._start(grid, guess, report)
                point = system.start(
                    *((guess, fallbacks) if earlier is None else (earlier, [guess]))
                )
                note(**_reached(system, point, state))
            for point in method(system, point, state, stop):  # noqa: B020
                note(**_reached(system, point, state))
                report(f"step {state.steps}, distance {point.distance:.1e}")
        except NotConverged as failure:
            note(failure=str(failure), trouble=vars(failure.trouble))
            raise
        return point, state

    def _recall(self, position: int, call: Array) -> Entry:
        """Empty if the solve has taken another turn, as it may with another time budget."""
        for entry in self._entries[position : position + 1]:
            # Another processor rounds differently, and its calls should still be recognised.
            if np.allclose(entry["call"], call, rtol=1e-7, atol=0):
                return entry
        return {}

    def _start(self, grid: float, guess: Array, report: Callable[[str], None]) -> Array | None:
        """The furthest that another version got on this grid. It serves once."""
        if self._starts and self._calls == 1:
            report("resuming another version's solve, on those grids that are still the same")
        here = [e["start"] for e in self._starts if np.isclose(e["start"]["grid"], grid)]
        self._starts = [e for e in self._starts if not np.isclose(e["start"]["grid"], grid)]
        fitting = [start["unknowns"] for start in here if start["unknowns"].shape == guess.shape]
        return fitting[-1] if fitting else None


def _reached(system: System, point: Point, state: Progress) -> dict[str, Any]:
    start = {"grid": np.linalg.norm(system.states), "unknowns": point.unknowns}
    return {"start": start, "responses": point.responses, "state": dict(vars(state))}
