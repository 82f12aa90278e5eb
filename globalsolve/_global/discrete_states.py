"""Least squares on an EDS grid some of whose states take only a few values."""

from __future__ import annotations

import numpy as np

from globalsolve._bases.polynomials import PolynomialBasis
from globalsolve._support.arrays import Array

#: A monomial of which earlier ones leave less than this share is a combination of them.
_DEPENDENT = 1e-9


def discrete_least_squares(basis: PolynomialBasis, states: Array, weights: Array) -> Array:
    """As `basis.least_squares`. Where x is 0 or 1, x² is x: such monomials get no coefficient."""
    from scipy.linalg import qr, solve_triangular

    roots = np.sqrt(weights)
    terms = (basis.values(states) * roots).T
    left = np.abs(np.diag(np.linalg.qr(terms, mode="r")))
    kept = left > _DEPENDENT * np.linalg.norm(terms, axis=0)
    q, r = qr(terms[:, kept], mode="economic", check_finite=False)
    projection = np.zeros(terms.shape[::-1])
    projection[kept] = solve_triangular(r, q.T, check_finite=False) * roots
    return projection


def by_regime(projection: Array, values: Array) -> Array:
    return np.vstack([projection @ x for x in np.split(values, len(values) // projection.shape[1])])
