"""Reproduce the portfolio and Tables 2 and 3 of Civelli's paper, and solve his model globally.

python scripts/replications/replicate_civelli.py [--periods N]
"""

import argparse

import numpy as np
import pandas as pd
from local_portfolios.printing import show
from local_tools import correlation, first_order_responses, std
from scipy.optimize import brentq

import globalsolve as gs

#: Long enough for the slowest root to die out.
HORIZON = 10_000
#: Parameters, and Home's share of its own equity from an independent solution with Dynare 5.3.
PORTFOLIOS = [
    ({"theta": 0.5}, 0.7990334),
    ({"theta": 0.8}, 0.9859929),
    ({"theta": 0.9}, 1.1139408),
    ({"theta": 1.5}, -0.5592011),
    ({"lambda": 0.6}, 0.6615746),
    ({"lambda": 0.7}, 0.8000546),
    ({"lambda": 0.9}, 0.9666950),
    ({"psi1": 0.001}, 0.6204145),
    ({"psi1": 0.02}, 0.9622712),
]
#: Tables 2 and 3 as published, and from Dynare 5.3 under each reading of the printed matrix.
MOMENTS = {
    "sd c / sd y": (0.58, 0.5776, 0.6341),
    "sd i / sd y": (2.7, 2.7154, 2.8136),
    "corr(c, y)": (0.79, 0.7932, 0.6947),
    "corr(i, y)": (0.91, 0.9133, 0.8846),
    "corr(c, c*)": (0.66, 0.6765, 0.4092),
    "corr(y, y*)": (0.36, 0.3640, 0.1800),
    "sd nx / sd y": (0.06, 0.0574, 0.0937),
    "sd ca / sd y": (0.04, 0.0466, 0.1019),
    "sd d_nfa / sd y": (0.17, 0.1795, 0.2142),
    "corr(nx, y)": (-0.41, -0.4128, -0.3256),
    "corr(ca, y)": (-0.42, -0.4284, -0.2496),
    "corr(d_nfa, y)": (0.12, 0.1252, 0.1357),
    "corr(c - c*, J)": (0.76, 0.7696, 0.5617),
}


def local(parameters: dict[str, float] | None = None, **macros: int) -> gs.Solution:
    model = gs.load("civelli", parameters=parameters or {}, macros=macros)
    return gs.solve(model, gs.DevereuxSutherland())


def home_share(**parameters: float) -> float:
    return local(parameters).steady_state["v_h"]


def statistics(series: dict[str, np.ndarray], levels: pd.Series) -> dict[str, float]:
    """From responses, or from deviations of a sample. Flows are over steady-state output."""
    c, c_f, y, y_f, i, rer = (
        series[name] / levels[name] for name in ("c_h", "c_f", "y_h", "y_f", "i_h", "rer")
    )
    flows = {name: series[name] / levels["y_h"] for name in ("nx", "ca", "d_nfa")}
    return {
        "sd c / sd y": std(c) / std(y),
        "sd i / sd y": std(i) / std(y),
        "corr(c, y)": correlation(c, y),
        "corr(i, y)": correlation(i, y),
        "corr(c, c*)": correlation(c, c_f),
        "corr(y, y*)": correlation(y, y_f),
        **{f"sd {name} / sd y": std(flow) / std(y) for name, flow in flows.items()},
        **{f"corr({name}, y)": correlation(flow, y) for name, flow in flows.items()},
        "corr(c - c*, J)": correlation(c - c_f, rer),
    }


def population(solution: gs.Solution) -> dict[str, float]:
    return statistics(first_order_responses(solution, HORIZON), solution.steady_state)


def sample(solution: gs.Solution, periods: int) -> dict[str, float]:
    path = solution.simulate(periods, seed=0, burn=HORIZON)
    return statistics({name: (x - x.mean()).to_numpy() for name, x in path.items()}, path.mean())


def portfolios() -> None:
    rows = [("benchmark", 0.902, home_share(), 0.90217745)]
    for parameters, check in PORTFOLIOS:
        label = ", ".join(f"{name} = {value}" for name, value in parameters.items())
        rows.append((label, np.nan, home_share(**parameters), check))
    full = brentq(lambda theta: home_share(theta=theta) - 1, 0.75, 0.9, xtol=1e-6)
    rows.append(("theta at which it is 1", 0.9, full, 0.8134))
    show(
        "Home's zero-order share of its own equity",
        ["paper", "ours", "Dynare"],
        rows,
        "Unexplained: the text's elasticity of about 0.9 for full home bias. Dynare has ours.",
        digits=8,
    )


def moments(periods: int) -> None:
    benchmark = local()
    exact = gs.solve(benchmark.model, gs.EDS())
    ours, literal = population(benchmark), population(local(LOADINGS=0))
    show(
        "Tables 2 and 3: first-order population moments",
        ["paper", "ours", "Dynare", "LOADINGS=0", "Dynare"],
        [
            (label, published, ours[label], check, literal[label], literal_check)
            for label, (published, check, literal_check) in MOMENTS.items()
        ],
        "The paper fits if its printed covariance matrix multiplies shocks of unit variance (ours),"
        "\nnot if it is their covariance (LOADINGS=0). Gaps of up to 0.017 remain unexplained.",
    )
    columns = {
        "INVESTMENT_SHOCK=1": population(local(INVESTMENT_SHOCK=1)),
        "DS sample": sample(benchmark, periods),
        "EDS sample": sample(exact, periods),
    }
    show(
        "With the investment-specific shock; and the benchmark, simulated with the same shocks",
        list(columns),
        [(label, *(column[label] for column in columns.values())) for label in MOMENTS],
    )
    solutions = {"DS": benchmark, "Bifurcation": gs.solve(exact.model, gs.Bifurcation())}
    show(
        "Local against global",
        ["SSS share", "log10 Euler error", "portfolio error"],
        [
            (
                name,
                f"{solution.stochastic_steady_state['v_h']:.7f}",
                solution.euler_errors()["mean"].max(),
                solution.portfolio_errors().loc["v_h", "mean"],
            )
            for name, solution in {**solutions, "EDS": exact}.items()
        ],
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--periods", type=int, default=200_000, help="of the two samples")
    arguments = parser.parse_args()
    portfolios()
    moments(arguments.periods)


if __name__ == "__main__":
    main()
