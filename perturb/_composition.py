"""Substitute polynomials into polynomials, by Horner's rule on the tree of monomials."""

import numpy as np
from numpy.typing import NDArray

from perturb._arrays import Array, Indices, floats, kernel
from perturb._monomials import Basis


def compose(outer: Array, source: Basis, inner: Array, target: Basis, order: int) -> Array:
    """`outer(inner(x))` up to `order`, as a polynomial in the `target` basis.

    `outer` is in the `source` basis. `inner` has a column for each variable of `source`, and no
    constant term. Either may stop short of `order`.
    """
    factors, (rows, table) = floats(inner.T), target.products
    depth = min(order, int(source.degree[len(outer) - 1]))
    partial = np.zeros((0, 1, outer.shape[1]))
    for level in range(depth, -1, -1):
        block, below = source.of_degree(level), source.of_degree(min(level + 1, depth))
        children = partial
        partial = np.zeros((block.stop - block.start, target.up_to(order - level), outer.shape[1]))
        partial[:, 0] = outer[block]
        tree = source.parent[below] - block.start, source.last[below]
        _fold(children, 0, partial, 0, *tree, factors, order - level, target.starts, rows, table)
    return partial[0]


def transform(outer: Array, degree: int, source: Basis, matrix: Array, target: Basis) -> Array:
    """`outer(matrix @ x)` for a polynomial of one degree, of which only those rows are held."""
    factors, (rows, table) = np.zeros((source.count, 1 + target.count)), target.products
    factors[:, 1:] = matrix
    partial = floats(outer).reshape(len(outer), 1, outer.shape[1])
    for done in range(1, degree + 1):
        block, below = source.of_degree(degree - done), source.of_degree(degree - done + 1)
        was, now = target.of_degree(done - 1), target.of_degree(done)
        children = partial
        partial = np.zeros((block.stop - block.start, now.stop - now.start, outer.shape[1]))
        tree = source.parent[below] - block.start, source.last[below]
        _fold(
            children,
            was.start,
            partial,
            now.start,
            *tree,
            factors,
            done,
            target.starts,
            rows,
            table,
        )
    return partial[0]


@kernel
def _fold(
    children: Array,
    child_start: int,
    parents: Array,
    parent_start: int,
    parent: Indices,
    last: Indices,
    factors: Array,
    order: int,
    starts: Indices,
    rows: Indices,
    table: NDArray[np.int32],
) -> None:
    """Add `factors[last[c]] * children[c]` to `parents[parent[c]]`, up to degree `order`.

    Children and parents are (nodes, monomials, components), and hold the monomials from
    `child_start` and `parent_start` on.
    """
    for c in range(children.shape[0]):
        p, v = parent[c], last[c]
        for degree in range(1, order + 1):
            stop = min(children.shape[1], starts[order - degree + 1] - child_start)
            for i in range(starts[degree], min(starts[degree + 1], factors.shape[1])):
                factor = factors[v, i]
                if factor != 0.0:
                    for j in range(stop):
                        k = np.uint64(table[rows[i] + child_start + j] - parent_start)
                        for m in range(children.shape[2]):
                            parents[p, k, m] += factor * children[c, j, m]
