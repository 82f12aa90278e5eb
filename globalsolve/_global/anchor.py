"""A high-order local rule, in coordinates and terms ranked by how much they bend it on a cloud."""

from __future__ import annotations

import numpy as np

from globalsolve._bases import selection
from globalsolve._bases.polynomials import PolynomialBasis
from globalsolve._global.problem import Problem
from globalsolve._global.taylor import Taylor
from globalsolve._kernels.interpolant import Frame
from globalsolve._support.arrays import Array, Indices

#: No direction is stretched as if the cloud were thinner than this many deviations: a correction
#: moves the sheet in which it lies, and must not thereby leave its own grid.
_THINNEST = 0.02
#: Beyond this degree, monomials are too alike for double precision.
_HIGHEST_DEGREE = 10
_MOST_TERMS = 9_000


class Anchor:
    def __init__(self, problem: Problem, taylor: Taylor, cloud: Array) -> None:
        """The `cloud` is (states, points)."""
        self.taylor, order, size = taylor, taylor.order, len(cloud)
        points, mean, sd = _centred(problem, cloud)
        variances, axes = np.linalg.eigh((points / sd[:, None]) @ (points.T / sd) / len(points.T))
        to_states = sd[:, None] * axes * np.sqrt(np.maximum(variances, _THINNEST**2))
        terms, coefficients = selection.all_terms(size, order), taylor.coefficients(order)

        def in_frame(to_states: Array) -> tuple[Array, Array]:
            """The coefficients, and what each adds to its unknown, over all that the terms add."""
            found = selection.substituted(coefficients, order, to_states, mean - taylor.point)
            coordinates = np.asarray(np.linalg.solve(to_states, points), dtype=np.float64)
            sizes = found * selection.norms(terms, coordinates)[:, None]
            spreads = np.linalg.norm(sizes[1:], axis=0)
            return found, sizes / (spreads + 1e-9 * np.abs(found[0]) + 1e-300)

        thick = np.flatnonzero(variances > _THINNEST**2)
        bends = _bends(terms, in_frame(to_states)[1], size)[np.ix_(thick, thick)]
        to_states[:, thick] = to_states[:, thick] @ np.linalg.eigh(bends)[1]
        highest, sizes = in_frame(to_states)
        degree = min(_HIGHEST_DEGREE, int(60 / np.log2(size + 1)))  # a term's key has 64 bits
        #: The most important first.
        self.terms = selection.ranked(terms, np.abs(sizes).max(axis=1), _MOST_TERMS, degree)
        self.frame = Frame(problem.in_logs, mean, np.linalg.inv(to_states / sd[:, None]) / sd)
        self._to_states, self._rules = to_states, {order: highest}

    def suits(self, cloud: Array) -> bool:
        """Whether the coordinates are still about centred on this cloud, and of its size."""
        low, median, high = np.quantile(self.frame.coordinates(cloud), [0.16, 0.5, 0.84], axis=1)
        return bool((np.abs(median) < 1).all() and (high - low < 4).all())

    def leading(self, curved: int, degree: int) -> PolynomialBasis:
        """The linear terms, and so many of the most important others up to this degree."""
        terms = self.terms[(self.terms > 0).sum(axis=1) <= degree]
        return self._basis(terms[: 1 + len(self.frame.centre) + curved])

    def union(self, first: PolynomialBasis, second: PolynomialBasis) -> PolynomialBasis:
        assert first.terms is not None and second.terms is not None
        rows = np.union1d(
            *(selection.positions(self.terms, x) for x in (first.terms, second.terms))
        )
        return self._basis(self.terms[rows])

    def _basis(self, terms: Indices) -> PolynomialBasis:
        degree = int((terms > 0).sum(axis=1).max())
        terms = terms[:, -degree:]
        return PolynomialBasis(self.frame, degree, terms[selection.divisors_first(terms)])

    def coefficients(self, terms: Indices, order: int) -> Array:
        """Of these terms in the local rule of this order."""
        taylor, shift = self.taylor, self.frame.centre - self.taylor.point
        if order not in self._rules:
            self._rules[order] = selection.substituted(
                taylor.coefficients(order)[_up_to(len(shift), taylor.order, order)],
                order,
                self._to_states,
                shift,
            )
        rows = selection.positions(selection.all_terms(len(shift), order), terms)
        return np.where(rows[:, None] >= 0, self._rules[order][rows], 0.0)


def _up_to(states: int, highest: int, order: int) -> Indices:
    return selection.positions(
        selection.all_terms(states, highest), selection.all_terms(states, order)
    )


def _centred(problem: Problem, cloud: Array) -> tuple[Array, Array, Array]:
    """The states or their logarithms, less their means; and those means and deviations."""
    centre, logged, split = problem.centre, problem.in_logs, len(problem.form.exogenous)
    # To first order, where the sample is of a linear law and so may be negative.
    points = problem.straightened(cloud) - centre[:, None]
    points[logged] = points[logged] / centre[logged, None] + np.log(centre[logged, None])
    points[~logged] += centre[~logged, None]
    mean, least = points.mean(axis=1), np.r_[np.full(split, 1e-12), 0.05 * problem.spreads]
    least[split:] /= np.where(logged, centre, 1.0)[split:]
    return points - mean[:, None], mean, np.maximum(points.std(axis=1), least)


def _bends(terms: Indices, sizes: Array, dimensions: int) -> Array:
    """The second moments of the slopes of the highest terms, whose eigenvectors gather those terms
    on few coordinates (an active subspace)."""
    high = (terms > 0).sum(axis=1) >= min(3, terms.shape[1])
    monomials = selection.monomials_of(terms, dimensions)
    moments = np.zeros((dimensions, dimensions))
    for column in sizes.T * high:
        slopes = column[monomials.raised] * np.sqrt(monomials.exponents)
        moments += slopes @ slopes.T
    return moments
