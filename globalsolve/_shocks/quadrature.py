"""Rules for expectations over normal innovations. Each gives nodes (q, shocks) and weights (q,)."""

from __future__ import annotations

import math
from itertools import combinations, product

import numpy as np

from globalsolve._support.arrays import Array

Quadrature = tuple[Array, Array]

_NEGLIGIBLE_VARIANCE = 1e-12
_NEGLIGIBLE_WEIGHT = 1e-9
_EVEN_REACH = 5.0


def loadings(covariance: Array) -> Array:
    """L (shocks, rank) with L L' = `covariance`: Cholesky's factor, less its empty columns."""
    rest = np.array(covariance, dtype=float)
    columns = []
    for k in range(len(rest)):
        if rest[k, k] > _NEGLIGIBLE_VARIANCE * covariance[k, k]:
            columns.append(np.where(np.arange(len(rest)) < k, 0.0, rest[k]) / math.sqrt(rest[k, k]))
            rest -= np.outer(columns[-1], columns[-1])
    return np.array(columns).reshape(len(columns), len(rest)).T


def hermite_nodes(count: int) -> tuple[Array, Array]:
    """Gauss-Hermite nodes and weights for one standard normal."""
    off_diagonal = np.sqrt(np.arange(1, count))
    nodes, vectors = np.linalg.eigh(np.diag(off_diagonal, 1) + np.diag(off_diagonal, -1))
    weights = vectors[0] ** 2
    return (nodes - nodes[::-1]) / 2, (weights + weights[::-1]) / 2


def gauss_hermite(shocks: int, count: int) -> Quadrature:
    """Exact to degree 2*count - 1 in each shock."""
    return _product(*hermite_nodes(count), shocks)


def even(shocks: int, count: int) -> Quadrature:
    """Evenly spaced nodes: for an integrand with a kink, better than Gauss-Hermite's."""
    nodes = np.linspace(-_EVEN_REACH, _EVEN_REACH, count)
    weights = np.exp(-(nodes**2) / 2)
    nodes, weights = _product(nodes, weights, shocks)
    return nodes / np.sqrt(weights @ nodes**2), weights


def monomial(shocks: int, degree: int) -> Quadrature:
    """Exact to total degree 3 with 2n nodes, or to degree 5 with 2n² + 1 (Stroud, 1971)."""
    n = shocks
    if n == 0:
        return np.zeros((1, 0)), np.ones(1)
    axes = np.vstack([np.eye(n), -np.eye(n)])
    if degree == 3:
        return math.sqrt(n) * axes, np.full(2 * n, 1 / (2 * n))
    diagonals = [
        a * axes[i] + b * axes[j]
        for i, j in combinations(range(n), 2)
        for a, b in product((1, -1), repeat=2)
    ]
    nodes = np.vstack([np.zeros(n), axes, *(d / math.sqrt(2) for d in diagonals)])
    weights = np.repeat([2 * (n + 2), (4 - n) / 2, 1.0], [1, 2 * n, len(diagonals)]) / (n + 2) ** 2
    return math.sqrt(n + 2) * nodes[weights != 0], weights[weights != 0]


def _product(nodes: Array, weights: Array, shocks: int) -> Quadrature:
    index = np.array(list(product(range(len(nodes)), repeat=shocks)), dtype=np.int64)
    index = index.reshape(len(nodes) ** shocks, shocks)
    joint = (weights / weights.sum())[index].prod(axis=1)
    kept = joint > _NEGLIGIBLE_WEIGHT
    return nodes[index[kept]], joint[kept] / joint[kept].sum()
