"""A solution's values of the targets, on draws that are the same at all parameters."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from globalsolve._matching.inputs import Goal
from globalsolve._matching.targets import Series
from globalsolve._rules.rule import Rule
from globalsolve._simulation.binding import binding, constraints_of
from globalsolve._simulation.filters import hp_reach
from globalsolve._simulation.moments import LONGEST_MEMORY
from globalsolve._simulation.sampling import burned_in, memory_length, stretches
from globalsolve._support.arrays import Array
from globalsolve._support.errors import ConvergenceError

#: Their spread gives the simulation's standard errors.
_PATHS = 32
#: In units of the slowest state's memory. A variance is then short by e⁻⁶ in the first period.
_BURN, _SHORTEST_BURN = 3, 100
#: A covariance of the targets rests on at least this many samples.
_FEWEST_SAMPLES = 256


def burn_for(rule: Rule) -> int:
    return max(_BURN * memory_length(rule, LONGEST_MEMORY), _SHORTEST_BURN)


@dataclass(frozen=True, eq=False)
class Moments:
    values: Array
    #: Of the simulation itself.
    errors: Array
    #: With data: of the data's moments less these, if the model is true.
    covariance: Array | None
    #: The share of periods beyond the grid.
    outside: float


@dataclass(frozen=True, eq=False)
class Simulator:
    goal: Goal
    periods: int
    burn: int
    seed: int

    def values(self, rule: Rule) -> Array:
        return self._values(self._series(rule)[0])

    def moments(self, rule: Rule) -> Moments:
        levels, outside = self._series(rule)
        by_path = self.goal.targets.by_sample(*self._trimmed(levels))[1]
        errors, covariance = by_path.std(axis=1, ddof=1) / np.sqrt(_PATHS), None
        if observations := self.goal.observations:
            length = min(observations, self._length * _PATHS // _FEWEST_SAMPLES)
            length = max(length, self.goal.targets.span + 10)
            each = self._in_samples(levels, length)[1]
            covariance = np.atleast_2d(np.cov(each[:, np.isfinite(each).all(axis=0)]))
            covariance *= length / observations + length / (self._length * _PATHS)
        return Moments(self._values(levels), errors, covariance, outside)

    def _values(self, levels: Series) -> Array:
        """With data, the average of samples as long as they are, which have the same biases."""
        if observations := self.goal.observations:
            values = self._in_samples(levels, min(observations, self._length))[0]
        else:
            values = self.goal.targets.pooled(*self._trimmed(levels))
        if not np.isfinite(values).all():
            name = self.goal.targets.names[int(np.isfinite(values).argmin())]
            raise ConvergenceError(
                f"The target `{name}` is undefined in the simulation: paths explode, or a variable "
                "does not move."
            )
        return values

    def _in_samples(self, levels: Series, length: int) -> tuple[Array, Array]:
        kept = self._length // length * length
        samples = {name: x[:, :kept].reshape(-1, length) for name, x in levels.items()}
        return self.goal.targets.by_sample(samples, self.goal.targets.cycles(samples))

    def _trimmed(self, levels: Series) -> tuple[Series, Series]:
        """Less the ends, where the filter is not that of an endless series."""
        kept, cycles = (
            slice(self._reach, self._reach + self._length),
            self.goal.targets.cycles(levels),
        )
        return {n: x[:, kept] for n, x in levels.items()}, {
            n: x[:, kept] for n, x in cycles.items()
        }

    @property
    def _length(self) -> int:
        return max(-(-self.periods // _PATHS), 10 * self.goal.targets.span, 100)

    @property
    def _reach(self) -> int:
        return hp_reach(self.goal.targets.hp) if self.goal.targets.hp else 0

    def _series(self, rule: Rule) -> tuple[Series, float]:
        """Only the series that the targets need are kept."""
        before, after = np.random.default_rng([self.seed, 3]).spawn(2)
        length, done, outside = self._length + 2 * self._reach, 0, 0
        series = {name: np.empty((_PATHS, length)) for name in self.goal.targets.series}
        limits = [f"binding({constraint.name})" for constraint in constraints_of(rule)]
        with np.errstate(all="ignore"):
            memory = burned_in(rule, _PATHS, self.burn, before)
            for path, shocks in stretches(rule, memory, length, after):
                flags = binding(rule, memory, path, shocks) if series.keys() & limits else ()
                for name, kept in series.items():
                    kept[:, done : done + path.shape[1]] = (
                        flags[limits.index(name)]
                        if name in limits
                        else path[:, :, rule.model.variables.index(name)]
                    )
                outside += int(np.count_nonzero(rule.outside(path)))
                memory, done = path[:, -1], done + path.shape[1]
        return series, outside / (_PATHS * length)
