"""Reproduce Tables 2 to 4 of Długoszek (2017).

python scripts/replications/replicate_dlugoszek.py [--periods N]
"""

import argparse

import numpy as np
import pandas as pd
from local_portfolios import VALUES_AND_LOGS
from local_portfolios.printing import show
from local_tools import first_order_responses, std

import globalsolve as gs

METHODS = {
    "DS": gs.DevereuxSutherland(),
    "BIF": gs.Bifurcation(moving_average=False),
    "BIFN": gs.Bifurcation(moving_average=True),
}
#: Mean and standard deviation.
TABLE_3 = {
    "DS": {"nfa": (-0.1696, 1.1569), "theta_h": (0.2645, 0.1379), "theta_f": (0.7357, 0.0701)},
    "BIF": {"nfa": (-0.1686, 1.2334), "theta_h": (0.2656, 0.5622), "theta_f": (0.7346, 0.3598)},
    "BIFN": {"nfa": (-0.1697, 1.1569), "theta_h": (0.239, 0.1379), "theta_f": (0.7278, 0.0701)},
}
#: Average and maximum.
TABLE_4 = {
    "YKH": {"DS": (-4.5018, -3.2887), "BIF": (-4.5024, -3.2896), "BIFN": (-5.6531, -5.1536)},
    "NFA": {"DS": (-5.5762, -5.0926), "BIF": (-4.5120, -4.0066), "BIFN": (-5.5829, -5.0926)},
    "QH": {"DS": (-6.4219, -5.8697), "BIF": (-4.5417, -4.4380), "BIFN": (-6.4699, -5.3270)},
}
#: Long enough for the slowest root to die out.
HORIZON = 20_000
#: The standard deviations that cover 95% of a normal distribution.
COVERAGE = 1.96


def first_period(solution: gs.Solution) -> pd.Series:
    """The variables when the deterministic steady state meets risk, but no shock."""
    calm = np.zeros((1, len(solution.model.shocks)))
    return solution.simulate(innovations=calm, start="steady_state").iloc[0]


def table_2(solutions: dict[str, gs.Solution]) -> None:
    model = solutions["DS"].model
    updated = gs.solve(model, gs.DevereuxSutherland(update_wealth=True))
    free = gs.load("two_equities", parameters={"sd_f": 0.04, "eta": 0})
    check = gs.solve(free, gs.Perturbation(order=2, psi=1e-6)).stochastic_steady_state["nfa"]
    show(
        "Table 2: net foreign assets, corrected for risk",
        ["paper", "ours"],
        [
            ("BIFN, cumulated", -0.2857, solutions["BIFN"].stochastic_steady_state["nfa"]),
            ("BIF, one step", 1.3021e-4, first_period(solutions["BIF"])["nfa"]),
            ("DS with updating", -6.19, updated.steady_state["nfa"]),
            ("SSS by perturbation, eta = 0", np.nan, check),
        ],
        "Updating cancels the pull of the endogenous discount factor, so it finds the SSS of the"
        "\nmodel without one (last row). Unexplained: the rest of the way to the published value.",
    )


def table_3(solutions: dict[str, gs.Solution], responses: dict, periods: int) -> None:
    rows = []
    for method, solution in solutions.items():
        found = solution.moments(periods, seed=0)
        for name, (mean, deviation) in TABLE_3[method].items():
            ours = found.loc[name]
            rows.append(
                (
                    f"{method} {name}",
                    *(mean, ours["mean"], ours["mean_se"]),
                    *(deviation, ours["std"], ours["std_se"]),
                )
            )
    show(
        "Table 3: ergodic moments",
        ["paper mean", "ours", "s.e.", "paper sd", "ours", "s.e."],
        rows,
        "The paper's DS and BIF holdings sum to one, as if they followed first-order states,"
        "\nwhile net foreign assets average -0.17. Ours add up to those assets."
        "\nUnexplained: how the paper's BIFN splits them, and its holdings' larger deviations.",
    )
    imitated = with_stale_prices(solutions["BIF"], responses)
    show(
        "Table 3, BIF: standard deviations if today's prices leave out their risk correction",
        ["paper", "imitated"],
        [(name, TABLE_3["BIF"][name][1], value) for name, value in imitated.items()],
        "That omission gives the paper's excess volatility. Our BIF keeps the correction.",
    )


