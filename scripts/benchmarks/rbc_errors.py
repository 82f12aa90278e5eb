"""Euler errors of any solution of the model in rbc.mod, by code that uses neither solver."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
#: From log productivity and the capital that a period starts with, to hours and investment.
Policy = Callable[[Array, Array], tuple[Array, Array]]

BETA, SIGMA, ETA, DELTA, ALPHA, RHO, SD, HOURS = 0.99, 5, 1, 0.025, 0.33, 0.8, 0.016, 0.33
CAPITAL = HOURS * (ALPHA / (1 / BETA - 1 + DELTA)) ** (1 / (1 - ALPHA))
OUTPUT = CAPITAL**ALPHA * HOURS ** (1 - ALPHA)
CHI = (1 - ALPHA) * OUTPUT / HOURS ** (1 + ETA) / (OUTPUT - DELTA * CAPITAL) ** SIGMA
_PATHS, _PERIODS, _NODES = 2_000, 200, 15


def euler_errors(policy: Policy) -> dict[str, float]:
    """Of the worse of the two optimality conditions, each as a share of one side."""
    z, k = _simulated_states(policy)
    n, i, y, c = _allocation(policy, z, k)
    labour = 1 - CHI * n ** (1 + ETA) * c**SIGMA / ((1 - ALPHA) * y)
    saved, saving = (1 - DELTA) * k + i, np.ones_like(k)
    nodes, weights = np.polynomial.hermite_e.hermegauss(_NODES)
    for node, weight in zip(nodes, weights / weights.sum(), strict=True):
        _, _, y_next, c_next = _allocation(policy, RHO * z + SD * node, saved)
        saving -= weight * BETA * (c / c_next) ** SIGMA * (1 - DELTA + ALPHA * y_next / saved)
    # Where investment is zero, the Euler equation may be slack.
    errors = np.abs([labour, np.minimum(saving, i / c)])
    return {"mean_error": errors.mean(axis=1).max(), "largest_error": errors.max()}


def _allocation(policy: Policy, z: Array, k: Array) -> tuple[Array, Array, Array, Array]:
    n, i = policy(z, k)
    y = np.exp(z) * k**ALPHA * n ** (1 - ALPHA)
    return n, i, y, y - i


def _simulated_states(policy: Policy) -> tuple[Array, Array]:
    """The ends of many paths, but for those beyond dolo's grid, which would be unfair to it."""
    z, k = np.zeros(_PATHS), np.full(_PATHS, CAPITAL)
    for draws in np.random.default_rng(0).standard_normal((_PERIODS, _PATHS)):
        z, k = RHO * z + SD * draws, (1 - DELTA) * k + policy(z, k)[1]
    inside = (np.abs(z) <= 2 * SD / np.sqrt(1 - RHO**2)) & (np.abs(k / CAPITAL - 1) <= 0.5)
    return z[inside], k[inside]
