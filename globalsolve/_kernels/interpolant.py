"""The fitted policy functions as kernels see them, whichever basis they use.

States are ordered exogenous, lagged, tagged; slopes are taken along the last two kinds.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from globalsolve._kernels import lagrange, polynomials, splines
from globalsolve._kernels.apart import Apart
from globalsolve._kernels.compiled import LANES, PADDING, inner
from globalsolve._kernels.complementarity import RESTORE_KINKS, Kinks, kink_space
from globalsolve._kernels.elementary import log_row
from globalsolve._kernels.lagrange import weigh
from globalsolve._kernels.polynomials import contract, expand
from globalsolve._kernels.rows import add_scaled, assign, dots, fill
from globalsolve._kernels.splines import COMBINE, Sums, locate
from globalsolve._support.arrays import Array

#: Splines with coefficients (1, 1, tables*knots*columns), a table for each exogenous point.
TABLES = 0
#: Splines with coefficients (regimes*knots, columns, exogenous nodes), at any exogenous point.
TENSOR = 1
#: Complete polynomials with coefficients (regimes, columns, monomials).
POLYNOMIAL = 2


@dataclass(frozen=True, eq=False)
class Frame:
    """Coordinates `matrix @ (s - centre)`, where s is a state or, if `in_logs`, its logarithm."""

    in_logs: NDArray[np.bool_]
    centre: Array
    matrix: Array

    def coordinates(self, states: Array) -> Array:
        logged = np.array(states)
        logged[self.in_logs] = np.log(states[self.in_logs])
        return self.matrix @ (logged - self.centre[:, None])

    def states(self, coordinates: Array) -> Array:
        """Along a direction that the coordinates ignore, they are at the centre."""
        states = self._inverse @ coordinates + self.centre[:, None]
        states[self.in_logs] = np.exp(states[self.in_logs])
        return states

    @cached_property
    def _inverse(self) -> Array:
        diagonal = np.diagonal(self.matrix)
        if len(self.centre) == np.count_nonzero(diagonal) == np.count_nonzero(self.matrix):
            return np.eye(*self.matrix.T.shape) / diagonal[:, None]
        units = np.abs(self.matrix).max(axis=0, initial=0.0)
        units = np.where(units > 0, units, 1.0)
        return np.linalg.pinv(self.matrix / units, rcond=1e-13) / units[:, None]


class Interpolant(NamedTuple):
    kind: int
    exogenous: int
    endogenous: int
    #: How many unknowns it gives. Its columns are those, then their response to each multiplier.
    width: int
    constraints: int
    coefficients: Array
    #: For polynomials, those of the slopes: (regimes*columns, endogenous, lower monomials).
    gradients: Array
    in_logs: NDArray[np.bool_]
    centre: Array
    matrix: Array
    #: For splines: if not empty, the knots are in `shear` @ the endogenous states.
    shear: Array
    splines: splines.Splines
    lagrange: lagrange.Lagrange
    monomials: polynomials.Monomials
    #: (regimes, exogenous states), if each regime has coefficients of its own; and the weight of
    #: each state in finding the nearest, which is zero for a continuous one.
    regimes: Array
    regime_weights: Array


class Workspace(NamedTuple):
    #: Results: (columns, lanes) and (columns, endogenous + 2*constraints, lanes).
    values: Array
    slopes: Array
    #: Input for `TABLES`: each lane's table.
    tables: NDArray[np.int64]
    #: The last row of `coordinates` is free between calls, and the first of `basis` is all ones.
    coordinates: Array
    basis: Array
    sheared: Array
    cells: NDArray[np.int64]
    found: NDArray[np.int64]
    weights: Array
    #: For `TENSOR`: each lane's coefficients at its exogenous point, and the cell they are for.
    patches: Array
    patched: NDArray[np.int64]
    patch_corners: NDArray[np.int64]
    node_numbers: NDArray[np.int64]
    node_weights: Array
    kinks: Kinks
    #: The addresses of the code that evaluates this kind of basis, that sums splines along this
    #: many axes, and that restores kinks; zero if unused. They are valid in this process only.
    evaluating: int
    combining: int
    restoring: int


def workspace(interpolant: Interpolant, lanes: int = LANES) -> Workspace:
    """Only the code that it needs is compiled, and for no `lanes` none."""
    evaluating, combining, restoring = _addresses(interpolant) if lanes else (0, 0, 0)
    lanes = min(lanes, LANES) + PADDING
    m, corners = interpolant.constraints, len(interpolant.splines.corners)
    columns = interpolant.width * (1 + m)
    return Workspace(
        values=np.zeros((columns, lanes)),
        slopes=np.zeros((columns, interpolant.endogenous + 2 * m, lanes)),
        tables=np.zeros(lanes, dtype=np.int64),
        coordinates=np.zeros((len(interpolant.centre) + 1, lanes)),
        basis=np.ones((len(interpolant.monomials.parents), lanes)),
        sheared=np.zeros((len(interpolant.shear), lanes)),
        cells=np.zeros(lanes, dtype=np.int64),
        found=np.zeros((len(interpolant.splines.scales), lanes), dtype=np.int64),
        weights=np.zeros((len(interpolant.splines.scales), 9)),
        patches=np.zeros(lanes * corners * columns if interpolant.kind == TENSOR else 0),
        patched=np.zeros(lanes, dtype=np.int64),
        patch_corners=np.arange(corners, dtype=np.int64),
        node_numbers=np.zeros(interpolant.lagrange.used, dtype=np.int64),
        node_weights=np.zeros(interpolant.lagrange.used),
        kinks=kink_space(m, lanes),
        evaluating=evaluating,
        combining=combining,
        restoring=restoring,
    )


def _addresses(f: Interpolant) -> tuple[int, int, int]:
    restoring = RESTORE_KINKS.address if f.constraints else 0
    if f.kind == POLYNOMIAL:
        return _POLYNOMIALS.address, 0, restoring
    return _SPLINES.address, COMBINE[f.endogenous if f.endogenous < 3 else 0].address, restoring


@inner
def interpolate(f: Any, states: Any, work: Any, n: int, moved: bool, directions: int) -> None:
    """Fill `work.values`, and this many of `work.slopes`, at the first rows of `states`.

    `moved` says that the exogenous states are not those of the last call.
    """
    if n:
        _evaluate(work.evaluating, (f, states, work, n, moved, directions > 0))
    if n and f.constraints:
        arguments = work.values, work.slopes, f.width, f.endogenous, directions, work.kinks, n
        _restore_kinks(work.restoring, arguments)


def _polynomials(f: Any, states: Any, work: Any, n: int, moved: bool, with_slopes: bool) -> None:
    _to_coordinates(f, states, work.coordinates, n)
    expand(f.monomials, work.coordinates, work.basis, n)
    if len(f.regimes):
        _find_regimes(f, states, work.cells, n)
        _contract_by_regime(f, work, f.endogenous if with_slopes else 0, n)
    for c in range(work.values.shape[0]):
        if not len(f.regimes):
            contract(f.coefficients[0, c], work.basis, work.values[c], n)
        for a in range(f.endogenous if with_slopes else 0):
            if not len(f.regimes):
                contract(f.gradients[c, a], work.basis, work.slopes[c, a], n)
            slope, level = work.slopes[c, a], states[f.exogenous + a]
            for i in range(n if f.in_logs[f.exogenous + a] else 0):
                slope[i] /= level[i]


def _splines(f: Any, states: Any, work: Any, n: int, moved: bool, with_slopes: bool) -> None:
    x, cells, tables = states[f.exogenous :], work.cells, work.tables
    if f.kind == TENSOR and moved:
        _to_coordinates(f, states, work.coordinates, n)
    if len(f.regimes):
        _find_regimes(f, states, cells, n)
    for a in range(len(f.shear)):
        assign(work.sheared[a], x[a], n)
        for b in range(a):
            add_scaled(work.sheared[a], f.shear[a, b], x[b], n)
    if len(f.shear):
        x = work.sheared
    stride = f.splines.size if f.kind == TABLES else 0
    for i in range(n):
        cells[i] = cells[i] * f.splines.size if len(f.regimes) else tables[i] * stride
    for a in range(f.endogenous):
        locate(f.splines, a, x[a], cells, work.found[a], n)
    if f.kind == TENSOR:
        _load_patches(f, work, n, moved)
    table = work.patches if f.kind == TENSOR else f.coefficients[0, 0]
    corners = work.patch_corners if f.kind == TENSOR else f.splines.corners
    sums = Sums(cells, work.found, work.weights, work.values, work.slopes)
    _combine(work.combining, (f.splines.pieces, x, table, corners, sums, with_slopes, n))
    for c in range(work.values.shape[0] if with_slopes else 0):
        for b in range(len(f.shear)):
            for a in range(b + 1, len(f.shear)):
                add_scaled(work.slopes[c, b], f.shear[a, b], work.slopes[c, a], n)


def empty_interpolant() -> Interpolant:
    vector, matrix, cube = (np.zeros((0,) * dimensions) for dimensions in (1, 2, 3))
    bases = splines.tabulate([], False), lagrange.tabulate([], False), polynomials.monomials(0, 0)
    frame = np.zeros(0, bool), vector, matrix
    return Interpolant(TABLES, 0, 0, 0, 0, cube, cube, *frame, matrix, *bases, matrix, vector)


def _example() -> tuple[Any, ...]:
    f = empty_interpolant()
    return f, f.matrix, workspace(f, 0), 0, False, False


_POLYNOMIALS, _SPLINES = Apart(_polynomials, _example), Apart(_splines, _example)
# Functions of one example take the same call.
_evaluate, _combine, _restore_kinks = _SPLINES.call, COMBINE[0].call, RESTORE_KINKS.call


@inner
def _find_regimes(f: Any, states: Any, found: Any, n: int) -> None:
    for i in range(n):
        least, found[i] = np.inf, 0
        for regime in range(len(f.regimes)):
            distance = 0.0
            for k in range(f.exogenous):
                distance += f.regime_weights[k] * abs(states[k, i] - f.regimes[regime, k])
            if distance < least:
                least, found[i] = distance, regime


@inner
def _contract_by_regime(f: Any, work: Any, slopes: int, n: int) -> None:
    """`work.cells` holds each lane's regime."""
    columns = work.values.shape[0]
    for i in range(n):
        regime = work.cells[i]
        for c in range(columns):
            total = 0.0
            for j in range(f.coefficients.shape[2]):
                total += f.coefficients[regime, c, j] * work.basis[j, i]
            work.values[c, i] = total
            for a in range(slopes):
                total = 0.0
                for j in range(f.gradients.shape[2]):
                    total += f.gradients[regime * columns + c, a, j] * work.basis[j, i]
                work.slopes[c, a, i] = total


