"""Projection on an ε-distinguishable set (Maliar and Maliar, 2015; Adams and Barrett, 2018).

1. Simulate a cloud of states: by the local solution first, and later by the last global one.
2. Whiten the cloud, and drop the points at which it is sparsest.
3. Of the rest keep points that are at least ε apart, or the centres of their clusters.
4. Let the policies be the least-squares complete polynomials through their values there.
5. Find the values at which the equations hold, given those polynomials tomorrow (`newton`).
6. Simulate again. Rebuild the grid until the cloud stays put, then raise the degree.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from globalsolve._bases.polynomials import PolynomialBasis, polynomial_operations
from globalsolve._global import ergodic_grid
from globalsolve._global.discrete_states import by_regime, discrete_least_squares
from globalsolve._global.fit import Fit, states_of
from globalsolve._global.grid import Grid
from globalsolve._global.problem import Problem
from globalsolve._global.scheme import Size
from globalsolve._global.settings import EDS, HIGHEST_DEGREE
from globalsolve._global.symmetry import Symmetry, parse_symmetry, refuse_false_symmetry
from globalsolve._kernels.polynomials import term_count
from globalsolve._shocks.quadrature import Quadrature, rotations
from globalsolve._simulation.sampling import ErgodicSample
from globalsolve._support.arrays import Array
from globalsolve._support.errors import InputError

#: The first degree is 3 up to this many coefficients, and otherwise 2.
_CHEAP_TERMS = 250
#: With fewer points a coefficient, the fit follows the grid rather than the policy.
_POINTS_PER_TERM = 2.5
#: The grid has settled when no state's mean or spread moves by more than this many deviations.
_SETTLED = 0.2
#: One pass widens a state's spread by this factor at most: paths off the grid are extrapolated.
_FARTHEST = 15.0
#: With shocks that are not normal, the grid stands for this share of its width beyond each end.
_EDGE = 0.05


def eds(kind: type[Projection], settings: EDS, problem: Problem, seed: int) -> Projection:
    """The rough scheme."""
    problem.processes.moments  # noqa: B018  (refuses a unit root)
    symmetry = parse_symmetry(settings.symmetry, problem.model) if settings.symmetry else None
    if symmetry and problem.processes.outcomes:
        raise InputError("`symmetry` is for normal shocks. Solve this model without it.")
    if symmetry:
        refuse_false_symmetry(problem, symmetry)
    scheme = kind(problem, settings, symmetry, seed)
    first = scheme.first_degree
    if (terms := term_count(len(scheme.used), first)) > (settings.points or terms):
        lower = f" Degree {first - 1} has fewer: --degree {first - 1}." * (first > 1)
        raise InputError(
            f"{problem.model.file}: degree {first} in {len(scheme.used)} states has {terms:,} "
            f"coefficients, more than the {settings.points:,} points. Use --points "
            f"{int(_POINTS_PER_TERM * terms)}.{lower}"
        )
    # A parabola through a kinked function turns, so in a few states the rough fit is a cubic.
    roughest = 3 if problem.form.kinked and len(scheme.used) <= 3 else 2
    return replace(scheme, degree=max(min(first - 1, roughest), 1))


class Nodes(NamedTuple):
    basis: PolynomialBasis
    #: From values at the states to coefficients.
    projection: Array
    states: Array
    #: The quadrature's, for all states or for each.
    normals: Array


@dataclass(frozen=True, eq=False)
class Projection:
    name: ClassVar[str] = "eds"
    fitted: ClassVar[str] = "policies"

    problem: Problem
    settings: EDS
    symmetry: Symmetry | None
    seed: int
    degree: int = 1
    level: int = 0
    #: (states, points), or None for the local solution's.
    cloud: Array | None = None
    #: The grid's size relative to its cloud; and that of later grids, once a whole one has failed.
    share: float = 1.0
    widest: float = 1.0
    #: In place of those of the cloud, when a solution is carried to other parameters.
    kept: Nodes | None = None

    def grid(self) -> Grid:
        (basis, projection, states, normals), split = self.nodes, len(self.problem.form.exogenous)
        processes, fit = self.problem.processes, partial(np.matmul, projection)
        ends = np.column_stack([states[split:].min(axis=1), states[split:].max(axis=1)])
        if processes.outcomes:  # between disasters the economy creeps to the edge of its cloud
            ends += _EDGE * np.diff(ends) * [-1, 1]
        if chain := self.problem.own_chain:  # each regime has the same points
            basis, states = replace(basis, regimes=chain.values), chain.in_each_regime(states)
        return Grid(
            basis,
            partial(by_regime, projection) if chain else fit,
            states,
            ends,
            np.arange(states.shape[1]),
            *processes.branches(states[:split], self.quadrature),
            following=processes.following(states[:split], normals),
        )

    @cached_property
    def nodes(self) -> Nodes:
        if self.kept:
            return self.kept
        problem, rng = self.problem, np.random.default_rng(self.seed)
        split, count = len(problem.form.exogenous), -(-self.points // (1 + bool(self.symmetry)))
        cloud, in_logs = self._thick_cloud(count, rng)
        frame = ergodic_grid.whitening(cloud, in_logs, self.used)
        points = ergodic_grid.trim(frame.coordinates(cloud))
        if self.settings.grid == "cluster":
            states = frame.states(ergodic_grid.cluster_centres(points, count, self.seed))
        else:
            states = frame.states(ergodic_grid.distinguishable(points, count))
        states[split:] = np.clip(states[split:], problem.bounds[:, :1], problem.bounds[:, 1:])
        states, basis = self._with_mirror(states), PolynomialBasis(frame, self.degree)
        weights = self._weights(frame.coordinates(states), points)
        if outcomes := problem.processes.outcomes:
            states = outcomes.on_supports(states)
            projection = discrete_least_squares(basis, states, weights)
        else:
            projection = basis.least_squares(states, weights)
        return Nodes(basis, projection, states, self._turned(states.shape[1], rng))

    @cached_property
    def quadrature(self) -> Quadrature:
        shocks, settings = self.problem.processes.shocks, self.settings
        if settings.gauss_hermite:
            return shocks.gauss(settings.gauss_hermite)
        if settings.monomial:
            return shocks.monomial(settings.monomial)
        if self.problem.form.kinked:
            return shocks.quadrature(
                31 + 30 * self.level, (24, 36, 60)[min(self.level, 2)], kinked=True
            )
        # The rule of degree 5 is worth its nodes only where the polynomials are accurate and cheap.
        affordable = 2.5e7 * 3.2 ** (self.degree - 3) / (self.points * self.terms)
        return shocks.quadrature(7, int(max(16, affordable * (self.degree >= 3))))

    def moved(self, fit: Fit, simulated: ErgodicSample) -> Self | None:
        problem, seen = self.problem, states_of(self.problem, simulated, self._chosen)
        split = len(problem.form.exogenous)
        old = problem.straightened(self._cloud)[split:]
        new = problem.straightened(self._within_ranges(self._with_mirror(seen)))[split:]
        # Near a limit, the fit itself pushes wealth about, so a grid that covers it stays.
        covered = problem.form.pairs and problem.model.holdings and simulated.outside < 0.01
        if covered or not new.size:
            return None
        sd = np.maximum(self.share / self.widest * old.std(axis=1), 0.05 * problem.spreads)
        shift = np.abs(new.mean(axis=1) - old.mean(axis=1))
        growth = np.maximum(new.std(axis=1), 0.05 * problem.spreads) - sd
        if (np.maximum(shift, np.abs(growth)) <= _SETTLED * sd).all():
            return None
        reach = _FARTHEST * np.maximum(sd, problem.spreads)[:, None]
        moves = problem.straightened(seen)[split:] - old.mean(axis=1, keepdims=True)
        near = (np.abs(moves) <= reach).all(axis=0)
        return replace(self, cloud=seen[:, near] if near.mean() > 0.5 else seen, share=self.widest)

    def narrowed(self, towards: Self | None, troubled: Array | None) -> Self:
        if towards is None:
            return replace(self, share=0.6 * self.share)
        return replace(self, share=0.8 * self.share, widest=0.8 * self.share)

    def refinements(
        self, fit: Fit | None, simulated: ErgodicSample | None, excess: float
    ) -> Iterator[Self]:
        finer = replace(self, level=self.level + 1, degree=self._next_degree)
        if simulated:
            finer = replace(
                finer, cloud=states_of(self.problem, simulated, self._chosen), share=self.widest
            )
        if finer.degree <= HIGHEST_DEGREE and finer.terms <= finer.points:
            yield finer

    @property
    def first_degree(self) -> int:
        terms = [term_count(len(self.used), degree) for degree in (2, 3)]
        most = self.settings.points or np.inf
        return self.settings.degree or 1 + (terms[0] <= most) + (
            terms[1] <= min(most, _CHEAP_TERMS)
        )

    @property
    def fixed(self) -> bool:
        return self.settings.degree is not None

    @property
    def terms(self) -> int:
        return term_count(len(self.used), self.degree)

    @property
    def points(self) -> int:
        least = 1_500 if self.problem.form.kinked else 1_000
        return self.settings.points or max(int(_POINTS_PER_TERM * self.terms), least)

    @property
    def sample_size(self) -> int:
        """Three states for each point of the next grid, but for one that is far beyond reach."""
        following = self if self.fixed and self.level else replace(self, degree=self._next_degree)
        return max(3 * self.points, min(3 * following.points, 30_000), 6_000)

    @cached_property
    def size(self) -> Size:
        points, terms, states = self.points, self.terms, len(self.used)
        hermite, rank = self.settings.gauss_hermite, self.problem.processes.rank
        branches = hermite**rank if hermite else len(self.quadrature[1])
        chain = self.problem.own_chain
        regimes, moves = chain.branches[0].shape if chain else (1, 1)
        branches *= moves
        return Size(
            nodes=points * regimes,
            branches=branches,
            interpolating=partial(polynomial_operations, states, self.degree),
            fitting=2.0 * points * terms * regimes,
            building=points * terms * (terms + 200.0)
            + (60.0 + 30 * states) * points * self.sample_size,
            tables=24.0 * points * (terms + regimes * branches * states),
        )

    @property
    def details(self) -> Mapping[str, Any]:
        kind = "cluster" if self.settings.grid == "cluster" else "ε-distinguishable"
        points = self.points + self.points % 2 * bool(self.symmetry)
        return {
            "degree": self.degree,
            "grid": f"{points} {kind} points for {self.terms} coefficients"
            + f", in {self.size.nodes // self.points} regimes" * bool(self.problem.own_chain),
            "quadrature_nodes": self.size.branches,
        }

    @cached_property
    def used(self) -> list[int]:
        """The states that the polynomials are in."""
        driven = self.problem.own_chain.rows if self.problem.own_chain else ()
        return [k for k in range(len(self.problem.centre)) if k not in driven]

    @property
    def _chosen(self) -> bool:
        """Whether the endogenous states are those that are chosen today."""
        return self.fitted == "expectations"

    @property
    def _next_degree(self) -> int:
        return self.degree + 1 if self.level else self.first_degree

    @cached_property
    def _cloud(self) -> Array:
        cloud, problem = self.cloud, self.problem
        if cloud is None:
            rng = np.random.default_rng(self.seed)
            cloud = problem.ergodic_sample(max(3 * self.points, 6_000), rng, self._chosen)
            for k in np.flatnonzero(problem.pinned):
                row, (low, high) = cloud[len(problem.form.exogenous) + k], problem.bounds[k]
                away = problem.spreads[k] / 2 * np.abs(rng.standard_normal(len(row)))
                row[:] = np.clip(row + np.where(row - low < high - row, away, -away), low, high)
            positive = np.concatenate([problem.processes.in_logs, problem.positive])
            centre = problem.centre[positive, None]
            if not problem.local.second_order or (cloud[positive] <= 0).any():
                cloud[positive] = centre * np.exp(cloud[positive] / centre - 1)
            if outcomes := problem.processes.outcomes:
                cloud = outcomes.in_place_of(cloud)
        return self._within_ranges(self._with_mirror(cloud))

    def _thick_cloud(self, count: int, rng: np.random.Generator) -> tuple[Array, Any]:
        """In random order, at the grid's share of its size; and which states are in logarithms."""
        problem, cloud = self.problem, rng.permutation(self._cloud, axis=1)
        if cloud.shape[1] < 1.02 * count:
            raise InputError(
                f"{problem.model.file}: too little of the simulation lies within the file's "
                "`range` for a grid. Widen it."
            )
        shares, outcomes = np.full((len(cloud), 1), self.share), problem.processes.outcomes
        shares[list(outcomes.supports) if outcomes else []] = 1.0  # a disaster keeps its size
        cloud = problem.centre[:, None] + shares * (cloud - problem.centre[:, None])
        in_logs, split = problem.in_logs & (cloud > 0).all(axis=1), len(problem.form.exogenous)
        least = np.concatenate([np.full(split, 1e-4), 0.05 * problem.spreads])
        least[split:] /= np.where(in_logs, problem.centre, 1.0)[split:]
        # A narrowed cloud is also thinner, for it may have failed off the sheet that it lies in.
        return ergodic_grid.thicken(cloud, least, in_logs, self.share**4, rng), in_logs

    def _turned(self, points: int, rng: np.random.Generator) -> Array:
        """At kinks each point turns the quadrature its own way, and the fit averages the errors."""
        nodes, settings, rank = self.quadrature[0], self.settings, self.problem.processes.rank
        asked = settings.gauss_hermite or settings.monomial or self.symmetry
        if self.problem.processes.outcomes:  # only normals keep their law when turned
            return nodes
        if asked or not self.problem.form.kinked or rank < 2 or self.problem.tails < np.inf:
            return nodes
        return nodes @ rotations(points, rank, rng).transpose(0, 2, 1)

    def _weights(self, grid: Array, cloud: Array) -> Array:
        """Of the grid's points in the least-squares fit; both sets are whitened."""
        problem = self.problem
        if problem.form.kinked:  # the kinks are in the tails, so there all points count alike
            return np.ones(grid.shape[1])
        if not (problem.model.holdings or problem.model.locates or self.symmetry):
            return ergodic_grid.masses(grid, cloud)
        # So is the pull that keeps wealth bounded. But wealth is so persistent that a few paths
        # decide how far the cloud reaches; the fit must not follow that luck, so it fades out.
        beyond = np.maximum(grid[len(problem.form.exogenous) :] ** 2 - 2**2, 0.0)
        return np.exp(-np.minimum(beyond.sum(axis=0), 16.0) / 2)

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
