"""Each order beyond the first, from one Sylvester equation for each power of σ."""

from __future__ import annotations

import numpy as np

from perturb._arrays import Array, Indices, indices
from perturb._blocks import Blocks
from perturb._composition import compose, transform
from perturb._errors import DeterminacyError
from perturb._first_order import FirstOrder
from perturb._model import Model
from perturb._moments import cumulants_from, moments
from perturb._monomials import ONE, basis, renaming
from perturb._steady_state import Point


class Future:
    """Polynomials in today's states x, in σ, and in tomorrow's scaled innovations v = σ e'.

    `today` is the basis in (x, σ) and `both` the one in (x, σ, v). Shocks without variance are
    left out of v.
    """

    def __init__(self, blocks: Blocks, point: Point, order: int) -> None:
        self.shocks = np.flatnonzero(np.diag(point.covariance) > 0)
        count, shocks = len(blocks.core_states) + 1, len(self.shocks)
        self.today, self.both = basis(count, order), basis(count + shocks, order)
        self._embedding = renaming(self.today, self.both, tuple(range(count))).index
        self._as_sigma = renaming(self.both, self.today, (*range(count), *[count - 1] * shocks))
        innovations = renaming(self.both, basis(shocks, order), (*[ONE] * count, *range(shocks)))
        means = innovation_moments(blocks.system.model, point.covariance, self.shocks, order)
        self._weights = means[innovations.index, None]

    def embed(self, polynomial: Array, order: int) -> Array:
        """A polynomial in (x, σ), up to `order`, as one in (x, σ, v)."""
        size = min(len(polynomial), self.today.up_to(order))
        embedded = np.zeros((self.both.up_to(order), polynomial.shape[1]))
        embedded[self._embedding[:size]] = polynomial[:size]
        return embedded

    def expect(self, terms: Array, degree: int) -> Array:
        """The expectation of the terms of one degree in (x, σ, v), as such terms in (x, σ)."""
        block = self.both.of_degree(degree)
        expected = self._as_sigma(terms * self._weights[block], block.start)
        return expected[self.today.of_degree(degree)]


def innovation_moments(model: Model, covariance: Array, shocks: Indices, order: int) -> Array:
    """The expectation of each monomial in these shocks."""
    monomials, covariance = basis(len(shocks), order), covariance[np.ix_(shocks, shocks)]
    if callable(model.moments):
        values = moments(monomials, covariance, {})
        powers = np.zeros((monomials.size, len(model.shocks)), int)
        powers[:, shocks] = monomials.powers
        start = monomials.up_to(min(order, 2))
        values[start:] = [model.moments(tuple(row)) for row in powers[start:].tolist()]
        return values
    cumulants: dict[int, list[float]] = {}
    for j, shock in enumerate(shocks.tolist()):
        for n, value in enumerate(cumulants_from(model.moments.get(model.shocks[shock], ())), 3):
            cumulants.setdefault(n, [0.0] * len(shocks))[j] = value * covariance[j, j] ** (n / 2)
    return moments(monomials, covariance, cumulants)


def expand_core(blocks: Blocks, point: Point, first: FirstOrder, order: int) -> Array:
    """All variables as polynomials in (`core_states`, σ), in deviations; reports are left zero."""
    count = len(blocks.core_states)
    policy = np.zeros((basis(count + 1, order).size, len(blocks.system.variables)))
    policy[1 : count + 1] = first.policy.T
    if order > 1:
        future = Future(blocks, point, order)
        motion = np.zeros((count + 1, future.both.count))
        motion[:count, :count], motion[count, count] = first.transition, 1.0
        motion[:count, count + 1 :] = first.loading[:, future.shocks]
        for degree in range(2, order + 1):
            series = residual_series(blocks, point, future, policy, motion, degree)
            residual = future.expect(series[future.both.of_degree(degree)], degree)
            terms = _solve_degree(blocks, first, future, motion, residual, degree)
            policy[future.today.of_degree(degree), blocks.core] = terms
    return policy


