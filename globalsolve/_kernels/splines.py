"""Tensor-product cubic splines on any knots, with not-a-knot ends."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from globalsolve._kernels.apart import Apart
from globalsolve._kernels.compiled import inner, kernel, plain
from globalsolve._support.arrays import Array

FEWEST_KNOTS = 4
_BUCKETS_PER_PIECE = 8
# Columns of `Splines.pieces`: where a piece ends, the origin of its polynomials, and then the
# coefficients, by power and B-spline, of the four B-splines that are not zero on it.
_END, _ORIGIN, _POLYNOMIALS = 0, 1, 2
# Columns of `Sums.weights`, by axis: four B-splines, their slopes, and then the slope along
# this axis of a product of B-splines.
_TILT = 8


class Splines(NamedTuple):
    """The pieces of all axes. Coefficients are numbered with the last axis fastest."""

    pieces: Array
    #: By piece: the number of its first coefficient, times its axis's stride.
    first: NDArray[np.int64]
    #: Equal slices of each axis and the piece in which each begins, to save a binary search.
    buckets: NDArray[np.int64]
    #: By axis: its first knot, and buckets per unit.
    scales: Array
    #: The offsets of the 4^axes coefficients that a point touches.
    corners: NDArray[np.int64]
    size: int


class Sums(NamedTuple):
    """The parts of a `Workspace` in which coefficients are combined."""

    cells: NDArray[np.int64]
    found: NDArray[np.int64]
    weights: Array
    values: Array
    slopes: Array


def tabulate(axes: Sequence[Array], straight: bool) -> Splines:
    """Beyond the ends they go on as parabolas; or `straight`, as a kink makes curvature wild."""
    sizes = [len(knots) for knots in axes]
    strides = [math.prod(sizes[a + 1 :]) for a in range(len(axes))]
    count = _BUCKETS_PER_PIECE * max(sizes, default=0)
    pieces, first = np.empty((0, 18)), np.empty(0, dtype=np.int64)
    buckets, scales = np.empty((len(axes), count), dtype=np.int64), np.empty((len(axes), 2))
    corners = np.zeros(1, dtype=np.int64)
    for a, knots in enumerate(axes):
        own, starts = _pieces(knots, straight)
        edges = np.linspace(knots[0], knots[-1], count, endpoint=False)
        buckets[a] = len(pieces) + np.searchsorted(own[:, _END], edges, side="left")
        scales[a] = knots[0], count / (knots[-1] - knots[0])
        pieces, first = np.vstack([pieces, own]), np.concatenate([first, starts * strides[a]])
        corners = np.add.outer(corners, strides[a] * np.arange(4)).ravel()
    return Splines(pieces, first, buckets, scales, corners, math.prod(sizes))


def factorise(knots: Array) -> Array:
    """The LU factors, as bands (knots, 5), of the B-splines' values at the knots."""
    pieces, first = _pieces(knots, straight=False)
    piece = np.searchsorted(pieces[:, _END], knots, side="left")
    powers = (knots - pieces[piece, _ORIGIN])[:, None] ** np.arange(4)
    weights = np.einsum("kp,kpj->kj", powers, pieces[piece, _POLYNOMIALS:].reshape(-1, 4, 4))
    wide = np.zeros((len(knots), 7))  # the outermost two bands are zero
    offsets = first[piece, None] + np.arange(4) - np.arange(len(knots))[:, None]
    np.put_along_axis(wide, 3 + offsets, weights, axis=1)
    bands = plain(wide[:, 1:-1])
    _factorise(bands)
    return bands


@kernel
def _factorise(bands: Any) -> None:
    """The matrix is totally positive, so it needs no pivoting. Pivots are stored inverted."""
    for k in range(len(bands)):
        bands[k, 2] = 1.0 / bands[k, 2]
        for below in range(1, min(3, len(bands) - k)):
            row = bands[k + below]
            row[2 - below] *= bands[k, 2]
            row[3 - below] -= row[2 - below] * bands[k, 3]
            row[4 - below] -= row[2 - below] * bands[k, 4]


@kernel
def fit_along(bands: Any, values: Any) -> None:
    """Turn values (·, knots, ·) at the knots into coefficients, in place."""
    last = len(bands) - 1
    for x in values:
        for k in range(1, last + 1):  # beyond the ends the bands are zero, so any row will do
            near, far = x[k - 1], x[max(k - 2, 0)]
            for c in range(x.shape[1]):
                x[k, c] -= bands[k, 1] * near[c] + bands[k, 0] * far[c]
        for k in range(last, -1, -1):
            near, far = x[min(k + 1, last)], x[min(k + 2, last)]
            for c in range(x.shape[1]):
                x[k, c] = (x[k, c] - bands[k, 3] * near[c] - bands[k, 4] * far[c]) * bands[k, 2]


