"""X + T X M = R, which is what Newton's equations come to in a linear model."""

from __future__ import annotations

import numpy as np

from globalsolve._support.arrays import Array

#: The series is summed over at most 2 to this power periods; GMRES does the rest.
_DOUBLINGS = 8
#: Terms that have decayed to the first share are dropped; beyond the second, the series diverges.
_DECAYED, _GROWN = 0.05, 30.0


class Sylvester:
    """X = Σ (-T)ᵏ R Mᵏ, by doubling."""

    def __init__(self, transition: Array, response: Array) -> None:
        self._powers = [(-transition, response)]
        root = np.abs(np.linalg.eigvals(response)).max(initial=0.0)
        for k in range(1, _DOUBLINGS):
            left, right = (power @ power for power in self._powers[-1])
            if not _DECAYED < np.abs(left).max() * root ** (2**k) < _GROWN:
                break
            self._powers.append((left, right))

    def solve(self, values: Array) -> Array:
        for left, right in self._powers:
            values = values + left @ values @ right
        return values
