"""A polynomial decision rule with ε and σ filled in: plain arrays, ready to simulate."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from perturb._arrays import Array, Indices, floats
from perturb._errors import ModelError
from perturb._monomials import basis
from perturb._panels import PANEL_WIDTHS, simulate_panel
from perturb._simulation import simulate, simulate_pruned


@dataclass(frozen=True, eq=False, kw_only=True)
class Rule:
    """`y = centre + g(x)`, with `x = from_lags @ (y(-1) - centre) + from_shocks @ e + offset`.

    A *memory* is what the rule needs to go on: the variables, followed, if it is pruned, by their
    effects of order 1, 2 and so on. Get a rule from `Solution.rule`.

    Attributes
    ----------
    coefficients
        Those of g, (monomials, variables): by degree, and within a degree by the last state.
    offset
        Zero, but for standard pruning: there the perturbation parameter is a last state, at one.
    """

    centre: Array
    from_lags: Array
    from_shocks: Array
    offset: Array
    coefficients: Array
    order: int
    pruned: bool = False

    def advance(self, memory: ArrayLike, draws: ArrayLike) -> Array:
        """The memory of each period, (paths, periods, m), from `memory` (paths, m) before them.

        `draws` (paths, periods, shocks) are the innovations. An explosive path turns NaN or
        infinite. The work is compiled and releases the GIL.
        """
        before, shocks = floats(memory), np.asarray(draws, dtype=float)
        effects = (self.order + 1,) if self.pruned else ()
        width = len(self.centre) * (self.order + 1 if self.pruned else 1)
        if shocks.shape[2:] != self.from_shocks.shape[1:] or before.shape != (len(shocks), width):
            raise ModelError(
                f"Expected a memory (paths, {width}) and draws (paths, periods,"
                f" {self.from_shocks.shape[1]}), not {before.shape} and {shocks.shape}."
            )
        law, polynomial = self._arrays
        if len(shocks) in PANEL_WIDTHS and shocks.shape[1] > 1:
            return self._advance_panel(before, shocks)
        shocks, out = floats(shocks), np.zeros((*shocks.shape[:2], width))
        scratch = (np.zeros((size, *effects)) for size in (len(polynomial[1]), len(self.offset)))
        step = simulate_pruned if self.pruned else simulate
        step(*law, *polynomial, before, shocks, *scratch, out)
        return out

    def __call__(self, lagged: ArrayLike, shocks: ArrayLike) -> Array:
        """Today's variables (points, variables), given yesterday's and today's shocks."""
        after = self.advance(self.memory_at(lagged), floats(shocks)[:, None, :])
        return after[:, 0, : len(self.centre)]

    def at_states(self, states: ArrayLike) -> Array:
        """The variables (points, variables) where x, less its offset, is `states`."""
        x = floats(states)
        return self._of_states(np.broadcast_to(self.centre, (len(x), len(self.centre))), x)

    def memory_at(self, variables: ArrayLike) -> Array:
        """The memory of an economy at these variables; pruning counts them as first-order."""
        y = floats(variables)
        if not self.pruned:
            return y
        return np.concatenate([y, y - self.centre, *[np.zeros_like(y)] * (self.order - 1)], axis=-1)

    def pruned_rest(self) -> Array:
        """The memory that a pruned rule repeats without shocks; a unit root's drift is left out."""
        count, calm = len(self.centre), np.zeros((1, 1, self.from_shocks.shape[1]))
        slopes, memory = self.coefficients[1 : 1 + len(self.offset)].T, self.memory_at(self.centre)
        pull = np.eye(len(self.offset)) - self.from_lags @ slopes
        gain = slopes @ np.linalg.pinv(pull, rcond=1e-12) @ self.from_lags
        for k in range(1, self.order + 1):
            effect = slice(k * count, (k + 1) * count)
            push = self.advance(memory[None], calm)[0, 0, effect]
            memory[effect] = push + gain @ push
            memory[:count] += memory[effect]
        return memory

    def _advance_panel(self, memory: Array, draws: Array) -> Array:
        (law, polynomial), (paths, periods, _) = self._arrays, draws.shape
        effects, sizes = (
            self.order + 1 if self.pruned else 1,
            (len(polynomial[1]), len(self.offset)),
        )
        scratch = (np.zeros((effects, size, paths)) for size in sizes)
        out = np.zeros((periods, memory.shape[1], paths))
        inputs = floats(memory.T), floats(draws.transpose(1, 2, 0))
        simulate_panel(*law, *polynomial, *inputs, *scratch, out)
        return out.transpose(2, 0, 1)

    @cached_property
    def _arrays(self) -> tuple[tuple[Array, ...], tuple[Array, Indices, Indices, Indices]]:
        monomials = basis(len(self.offset), self.order)
        if self.coefficients.shape != (monomials.size, len(self.centre)) or (
            self.from_lags.shape != (len(self.offset), len(self.centre))
            or len(self.from_shocks) != len(self.offset)
        ):
            raise ModelError("The shapes of a rule's arrays do not agree.")
        used = np.flatnonzero(self.coefficients.any(axis=1)).astype(np.int64)
        law = (self.centre, self.from_lags, self.from_shocks, self.offset)
        polynomial = floats(self.coefficients[used]), monomials.parent, monomials.last, used
        return tuple(map(floats, law)), polynomial

    @cached_property
    def _of_states(self) -> Rule:
        # Each state is fed in as if it were a shock.
        identity = np.eye(len(self.offset), len(self.offset) - int(self.offset.any()))
        return replace(self, from_lags=0 * self.from_lags, from_shocks=identity, pruned=False)
