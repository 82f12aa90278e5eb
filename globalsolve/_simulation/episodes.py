"""A stretch of time in which a constraint comes to bind, under several rules on the same shocks."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from globalsolve._rules.rule import Rule
from globalsolve._simulation.binding import binding
from globalsolve._simulation.lockstep import Lockstep, common_start
from globalsolve._support.arrays import Array

#: Periods shown before the constraint binds, and from then on.
_BEFORE, _AFTER = 10, 30
#: Paths are short, so that no rule with a unit root has drifted far from the others.
_PATHS, _LENGTH, _MOST_PANELS = 128, 240, 16
#: Of the episodes found, by how long they bind: one that is long, but no freak.
_QUANTILE, _ENOUGH = 0.97, 60
SEARCHED = _PATHS * _LENGTH * _MOST_PANELS


@dataclass(frozen=True, eq=False)
class Episode:
    #: Zero is the period in which the constraint begins to bind.
    periods: Array
    #: By rule: (periods, variables).
    paths: Mapping[str, Array]
    #: (constraints, periods), under the first rule.
    binds: NDArray[np.bool_]


def find_episode(rules: Mapping[str, Rule], seed: int) -> Episode | None:
    """None if, under the first rule, no constraint ever goes from slack to binding."""
    (leader, first), starts = next(iter(rules.items())), common_start(rules)
    found: list[tuple[int, Episode]] = []
    for number in range(_MOST_PANELS):
        lockstep = Lockstep(rules, starts, _PATHS, np.random.default_rng([seed, number, 8]))
        paths = lockstep.run(_LENGTH)
        if leader in paths:
            before = np.tile(first.rest, (_PATHS, 1))
            found += _episodes(paths, binding(first, before, paths[leader], lockstep.shocks))
        if len(found) >= _ENOUGH:
            break
    found.sort(key=lambda pair: pair[0])
    return found[int(_QUANTILE * len(found))][1] if found else None


def _episodes(paths: Mapping[str, Array], binds: NDArray[np.bool_]) -> list[tuple[int, Episode]]:
    """The first on each path, with its length, less the periods that bind shortly before it."""
    windows = sliding_window_view(binds, _BEFORE + _AFTER, axis=2)
    begins = windows[..., _BEFORE] & ~windows[..., _BEFORE - 1]
    found = []
    for path in np.flatnonzero(begins.any(axis=(0, 2))):
        t, constraint = np.argwhere(begins[:, path].T)[0]
        own, span = windows[constraint, path, t], slice(t, t + _BEFORE + _AFTER)
        lines = {name: x[path, span].copy() for name, x in paths.items()}
        episode = Episode(np.arange(-_BEFORE, _AFTER, 1.0), lines, binds[:, path, span].copy())
        found.append((int(own[_BEFORE:].cumprod().sum() - own[:_BEFORE].sum()), episode))
    return found
