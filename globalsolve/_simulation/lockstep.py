"""Several rules of one model, driven by the same shocks."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from globalsolve._expressions import evaluate, gradients, substitute, variable
from globalsolve._model.recursive.form import numbers
from globalsolve._model.structure import structure
from globalsolve._rules.global_rule import GlobalRule
from globalsolve._rules.rule import Rule
from globalsolve._simulation.regimes import own_chain
from globalsolve._simulation.sampling import (
    chain_of,
    follow,
    ignores_innovations,
    stretch_length,
    through,
)
from globalsolve._simulation.simulation import refuse_explosion
from globalsolve._support.arrays import Array
from globalsolve._support.errors import ConvergenceError, InputError

_NEWTON_STEPS, _TOLERANCE = 30, 1e-9


class Lockstep:
    """The first rule draws the shocks, or moves its chain; the others follow it.

    If `mirrored`, the second half of the paths get the opposite draws of the first. A follower in
    `selections` gets that matrix times the innovations.
    """

    def __init__(
        self,
        rules: Mapping[str, Rule],
        starts: Mapping[str, Array],
        paths: int,
        rng: np.random.Generator,
        mirrored: bool = False,
        selections: Mapping[str, Array] | None = None,
    ) -> None:
        self._rules, self._rng, self._mirrored = rules, rng, mirrored
        self._selections, self._periods = selections or {}, 0
        self._memory = {name: np.tile(starts[name], (paths, 1)) for name in rules}
        #: The rules that have diverged, and where. They are left out from then on.
        self.exploded: dict[str, ConvergenceError] = {}
        #: For each rule, the periods on all paths of `run` that it has spent beyond its grid.
        self.outside = dict.fromkeys(rules, 0)
        #: (paths, periods, shocks): the first rule's, in the periods run last.
        self.shocks: Array = np.zeros((paths, 0, 0))

    def run(self, periods: int) -> dict[str, Array]:
        """The next periods (paths, periods, variables) of each rule that has not exploded."""
        paths = self._advance(periods)
        for name, path in paths.items():
            self.outside[name] += int(np.count_nonzero(self._rules[name].outside(path)))
        size = len(next(iter(self._rules.values())).model.variables)
        return {name: path[:, :, :size] for name, path in paths.items()}

    def stretches(self, periods: int) -> Iterator[dict[str, Array]]:
        """The next periods in pieces of constant size: memories (periods, m, paths)."""
        leader, first = next(iter(self._rules.items()))
        length = stretch_length(self._memory[leader])
        chain_only = len(self._rules) == 1 and ignores_innovations(first)
        for done in range(0, periods, length):
            if len(self.exploded) < len(self._rules):
                paths = self._advance(min(length, periods - done), chain_only)
                yield {name: path.transpose(1, 2, 0) for name, path in paths.items()}

    def _advance(self, periods: int, chain_only: bool = False) -> dict[str, Array]:
        (leader, first), *others = self._rules.items()
        before = self._memory[leader]
        random = first.shocks.draw(self._rng, periods, len(before), chain_only)
        path, draws = follow(first, before, random.mirrored() if self._mirrored else random)
        self.shocks = draws
        alike = {name for name, rule in others if _same_regimes(first, rule)}
        behind = draws
        if len(alike) < len(others) and chain_of(first):
            behind = innovations_behind(first, before, path, draws)
        paths = {leader: path}
        for name, rule in others:
            if name in self.exploded:
                continue
            own, nodes = draws if name in alike else behind, None
            if name in self._selections:  # the other shocks rest, and so does the regime
                own = rule.shocks.resting + (own - rule.shocks.resting) @ self._selections[name].T
            elif name in alike:
                nodes = np.ascontiguousarray(path[..., -1].T, dtype=np.int64)
            paths[name] = through(rule, self._memory[name], own, nodes)[0]
        for name, path in paths.items():
            self._memory[name] = path[:, -1].copy()
            try:
                refuse_explosion(self._rules[name], path, self._periods)
            except ConvergenceError as error:
                self.exploded.setdefault(name, error.with_traceback(None))
        self._periods += periods
        return {name: path for name, path in paths.items() if name not in self.exploded}


def _same_regimes(first: Rule, other: Rule) -> bool:
    a, b = own_chain(first), own_chain(other)
    return bool(a and b and np.array_equal(a.values, b.values, equal_nan=True))


def common_start(rules: Mapping[str, Rule]) -> dict[str, Array]:
    """Each rule's memory of the first one's stochastic steady state."""
    first = next(iter(rules.values()))
    rest = first.rest[None, : len(first.model.variables)]
    return {n: rule.rest if rule is first else rule.memory_at(rest)[0] for n, rule in rules.items()}


def innovations_behind(rule: Rule, before: Array, path: Array, draws: Array) -> Array:
    """The innovations with which the file's own processes would follow a path of the chain."""
    assert isinstance(rule, GlobalRule)
    model = rule.model
    moved = [d for d in structure(model).exogenous if d.name in rule.form.exogenous]
    free = [j for j, name in enumerate(model.shocks) if name not in rule.form.exogenous]
    if not moved:
        return draws
    laws = [d.value for d in moved]
    laws = substitute(laws, numbers(model, rule.steady_state, *laws))
    slopes = [x for row in gradients(laws, [variable(model.shocks[j]) for j in free]) for x in row]
    lagged, draws = np.concatenate([before[:, None], path[:, :-1]], axis=1), draws.copy()
    known = {variable(name, -1): lagged[..., i] for i, name in enumerate(model.variables)}
    known |= {variable(name): draws[..., j] for j, name in enumerate(model.shocks)}
    goals = path[..., [model.variables.index(d.name) for d in moved]]
    for _ in range(_NEWTON_STEPS):
        misses = np.stack(np.broadcast_arrays(*evaluate(laws, known.get)), axis=-1) - goals
        open_ = ~(np.abs(misses).max(axis=(0, 1)) <= _TOLERANCE * np.abs(goals).max())
        if not open_.any():
            return draws
        if not free or not np.isfinite(misses).all():
            break
        # Where the laws are linear the slopes are numbers, and one inverse serves every period.
        jacobian = np.stack(np.broadcast_arrays(*evaluate(slopes, known.get)), axis=-1)
        inverse = np.linalg.pinv(jacobian.reshape(*jacobian.shape[:-1], len(laws), len(free)))
        draws[..., free] -= (inverse @ misses[..., None])[..., 0]
    names = ", ".join(f"`{d.name}`" for d, missed in zip(moved, open_, strict=True) if missed)
    raise InputError(
        f"The chain moves {names} as no innovations in the file can, so other methods cannot be "
        "given the same shocks. Give each process an innovation, or leave the chain out."
    )
