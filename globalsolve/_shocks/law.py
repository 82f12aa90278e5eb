"""The law of a model's shocks. Whatever draws shocks, or integrates over them, does so here."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from globalsolve._shocks import quadrature
from globalsolve._shocks.chains import Chain
from globalsolve._shocks.quadrature import Quadrature
from globalsolve._support.arrays import Array

#: Gauss's rule with fewer nodes a shock is no better than the monomial rule of degree 5.
_FEWEST_GAUSS_NODES = 4
#: In more dimensions, an affordable lattice has only a shell or two of points.
_MOST_LATTICE_SHOCKS = 4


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
    """Innovations e = L x, for independent standard normals x; and perhaps a Markov chain."""

    covariance: Array
    #: Moves the exogenous states in place of their laws of motion.
    chain: Chain | None = None
    #: No x is further than this from zero.
    tails: float = math.inf

    @cached_property
    def loadings(self) -> Array:
        """L, which is (shocks, rank)."""
        return quadrature.loadings(self.covariance)

    @property
    def rank(self) -> int:
        return self.loadings.shape[1]

    def only(self, shocks: Sequence[int]) -> Shocks:
        return replace(self, covariance=self.covariance[np.ix_(shocks, shocks)])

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
        return self.loadings @ self._within_tails(normals)

    def sample(self, rng: np.random.Generator, paths: int, periods: int) -> Array:
        """Innovations (paths, periods, shocks), as `Rule.advance` takes them."""
        normals = rng.standard_normal((paths, periods, self.rank))
        return self.innovations(normals.transpose(0, 2, 1)).transpose(0, 2, 1)

    def quadrature(self, alone: int, most: int, kinked: bool = False) -> Quadrature:
        """The best rule for x of about `most` nodes at most; a single shock would get `alone`.

        Gaussian rules are exact for polynomials and poor across a kink, where even spacing wins.
        """
        n = self.rank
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
        return quadrature.gauss_hermite(self.rank, count, self.tails)

    def monomial(self, degree: int) -> Quadrature:
        nodes, weights = quadrature.monomial(self.rank, degree)
        return np.clip(nodes * quadrature.deviation(self.tails), -self.tails, self.tails), weights

    def _within_tails(self, normals: Array) -> Array:
        """A draw beyond the cut is uniform in its tail, and so can be drawn again from itself."""
        if self.tails == math.inf or not (beyond := np.abs(normals) > self.tails).any():
            return normals
        from scipy.special import ndtr, ndtri

        tail, outer, normals = ndtr(-self.tails), normals[beyond], normals.copy()
        uniform = ndtr(-np.abs(outer)) / tail
        normals[beyond] = -np.sign(outer) * ndtri(tail + (0.5 - tail) * uniform)
        return normals
