"""Polynomials with only some of their monomials: changing coordinates, and choosing the terms.

A *term* is a sorted row of factors: k for coordinate k - 1, and 0 to fill up to the highest degree.
"""

from __future__ import annotations

from functools import lru_cache
from itertools import combinations_with_replacement

import numpy as np

from globalsolve._kernels.polynomials import Monomials
from globalsolve._support.arrays import Array, Indices


@lru_cache(maxsize=4)
def all_terms(dimensions: int, degree: int) -> Indices:
    """In the order of a complete polynomial's coefficients."""
    terms = list(combinations_with_replacement(range(dimensions + 1), degree))
    return np.array(terms, dtype=np.int64)


def positions(terms: Indices, wanted: Indices) -> Indices:
    """The row of `terms` that equals each of `wanted` (..., degree) but for order; or else -1."""
    base = 1 + max(terms.max(), wanted.max(initial=0))
    keys, sought = (x @ base ** np.arange(x.shape[-1])[::-1] for x in (terms, np.sort(wanted)))
    order = np.argsort(keys)
    found = order[np.searchsorted(keys, sought, sorter=order).clip(max=len(keys) - 1)]
    return np.where(keys[found] == sought, found, -1)


def divisors(terms: Indices) -> Indices:
    """(terms, degree): where each is without one factor. Without a filler it is itself."""
    return positions(terms, terms[:, None, :] * (1 - np.eye(terms.shape[1], dtype=np.int64)))


def monomials_of(terms: Indices, dimensions: int) -> Monomials:
    """For the kernels. Every term must come after those that divide it."""
    below, real = divisors(terms), terms > 0
    shape = dimensions, 1 + below[real].max(initial=0)
    raised, exponents = np.zeros(shape, dtype=np.int64), np.zeros(shape)
    raised[terms[real] - 1, below[real]] = np.nonzero(real)[0]
    np.add.at(exponents, (terms[real] - 1, below[real]), 1.0)
    return Monomials(below[:, -1].copy(), np.maximum(terms[:, -1] - 1, 0), raised, exponents)


def substituted(coefficients: Array, degree: int, matrix: Array, shift: Array) -> Array:
    """Complete polynomials (terms, columns) in x, as polynomials in y: x = `shift` + `matrix` y."""
    size = len(matrix) + 1
    terms, linear = all_terms(len(matrix), degree), np.eye(size)
    linear[1:] = np.column_stack([shift, matrix])
    at, result = np.ravel_multi_index(tuple(terms.T), (size,) * degree), []
    for column in coefficients.T:
        tensor = np.zeros(size**degree)
        tensor[at] = column
        for _ in range(degree):
            tensor = tensor.reshape(size, -1).T @ linear
        result.append(np.bincount(_tensor_terms(len(matrix), degree), tensor.ravel()))
    return np.array(result, dtype=np.float64).T


@lru_cache(maxsize=1)
def _tensor_terms(dimensions: int, degree: int) -> Indices:
    entries = np.indices((dimensions + 1,) * degree).reshape(degree, -1).T
    return positions(all_terms(dimensions, degree), entries)


def norms(terms: Indices, coordinates: Array) -> Array:
    """Each term's root mean square, were the `coordinates` (dimensions, points) independent."""
    squares = np.vstack([np.ones(coordinates.shape[1]), coordinates**2])
    moments = np.array([(squares**k).mean(axis=1) for k in range(terms.shape[1] + 1)])
    powers = (terms[:, :, None] == terms[:, None, :]).sum(axis=2)
    return np.asarray((moments[powers, terms] ** (0.5 / powers)).prod(axis=1))


def importance(terms: Indices, sizes: Array) -> Array:
    """Of complete `terms`: infinite for the linear ones, and at least that of any multiple."""
    degrees, below = (terms > 0).sum(axis=1), divisors(terms)
    sizes = np.where(degrees > 1, sizes, np.inf)
    for degree in range(terms.shape[1], 1, -1):
        np.maximum.at(sizes, below[degrees == degree], sizes[degrees == degree, None])
    return sizes


def ranked(terms: Indices, sizes: Array, count: int, degree: int) -> Indices:
    """The `count` most important of the complete `terms`, and some of each higher degree.

    Their sizes are taken to go on falling geometrically. Each comes after those that divide it.
    """
    dimensions, sizes = int(terms.max()), importance(terms, sizes)
    best = np.argsort(-sizes, kind="stable")[:count]
    terms, sizes = terms[best], sizes[best]
    for known in range(terms.shape[1], degree):
        highest = terms[terms[:, 0] > 0][: count // 8]
        factors = np.tile(np.arange(1, dimensions + 1), len(highest))
        new = np.column_stack([np.repeat(highest, dimensions, axis=0), factors])
        new, terms = new[new[:, -1] >= new[:, -2]], np.pad(terms, ((0, 0), (1, 0)))
        below = positions(terms, new[:, None, :] * (1 - np.eye(known + 1, dtype=np.int64)))
        new, lower = new[(below >= 0).all(axis=1)], sizes[below[(below >= 0).all(axis=1)]]
        expected = np.minimum((lower ** (1 / known)).prod(axis=1), lower.min(axis=1, initial=1.0))
        best = np.argsort(-expected, kind="stable")[: count // 8]
        terms, sizes = np.vstack([terms, new[best]]), np.concatenate([sizes, expected[best]])
    return terms[np.argsort(-sizes, kind="stable")]


def divisors_first(terms: Indices) -> Indices:
    """An order for ranked `terms` in which their slopes need the fewest."""
    divides = np.zeros(len(terms), dtype=bool)
    divides[divisors(terms)[terms > 0]] = True
    return np.argsort(~divides, kind="stable")
