"""The range of each endogenous state on a tensor grid."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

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
    #: (endogenous states, 2), in the coordinates of the knots.
    ends: Array
    #: The same shape: the ends at which a solve has failed, as beyond a natural debt limit.
    walls: Array
    #: From states to those coordinates, unless they are the same.
    shear: Array | None = None
    #: Like `ends`: all but the rarest states of the last simulation, if there has been one.
    visited: Array | None = None

    @classmethod
    def first(cls, problem: Problem) -> Region:
        """Six deviations of the local law each way, or four if the box has unvisited corners."""
        centre, spreads, shear = problem.endogenous_centre, problem.spreads, None
        if _may_shear(problem):
            cloud = problem.ergodic_sample(1_000, np.random.default_rng(0))[-len(centre) :]
            if (shear := _shear(problem, cloud)) is not None:
                centre, spreads = (
                    shear @ centre,
                    np.maximum((shear @ cloud).std(axis=1), spreads / 20),
                )
        centre, reach = centre[:, None], 6.0 if len(centre) == 1 else 4.0
        offsets = reach * spreads[:, None] * _OUT
        with np.errstate(all="ignore"):
            in_logs = centre * np.exp(np.clip(offsets / centre, -3.0, 2.0))
        ends = np.where(_positive(problem, shear)[:, None], in_logs, centre + offsets)
        return cls(_within_limits(problem, ends), np.tile(np.inf * _OUT, (len(ends), 1)), shear)

    @property
    def box(self) -> Array:
        """(endogenous states, 2): the extremes of the states themselves."""
        if self.shear is None:
            return self.ends
        parts = np.sort(np.linalg.inv(self.shear)[:, :, None] * self.ends, axis=2)
        return parts.sum(axis=1)

    def sheared(self, states: Array) -> Array:
        return states if self.shear is None else self.shear @ states

    def covering(self, problem: Problem, extremes: Array, cloud: Array) -> Region | None:
        """Around a simulation; None if it is so already.

        `cloud` (endogenous states, points) is a sample of it; `extremes` are of all its periods.
        """
        if self.shear is not None:
            sheared = self.shear @ cloud
            seen = np.column_stack([sheared.min(axis=1), sheared.max(axis=1)])
            seen += 0.05 * np.diff(seen, axis=1) * _OUT  # for the periods that the sample lacks
            extremes = np.where(_is_sheared(self.shear)[:, None], seen, extremes)
        width = np.diff(self.ends, axis=1)
        # A path that runs off the grid is extrapolated, so only its direction is trusted.
        seen = np.clip(extremes, *np.hsplit(self.ends + 2 * width * _OUT, 2))
        span = np.diff(seen, axis=1)
        wanted = seen + _MARGIN * np.maximum(span, 1e-3 * width) * _OUT
        floor = np.maximum(0.6 * seen[:, 0], 0.2 * self.ends[:, 0])
        wanted[:, 0] = np.where(
            _positive(problem, self.shear), np.maximum(wanted[:, 0], floor), wanted[:, 0]
        )
        wanted = np.clip(wanted, *np.hsplit((self.ends + self.walls) / 2, 2))
        short = (seen - self.ends) * _OUT > 1e-9 * width
        short &= (self.walls - self.ends) * _OUT > width / 16
        oversized = (width > _OVERSIZED * span) & (span > 1e-3 * width)
        return self._changed(problem, np.where(short | oversized, wanted, self.ends), self.walls)

    def narrowed(
        self, problem: Problem, to: Region | None, troubled: Array | None
    ) -> Region | None:
        """Halfway to another region or the centre, on the sides of the `troubled` states."""
        if self.visited is not None and (_within_limits(problem, self.ends + 1) == self.ends).all():
            # The file has set every range. Only their ends that are hardly reached can go.
            wanted = self.visited + 0.002 * np.diff(self.ends) * _OUT
            ends = np.clip(wanted, *np.hsplit(self.ends, 2))
            return Region(ends, ends, self.shear) if (ends != self.ends).any() else None
        centre = self.sheared(problem.endogenous_centre[:, None])
        inner = to.ends if to else centre
        blamed = movable = self.ends != inner
        if troubled is not None:
            below = (self.sheared(troubled[len(problem.form.exogenous) :]) < centre).mean(axis=1)
            sides = movable & (np.column_stack([below, 1 - below]) > 0.2)
            blamed = sides if sides.any() else movable
        ends = np.where(blamed, (self.ends + inner) / 2, self.ends)
        return self._changed(problem, ends, np.where(blamed, self.ends, self.walls))

    def _changed(self, problem: Problem, ends: Array, walls: Array) -> Region | None:
        ends = np.clip(_within_limits(problem, ends), *np.hsplit(walls, 2))
        empty = (ends[:, 0] >= ends[:, 1]).any()  # as when a simulation lies wholly beyond a wall
        return None if empty or np.array_equal(ends, self.ends) else Region(ends, walls, self.shear)


def _may_shear(problem: Problem) -> bool:
    """A smooth model with several stocks has EDS for this."""
    return problem.form.kinked and len(problem.form.lags) > 1 and not problem.form.tagged


def _shear(problem: Problem, cloud: Array) -> Array | None:
    """Measure each stock from its regression on those before it, unless it has limits of its own.

    A box around stocks that move together has corners that are never visited, and that often have
    no equilibrium: high debt with little capital.
    """
    shear, model = np.eye(len(cloud)), problem.model
    centred = cloud - cloud.mean(axis=1, keepdims=True)
    for k, name in list(enumerate(problem.form.endogenous))[1:]:
        ranged = model.aliases.get(name, (name,))[0] in model.ranges
        if not (ranged or np.isfinite(problem.bounds[k]).any()):
            slopes = np.linalg.lstsq(centred[:k].T, centred[k], rcond=1e-6)[0]
            if (centred[k] - slopes @ centred[:k]).std() < 0.8 * centred[k].std():
                shear[k, :k] = -slopes
    return shear if np.tril(shear, -1).any() else None


def _is_sheared(shear: Array) -> NDArray[np.bool_]:
    return np.asarray(np.tril(shear, -1).any(axis=1))


def _positive(problem: Problem, shear: Array | None) -> NDArray[np.bool_]:
    return problem.positive if shear is None else problem.positive & ~_is_sheared(shear)


def _within_limits(problem: Problem, ends: Array) -> Array:
    """Cut at the constraints, and overruled by the file's own ranges."""
    limited, model = np.clip(ends, problem.bounds[:, :1], problem.bounds[:, 1:]), problem.model
    for row, name in zip(limited, problem.form.endogenous, strict=True):
        row[:] = model.ranges.get(model.aliases.get(name, (name,))[0], row)
    return limited
