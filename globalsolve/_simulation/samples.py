"""Short panels and long runs of several rules on the same shocks, in constant memory."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from globalsolve._rules.rule import Rule
from globalsolve._simulation.filters import hp_cycle
from globalsolve._simulation.lockstep import Lockstep, common_start
from globalsolve._simulation.sampling import memory_length
from globalsolve._simulation.tallies import (
    Estimate,
    Sums,
    across_paths,
    added,
    joined,
    sums_of,
    within_paths,
)
from globalsolve._support.arrays import Array
from globalsolve._support.threads import Threads

_T = TypeVar("_T")

#: Burn-in, in units of the time that the slowest state takes to forget.
_BURN, LONGEST_MEMORY, _SHORTEST_BURN = 4, 5_000, 200
_GROUPS, _PATHS_PER_GROUP = 2, 16
#: A long run is filtered in windows of about this length, less a tenth at each end.
_WINDOW, _TRIM = 2_000, 10
#: Numbers held at once by one rule in a group of short paths, and kept for histograms.
_AT_ONCE, _MOST_KEPT = 2**19, 2**21


@dataclass(frozen=True, eq=False)
class Sample:
    """What one rule did. Arrays end in an axis of `model.variables`."""

    #: "mean", "std", "autocorrelation", and "correlation" among the paired variables.
    moments: Mapping[str, Estimate]
    #: The same, but for the mean, of the HP cycle if a filter was asked for.
    shown: Mapping[str, Estimate]
    #: A short panel's first path; or points from all over a long run.
    points: Array
    #: The share of periods beyond the grid.
    outside: float
    #: Of a short panel only: the moments of the gap to the first rule.
    gap: Mapping[str, Estimate] = field(default_factory=dict)


@dataclass
class _Record:
    """What a group of paths keeps for one rule."""

    raw: Sums | None = None
    cycle: Sums | None = None
    gap: Sums | None = None
    points: list[Array] = field(default_factory=list)
    outside: float = 0.0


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
                raw=sums_of(x - centre, paired),
                cycle=sums_of(hp_cycle(x, hp), paired) if hp else None,
                gap=sums_of(x - found.get(leader, np.nan), ()),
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


def long_run(
    rules: Mapping[str, Rule],
    periods: int,
    paired: Sequence[int],
    hp: float | None,
    seed: int,
    pool: Threads,
) -> dict[str, Sample]:
    """`periods` in all, on paths that are burnt in. Rules that explode are left out."""
    centre, starts = _centre(rules), {name: rule.rest for name, rule in rules.items()}
    memory = max(memory_length(rule, LONGEST_MEMORY) for rule in rules.values())
    burn, each = max(_BURN * memory, _SHORTEST_BURN), -(-periods // (_GROUPS * _PATHS_PER_GROUP))
    windows = -(-each // _WINDOW)
    length, spacing = max(each // windows, _TRIM), -(-periods * len(centre) // _MOST_KEPT)

    def group(number: int) -> dict[str, _Record]:
        rng = np.random.default_rng([seed, number, 4])
        lockstep = Lockstep(rules, starts, _PATHS_PER_GROUP, rng)
        for done in range(0, burn, _WINDOW):
            lockstep.run(min(_WINDOW, burn - done))
        lockstep.outside = dict.fromkeys(rules, 0)
        records = {name: _Record() for name in rules}
        for _ in range(windows):
            for name, x in lockstep.run(length).items():
                record = records[name]
                record.raw = added(record.raw, sums_of(x - centre, paired))
                record.points.append(x[:, ::spacing].reshape(-1, len(centre)).copy())
                record.outside = lockstep.outside[name] / (_PATHS_PER_GROUP * windows * length)
                if hp:
                    cycle = hp_cycle(x, hp)[:, length // _TRIM : -(length // _TRIM)]
                    record.cycle = added(record.cycle, sums_of(cycle, paired))
        return {name: records[name] for name in rules if name not in lockstep.exploded}

    samples = {}
    for name, parts in by_rule(rules, pool.map(group, range(_GROUPS))).items():
        moments = across_paths(_gathered(parts, "raw"), centre, paired)
        cycle = across_paths(_gathered(parts, "cycle"), centre, paired) if hp else moments
        points = np.concatenate([x for part in parts for x in part.points])
        outside = float(np.mean([part.outside for part in parts]))
        samples[name] = Sample(moments, cycle | {"mean": moments["mean"]}, points, outside)
    return samples


def _width(horizon: int, variables: int) -> int:
    """An even number of paths to run together."""
    return 2 * min(max(_AT_ONCE // (2 * horizon * variables), 1), 64)


def _centre(rules: Mapping[str, Rule]) -> Array:
    first = next(iter(rules.values()))
    return first.rest[: len(first.model.variables)]


def by_rule(rules: Mapping[str, Rule], groups: Sequence[Mapping[str, _T]]) -> dict[str, list[_T]]:
    """What each group found, for the rules that exploded in none."""
    return {n: [group[n] for group in groups] for n in rules if all(n in g for g in groups)}


def _gathered(parts: Sequence[_Record], kind: str) -> Sums:
    return joined([getattr(part, kind) for part in parts])
