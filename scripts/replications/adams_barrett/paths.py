"""Solving and simulating `nominal_bonds`."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

import globalsolve as gs

PERIODS, BURN, GRID_POINTS = 1_000_000, 10_000, 1_000
#: Wealth forgets its start in some 20,000 quarters. Many paths at once simulate fastest.
PATHS, AT_ONCE, PANEL_BURN, PANEL_PERIODS = 64, 16, 30_000, 30_000
#: The model file's range for wealth, and the wealth beyond which a path has run away.
GRID_EDGE, RUNAWAY = 5.0, 40.0
SWAP = {"a_h": "a_f", "v_h": "v_f", "s": "-s", "c_h": "c_f", "r_h": "r_f"}
SYMMETRY = {
    "two_bonds": {**SWAP, "w": "-w", "B_h": "B_f"},
    "one_bond": {**SWAP, "w": "-w", "B": "-B"},
    "complete": SWAP,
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


def bounded_panel(solution: gs.Solution, seed: int) -> list[pd.DataFrame]:
    """Those of `PATHS` paths that do not run away. The shocks depend on the seed alone."""
    rng, factor = np.random.default_rng(seed), np.linalg.cholesky(solution.model.covariance)
    shape, paths = (AT_ONCE, PANEL_BURN + PANEL_PERIODS, len(factor)), []
    for _ in range(PATHS // AT_ONCE):
        paths += _finite_paths(solution, rng.standard_normal(shape) @ factor.T)
    return [path for path in paths if path.w.abs().max() < RUNAWAY]


def _finite_paths(solution: gs.Solution, draws: np.ndarray) -> list[pd.DataFrame]:
    """One diverging path stops a whole simulation, so halve the panel until it is found."""
    try:
        panel = solution.simulate(innovations=draws, burn=PANEL_BURN)
    except gs.ConvergenceError:
        halves = np.array_split(draws, 2) if len(draws) > 1 else []
        return [path for half in halves for path in _finite_paths(solution, half)]
    return [path for _, path in panel.groupby("path")]
