"""Weights, standard errors, the J test and identification (Hansen, 1982; Lee and Ingram, 1991)."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from globalsolve._matching.inputs import Goal
from globalsolve._matching.simulating import Moments
from globalsolve._support.arrays import Array

#: A combination of the targets with this share of their variance only repeats the others.
_REDUNDANT = 1e-6
#: Differences cannot tell effects at a smaller angle from parallel: smooth ones, and with jumps.
_PARALLEL = (1e-3, 1e-2)
#: A parameter is in an unidentified combination if it has this share of it.
_INVOLVED = 0.1


def plain_scales(goal: Goal, first: Moments) -> Array:
    """Gaps count relative to the target; those of correlations, as they are."""
    scales = np.abs(goal.values)
    for k, parts in enumerate(goal.targets.statistics):
        if len(parts) == 1 and parts[0].kind == "corr":
            scales[k] = 1.0
    # A target of about zero, such as the mean of a shock, is no scale.
    scales = np.maximum(scales, 100 * first.errors * (np.abs(goal.values) < 10 * first.errors))
    return np.where(scales > 0, scales, 1.0)


def efficient_weights(covariance: Array, scales: Array) -> Array:
    """W with W'W the inverse of the covariance, less the rows of redundant combinations."""
    deviations = deviations_of(covariance, scales)
    sizes, directions = np.linalg.eigh(covariance / np.outer(deviations, deviations))
    kept = sizes > _REDUNDANT
    return np.asarray((directions[:, kept] / np.sqrt(sizes[kept])).T / deviations)


def deviations_of(covariance: Array, scales: Array) -> Array:
    """`scales` stand in where a target does not vary, as a limit that never binds."""
    deviations = np.sqrt(np.diag(covariance))
    return np.where(deviations > 1e-12 * scales, deviations, scales)


def standard_errors(slopes: Array, weights: Array, covariance: Array) -> Array:
    """By the sandwich, which also holds where the weights are a little out of date."""
    weighted = weights @ slopes
    sizes = np.linalg.norm(weighted, axis=0) + 1e-300
    response = np.linalg.pinv(weighted / sizes) @ weights / sizes[:, None]
    return np.asarray(np.sqrt(np.maximum(np.diag(response @ covariance @ response.T), 0.0)))


def j_test(distance: float, degrees: int) -> dict[str, float] | None:
    from scipy.special import chdtrc

    if degrees < 1:
        return None
    return {"statistic": distance, "degrees": degrees, "p_value": float(chdtrc(degrees, distance))}


def unidentified(effects: Array, jumps: bool) -> NDArray[np.bool_]:
    """`effects` (targets, parameters) are those of each whole range, in units of the noise.

    A parameter is lost if its effect is within the noise, or if others have the same.
    """
    sizes = np.linalg.norm(effects, axis=0)
    lost = sizes < 2.0
    if not lost.all():
        moving = effects[:, ~lost]
        # Each target counts alike here, or one that is almost free of noise would hide the rest.
        moving = moving / np.maximum(np.linalg.norm(moving, axis=1, keepdims=True), 1.0)
        _, values, directions = np.linalg.svd(moving / np.linalg.norm(moving, axis=0))
        lost[~lost] = (np.abs(directions[values < _PARALLEL[jumps]]) > _INVOLVED).any(axis=0)
    return np.asarray(lost)
