"""GMRES. SciPy's rotates in a Python loop, which on small grids outweighs the products."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from globalsolve._support.arrays import Array

#: Between restarts. Persistent models need about a hundred products.
VECTORS = 120
#: A vector that keeps less than this share of its length is orthogonalised again.
_CANCELLED = 0.1


def gmres(product: Callable[[Array], Array], b: Array, rtol: float, cycles: int = 3) -> Array:
    """x with |b - product(x)| <= rtol |b|, or the nearest that the allowed products reach."""
    x, residual, goal = np.zeros_like(b), b, rtol * math.sqrt(b @ b)
    for _ in range(cycles):
        step, converged = _cycle(product, residual, goal)
        x += step
        if converged:
            break
        residual = b - product(x)
    return x


def _cycle(product: Callable[[Array], Array], b: Array, goal: float) -> tuple[Array, bool]:
    """Arnoldi's process. The residual is |b| over the length of the left null vector of H."""
    size = math.sqrt(b @ b)
    if not size > goal:
        return np.zeros_like(b), True
    basis, hessenberg = np.empty((VECTORS + 1, len(b))), np.zeros((VECTORS, VECTORS + 1))
    null, squares = np.ones(VECTORS + 1), 1.0
    basis[0] = b / size
    for k in range(VECTORS):
        known, column = basis[: k + 1], hessenberg[k, : k + 1]
        vector = product(basis[k])
        length = math.sqrt(vector @ vector)
        for _ in range(2):
            overlap = known @ vector
            vector -= overlap @ known
            column += overlap
            before, length = length, math.sqrt(vector @ vector)
            if length > _CANCELLED * before:
                break
        if not math.isfinite(length):
            return np.full_like(b, np.nan), True
        hessenberg[k, k + 1] = length
        null[k + 1] = -(null[: k + 1] @ column) / length if length else math.inf
        squares += null[k + 1] ** 2
        if converged := size <= goal * math.sqrt(squares):
            break
        np.divide(vector, length, out=basis[k + 1])
    q, r = np.linalg.qr(hessenberg[: k + 1, : k + 2].T)
    try:
        return np.linalg.solve(r, size * q[0]) @ known, converged
    except np.linalg.LinAlgError:
        return np.full_like(b, np.nan), True
