"""A corrected local rule: the step that each node would take is orthogonal to the correction.

The equations are evaluated at the rule itself, so no node need have a solution of its own. The
"nodes" of a `Point` are here the directions of the correction, which are orthonormal on the grid.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from globalsolve._global.grid import AnchoredGrid
from globalsolve._global.newton.blocks import Block
from globalsolve._global.newton.policy_block import PolicyBlock
from globalsolve._global.newton.sylvester import Sylvester
from globalsolve._global.newton.system import NotConverged, Point, System, Trouble
from globalsolve._global.problem import Problem
from globalsolve._model.neighbourhood import typical_sizes
from globalsolve._support.arrays import Array

#: The most probability that may be left out, at nodes where the equations are undefined.
_MOST_LEFT_OUT = 0.02
#: A node's step counts as at most this many times that which a tenth of the probability exceeds.
_OUTLYING = 30.0
#: Steps that are this share of what no correction can mend no longer change the errors.
_NEGLIGIBLE = 0.003


@dataclass(frozen=True, eq=False)
class Corrected(Point):
    #: At the grid's nodes: the unknowns, and how far they would step, infinite if undefined.
    values: Array
    node_distances: Array
    #: The share of its step with which each node counts.
    counted: Array
    #: By unknown, the root mean square of the steps that the correction cannot follow.
    remainder: Array

    @property
    def undefined(self) -> NDArray[np.bool_]:
        return np.asarray(np.isinf(self.node_distances))


class CorrectionSystem(System):
    def __init__(self, problem: Problem, grid: AnchoredGrid, block: Block) -> None:
        self._problem, self._grid, self._block = problem, grid, block
        self.states, self.forward, self.judged = grid.states, problem.form.forward, slice(None)
        parts = np.array_split(grid.states, 1 + grid.size // 500, axis=1)
        self._local = np.vstack([grid.basis.values(part).T @ grid.local for part in parts])
        self._directions = grid.corrected.values(grid.states).T @ grid.directions
        self._sizes = typical_sizes(self._local.T)
        self._scales = np.maximum(self._local.std(axis=0), 1e-4 * self._sizes)
        self._counted = np.ones((grid.size, 1))
        self._inverse: Sylvester | None = None

    def correction(self, values: Array) -> Array:
        """That which comes nearest to these unknowns at the nodes."""
        return self._project(np.nan_to_num(values - self._local, posinf=0.0, neginf=0.0))

    def coefficients(self, correction: Array) -> Array:
        coefficients = self._grid.local.copy()
        coefficients[self._grid.positions] += self._grid.directions @ correction
        return coefficients

    def start(self, guess: Array, fallbacks: Sequence[Array]) -> Point:
        for correction in (guess, *fallbacks):
            if not (point := self.at(correction, np.zeros((0, 0, 0)))).failed.any():
                return point
        raise NotConverged("the equations cannot be solved or evaluated", self.trouble(point))

    def at(self, unknowns: Array, responses: Array) -> Point:
        values, masses = self._local + self._directions @ unknowns, self._grid.masses
        policy = self.coefficients(unknowns)[:, : self.forward]
        out = self._block.linearise(np.nan_to_num(values), policy, self._sizes)
        defined = np.asarray(np.isfinite(out[:, :, 0]).all(axis=1))
        steps = np.where(defined[:, None], out[:, :, 0], 0.0)
        distances = np.where(defined, np.abs(steps / self._scales).max(axis=1), np.inf)
        usual = np.quantile(distances, 0.9, weights=masses, method="inverted_cdf")
        with np.errstate(all="ignore"):
            self._counted = np.fmin(_OUTLYING * usual / distances, defined)[:, None]
            step = self._project(steps := self._counted * steps)
            remainder = np.sqrt(masses @ (steps - self._directions @ step) ** 2)
        if masses[~defined].sum() > _MOST_LEFT_OUT:
            step[:] = np.nan
        equations = out[:, :, -2], out[:, :, -1], responses, responses
        return Corrected(
            unknowns, step, self._scales, *equations, values, distances, self._counted, remainder
        )

    def coupling(self, change: Array) -> Array:
        with np.errstate(all="ignore"):
            moved = self._block.respond(self._grid.directions @ change)
            moved = np.where(self._counted > 0, self._counted * moved, 0.0)
        # A node that does not count in full does not resist its own change in full either.
        moved[:, : self.forward] += (self._counted - 1) * (self._directions @ change)
        return self._project(moved)

    def preconditioned(self, change: Array) -> Array:
        self._inverse = self._inverse or self._linear_inverse()
        return self._inverse.solve(change)

    def sweep(self, point: Point) -> Array:
        return point.unknowns + point.step

    def suffices(self, point: Point) -> bool:
        assert isinstance(point, Corrected)
        floor = _NEGLIGIBLE * point.remainder + 1e-10 * self._scales
        return bool((np.linalg.norm(point.step, axis=0) <= floor).all())

    def trouble(self, point: Point) -> Trouble:
        assert isinstance(point, Corrected)
        nodes = point.node_distances >= 0.5 * point.node_distances.max()
        with np.errstate(all="ignore"):
            residuals = np.abs(point.residuals / point.sizes)[nodes]
        largest = np.where(np.isfinite(residuals), residuals, np.inf).max(axis=0, initial=0.0)
        return Trouble(self.states, point.values, nodes, largest)

    def _project(self, values: Array) -> Array:
        return self._directions.T @ (self._grid.masses[:, None] * values)

    def _linear_inverse(self) -> Sylvester:
        """As if every node responded to tomorrow as the central one does, and no shock came."""
        problem, grid, stages = self._problem, self._grid, self._problem.stages
        central = PolicyBlock(problem.form, stages, grid.part(slice(0, 1)))
        central.linearise(self._local[:1], grid.local[:, : self.forward], self._sizes)
        constant = np.eye(len(grid.directions), 1)
        response = np.vstack([central.respond(constant * unit) for unit in np.eye(self.forward)])
        split, calm = len(problem.form.exogenous), np.zeros((1, problem.processes.rank))
        today = stages.today(np.vstack([self.states, self._local.T]))
        lags = today[len(today) - stages.carried :][: len(problem.form.lags)]
        following = np.vstack([problem.processes.following(self.states[:split], calm), lags])
        with np.errstate(all="ignore"):
            ahead = np.nan_to_num(grid.corrected.values(following).T, posinf=0.0, neginf=0.0)
        transition = self._project(ahead) @ grid.directions
        return Sylvester(transition, np.nan_to_num(response[:, : self.forward]))
