"""Interpolation between the nodes of a tensor grid, half of the axes at a time.

Where processes do not feed each other, many targets share their coordinates along the later axes.
The sums along those are then done once for all of them.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from globalsolve._kernels import lagrange
from globalsolve._support.arrays import Array, Indices

#: On fewer nodes, one product of matrices is as quick.
_FEWEST_NODES = 64
#: Targets that must share coordinates, on average, for the second pass over memory to pay.
_FEWEST_SHARING = 8
#: Coordinates are of order one, and those that agree to this many decimals differ by rounding.
_DECIMALS = 12


@dataclass(frozen=True, eq=False)
class Halves:
    """Acts as the matrix (targets, nodes)."""

    targets: int
    #: (groups of targets, nodes of the later axes); those of one size are together.
    later: Array
    #: For each size: its groups, their targets (groups, size), and the weights of those on the
    #: nodes of the earlier axes.
    sizes: list[tuple[slice, Indices, Array]]

    def __matmul__(self, values: Array) -> Array:
        columns = values.shape[1]
        partial = self.later @ values.reshape(self.later.shape[1], -1)
        out = np.empty((self.targets, columns))
        for groups, targets, weights in self.sizes:
            out[targets] = weights @ partial[groups].reshape(len(targets), -1, columns)
        return out


def in_halves(axes: Sequence[Array], local: bool, coordinates: Array) -> Halves | None:
    """For targets (axes, points); None where it would save nothing."""
    split, count = len(axes) // 2, coordinates.shape[1]
    if local or not split or math.prod(map(len, axes)) < _FEWEST_NODES:
        return None
    keys = coordinates[split:].round(_DECIMALS)
    order = np.lexsort(keys)
    starts = np.flatnonzero(np.r_[True, np.diff(keys[:, order]).any(axis=0)])
    if _FEWEST_SHARING * len(starts) > count:
        return None
    lengths = np.diff(starts, append=count)
    by_size = np.argsort(lengths, kind="stable")
    starts, lengths = starts[by_size], lengths[by_size]
    earlier = _weights(axes[:split], coordinates[:split])
    sizes = []
    for size in np.unique(lengths):
        groups = slice(*np.searchsorted(lengths, [size, size + 1]))
        targets = order[starts[groups, None] + np.arange(size)]
        sizes.append((groups, targets, earlier[targets]))
    return Halves(count, _weights(axes[split:], coordinates[split:, order[starts]]), sizes)


def _weights(axes: Sequence[Array], coordinates: Array) -> Array:
    return np.asarray(lagrange.interpolation_matrix(lagrange.tabulate(axes, False), coordinates))
