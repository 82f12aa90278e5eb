"""Ergodic moments of one rule, or of several on the same shocks, in constant memory.

The periods are shared among independent paths, each burnt in, whose spread gives standard errors.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from globalsolve._rules.rule import Rule
from globalsolve._simulation.filters import CycleStream, hp_reach, hp_window
from globalsolve._simulation.lockstep import Lockstep
from globalsolve._simulation.sampling import memory_length
from globalsolve._simulation.tallies import (
    Averages,
    Estimate,
    Products,
    Tally,
    across_paths,
    joined,
)
from globalsolve._support.arrays import Array
from globalsolve._support.errors import ConvergenceError
from globalsolve._support.threads import Threads

#: Burn-in, in units of the time that the slowest state takes to forget.
_BURN, LONGEST_MEMORY, _SHORTEST_BURN = 5, 20_000, 100
#: Standard errors come from the spread across paths, so there are always this many.
_FEWEST_PATHS, _MOST_PATHS = 32, 2_048
_NARROWEST_GROUP, _WIDEST_GROUP = 2, 128
#: Numbers that a group keeps of its past periods: 64 MB.
_MOST_HELD = 2**23
_PERIODS_PER_BURN = 10


@dataclass(frozen=True, eq=False)
class Sample:
    """What one rule did. Arrays end in an axis of `model.variables`."""

    #: "mean", "std", "autocorrelation", "correlation" and so on.
    moments: Mapping[str, Estimate]
    #: The same, but for the mean, of the HP cycle if a filter was asked for.
    shown: Mapping[str, Estimate]
    #: A short panel's first path; or points from all over a long run.
    points: Array
    #: The share of periods beyond the grid.
    outside: float
    #: Of a short panel only: the moments of the gap to the first rule.
    gap: Mapping[str, Estimate] = field(default_factory=dict)


@dataclass(frozen=True, eq=False, kw_only=True)
class LongRun:
    """The first rule draws the shocks. The result depends on the seed, and not on the workers."""

    rules: Mapping[str, Rule]
    #: In all, over the paths.
    periods: int
    seed: int = 0
    products: Products = field(default_factory=Products)
    hp: float | None = None
    #: About how many periods to keep, for histograms.
    points: int = 0
    #: For rules that get only some of the shocks: the matrix that makes theirs from all.
    selections: Mapping[str, Array] = field(default_factory=dict)

    def samples(
        self, pool: Threads, advanced: Callable[[int], None] | None = None
    ) -> dict[str, Sample | ConvergenceError]:
        """The error for a rule that explodes. `advanced` hears how many more periods are done."""
        groups = pool.map(lambda number: self._group(number, advanced), range(self._groups))
        found: dict[str, Sample | ConvergenceError] = {}
        for name in self.rules:
            parts = [group[name] for group in groups]
            errors = [part for part in parts if isinstance(part, ConvergenceError)]
            sound = [part for part in parts if isinstance(part, _Part)]
            found[name] = errors[0] if errors else self._sample(name, sound)
        return found

    @property
    def centre(self) -> Array:
        first = next(iter(self.rules.values()))
        return first.rest[: len(first.model.variables)]

    @property
    def lead_in(self) -> int:
        """The last periods of the burn-in, which lags and the filter read."""
        return self.products.lags + self._reach

    @property
    def _reach(self) -> int:
        return hp_reach(self.hp) if self.hp else 0

    @property
    def _burn(self) -> int:
        """A follower with a unit root never forgets, so the others do not wait for it."""
        first, *others = (memory_length(rule, LONGEST_MEMORY) for rule in self.rules.values())
        memory = max([first, *(length for length in others if length < LONGEST_MEMORY)])
        return max(_BURN * memory, _SHORTEST_BURN, self.lead_in)

    @property
    def _paths(self) -> int:
        wanted = self.periods // (_PERIODS_PER_BURN * self._burn)
        return 1 << (min(max(wanted, _FEWEST_PATHS), _MOST_PATHS).bit_length() - 1)

    @property
    def _groups(self) -> int:
        """Narrower where each path holds many periods, for the filter or for its lags."""
        held = (hp_window(self.hp) if self.hp else 0) + self.products.lags - 1
        room = _MOST_HELD // max(held * len(self.centre) * len(self.rules), 1)
        width = 1 << (min(max(room, _NARROWEST_GROUP), _WIDEST_GROUP).bit_length() - 1)
        return max(self._paths // width, 2)

    def _group(
        self, number: int, advanced: Callable[[int], None] | None
    ) -> dict[str, _Part | ConvergenceError]:
        width, length = self._paths // self._groups, max(-(-self.periods // self._paths), 2)
        starts = {name: rule.rest for name, rule in self.rules.items()}
        rng = np.random.default_rng([self.seed, number, 2])
        lockstep = Lockstep(self.rules, starts, width, rng, selections=self.selections)
        recorders = {name: _Recorder(self, self._products(name), width) for name in self.rules}
        with np.errstate(all="ignore"):
            for paths in lockstep.stretches(self._burn):
                for name, path in paths.items():
                    recorders[name].burn(path)
            for paths in lockstep.stretches(length):
                for name, path in paths.items():
                    recorders[name].add(path, self.rules[name])
                if advanced and paths:
                    advanced(width * len(next(iter(paths.values()))))
            for paths in lockstep.stretches(self._reach):
                for name, path in paths.items():
                    recorders[name].filter(path)
            return {n: lockstep.exploded.get(n) or recorders[n].part() for n in self.rules}

    def _products(self, name: str) -> Products:
        """Of a rule with only some of the shocks, only variances are wanted."""
        return Products() if name in self.selections else self.products

    def _sample(self, name: str, parts: list[_Part]) -> Sample:
        paired = self._products(name).paired
        moments = shown = across_paths(joined([p.raw for p in parts]), self.centre, paired)
        if cycles := [part.cycle for part in parts if part.cycle]:
            shown = across_paths(joined(cycles), self.centre, paired) | {"mean": moments["mean"]}
        points = np.concatenate([part.points for part in parts])
        return Sample(moments, shown, points, float(np.mean([part.outside for part in parts])))


@dataclass(frozen=True, eq=False)
class _Part:
    """What a group of paths found for one rule."""

    raw: Averages
    cycle: Averages | None
    points: Array
    outside: float


class _Recorder:
    """Takes the stretches (periods, m, paths) of one rule."""

    def __init__(self, run: LongRun, products: Products, paths: int) -> None:
        self._run, self._size = run, len(run.centre)
        self._lags, self._unread = products.lags, run.products.lags - products.lags
        self._raw = Tally(run.centre, paths, products, lead_in=True)
        self._cycle = Tally(0 * run.centre, paths, products, lead_in=True)
        self._stream = CycleStream(run.hp) if run.hp else None
        self._burnt = np.zeros((0, self._size, paths))
        self._points = [np.zeros((0, self._size))]
        self._periods = self._outside = 0

    def burn(self, path: Array) -> None:
        kept = self._run.lead_in
        self._burnt = np.concatenate([self._burnt, path[-kept:, : self._size]])[-kept:]

    def add(self, path: Array, rule: Rule) -> None:
        run = self._run
        if not self._periods:
            self._raw.add(self._burnt[-self._lags :])
            self.filter(self._burnt[self._unread :])
        self._raw.add(path)
        self.filter(path)
        if run.points:
            spacing = -(-run.periods // run.points)
            kept = path[-self._periods % spacing :: spacing, : self._size]
            self._points.append(kept.transpose(0, 2, 1).copy().reshape(-1, self._size))
        self._outside += int(np.count_nonzero(rule.outside(path.transpose(2, 0, 1))))
        self._periods += len(path)

    def filter(self, path: Array) -> None:
        if self._stream:
            self._cycle.add(self._stream.add(path[:, : self._size]))

    def part(self) -> _Part:
        if self._stream:
            self._cycle.add(self._stream.flush())
        cycle = self._cycle.averages() if self._stream else None
        outside = self._outside / (self._periods * self._burnt.shape[2])
        return _Part(self._raw.averages(), cycle, np.concatenate(self._points), outside)
