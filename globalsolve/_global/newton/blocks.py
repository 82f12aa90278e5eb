"""A system's points in blocks, each with its part of the Jacobian, for threads or workers."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from globalsolve._support.arrays import Array
from globalsolve._support.threads import Threads

#: Seconds of work. For less, handing it to a thread costs more than it saves.
_WORTH_SHARING = 1e-3


class Block(Protocol):
    def linearise(self, unknowns: Array, coefficients: Array, scales: Array) -> Array:
        """What each point does, given the fitted functions: (points, ...)."""

    def respond(self, change: Array) -> Array:
        """The effect at each point of a change in the coefficients, as last linearised."""


#: Some of the points, and what builds their block. It can be pickled.
Part = tuple[slice, Callable[[], Block]]


def partition(points: int, seconds: float) -> list[slice]:
    """For work of this length. It ignores the cores, for rounding must not depend on them."""
    count = 1 if seconds < _WORTH_SHARING else 2 * math.ceil(math.sqrt(seconds / 0.03))
    return even_slices(points, count)


def even_slices(size: int, count: int) -> list[slice]:
    count = min(count, size)
    return [slice(size * k // count, size * (k + 1) // count) for k in range(count)]


class ThreadedBlocks:
    """Consecutive parts as one block."""

    def __init__(self, parts: Sequence[Part], pool: Threads) -> None:
        first, self._pool = parts[0][0].start, pool
        self._blocks = pool.map(
            lambda part: (slice(part[0].start - first, part[0].stop - first), part[1]()), parts
        )

    def linearise(self, unknowns: Array, coefficients: Array, scales: Array) -> Array:
        return self._each(lambda at, block: block.linearise(unknowns[at], coefficients, scales))

    def respond(self, change: Array) -> Array:
        return self._each(lambda _, block: block.respond(change))

    def _each(self, work: Callable[[slice, Block], Array]) -> Array:
        return np.concatenate(self._pool.map(lambda item: work(*item), self._blocks))
