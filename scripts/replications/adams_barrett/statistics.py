"""The paper's statistics of a simulation."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

import globalsolve as gs

#: Wealth has settled once a revaluation moves it by less than this.
_SETTLED, _MOST_VALUATIONS = 1e-8, 60
CALM = {"a_h": 0.0, "a_f": 0.0, "v_h": 0.0, "v_f": 0.0}
#: The paper leaves output undefined; productivity, the real wage in the own good, fits best.
PAIRS = {
    "corr(Q, Y)": ("q", "a_h"),
    "corr(E, Y)": ("e", "a_h"),
    "corr(C, Y)": ("c_h", "a_h"),
    "corr(Q, C)": ("q", "c_h"),
    "corr(Q, E)": ("q", "e"),
}


def backus_smith(*paths: pd.DataFrame) -> float:
    """Of the growth of the real exchange rate and of relative consumption, skipping NaN."""
    growth = np.hstack([np.diff([path.q, path.c_h - path.c_f]) for path in paths])
    return float(pd.Series(growth[0]).corr(pd.Series(growth[1])))


def with_bonds_due(
    solution: gs.Solution, processes: Mapping[str, ArrayLike], home: ArrayLike, foreign: ArrayLike
) -> pd.DataFrame:
    """The policies, given the bonds that fall due. Their worth depends on the exchange rate."""
    w = np.zeros_like(home)
    for _ in range(_MOST_VALUATIONS):
        x = solution({**processes, "w": w})
        before, w = w, (home - np.exp(x.e) * foreign) / np.exp(x.v_h + x.s / 2)
        if np.allclose(w, before, rtol=0, atol=_SETTLED):
            return x
    raise gs.ConvergenceError("The worth of the bonds due does not settle.")


def parity_slope(solution: gs.Solution, today: pd.DataFrame) -> float:
    """Of expected depreciation on the interest gap; one under uncovered interest parity.

    Realised depreciation would drown the small departure from one in sampling noise.
    """
    p, factor = solution.model.parameters, np.linalg.cholesky(solution.model.covariance)
    law = np.kron([[p["b11"], p["b12"]], [p["b21"], p["b22"]]], np.eye(2))
    shocks = 2 * np.vstack([factor.T, -factor.T])  # the monomial rule of degree 3
    z = (today[list(CALM)].to_numpy() @ law.T)[:, None] + shocks
    processes = dict(zip(CALM, z.reshape(-1, 4).T, strict=True))
    home, foreign = np.repeat(today[["B_h", "B_f"]].to_numpy(), len(shocks), axis=0).T
    then = with_bonds_due(solution, processes, home, foreign)
    expected = then.e.to_numpy().reshape(len(today), -1).mean(axis=1) - today.e
    return float(np.polyfit(today.r_h - today.r_f, expected, 1)[0])


def statistics(solution: gs.Solution, path: pd.DataFrame) -> dict[str, float]:
    gap = (path.r_h + path.r_f).mean() / 2 + np.log(solution.model.parameters["beta"])
    return {
        "Domestic holding": path.B_h.mean(),
        "Home bias": path.home_bias.mean(),
        "Backus-Smith": backus_smith(path),
        **{label: path[a].corr(path[b]) for label, (a, b) in PAIRS.items()},
        "Rate gap, basis points": 1e4 * gap,
        "Sd of wealth": path.w.std(),
        "1 - autocorrelation of wealth": 1 - path.w.autocorr(),
        "Largest absolute wealth": path.w.abs().max(),
    }
