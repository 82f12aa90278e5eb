"""Section 6 and appendix E: Table 3, and Figures 5 and 11 to 15."""

from functools import partial

import numpy as np
import pandas as pd

import globalsolve as gs
from hausmann_guil.report import Report, lines
from hausmann_guil.tools import expectation, log_errors, perturbation

solve = partial(perturbation, "coeurdacier_gourinchas")
CALIBRATED = {"targets": {"s_h": 0.83}, "free": ["eta_q"]}
COLUMNS = {
    "Baseline": ({}, CALIBRATED),
    "High phi": ({"phi": 4}, CALIBRATED),
    "Low alpha": ({"alpha": 0.75}, CALIBRATED),
    "Different gammas": ({"tau": 0.25}, {}),
}
#: For each of `COLUMNS`, the published values and the checks; then the tolerance.
TABLE_3 = {
    "Mean home bias": ((0.67, 0.67, 0.67, 0.49), (0.665, 0.664, 0.664, 0.487), 0.02),
    "Mean equity assets": ((0.14, 0.15, 0.15, 0.30), (0.147, 0.147, 0.147, 0.296), 0.015),
    "Mean total assets": ((0.84, 1.97, 1.43, 0.96), (0.840, 1.972, 1.434, 0.960), 0.015),
    "Mean liabilities": ((0.84, 1.97, 1.44, 0.70), (0.841, 1.973, 1.434, 0.703), 0.015),
    "Mean Euler error": ((-7.49, -7.41, -7.45, -7.40), (-7.486, -7.398, -7.443, -7.393), 0.06),
    "sd C / sd Y": ((0.98, 0.93, 0.95, 1.07), (0.980, 0.936, 0.951, 1.071), 0.015),
    "sd RER / sd Y": ((0.54, 0.26, 0.27, 0.55), (0.539, 0.257, 0.271, 0.548), 0.012),
    "sd trade balance": ((0.55, 0.66, 0.55, 0.56), (0.549, 0.660, 0.549, 0.568), 0.035),
    "sd current account": ((0.30, 0.29, 0.30, 0.31), (0.303, 0.288, 0.299, 0.306), 0.005),
    "sd change in NFA": (
        (0.53, 0.63, 0.53, 1.12),
        (0.533, 0.635, 0.531, 1.131),
        (0.04, 0.04, 0.04, 0.07),
    ),
    "sd gross flows": ((0.02, 0.02, 0.01, 0.02), (0.0157, 0.0196, 0.0137, 0.0221), 0.001),
    "sd home bias": ((0.05, 0.05, 0.05, 0.03), (0.052, 0.047, 0.048, 0.028), 0.015),
    "Autocorr. trade balance": ((0.63, 0.58, 0.61, 0.62), (0.633, 0.586, 0.616, 0.623), 0.045),
    "Autocorr. current account": ((0.46, 0.46, 0.46, 0.44), (0.457, 0.459, 0.459, 0.456), 0.01),
    "Autocorr. change in NFA": (
        (-0.01, -0.09, -0.02, -0.19),
        (-0.007, -0.091, -0.016, -0.193),
        0.035,
    ),
    "Autocorr. home bias": ((0.99, 0.99, 0.99, 0.99), (0.9989, 0.9988, 0.9988, 0.9989), 0.001),
    "corr(RER, C/C*)": ((-0.34, -0.17, -0.27, -0.25), (-0.331, -0.163, -0.262, -0.232), 0.15),
    "corr(C, C*)": ((0.89, 0.94, 0.93, 0.88), (0.883, 0.935, 0.926, 0.878), 0.035),
    "corr(inflows, outflows)": (
        (-0.99, -0.99, -0.99, -0.99),
        (-0.995, -0.991, -0.996, -0.990),
        0.002,
    ),
    "corr(current account, Y)": ((0.06, 0.10, 0.10, 0.01), (0.062, 0.107, 0.101, 0.036), 0.015),
    "corr(change in NFA, Y)": ((-0.11, -0.12, -0.09, 0.39), (-0.091, -0.102, -0.073, 0.397), 0.08),
    "Hedge ratio, bonds": ((0.81, 0.82, 0.76, 0.82), (0.802, 0.813, 0.756, 0.810), 0.02),
    "Hedge ratio, equities": (
        (-0.18, -0.07, -0.09, -0.17),
        (-0.184, -0.068, -0.092, -0.180),
        0.015,
    ),
}
#: Euler errors are averaged over every so many periods.
SPACING = 50


