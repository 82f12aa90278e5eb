"""Carry a solution and its grid to other parameters, so that one run of Newton's method serves.

The grid keeps its points, and follows the local solution: it shifts with the centre and stretches
with the deviations. Both are smooth in the parameters, and so is the result.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from globalsolve._global.anchored import AnchoredProjection
from globalsolve._global.collocation import Collocation
from globalsolve._global.eds import Projection
from globalsolve._global.fit import Fit, LinearGuess
from globalsolve._global.grid import ExpectationGrid, Grid
from globalsolve._global.problem import Problem
from globalsolve._global.scheme import Scheme
from globalsolve._global.strategy.choice import rough_scheme
from globalsolve._kernels.interpolant import Frame
from globalsolve._kernels.points import Points
from globalsolve._simulation.baseline import Baseline
from globalsolve._support.arrays import Array


@dataclass(frozen=True, eq=False)
class Solved:
    """A scheme with its solution, as plain data that is small enough to keep."""

    scheme: Scheme
    fit: Fit
    #: From the last long simulation, at these parameters or earlier ones.
    baseline: Baseline | None

    @classmethod
    def of(cls, scheme: Scheme, fit: Fit, baseline: Baseline | None) -> Solved:
        grid, none, rows = fit.grid, np.zeros((0, 0)), np.zeros(0, dtype=np.int64)
        bare = Grid(fit.basis, None, none, grid.region, rows, rows, none, none, grid.chain)
        return cls(scheme, replace(fit, grid=bare, values=none, quadrature_errors=None), baseline)


def can_carry(solved: Solved, problem: Problem) -> bool:
    """A form is built anew when an exponent ceases to be whole, say, yet mostly comes out alike."""

    def outline(problem: Problem) -> object:
        form, logs = problem.form, problem.processes.in_logs.tolist()
        sizes = len(form.pairs), form.kinked, problem.processes.rank
        return form.state_leaves, form.endogenous, form.unknowns, form.origins, sizes, logs

    irregular = any(p.processes.irregular.any() for p in (problem, solved.scheme.problem))
    if irregular and not getattr(solved.scheme, "on_chain", None):  # discrete values do not stretch
        return False
    separable = solved.fit.fitted is None or problem.separation is not None
    return separable and outline(problem) == outline(solved.scheme.problem)


def carry(solved: Solved, problem: Problem) -> tuple[Scheme, CarriedGuess]:
    """The same scheme for another `problem`, and the first guess on it."""
    scheme, old = solved.scheme, solved.scheme.problem
    if isinstance(scheme, Collocation):
        region = scheme.region
        ends = _moved(region.ends, old, problem, old.positive, region.shear)
        stretch = Stretch.between(old, problem, region.ends, ends, np.zeros(len(ends), bool))
        on_chain = scheme.on_chain
        if on_chain:
            fresh = rough_scheme(scheme.settings, problem, 0)
            assert isinstance(fresh, Collocation)
            on_chain = fresh.on_chain
        scheme = replace(
            scheme, problem=problem, region=replace(region, ends=ends), on_chain=on_chain
        )
        return scheme, CarriedGuess(solved.fit, problem, replace(stretch, shear=region.shear))
    assert isinstance(scheme, Projection)
    frame, ends = solved.fit.basis.frame, solved.fit.grid.region
    if not isinstance(scheme, AnchoredProjection):
        frame = scheme.nodes.basis.frame
    in_logs = frame.in_logs[len(old.form.exogenous) :]
    stretch = Stretch.between(old, problem, ends, _moved(ends, old, problem, in_logs), in_logs)
    if isinstance(scheme, AnchoredProjection):
        scheme = scheme.stretched(problem, stretch, stretch.frame(frame))
    else:
        basis = replace(scheme.nodes.basis, frame=stretch.frame(frame))
        kept = scheme.nodes._replace(basis=basis, states=stretch(scheme.nodes.states))
        scheme = replace(scheme, problem=problem, cloud=None, kept=kept)
    return scheme, CarriedGuess(solved.fit, problem, stretch)


def _moved(
    ends: Array, old: Problem, new: Problem, in_logs: NDArray[np.bool_], shear: Array | None = None
) -> Array:
    """The ends of each endogenous state. One that is at a limit stays at it."""
    before, after = (
        (p.endogenous_centre if shear is None else shear @ p.endogenous_centre)[:, None]
        for p in (old, new)
    )
    growth = (new.spreads / old.spreads)[:, None]
    with np.errstate(all="ignore"):
        by_logs = after * (ends / before) ** (growth * before / after)
    logged = in_logs & (np.hstack([ends, before, after]) > 0).all(axis=1)
    moved = np.where(logged[:, None], by_logs, after + growth * (ends - before))
    limits = _limits(new)
    at_limit = np.isclose(ends, _limits(old), rtol=1e-9, atol=1e-12) & np.isfinite(limits)
    return np.clip(np.where(at_limit, limits, moved), limits[:, :1], limits[:, 1:])


def _limits(problem: Problem) -> Array:
    model = problem.model
    rows = zip(problem.form.endogenous, problem.bounds, strict=True)
    own = [model.ranges.get(model.aliases.get(name, (name,))[0], row) for name, row in rows]
    return np.reshape(own, (-1, 2))


@dataclass(frozen=True, eq=False)
class Stretch:
    """Takes each state s, or its logarithm, to `shift + scale * s`."""

    in_logs: NDArray[np.bool_]
    shift: Array
    scale: Array
    #: It acts on this times the endogenous states.
    shear: Array | None = None

    @classmethod
    def between(
        cls, old: Problem, new: Problem, ends: Array, moved: Array, in_logs: NDArray[np.bool_]
    ) -> Stretch:
        """Exogenous states keep their place in their distribution, and `ends` go to `moved`."""
        sides = []
        for problem, own in ((old, ends), (new, moved)):
            own = np.log(own, where=in_logs[:, None], out=own.copy())
            if problem.own_chain:
                mean = deviation = np.zeros(len(problem.form.exogenous))
            else:
                mean, covariance = problem.processes.moments
                deviation = np.sqrt(np.diag(covariance))
            sides.append((np.r_[mean, own[:, 0]], np.r_[deviation, own[:, 1] - own[:, 0]]))
        (origin, width), (new_origin, new_width) = sides
        scale = np.divide(new_width, width, where=width * new_width > 0, out=np.ones(len(width)))
        exogenous = old.processes.in_logs & (old.own_chain is None)
        return cls(np.r_[exogenous, in_logs], new_origin - scale * origin, scale)

    def __call__(self, states: Array) -> Array:
        """(states, points)."""
        values, logs = states.copy(), self.in_logs
        if self.shear is not None:
            values[-len(self.shear) :] = self.shear @ values[-len(self.shear) :]
        values[logs] = np.log(values[logs])
        values = self.shift[:, None] + self.scale[:, None] * values
        values[logs] = np.exp(values[logs])
        if self.shear is not None:
            values[-len(self.shear) :] = np.linalg.solve(self.shear, values[-len(self.shear) :])
        return values

    @property
    def inverse(self) -> Stretch:
        return replace(self, shift=-self.shift / self.scale, scale=1 / self.scale)

    def points(self, points: Points) -> Points:
        split, states = len(points.exogenous), self(points.states)
        exogenous = points.exogenous.copy()
        exogenous[:, points.targets] = states[:split]
        return Points(points.targets, exogenous, states[split:])

    def frame(self, frame: Frame) -> Frame:
        """In which the stretched states have the coordinates that they had."""
        centre, matrix = self.shift + self.scale * frame.centre, frame.matrix / self.scale
        return replace(frame, centre=centre, matrix=matrix)


@dataclass(frozen=True, eq=False)
class CarriedGuess:
    """The earlier solution at the corresponding states, plus the change in the linear one."""

    fit: Fit
    problem: Problem
    stretch: Stretch

    def policy(self, points: Points) -> Array:
        earlier, paired = self.stretch.inverse.points(points), 2 * len(self.problem.form.pairs)
        values = self.fit.policy(earlier)
        change = LinearGuess(self.problem).policy(points)
        change -= LinearGuess(self.fit.problem).policy(earlier)
        change[:paired] *= values[:paired] != 0  # each point stays in its regime
        return values + change

    def expectations(self, grid: ExpectationGrid) -> Array | None:
        if self.problem.form is not self.fit.problem.form:
            return None
        back = self.stretch.inverse
        earlier = replace(grid, states=back(grid.states), points=back.points(grid.points))
        values = self.fit.expectations(earlier)
        new = LinearGuess(self.problem).expectations(grid)
        old = LinearGuess(self.fit.problem).expectations(earlier)
        if values is None or new is None or old is None:
            return values
        return values + np.nan_to_num(new - old, posinf=0, neginf=0)
