"""Polynomials: complete ones, or some of their terms."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from globalsolve._bases.basis import Interpolating, for_kernels
from globalsolve._bases.selection import monomials_of
from globalsolve._kernels import polynomials
from globalsolve._kernels.interpolant import POLYNOMIAL, Frame, Interpolant
from globalsolve._support.arrays import Array, Indices


@dataclass(frozen=True, eq=False)
class PolynomialBasis:
    """Polynomials in the coordinates of `frame`; coefficients are (monomials, columns)."""

    frame: Frame
    degree: int
    #: Rows of factors, as in `selection`; by default all up to the degree.
    terms: Indices | None = None
    regimes: Array | None = None

    @property
    def dimensions(self) -> int:
        """The frame's matrix may end in rows of zeros, which are no coordinates."""
        return int(self.frame.matrix.any(axis=1).sum())

    @cached_property
    def monomials(self) -> polynomials.Monomials:
        if self.terms is None:
            return polynomials.monomials(self.dimensions, self.degree)
        return monomials_of(self.terms, self.dimensions)

    def values(self, states: Array) -> Array:
        """(monomials, points) at (states, points)."""
        return polynomials.basis_matrix(self.monomials, self.frame.coordinates(states))

    def least_squares(self, states: Array, weights: Array) -> Array:
        """The map from values at `states` to coefficients. By QR, as it may be ill-conditioned."""
        from scipy.linalg import qr, solve_triangular

        terms, roots = self.values(states), np.sqrt(weights)
        q, r = qr((terms * roots).T, mode="economic", overwrite_a=True, check_finite=False)
        solved = solve_triangular(r, q.T, overwrite_b=True, check_finite=False)
        return np.ascontiguousarray(solved * roots)

    def interpolant(self, coefficients: Array, exogenous: int, pairs: int) -> Interpolant:
        directions, terms = self.frame.matrix[: self.dimensions, exogenous:], self.monomials
        sizes = exogenous, directions.shape[1], coefficients.shape[-1], pairs
        count = len(terms.parents)
        by_regime = coefficients.reshape(len(coefficients) // count, count, sizes[2]).swapaxes(1, 2)
        fitted = by_regime, polynomials.differentiate(terms, np.vstack([*by_regime]), directions)
        return for_kernels(
            POLYNOMIAL, self.frame, sizes, *fitted, monomials=terms, regimes=self.regimes
        )

    def at_targets(self, exogenous: Array, on_nodes: bool) -> Interpolating:
        return lambda coefficients, pairs: self.interpolant(coefficients, len(exogenous), pairs)

    def operations(self, columns: int, slopes: int, evaluations: int, on_nodes: bool) -> float:
        (states, lower), terms = self.monomials.raised.shape, len(self.monomials.parents)
        return evaluations * _operations(states, terms, lower, columns, slopes)


def polynomial_operations(states: int, degree: int, columns: int, slopes: int) -> float:
    terms, lower = (polynomials.term_count(states, degree - k) for k in (0, 1))
    return _operations(states, terms, lower, columns, slopes)


def _operations(states: int, terms: int, lower: int, columns: int, slopes: int) -> float:
    return states**2 / 2 + 2 * terms + 0.7 * columns * (terms + slopes * (lower + 4))
