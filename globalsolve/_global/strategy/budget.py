"""The time budget as units of work, which are the same on every machine; and the hard stop."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event

DEFAULT_SECONDS = 60.0
#: The clock ends a solve at this multiple of its budget.
HARD_STOP = 1.25


class BudgetSpent(Exception):
    """The next piece of work does not fit in what this attempt, or the whole solve, may spend."""


class HardStop(Exception):
    """The machine is slower than the budget assumes."""


class Budget:
    """Work is counted in seconds of our reference core (`work.py`), before it is done."""

    def __init__(self, seconds: float) -> None:
        self.seconds, self.used = seconds, 0.0
        # However small the budget, a small model gets its first grid.
        self._limit = max(seconds, 1.0)
        self._began, self._compiling = time.perf_counter(), 0.0
        self._deadline = HARD_STOP * self._limit

    @property
    def elapsed(self) -> float:
        """Seconds on the clock, less those spent compiling or loading kernels."""
        return time.perf_counter() - self._began - self._compiling

    @property
    def left(self) -> float:
        """For work that can be done without."""
        return min(self._limit, self.seconds) - self.used

    def affords(self, work: float) -> bool:
        return self.used + work <= self._limit

    def charge(self, work: float) -> None:
        if not self.affords(work):
            raise BudgetSpent
        if self._limit < math.inf and self.elapsed > self._deadline:
            raise HardStop
        self.used += work

    @contextmanager
    def limited_to(self, work: float) -> Iterator[None]:
        """Within, no more than this is spent."""
        outer, self._limit = self._limit, min(self._limit, self.used + work)
        try:
            yield
        finally:
            self._limit = outer

    @contextmanager
    def waived(self, waive: bool = True) -> Iterator[None]:
        """Within, work is counted, but neither the budget nor the clock stops it."""
        outer, self._limit = self._limit, math.inf if waive else self._limit
        try:
            yield
        finally:
            self._limit = outer

    def extend_clock(self, seconds: float) -> None:
        """For time that was not spent solving."""
        self._deadline += seconds

    @contextmanager
    def not_counting_compilation(self) -> Iterator[None]:
        budget, starts = self, []

        class Listener(event.Listener):  # type: ignore[misc]
            def on_start(self, _: Any) -> None:
                starts.append(time.perf_counter())

            def on_end(self, _: Any) -> None:
                if len(starts) == 1:
                    budget._compiling += time.perf_counter() - starts[0]
                del starts[-1:]

        with event.install_listener("numba:compiler_lock", Listener()):
            yield
