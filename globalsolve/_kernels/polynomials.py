"""Complete polynomials: every monomial up to a total degree, lowest degrees first."""

from __future__ import annotations

import math
from functools import lru_cache
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from globalsolve._kernels.compiled import inner
from globalsolve._kernels.rows import add_scaled, fill, multiply
from globalsolve._support.arrays import Array


class Monomials(NamedTuple):
    """Monomial j is monomial `parents[j]` times coordinate `factors[j]`; the first is one."""

    parents: NDArray[np.int64]
    factors: NDArray[np.int64]
    #: (coordinate, monomial below the top degree): the monomial whose derivative it is, and the
    #: exponent that comes down.
    raised: NDArray[np.int64]
    exponents: Array


def term_count(dimensions: int, degree: int) -> int:
    return math.comb(dimensions + degree, degree)


@lru_cache(maxsize=16)
def monomials(dimensions: int, degree: int) -> Monomials:
    terms = [
        term
        for total in range(degree + 1)
        for term in combinations_with_replacement(range(dimensions), total)
    ]
    number = {term: j for j, term in enumerate(terms)}
    lower = [term for term in terms if len(term) < degree]
    shape = (dimensions, len(lower))
    raised = [[number[tuple(sorted((*term, d)))] for term in lower] for d in range(dimensions)]
    exponents = [[term.count(d) + 1 for term in lower] for d in range(dimensions)]
    return Monomials(
        np.array([number[term[:-1]] for term in terms], dtype=np.int64),
        np.array([term[-1] if term else 0 for term in terms], dtype=np.int64),
        np.array(raised, dtype=np.int64).reshape(shape),
        np.array(exponents, dtype=np.float64).reshape(shape),
    )


def basis_matrix(terms: Monomials, coordinates: Array) -> Array:
    """(monomials, points) at `coordinates` (dimensions, points)."""
    basis = np.ones((len(terms.parents), coordinates.shape[1]))
    for j in range(1, len(basis)):
        np.multiply(basis[terms.parents[j]], coordinates[terms.factors[j]], out=basis[j])
    return basis


def differentiate(terms: Monomials, coefficients: Array, directions: Array) -> Array:
    """Slopes of (columns, monomials) along `directions` (dimensions, k): (columns, k, lower)."""
    return directions.T @ (coefficients[:, terms.raised] * terms.exponents)


@inner
def expand(terms: Any, coordinates: Any, basis: Any, n: int) -> None:
    fill(basis[0], np.float64(1.0), n)
    for j in range(1, len(terms.parents)):
        multiply(basis[j], basis[terms.parents[j]], coordinates[terms.factors[j]], n)


@inner
def contract(coefficients: Any, basis: Any, out: Any, n: int) -> None:
    """`out` = `coefficients` @ `basis`, four rows a pass to spare loads and stores."""
    fill(out, np.float64(0.0), n)
    whole = len(coefficients) // 4 * 4
    for j in range(0, whole, 4):
        a, b = coefficients[j], coefficients[j + 1]
        c, d = coefficients[j + 2], coefficients[j + 3]
        p, q, r, s = basis[j], basis[j + 1], basis[j + 2], basis[j + 3]
        for i in range(n):
            out[i] += a * p[i] + b * q[i] + c * r[i] + d * s[i]
    for j in range(whole, len(coefficients)):
        add_scaled(out, coefficients[j], basis[j], n)
