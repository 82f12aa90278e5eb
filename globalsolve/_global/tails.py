"""How far into its tails a normal shock may go before it leaves no equilibrium."""

from __future__ import annotations

import math
from itertools import combinations

import numpy as np

from globalsolve._rules.global_rule import GlobalRule
from globalsolve._simulation.sampling import branch, state_columns
from globalsolve._support.arrays import Array

#: In deviations, from none to the most that is ever cut.
CUTS = (math.inf, 5.0, 4.5, 4.0, 3.75, 3.5, 3.25, 3.0)
#: Draws beyond this many deviations come once in a billion periods.
_NEVER = 6.0


def stranded(rule: GlobalRule, memory: Array, tails: float) -> Array:
    """Those of the `memory` (points, m) from which some draw within `tails` has no equilibrium."""
    tomorrow, _ = branch(rule, memory, _furthest_draws(rule.shocks.cuts(tails)))
    return memory[np.isnan(tomorrow[..., state_columns(rule)]).any(axis=(1, 2))]


def _furthest_draws(tails: Array) -> tuple[Array, Array]:
    """Along each shock, and each pair of a few."""
    shocks = len(tails)
    axes = np.vstack([np.eye(shocks), -np.eye(shocks)])
    pairs = [(a + b) / math.sqrt(2) for a, b in combinations(axes, 2) if shocks <= 4 and a @ b == 0]
    nodes = np.clip(_NEVER * np.vstack([axes, *pairs]), -tails, tails)
    return nodes, np.full(len(nodes), 1 / len(nodes))
