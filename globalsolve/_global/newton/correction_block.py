"""The equations at a share of the nodes, and their Jacobian in a correction, as small tables.

B δ = Σⱼ Cⱼ φ(s'ⱼ) δ sums over the branches j. Both factors are smooth in the shock, so each is
replaced by its few moments against the grid's `patterns`. Only the Jacobian is inexact for that.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from globalsolve._global.grid import AnchoredGrid
from globalsolve._global.newton.policy_block import PolicyBlock
from globalsolve._global.newton.stages import Stages
from globalsolve._support.arrays import Array

#: The values of terms that are held at once: about what fits in a core's caches.
_AT_ONCE = 2**20


class Tables(NamedTuple):
    """By node. A block returns them side by side."""

    #: (nodes, equations), and A: (nodes, equations, unknowns).
    residuals: Array
    slopes: Array
    #: C: (nodes, slots, patterns).
    couplings: Array
    #: (nodes, patterns, corrected terms).
    terms_ahead: Array

    @classmethod
    def of(cls, rows: Array, stages: Stages, patterns: int) -> Tables:
        size, slots = len(stages.slots), int(stages.slots.max()) + 1
        parts = np.split(rows, np.cumsum([size, size**2, slots * patterns]), axis=1)
        shapes = (size,), (size, size), (slots, patterns), (patterns, -1)
        return cls(*(x.reshape(len(rows), *shape) for x, shape in zip(parts, shapes, strict=True)))


class CorrectionBlock(PolicyBlock):
    _grid: AnchoredGrid

    def linearise(self, unknowns: Array, policy: Array, scales: Array) -> Array:
        """The `Tables`."""
        return self._solve(self._grid.states, unknowns, self._pairs, policy, scales)

    def _steps(self, residuals: Array, slopes: Array, unknowns: Array, scales: Array) -> Array:
        pairs, nodes = self._pairs, len(unknowns)
        slots = pairs.coupling.shape[1]
        weighted = pairs.coupling.transpose(1, 0, 2).reshape(slots, -1)[:, : nodes * pairs.q]
        with np.errstate(all="ignore"):
            couplings = weighted.reshape(slots, nodes, pairs.q) @ self._grid.patterns
            parts = residuals, slopes, couplings.swapaxes(0, 1), self._terms_ahead()
        return np.hstack([part.reshape(nodes, -1) for part in parts])

    def _terms_ahead(self) -> Array:
        grid, pairs = self._grid, self._pairs
        states = np.vstack([grid.following[:, pairs.targets], pairs.ahead])
        weighted, terms = grid.weights[0, :, None] * grid.patterns, len(grid.positions)
        found = np.empty((grid.size, weighted.shape[1], terms))
        count = max(_AT_ONCE // (terms * pairs.q), 2_000 // pairs.q, 1)
        for first in range(0, grid.size, count):
            values = grid.corrected.values(states[:, first * pairs.q : (first + count) * pairs.q])
            moments = values.reshape(-1, pairs.q) @ weighted
            found[first : first + count] = moments.reshape(terms, -1, found.shape[1]).transpose(
                1, 2, 0
            )
        return found
