"""Tensor products: cubic splines in the endogenous states, polynomials in the exogenous ones."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from globalsolve._bases.basis import Interpolating, for_kernels
from globalsolve._bases.halves import in_halves
from globalsolve._kernels import lagrange, splines
from globalsolve._kernels.compiled import plain
from globalsolve._kernels.interpolant import TABLES, TENSOR, Frame, Interpolant
from globalsolve._shocks.chains import nearest_regimes, tensor_grid
from globalsolve._support.arrays import Array, Indices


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
    #: Lower triangular, with a unit diagonal: the knots are in `shear` @ the endogenous states.
    shear: Array | None = None
    #: The states that these set have axes of one node.
    regimes: Array | None = None

    def sheared(self, endogenous: Array) -> Array:
        """From (endogenous states, ...) to the coordinates of the knots."""
        return endogenous if self.shear is None else np.tensordot(self.shear, endogenous, 1)

    @cached_property
    def splines(self) -> splines.Splines:
        return _tabulated(tuple(plain(knots).tobytes() for knots in self.knots), self.straight)

    @cached_property
    def lagrange(self) -> lagrange.Lagrange:
        return lagrange.tabulate(self.axes, self.local)

    @cached_property
    def _fitting(self) -> list[Array]:
        return [_factorised(plain(knots).tobytes()) for knots in self.knots]

    def states(self, exogenous: Array) -> Array:
        """Every knot at each of the exogenous nodes (states, nodes), knots fastest."""
        knots = tensor_grid(list(self.knots[::-1]))[::-1]
        if self.shear is not None:
            knots = np.linalg.solve(self.shear, knots).astype(np.float64)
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
        if self.regimes is not None:
            by_node = np.concatenate(np.split(by_node, self.regimes.shape[1], axis=2))
        return self._for_kernels(TENSOR, (exogenous, len(self.knots), columns, pairs), by_node)

    def tables(self, tables: Array, exogenous: int, pairs: int) -> Interpolant:
        """For use at the exogenous points for which `tables` hold the coefficients."""
        sizes = exogenous, len(self.knots), tables.shape[-1], pairs
        if sizes not in self._patterns:
            self._patterns[sizes] = self._for_kernels(TABLES, sizes, np.zeros((0, 0, 0)))
        return self._patterns[sizes]._replace(coefficients=plain(tables.reshape(1, 1, -1)))

    @cached_property
    def _patterns(self) -> dict[tuple[int, ...], Interpolant]:
        """Every Krylov step needs an interpolant, and only its coefficients are new."""
        return {}

    def at_targets(self, exogenous: Array, on_nodes: bool) -> Interpolating:
        if on_nodes:
            return lambda coefficients, pairs: self.tables(coefficients, len(exogenous), pairs)
        coordinates = self.frame.coordinates(exogenous)
        between: Any = self.regimes is None and in_halves(self.axes, self.local, coordinates)
        between = between or lagrange.interpolation_matrix(self.lagrange, coordinates)
        if self.regimes is not None:
            between = _by_regime(between, nearest_regimes(self.regimes, exogenous), self.regimes)

        def tables(coefficients: Array, pairs: int) -> Interpolant:
            flat = between @ coefficients.reshape(len(coefficients), -1)
            shaped = flat.reshape(len(flat), *coefficients.shape[1:])
            return self.tables(shaped, len(exogenous), pairs)

        return tables

    def operations(self, columns: int, slopes: int, evaluations: int, on_nodes: bool) -> float:
        axes, used = len(self.knots), 0 if on_nodes else self.lagrange.used
        patches = used * (4 + 4**axes * columns * (2 if self.local else 0.4))
        return evaluations * spline_operations(axes, columns, slopes) + patches

    def _for_kernels(
        self, kind: int, sizes: tuple[int, int, int, int], table: Array
    ) -> Interpolant:
        return for_kernels(
            kind,
            self.frame,
            sizes,
            table,
            knots=self.splines,
            nodes=self.lagrange,
            shear=self.shear,
            regimes=self.regimes if kind == TENSOR else None,
        )


@lru_cache(maxsize=8)
def _tabulated(axes: tuple[bytes, ...], straight: bool) -> splines.Splines:
    """Bases share knots: a policy's with its expectations', and one on a `range` with the next."""
    return splines.tabulate([np.frombuffer(knots) for knots in axes], straight)


@lru_cache(maxsize=8)
def _factorised(knots: bytes) -> Array:
    return splines.factorise(np.frombuffer(knots))


def _by_regime(between: Any, found: Indices, regimes: Array) -> Any:
    """With each row moved to the nodes of the regime that was `found` for it."""
    from scipy.sparse import csr_array

    rows, (count, nodes) = csr_array(between), between.shape
    columns = rows.indices + nodes * np.repeat(found, np.diff(rows.indptr))
    return csr_array((rows.data, columns, rows.indptr), shape=(count, nodes * regimes.shape[1]))


def spline_operations(axes: int, columns: int, slopes: int) -> float:
    if axes == 2:
        return 90 + 40 * columns
    return 30 * axes + ((1 + slopes) * 4**axes * 4 * (columns + axes) if axes > 1 else 10 * columns)
