"""States at which to measure errors: a stratified sample of the ergodic set.

A thousand random states miss a regime that is rare, and errors are largest in just those. So many
more periods are simulated and sorted into strata, by regime and by how far out they lie. Rare
strata are sampled more densely, and each state is weighted by the probability that it stands for.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from globalsolve._model.constraints import Constraint
from globalsolve._rules.rule import Rule
from globalsolve._simulation.binding import binding, constraints_of
from globalsolve._simulation.sampling import ErgodicSample, state_columns, stretches
from globalsolve._support.arrays import Array, Indices
from globalsolve._support.threads import Threads

#: Paths start at this many simulated states, and so need no burning in.
_PATHS = 512
#: Periods on each path. With constraints, a regime of one period in 30,000 is nearly always met.
_SMOOTH_PERIODS, _CONSTRAINED_PERIODS = 8, 192
#: A bound is not met in such a search if it lies this many times further out than the extremes of
#: the ergodic sample: over five deviations if the variable is normal.
_REACH = 1.5
#: The tails begin at these quantiles of the sample's distance from its centre.
_TAILS = (0.9, 0.99, 0.999)
#: A constraint's regime is rare below this share of periods.
_RARE = 0.02
#: A path this many times further out than the tails is exploding, and has no errors to speak of.
_RUNAWAY = 100.0
_GROUPS = 2
#: However rare disasters and regimes are, the periods after them count for this much more in the
#: mean, and add this share of the points.
_AFTERMATH_WEIGHT, _AFTERMATH_POINTS = 0.01, 0.25


@dataclass(frozen=True, eq=False)
class Survey:
    """Periods, (points, ·) each, with the memory of the period before."""

    before: Array
    memory: Array
    shocks: Array
    #: They sum to one.
    weights: Array
    #: Whether some constraint binds; whether the state is short of the outer tails.
    binds: NDArray[np.bool_]
    ordinary: NDArray[np.bool_]
    #: The share of all periods in which each constraint binds.
    binding: Mapping[str, float]


@dataclass(frozen=True, eq=False)
class _Candidates:
    #: The memory before, the memory and the shocks, side by side.
    rows: Array
    strata: Indices
    #: Those with the lowest are a random sample of their stratum.
    lots: Array


def periods_surveyed(rule: Rule, ergodic: ErgodicSample) -> int:
    """On all paths together."""
    reached = not all(_out_of_reach(each, rule, ergodic) for each in constraints_of(rule))
    return _PATHS * (_CONSTRAINED_PERIODS if reached else _SMOOTH_PERIODS)


def _out_of_reach(constraint: Constraint, rule: Rule, ergodic: ErgodicSample) -> bool:
    """Whether it bounds a variable that stayed far from its bounds, under normal shocks."""
    bounds = constraint.equation.bounds if constraint.equation else None
    if bounds is None or constraint.on_multiplier or rule.shocks.laws or rule.shocks.chain:
        return False
    column = rule.model.variables.index(bounds.variable)
    mean = ergodic.memory[:, column].mean()
    low, high = mean + _REACH * (ergodic.extremes[:, column] - mean)
    return bool(bounds.lower < low and high < bounds.upper)


def survey(rule: Rule, ergodic: ErgodicSample, points: int, pool: Threads) -> Survey:
    """About so many `points`, the same for any number of threads."""
    strata, periods = _Strata(rule, ergodic), periods_surveyed(rule, ergodic) // _PATHS
    starts = ergodic.memory[np.linspace(0, len(ergodic.memory) - 1, _PATHS).astype(int)]

    def run(group: int) -> tuple[list[_Candidates], Indices, Indices]:
        rng, memory = np.random.default_rng([ergodic.seed, group, 1]), starts[group::_GROUPS]
        found, counts = [], np.zeros(strata.count + 1, np.int64)
        bound = np.zeros(len(ergodic.binding), np.int64)
        for path, shocks in stretches(rule, memory, periods, rng):
            flags = binding(rule, memory, path, shocks)
            labels = strata.of(path, flags)
            counts += np.bincount(labels.ravel(), minlength=len(counts))
            bound += (flags & (labels < strata.count)).sum(axis=(1, 2))
            lots = rng.random(labels.size)
            chosen = _lowest(lots, labels.ravel(), np.append(np.full(strata.count, points), 0))
            paths, times = np.unravel_index(chosen, labels.shape)
            before = np.where(times[:, None] > 0, path[paths, times - 1], memory[paths])
            rows = np.hstack([before, path[paths, times], shocks[paths, times]])
            found.append(_Candidates(rows, labels[paths, times], lots[chosen]))
            memory = path[:, -1]
        return found, counts[:-1], bound

    found, counts, bound = zip(*pool.map(run, range(_GROUPS)), strict=True)
    parts, sizes = [part for group in found for part in group], np.sum(counts, axis=0)
    labels, total = np.concatenate([part.strata for part in parts]), max(sizes.sum(), 1)
    # Between equal and proportional shares: good both for the mean and for rare strata.
    quotas = np.minimum(np.ceil(points * np.sqrt(sizes) / max(np.sqrt(sizes).sum(), 1)), sizes)
    chosen = _lowest(np.concatenate([part.lots for part in parts]), labels, quotas.astype(np.int64))
    width, labels = ergodic.memory.shape[1], labels[chosen]
    before, memory, shocks = np.hsplit(
        np.vstack([p.rows for p in parts])[chosen], [width, 2 * width]
    )
    shares = dict(zip(ergodic.binding, (np.sum(bound, axis=0) / total).tolist(), strict=True))
    weights = sizes[labels] / total / quotas[labels]
    usual = Survey(before, memory, shocks, weights, *strata.describe(labels), shares)
    return _with_aftermath(rule, usual, ergodic.aftermath) if ergodic.aftermath else usual


def _with_aftermath(rule: Rule, usual: Survey, rare: ErgodicSample) -> Survey:
    some = slice(max(int(_AFTERMATH_POINTS * len(usual.weights)), 4 * len(rule.shocks.rare_events)))
    before, memory, shocks = rare.before[some], rare.memory[some], rare.shocks[some]
    if not len(memory):
        return usual
    weights = np.append(usual.weights, np.full(len(memory), _AFTERMATH_WEIGHT / len(memory)))
    return Survey(
        np.vstack([usual.before, before]),
        np.vstack([usual.memory, memory]),
        np.vstack([usual.shocks, shocks]),
        weights / weights.sum(),
        np.append(usual.binds, binding(rule, before, memory[:, None], shocks[:, None]).any(axis=0)),
        np.append(usual.ordinary, np.zeros(len(memory), bool)),
        usual.binding,
    )


def _lowest(lots: Array, labels: Indices, quotas: Indices) -> Indices:
    """The positions of each stratum's lowest lots, up to its quota."""
    chosen = [np.zeros(0, np.int64)]
    for label in np.flatnonzero(quotas * np.bincount(labels, minlength=len(quotas))):
        members = np.flatnonzero(labels == label)
        if len(members) > quotas[label]:
            members = members[np.argpartition(lots[members], quotas[label])[: quotas[label]]]
        chosen.append(members)
    return np.sort(np.concatenate(chosen))