def with_stale_prices(solution: gs.Solution, responses: dict) -> dict[str, float]:
    """First-order deviations of the holdings under the paper's state-space condition.

    It takes today's prices for states, at their deterministic values, which misstates the expected
    excess return by the risk correction of the price ratio. The portfolio condition multiplies
    that by the consumption gap, and the position must offset the product.
    """
    level, corrected = solution.steady_state, first_period(solution)
    beta, price = solution.model.parameters["beta"], level["q_h"]
    misstated = (corrected["q_h"] - corrected["q_f"]) / (beta * price)
    excess = (responses["r_h"] - responses["r_f"])[:, 0]
    gap = responses["c_h"] - responses["c_f"]
    richer = solution({"theta_f(-1)": level["theta_f"] + np.array([1e-4, -1e-4])})
    gap_per_wealth = -(richer["c_h"] - richer["c_f"]).diff()[1] / (2e-4 * price / beta)
    extra = -misstated * gap / (gap_per_wealth * (excess @ excess)) / price
    return {
        "theta_h": std(responses["theta_h"] + extra),
        "theta_f": std(responses["theta_f"] - extra),
    }


def sections(centre: pd.Series, deviations: dict[str, float], rho: float) -> dict[str, dict]:
    """The states, as one of the lagged ones moves over 95% of its distribution."""
    line = COVERAGE * np.linspace(-1, 1, 1000)
    moves = {
        "YKH": {"zk_h": rho * line * deviations["zk_h"]},
        "NFA": {"alpha_f(-1)": centre["alpha_f"] + line * deviations["nfa"]},
        "QH": {"q_h(-1)": centre["q_h"] + line * deviations["log_q_h"]},
    }
    lags = {f"{name}(-1)": centre[name] for name in ("alpha_h", "alpha_f", "q_h", "q_f")}
    return {name: lags | move for name, move in moves.items()}


def table_4(responses: dict, price: float) -> None:
    """In the paper's own variables, as errors of third order depend on them."""
    model, rows = gs.load(VALUES_AND_LOGS, parameters={"sd_k_f": 0.04}), []
    deviations = {name: std(responses[name]) for name in ("zk_h", "nfa")}
    deviations["log_q_h"] = std(responses["q_h"]) / price
    for method, settings in METHODS.items():
        solution = gs.solve(model, settings)
        centre = solution.stochastic_steady_state if method == "BIFN" else solution.steady_state
        for name, states in sections(centre, deviations, model.parameters["rho"]).items():
            logs = np.log10(gs.pseudo_euler_errors(solution, states).abs().mean(axis=1))
            average, largest = TABLE_4[name][method]
            rows.append((f"{name} {method}", average, logs.mean(), largest, logs.max()))
    show(
        "Table 4: pseudo Euler errors, log10",
        ["paper average", "ours", "paper maximum", "ours"],
        sorted(rows),
        "The paper's BIF is worse than its DS along NFA and QH, as that omission would make it."
        "\nUnexplained: the other gaps, and the paper's gain for BIFN along YKH. It does not say"
        "\nhow it dates its states or prunes one step; we move lagged states, and do not prune.",
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--periods", type=int, default=10**7, help="of each ergodic simulation")
    arguments = parser.parse_args()
    model = gs.load("two_equities", parameters={"sd_f": 0.04})
    solutions = {name: gs.solve(model, method) for name, method in METHODS.items()}
    responses = first_order_responses(solutions["DS"], HORIZON)
    table_2(solutions)
    table_3(solutions, responses, arguments.periods)
    table_4(responses, solutions["DS"].steady_state["q_h"])


if __name__ == "__main__":
    main()