def _pieces(knots: Array, straight: bool) -> tuple[Array, NDArray[np.int64]]:
    """The Cox-de Boor recursion, carried out on polynomials."""
    t = np.concatenate([np.repeat(knots[0], 4), knots[2:-2], np.repeat(knots[-1], 4)])
    span = np.arange(3, len(knots))
    origin = t[span]
    basis = np.zeros((len(span), 4, 4))  # piece, power, B-spline
    basis[:, 0, 0] = 1.0
    for degree in range(1, 4):
        raised = np.zeros_like(basis)
        ends = span[:, None, None] + 1 + np.arange(degree)
        left, right, at = t[ends - degree], t[ends], origin[:, None, None]
        share = basis[:, :, :degree] / (right - left)
        times_x = share[:, [3, 0, 1, 2]]
        raised[:, :, :degree] = (right - at) * share - times_x
        raised[:, :, 1 : degree + 1] += (at - left) * share + times_x
        basis = raised
    h = knots[-1] - origin[-1]
    to_end = np.array([[1, h, h**2, h**3], [0, 1, 2 * h, 3 * h**2], [0, 0, 1, 3 * h], [0, 0, 0, 0]])
    kept = np.array([[1], [1], [not straight], [0]])
    below, above = kept * basis[0], kept * (to_end @ basis[-1])
    table = np.column_stack(
        [
            np.concatenate([t[3 : len(knots) + 1], [np.inf]]),
            np.concatenate([knots[:1], origin, knots[-1:]]),
            np.concatenate([below[None], basis, above[None]]).reshape(-1, 16),
        ]
    )
    return table, np.concatenate([[0], span - 3, [len(knots) - 4]]).astype(np.int64)


@inner
def locate(splines: Any, axis: int, x: Any, cells: Any, found: Any, n: int) -> None:
    """Store each point's piece in `found`, and add its first coefficient to `cells`."""
    low, density = splines.scales[axis, 0], splines.scales[axis, 1]
    buckets, pieces, first = splines.buckets[axis], splines.pieces, splines.first
    top = len(buckets) - 1.0
    for i in range(n):
        position = (x[i] - low) * density
        position = position if position > 0.0 else 0.0  # NaN goes to the first bucket too
        piece = np.uint64(buckets[np.uint64(np.int64(position if position < top else top))])
        piece += np.uint64(x[i] > pieces[piece, _END])  # most of the search, without a branch
        while x[i] > pieces[piece, _END]:
            piece += np.uint64(1)
        cells[i] += first[piece]
        found[i] = piece


@inner
def _values(p: Any, t: float) -> tuple[float, float, float, float]:
    return (
        p[2] + t * (p[6] + t * (p[10] + t * p[14])),
        p[3] + t * (p[7] + t * (p[11] + t * p[15])),
        p[4] + t * (p[8] + t * (p[12] + t * p[16])),
        p[5] + t * (p[9] + t * (p[13] + t * p[17])),
    )


@inner
def _slopes(p: Any, t: float) -> tuple[float, float, float, float]:
    a, b = 2.0 * t, 3.0 * t * t
    return (
        p[6] + a * p[10] + b * p[14],
        p[7] + a * p[11] + b * p[15],
        p[8] + a * p[12] + b * p[16],
        p[9] + a * p[13] + b * p[17],
    )