class _Strata:
    """By tail; by whether a constraint is in a rare regime, or else switches; and if any binds."""

    count = 6 * (len(_TAILS) + 1)

    def __init__(self, rule: Rule, ergodic: ErgodicSample) -> None:
        self._columns = state_columns(rule)
        states = ergodic.memory[:, self._columns]
        self._centre, spreads = states.mean(axis=0), states.std(axis=0)
        self._spreads = np.where(spreads > 1e-12 * np.abs(self._centre), spreads, np.inf)
        self._tails = np.quantile(self._distance(ergodic.memory), _TAILS)
        shares = np.array(list(ergodic.binding.values()))[:, None, None]
        self._rarely_binds, self._rarely_slack = shares < _RARE, shares > 1 - _RARE

    def of(self, path: Array, flags: NDArray[np.bool_]) -> Indices:
        """(paths, periods); `count` stands for a period that is left out."""
        distance = self._distance(path)
        rare = np.where(flags, self._rarely_binds, self._rarely_slack).any(axis=0)
        # Errors peak at a kink, which lies next to the periods in which a regime begins or ends.
        switches, changes = np.zeros_like(rare), np.diff(flags).any(axis=0)
        switches[:, 1:] |= changes
        switches[:, :-1] |= changes
        regime = 2 * np.where(rare, 2, switches) + flags.any(axis=0)
        labels = 6 * np.searchsorted(self._tails, distance) + regime
        return np.where(distance <= _RUNAWAY * max(self._tails[-1], 1.0), labels, self.count)

    def describe(self, labels: Indices) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """`Survey.binds` and `Survey.ordinary`."""
        return labels % 2 == 1, labels // 6 < len(_TAILS)

    def _distance(self, memory: Array) -> Array:
        """Of the state that is furthest out, in its standard deviations."""
        distance = np.zeros(memory.shape[:-1])
        with np.errstate(all="ignore"):
            for column, centre, spread in zip(
                self._columns, self._centre, self._spreads, strict=True
            ):
                distance = np.maximum(distance, np.abs(memory[..., column] - centre) / spread)
        return distance
