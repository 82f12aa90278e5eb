"""An interpolant at many points: its values, or weighted sums of them over groups of points."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from globalsolve._kernels.compiled import LANES, inner, kernel, plain
from globalsolve._kernels.interpolant import TABLES, Interpolant, interpolate, workspace
from globalsolve._kernels.rows import add_product, dot, fill
from globalsolve._kernels.tape import copy_row
from globalsolve._support.arrays import Array, Indices


class Points(NamedTuple):
    #: Each point's column of `exogenous`, which is also its table if the interpolant has tables.
    targets: Indices
    exogenous: Array
    #: (states, points).
    endogenous: Array

    @property
    def states(self) -> Array:
        return np.vstack([self.exogenous[:, self.targets], self.endogenous])


def values_at(f: Interpolant, states: Array, nodes: Indices | None = None) -> Array:
    """(unknowns, points) at `states`; an interpolant of tables needs each point's node."""
    count = states.shape[1]
    targets = np.arange(count) if nodes is None or f.kind != TABLES else nodes
    return values_after(f, Points(targets, *np.split(states, [f.exogenous])))


def plain_points(points: Points) -> Points:
    return Points(
        plain(points.targets, np.int64), plain(points.exogenous), plain(points.endogenous)
    )


def values_after(f: Interpolant, points: Points) -> Array:
    """(unknowns, points), by an interpolant that is for use at the points' targets."""
    points, work = plain_points(points), workspace(f, len(points.targets))
    out = np.empty((f.width, len(points.targets)))
    block = np.zeros((f.exogenous + f.endogenous, work.values.shape[1]))
    no_slots = np.zeros((0, 0), np.int64)
    sum_over_groups(f, points, 1, no_slots, np.zeros((0, 0, 0)), block, work, out)
    return out


@kernel
def sum_over_groups(
    f: Any, points: Any, size: int, slots: Any, weights: Any, block: Any, work: Any, out: Any
) -> None:
    """Add to `out[e, g]` the sum over v and group g of unknown v times weight `slots[e, v]`.

    Groups are `size` consecutive points, and negative slots are skipped. `weights` is (blocks of
    points, slots, lanes), so that it is read as one stream. Without any slots, `out` gets the
    unknowns themselves: one kernel for both uses saves seconds of compilation.
    """
    zero, one, count = np.int64(0), np.float64(1.0), len(points.targets)
    row_sum, ones = work.coordinates[-1], work.basis[0]
    for start in range(0, count, LANES):
        n = min(LANES, count - start)
        for row in range(0 if f.kind == TABLES else f.exogenous):
            gather(points.exogenous[row], points.targets[start:], block[row], n)
        for row in range(f.endogenous):
            copy_row(points.endogenous[row], start, block[f.exogenous + row], zero, n)
        for i in range(n):
            work.tables[i] = points.targets[np.uint64(start + i)]
        interpolate(f, block, work, n, n > 0, zero)
        for v in range(0 if len(slots) else f.width):
            copy_row(work.values[v], zero, out[v], start, n)
        for e in range(len(slots)):
            fill(row_sum, np.float64(0.0), n)
            for v in range(f.width):
                if slots[e, v] >= 0:
                    add_product(
                        row_sum, one, work.values[v], weights[start // LANES, slots[e, v]], n
                    )
            add_by_group(row_sum, ones, size, out[e], start, n)


@inner
def gather(source: Any, indices: Any, out: Any, n: int) -> None:
    for i in range(n):
        out[i] = source[np.uint64(indices[i])]


@inner
def add_by_group(values: Any, weights: Any, size: int, out: Any, start: int, n: int) -> None:
    """The lanes are points `start` onwards; add their products to their groups in `out`."""
    group = start // size
    low, high = 0, (group + 1) * size - start
    while low < n:
        out[group] += dot(values[low : min(high, n)], weights[low:])
        group, low, high = group + 1, high, high + size
