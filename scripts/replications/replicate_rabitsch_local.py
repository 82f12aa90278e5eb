"""Reproduce the "local" columns and welfare figures of Rabitsch, Stepanchuk and Tsyrennikov (2015).

python scripts/replications/replicate_rabitsch_local.py [--only CASE ...] [--paths N] [--periods N]

The moments are those of Devereux and Sutherland's method in the paper's variables, values and logs.
"""

import argparse
from typing import Any

import numpy as np
import pandas as pd
from local_portfolios import VALUES_AND_LOGS
from local_portfolios.printing import show
from local_portfolios.rabitsch_cases import CASES, Case
from scipy.optimize import brentq
from scipy.stats import sem

import globalsolve as gs

PANEL_PERIODS, PATHS_AT_ONCE = 100, 500
#: The periods of each ergodic path, and those dropped before it.
STRETCH, BURN = 200_000, 30_000
GLOBAL = gs.EDS(degree=4)
#: The published correlations come out if these are dated as they are brought into the period.
STOCKS = ("nfa", "theta_h", "theta_f", "b")


def in_levels(path: pd.DataFrame, kappa: float, bond: bool) -> pd.DataFrame:
    """The bundled models' variables, from those of `values_and_logs.mod`."""
    x = np.exp(path.drop(columns=["alpha_h", "alpha_f"]))
    y_h, y_f = (kappa * x[f"zk_{i}"] + (1 - kappa) * x[f"zl_{i}"] for i in "hf")
    units = path["alpha_h"] / x["q_h"]
    first = {"b": units, "q_b": x["q_h"], "r_b": x["r_h"]} if bond else {"theta_h": 1 + units}
    return x.assign(
        y_h=y_h,
        nfa=path["alpha_h"] + path["alpha_f"],
        c_share=x["c_h"] / (y_h + y_f),
        theta_f=path["alpha_f"] / x["q_f"],
        **first,
    )


def paths_of(solution: gs.Solution, case: Case, periods: int, **options: Any) -> np.ndarray:
    """(paths, periods, variables): those of the table, followed by Home output."""
    path = solution.simulate(periods, **options)
    if "alpha_h" in path:
        path = in_levels(path, solution.model.parameters["kappa"], "b" in case.published)
    return path[[*case.published, "y_h"]].to_numpy().reshape(-1, periods, len(case.published) + 1)


def panel_moments(solution: gs.Solution, case: Case, paths: int, start: str | dict) -> np.ndarray:
    """(variables, 3): each path's mean, deviation and correlation with Home output, averaged."""
    found, is_stock = [], np.isin([*case.published, "y_h"], STOCKS)
    for seed, done in enumerate(range(0, paths, PATHS_AT_ONCE)):
        count = min(PATHS_AT_ONCE, paths - done)
        x = paths_of(solution, case, PANEL_PERIODS + 1, paths=count, seed=seed, start=start)
        x = np.where(is_stock, x[:, :-1], x[:, 1:])
        scores = (x - x.mean(axis=1, keepdims=True)) / x.std(axis=1, keepdims=True)
        with_output = (scores * scores[..., -1:]).mean(axis=1)
        found.append(np.stack([x.mean(axis=1), x.std(axis=1, ddof=1), with_output], axis=2))
    return np.concatenate(found).mean(axis=0)[:-1]


