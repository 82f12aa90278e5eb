"""Tables 4 and 5, and two sharp checks. The checks are from a separate solver of degree 16."""

from math import nan

import numpy as np
import pandas as pd
from hausmann_guil.report import Report, Row
from local_tools import correlation, first_order_responses

import globalsolve as gs

from .paths import PATHS, RUNAWAY, bounded_panel, run, solve
from .statistics import CALM, PAIRS, backus_smith, statistics, with_bonds_due

RUNS = 10
#: The paper's value, the check's mean over 100 runs, and the tolerance for a mean over 10.
ERGODIC = {
    "Domestic holding": (0.38, 0.23, 0.09),
    "Home bias": (0.76, 0.445, 0.08),
    "Backus-Smith": (-0.23, -0.258, 0.04),
    "corr(Q, Y)": (-0.36, -0.09, 0.02),
    "corr(E, Y)": (0.09, 0.07, 0.02),
    "corr(C, Y)": (0.65, 0.23, 0.04),
    "corr(Q, C)": (-0.53, -0.95, 0.02),
    "corr(Q, E)": (0.36, 0.84, 0.04),
    "Rate gap, basis points": (-1, -0.92, 0.15),
    "Sd of wealth": (nan, 1.24, 0.25),
    "1 - autocorrelation of wealth": (nan, 4.9e-5, 0.5e-5),
}
#: On the path of seed 1: the check, and the tolerances at degrees 3 and 2.
FIXED_PATH = {
    "Domestic holding": (0.3383, 0.005, 0.03),
    "Home bias": (0.5188, 0.005, 0.04),
    "Backus-Smith": (-0.2057, 0.005, 0.05),
    "Sd of wealth": (0.961, 0.02, 0.25),
    "Rate gap, basis points": (-1.162, 0.01, 0.05),
}
FIXED_CORRELATIONS = (-0.105, 0.084, 0.276, -0.925, 0.778)
#: Processes, bonds due, and the check's values of `REPORTED`.
POLICIES = [
    ({}, (0.3, 0.3), (0.0, 0.0099602, 0.0099602, 0.3076, 0.3076)),
    ({}, (0.8, -0.2), (-0.08505, 0.0099611, 0.0099584, 0.7559, -0.2479)),
    ({}, (1.2, -0.8), (-0.16913, 0.0099612, 0.0099556, 1.1037, -0.9137)),
    ({"a_h": 0.04}, (0.3, 0.3), (0.03191, 0.0080918, 0.0093894, 0.3151, 0.3133)),
    ({"v_h": 0.05}, (0.3, 0.3), (0.05124, 0.0084602, 0.0099603, 0.3152, 0.3149)),
]
#: With their tolerances at degrees 3 and 2.
REPORTED = {
    "e": (1e-4, 0.002),
    "r_h": (1e-6, 1e-5),
    "r_f": (1e-6, 1e-5),
    "B_h": (0.002, 0.01),
    "B_f": (0.002, 0.01),
}
#: By the elasticity θ of the discount factor: first-order home bias and Backus-Smith, by Dynare.
LOCAL = {1e-4: (0.61722, -0.01666), 0.01: (0.57742, -0.43868), 0.1: (0.31652, -0.98441)}
LOCAL_PAPER = {1e-4: (0.79, 0.1), 0.01: (nan, nan), 0.1: (0.34, -1.0)}


def euler_row(solution: gs.Solution, bound: float) -> Row:
    return "Mean Euler error", nan, 0.0, bound, 10 ** solution.euler_errors()["mean"].max()


def ergodic(report: Report, seed: int) -> None:
    solution = solve()
    runs = pd.DataFrame([statistics(solution, run(solution, seed + k)) for k in range(RUNS)])
    rows = [(label, *values, runs[label].mean()) for label, values in ERGODIC.items()]
    largest = "Largest absolute wealth"
    rows += [(largest, nan, 0.0, RUNAWAY, runs[largest].max()), euler_row(solution, 1e-5)]
    report.table("two_bonds", f"Tables 4 and 5: two bonds, mean of {RUNS} runs", rows)


def other_markets(report: Report, seed: int) -> None:
    # With one bond, too many paths of a cubic run away for its grid to be built.
    complete, one = solve("complete"), solve("one_bond", degree=4)
    with_one = bounded_panel(one, seed)
    rows = [
        ("Complete markets: Backus-Smith", 1.0, 1.0, 1e-8, backus_smith(run(complete, seed))),
        ("One bond: Backus-Smith", -1.0, nan, nan, backus_smith(*with_one)),
        (f"One bond: runaway paths, of {PATHS}", nan, nan, nan, PATHS - len(with_one)),
    ]
    for theta, (bias, checked) in LOCAL.items():
        model = gs.load("nominal_bonds", parameters={"theta": theta})
        local, paper = gs.solve(model, gs.DevereuxSutherland()), LOCAL_PAPER[theta]
        x = first_order_responses(local, 2_000)
        growth = [np.diff(level, prepend=0) for level in (x["q"], x["c_h"] - x["c_f"])]
        label = f"First order, θ = {theta:g}"
        rows.append((f"{label}: home bias", paper[0], bias, 2e-4, local.steady_state["home_bias"]))
        rows.append((f"{label}: Backus-Smith", paper[1], checked, 1e-4, correlation(*growth)))
    report.table("other_markets", "Table 4: other markets, and perturbation", rows)


def fixed_path(report: Report, seed: int) -> None:
    for column, degree in enumerate((3, 2)):
        solution = solve(degree=degree)
        ours = statistics(solution, run(solution, seed=1))
        rows = [(k, nan, check, room[column], ours[k]) for k, (check, *room) in FIXED_PATH.items()]
        if degree == 3:
            checks = zip(PAIRS, FIXED_CORRELATIONS, strict=True)
            rows += [(label, nan, check, 0.01, ours[label]) for label, check in checks]
        rows.append(euler_row(solution, (1e-6, 1e-5)[column]))
        report.table(f"fixed_path_{degree}", f"One fixed path of shocks, degree {degree}", rows)


def policies(report: Report, seed: int) -> None:
    for column, degree in enumerate((3, 2)):
        solution, rows = solve(degree=degree), []
        for processes, (home, foreign), checks in POLICIES:
            x = with_bonds_due(solution, CALM | processes, home, foreign).iloc[0]
            shifts = "".join(f", {name} = {value}" for name, value in processes.items())
            place = f"B = ({home}, {foreign}){shifts}"
            rows += [
                (f"{place}: {name}", nan, check, room[column], x[name])
                for (name, room), check in zip(REPORTED.items(), checks, strict=True)
            ]
        report.table(f"policies_{degree}", f"Policies, degree {degree}", rows)
