"""First-order population moments, from impulse responses."""

import numpy as np

import globalsolve as gs


def first_order_responses(solution: gs.Solution, periods: int) -> dict[str, np.ndarray]:
    """By variable, (shocks, periods): responses to independent shocks of unit variance.

    The terms of second order are the same for a shock and for its opposite, and cancel.
    """
    impulses = np.linalg.cholesky(solution.model.covariance).T
    draws = np.zeros((2 * len(impulses), periods, len(impulses)))
    draws[:, 0] = np.vstack([impulses, -impulses])
    paths = solution.simulate(innovations=draws, start="steady_state")
    up, down = paths.to_numpy().reshape(2, len(impulses), periods, -1)
    return dict(zip(paths.columns, np.moveaxis(up - down, 2, 0) / 2, strict=True))


def std(responses: np.ndarray) -> float:
    return float(np.sqrt((responses**2).sum()))


def correlation(one: np.ndarray, other: np.ndarray) -> float:
    return float((one * other).sum()) / (std(one) * std(other))