def replicate(report: Report, seed: int) -> None:
    for i, (column, (parameters, settings)) in enumerate(COLUMNS.items()):
        ours = moments(solve(parameters, order=3, **settings), seed)
        rows = [
            (name, paper[i], check[i], np.broadcast_to(tolerance, 4)[i], ours[name])
            for name, (paper, check, tolerance) in TABLE_3.items()
        ]
        stem = f"table_3_{column.lower().replace(' ', '_')}"
        report.table(stem, f"Table 3, {column}: the Coeurdacier-Gourinchas model", rows)
    baseline = solve(order=3, **CALIBRATED)
    comparative_statics(report, {"eta_q": baseline.model.parameters["eta_q"]})
    impulse_responses(report, baseline)


def wealth_euler_errors(solution: gs.Solution, now: pd.DataFrame) -> np.ndarray:
    """Of equation (E.18), in which Home's whole portfolio is one asset."""
    p, now = solution.model.parameters, now.reset_index()
    laws = {f"{x}_{i}": p[f"rho_{x}"] for x in "ydq" for i in "hf"}
    gamma, expect = p["gamma"] - p["tau"], expectation(solution, now, laws)
    discount = p["beta"] * np.exp(-p["kappa"] * (now.c_h - solution.steady_state["c_h"]))
    odds, marginal, wealth = 1 / p["delta"] - 1, 0.0, 0.0
    # The variables `w` and `wealth` are polynomials with errors of their own, so rebuild them.
    for holding, price, payoff in (
        (now.s_h, now.zs_h, lambda x: np.exp(x.zs_h) + np.exp(x.y_h) / (1 + odds * np.exp(-x.d_h))),
        (
            now.s_f,
            now.zs_f,
            lambda x: np.exp(x.zs_f) + np.exp(x.tot + x.y_f) / (1 + odds * np.exp(-x.d_f)),
        ),
        (now.b_h, now.zb_h, lambda x: np.exp(x.pb_h)),
        (now.b_f, now.zb_f, lambda x: np.exp(x.pb_f)),
    ):
        marginal += holding * expect(lambda x, f=payoff: f(x) * np.exp(-x.p_h - gamma * x.c_h))
        wealth += holding * np.exp(price - now.p_h)
    return log_errors((discount * marginal / wealth) ** (-1 / gamma) / np.exp(now.c_h) - 1)


def moments(solution: gs.Solution, seed: int) -> dict[str, float]:
    x = solution.simulate(100_000, burn=10_000, seed=seed)
    output = np.exp(x.y_h)
    differentials = np.log(np.column_stack([x.rb_h / x.rb_f, x.rs_h / x.rs_f]))
    hedges = np.linalg.lstsq(differentials[1:], np.diff(x.rer), rcond=None)[0]
    flows = {"trade balance": x.tb, "current account": x.ca, "change in NFA": x.d_nfa}
    return {
        "Mean home bias": x.home_bias.mean(),
        "Mean equity assets": x.equity_assets.mean(),
        "Mean total assets": x.assets.mean(),
        "Mean liabilities": x.liabilities.mean(),
        "Mean Euler error": wealth_euler_errors(solution, x[::SPACING]).mean(),
        "sd C / sd Y": x.c_h.std() / x.y_h.std(),
        "sd RER / sd Y": x.rer.std() / x.y_h.std(),
        **{f"sd {name}": 100 * flow.std() for name, flow in flows.items()},
        "sd gross flows": 100 * x.gross_flows.std(),
        "sd home bias": x.home_bias.std(),
        **{f"Autocorr. {name}": flow.autocorr() for name, flow in flows.items()},
        "Autocorr. home bias": x.home_bias.autocorr(),
        "corr(RER, C/C*)": x.rer.corr(x.c_h - x.c_f),
        "corr(C, C*)": np.exp(x.c_h).corr(np.exp(x.c_f)),
        "corr(inflows, outflows)": x.inflows.corr(x.outflows),
        "corr(current account, Y)": x.ca.corr(output),
        "corr(change in NFA, Y)": x.d_nfa.corr(output),
        "Hedge ratio, bonds": hedges[0],
        "Hedge ratio, equities": hedges[1],
    }


