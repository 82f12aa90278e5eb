"""The Hodrick-Prescott filter."""

from __future__ import annotations

import math

import numpy as np

from globalsolve._support.arrays import Array

#: The filter's weights fall by a factor e in (4 smoothing)^¼ periods. Its reach is this many such.
_REACH = 10
#: A window is this many times the reach, so that its margins waste little.
_WINDOW = 10


def hp_cycle(x: Array, smoothing: float, axis: int = 1) -> Array:
    """x less the trend τ that minimises Σ (x - τ)² + smoothing Σ (Δ²τ)², along `axis`.

    With D the second difference, the cycle is D'(I/smoothing + DD')⁻¹ D x, which loses no
    digits to the level of x.
    """
    from scipy.linalg import solveh_banded

    series = np.moveaxis(x, axis, 0)
    second = np.diff(series, 2, axis=0).reshape(len(series) - 2, -1)
    bands = np.tile([[1.0], [-4.0], [6.0 + 1 / smoothing]], len(second))
    solved = solveh_banded(bands, second, check_finite=False)
    cycle = np.diff(np.pad(solved, ((2, 2), (0, 0))), 2, axis=0)
    return np.moveaxis(cycle.reshape(series.shape), 0, axis)


def hp_gain(frequencies: Array, smoothing: float) -> Array:
    """The factor by which the cycle of an endless series keeps each frequency."""
    weight = 4 * smoothing * (1 - np.cos(frequencies)) ** 2
    return weight / (1 + weight)


def hp_reach(smoothing: float) -> int:
    """The periods on each side beyond which the filter's weights are negligible."""
    return math.ceil(_REACH * (4 * smoothing) ** 0.25) + 2


class CycleStream:
    """The cycle of an endless series that comes in pieces, less `hp_reach` periods at each end."""

    def __init__(self, smoothing: float) -> None:
        self._smoothing, self._reach = smoothing, hp_reach(smoothing)
        self._pieces: list[Array] = []

    def add(self, piece: Array) -> Array:
        """Takes (periods, ...), and returns the next periods of the cycle, perhaps none."""
        self._pieces.append(piece)
        full = sum(map(len, self._pieces)) >= _WINDOW * self._reach
        return self.flush() if full else piece[:0]

    def flush(self) -> Array:
        window, reach = np.concatenate(self._pieces), self._reach
        self._pieces = [window[-2 * reach :].copy()]
        return hp_cycle(window, self._smoothing, axis=0)[reach:-reach]
