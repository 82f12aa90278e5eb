"""Say how often a moving probability leaves 0 to 1."""

from __future__ import annotations

import warnings

import numpy as np

from globalsolve._rules.rule import Rule
from globalsolve._simulation.sampling import burned_in, memory_length, stretches
from globalsolve._support.arrays import Array
from globalsolve._support.errors import InputWarning

#: Together they meet what happens in one period of 30,000.
_PATHS, _PERIODS = 512, 200
_LONGEST_MEMORY = 500


def improper_probabilities(rule: Rule) -> list[str]:
    """Notes, from a simulation of its own."""
    if rule.shocks.moving is None:
        return []
    rng = np.random.default_rng(0)
    memory = burned_in(rule, _PATHS, 2 * memory_length(rule, _LONGEST_MEMORY), rng)
    counts = sum(_counts(rule, path) for path, _ in stretches(rule, memory, _PERIODS, rng))
    return _messages(rule, np.asarray(counts) / (_PATHS * _PERIODS))


def warn_of_improper(rule: Rule, path: Array) -> None:
    """For the memories (paths, periods, m) of a simulation."""
    if rule.shocks.moving:
        for message in _messages(rule, _counts(rule, path) / path[..., 0].size):
            warnings.warn(message, InputWarning, stacklevel=3)


def _counts(rule: Rule, path: Array) -> Array:
    assert rule.shocks.moving
    chances = rule.shocks.moving.after(path)
    return np.asarray(((chances < 0) | (chances > 1)).sum(axis=(1, 2)), dtype=float)


def _messages(rule: Rule, shares: Array) -> list[str]:
    assert rule.shocks.moving
    return [
        f"{rule.model.distributions[name].where}: the probability of `{name}` is outside 0 to 1 in "
        f"{100 * share:.3g}% of periods, and then counts as 0 or 1. A logistic function, as in "
        "`bernoulli(1/(1 + exp(-z(-1))))`, stays within them."
        for name, share in zip(rule.shocks.moving.names, shares, strict=True)
        if share
    ]
