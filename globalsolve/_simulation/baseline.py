"""Whether a rule has the ergodic set of another, which is far cheaper to learn than its own.

Both run for a few periods from states of the known set, with the same shocks. The gap that opens
between them is then carried forward over the memory of the slowest state.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from globalsolve._rules.global_rule import GlobalRule
from globalsolve._simulation.binding import binding
from globalsolve._simulation.sampling import ErgodicSample, follow, memory_length, state_columns
from globalsolve._support.arrays import Array

#: States to start from, each with some shocks and with their opposites; and periods to run.
_STARTS, _PERIODS = 32, 16
#: The sets are alike if no state's distribution moves by more of its standard deviation. A share
#: of 1% beyond the grid then grows to 2% at most, which the long simulation would accept too.
_MOST_GAP = 0.25
#: The memory of the slowest state may change by this factor, and so its deviation by an eighth.
_MEMORY_CHANGE = 1.25
_LONGEST_MEMORY = 20_000


@dataclass(frozen=True, eq=False)
class Baseline:
    rule: GlobalRule
    #: A few points of its ergodic set, and the standard deviation of each column of its memory.
    known: ErgodicSample
    deviations: Array

    @classmethod
    def of(cls, rule: GlobalRule, sample: ErgodicSample) -> Baseline | None:
        """None where a few short paths would miss what matters: rare events, or explosions."""
        if sample.exploded or rule.shocks.rare_events:
            return None
        rows = np.linspace(0, len(sample.memory) - 1, _STARTS).astype(int)
        before, memory, shocks = sample.before[rows], sample.memory[rows], sample.shocks[rows]
        few = replace(sample, before=before, memory=memory, shocks=shocks)
        return cls(rule, few, sample.memory.std(axis=0))

    def sample_under(self, rule: GlobalRule) -> ErgodicSample | None:
        """Periods of another rule of the same model; or None, if its set may be another."""
        ours, theirs = (memory_length(each, _LONGEST_MEMORY) for each in (self.rule, rule))
        alike = max(ours, theirs, _PERIODS) <= _MEMORY_CHANGE * max(min(ours, theirs), _PERIODS)
        if not alike or rule.shocks.rank != self.rule.shocks.rank or rule.shocks.rare_events:
            return None
        path, shocks = self._run(rule)
        outside = rule.outside(path).mean()
        if outside > self._own[1] or not (self._gaps(path[:, -1], theirs) <= _MOST_GAP).all():
            return None
        shares = binding(rule, self._starts, path, shocks).mean(axis=(1, 2)).tolist()
        # A constraint that either sample sees switch needs the finer quadrature.
        pairs = zip(self.known.binding.items(), shares, strict=True)
        return replace(
            self.known,
            before=path[:, -2],
            memory=path[:, -1],
            shocks=shocks[:, -1],
            binding={key: (known + share) / 2 for (key, known), share in pairs},
        )

    def _gaps(self, ends: Array, memory: int) -> Array:
        """By state, in its deviations. Drift adds up with time, and noise with its square root."""
        columns, rule = state_columns(self.rule), self.rule
        units = self.deviations[columns] + 1e-9 * np.abs(rule.rest[columns]) + 1e-300
        one, opposite = np.split((ends - self._own[0])[:, columns] / units, 2)
        drift, noise = np.abs(one + opposite).mean(axis=0) / 2, (one - opposite).std(axis=0) / 2
        slow = [rule.model.variables[k] in rule.form.endogenous for k in columns]
        times = max(memory / _PERIODS, 1.0)
        return np.where(slow, times * drift + math.sqrt(times) * noise, drift + noise)

    @cached_property
    def _starts(self) -> Array:
        return np.vstack([self.known.memory] * 2)

    @cached_property
    def _own(self) -> tuple[Array, float]:
        """Where the known rule ends, and its share of periods outside the grid."""
        path = self._run(self.rule)[0]
        return path[:, -1].copy(), float(self.rule.outside(path).mean())

    def _run(self, rule: GlobalRule) -> tuple[Array, Array]:
        rng = np.random.default_rng([self.known.seed, 4])
        return follow(rule, self._starts, rule.shocks.draw(rng, _PERIODS, 2 * _STARTS).mirrored())
