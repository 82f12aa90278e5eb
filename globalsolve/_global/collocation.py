"""Spline collocation (Rabitsch, Stepanchuk and Tsyrennikov, 2015, section 3).

1. Take the exogenous states as a Markov chain, or as nodes to interpolate between.
2. Lay knots over a range of each endogenous state, at every such node.
3. Let the policies be the cubic splines through their values at these points.
4. Find the values at which the equations hold there, given those splines tomorrow (`newton`).
5. Simulate. Move the ranges until they cover the simulation, then add points where they help.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, ClassVar, Self

import numpy as np

from globalsolve._bases.splines import SplineBasis, spline_operations
from globalsolve._global import knots
from globalsolve._global.fit import Fit, states_of
from globalsolve._global.grid import Grid
from globalsolve._global.problem import Problem
from globalsolve._global.region import Region
from globalsolve._global.scheme import Size
from globalsolve._global.settings import TimeIteration
from globalsolve._kernels.interpolant import Frame
from globalsolve._shocks.chains import Chain, tensor_grid
from globalsolve._shocks.processes import OUTCOME_REACH
from globalsolve._shocks.quadrature import Quadrature, hermite_nodes
from globalsolve._simulation.sampling import ErgodicSample
from globalsolve._support.arrays import Array
from globalsolve._support.errors import InputError
from globalsolve._support.memory import usable_bytes

MOST_ENDOGENOUS = 3

#: Points an axis on the rough grid and on the first real one, by the number of axes of its kind:
#: for smooth models, then with kinks. Most smooth ones reach 1e-6 on the first.
_KNOTS = ({1: (9, 25), 2: (6, 11), 3: (5, 7)}, {1: (31, 65), 2: (9, 15), 3: (5, 7)})
_NODES = ({1: (5, 11), 2: (3, 7), 3: (3, 5), 4: (3, 4)}, {1: (11, 11), 2: (5, 5), 3: (3, 3)})
#: One polynomial through more nodes than this oscillates; with kinks, through more than five.
_WIDEST_POLYNOMIAL = 17
#: Of an evenly spaced exogenous axis, in standard deviations.
_REACH = 4.5


def collocation(kind: type[Collocation], settings: TimeIteration, problem: Problem) -> Collocation:
    """The rough scheme."""
    form, processes = problem.form, problem.processes
    if len(form.endogenous) > MOST_ENDOGENOUS:
        names = ", ".join(form.state_names(problem.model)[len(form.exogenous) :])
        raise InputError(
            f"{problem.model.file}: collocation takes up to {MOST_ENDOGENOUS} endogenous states, "
            f"and this model has {len(form.endogenous)} ({names}). Use --method eds."
        )
    on_chain: tuple[Frame, list[Array], Chain] | None = None
    if problem.own_chain and not problem.own_chain.partial:
        if settings.nodes or settings.gauss_hermite:
            raise InputError(
                "`nodes` and `gauss_hermite` are for continuous shocks, not a whole `chain`."
            )
        no_frame = Frame(np.zeros(0, dtype=bool), np.zeros(0), np.zeros((0, 0)))
        on_chain = no_frame, [], problem.own_chain
    elif settings.chain is not None and form.exogenous and not problem.own_chain:
        _refuse_huge_product(int(str(settings.chain)), len(form.exogenous))
        on_chain = processes.chain(int(str(settings.chain)))
    else:
        _refuse_huge_product(settings.gauss_hermite or 1, processes.rank)
        processes.moments  # noqa: B018  (refuses a unit root)
    spacings = [
        knots.towards_ends() if form.kinked else knots.Spacing(bool(p)) for p in problem.positive
    ]
    return kind(problem, settings, on_chain, Region.first(problem), spacings).with_usual_counts(0)


@dataclass(frozen=True, eq=False)
class Collocation:
    name: ClassVar[str] = "time-iteration"
    fitted: ClassVar[str] = "policies"
    sample_size: ClassVar[int] = 0

    problem: Problem
    settings: TimeIteration
    #: A chain, with the frame and the axes through its states if it has any.
    on_chain: tuple[Frame, list[Array], Chain] | None
    region: Region
    spacings: list[knots.Spacing]
    #: Points on each axis: those of the continuous exogenous states, then the knots.
    counts: tuple[int, ...] = ()
    level: int = 0
    #: Quadrature nodes for a kink that the economy meets; none while it has met none.
    kink_nodes: int = 0

    def grid(self) -> Grid:
        basis, chain = self.basis, self.on_chain[2] if self.on_chain else None
        if chain:
            nodes, following, (targets, weights) = chain.values, chain.values, chain.branches
        else:
            nodes = basis.frame.states(tensor_grid(list(basis.axes)))
            nodes = self._regimes.in_each_regime(nodes) if self._regimes else nodes
            following = self.problem.processes.following(nodes, self.quadrature[0])
            targets, weights = self.problem.processes.branches(nodes, self.quadrature)
        rows = np.repeat(np.arange(nodes.shape[1]), basis.splines.size)
        states, ends = basis.states(nodes), self.region.box
        return Grid(basis, basis.fit, states, ends, rows, targets, weights, following, chain)

    @cached_property
    def basis(self) -> SplineBasis:
        frame, axes = self.on_chain[:2] if self.on_chain else self._exogenous_axes(self.counts)
        along = zip(self.spacings, self.region.ends, self.knot_counts, strict=True)
        points = tuple(spacing.knots(low, high, count) for spacing, (low, high), count in along)
        local = any(len(axis) > (5 if self.on_chain else self._widest) for axis in axes)
        kinked, regimes = self.problem.form.kinked, self._regimes.values if self._regimes else None
        return SplineBasis(frame, tuple(axes), local, points, kinked, self.region.shear, regimes)

    @cached_property
    def quadrature(self) -> Quadrature:
        shocks, kinked = self.problem.processes.shocks, self.problem.form.kinked
        if self.settings.gauss_hermite:
            return shocks.gauss(self.settings.gauss_hermite)
        if self.kink_nodes or (kinked and shocks.rank <= 2):
            return shocks.quadrature(self.kink_nodes or 21, 2 * self.kink_nodes or 40, kinked=True)
        return shocks.quadrature(9, 64) if self.level else shocks.monomial(3)

    def moved(self, fit: Fit, simulated: ErgodicSample) -> Self | None:
        columns = [self.problem.model.variables.index(n) for n in self.problem.form.endogenous]
        region = self.region.covering(
            self.problem, simulated.extremes[:, columns].T, simulated.memory.T[columns]
        )
        counts = self.counts if self.level else self._focused(fit, simulated)
        if region is None and counts == self.counts:
            return None
        visited = np.quantile(simulated.memory[:, columns], [0.002, 0.998], axis=0).T
        region = replace(region or self.region, visited=visited)
        moved = replace(self, region=region, counts=counts)._adapted(fit, simulated)
        return moved if self.level else moved._balanced(fit, simulated, self)

    def narrowed(self, towards: Self | None, troubled: Array | None) -> Self | None:
        region = self.region.narrowed(self.problem, towards.region if towards else None, troubled)
        return replace(self, region=region) if region else None

    def refinements(
        self, fit: Fit | None, simulated: ErgodicSample | None, excess: float
    ) -> Iterator[Self]:
        finer = replace(self._adapted(fit, simulated), level=self.level + 1)
        if simulated and simulated.switches and self.problem.form.kinked:
            first = 21 if self.problem.processes.rank == 3 else 61
            finer = replace(finer, kink_nodes=max(3 * self.kink_nodes // 2 | 1, first))
        if self.level == 0:
            yield from (finer.with_usual_counts(1)._balanced(fit, simulated, self), finer)
        else:
            assert fit and simulated
            yield from finer._finer(fit, simulated, excess)

    def _finer(self, fit: Fit, simulated: ErgodicSample, excess: float) -> Iterator[Self]:
        """Each axis grows as its share of the error asks; or less, should that cost too much."""
        states = states_of(self.problem, simulated, chosen=self.fitted == "expectations")
        errors = self._interpolation_errors(fit, states)
        # A cubic's error falls with about the third power of the spacing, once kinks are counted.
        growth = np.clip((excess * errors / (errors.max(initial=0) or 1.0)) ** (1 / 3), 1.0, 2.5)
        for share in (1.0, 0.5, 0.25):
            counts = tuple(map(self._grown, range(len(growth)), growth**share))
            if counts != self.counts or self.kink_nodes:
                yield replace(self, counts=counts)

    def _focused(self, fit: Fit, simulated: ErgodicSample) -> tuple[int, ...]:
        """For a kinked policy: many nodes for the one process that moves the kink, if it is one."""
        nodes = self.counts[: len(self.counts) - len(self.spacings)]
        if self.fitted != "policies" or self.settings.nodes or set(nodes) != {3}:
            return self.counts
        if not (self.problem.form.kinked and simulated.switches):
            return self.counts
        errors = self._interpolation_errors(fit, states_of(self.problem, simulated))[: len(nodes)]
        shares = errors / (errors.max() or 1.0)
        focused = np.select([shares > 0.5, shares < 0.1], [9, 2], 3).tolist()
        return (*focused, *self.knot_counts) if focused.count(9) == 1 else self.counts

    def _balanced(self, fit: Fit | None, simulated: ErgodicSample | None, fitted_on: Self) -> Self:
        """As many knots in all, shared so that the axes err alike: a kink may cross only one."""
        if not (fit and simulated and len(self.spacings) > 1) or self.settings.points:
            return self
        states = states_of(self.problem, simulated, chosen=self.fitted == "expectations")
        errors = fitted_on._interpolation_errors(fit, states)[-len(self.spacings) :] + 1e-300
        wanted = np.cbrt(np.maximum(errors / errors.max(), 0.03)) * fitted_on.knot_counts
        wanted *= (math.prod(self.knot_counts) / wanted.prod()) ** (1 / len(wanted))
        counts = np.maximum(np.rint(wanted), 5).astype(int).tolist()
        return replace(self, counts=(*self.counts[: -len(counts)], *counts))

    def _interpolation_errors(self, fit: Fit, states: Array) -> Array:
        """By axis of `counts`; none where the user has set the number of points."""
        assert isinstance(fit.grid.basis, SplineBasis)
        errors = knots.interpolation_errors(fit.grid.basis, fit.relative_values, states)
        return errors[len(errors) - len(self.counts) :] * [x is None for x in self._given]

    def with_usual_counts(self, level: int) -> Self:
        """Of level 0 or 1. The user's, where given; but on the rough grid no more than usual."""
        form = self.problem.form
        endogenous, exogenous = len(form.endogenous), len(form.exogenous)
        count = _KNOTS[form.kinked].get(endogenous, (0, 0))[level]
        if level and endogenous == 1 and self.on_chain and form.kinked:
            count = min(max(count, 30_000 // len(self.on_chain[2].transitions) ** 2), 401)
        elif level and endogenous == 1 and exogenous <= 1:  # knots are too cheap to spare
            count = max(count, 61)
        discrete = self._discrete_counts
        free = exogenous - len(discrete)
        nodes = _NODES[form.kinked].get(free, (3, 3) if free == 4 else (2, 3))[level]
        usual = [discrete.get(k, nodes) for k in range(0 if self.on_chain else exogenous)]
        usual += [count] * endogenous
        own = self.counts[: len(usual) - endogenous]
        if level and len({n for k, n in enumerate(own) if k not in discrete}) > 1:  # it was focused
            usual = [2 * n - 1 if n > 5 else n for n in own] + [2 * count // 3] * endogenous
        counts = tuple(
            own if given is None else given if level else min(given, own)
            for own, given in zip(usual, self._given, strict=True)
        )
        return replace(self, counts=counts)

    @property
    def fixed(self) -> bool:
        return None not in self._given

    @property
    def knot_counts(self) -> tuple[int, ...]:
        return self.counts[len(self.counts) - len(self.spacings) :]

    @cached_property
    def size(self) -> Size:
        points = math.prod(self.knot_counts)
        if self.on_chain:
            nodes, branches = self.on_chain[2].branches[0].shape
        else:
            nodes, branches = math.prod(self.counts) // points, len(self.quadrature[1])
        if self._regimes:
            regimes, moves = self._regimes.branches[0].shape
            nodes, branches = nodes * regimes, branches * moves
        widths = self.counts[: len(self.counts) - len(self.spacings)]
        local = max(widths, default=0) > self._widest
        used = math.prod(min(width, 4) if local else width for width in widths)
        between = 0 if self.on_chain else nodes * branches * used
        return Size(
            nodes=nodes * points,
            branches=branches,
            interpolating=partial(spline_operations, len(self.spacings)),
            fitting=20 * nodes * points + between * points * (3 if local else 0.3),
            building=40 * between + 200 * nodes * points,
            tables=16 * between + 16 * bool(between) * nodes * branches * points,
        )

    @property
    def details(self) -> Mapping[str, Any]:
        names = self.problem.form.state_names(self.problem.model)[
            len(self.problem.form.exogenous) :
        ]
        nodes = self.size.nodes // math.prod(self.knot_counts)
        exogenous = f"{nodes} chain states" if self.on_chain else f"{nodes} exogenous nodes"
        if self._regimes:
            regimes = len(self._regimes.transitions)
            exogenous = f"{nodes // regimes} exogenous nodes × {regimes} regimes"
        return {
            "grid": f"{' × '.join(map(str, self.knot_counts))} knots × " * bool(names) + exogenous,
            "ranges": dict(zip(names, map(tuple, self.region.box.tolist()), strict=True)),
            **({} if self.on_chain else {"quadrature_nodes": self.size.branches}),
        }

    @property
    def _given(self) -> list[int | None]:
        """By axis, the user's number of points."""
        exogenous = 0 if self.on_chain else len(self.problem.form.exogenous)
        nodes = [self._discrete_counts.get(k, self.settings.nodes) for k in range(exogenous)]
        return nodes + [self.settings.points] * len(self.spacings)

    @property
    def _regimes(self) -> Chain | None:
        """The user's chain, if it leaves some states continuous."""
        return None if self.on_chain else self.problem.own_chain

    @property
    def _discrete_counts(self) -> dict[int, int]:
        """By axis: a node for each value of a discrete state, and one where regimes set it."""
        outcomes = None if self.on_chain else self.problem.processes.outcomes
        counts = {k: len(values) for k, values in outcomes.supports.items()} if outcomes else {}
        return counts | dict.fromkeys(self._regimes.rows.tolist() if self._regimes else (), 1)

    @property
    def _widest(self) -> int:
        return 5 if self.problem.form.kinked else _WIDEST_POLYNOMIAL

    def _grown(self, axis: int, factor: float) -> int:
        count = self.counts[axis]
        if axis < len(self.counts) - len(self.spacings) and count < self._widest:
            return count + round(3 * math.log(factor) + 0.4)  # a polynomial gains with every node
        return round((count - 1) * factor) + 1

    def _adapted(self, fit: Fit | None, simulated: ErgodicSample | None) -> Self:
        """With knots where policies bend. A smooth model's first grid is better left even."""
        if fit is None or not (self.problem.form.kinked or self.level):
            return self
        assert isinstance(fit.grid.basis, SplineBasis)
        columns = [self.problem.model.variables.index(n) for n in self.problem.form.endogenous]
        seen = self.region.sheared(simulated.memory.T[columns]) if simulated else None
        spacings = knots.adapted(fit.grid.basis, fit.values, seen, self.region.ends)
        return replace(self, spacings=spacings)

    def _exogenous_axes(self, counts: Sequence[int]) -> tuple[Frame, list[Array]]:
        """In whitened coordinates: Hermite's nodes for a polynomial, and otherwise even ones.

        A state that is not normal gets its own values, or else Chebyshev's nodes over its outcomes.
        """
        problem, axes, outcomes = self.problem, [], self.problem.processes.outcomes
        ranges = [problem.model.ranges.get(name) for name in problem.form.exogenous]
        frame = problem.processes.whitened(rotate=not any(ranges))
        for k, (ends, count) in enumerate(zip(ranges, counts, strict=False)):
            even, steps = count > self._widest, np.linspace(-1, 1, count)
            axis = _REACH * steps if even else hermite_nodes(count)[0]
            if self._regimes and k in self._regimes.rows:
                axes.append(np.zeros(1))
            elif outcomes and k in outcomes.supports:
                values = np.log(outcomes.supports[k]) if frame.in_logs[k] else outcomes.supports[k]
                axes.append(frame.matrix[k, k] * (values - frame.centre[k]))
            elif problem.processes.irregular[k] and not ends:
                axes.append(OUTCOME_REACH * (steps if even else np.sin(np.pi / 2 * steps)))
            elif ends:
                ends_here = np.log(ends) if frame.in_logs[k] else np.array(ends)
                low, high = frame.matrix[k, k] * (ends_here - frame.centre[k])
                steps = steps if even else np.sin(np.pi / 2 * steps)
                axes.append((low + high) / 2 + (high - low) / 2 * steps)
            else:
                axes.append(axis * min(1.0, problem.tails / axis[-1]))
        return frame, axes


def _refuse_huge_product(count: int, processes: int) -> None:
    if 24 * float(count) ** (2 * processes) > usable_bytes():
        raise InputError(
            f"{count} nodes for each of {processes} processes make {count**processes:,} in all, "
            "too many for memory. Take fewer, or use --method eds."
        )