def residual_series(
    blocks: Blocks, point: Point, future: Future, policy: Array, motion: Array, order: int
) -> Array:
    """The core's residuals in (x, σ, v), if `policy` is followed today and tomorrow.

    `motion` is the first order of tomorrow's (x, σ) in today's (x, σ, v).
    """
    system, both, own = blocks.system, future.both, len(blocks.predetermined)
    now = future.embed(policy, order)
    states = np.zeros((len(now), len(motion)))
    states[both.of_degree(1)] = motion.T
    states[:, :own] = now[:, blocks.core[blocks.predetermined]]
    known = policy[: future.today.up_to(order - 1), blocks.expected]
    lead = compose(known, future.today, states, both, order)
    given = np.eye(len(now), len(blocks.core_states), -1)
    slots = np.concatenate([blocks.core_states, system.now, system.lead[blocks.expected]])
    return blocks.core_tape.expand(point.values, slots, np.hstack([given, now, lead]), both, order)


def _solve_degree(
    blocks: Blocks, first: FirstOrder, future: Future, motion: Array, residual: Array, degree: int
) -> Array:
    """The core's terms of one degree. Risk only carries a term to higher powers of σ."""
    states = basis(len(blocks.core_states), future.today.order)
    terms, start = -first.impact.solve(residual.T).T, 0
    for remaining in range(degree, -1, -1):
        block = slice(start, start + int(states.starts[remaining + 1] - states.starts[remaining]))
        start, part = block.stop, terms[block, blocks.forward]
        if part.any():
            for feedback, transition in first.doublings:
                part = part + transform(part, remaining, states, transition, states) @ feedback.T
            forward = np.zeros((len(terms), len(blocks.forward)))
            forward[block] = part
            if remaining:
                tomorrow = transform(forward, degree, future.today, motion, future.both)
                forward = future.expect(tomorrow, degree)
            terms += forward @ first.feedback.T
    return terms


def add_reports(blocks: Blocks, point: Point, policy: Array, order: int) -> Array:
    """The core's polynomials, and those of the reports, in (`states`, σ)."""
    if not len(blocks.reports):
        return policy
    system, count = blocks.system, len(blocks.states)
    core, full = basis(len(blocks.core_states) + 1, order), basis(count + 1, order)
    positions = (*_positions(blocks.core_states, blocks.states).tolist(), count)
    extended = np.zeros((full.size, policy.shape[1]))
    extended[renaming(core, full, positions).index] = policy
    slopes = point.jacobian[np.ix_(blocks.definitions, system.now[blocks.reports])]
    inverse = _invert_definitions(blocks, slopes)
    slots = np.concatenate([blocks.states, system.now])
    for degree in range(1, order + 1):
        size, block = full.up_to(degree), full.of_degree(degree)
        inputs = np.hstack([np.eye(size, count, -1), extended[:size]])
        residual = blocks.report_tape.expand(point.values, slots, inputs, full, degree)
        extended[block, blocks.reports] = -residual[block] @ inverse.T
    return extended


def _invert_definitions(blocks: Blocks, slopes: Array) -> Array:
    # The definitions are triangular in some order, so only a zero slope makes them singular.
    flat = blocks.definitions[np.diag(slopes) == 0]
    if len(flat):
        name = blocks.system.variables[blocks.reports[np.diag(slopes) == 0][0]]
        raise DeterminacyError(
            f"`{name}` appears in one equation only, which does not move with it at the steady"
            " state. Write that equation so that it gives the variable explicitly.",
            flat.tolist(),
        )
    return np.linalg.inv(slopes / np.diag(slopes)[:, None]) / np.diag(slopes)


def _positions(some: Indices, among: Indices) -> Indices:
    return indices([among.tolist().index(slot) for slot in some.tolist()])
