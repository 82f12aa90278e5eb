"""The decision rule: all that simulation, moments and accuracy need to know of a method."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from globalsolve._model.model import Model
from globalsolve._shocks.law import Shocks
from globalsolve._support.arrays import Array


@dataclass(frozen=True, eq=False, kw_only=True)
class Rule(ABC):
    """A solved model.

    A *memory* is what the rule needs to go on from one period: the values of `model.variables`,
    followed by any columns of the rule's own (the components of a pruned path, say).

    A subclass is a frozen dataclass of plain data: numbers, strings, tuples, mappings with string
    keys, arrays, expressions and other such dataclasses. That is what a solution file stores;
    derive everything else with `functools.cached_property`. Rules are shared between threads.
    """

    #: The method's name on the command line.
    method: ClassVar[str]
    #: Whether its policies are free of kinks, whatever constraints the model has.
    smooth: ClassVar[bool] = False
    #: What to tell the user whose simulation leaves the numbers.
    if_explosive: ClassVar[str] = "Use pruning, a lower order or a global method."

    #: The model that was solved, with any calibrated parameters.
    model: Model
    #: As users write them: "k(-1)" for a lag, "z" for a process, "e" for a shock, "w" if tagged.
    states: tuple[str, ...]
    #: The expansion point of the local solution, by `model.variables`, with ε at 1.
    steady_state: Array
    #: The memory at the stochastic steady state.
    rest: Array
    #: The largest first-order root of a state: it sets how long simulations burn in.
    persistence: float
    #: What the method chose and found, for the summary: {"order": 3, "psi": 1e-5}.
    details: Mapping[str, Any]
    #: What the user should know about this solution.
    notes: tuple[str, ...] = ()

    @cached_property
    def shocks(self) -> Shocks:
        """The law that the rule was solved for, and that its simulations follow."""
        return Shocks.of(self.model, self.steady_state)

    @abstractmethod
    def advance(self, memory: Array, draws: Array) -> Array:
        """Simulate from `memory` (paths, m), the period before the first of `draws`.

        `draws` (paths, periods, shocks) are innovations in the file's units. Returns the memory
        of every period, (paths, periods, m). An explosive path turns NaN or infinite: callers
        check. Must be compiled and free of the GIL, and quick for one long path as well as for
        many paths of one period.
        """

    @abstractmethod
    def evaluate(self, states: Array, lagged: Array) -> Array:
        """The variables (points, variables) at `states` (points, len(self.states)).

        `lagged` (points, variables) is last period's variables, for those that only report. It
        is NaN where the user gave none, and so are the reports that need it.
        """

    def memory_at(self, variables: Array) -> Array:
        """The memory (paths, m) of an economy whose variables last stood at these values."""
        return variables

    def outside(self, memory: Array) -> NDArray[np.bool_]:
        """Which of the memories (..., m) lie beyond the grid, if the rule has one."""
        return np.zeros(memory.shape[:-1], dtype=bool)

    def occbin_regimes(self, memory: Array) -> NDArray[np.bool_] | None:
        """(..., OccBin constraints): which bind, if the rule itself keeps track."""
        return None

    def state_values(self, memory: Array) -> Array:
        """The states (len(self.states),) of an economy that stays at `memory` without shocks."""
        positions = {name: i for i, name in enumerate(self.model.variables)}
        names = [state.partition("(")[0] for state in self.states]
        resting = dict(zip(self.model.shocks, self.shocks.resting, strict=True))
        return np.array([memory[positions[n]] if n in positions else resting[n] for n in names])
