"""Reproduce the global columns of Tables 3, 4, 5 and 7 of Rabitsch, Stepanchuk and Tsyrennikov.

    python scripts/replicate_rabitsch.py [FOLDER] [--only CASE ...] [--periods N] [--paths N]

Each table is printed, ours beside the published values and an independent check, and saved. The
exit status is 1 if a value misses its check or a case is not solved. The tolerances are meant for
the default 100 million periods.
"""

import argparse
import sys
import warnings
from math import nan
from pathlib import Path

import numpy as np
from hausmann_guil.report import Report, Row
from rabitsch.cases import CASES, Case
from scipy.optimize import brentq

import globalsolve as gs

PANEL_PERIODS, PATHS_AT_ONCE = 100, 1_000
#: Generous, so that the grid does not depend on the machine's speed.
TIME_BUDGET = 3_600


def solve(case: Case) -> gs.Solution:
    model = gs.load(case.model, parameters=case.parameters, macros=case.macros)
    points = 101 if case.macros.get("LIMIT") else 51
    return gs.solve(model, gs.TimeIteration(points=points, chain=3), time_budget=TIME_BUDGET)


def panel_rows(case: Case, solution: gs.Solution, paths: int, seed: int) -> list[Row]:
    """Each path's moments, averaged. All paths start with no net foreign assets."""
    start = {"w": brentq(lambda w: solution({"w": w})["nfa"].item(), 0.05, 0.95)}
    names, found = [*case.published, "y_h"], []
    for batch, done in enumerate(range(0, paths, PATHS_AT_ONCE)):
        count = min(PATHS_AT_ONCE, paths - done)
        panel = solution.simulate(PANEL_PERIODS, paths=count, seed=seed + batch, start=start)
        x = panel[names].to_numpy().reshape(count, PANEL_PERIODS, -1)
        scores = (x - x.mean(axis=1, keepdims=True)) / x.std(axis=1, keepdims=True)
        with_output = (scores * scores[..., -1:]).mean(axis=1)
        found.append(np.stack([x.mean(axis=1), x.std(axis=1, ddof=1), with_output], axis=2))
    ours = np.concatenate(found).mean(axis=0)
    return [
        (f"{name} {moment}", published[k], nan, nan, ours[row, k])
        for row, (name, published) in enumerate(case.published.items())
        for k, moment in enumerate(("mean", "sd", "corr(Y)"))
    ]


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


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", nargs="?", type=Path, default=Path("results"))
    parser.add_argument("--only", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--periods", type=int, default=10**8, help="of each ergodic simulation")
    parser.add_argument("--paths", type=int, default=10_000, help="of each panel")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", gs.GridWarning)  # the tables give the share instead
    report, unsolved = Report(arguments.folder / "rabitsch"), []
    for name in arguments.only:
        case = CASES[name]
        try:
            solution = solve(case)
            panel = panel_rows(case, solution, arguments.paths, arguments.seed)
            ergodic = ergodic_rows(case, solution, arguments.periods, arguments.seed)
        except gs.ConvergenceError as failure:
            print(f"\n{case.title}: {failure}", file=sys.stderr)
            unsolved.append(name)
            continue
        report.table(f"{name}-panel", f"{case.title}: panel of {arguments.paths:,} paths", panel)
        report.table(f"{name}-ergodic", f"{case.title}: {arguments.periods:,} periods", ergodic)
    print(f"\n{report.misses} of {report.checks} values miss their checks. See {report.folder}.")
    if unsolved:
        print(f"Not solved: {', '.join(unsolved)}.")
    return 1 if report.misses or unsolved else 0


if __name__ == "__main__":
    sys.exit(main())
