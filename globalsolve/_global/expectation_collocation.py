"""Collocation of expectations, for models with kinks.

The steps are those of `collocation.py`, but the knots are in the stocks that are chosen today, and
the splines go through expectations, which are smooth. The shocks that follow lie on an even grid.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, ClassVar, Self

import numpy as np

from globalsolve._bases.splines import SplineBasis, spline_operations
from globalsolve._global import knots
from globalsolve._global.collocation import Collocation
from globalsolve._global.fit import Fit, states_of
from globalsolve._global.grid import ExpectationGrid, PolicyNodes
from globalsolve._global.scheme import Size
from globalsolve._kernels import lagrange
from globalsolve._kernels.interpolant import Interpolant
from globalsolve._kernels.points import Points
from globalsolve._shocks.chains import tensor_grid
from globalsolve._shocks.shared_nodes import SharedNodes, convolve
from globalsolve._simulation.sampling import ErgodicSample
from globalsolve._support.arrays import Array

#: By the number of processes, on the rough grid and the first real one: the nodes of each for the
#: expectation, and tomorrow's nodes to a deviation of its innovation. Never four nodes: one cubic
#: through them all, extrapolated in three directions at once, makes the iteration unstable.
_NODES = {1: (9, 21), 2: (5, 9), 3: (3, 5)}
_DENSITIES = {1: (4.0, 24.0), 2: (1.25, 2.5), 3: (0.75, 0.85)}


@dataclass(frozen=True, eq=False)
class ExpectationCollocation(Collocation):
    fitted: ClassVar[str] = "expectations"

    #: For each process, if they share tomorrow's nodes.
    densities: tuple[float, ...] = ()

    def grid(self) -> ExpectationGrid:  # type: ignore[override]
        basis, shared = self.basis, self._shared
        coarser: list[Callable[[Array], Array]] = []
        if self.on_chain:
            nodes = following = self.on_chain[2].values
            integrate = partial(np.matmul, self.on_chain[2].likely_transitions)
            tomorrow = basis.at_targets(following, on_nodes=True)
        elif shared:
            outcomes = self._outcomes
            nodes = basis.frame.states(tensor_grid(list(basis.axes)))
            following = shared.frame.states(tensor_grid(outcomes))
            weights = [*map(shared.weights, basis.axes, outcomes)]
            integrate, tomorrow = partial(convolve, weights), _at_outcomes(basis, shared, outcomes)
            for k, own in enumerate(weights):
                halved = np.zeros_like(own)
                halved[:, ::2] = shared.weights(basis.axes[k], outcomes[k][::2])
                coarser.append(partial(convolve, [*weights[:k], halved, *weights[k + 1 :]]))
        else:
            nodes = basis.frame.states(tensor_grid(list(basis.axes)))
            following = self.problem.processes.following(nodes, self.quadrature[0])
            integrate = partial(_by_node, self.quadrature[1])
            tomorrow = basis.at_targets(following, on_nodes=False)
        count, size = following.shape[1], basis.splines.size

        def by_point(integrate: Callable[[Array], Array], values: Array) -> Array:
            means = [integrate(row.reshape(count, size)).ravel() for row in values]
            return np.column_stack(means)

        return ExpectationGrid(
            basis=basis,
            fit=basis.fit,
            states=basis.states(nodes),
            region=self.region.box,
            chain=self.on_chain[2] if self.on_chain else None,
            points=_points(basis, following),
            shape=(count, *self.knot_counts),
            tomorrow=tomorrow,
            integrate=partial(by_point, integrate),
            coarser=[partial(by_point, each) for each in coarser],
            policy_nodes=partial(self._policy_nodes, following),
        )

    @cached_property
    def basis(self) -> SplineBasis:
        basis = super().basis
        if not self._shared:
            return basis
        axes = self._shared.means(self.counts[: len(self.densities)])
        return replace(basis, frame=self._shared.means_frame, axes=tuple(axes), local=True)

    def with_usual_counts(self, level: int) -> Self:
        scheme, processes = super().with_usual_counts(level), len(self.problem.form.exogenous)
        if self.on_chain or not processes:
            return scheme
        nodes = [
            usual if given is None else given if level else min(given, usual)
            for given in self._given[:processes]
            for usual in [_NODES[min(processes, 3)][level] if processes < 4 else 3]
        ]
        return replace(
            scheme,
            counts=(*nodes, *scheme.knot_counts),
            densities=(_DENSITIES[min(processes, 3)][level],) * processes * bool(self._shared),
            kink_nodes=(0, 301 if self.problem.processes.rank == 1 else 81)[level],
        )

    def _finer(self, fit: Fit, simulated: ErgodicSample, excess: float) -> Iterator[Self]:
        if not self._shared:
            yield from super()._finer(fit, simulated, excess)
            return
        assert isinstance(fit.grid.basis, SplineBasis) and fit.quadrature_errors is not None
        states = states_of(self.problem, simulated, chosen=True)
        splines = self._interpolation_errors(fit, states)
        # The error of the trapezoid rule at a kink falls with the square of the spacing.
        integrals = knots.where_visited(fit.grid.basis, fit.quadrature_errors.T, states) / 3
        excess /= max(splines.max(initial=0), integrals.max()) or 1.0
        growth = np.clip((excess * splines) ** (1 / 3), 1.0, 2.5)
        denser = np.clip(np.sqrt(excess * integrals), 1.0, 4.0)
        for share in (1.0, 0.7, 0.5, 0.25):
            counts = tuple(map(self._grown, range(len(growth)), growth**share))
            yield replace(self, counts=counts, densities=tuple(self.densities * denser**share))

    @cached_property
    def size(self) -> Size:
        size, points = super().size, math.prod(self.knot_counts)
        if self.on_chain:
            states = size.nodes // points
            return replace(size, branches=1, fitting=size.fitting + size.nodes * states)
        if not self._shared:
            return size
        nodes = [len(axis) for axis in self._shared.means(self.counts[: len(self.densities)])]
        outcomes = math.prod(map(len, self._outcomes))
        return Size(
            nodes=math.prod(nodes) * points,
            branches=outcomes / math.prod(nodes),
            interpolating=partial(spline_operations, len(self.spacings)),
            fitting=points * (20 * math.prod(nodes) + outcomes * (10 + max(nodes))),
            building=100.0 * outcomes * max(nodes),
            tables=8.0 * outcomes * (points + max(nodes)),
        )

    @property
    def details(self) -> Mapping[str, Any]:
        details = dict(super().details)
        if self._shared:
            outcomes = self._outcomes
            details["quadrature_nodes"] = math.prod(map(len, outcomes))
        return details

    @cached_property
    def _shared(self) -> SharedNodes | None:
        """Unless several persistent processes would need far more nodes that way."""
        problem = self.problem
        ranged = any(name in problem.model.ranges for name in problem.form.exogenous)
        if self.on_chain or ranged or self.settings.gauss_hermite:
            return None
        shared, count = problem.processes.shared_nodes, len(problem.form.exogenous)
        outcomes = shared.outcomes([5] * count, [0.75] * count) if shared else []
        return None if math.prod(map(len, outcomes)) > 200 * 3**count else shared

    @property
    def _outcomes(self) -> list[Array]:
        assert self._shared
        return self._shared.outcomes(self.counts[: len(self.densities)], self.densities)

    def _grown(self, axis: int, factor: float) -> int:
        return (
            round((self.counts[axis] - 1) * factor) + 1
            if self._shared
            else super()._grown(axis, factor)
        )

    def _policy_nodes(self, following: Array) -> PolicyNodes:
        """A coarse grid, for the policy is only where the rule's own Newton steps start."""
        basis, size = self.basis, self.basis.splines.size
        if self.on_chain:
            return PolicyNodes(basis, basis.fit, np.arange(following.shape[1] * size))
        processes = len(following)
        frame, axes = self._exogenous_axes([(13, 5, 3)[min(processes, 3) - 1]] * processes)
        basis = replace(basis, frame=frame, axes=tuple(axes), local=processes == 1)
        nodes, targets = tensor_grid(axes), frame.coordinates(following)
        nearest = ((targets**2).sum(axis=0) - 2 * nodes.T @ targets).argmin(axis=1)
        sources = np.add.outer(nearest * size, np.arange(size)).ravel()
        return PolicyNodes(basis, basis.fit, sources, _points(basis, frame.states(nodes)))


