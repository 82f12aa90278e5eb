"""Short panels of several rules on the same shocks, in constant memory."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from globalsolve._rules.rule import Rule
from globalsolve._simulation.filters import hp_cycle
from globalsolve._simulation.lockstep import Lockstep, common_start
from globalsolve._simulation.moments import Sample
from globalsolve._simulation.tallies import Averages, Products, Tally, joined, within_paths
from globalsolve._support.arrays import Array
from globalsolve._support.threads import Threads

_T = TypeVar("_T")

#: Numbers held at once by one rule in a group of paths.
_AT_ONCE = 2**19


@dataclass(frozen=True, eq=False)
class _Record:
    """What a group of paths keeps for one rule."""

    raw: Averages
    cycle: Averages | None
    gap: Averages
    points: list[Array]
    outside: float


def short_panel(
    rules: Mapping[str, Rule],
    paths: int,
    horizon: int,
    paired: Sequence[int],
    hp: float | None,
    seed: int,
    pool: Threads,
) -> dict[str, Sample]:
    """Paths from the first rule's stochastic steady state. Rules that explode are left out."""
    centre, leader, starts = _centre(rules), next(iter(rules)), common_start(rules)
    width = _width(horizon, len(centre))

    def group(first: int) -> dict[str, _Record]:
        rng = np.random.default_rng([seed, first, 3])
        lockstep = Lockstep(rules, starts, min(width, paths - first), rng)
        found = lockstep.run(horizon)
        return {
            name: _Record(
                raw=_averages(x - centre, paired),
                cycle=_averages(hp_cycle(x, hp), paired) if hp else None,
                gap=_averages(x - found.get(leader, np.nan), ()),
                points=[x[0].copy()] if first == 0 else [],
                outside=lockstep.outside[name],
            )
            for name, x in found.items()
        }

    samples = {}
    for name, parts in by_rule(rules, pool.map(group, range(0, paths, width))).items():
        moments = within_paths(_gathered(parts, "raw"), centre, paired)
        cycle = within_paths(_gathered(parts, "cycle"), centre, paired) if hp else moments
        samples[name] = Sample(
            moments,
            cycle | {"mean": moments["mean"]},
            parts[0].points[0],
            sum(part.outside for part in parts) / (paths * horizon),
            within_paths(_gathered(parts, "gap"), 0 * centre, ()),
        )
    return samples


def mean_paths(
    rules: Mapping[str, Rule], paths: int, horizon: int, seed: int, pool: Threads
) -> dict[str, Array]:
    """(horizon, variables). Paths come in mirrored pairs, or noise would hide the drift."""
    starts, width = common_start(rules), _width(horizon, len(_centre(rules)))
    paths += paths % 2

    def group(first: int) -> dict[str, Array]:
        rng = np.random.default_rng([seed, first, 6])
        lockstep = Lockstep(rules, starts, min(width, paths - first), rng, mirrored=True)
        return {name: x.sum(axis=0) for name, x in lockstep.run(horizon).items()}

    groups = by_rule(rules, pool.map(group, range(0, paths, width)))
    return {name: np.sum(totals, axis=0) / paths for name, totals in groups.items()}


def _averages(x: Array, paired: Sequence[int]) -> Averages:
    """Of (paths, periods, variables)."""
    tally = Tally(np.zeros(x.shape[2]), len(x), Products(tuple(paired)), lead_in=False)
    tally.add(x.transpose(1, 2, 0))
    return tally.averages()


def _width(horizon: int, variables: int) -> int:
    """An even number of paths to run together."""
    return 2 * min(max(_AT_ONCE // (2 * horizon * variables), 1), 64)


def _centre(rules: Mapping[str, Rule]) -> Array:
    first = next(iter(rules.values()))
    return first.rest[: len(first.model.variables)]


def by_rule(rules: Mapping[str, Rule], groups: Sequence[Mapping[str, _T]]) -> dict[str, list[_T]]:
    """What each group found, for the rules that exploded in none."""
    return {n: [group[n] for group in groups] for n in rules if all(n in g for g in groups)}


def _gathered(parts: Sequence[_Record], kind: str) -> Averages:
    return joined([getattr(part, kind) for part in parts])
