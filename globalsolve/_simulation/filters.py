"""The Hodrick-Prescott filter."""

from __future__ import annotations

import numpy as np
from scipy.linalg import solveh_banded

from globalsolve._support.arrays import Array


def hp_cycle(x: Array, smoothing: float) -> Array:
    """x less the trend τ that minimises Σ (x - τ)² + smoothing Σ (Δ²τ)², along axis 1.

    With D the second difference, the cycle is D'(I/smoothing + DD')⁻¹ D x, which loses no
    digits to the level of x.
    """
    series = np.moveaxis(x, 1, 0)
    second = np.diff(series, 2, axis=0).reshape(len(series) - 2, -1)
    bands = np.tile([[1.0], [-4.0], [6.0 + 1 / smoothing]], len(second))
    solved = solveh_banded(bands, second, check_finite=False)
    cycle = np.diff(np.pad(solved, ((2, 2), (0, 0))), 2, axis=0)
    return np.moveaxis(cycle.reshape(series.shape), 0, 1)
