"""The search for the stochastic steady state, and calibration (Hausmann-Guil 2024, section 5.3)."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from perturb._arrays import Array, indices
from perturb._blocks import Blocks
from perturb._errors import Error, ModelError, SearchError, SteadyStateError
from perturb._expansion import Expansion, expand
from perturb._newton import (
    TOLERANCE,
    differences,
    find_root,
    find_root_along_steep_directions,
    find_stable_root,
)
from perturb._steady_state import expansion_point

#: A reallocation between assets is steep, as 1/ψ is large; a change in wealth is far flatter.
REALLOCATION = 0.03
#: The shares of the way to its targets at which a difficult calibration pauses.
_STAGES = (0.1, 0.3, 0.6)
#: The tolerance of a search that only provides a guess.
_ROUGH = 1e-4
_ROUNDING = 1e-14


class Search:
    """Moves the expansion point, and any `free` parameters, until the rule stays there.

    The conditions are that the rule, at ε = σ = 1 and with the other states at their own fixed
    point, returns each located variable to its expansion point and each of `targets` to its value.
    With `locate=False` only the targets are sought.
    """

    def __init__(
        self,
        blocks: Blocks,
        targets: Mapping[str, float],
        free: Sequence[str],
        locate: bool = True,
        tolerance: float = TOLERANCE,
    ) -> None:
        system = blocks.system
        self.blocks, self.located = blocks, system.located if locate else indices([])
        goals = {system.variables.index(name): value for name, value in targets.items()}
        # A holding with a target is known: it is placed there, and is no unknown.
        self._placed = {i: goals.pop(i) for i in system.holdings.tolist() if locate and i in goals}
        self._targeted, self._goals = indices(list(goals)), np.array(list(goals.values()))
        moved = [i for i in system.holdings.tolist() if locate and i not in self._placed]
        parameters = [*(system.model.locates if locate else ()), *free]
        positions = [list(system.model.parameters).index(name) for name in parameters]
        self.names = [*system.names(moved), *parameters]
        self._slots = np.concatenate([system.now[moved], system.parameters[positions]])
        self._free = np.isin(self.names, list(free))
        self._jacobian: Array | None = None
        # A discount factor's tenth digit can move debt visibly, so calibrate down to rounding.
        self._tolerance = _ROUNDING if free and tolerance == TOLERANCE else tolerance

    def run(self, guess: Array, order: int, keep_wealth: bool = False) -> Expansion:
        """The expansion at the solution. A later run starts from this one's Jacobian."""
        guess = guess.copy()
        guess[self.blocks.system.now[list(self._placed)]] = list(self._placed.values())
        first = expand(self.blocks, expansion_point(self.blocks.system, guess), order)
        self._start_at(first)
        if not self.names:
            return self._last
        start = guess[self._slots]
        scale = np.maximum(np.abs(start), 1.0)
        scale[self._free] = np.where(start != 0, np.abs(start), 1.0)[self._free]
        if keep_wealth:
            outcome = find_root_along_steep_directions(self._residuals, start, scale, REALLOCATION)
        elif np.isin(self._slots, self.blocks.system.now).all():
            # Damped steps tend to wander off along the flat direction, so do not insist on them.
            outcome = find_root(
                self._residuals, start, scale, self._jacobian, self._tolerance, halvings=1
            )
            if outcome.failure:
                self._start_at(first)
                outcome = find_stable_root(self._residuals, start, scale)
        else:
            outcome = find_root(self._residuals, start, scale, self._jacobian, self._tolerance)
        if outcome.failure:
            raise self._failure(outcome.x, outcome.failure, order)
        self._jacobian = outcome.jacobian
        return self._expansion(self._with_signs_of(start, outcome.x))

    def steepness(self, found: Expansion) -> Array:
        """The moduli, largest first, of the roots of the conditions' Jacobian in the holdings.

        Each is the curvature that risk gives the choice of assets, over that of the device.
        """
        self._start_at(found)
        x = found.point.values[self._slots]
        jacobian = differences(self._residuals, x, self._residuals(x), np.maximum(np.abs(x), 1.0))
        return np.sort(np.abs(np.linalg.eigvals(np.nan_to_num(jacobian))))[::-1]

    def _start_at(self, expansion: Expansion) -> None:
        self._last = expansion
        self._tried = {expansion.point.values[self._slots].tobytes(): expansion}
        self._unit_roots = expansion.unit_roots(self.located) if self.names else []

    def _with_signs_of(self, start: Array, x: Array) -> Array:
        """Undo a change of sign that changes nothing, as that of a standard deviation."""
        for i in np.flatnonzero(self._free & (start * x < 0)):
            flipped = np.where(np.arange(len(x)) == i, -x, x)
            if np.allclose(self._residuals(flipped), self._residuals(x), rtol=0, atol=1e-12):
                x = flipped
        return x

    def _expansion(self, x: Array) -> Expansion:
        if x.tobytes() not in self._tried:
            guess = self._last.point.values.copy()
            guess[self._slots] = x
            point = expansion_point(self.blocks.system, guess)
            # Keep the previous one too: the search may end there.
            self._tried = dict([*self._tried.items()][-1:])
            self._tried[x.tobytes()] = self._last = expand(self.blocks, point, self._last.order)
        return self._tried[x.tobytes()]

    def _residuals(self, x: Array) -> Array:
        try:
            expansion = self._expansion(x)
            if np.isin(self._targeted, self.blocks.reports).any():
                expansion = expansion.with_reports()
        except ModelError:
            return x * np.nan
        deviations = expansion.fixed_point([*self.located, *self._unit_roots])
        if deviations is None:
            return x * np.nan
        levels = expansion.steady_state + deviations
        # At the solution a located variable is at the expansion point, which is far smoother.
        levels[self.located] = expansion.steady_state[self.located]
        return np.concatenate([deviations[self.located], levels[self._targeted] - self._goals])

    def _failure(self, x: Array, cause: str, order: int) -> SearchError:
        last = dict(zip(self.names, x.tolist(), strict=True))
        where = ", ".join(f"{name} = {value:.6g}" for name, value in last.items())
        if self._free.any():
            task = "The calibration"
            remedy = "Check that the free parameters move the targets, and start them closer."
        else:
            task = f"The search for the order-{order} stochastic steady state"
            remedy = (
                "One exists only if risk pins down every holding: check that each shock has a"
                " variance, that no asset is redundant, and that precautionary saving can offset"
                " impatience. Otherwise start closer, or try another ψ."
            )
        return SearchError(f"{task} failed at {where}: {cause}. {remedy}", last)


def calibrate(
    search: Search, guess: Array, targets: Mapping[str, float], free: Sequence[str]
) -> Expansion:
    """`search.run` at order 2, from the stochastic steady state of the model as it is.

    If that fails, the targets are approached in stages.
    """
    blocks, locate = search.blocks, bool(len(search.located))
    try:
        found = Search(blocks, {}, (), locate, _ROUGH).run(guess, 2)
    except SearchError:
        return search.run(guess, 2)
    try:
        return search.run(found.point.values, 2)
    except (SearchError, SteadyStateError) as error:
        failure = error
    positions = [blocks.system.variables.index(name) for name in targets]
    start, end = found.steady_state[positions], np.array(list(targets.values()))
    try:
        for share in _STAGES:
            goals = dict(zip(targets, (start + share * (end - start)).tolist(), strict=True))
            found = Search(blocks, goals, free, locate, _ROUGH).run(found.point.values, 2)
        return search.run(found.point.values, 2)
    except Error:
        raise failure from None
