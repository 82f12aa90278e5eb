"""The grids of spline collocation: ranges, knots, exogenous nodes and quadrature."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from globalsolve._bases.bases import SplineBasis
from globalsolve._global.fitting import Fit
from globalsolve._global.grid import Grid, quadrature_rows
from globalsolve._global.knots import Spacing, adapt, towards_ends
from globalsolve._global.problem import Problem
from globalsolve._kernels.interpolant import Frame
from globalsolve._shocks import quadrature
from globalsolve._shocks.chains import Chain, tensor_grid
from globalsolve._simulation.sampling import Visits
from globalsolve._support.arrays import Array

#: The first range, and the reach of an even exogenous axis, in standard deviations.
_RANGE, _CORNER_RANGE, _EVEN_REACH = 6.0, 4.0, 4.5
#: Room left beyond what a simulation visited, as a share of its span.
_MARGIN = 0.3
_OVERSIZED = 6.0
#: An end is blamed for a failure if this share of the troubled nodes is on its side.
_BLAME, _NEAR_WALL = 0.2, 0.06
#: Outwards, from the lower and the upper end.
_OUT = np.array([-1.0, 1.0])
_WIDEST_POLYNOMIAL = 17


@dataclass(frozen=True)
class Resolution:
    knots: int
    #: Exogenous nodes a process; unused with a chain.
    nodes: int
    normals: quadrature.Quadrature = field(repr=False)


@dataclass(frozen=True, eq=False)
class Discretised:
    """A chain, with the axes through its nodes if it has any."""

    frame: Frame
    axes: tuple[Array, ...]
    chain: Chain


@dataclass(frozen=True, eq=False)
class SplinePlan:
    problem: Problem
    resolutions: tuple[Resolution, ...]
    fixed: bool
    discretised: Discretised | None
    gauss_hermite: int | None
    #: (endogenous states, 2).
    region: Array
    spacings: tuple[Spacing, ...] | None = None
    #: Like `region`: the ends at which a solve failed, as beyond a natural debt limit.
    walls: Array | None = None

    @property
    def levels(self) -> int:
        return len(self.resolutions)

    @property
    def uncharted(self) -> bool:
        return bool(self.problem.pinned.any()) and not self.problem.model.ranges

    @property
    def nimble(self) -> bool:
        return len(self.region) + len(self.problem.form.exogenous) <= 2

    def visits(self, level: int) -> int:
        return 0

    def grid(self, level: int, fraction: float = 1.0) -> Grid:
        problem, resolution = self.problem, self.resolutions[level]
        centre = np.clip(problem.centre[len(problem.form.exogenous) :], *self.region.T)[:, None]
        region = self.region if fraction == 1 else centre + fraction * (self.region - centre)
        spacings = self.spacings or [
            towards_ends() if problem.form.kinked else Spacing(bool(p)) for p in problem.positive
        ]
        knots = tuple(
            spacing.knots(low, high, resolution.knots)
            for spacing, (low, high) in zip(spacings, region, strict=True)
        )
        if self.discretised:
            frame, axes, chain = _shrunk(self.discretised, fraction)
            nodes, following, (targets, weights) = chain.values, chain.values, chain.branches
        else:
            (frame, axes), chain = self._axes(resolution.nodes, fraction), None
            nodes = frame.states(tensor_grid(list(axes)))
            following = problem.processes.following(nodes, fraction * resolution.normals[0])
            targets, weights = quadrature_rows(nodes.shape[1], resolution.normals[1])
        widest = _WIDEST_POLYNOMIAL if chain is None and not problem.form.kinked else 5
        local = any(len(axis) > widest for axis in axes)
        basis = SplineBasis(frame, axes, local, knots, straight=problem.form.kinked)
        rows = np.repeat(np.arange(nodes.shape[1]), basis.splines.size)
        return Grid(basis, basis.states(nodes), region, rows, targets, weights, following, chain)

    def size(self, level: int) -> tuple[int, int, int]:
        """Exogenous nodes, knots at each, and shocks after each."""
        form, resolution = self.problem.form, self.resolutions[level]
        knots = resolution.knots ** len(form.endogenous)
        if self.discretised:
            return (
                len(self.discretised.chain.transitions),
                knots,
                len(self.discretised.chain.transitions),
            )
        return resolution.nodes ** len(form.exogenous), knots, len(resolution.normals[1])

    def cost(self, level: int) -> float:
        return math.prod(self.size(level))

    def details(self, level: int, grid: Grid) -> Mapping[str, Any]:
        form, (nodes, _, q) = self.problem.form, self.size(level)
        names = form.state_names(self.problem.model)[len(form.exogenous) :]
        knots = " × ".join([str(self.resolutions[level].knots)] * len(names))
        shocks = f"{nodes} chain states" if grid.chain else f"{nodes} exogenous nodes"
        return {
            "grid": (f"{knots} knots × " if names else "") + shocks,
            "ranges": {
                name: tuple(map(float, ends)) for name, ends in zip(names, grid.region, strict=True)
            },
            **({} if grid.chain else {"quadrature_nodes": q}),
            **({"gauss_hermite": self.gauss_hermite} if self.gauss_hermite else {}),
        }

    def moved(self, visits: Visits) -> SplinePlan | None:
        columns = [self.problem.model.variables.index(n) for n in self.problem.form.endogenous]
        width = np.diff(self.region, axis=1)
        # A path that runs off the grid is extrapolated, so only its direction is trusted.
        seen = np.clip(visits.extremes[:, columns].T, *np.hsplit(self.region + 2 * width * _OUT, 2))
        span = np.diff(seen, axis=1)
        wanted = seen + _MARGIN * np.maximum(span, 1e-3 * width) * _OUT
        floor = np.maximum(0.6 * seen[:, 0], 0.2 * self.region[:, 0])
        wanted[:, 0] = np.where(
            self.problem.positive, np.maximum(wanted[:, 0], floor), wanted[:, 0]
        )
        short = (seen - self.region) * _OUT > 1e-9 * width
        if self.walls is not None:
            room = (self.walls - self.region) * _OUT
            short &= room > _NEAR_WALL * width
            wanted = np.clip(wanted, *np.hsplit((self.region + self.walls) / 2, 2))
        oversized = (width > _OVERSIZED * span) & (span > 1e-3 * width)
        return self._with(np.where(short | oversized, wanted, self.region), self.walls)

    def narrowed(self, towards: Any, trouble: Array | None) -> SplinePlan | None:
        centre = self.problem.centre[len(self.problem.form.exogenous) :, None]
        inner = towards.region if towards else centre
        blamed = np.ones(self.region.shape, dtype=bool)
        if trouble is not None:
            below = (trouble[len(self.problem.form.exogenous) :] < centre).mean(axis=1)
            blamed = np.column_stack([below, 1 - below]) > _BLAME
        if not (blamed & (self.region != inner)).any():
            blamed[:] = True
        blamed &= self.region != inner
        walls = np.where(blamed, self.region, np.inf * _OUT if self.walls is None else self.walls)
        return self._with(np.where(blamed, (self.region + inner) / 2, self.region), walls)

    def _with(self, region: Array, walls: Array | None) -> SplinePlan | None:
        region = within_limits(self.problem, region)
        same = np.array_equal(region, self.region)
        return None if same else replace(self, region=region, walls=walls)

    def adapted(self, found: Fit, visits: Visits | None) -> SplinePlan:
        return self.raised(found, visits) if self.problem.form.kinked else self

    def raised(self, found: Fit, visits: Visits | None) -> SplinePlan:
        return replace(self, spacings=adapt(found, visits, self.region))

    def _axes(self, count: int, fraction: float) -> tuple[Frame, tuple[Array, ...]]:
        problem = self.problem
        ranges = [problem.model.ranges.get(name) for name in problem.form.exogenous]
        frame = problem.processes.whitened(rotate=not any(ranges))
        even = count > (5 if problem.form.kinked else _WIDEST_POLYNOMIAL)
        steps = np.linspace(-1, 1, count)
        axes = []
        for k, ends in enumerate(ranges):
            axis = _EVEN_REACH * steps if even else quadrature.hermite_nodes(count)[0]
            if ends:
                low, high = frame.matrix[k, k] * (
                    (np.log(ends) if frame.in_logs[k] else np.array(ends)) - frame.centre[k]
                )
                axis = (low + high) / 2 + (high - low) / 2 * (
                    steps if even else np.sin(np.pi / 2 * steps)
                )
            axes.append(fraction * axis)
        return frame, tuple(axes)


def first_region(problem: Problem) -> Array:
    """Some standard deviations of the linear law each way; in logarithms for a positive state."""
    centre = problem.centre[len(problem.form.exogenous) :, None]
    reach = _RANGE if len(centre) == 1 else _CORNER_RANGE
    offsets = reach * problem.spreads[:, None] * np.array([-1.0, 1.0])
    with np.errstate(all="ignore"):
        in_logs = centre * np.exp(np.clip(offsets / centre, -3.0, 2.0))
    return within_limits(problem, np.where(problem.positive[:, None], in_logs, centre + offsets))


def within_limits(problem: Problem, region: Array) -> Array:
    """Cut at the constraints, and overruled by the file's own ranges."""
    limited = np.clip(region, problem.bounds[:, :1], problem.bounds[:, 1:])
    model = problem.model
    for row, name in zip(limited, problem.form.endogenous, strict=True):
        row[:] = model.ranges.get(model.aliases.get(name, (name,))[0], row)
    return limited


def _shrunk(discretised: Discretised, fraction: float) -> tuple[Frame, tuple[Array, ...], Chain]:
    frame, chain = discretised.frame, discretised.chain
    if fraction == 1:
        return frame, discretised.axes, chain
    axes = tuple(fraction * axis for axis in discretised.axes)
    mean = (chain.values @ chain.stationary)[:, None]
    values = (
        frame.states(tensor_grid(list(axes))) if axes else mean + fraction * (chain.values - mean)
    )
    return frame, axes, replace(chain, values=values)
