"""Reproduce the "local" columns and welfare figures of Rabitsch, Stepanchuk and Tsyrennikov (2015).

python scripts/replicate_rabitsch_local.py [--only CASE ...] [--paths N] [--periods N]

The moments are those of Devereux and Sutherland's method in the paper's variables, values and logs.
"""

import argparse
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from local_tools import VALUES_AND_LOGS, show
from scipy.optimize import brentq
from scipy.stats import sem

import globalsolve as gs

PANEL_PERIODS, PATHS_AT_ONCE = 100, 500
#: The periods of each ergodic path, and those dropped before it.
STRETCH, BURN = 200_000, 30_000
GLOBAL = gs.EDS(degree=4)
CORRELATIONS = (
    "Unexplained: the panel correlations of NFA and of the holdings with output. With two equities,"
    "\nours are close to those of our global solution, with the same shocks."
)


@dataclass(frozen=True)
class Case:
    table: int
    model: str
    #: By variable: the panel's mean, deviation and correlation with Home output, and the ergodic
    #: mean and deviation.
    published: dict[str, tuple[float, ...]]
    #: Home's and Foreign's, in percent.
    welfare: tuple[float, float] | None
    remark: str
    parameters: dict[str, float] = field(default_factory=dict)
    #: The same, as `values_and_logs.mod` names them.
    in_values: dict[str, float] = field(default_factory=dict)


CASES = {
    "symmetric": Case(
        table=3,
        model="two_equities",
        published={
            "nfa": (0.001, 0.081, -0.095, -0.005, 0.727),
            "c_share": (0.500, 0.002, 0.251, 0.500, 0.019),
            "theta_h": (0.267, 0.007, -0.070, 0.267, 0.064),
            "theta_f": (0.733, 0.007, 0.028, 0.733, 0.064),
            "q_h": (5.704, 0.111, 0.737, 5.703, 0.118),
            "q_f": (5.704, 0.111, 0.648, 5.703, 0.118),
            "r_h": (1.053, 0.014, 0.243, 1.053, 0.014),
            "r_f": (1.053, 0.014, 0.180, 1.053, 0.014),
        },
        welfare=(0.0158, 0.0158),
        remark=CORRELATIONS,
    ),
    "asymmetric": Case(
        table=4,
        model="two_equities",
        parameters={"sd_f": 0.04},
        in_values={"sd_k_f": 0.04},
        published={
            "nfa": (-0.004, 0.129, -0.059, -0.179, 1.152),
            "c_share": (0.500, 0.004, 0.158, 0.495, 0.030),
            "theta_h": (0.267, 0.017, -0.176, 0.247, 0.135),
            "theta_f": (0.732, 0.012, 0.223, 0.722, 0.068),
            "q_h": (5.708, 0.168, 0.482, 5.708, 0.178),
            "q_f": (5.709, 0.183, 0.389, 5.709, 0.194),
            "r_h": (1.053, 0.020, 0.162, 1.053, 0.020),
            "r_f": (1.053, 0.023, 0.109, 1.053, 0.022),
        },
        welfare=(0.0237, 0.0556),
        remark=CORRELATIONS,
    ),
    "high-risk": Case(
        table=5,
        model="two_equities",
        parameters={"gamma": 15, "sd_h": 0.03, "sd_f": 0.06},
        in_values={"gamma_h": 15, "sd_k_h": 0.03, "sd_k_f": 0.06},
        published={
            "nfa": (-0.113, 0.200, -0.055, -4.132, 1.737),
            "c_share": (0.498, 0.006, 0.154, 0.403, 0.037),
            "theta_h": (0.261, 0.027, -0.164, -0.208, 0.203),
            "theta_f": (0.721, 0.018, 0.228, 0.490, 0.100),
            "q_h": (5.758, 0.255, 0.482, 5.758, 0.270),
            "q_f": (5.746, 0.2774, 0.389, 5.746, 0.293),
            "r_h": (1.053, 0.031, 0.162, 1.053, 0.030),
            "r_f": (1.053, 0.034, 0.109, 1.054, 0.034),
        },
        welfare=None,
        remark=CORRELATIONS,
    ),
    "bond": Case(
        table=7,
        model="bond_and_equity",
        published={
            "nfa": (0.103, 0.392, 0.032, 7.244, 6.205),
            "c_share": (0.503, 0.011, 0.383, 0.737, 0.202),
            "theta_f": (0.076, 0.061, 0.000, 1.267, 1.003),
            "b": (-0.377, 0.030, -0.711, -0.208, 0.656),
            "q_f": (6.024, 1.060, 0.664, 6.023, 1.125),
            "q_b": (0.963, 0.039, 0.700, 0.963, 0.041),
            "r_f": (1.058, 0.124, 0.187, 1.058, 0.124),
            "r_b": (1.041, 0.042, -0.534, 1.040, 0.044),
        },
        welfare=(-19.815, 8.913),
        remark=CORRELATIONS
        + "\nAlso unexplained: the deviation of b. It is a small difference of large positions,"
        "\nand turns on second-order terms that DS leave open. That of NFA is 6% short.",
    ),
}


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


def paths_of(solution: gs.Solution, case: Case, periods: int, **options) -> np.ndarray:
    """(paths, periods, variables): those of the table, followed by Home output."""
    path = solution.simulate(periods, **options)
    if "alpha_h" in path:
        path = in_levels(path, solution.model.parameters["kappa"], "b" in case.published)
    return path[[*case.published, "y_h"]].to_numpy().reshape(-1, periods, len(case.published) + 1)


def panel_moments(solution: gs.Solution, case: Case, paths: int, start) -> np.ndarray:
    """(variables, 3): each path's mean, deviation and correlation with Home output, averaged."""
    found = []
    for seed, done in enumerate(range(0, paths, PATHS_AT_ONCE)):
        count = min(PATHS_AT_ONCE, paths - done)
        x = paths_of(solution, case, PANEL_PERIODS, paths=count, seed=seed, start=start)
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
