"""What one call of `solve` is given besides the model and the method."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from globalsolve._global.grid import Grid
from globalsolve._global.newton.blocks import Blocks, ThreadedBlocks
from globalsolve._global.newton.stages import Stages
from globalsolve._model.recursive.form import RecursiveForm
from globalsolve._rules.rule import Rule
from globalsolve._support.threads import Threads

if TYPE_CHECKING:
    from globalsolve._global.strategy.checkpoint import Journal


@dataclass
class Run:
    pool: Threads
    #: The mean Euler error to refine to, and the seconds after which no more is tried.
    accuracy: float
    time_budget: float
    seed: int = 0
    start: Rule | None = None
    progress: Callable[[str], None] | None = None
    #: Puts a grid's nodes on a cluster's workers, or declines with None.
    spread: Callable[[RecursiveForm, Stages, Grid], Blocks | None] | None = None
    journal: Journal | None = None
    #: False while another method is in reserve: one that struggles then gives way to it.
    patient: bool = True
    #: What is being done, for progress reports.
    stage: str = ""
    newton_steps: int = 0
    sweeps: int = 0
    began: float = field(default_factory=time.perf_counter)

    @property
    def elapsed(self) -> float:
        """Seconds, including those spent before a checkpoint was resumed."""
        return time.perf_counter() - self.began

    @property
    def seconds_left(self) -> float:
        return self.time_budget - self.elapsed

    def report(self, message: str) -> None:
        if self.progress:
            self.progress(f"{self.stage}: {message}")

    def blocks(self, form: RecursiveForm, stages: Stages, grid: Grid) -> Blocks:
        remote = self.spread(form, stages, grid) if self.spread else None
        return remote or ThreadedBlocks(form, stages, grid, self.pool)
