"""Solving and simulating `nominal_bonds`, and the paper's statistics of a path."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

import globalsolve as gs

PERIODS, BURN, GRID_POINTS = 1_000_000, 10_000, 1_000
CALM = {"a_h": 0.0, "a_f": 0.0, "v_h": 0.0, "v_f": 0.0}
SWAP = {"a_h": "a_f", "v_h": "v_f", "s": "-s", "c_h": "c_f", "r_h": "r_f"}
SYMMETRY = {
    "two_bonds": {**SWAP, "w": "-w", "B_h": "B_f"},
    "one_bond": {**SWAP, "w": "-w", "B": "-B"},
    "complete": SWAP,
}
#: The paper leaves output undefined; productivity, the real wage in the own good, fits best.
PAIRS = {
    "corr(Q, Y)": ("q", "a_h"),
    "corr(E, Y)": ("e", "a_h"),
    "corr(C, Y)": ("c_h", "a_h"),
    "corr(Q, C)": ("q", "c_h"),
    "corr(Q, E)": ("q", "e"),
}


def solve(
    markets: str = "two_bonds", degree: int = 3, parameters: Mapping[str, float] | None = None
) -> gs.Solution:
    model = gs.load("nominal_bonds", parameters=parameters, macros={"MARKETS": markets})
    return gs.solve(model, gs.EDS(degree=degree, points=GRID_POINTS, symmetry=SYMMETRY[markets]))


def run(solution: gs.Solution, seed: int, periods: int = PERIODS) -> pd.DataFrame:
    """From no wealth and mean processes at date 0, which takes no innovation."""
    factor = np.linalg.cholesky(solution.model.covariance)
    draws = np.random.default_rng(seed).standard_normal((periods, len(factor))) @ factor.T
    start = dict.fromkeys(solution.states, 0.0)
    return solution.simulate(innovations=draws[1:], start=start)[BURN - 1 :]


def backus_smith(path: pd.DataFrame) -> float:
    return float(np.corrcoef(np.diff(path.q), np.diff(path.c_h - path.c_f))[0, 1])


def parity_slope(solution: gs.Solution, path: pd.DataFrame) -> float:
    """Of expected depreciation on the interest gap; one under uncovered interest parity.

    Realised depreciation would drown the small departure from one in sampling noise.
    """
    today = path[:: max(len(path) // 500, 1)]
    p, factor = solution.model.parameters, np.linalg.cholesky(solution.model.covariance)
    law = np.kron([[p["b11"], p["b12"]], [p["b21"], p["b22"]]], np.eye(2))
    shocks = 2 * np.vstack([factor.T, -factor.T])  # the monomial rule of degree 3
    z = (today[list(CALM)].to_numpy() @ law.T)[:, None] + shocks
    processes = dict(zip(CALM, z.reshape(-1, 4).T, strict=True))
    home, foreign, w = np.repeat(today[["B_h", "B_f", "w"]].to_numpy(), len(shocks), axis=0).T
    for _ in range(30):
        then = solution({**processes, "w": w})
        w = (home - np.exp(then.e) * foreign) / np.exp(then.v_h + then.s / 2)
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
