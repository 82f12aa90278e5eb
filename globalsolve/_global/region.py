"""The range of each endogenous state on a tensor grid."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from globalsolve._global.problem import Problem
from globalsolve._support.arrays import Array

#: Room left beyond what a simulation visited, as a share of its span.
_MARGIN = 0.3
#: A range this many times the simulation's wastes its knots.
_OVERSIZED = 6.0
#: Outwards, from the lower and the upper end.
_OUT = np.array([-1.0, 1.0])


@dataclass(frozen=True, eq=False)
class Region:
    #: (endogenous states, 2).
    ends: Array
    #: The same shape: the ends at which a solve has failed, as beyond a natural debt limit.
    walls: Array

    @classmethod
    def first(cls, problem: Problem) -> Region:
        """Six deviations of the local law each way, or four if the box has unvisited corners."""
        centre = problem.endogenous_centre[:, None]
        offsets = (6.0 if len(centre) == 1 else 4.0) * problem.spreads[:, None] * _OUT
        with np.errstate(all="ignore"):
            in_logs = centre * np.exp(np.clip(offsets / centre, -3.0, 2.0))
        ends = np.where(problem.positive[:, None], in_logs, centre + offsets)
        return cls(_within_limits(problem, ends), np.tile(np.inf * _OUT, (len(ends), 1)))

    def covering(self, problem: Problem, extremes: Array) -> Region | None:
        """Around `extremes` (endogenous states, 2); None if it is so already."""
        width = np.diff(self.ends, axis=1)
        # A path that runs off the grid is extrapolated, so only its direction is trusted.
        seen = np.clip(extremes, *np.hsplit(self.ends + 2 * width * _OUT, 2))
        span = np.diff(seen, axis=1)
        wanted = seen + _MARGIN * np.maximum(span, 1e-3 * width) * _OUT
        floor = np.maximum(0.6 * seen[:, 0], 0.2 * self.ends[:, 0])
        wanted[:, 0] = np.where(problem.positive, np.maximum(wanted[:, 0], floor), wanted[:, 0])
        wanted = np.clip(wanted, *np.hsplit((self.ends + self.walls) / 2, 2))
        short = (seen - self.ends) * _OUT > 1e-9 * width
        short &= (self.walls - self.ends) * _OUT > width / 16
        oversized = (width > _OVERSIZED * span) & (span > 1e-3 * width)
        return self._changed(problem, np.where(short | oversized, wanted, self.ends), self.walls)

    def narrowed(
        self, problem: Problem, to: Region | None, troubled: Array | None
    ) -> Region | None:
        """Halfway to another region or the centre, on the sides of the `troubled` states."""
        centre = problem.endogenous_centre[:, None]
        inner = to.ends if to else centre
        blamed = movable = self.ends != inner
        if troubled is not None:
            below = (troubled[len(problem.form.exogenous) :] < centre).mean(axis=1)
            sides = movable & (np.column_stack([below, 1 - below]) > 0.2)
            blamed = sides if sides.any() else movable
        ends = np.where(blamed, (self.ends + inner) / 2, self.ends)
        return self._changed(problem, ends, np.where(blamed, self.ends, self.walls))

    def _changed(self, problem: Problem, ends: Array, walls: Array) -> Region | None:
        ends = _within_limits(problem, ends)
        return None if np.array_equal(ends, self.ends) else Region(ends, walls)


def _within_limits(problem: Problem, ends: Array) -> Array:
    """Cut at the constraints, and overruled by the file's own ranges."""
    limited, model = np.clip(ends, problem.bounds[:, :1], problem.bounds[:, 1:]), problem.model
    for row, name in zip(limited, problem.form.endogenous, strict=True):
        row[:] = model.ranges.get(model.aliases.get(name, (name,))[0], row)
    return limited
