"""Ergodic moments from independent paths, in constant memory."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from globalsolve._kernels.compiled import kernel, plain
from globalsolve._rules.rule import Rule
from globalsolve._simulation.sampling import burned_in, memory_length, stretches
from globalsolve._simulation.simulation import refuse_explosion
from globalsolve._support.arrays import Array

#: Burn-in, in units of the time that the slowest state takes to forget.
_BURN, _LONGEST_MEMORY, _SHORTEST_BURN = 5, 20_000, 100
#: Standard errors come from the spread across paths, so there are always this many.
_FEWEST_PATHS, _MOST_PATHS = 32, 2_048
_WIDEST_GROUP = 128
_PERIODS_PER_BURN = 10
#: A sum of squares beyond which the paths are searched for an explosion.
_SUSPECT = 1e18


@dataclass(frozen=True)
class Group:
    """Paths that are simulated together. They depend on the seed and `number` alone."""

    seed: int
    number: int
    paths: int
    burn: int
    periods: int


@dataclass(frozen=True, eq=False)
class Sums:
    """Means over time (paths, variables) of deviations x from rest: of x, x² and x x(-1)."""

    first: Array
    second: Array
    lagged: Array
    outside: float


def groups_for(rule: Rule, periods: int, seed: int) -> list[Group]:
    burn = max(_BURN * memory_length(rule, _LONGEST_MEMORY), _SHORTEST_BURN)
    wanted = min(max(periods // (_PERIODS_PER_BURN * burn), _FEWEST_PATHS), _MOST_PATHS)
    paths = 1 << (wanted.bit_length() - 1)
    width = min(paths // 2, _WIDEST_GROUP)
    each = max(-(-periods // paths), 2)
    return [Group(seed, number, width, burn, each) for number in range(paths // width)]


def accumulate(rule: Rule, group: Group, advanced: Callable[[int], None] | None = None) -> Sums:
    """`advanced` is told how many more periods are done, over all paths."""
    rng, size = np.random.default_rng([group.seed, group.number, 2]), rule.model.declared
    memory = burned_in(rule, group.paths, group.burn, rng)
    rest, sums = np.array(rule.rest[:size]), np.zeros((size, 4, group.paths))
    sums[:, 3] = (memory[:, :size] - rest).T
    outside = done = 0
    for path, _ in stretches(rule, memory, group.periods, rng):
        _add_periods(plain(path.transpose(1, 2, 0)), rest, sums)
        if not (sums[:, 1] < _SUSPECT).all():
            refuse_explosion(rule, path, group.burn + done)
        done += path.shape[1]
        outside += int(np.count_nonzero(rule.outside(path)))
        if advanced:
            advanced(group.paths * path.shape[1])
    first, second, lagged, _ = np.ascontiguousarray(sums.transpose(1, 2, 0)) / done
    return Sums(first, second, lagged, outside / (done * group.paths))


@kernel
def _add_periods(path: Any, rest: Any, sums: Any) -> None:
    """`path` is (periods, m, paths), and `sums` (variables, [x, x², x x(-1), last x], paths)."""
    for t in range(len(path)):
        for v in range(len(rest)):
            values, centre = path[t, v], rest[v]
            first, second, lagged, last = sums[v, 0], sums[v, 1], sums[v, 2], sums[v, 3]
            for i in range(len(values)):
                x = values[i] - centre
                first[i] += x
                second[i] += x * x
                lagged[i] += x * last[i]
                last[i] = x


def statistics(rule: Rule, sums: list[Sums]) -> dict[str, Array]:
    first, second, lagged = (
        np.vstack([getattr(s, name) for s in sums]) for name in ("first", "second", "lagged")
    )
    mean, root_paths = first.mean(axis=0), np.sqrt(len(first))
    variances = second - 2 * mean * first + mean**2  # each path's, about the common mean
    variance = np.maximum(variances.mean(axis=0), 0.0)
    varies = np.sqrt(variance) > 1e-13 * np.abs(rule.rest[: len(mean)] + mean)
    safe = np.where(varies, variance, 1.0)
    return {
        "mean": rule.rest[: len(mean)] + mean,
        "std": np.sqrt(variance),
        "autocorrelation": np.where(varies, (lagged.mean(axis=0) - mean**2) / safe, np.nan),
        "mean_se": first.std(axis=0, ddof=1) / root_paths,
        "std_se": variances.std(axis=0, ddof=1) / root_paths / (2 * np.sqrt(safe)),
    }
