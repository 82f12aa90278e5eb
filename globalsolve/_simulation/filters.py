"""The Hodrick-Prescott filter."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Any

import numpy as np

from globalsolve._kernels.compiled import kernel, plain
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
    series = np.moveaxis(x, axis, 0)
    columns = plain(series).reshape(len(series), -1)
    cycle = np.zeros((len(series) + 2, columns.shape[1]))
    _filter(_factor(len(series) - 2, float(smoothing)), columns, cycle)
    return np.moveaxis(cycle[2:].reshape(series.shape), 0, axis)


@lru_cache(maxsize=8)
def _factor(size: int, smoothing: float) -> Array:
    """Cholesky's L of I/smoothing + DD': row k has L[t + k, t] in column t + 2, amid zeros."""
    from scipy.linalg import cholesky_banded

    bands = np.tile([[6.0 + 1 / smoothing], [-4.0], [1.0]], size)
    return plain(np.pad(cholesky_banded(bands, lower=True), ((0, 0), (2, 0))))


@kernel
def _filter(factor: Any, x: Any, out: Any) -> None:
    """For all columns at once: LAPACK's solver takes one at a time, and eight times as long.

    Row t + 2 of `out` holds the solution for period t, between two rows of zeros on each side.
    """
    size = len(x) - 2
    for t in range(size):
        near, far, scale = factor[1, t + 1], factor[2, t], 1 / factor[0, t + 2]
        row, one, two, a, b, c = out[t + 2], out[t + 1], out[t], x[t], x[t + 1], x[t + 2]
        for i in range(len(row)):
            row[i] = ((c[i] - b[i]) - (b[i] - a[i]) - near * one[i] - far * two[i]) * scale
    for t in range(size - 1, -3, -1):
        row, one, two = out[t + 2], out[t + 3], out[t + 4]
        if t >= 0:
            near, far, scale = factor[1, t + 2], factor[2, t + 2], 1 / factor[0, t + 2]
            for i in range(len(row)):
                row[i] = (row[i] - near * one[i] - far * two[i]) * scale
        for i in range(len(row)):  # period t + 2 is read no more, so its cycle takes its place
            two[i] += row[i] - 2 * one[i]


def one_sided_twin(smoothing: float) -> tuple[Array, Array, Array]:
    """(c, A, b) such that c'w, with w = A w(-1) + b x, has the second moments of the cycle of x.

    The cycle's gain is |H|², for H = √smoothing |1 - r|² (1 - L)² / ((1 - r L)(1 - r̄ L)), where r
    is the stable root of (1 - r)² = i r/√smoothing. So H is applied twice.
    """
    r = min(np.roots([1, -2 - 1j / math.sqrt(smoothing), 1]), key=abs)
    motion = np.array([[2 * r.real, -(abs(r) ** 2), 0], [1, 0, 0], [0, 1, 0]])
    output, entry = math.sqrt(smoothing) * abs(1 - r) ** 2 * np.array([1, -2, 1]), np.eye(3)[0]
    twice = np.block([[motion, np.zeros((3, 3))], [np.outer(entry, output @ motion), motion]])
    return np.concatenate([np.zeros(3), output]), twice, np.concatenate([entry, entry * output[0]])


def hp_reach(smoothing: float) -> int:
    """The periods on each side beyond which the filter's weights are negligible."""
    return math.ceil(_REACH * (4 * smoothing) ** 0.25) + 2


def hp_window(smoothing: float) -> int:
    """The periods of an endless series that are filtered at once."""
    return _WINDOW * hp_reach(smoothing)


class CycleStream:
    """The cycle of an endless series that comes in pieces, less `hp_reach` periods at each end."""

    def __init__(self, smoothing: float) -> None:
        self._smoothing, self._reach = smoothing, hp_reach(smoothing)
        self._pieces: list[Array] = []

    def add(self, piece: Array) -> Array:
        """Takes (periods, ...), and returns the next periods of the cycle, perhaps none."""
        self._pieces.append(piece)
        full = sum(map(len, self._pieces)) >= hp_window(self._smoothing)
        return self.flush() if full else piece[:0]

    def flush(self) -> Array:
        window, reach = np.concatenate(self._pieces), self._reach
        self._pieces = [window[-2 * reach :].copy()]
        return hp_cycle(window, self._smoothing, axis=0)[reach:-reach]
