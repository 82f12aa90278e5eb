"""The law of a model's shocks. Whatever draws shocks, or integrates over them, does so here."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from globalsolve._model.distributions import Distribution
from globalsolve._model.model import Model
from globalsolve._model.recursive.form import constants
from globalsolve._shocks import quadrature
from globalsolve._shocks.chains import Chain
from globalsolve._shocks.marginals import Continuous, Discrete, Marginal, marginal
from globalsolve._shocks.moving import MovingProbabilities
from globalsolve._shocks.quadrature import Quadrature
from globalsolve._support.arrays import Array, Indices
from globalsolve._support.errors import InputError

#: Gauss's rule with fewer nodes a shock is no better than the monomial rule of degree 5.
_FEWEST_GAUSS_NODES = 4
#: In more dimensions, an affordable lattice has only a shell or two of points.
_MOST_LATTICE_SHOCKS = 4
#: A product of continuous laws' rules with more nodes gives way to their sum.
_MOST_PRODUCT_NODES = 700
#: Discrete shocks are summed over exactly, in all their combinations.
_MOST_COMBINATIONS = 4_096
#: An outcome less likely than this is too seldom simulated for grids and errors to rest on.
_RARE = 0.15


class Draws(NamedTuple):
    """Random numbers, from which any law makes its shocks. Two laws can thus share them."""

    #: (periods, rank, paths).
    normals: Array
    #: (periods, paths) to move a chain; without one, no periods.
    uniforms: Array

    def mirrored(self) -> Draws:
        """With the last half of the paths the opposite of the first."""
        normals, uniforms = self.normals.copy(), self.uniforms.copy()
        half = normals.shape[-1] // 2
        if half:
            normals[..., -half:], uniforms[:, -half:] = -normals[..., :half], 1 - uniforms[:, :half]
        return Draws(normals, uniforms)


@dataclass(frozen=True, eq=False)
class Shocks:
    """Innovations e = L g(x), for independent standard normals x; and perhaps a Markov chain.

    g gives each shock that is not normal its own law. Quadrature nodes are values of x too.
    """

    covariance: Array
    #: Moves the exogenous states in place of their laws of motion.
    chain: Chain | None = None
    #: No x of a normal shock is further than this from zero.
    tails: float = math.inf
    #: By position, the shocks that are not normal; and the probabilities of those that move.
    laws: Mapping[int, Distribution] = field(default_factory=dict)
    moving: MovingProbabilities | None = None

    @classmethod
    def of(
        cls,
        model: Model,
        steady_state: Array,
        chain: Chain | None = None,
        tails: float = math.inf,
        driven: Sequence[str] = (),
        still: Collection[str] = (),
    ) -> Shocks:
        """The `chain` moves the `driven` states. Shocks that are `still` get no variance."""
        moves = np.array([name not in still for name in model.shocks], dtype=bool)
        covariance = model.covariance * np.outer(moves, moves)
        laws = {
            j: model.distributions[name]
            for j, name in enumerate(model.shocks)
            if name in model.distributions and covariance[j, j]
        }
        moving = None
        if names := [model.shocks[j] for j, law in laws.items() if law.moving]:
            moving = MovingProbabilities(model, constants(model, steady_state), names, driven)
        return cls(covariance, chain, tails, laws, moving)

    @cached_property
    def loadings(self) -> Array:
        """L, which is (shocks, rank)."""
        return quadrature.loadings(self.covariance)

    @property
    def rank(self) -> int:
        return self.loadings.shape[1]

    @cached_property
    def resting(self) -> Array:
        """The innovations when no shock comes: zero, but for a discrete shock with a mean."""
        found = np.zeros(self.rank)
        for column, law in self._marginals.items():
            found[column] = law.resting if isinstance(law, Discrete) else 0.0
        return self.loadings @ found

    @cached_property
    def rare_events(self) -> list[tuple[int | None, float]]:
        """Pairs of a shock and an innovation that it seldom or never takes, but at which a rule
        must be right; and of None and a rare regime."""
        found: list[tuple[int | None, float]] = []
        for j, law in self.laws.items():
            if isinstance(own := marginal(law), Discrete):
                rare = own.values[(own.probabilities < _RARE) | (law.moving is not None)].tolist()
                rare += [own.resting] * (own.resting not in own.values)
                found += [(j, value * math.sqrt(self.covariance[j, j])) for value in rare]
        if self.chain and self.chain.partial:
            found += [(None, int(node)) for node in np.flatnonzero(self.chain.stationary < _RARE)]
        return found

    def force_rare_events(self, innovations: Array, nodes: Indices, paths: Indices) -> None:
        """Give each of these `paths` one, in turn: in `innovations` (shocks, ·) or `nodes`."""
        for k, (shock, value) in enumerate(self.rare_events):
            row = nodes if shock is None else innovations[shock]
            row[paths[k :: len(self.rare_events)]] = value

    def draw(
        self, rng: np.random.Generator, periods: int, paths: int, chain_only: bool = False
    ) -> Draws:
        """`chain_only` spares the normals, and leaves them at zero."""
        uniforms = rng.random((periods if self.chain else 0, paths))
        shape = (periods, self.rank, paths)
        return Draws(np.zeros(shape) if chain_only else rng.standard_normal(shape), uniforms)

    def draw_by_path(self, seed: int, periods: int, paths: range) -> Draws:
        """Each path has generators of its own, and so is the same in every panel."""
        normals = np.empty((periods, self.rank, len(paths)))
        uniforms = np.empty((periods if self.chain else 0, len(paths)))
        for k, path in enumerate(paths):
            normals[..., k] = np.random.default_rng([seed, path]).standard_normal(normals.shape[:2])
            if self.chain:
                uniforms[:, k] = np.random.default_rng([seed, path, 1]).random(periods)
        return Draws(normals, uniforms)

    def innovations(self, normals: Array) -> Array:
        """(..., shocks, n) in the file's units, from draws or quadrature nodes (..., rank, n)."""
        values = self._within_tails(normals)
        values = values.copy() if self.laws else values
        for column, law in self._marginals.items():
            values[..., column, :] = law(normals[..., column, :])
        return self.loadings @ values

    def innovations_at(self, normals: Array, chances: Array) -> Array:
        """(shocks, n), where the moving probabilities are `chances` (moving shocks, n)."""
        innovations, (shocks, uniforms, ends) = self.innovations(normals), self._moving(normals)
        innovations[shocks] = np.where(uniforms < chances, ends[:, 1:], ends[:, :1])
        return innovations

    def along(
        self,
        memory: Array,
        normals: Array,
        nodes: Indices | None = None,
        first: Array | None = None,
    ) -> Array:
        """Innovations (periods, shocks, paths) after `memory`, whose processes move probabilities.

        `nodes` (periods, paths) are the chain's. `first` (shocks, paths) replaces period 0.
        """
        innovations = np.ascontiguousarray(self.innovations(normals))
        if first is not None:
            innovations[0] = first
        if self.moving:
            _, uniforms, ends = self._moving(normals)
            if first is not None:  # NaN keeps what is there
                uniforms[0] = np.nan
            driven = np.zeros((len(normals), 0, len(memory)))
            if self.chain and nodes is not None:
                driven = self.chain.values[self.chain.rows][:, nodes].swapaxes(0, 1)
            self.moving.redraw(memory, innovations, uniforms, ends, driven)
        return innovations

    def weights_at(self, rule: Quadrature, chances: Array) -> Array:
        """(n, q): those of `rule`, where the moving probabilities are `chances`."""
        weights = np.tile(rule[1], (chances.shape[1], 1))
        moving = [(j, law) for j, law in self.laws.items() if law.moving]
        for (j, law), p in zip(moving, np.clip(chances, 0.0, 1.0)[:, :, None], strict=True):
            (low, high), happens = law.probabilities, rule[0][:, self._column(j)] > 0
            weights *= np.where(happens, p / high, (1 - p) / low)
        return weights

    def sample(self, rng: np.random.Generator, paths: int, periods: int) -> Array:
        """Innovations (paths, periods, shocks), as `Rule.advance` takes them."""
        normals = rng.standard_normal((paths, periods, self.rank))
        return self.innovations(normals.transpose(0, 2, 1)).transpose(0, 2, 1)

    def quadrature(self, alone: int, most: int, kinked: bool = False) -> Quadrature:
        """The best rule for x of about `most` nodes at most; a single shock would get `alone`.

        Gaussian rules are exact for polynomials and poor across a kink, where even spacing wins.
        """
        n = self.rank
        if self.laws:
            return self._mixed_quadrature(alone, most, kinked)
        if kinked and n:
            count = alone if n == 1 else most
            rule = quadrature.lattice if n <= _MOST_LATTICE_SHOCKS else quadrature.scattered
            return rule(n, count, self.tails)
        wanted = 2 + (alone - 2) // max(n, 1)
        count = min(wanted, int((most + 0.5) ** (1 / max(n, 1))))
        if wanted >= _FEWEST_GAUSS_NODES and count >= _FEWEST_GAUSS_NODES - 1:
            return self.gauss(count)
        return self.monomial(5 if 2 * n**2 + 1 <= most else 3)

    def gauss(self, count: int) -> Quadrature:
        if self.laws:
            return self._combined(self._normal_part.gauss(count), count)
        return quadrature.gauss_hermite(self.rank, count, self.tails)

    def monomial(self, degree: int) -> Quadrature:
        if self.laws:
            return self._combined(self._normal_part.monomial(degree), (degree + 1) // 2)
        nodes, weights = quadrature.monomial(self.rank, degree)
        return np.clip(nodes * quadrature.deviation(self.tails), -self.tails, self.tails), weights

    def cuts(self, tails: float) -> Array:
        """For each x, how far it would go if normal shocks were cut at `tails`."""
        return np.array([math.inf if k in self._marginals else tails for k in range(self.rank)])

    def _column(self, shock: int) -> int:
        """Of x. A shock that is not normal has one to itself."""
        return int(self.loadings[shock].argmax())

    @property
    def _marginals(self) -> dict[int, Marginal]:
        """By column of x."""
        return {self._column(j): marginal(law) for j, law in self.laws.items()}

    @property
    def _normal_part(self) -> Shocks:
        return Shocks(np.eye(self.rank - len(self.laws)), tails=self.tails)

    def _moving(self, normals: Array) -> tuple[list[int], Array, Array]:
        """The shocks whose probability moves, their draws as uniforms, and their two values."""
        from scipy.special import ndtr

        shocks = [j for j, law in self.laws.items() if law.moving]
        ends = [
            self.loadings[j].max() * marginal(self.laws[j])(np.array([-np.inf, np.inf]))
            for j in shocks
        ]
        uniforms = ndtr(-normals[..., [self._column(j) for j in shocks], :])
        return shocks, uniforms, np.array(ends).reshape(-1, 2)

    def _mixed_quadrature(self, alone: int, most: int, kinked: bool) -> Quadrature:
        """The continuous shocks share the nodes, as they would if all were normal."""
        normal = self._normal_part
        n = max(normal.rank + sum(not law.is_discrete for law in self.laws.values()), 1)
        each = int((most + 0.5) ** (1 / n))
        count = alone if n == 1 else each if kinked else min(2 + (alone - 2) // n, each)
        if normal.rank < n:
            alone = count if kinked else 2 + (alone - 2) * normal.rank // n
            most = max(int(most ** (normal.rank / n)), 5 * normal.rank)
        return self._combined(normal.quadrature(max(alone, 3), most, kinked), max(count, 3), kinked)

    def _combined(self, normal: Quadrature, count: int, kinked: bool = False) -> Quadrature:
        """That rule for the normal shocks, with one of `count` nodes for each other law."""
        laws = self._marginals
        continuous = {k: law for k, law in laws.items() if isinstance(law, Continuous)}
        discrete = [k for k in laws if k not in continuous]
        rules = {k: law.rule(count, kinked) for k, law in laws.items()}
        rules = {k: (nodes[:, None], weights) for k, (nodes, weights) in rules.items()}
        if (size := math.prod(len(rules[k][1]) for k in discrete)) > _MOST_COMBINATIONS:
            raise InputError(
                f"The discrete shocks have {size:,} combinations of values, and expectations can "
                f"sum over {_MOST_COMBINATIONS:,}. Give them fewer values, or merge some."
            )
        parts = [rules[k] for k in continuous]
        product = math.prod(len(weights) for _, weights in parts)
        if len(parts) > 1 and product > _MOST_PRODUCT_NODES * (1 + 2 * kinked):
            centre = [law.normals_behind(np.zeros(1))[0] for law in continuous.values()]
            parts = [quadrature.one_at_a_time(parts, np.array(centre))]
        nodes, weights = quadrature.independent([normal, *parts, *(rules[k] for k in discrete)])
        columns = [*(k for k in range(self.rank) if k not in laws), *continuous, *discrete]
        return nodes[:, np.argsort(columns)], weights

    def _within_tails(self, normals: Array) -> Array:
        """A draw beyond the cut is uniform in its tail, and so can be drawn again from itself."""
        if self.tails == math.inf or not (beyond := np.abs(normals) > self.tails).any():
            return normals
        from scipy.special import ndtr, ndtri

        tail, outer, normals = ndtr(-self.tails), normals[beyond], normals.copy()
        uniform = ndtr(-np.abs(outer)) / tail
        normals[beyond] = -np.sign(outer) * ndtri(tail + (0.5 - tail) * uniform)
        return normals
