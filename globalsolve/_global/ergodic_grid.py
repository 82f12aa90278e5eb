"""From a simulated cloud of states to a grid that covers it evenly (Maliar and Maliar, 2015)."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from globalsolve._kernels.compiled import kernel
from globalsolve._kernels.interpolant import Frame
from globalsolve._support.arrays import Array

#: States that move together exactly are spread by this many standard deviations, so that slopes
#: across the cloud are determined too.
_THICKNESS = 0.05
#: The share of the cloud, where it is sparsest, that is left out: Maliar and Maliar's.
_TRIMMED_SHARE = 0.01
#: Enough to rank the points by density; more only cost time.
_DENSITY_CENTRES = 400


def thicken(
    cloud: Array, least: Array, in_logs: NDArray[np.bool_], share: float, rng: np.random.Generator
) -> Array:
    """Add noise along the thinnest principal axes; `least` is the spread of a constant state."""
    plain = Frame(in_logs, np.zeros(len(cloud)), np.eye(len(cloud)))
    points = plain.coordinates(cloud)
    sd = np.where(points.std(axis=1) > 1e-3 * least, points.std(axis=1), least / _THICKNESS)
    centred = (points - points.mean(axis=1, keepdims=True)) / sd[:, None]
    variances, axes = np.linalg.eigh(centred @ centred.T / cloud.shape[1])
    missing = np.sqrt(np.maximum((max(share, 0.02) * _THICKNESS) ** 2 - variances, 0.0))
    # The symmetric root, as in `square_root`: rounding decides the axes' signs.
    noise = axes * missing @ axes.T @ rng.standard_normal(cloud.shape)
    return plain.states(points + sd[:, None] * noise)


def whitening(cloud: Array, in_logs: NDArray[np.bool_], used: Sequence[int] | None = None) -> Frame:
    """Coordinates in which the cloud has mean zero and unit covariance: one for each `used` row."""
    points = Frame(in_logs, np.zeros(len(cloud)), np.eye(len(cloud))).coordinates(cloud)
    rows = list(range(len(cloud)) if used is None else used)
    centred = (points - points.mean(axis=1, keepdims=True))[rows]
    factor = np.linalg.cholesky(centred @ centred.T / cloud.shape[1])
    matrix = np.zeros((len(cloud), len(cloud)))
    matrix[: len(rows), rows] = np.tril(np.linalg.inv(factor))
    return Frame(in_logs, points.mean(axis=1), matrix)


def trim(points: Array) -> Array:
    """Drop the points (dimensions, n) at which a Gaussian kernel density is lowest."""
    dimensions, centres = len(points), points[:, :_DENSITY_CENTRES]
    bandwidth = 1.5 * centres.shape[1] ** (-1 / (dimensions + 4))
    squares = (points**2).sum(axis=0)
    distances = squares[:, None] + squares[: centres.shape[1]] - 2 * points.T @ centres
    np.fill_diagonal(distances, np.inf)
    density = np.exp(-distances / (2 * bandwidth**2)).sum(axis=1)
    return points[:, density >= np.quantile(density, _TRIMMED_SHARE)]


def distinguishable(points: Array, size: int) -> Array:
    """`size` points, all at least ε apart, with ε as large as that number allows."""
    rows = np.ascontiguousarray(points.T)
    chosen, best = np.empty(size + size // 32 + 2, dtype=np.int64), np.arange(size)
    low, high = 0.0, 2.0 * np.sqrt(len(points)) + 2.0
    while high - low > 1e-5:
        epsilon = (low + high) / 2
        count = _select(rows, epsilon**2, chosen)
        if count < size:
            high = epsilon
            continue
        low, best = epsilon, chosen[:size].copy()
        if count < len(chosen):
            break
    return points[:, best]


@kernel
def _select(rows: Any, squared: float, chosen: Any) -> int:
    """Keep each point that is far from all kept before it, until `chosen` is full."""
    count = 0
    for i in range(len(rows)):
        far = True
        for k in range(count):
            other, distance = rows[chosen[k]], 0.0
            for d in range(rows.shape[1]):
                distance += (rows[i, d] - other[d]) ** 2
                if distance >= squared:
                    break
            if distance < squared:
                far = False
                break
        if far:
            chosen[count] = i
            count += 1
            if count == len(chosen):
                break
    return count


def masses(points: Array, cloud: Array) -> Array:
    """How much of the cloud is nearest to each of the points, both (dimensions, ·).

    With these weights, fitting an expectation is a contraction, as it need not be with equal ones.
    """
    nearest = np.concatenate(
        [
            ((points**2).sum(axis=0) - 2 * part.T @ points).argmin(axis=1)
            for part in np.array_split(cloud, 1 + cloud.shape[1] // 256, axis=1)
        ]
    )
    return np.bincount(nearest, minlength=points.shape[1]).astype(np.float64) + 0.1


def cluster_centres(points: Array, size: int, seed: int) -> Array:
    from sklearn.cluster import KMeans
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):  # its sums, and so the grid, would depend on the number of threads
        means = KMeans(size, init="random", n_init=1, max_iter=20, random_state=seed % 2**32)
        return means.fit(points.T).cluster_centers_.T