def comparative_statics(report: Report, baseline: dict) -> None:
    def rests(name, values, bonds=1, **fixed):
        solutions = [solve(baseline | fixed | {name: x}, {"BONDS": bonds}) for x in values]
        return pd.DataFrame([solution.stochastic_steady_state for solution in solutions])

    imports = np.linspace(0.1, 0.45, 15)
    x = rests("alpha", 1 - imports)
    total, equity = x.assets + x.liabilities, x.equity_assets + x.equity_liabilities
    with report.figure(5, "Trade and financial linkages", 1, 1) as (panel,):
        curves = {"All assets": total, "Debt": total - equity, "Equity": equity}
        lines(
            panel,
            2 * imports,
            curves,
            "",
            "Exports and imports over GDP",
            "Assets and liabilities over GDP",
        )

    panels = [
        (
            "eta_d",
            np.linspace(0.025, 0.1, 10),
            {"eta_q": 1e-4},
            "Redistributive risk",
            r"$\eta_\delta$",
        ),
        ("eta_q", np.linspace(1e-4, 0.01, 10), {}, "Preference risk", r"$\eta_q$"),
    ]
    with report.figure(11, "Portfolios at the stochastic steady state") as axes:
        for panel, (name, values, fixed, *labels) in zip(axes, panels, strict=True):
            both, alone = rests(name, values, **fixed), rests(name, values, 0, **fixed)
            curves = {"$S_H$": both.s_h, "$S_H$, equities only": alone.s_h, "$B_H$": both.b_h}
            lines(panel, values, curves, *labels)

    gaps = np.linspace(0, 0.15, 7)
    x = rests("tau", gaps)
    with report.figure(12, "External wealth with asymmetric countries") as axes:
        curves = {"Assets": x.equity_assets, "Liabilities": x.equity_liabilities}
        lines(axes[0], gaps, curves, "Equity", r"$\tau$")
        curves = {
            "Assets": x.assets - x.equity_assets,
            "Liabilities": x.liabilities - x.equity_liabilities,
        }
        lines(axes[1], gaps, curves, "Debt", r"$\tau$")


def impulse_responses(report: Report, solution: gs.Solution) -> None:
    model = solution.model
    cases = [(13, "y_h", "income"), (14, "d_h", "redistributive"), (15, "q_h", "preference")]
    for number, process, kind in cases:
        shocks, j = np.zeros((21, len(model.shocks))), model.shocks.index(f"u{process}")
        shocks[1, j] = np.sqrt(model.covariance[j, j])
        x = solution.simulate(innovations=shocks)
        panels = {
            model.long_names[process].partition(",")[0]: {"": x[process]},
            "Relative prices": {"Real exchange rate": np.exp(x.rer), "Foreign good": np.exp(x.tot)},
            "Return differentials": {
                "Bonds": np.log(x.rb_h / x.rb_f),
                "Equities": np.log(x.rs_h / x.rs_f),
            },
            "Current account": {"": x.ca},
            "Capital flows": {"Inflows": x.inflows, "Outflows": x.outflows},
            "Net foreign assets": {"": x.nfa},
            "Home over Foreign consumption": {"": np.exp(x.c_h - x.c_f)},
            "Equity home bias": {"": x.home_bias},
            "Equity share of external assets": {"": x.equity_assets / x.assets},
        }
        with report.figure(number, f"Impulse responses to a Home {kind} shock", 3, 3) as axes:
            for panel, (title, curves) in zip(axes, panels.items(), strict=True):
                lines(panel, range(21), curves, title, "Period")
                panel.ticklabel_format(axis="y", useOffset=False)
                panel.set_xticks(range(0, 21, 5))
