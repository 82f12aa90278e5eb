"""Solving a case, and its rows of panel and ergodic moments."""

from math import isnan, nan

import numpy as np
from hausmann_guil.report import Row
from scipy.optimize import brentq
from scipy.stats import sem

import globalsolve as gs

from .cases import Case

PANEL_PERIODS, PATHS_AT_ONCE = 100, 1_000
#: Generous, so that the grid does not depend on the machine's speed.
TIME_BUDGET = 3_600


def solve(case: Case, eds: bool) -> gs.Solution:
    """By the paper's method and on its number of nodes, or by EDS with normal shocks."""
    model = gs.load(case.model, parameters=case.parameters, macros=case.macros)
    points = 101 if case.macros.get("LIMIT") else 51
    method = gs.EDS(degree=4) if eds else gs.TimeIteration(points=points, chain=3)
    return gs.solve(model, method, time_budget=TIME_BUDGET)


def panel_rows(case: Case, solution: gs.Solution, paths: int, seed: int) -> list[Row]:
    """Each path's moments, averaged. All paths start with no net foreign assets."""
    start = {"w": brentq(lambda w: solution({"w": w})["nfa"].item(), 0.05, 0.95)}
    # The published correlation of net foreign assets fits those that a period starts with.
    published = {"nfa(-1)": (nan, nan, case.published["nfa"][2]), **case.published}
    found = []
    for batch, done in enumerate(range(0, paths, PATHS_AT_ONCE)):
        count = min(PATHS_AT_ONCE, paths - done)
        panel = solution.simulate(PANEL_PERIODS, paths=count, seed=seed + batch, start=start)
        panel["nfa(-1)"] = panel["nfa"].groupby("path").shift(fill_value=0.0)
        x = panel[[*published, "y_h"]].to_numpy().reshape(count, PANEL_PERIODS, -1)
        scores = (x - x.mean(axis=1, keepdims=True)) / x.std(axis=1, keepdims=True)
        with_output = (scores * scores[..., -1:]).mean(axis=1)
        found.append(np.stack([x.mean(axis=1), x.std(axis=1, ddof=1), with_output], axis=2))
    by_path = np.concatenate(found)
    ours, error = by_path.mean(axis=0), sem(by_path[:, list(published).index("nfa"), 0])
    rows = [
        (f"{name} {moment}", values[k], nan, nan, ours[row, k])
        for row, (name, values) in enumerate(published.items())
        for k, moment in enumerate(("mean", "sd", "corr(Y)"))
        if not isnan(values[k])
    ]
    return [*rows, ("standard error of the nfa mean", nan, nan, nan, error)]


def ergodic_rows(case: Case, solution: gs.Solution, periods: int, seed: int) -> list[Row]:
    moments, rows = solution.moments(periods, seed=seed), []
    for name, published in case.published.items():
        mean, deviation = case.checked.get(name, (nan, nan))
        tolerance, ours = case.tolerance * deviation, moments.loc[name]
        rows.append((f"{name} mean", published[3], mean, tolerance, ours["mean"]))
        rows.append((f"{name} sd", published[4], deviation, tolerance, ours["std"]))
    errors = solution.euler_errors(seed=seed)
    remarks = {
        "standard error of the nfa mean": moments.loc["nfa", "mean_se"],
        "share of periods off the grid": moments.attrs["outside_grid"],
        "log10 mean Euler error": errors["mean"].max(),
        **{f"binding: {label}": share for label, share in errors.attrs["binding"].items()},
    }
    return rows + [(label, nan, nan, nan, value) for label, value in remarks.items()]