def ergodic_moments(solution: gs.Solution, case: Case, periods: int) -> np.ndarray:
    """(variables, 4): the mean, its standard error, the deviation, and its standard error."""
    seeds = range(max(periods // STRETCH, 2))
    runs = (paths_of(solution, case, STRETCH, seed=seed, burn=BURN)[0] for seed in seeds)
    means, variances = np.array([(x.mean(axis=0), x.var(axis=0)) for x in runs]).swapaxes(0, 1)
    squares = variances + (means - means.mean(axis=0)) ** 2
    deviation = np.sqrt(squares.mean(axis=0))
    found = [means.mean(axis=0), sem(means), deviation, sem(squares) / (2 * deviation)]
    return np.column_stack(found)[:-1]


def tables(case: Case, exact: gs.Solution, start: dict, paths: int, periods: int) -> None:
    model = gs.load(VALUES_AND_LOGS, parameters=case.in_values, macros={"BOND": case.table == 7})
    local = gs.solve(model, gs.DevereuxSutherland())
    published = np.array(list(case.published.values()))
    ours = panel_moments(local, case, paths, "steady_state")
    truth = panel_moments(exact, case, paths, start)
    columns = np.stack([published[:, :3], ours, truth], axis=2).reshape(len(ours), -1)
    show(
        f"Table {case.table}, local: panel of {paths:,} paths",
        [
            label
            for name in ("mean", "sd", "corr Y")
            for label in (f"paper {name}", "ours", "global")
        ],
        [(name, *row) for name, row in zip(case.published, columns.round(4), strict=True)],
        "Holdings and nfa are those brought into the period.",
    )
    columns = np.insert(ergodic_moments(local, case, periods), [0, 2], published[:, 3:], axis=1)
    show(
        f"Table {case.table}, local: ergodic, {periods:,} periods",
        ["paper mean", "ours", "s.e.", "paper sd", "ours", "s.e."],
        [(name, *row) for name, row in zip(case.published, columns.round(4), strict=True)],
        case.remark,
    )


def zero_nfa(exact: gs.Solution, held: pd.Series) -> dict[str, float]:
    """The global state of a Home that comes in with the zero-order portfolio `held`."""
    kappa = exact.model.parameters["kappa"]

    def surplus(w: float) -> float:
        now = exact({"w": w}).iloc[0]
        home = held["b"] + kappa if "b" in held else held["theta_h"] * (now["q_h"] + kappa)
        claims = home + held["theta_f"] * (now["q_f"] + kappa) + 1 - kappa
        return claims - w * (now.get("q_h", 0.0) + now["q_f"] + now["y_h"] + now["y_f"])

    return {"w": brentq(surplus, held["w"] - 0.1, held["w"] + 0.1, xtol=1e-14)}


def welfare(local: gs.Solution, exact: gs.Solution, start: dict) -> list[float]:
    """By how many percent each country's local value, in consumption, exceeds its global one."""
    calm = np.zeros((1, len(local.model.shocks)))
    guess = local.simulate(innovations=calm, start="steady_state").iloc[0]
    return [100 * (guess[name] / exact(start).loc[0, name] - 1) for name in ("v_h", "v_f")]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--paths", type=int, default=10_000, help="of each panel")
    parser.add_argument("--periods", type=int, default=10**7, help="of each ergodic simulation")
    arguments = parser.parse_args()
    rows = []
    for name in arguments.only:
        case = CASES[name]
        # With risk aversion at 1/ψ, Epstein and Zin's value is CRRA's certainty equivalent.
        macros = {"EPSTEIN_ZIN": 1} if case.model == "two_equities" else {}
        model = gs.load(case.model, parameters=case.parameters, macros=macros)
        local, exact = gs.solve(model, gs.DevereuxSutherland()), gs.solve(model, GLOBAL)
        start = zero_nfa(exact, local.steady_state)
        tables(case, exact, start, arguments.paths, arguments.periods)
        if case.welfare:
            (home, foreign), ours = case.welfare, welfare(local, exact, start)
            rows.append((name, home, ours[0], foreign, ours[1]))
    if rows:
        show(
            "Welfare: local over global certainty-equivalent consumption, percent",
            ["paper Home", "ours", "paper Foreign", "ours"],
            rows,
            "Ours compares value functions; a second-order one errs at the fourth order in risk."
            "\nThe paper's gaps for two equities sum to 0.032 and 0.079, in proportion to the"
            "\nvariance of income, so its two solutions differ at the second. Why is unexplained,"
            "\nas are its figures for the bond.",
        )


if __name__ == "__main__":
    main()