def _points(basis: SplineBasis, exogenous: Array) -> Points:
    """Every knot after each of the exogenous states."""
    count = exogenous.shape[1]
    targets = np.repeat(np.arange(count), basis.splines.size)
    return Points(targets, np.ascontiguousarray(exogenous), basis.states(np.zeros((0, count))))


def _by_node(weights: Array, values: Array) -> Array:
    return weights @ values.reshape(-1, len(weights), values.shape[1])


def _at_outcomes(
    basis: SplineBasis, shared: SharedNodes, outcomes: Sequence[Array]
) -> Callable[[Array, int], Interpolant]:
    """As `at_targets`, one process at a time: the mean of each depends only on those before it."""
    matrices = []
    for k, axis in enumerate(basis.axes):
        means = shared.slope[k : k + 1, : k + 1] @ tensor_grid(list(outcomes[: k + 1]))
        matrix = lagrange.interpolation_matrix(lagrange.tabulate([axis], local=True), means)
        dense = matrix if isinstance(matrix, np.ndarray) else matrix.toarray()
        matrices.append(dense.reshape(len(outcomes[k]), -1, len(axis)).transpose(1, 0, 2).copy())

    def tables(coefficients: Array, pairs: int) -> Interpolant:
        # Axes: the later processes' nodes, this one's, the earlier ones' outcomes, and the rest.
        done, rest = 1, coefficients[0].size
        values = coefficients
        for matrix in matrices:
            nodes = values.reshape(-1, matrix.shape[2], done, rest).transpose(0, 2, 1, 3)
            values = np.empty((len(nodes), matrix.shape[1], done, rest))
            np.matmul(matrix, nodes, out=values.transpose(0, 2, 1, 3))
            done *= matrix.shape[1]
        return basis.tables(values.reshape(done, *coefficients.shape[1:]), len(matrices), pairs)

    return tables
