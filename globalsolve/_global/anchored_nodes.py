"""Where a correction is fitted, and which combinations of its terms those nodes determine."""

from __future__ import annotations

import numpy as np

from globalsolve._bases.polynomials import PolynomialBasis
from globalsolve._kernels.polynomials import basis_matrix
from globalsolve._support.arrays import Array

#: A combination of terms that is smaller on the nodes than this share of its size nearby, at this
#: distance, is measured by the latter. Damping then holds it back.
_DETERMINED, _NEARBY = 0.03, 0.5


def draw_nodes(
    basis: PolynomialBasis, cloud: Array, count: int, share: float
) -> tuple[Array, Array]:
    """From the central `share` of a shuffled cloud, in proportion to each point's leverage.

    Returns the states, the most central first, and the probability that each stands for.
    """
    parts = np.array_split(cloud, 1 + cloud.shape[1] // 1_000, axis=1)
    units = 1 / ((basis.values(parts[0]) ** 2).mean(axis=1) + 1e-5)
    leverages = np.concatenate([units @ basis.values(part) ** 2 for part in parts])
    inner = np.argsort(leverages)[: max(int(share * len(leverages)), 1)]
    chances = leverages[inner]
    for _ in range(8):
        chances = np.minimum(chances * count / chances.sum(), 1.0)
    drawn = np.flatnonzero(np.diff(np.floor(np.cumsum(chances) + 0.5), prepend=0))
    masses = 1 / chances[drawn]
    return cloud[:, inner[drawn]], masses / masses.sum()


def directions(
    basis: PolynomialBasis, states: Array, masses: Array, rng: np.random.Generator
) -> Array:
    """(terms, terms): combinations that are orthonormal on the nodes, if those determine them."""
    from scipy.linalg import cholesky, solve_triangular

    coordinates, size = basis.frame.coordinates(states), len(basis.monomials.parents)
    nearby = coordinates + _NEARBY * rng.standard_normal(coordinates.shape)
    gram = np.zeros((size, size))
    for points, weight in ((coordinates, 1.0), (nearby, _DETERMINED)):
        values = basis_matrix(basis.monomials, points) * (weight * np.sqrt(masses))
        gram += values @ values.T
    gram.flat[:: size + 1] *= 1 + 1e-11
    return solve_triangular(cholesky(gram), np.eye(size))