def _combine(
    pieces: Any, x: Any, table: Any, corners: Any, work: Any, with_slopes: bool, n: int
) -> None:
    """Sum coefficients times B-splines into `work.values` and `work.slopes`, at x (axes, lanes).

    A point's coefficient for corner j and column c is `table[(cell + corners[j])*columns + c]`.
    """
    values, slopes, weights = work.values, work.slopes, work.weights
    outer, step = weights.shape[0] - 2, np.uint64(values.shape[0])
    for i in range(n):
        if outer < 0:  # there is no axis
            for c in range(step):
                values[c, i] = table[np.uint64(work.cells[i]) * step + c]
            continue
        for a in range(outer + 2):
            p = pieces[np.uint64(work.found[a, i])]
            w, t = weights[a], x[a, i] - p[_ORIGIN]
            w[0], w[1], w[2], w[3] = _values(p, t)
            w[4], w[5], w[6], w[7] = _slopes(p, t)
            for c in range(step):
                values[c, i] = slopes[c, a, i] = 0.0
        v, w = weights[outer], weights[outer + 1]
        across, along = (v[0], v[1], v[2], v[3], v[4], v[5], v[6], v[7]), (w[0], w[1], w[2], w[3])
        tilts, stride = (w[4], w[5], w[6], w[7]), np.uint64(corners[4]) * step
        for j in range(len(corners) // 16):  # a square of the last two axes at a time
            weight = 1.0
            for a in range(outer):
                digit = (j >> 2 * (outer - 1 - a)) & 3
                for b in range(a if with_slopes else 0):
                    weights[b, _TILT] *= weights[a, digit]
                weights[a, _TILT] = weight * weights[a, 4 + digit]
                weight *= weights[a, digit]
            start = np.uint64(work.cells[i] + corners[16 * j]) * step
            for c in range(step):
                value = first = second = 0.0
                for k in range(4):
                    at = start + c + np.uint64(k) * stride
                    row = _row(along, table, at, step)
                    value, first = value + across[k] * row, first + across[4 + k] * row
                    second += across[k] * _row(tilts, table, at, step) if with_slopes else 0.0
                values[c, i] += weight * value
                if with_slopes:
                    slopes[c, outer, i] += weight * first
                    slopes[c, outer + 1, i] += weight * second
                    for a in range(outer):
                        slopes[c, a, i] += weights[a, _TILT] * value


@inner
def _row(w: Any, table: Any, at: Any, step: Any) -> Any:
    a, b = table[at], table[at + step]
    c, d = table[at + step + step], table[at + step + step + step]
    return (w[0] * a + w[3] * d) + (w[1] * b + w[2] * c)


def _combine_one_axis(
    pieces: Any, x: Any, table: Any, corners: Any, work: Any, with_slopes: bool, n: int
) -> None:
    """As `_combine`, for the commonest case."""
    values, slopes, cells, found = work.values, work.slopes, work.cells, work.found[0]
    step = np.uint64(values.shape[0])
    for i in range(n):
        p = pieces[np.uint64(found[i])]
        t, first = x[0, i] - p[_ORIGIN], np.uint64(cells[i]) * step
        w0, w1, w2, w3 = _values(p, t)
        s0, s1, s2, s3 = _slopes(p, t) if with_slopes else (0.0, 0.0, 0.0, 0.0)
        for column in range(step):
            at = first + column
            a, b = table[at], table[at + step]
            c, d = table[at + step + step], table[at + step + step + step]
            values[column, i] = (w0 * a + w3 * d) + (w1 * b + w2 * c)
            if with_slopes:
                slopes[column, 0, i] = (s0 * a + s3 * d) + (s1 * b + s2 * c)


def _combine_two_axes(
    pieces: Any, x: Any, table: Any, corners: Any, work: Any, with_slopes: bool, n: int
) -> None:
    """As `_combine`, for the next commonest."""
    stride = corners[4]
    values, slopes, step = work.values, work.slopes, np.uint64(work.values.shape[0])
    for i in range(n):
        p, q = pieces[np.uint64(work.found[0, i])], pieces[np.uint64(work.found[1, i])]
        across, tilts = _values(p, x[0, i] - p[_ORIGIN]), _slopes(p, x[0, i] - p[_ORIGIN])
        w0, w1, w2, w3 = _values(q, x[1, i] - q[_ORIGIN])
        s0, s1, s2, s3 = _slopes(q, x[1, i] - q[_ORIGIN])
        for column in range(step):
            value = first = second = 0.0
            for j in range(4):
                at = np.uint64(work.cells[i] + j * stride) * step + column
                a, b = table[at], table[at + step]
                c, d = table[at + step + step], table[at + step + step + step]
                along = (w0 * a + w3 * d) + (w1 * b + w2 * c)
                value += across[j] * along
                first += tilts[j] * along
                second += across[j] * ((s0 * a + s3 * d) + (s1 * b + s2 * c))
            values[column, i] = value
            if with_slopes:
                slopes[column, 0, i], slopes[column, 1, i] = first, second


def _example() -> tuple[Any, ...]:
    matrix, indices = np.zeros((0, 0)), np.zeros(0, dtype=np.int64)
    sums = Sums(indices, np.zeros((0, 0), dtype=np.int64), matrix, matrix, np.zeros((0, 0, 0)))
    return matrix, matrix, np.zeros(0), indices, sums, False, 0


#: For any number of axes, for one, and for two.
COMBINE = [Apart(each, _example) for each in (_combine, _combine_one_axis, _combine_two_axes)]
