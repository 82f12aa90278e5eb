"""A high-order local rule, in coordinates and terms ranked by how much they bend it."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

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
_SAMPLE = 2_000


class _Ranked(NamedTuple):
    frame: Frame
    #: From the frame's coordinates to deviations of the states.
    to_states: Array
    #: The positions of all the terms, the most important first.
    best: Indices


class Anchor:
    def __init__(self, problem: Problem) -> None:
        self._problem, self.taylor = problem, Taylor(problem)
        self._rules: dict[int, Array] = {}

    def leading(self, count: int, order: int) -> tuple[PolynomialBasis, Array]:
        """The `count` most important terms, and their coefficients in the rule of this order."""
        (frame, to_states, best), taylor = self._ranked, self.taylor
        if order not in self._rules:
            self._rules[order] = selection.substituted(
                taylor.coefficients(order), taylor.order, to_states, frame.centre - taylor.point
            )
        terms = selection.all_terms(len(to_states), taylor.order)
        chosen = best[selection.divisors_first(terms[best[:count]])]
        return PolynomialBasis(frame, taylor.order, terms[chosen]), self._rules[order][chosen]

    @cached_property
    def _ranked(self) -> _Ranked:
        problem, order = self._problem, self.taylor.order
        cloud = problem.ergodic_sample(_SAMPLE, np.random.default_rng(0))
        centre, logged = problem.centre, problem.in_logs
        # To first order, where the sample is of a linear law and so may be negative.
        points = problem.straightened(cloud) - centre[:, None]
        points[logged] = points[logged] / centre[logged, None] + np.log(centre[logged, None])
        points[~logged] += centre[~logged, None]
        mean, split = points.mean(axis=1), len(problem.form.exogenous)
        points -= mean[:, None]
        least = np.concatenate([np.full(split, 1e-12), 0.05 * problem.spreads])
        least[split:] /= np.where(logged, centre, 1.0)[split:]
        sd = np.maximum(points.std(axis=1), least)
        variances, axes = np.linalg.eigh((points / sd[:, None]) @ (points.T / sd) / _SAMPLE)
        to_states = sd[:, None] * axes * np.sqrt(np.maximum(variances, _THINNEST**2))

        terms, taylor = selection.all_terms(len(mean), order), self.taylor.coefficients(order)

        def in_frame(to_states: Array) -> tuple[Array, Array]:
            """The coefficients, and what each adds to its unknown, over all that the terms add."""
            found = selection.substituted(taylor, order, to_states, mean - self.taylor.point)
            coordinates = np.asarray(np.linalg.solve(to_states, points), dtype=np.float64)
            sizes = found * selection.norms(terms, coordinates)[:, None]
            spreads = np.linalg.norm(sizes[1:], axis=0)
            return found, sizes / (spreads + 1e-9 * np.abs(found[0]) + 1e-300)

        thick = np.flatnonzero(variances > _THINNEST**2)
        bends = _bends(terms, in_frame(to_states)[1], len(mean))[np.ix_(thick, thick)]
        to_states[:, thick] = to_states[:, thick] @ np.linalg.eigh(bends)[1]
        self._rules[order], sizes = in_frame(to_states)
        best = selection.ranked(terms, np.abs(sizes).max(axis=1))
        frame = Frame(logged, mean, np.linalg.inv(to_states / sd[:, None]) / sd)
        return _Ranked(frame, to_states, best)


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
