"""Interpolation between the nodes of the exogenous states, a tensor product of axes.

An axis is one polynomial through all its nodes, or, where policies have kinks or the nodes are
many, a cubic through the nearest four that goes on as a straight line beyond the ends.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from globalsolve._kernels.compiled import inner, kernel, plain
from globalsolve._support.arrays import Array

LOCAL_WIDTH = 4


class Lagrange(NamedTuple):
    #: (axes, most nodes), padded.
    nodes: Array
    #: By axis: how many nodes it has, and how many of them a point uses.
    counts: NDArray[np.int64]
    widths: NDArray[np.int64]
    #: (axes, first node used, node): one over the product of its distances to the others used.
    inverses: Array
    #: Nodes in all, numbered with the first axis fastest, and how many of them a point uses.
    size: int
    used: int


def tabulate(axes: Sequence[Array], local: bool) -> Lagrange:
    counts = np.array([len(axis) for axis in axes], dtype=np.int64)
    widths = np.minimum(counts, LOCAL_WIDTH) if local else counts.copy()
    most = int(counts.max(initial=0))
    nodes, inverses = np.zeros((len(axes), most)), np.zeros((len(axes), most, most))
    for a, (axis, width) in enumerate(zip(axes, widths, strict=True)):
        nodes[a, : len(axis)] = axis
        for first in range(len(axis) - width + 1):
            window = axis[first : first + width]
            distances = window[:, None] - window + np.eye(width)
            inverses[a, first, :width] = 1 / distances.prod(axis=1)
    return Lagrange(nodes, counts, widths, inverses, int(counts.prod()), int(widths.prod()))


def interpolation_matrix(lagrange: Lagrange, coordinates: Array) -> Any:
    """The matrix, dense or sparse, from values at the nodes to values at (axes, points)."""
    shape = (coordinates.shape[1], lagrange.used)
    numbers, weights = np.empty(shape, dtype=np.int64), np.empty(shape)
    _weigh_points(lagrange, plain(coordinates), numbers, weights)
    if lagrange.used == lagrange.size:
        return weights
    from scipy.sparse import csr_array

    starts = np.arange(shape[0] + 1) * lagrange.used
    return csr_array((weights.ravel(), numbers.ravel(), starts), shape=(shape[0], lagrange.size))


@inner
def weigh(lagrange: Any, coordinates: Any, point: int, numbers: Any, weights: Any) -> None:
    """The numbers and weights of the nodes that column `point` of `coordinates` uses."""
    numbers[0], weights[0] = 0, 1.0
    filled, stride = 1, 1
    for a in range(len(lagrange.counts)):
        nodes, count, width = lagrange.nodes[a], lagrange.counts[a], lagrange.widths[a]
        x = coordinates[a, point]
        first = 0
        while first < count - width and x > nodes[first + width // 2]:
            first += 1
        beyond = width < count and (x < nodes[0] or x > nodes[count - 1])
        for j in range(width - 1, -1, -1):
            if beyond:
                end, neighbour = (0, 1) if x < nodes[0] else (count - 1, count - 2)
                share = (x - nodes[end]) / (nodes[neighbour] - nodes[end])
                weight = 1 - share if first + j == end else share if first + j == neighbour else 0.0
            else:
                weight = lagrange.inverses[a, first, j]
                for k in range(width):
                    weight *= x - nodes[first + k] if k != j else 1.0
            at = np.uint64(j * filled)
            for e in range(filled):
                weights[at + np.uint64(e)] = weights[e] * weight
            if lagrange.used < lagrange.size:
                for e in range(filled):
                    numbers[at + np.uint64(e)] = numbers[e] + (first + j) * stride
        filled *= width
        stride *= count


@kernel
def _weigh_points(lagrange: Any, coordinates: Any, numbers: Any, weights: Any) -> None:
    for point in range(coordinates.shape[1]):
        weigh(lagrange, coordinates, point, numbers[point], weights[point])
