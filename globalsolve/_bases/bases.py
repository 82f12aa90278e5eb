"""The two families of functions in which policies are sought.

Both hold coefficients in an array whose last axis runs over the fitted columns.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from globalsolve._kernels import lagrange, polynomials, splines
from globalsolve._kernels.compiled import plain
from globalsolve._kernels.interpolant import POLYNOMIAL, TABLES, TENSOR, Frame, Interpolant
from globalsolve._shocks.chains import tensor_grid
from globalsolve._support.arrays import Array


@dataclass(frozen=True, eq=False)
class SplineBasis:
    """Cubic splines in the endogenous states at each exogenous node.

    Coefficients are (exogenous nodes, knots, columns). `axes` hold the nodes in the coordinates
    of `frame`; a chain of the user's has none, and cannot be evaluated between its nodes.
    """

    frame: Frame
    axes: tuple[Array, ...]
    local: bool
    knots: tuple[Array, ...]
    #: Whether policies are extrapolated along straight lines.
    straight: bool

    @cached_property
    def splines(self) -> splines.Splines:
        return splines.tabulate(self.knots, self.straight)

    @cached_property
    def lagrange(self) -> lagrange.Lagrange:
        return lagrange.tabulate(self.axes, self.local)

    @cached_property
    def _fitting(self) -> list[Array]:
        return [splines.factorise(knots) for knots in self.knots]

    def states(self, exogenous: Array) -> Array:
        """Every knot at each of the exogenous nodes (states, nodes), knots fastest."""
        knots = tensor_grid(list(self.knots[::-1]))[::-1]
        repeated = np.repeat(exogenous, knots.shape[1], axis=1)
        return np.vstack([repeated, np.tile(knots, exogenous.shape[1])])

    def fit(self, values: Array) -> Array:
        sizes = [len(knots) for knots in self.knots]
        nodes, columns = len(values) // math.prod(sizes), values.shape[1]
        array = np.array(values, dtype=np.float64, order="C")
        for axis, bands in enumerate(self._fitting):
            before, after = math.prod(sizes[:axis]), math.prod(sizes[axis + 1 :])
            splines.fit_along(bands, array.reshape(nodes * before, len(bands), after * columns))
        return array.reshape(nodes, math.prod(sizes), columns)

    def interpolant(self, coefficients: Array, exogenous: int, pairs: int) -> Interpolant:
        """For use at any state."""
        columns, by_node = coefficients.shape[-1], coefficients.transpose(1, 2, 0)
        return _interpolant(TENSOR, self, exogenous, columns, pairs, by_node)

    def tables(self, tables: Array, exogenous: int, pairs: int) -> Interpolant:
        """For use at the exogenous points for which `tables` hold the coefficients."""
        columns, flat = tables.shape[-1], tables.reshape(1, 1, -1)
        return _interpolant(TABLES, self, exogenous, columns, pairs, flat)


@dataclass(frozen=True, eq=False)
class PolynomialBasis:
    """Complete polynomials in the coordinates of `frame`; coefficients are (monomials, columns)."""

    frame: Frame
    degree: int

    @property
    def monomials(self) -> polynomials.Monomials:
        return polynomials.monomials(len(self.frame.centre), self.degree)

    def interpolant(self, coefficients: Array, exogenous: int, pairs: int) -> Interpolant:
        columns = coefficients.shape[-1]
        return _interpolant(POLYNOMIAL, self, exogenous, columns, pairs, coefficients.T[None])


Basis = SplineBasis | PolynomialBasis

_NO_SPLINES, _NO_LAGRANGE = splines.tabulate([], straight=False), lagrange.tabulate([], local=False)


def _interpolant(
    kind: int, basis: Basis, exogenous: int, columns: int, pairs: int, coefficients: Array
) -> Interpolant:
    """Every field has one type for all kinds, so that kernels compile once."""
    frame = basis.frame
    if isinstance(basis, SplineBasis):
        endogenous, gradients = len(basis.knots), np.zeros((0, 0, 0))
        tables = basis.splines, basis.lagrange, polynomials.monomials(0, 0)
    else:
        endogenous, directions = len(frame.centre) - exogenous, frame.matrix[:, exogenous:]
        gradients = polynomials.differentiate(basis.monomials, coefficients[0], directions)
        tables = _NO_SPLINES, _NO_LAGRANGE, basis.monomials
    fitted = plain(coefficients), plain(gradients)
    placed = plain(frame.in_logs, bool), plain(frame.centre), plain(frame.matrix)
    sizes = exogenous, endogenous, columns // (1 + pairs), pairs
    return Interpolant._make((kind, *sizes, *fitted, *placed, *tables))
