"""The grids of EDS projection: a cloud of states, and a degree for each level."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from globalsolve._bases.bases import PolynomialBasis
from globalsolve._global import ergodic_grid
from globalsolve._global.fitting import Fit
from globalsolve._global.grid import Grid, quadrature_rows
from globalsolve._global.problem import Problem
from globalsolve._global.symmetry import Symmetry
from globalsolve._kernels.polynomials import basis_matrix, term_count
from globalsolve._shocks import quadrature
from globalsolve._simulation.sampling import Visits
from globalsolve._support.arrays import Array
from globalsolve._support.errors import InputError

_CLOUD_PER_POINT, _SMALLEST_CLOUD = 3, 6_000
#: The grid has settled when no state's mean or spread moves by more than this many deviations.
_SETTLED = 0.2
_COVERED = 0.01
#: One pass widens a state's spread by this factor at most: paths off the grid are extrapolated.
_FARTHEST = 15.0
_NARROWING, _TRIMMING = 0.6, 0.8
#: A narrowed cloud is thinner still, as a step off it may be what failed: debt without its asset.
_THINNING = 4
#: The first cloud of a state that the linear law holds at its bound, in its stand-in spread.
_PINNED_SHARE = 0.5


@dataclass(frozen=True)
class Level:
    degree: int
    points: int
    normals: quadrature.Quadrature


@dataclass(frozen=True, eq=False)
class PolynomialPlan:
    problem: Problem
    ladder: tuple[Level, ...]
    fixed: bool
    clustered: bool
    symmetry: Symmetry | None
    gauss_hermite: int | None
    seed: int
    #: (states, points), or None for the linear law's.
    cloud: Array | None = None
    #: The cloud's size, relative to the simulation that it came from.
    share: float = 1.0
    #: The share at which new clouds are used: less than one, once a whole one has failed.
    widest: float = 1.0

    @property
    def levels(self) -> int:
        return len(self.ladder)

    @property
    def uncharted(self) -> bool:
        return bool(self.problem.form.pairs) and not self.problem.model.holdings

    @property
    def nimble(self) -> bool:
        return True

    def visits(self, level: int) -> int:
        points = self.ladder[min(level + 1, self.levels - 1)].points
        return max(_CLOUD_PER_POINT * points, _SMALLEST_CLOUD)

    def grid(self, level: int, fraction: float = 1.0) -> Grid:
        problem, (degree, size, normals) = self.problem, vars(self.ladder[level]).values()
        split, rng = len(problem.form.exogenous), np.random.default_rng(self.seed)
        cloud, count = (
            rng.permutation(self._cloud(level), axis=1),
            -(-size // (1 + bool(self.symmetry))),
        )
        self._require(cloud, count)
        cloud = problem.centre[:, None] + fraction * self.share * (cloud - problem.centre[:, None])
        in_logs = problem.in_logs & (cloud > 0).all(axis=1)
        least = np.concatenate([np.full(split, 1e-4), 0.05 * problem.spreads])
        least[split:] /= np.where(in_logs, problem.centre, 1.0)[split:]
        cloud = ergodic_grid.thicken(cloud, least, in_logs, self.share**_THINNING, rng)
        frame = ergodic_grid.whitening(cloud, in_logs)
        points = ergodic_grid.trim(frame.coordinates(cloud))
        self._require(points, count)
        if self.clustered:
            states = frame.states(ergodic_grid.cluster_centres(points, count, self.seed))
        else:
            states = frame.states(ergodic_grid.distinguishable(points, count))
        states[split:] = np.clip(states[split:], problem.bounds[:, :1], problem.bounds[:, 1:])
        states = self._with_mirror(states)
        basis, placed = PolynomialBasis(frame, degree), frame.coordinates(states)
        # Kinks and the pull that keeps wealth bounded are in the tails, so there all count alike.
        even = (
            problem.form.kinked or problem.model.holdings or problem.model.locates or self.symmetry
        )
        weights = np.ones(placed.shape[1]) if even else ergodic_grid.masses(placed, points)
        return Grid(
            basis,
            states,
            np.column_stack([states[split:].min(axis=1), states[split:].max(axis=1)]),
            np.arange(states.shape[1]),
            *quadrature_rows(states.shape[1], normals[1]),
            following=problem.processes.following(states[:split], fraction * normals[0]),
            projection=_least_squares(basis_matrix(basis.monomials, placed), weights),
        )

    def terms(self, level: int) -> int:
        return term_count(len(self.problem.centre), self.ladder[level].degree)

    def cost(self, level: int) -> float:
        own = self.ladder[level]
        return own.points * len(own.normals[1]) * (self.terms(level) + 100.0)

    def details(self, level: int, grid: Grid) -> Mapping[str, Any]:
        kind = "cluster" if self.clustered else "ε-distinguishable"
        return {
            "degree": self.ladder[level].degree,
            "grid": f"{grid.size} {kind} points for {self.terms(level)} coefficients",
            "quadrature_nodes": grid.weights.shape[1],
            **({"gauss_hermite": self.gauss_hermite} if self.gauss_hermite else {}),
        }

    def moved(self, visits: Visits) -> PolynomialPlan | None:
        split = len(self.problem.form.exogenous)
        seen = self._seen(visits)
        old = self.problem.straightened(self._cloud(0))[split:]
        new = self.problem.straightened(self._within_ranges(self._with_mirror(seen)))[split:]
        # Near a limit, the fit itself pushes wealth about, so a grid that covers it stays.
        if not new.size or (
            self.problem.form.pairs and self.problem.model.holdings and visits.outside < _COVERED
        ):
            return None
        sd = np.maximum(self.share / self.widest * old.std(axis=1), 0.05 * self.problem.spreads)
        shift = np.abs(new.mean(axis=1) - old.mean(axis=1))
        growth = np.maximum(new.std(axis=1), 0.05 * self.problem.spreads) - sd
        if (np.maximum(shift, np.abs(growth)) <= _SETTLED * sd).all():
            return None
        reach = _FARTHEST * np.maximum(sd, self.problem.spreads)[:, None]
        moves = self.problem.straightened(seen)[split:] - old.mean(axis=1, keepdims=True)
        near = (np.abs(moves) <= reach).all(axis=0)
        return replace(self, cloud=seen[:, near] if near.mean() > 0.5 else seen, share=self.widest)

    def narrowed(self, towards: Any, trouble: Array | None) -> PolynomialPlan:
        if towards is None:
            return replace(self, share=_NARROWING * self.share)
        return replace(self, share=_TRIMMING * self.share, widest=_TRIMMING * self.share)

    def adapted(self, found: Fit, visits: Visits | None) -> PolynomialPlan:
        return self

    def raised(self, found: Fit, visits: Visits) -> PolynomialPlan:
        return replace(self, cloud=self._seen(visits), share=self.widest)

    def _require(self, points: Array, count: int) -> None:
        if points.shape[1] < count:
            raise InputError(
                f"{self.problem.model.file}: too little of the simulation lies within the file's "
                "`range` for a grid. Widen it."
            )

    def _cloud(self, level: int) -> Array:
        cloud = self.cloud
        if cloud is None:
            problem, rng = self.problem, np.random.default_rng(self.seed)
            cloud = problem.ergodic_sample(self.visits(level - 1), rng)
            for k in np.flatnonzero(problem.pinned):
                row, (low, high) = cloud[len(problem.form.exogenous) + k], problem.bounds[k]
                away = _PINNED_SHARE * problem.spreads[k] * np.abs(rng.standard_normal(len(row)))
                row[:] = np.clip(row + np.where(row - low < high - row, away, -away), low, high)
            positive = np.concatenate([problem.processes.in_logs, problem.positive])
            centre = problem.centre[positive, None]
            if not problem.second_order or (cloud[positive] <= 0).any():
                cloud[positive] = centre * np.exp(cloud[positive] / centre - 1)
        return self._within_ranges(self._with_mirror(cloud))

    def _seen(self, visits: Visits) -> Array:
        model, rows = self.problem.model, []
        for leaf in self.problem.form.state_leaves:
            if leaf.name in model.shocks:
                rows.append(visits.shocks[:, model.shocks.index(leaf.name)])
            else:
                source = visits.before if leaf.lag else visits.memory
                rows.append(source[:, model.variables.index(leaf.name)])
        return np.array(rows).reshape(len(rows), len(visits.memory))

    def _with_mirror(self, states: Array) -> Array:
        if self.symmetry is None:
            return states
        leaves, model = self.problem.form.state_leaves, self.problem.model
        return np.hstack([states, self.symmetry.mirror(leaves, states, model)])

    def _within_ranges(self, cloud: Array) -> Array:
        model, inside = self.problem.model, np.ones(cloud.shape[1], dtype=bool)
        for name, row in zip(self.problem.form.state_names(model), cloud, strict=True):
            low, high = model.ranges.get(name.partition("(")[0], (-np.inf, np.inf))
            inside &= (low <= row) & (row <= high)
        return cloud[:, inside]


def _least_squares(basis: Array, weights: Array) -> Array:
    """The map from values to coefficients, by QR: the basis may be ill-conditioned."""
    from scipy.linalg import qr, solve_triangular

    q, r = qr((basis * np.sqrt(weights)).T, mode="economic", overwrite_a=True, check_finite=False)
    solved = solve_triangular(r, q.T, overwrite_b=True, check_finite=False)
    return np.ascontiguousarray(solved * np.sqrt(weights))
