"""A corrected local rule: its Euler errors at the nodes, and their normal equations.

The equations are evaluated at the rule itself, so no node need have a solution of its own.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from globalsolve._global.grid import AnchoredGrid
from globalsolve._global.newton.blocks import Block
from globalsolve._global.newton.correction_block import Tables
from globalsolve._global.newton.system import NotConverged, Trouble
from globalsolve._global.probes import Probe
from globalsolve._global.problem import Problem
from globalsolve._model.neighbourhood import typical_sizes
from globalsolve._support.arrays import Array, Indices
from globalsolve._support.threads import Threads

#: The most probability that may be left out, at nodes where the equations are undefined.
MOST_LEFT_OUT = 0.02
#: An error of this many times the equation's size is no better than an undefined one.
HOPELESS = 20.0


@dataclass(frozen=True, eq=False)
class Corrected:
    #: The correction: (directions, unknowns).
    unknowns: Array
    #: The unknowns at the nodes.
    values: Array
    tables: Tables
    #: By node; and by equation, the share of the nodes.
    undefined: NDArray[np.bool_]
    undefined_shares: Array
    #: (nodes, equations): the size of each. A checkpoint keeps it by this name.
    responses: Array
    #: The same shape: the residuals over those sizes, or zero where they are undefined.
    errors: Array
    #: By node, the length of that row; and its median, for the display of progress.
    distances: Array
    distance: float


class CorrectionSystem:
    def __init__(
        self,
        problem: Problem,
        grid: AnchoredGrid,
        block: Block,
        pool: Threads,
        meter: Callable[[float, float], None],
    ) -> None:
        self._problem, self._grid, self._block, self._pool = problem, grid, block, pool
        self.states, self.masses, self.meter = grid.states, grid.masses, meter
        self.caution = grid.caution
        parts = np.array_split(grid.states, 1 + grid.size // 500, axis=1)
        self._local = np.vstack([grid.basis.values(part).T @ grid.local for part in parts])
        self._directions = grid.corrected.values(grid.states).T @ grid.directions
        linear = problem.first_guess(grid.states)
        deviations = np.sqrt(self.masses @ (linear - self.masses @ linear) ** 2)
        #: How much each unknown varies.
        self.scales = np.maximum(deviations, 1e-4 * typical_sizes(linear.T))

    def correction(self, values: Array) -> Array:
        """That which comes nearest to these unknowns at the nodes."""
        wanted = np.nan_to_num(values - self._local, posinf=0.0, neginf=0.0)
        found = np.zeros((self._directions.shape[1], wanted.shape[1]))
        for _ in range(4):  # as the directions are not quite orthonormal
            found += self._directions.T @ (
                self.masses[:, None] * (wanted - self._directions @ found)
            )
        return found

    def coefficients(self, correction: Array) -> Array:
        coefficients = self._grid.local.copy()
        coefficients[self._grid.positions] += self._grid.directions @ correction
        return coefficients

    def start(self, guess: Array, fallbacks: Sequence[Array]) -> Corrected:
        point = self.at(guess)
        if self.masses @ point.undefined > MOST_LEFT_OUT:
            point = min([point, *map(self.at, fallbacks)], key=self.loss)
        if self.masses @ point.undefined > 0.5:
            raise NotConverged("the equations cannot be solved or evaluated", self.trouble(point))
        return point

    def at(self, unknowns: Array, responses: Array | None = None) -> Corrected:
        """`responses` are the sizes of the equations, as they were at the start."""
        values, problem = self._local + self._directions @ unknowns, self._problem
        policy = self.coefficients(unknowns)[:, : problem.form.forward]
        rows = self._block.linearise(np.nan_to_num(values), policy, self.scales)
        undefined = ~(np.abs(rows).max(axis=1) < 1e100)
        shares = 1 - np.isfinite(rows[:, : values.shape[1]]).mean(axis=0)
        rows[undefined] = 0.0
        tables = Tables.of(rows, problem.stages, self._grid.patterns.shape[1])
        sizes = self._equation_sizes(tables, undefined) if responses is None else responses
        errors = tables.residuals / sizes
        distances = np.linalg.norm(errors, axis=1)
        median = float(np.median(distances))
        return Corrected(
            unknowns, values, tables, undefined, shares, sizes, errors, distances, median
        )

    def loss(self, point: Corrected, usual: float = 0.0) -> float:
        """A mean of the errors, which count by their square up to `usual`, then by their size, and
        in the end by their logarithm: so no node can sink a solve."""
        distances = np.where(point.undefined, HOPELESS, np.minimum(point.distances, HOPELESS))
        return self.masses @ np.log1p(distances**2 / (np.hypot(distances, usual) + usual + 1e-300))

    def normal_equations(self, point: Corrected, usual: float) -> tuple[Array, Array]:
        """The Gauss-Newton Hessian of the loss, and its gradient, in the correction's transpose."""
        tables, slots, soft = (
            point.tables,
            self._problem.stages.slots,
            np.hypot(point.distances, usual),
        )
        (nodes, patterns, terms), size = tables.terms_ahead.shape, len(slots)
        counted = ~point.undefined & (point.distances < HOPELESS)
        weights = np.sqrt(self.masses * counted / soft / (1 + soft - usual))
        ahead = tables.terms_ahead.reshape(-1, terms) @ self._grid.directions
        ahead = ahead.reshape(nodes, patterns, terms)

        def of_equation(e: int) -> tuple[Indices, Array, Array]:
            """In the few unknowns that it has."""
            led, scale = np.flatnonzero(slots[e] >= 0), (weights / point.responses[:, e])[:, None]
            used = np.union1d(np.flatnonzero(tables.slopes[:, e].any(axis=0)), led)
            rows = (scale * tables.slopes[:, e, used])[:, :, None] * self._directions[:, None]
            couplings = scale[:, None] * tables.couplings[:, slots[e, led]]
            rows[:, np.searchsorted(used, led)] += couplings @ ahead
            rows = rows.reshape(nodes, -1)
            return used, rows.T @ rows, (weights * point.errors[:, e]) @ rows

        hessian, gradient = np.zeros((size, terms, size, terms)), np.zeros((size, terms))
        for first in range(0, size, 2):  # two at a time, for memory
            for used, squares, slope in self._pool.map(of_equation, range(size)[first : first + 2]):
                gradient[used] += slope.reshape(-1, terms)
                squares = squares.reshape(len(used), terms, len(used), terms)
                for i, j in np.ndindex(len(used), len(used)):
                    hessian[used[i], :, used[j]] += squares[i, :, j]
        return hessian.reshape(size * terms, -1), gradient.ravel()

    def instability(self, correction: Array) -> float:
        """At nodes that are spread over the inner four fifths of the probability."""
        rows = np.searchsorted(np.cumsum(self.masses), np.linspace(0, 0.8, 24))
        probe = Probe(self._problem, self._grid.basis, self.coefficients(correction))
        return probe.instability(self.states[:, rows])

    def units(self, point: Corrected) -> Array:
        """Of each unknown: the larger of its deviation and what makes an error of 1%."""
        slopes = np.abs(point.tables.slopes / point.responses[:, :, None])[~point.undefined]
        return np.maximum(self.scales, 0.01 / (np.median(slopes.max(axis=1), axis=0) + 1e-12))

    def trouble(self, point: Corrected) -> Trouble:
        """Where the equations are undefined, or else at the worst tenth of the nodes."""
        if self.masses @ point.undefined > MOST_LEFT_OUT:
            return Trouble(self.states, point.values, point.undefined, point.undefined_shares)
        nodes = point.distances >= np.quantile(point.distances, 0.9)
        errors = np.minimum(np.abs(point.errors[nodes]), 1.0).mean(axis=0)
        return Trouble(self.states, point.values, nodes, errors)

    def _equation_sizes(self, tables: Tables, undefined: NDArray[np.bool_]) -> Array:
        """As at the centre, but larger where it is steeper, as at high marginal utility."""
        steepness = np.abs(tables.slopes) @ self.scales
        usual = np.median(steepness[~undefined], axis=0) if not undefined.all() else 1.0
        return self._problem.equation_sizes * np.clip(steepness / (usual + 1e-300), 1.0, 1e3)
