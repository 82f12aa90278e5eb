"""The Taylor expansion of a model at one point, and the fixed point of that polynomial."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass, replace
from math import comb

import numpy as np

from perturb._arrays import Array, Indices
from perturb._blocks import Blocks
from perturb._errors import ModelError, TooLargeError
from perturb._first_order import exogenous_law, first_order
from perturb._higher_orders import add_reports, expand_core
from perturb._monomials import Basis, basis
from perturb._steady_state import Point

#: A root this close to one leaves a state without a stochastic steady state.
_UNIT_ROOT = 1e-6
_MAX_ITER = 50
_MEMORY_IF_UNKNOWN = 8 * 2**30


@dataclass(frozen=True, eq=False)
class Expansion:
    """The variables, less their steady state, as polynomials in (`states`, σ).

    `states` are slots of the system, in deviations. If ε enters the model it is the last of them.
    """

    blocks: Blocks
    point: Point
    order: int
    states: Indices
    coefficients: Array

    @property
    def monomials(self) -> Basis:
        return basis(len(self.states) + 1, self.order)

    @property
    def dynamic_states(self) -> Indices:
        """The states without ε."""
        return self.states[: len(self.states) - self.blocks.has_epsilon]

    @property
    def steady_state(self) -> Array:
        return self.point.values[self.blocks.system.now]

    def with_reports(self) -> Expansion:
        if self.states is self.blocks.states:
            return self
        with np.errstate(all="ignore"):
            coefficients = add_reports(self.blocks, self.point, self.coefficients, self.order)
        _check_finite(coefficients)
        return replace(self, states=self.blocks.states, coefficients=coefficients)

    def state_maps(self) -> tuple[Array, Array]:
        """P and Q in `dynamic_states = P (y(-1) - steady_state) + Q e`."""
        system, states = self.blocks.system, self.dynamic_states[:, None]
        persistence, impact = exogenous_law(self.blocks, self.point)
        processes = 1.0 * (states == system.now[self.blocks.exogenous])
        from_lags = 1.0 * (states == system.lag)
        from_lags[:, self.blocks.exogenous] += processes @ persistence
        return from_lags, processes @ impact + (states == system.shocks)

    def unit_roots(self, held: Iterable[int] = ()) -> list[int]:
        """Variables whose lags, if held as well as those of `held`, leave no unit root."""
        held, found = list(held), list[int]()
        while True:
            states, variables = self._free(held + found)
            if not len(states):
                return found
            roots, vectors = np.linalg.eig(self.coefficients[np.ix_(1 + states, variables)])
            nearest = np.abs(roots - 1).argmin()
            if abs(roots[nearest] - 1) > _UNIT_ROOT:
                return found
            # The largest product of the left and right vectors is a state within the loop.
            share = np.abs(vectors[:, nearest] * np.linalg.pinv(vectors)[nearest])
            found.append(int(variables[share.argmax()]))

    def fixed_point(self, held: Iterable[int] = ()) -> Array | None:
        """The deviations that repeat themselves at ε = σ = 1 without shocks, if Newton finds any.

        The lags of the `held` variables stay at the steady state, whatever the rule chooses.
        """
        states, variables = self._free(held)
        at = np.zeros(self.monomials.count)
        at[len(self.dynamic_states) :] = 1.0
        directions, converged = np.eye(len(at))[:, states], not len(states)
        with np.errstate(all="ignore"):
            for _ in range(_MAX_ITER):
                values, slopes = self.monomials.values_and_slopes(at, directions)
                deviations = values @ self.coefficients
                if converged:
                    return deviations
                jacobian = self.coefficients[:, variables].T @ slopes - np.eye(len(states))
                try:
                    step = np.linalg.solve(jacobian, at[states] - deviations[variables])
                except np.linalg.LinAlgError:
                    return None
                at[states] += step
                converged = bool((np.abs(step) <= 1e-8 * np.abs(at[states]) + 1e-12).all())
        return None

    def _free(self, held: Iterable[int]) -> tuple[Indices, Indices]:
        """The positions of the states that are endogenous lags not `held`, and their variables."""
        lags = self.blocks.system.lag.copy()
        lags[self.blocks.exogenous] = lags[list(held)] = -1
        states, variables = np.nonzero(self.states[:, None] == lags)
        return states, variables


def expand(blocks: Blocks, point: Point, order: int) -> Expansion:
    """The expansion of the core. Its reports are zero until `with_reports` is called."""
    first = first_order(blocks, point, order)
    with np.errstate(all="ignore"):
        coefficients = expand_core(blocks, point, first, order)
    _check_finite(coefficients)
    return Expansion(blocks, point, order, blocks.core_states, coefficients)


def _check_finite(coefficients: Array) -> None:
    if not np.isfinite(coefficients).all():
        raise ModelError(
            "A higher derivative of the equations is not finite at the steady state, as that of"
            " x^1.5 is at zero. Lower the order, or rewrite the term."
        )


def bytes_needed(blocks: Blocks, order: int) -> int:
    """Roughly the peak memory of an expansion."""
    system, shocks = blocks.system, len(blocks.system.shocks)
    count, states = len(system.variables), len(blocks.core_states) + 1

    def need(dimension: int, series: int) -> int:
        return 8 * series * comb(dimension + order, order) + 4 * comb(2 * dimension + order, order)

    horner = max(
        comb(states + level - 1, level) * comb(states + shocks + order - level, order - level)
        for level in range(order + 1)
    )
    series = 5 * count + 4 * states + blocks.core_tape.registers
    core = need(states + shocks, series) + 16 * horner * len(blocks.expected)
    return max(core, need(len(blocks.states) + 1, 4 * count + 2 * len(blocks.states)))


def check_size(blocks: Blocks, order: int) -> None:
    """Refuse, before anything is allocated, an order that needs over half the machine's memory."""
    if order == 1:
        return
    try:
        memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, OSError, ValueError):
        memory = _MEMORY_IF_UNKNOWN
    needed = bytes_needed(blocks, order)
    if needed > memory / 2:
        fits = max(
            k for k in range(1, order + 1) if k == 1 or bytes_needed(blocks, k) <= memory / 2
        )
        raise TooLargeError(
            f"Order {order} in {len(blocks.states)} states and {len(blocks.system.shocks)} shocks"
            f" needs about {needed / 2**30:.3g} GB of memory, and this machine has"
            f" {memory / 2**30:.3g} GB. Order {fits} fits; or drop states or shocks."
        )
