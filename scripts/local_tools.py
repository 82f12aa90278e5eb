"""What the replications of the local portfolio methods share."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

import globalsolve as gs

VALUES_AND_LOGS = Path(__file__).with_name("values_and_logs.mod")


def show(title: str, columns: Sequence[str], rows: Sequence[tuple], remark: str = "") -> None:
    """Print a table whose rows start with their label, and what explains its differences."""
    table = pd.DataFrame([row[1:] for row in rows], [row[0] for row in rows], columns)
    print(f"\n{title}\n{table.to_string(float_format='{:.5g}'.format, na_rep='')}", flush=True)
    if remark:
        print(remark, flush=True)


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
