"""The monomials of truncated Taylor series.

A polynomial is an array with a row for each monomial and a column for each of its components.
Monomials are sorted by degree, so a lower order is a prefix, and within a degree by their last
variable, so the powers of the very last variable form ascending blocks.
"""

from __future__ import annotations

from functools import cached_property, lru_cache
from math import comb

import numpy as np
from numpy.typing import NDArray

from perturb._arrays import Array, Indices, indices

#: In a renaming, the variable is set to one.
ONE = -1


class Basis:
    """The monomials of degree at most `order` in `count` variables; get one from `basis`.

    Monomial i > 0 is monomial `parent[i]` times variable `last[i]`. Those of degree d are
    `starts[d]` to `starts[d + 1]`, and monomial 1 + v is variable v.
    """

    def __init__(self, count: int, order: int) -> None:
        self.count, self.order = count, order
        self.starts = indices([0, *(comb(count + d, d) for d in range(order + 1))])
        self.size = int(self.starts[-1])
        self.degree = np.repeat(np.arange(order + 1), np.diff(self.starts))
        self.parent = np.zeros(self.size, np.int64)
        self.last = np.zeros(self.size, np.int64)
        # Row d: where the monomials of degree d that end in each variable begin.
        self._first = np.zeros((order + 1, count), np.int64)
        lengths = np.ones(count, np.int64)
        for d in range(1, order + 1):
            block = self.of_degree(d)
            self._first[d] = block.start + np.cumsum(lengths) - lengths
            self.last[block] = np.repeat(np.arange(count), lengths)
            within = np.arange(block.start, block.stop) - self._first[d, self.last[block]]
            self.parent[block] = self.starts[d - 1] + within
            lengths = np.cumsum(lengths)

    def of_degree(self, degree: int) -> slice:
        return slice(int(self.starts[degree]), int(self.starts[degree + 1]))

    def up_to(self, degree: int) -> int:
        """How many monomials have at most this degree."""
        return int(self.starts[degree + 1])

    @cached_property
    def successor(self) -> NDArray[np.int32]:
        """[i, v] is monomial i times variable v, below the top degree; [i, ONE] is i."""
        table = np.empty((self.starts[self.order], self.count + 1), np.int32)
        table[:, ONE] = np.arange(len(table))
        for d in range(self.order):
            block = self.of_degree(d)
            appended = self._first[d + 1] + np.arange(block.stop - block.start)[:, None]
            if d and self.count:
                last = self.last[block, None]
                inserted = self._first[d + 1][last] + table[self.parent[block], :-1] - block.start
                appended = np.where(np.arange(self.count) >= last, appended, inserted)
            table[block, :-1] = appended
        return table

    @cached_property
    def products(self) -> tuple[Indices, NDArray[np.int32]]:
        """`rows, table`: monomial i times monomial j is `table[rows[i] + j]`."""
        widths = self.starts[self.order + 1 - self.degree]
        rows = np.cumsum(widths) - widths
        table = np.empty(widths.sum(), np.int32)
        for a in range(self.order + 1 if self.count else 1):
            left = self.of_degree(a)
            count, width = left.stop - left.start, self.up_to(self.order - a)
            part = table[rows[left.start] :][: count * width].reshape(count, width)
            part[:, 0] = np.arange(left.start, left.stop)
            for b in range(1, self.order - a + 1):
                right = self.of_degree(b)
                part[:, right] = self.successor[part[:, self.parent[right]], self.last[right]]
        return rows, table

    @cached_property
    def powers(self) -> Indices:
        """The exponents, (monomials, variables)."""
        powers = np.zeros((self.size, self.count), np.int64)
        for d in range(1, self.order + 1):
            block = self.of_degree(d)
            powers[block] = powers[self.parent[block]]
            powers[np.arange(block.start, block.stop), self.last[block]] += 1
        return powers

    def values_and_slopes(self, point: Array, directions: Array) -> tuple[Array, Array]:
        """Each monomial at `point`, and its derivatives along the columns of `directions`."""
        values, slopes = np.ones(self.size), np.zeros((self.size, directions.shape[1]))
        for d in range(1, self.order + 1):
            block = self.of_degree(d)
            parent, last = self.parent[block], self.last[block]
            values[block] = values[parent] * point[last]
            slopes[block] = slopes[parent] * point[last, None]
            slopes[block] += values[parent, None] * directions[last]
        return values, slopes


@lru_cache(maxsize=32)
def basis(count: int, order: int) -> Basis:
    return Basis(count, order)


class Renaming:
    """Writes variable v of `source` as variable `names[v]` of `target`; get one from `renaming`.

    `index` is the monomial that each of the source's becomes.
    """

    def __init__(self, source: Basis, target: Basis, names: tuple[int, ...]) -> None:
        self.source, self.target = source, target
        self.index = np.zeros(source.size, np.int64)
        renamed = indices(names)
        for d in range(1, source.order + 1):
            block = source.of_degree(d)
            parents = self.index[source.parent[block]]
            self.index[block] = target.successor[parents, renamed[source.last[block]]]

    def __call__(self, polynomial: Array, start: int = 0) -> Array:
        """Rename a polynomial whose rows are the source's monomials from `start` on."""
        width = polynomial.shape[1]
        cells = self.index[start : start + len(polynomial), None] * width + np.arange(width)
        sums = np.bincount(cells.ravel(), polynomial.ravel(), self.target.size * width)
        return sums.reshape(self.target.size, width).astype(np.float64, copy=False)


@lru_cache(maxsize=32)
def renaming(source: Basis, target: Basis, names: tuple[int, ...]) -> Renaming:
    return Renaming(source, target, names)