@inner
def _to_coordinates(f: Any, states: Any, coordinates: Any, n: int) -> None:
    size = len(f.centre)
    centred = coordinates[size]
    for row in range(size):
        fill(coordinates[row], np.float64(0.0), n)
    for column in range(size):
        if f.in_logs[column]:
            log_row(states[column], centred, n)
        else:
            assign(centred, states[column], n)
        for i in range(n):
            centred[i] -= f.centre[column]
        for row in range(size):
            if f.matrix[row, column] != 0.0:
                add_scaled(coordinates[row], f.matrix[row, column], centred, n)


@inner
def _load_patches(f: Any, work: Any, n: int, moved: bool) -> None:
    """Interpolate between exogenous nodes the few coefficients that each point touches."""
    corners, columns = f.splines.corners, work.values.shape[0]
    numbers, weights, patches = work.node_numbers, work.node_weights, work.patches
    dense = f.lagrange.used == f.lagrange.size
    for i in range(n):
        cell, work.cells[i] = work.cells[i], i * len(corners)
        if cell == work.patched[i] and not moved:
            continue
        work.patched[i] = cell
        weigh(f.lagrange, work.coordinates, i, numbers, weights)
        for j in range(len(corners)):
            by_node = f.coefficients[np.uint64(cell + corners[j])]
            out = patches[(i * len(corners) + j) * columns :]
            if dense:
                dots(by_node, weights, out)
                continue
            for c in range(columns):
                value = 0.0
                for e in range(len(weights)):
                    value += weights[e] * by_node[c, np.uint64(numbers[e])]
                out[c] = value
