"""Section 3 and appendix A: Table 1, and Figures 1 to 4 and 6."""

from functools import partial
from math import nan

import numpy as np

from hausmann_guil.report import Report, densities, lines
from hausmann_guil.tools import expectation, log_errors, perturbation

solve = partial(perturbation, "devereux_sutherland")
IID = {"rho": 0}
#: By order and equation: the published mean, median and maximum; the mean's check and tolerance.
#: The published orders 4 and 5 use the higher moments of uncorrelated shocks.
TABLE_1 = {
    2: {
        "consumption": (-5.43, -5.33, -4.31, -5.416, 0.15),
        "portfolio": (-5.54, -5.47, -3.94, -5.535, 0.03),
    },
    3: {
        "consumption": (-6.04, -5.95, -4.43, -6.039, 0.05),
        "portfolio": (-7.31, -7.27, -5.83, -7.307, 0.03),
    },
    4: {
        "consumption": (-6.68, -6.59, -5.09, -6.576, 0.07),
        "portfolio": (-7.91, -7.79, -6.98, -8.073, 0.07),
    },
    5: {
        "consumption": (-7.17, -7.11, -5.61, -7.233, 0.08),
        "portfolio": (-8.07, -7.97, -7.30, -8.583, 0.08),
    },
}
MEDIAN_CHECKS = {(3, "consumption"): (-5.947, 0.05), (3, "portfolio"): (-7.260, 0.05)}


def replicate(report: Report, seed: int) -> None:
    table_1(report, seed)
    figure_1(report)
    figures_2_3_and_6(report)
    figure_4(report, seed)


def euler_errors(order: int, seed: int) -> dict[str, np.ndarray]:
    solution = solve(order=order, sss_order=2)
    p, now = solution.model.parameters, solution.simulate(10_000, burn=1_000, seed=seed)
    expect = expectation(solution, now, dict.fromkeys(["yk_h", "yl_h", "yk_f", "yl_f"], p["rho"]))
    home = expect(lambda x: p["share"] * np.exp(x.yk_h) * x.c_h ** -p["gamma"]) / now.z_h
    foreign = expect(lambda x: p["share"] * np.exp(x.yk_f) * x.c_h ** -p["gamma"]) / now.z_f
    implied = (p["beta"] * now.c_h ** -p["kappa"] * home) ** (-1 / p["gamma"])
    return {
        "consumption": log_errors(implied / now.c_h - 1),
        "portfolio": log_errors(home / foreign - 1),
    }


def table_1(report: Report, seed: int) -> None:
    rows = []
    for order, published in TABLE_1.items():
        for equation, errors in euler_errors(order, seed).items():
            mean, median, largest, *check = published[equation]
            name, median_check = f"Order {order}, {equation}", MEDIAN_CHECKS.get((order, equation))
            rows += [
                (f"{name}, mean", mean, *check, errors.mean()),
                (f"{name}, median", median, *(median_check or (nan, nan)), np.median(errors)),
                (f"{name}, max", largest, nan, nan, errors.max()),
            ]
    report.table("table_1", "Table 1: log10 Euler errors of the Devereux-Sutherland model", rows)


def holding(parameters: dict, **macros) -> float:
    return solve(IID | parameters, macros).stochastic_steady_state["a_h"]


def formula(share=0.167, correlation=-0.5):
    """The zero-order portfolio (3.26)."""
    return -(1 + (1 - share) / share * correlation) / 2


def figure_1(report: Report) -> None:
    def path(abar):
        solution = solve(IID | {"abar": abar}, search=False)
        return solution.simulate(innovations=np.zeros((10, 4)), start="steady_state")

    grid = np.linspace(0, 1.5, 16)
    paths = {abar: path(abar) for abar in (holding({}), 0.0, 1.5)}
    first = [path(abar).iloc[0] for abar in grid]
    with report.figure(1, "The stochastic steady state condition", 2, 2) as axes:
        for i, (name, sign, asset) in enumerate([("a_h", 1, "Home"), ("a_f", -1, "Foreign")]):
            correction = [row[name] - sign * abar for row, abar in zip(first, grid, strict=True)]
            lines(axes[i], grid, {"": correction}, f"Correction factor, {asset} asset", r"$\bar a$")
            axes[i].axhline(0, color="black", lw=0.6)
            curves = {rf"$\bar a$ = {a:.3g}": [sign * a, *x[name]] for a, x in paths.items()}
            lines(axes[2 + i], range(11), curves, f"Holding of the {asset} asset", "Period")


def redistribution(wealth: int = 0, **settings):
    """From the stochastic steady state, capital's share rises by one point in period 1."""
    shocks = np.zeros((11, 5))
    shocks[1, -1] = 0.01
    return solve(IID, {"SHARE": 1, "WEALTH": wealth}, **settings).simulate(innovations=shocks)


def figures_2_3_and_6(report: Report) -> None:
    shares, correlations = np.linspace(0.1, 1, 19), np.linspace(-1, 1, 11)
    sss, zero = "Stochastic steady state", "Zero-order portfolio"
    with report.figure(2, "Comparative statics") as axes:
        curves = {sss: [holding({"share": x}) for x in shares], zero: formula(share=shares)}
        lines(axes[0], shares, curves, "Capital share", r"$\bar\delta$", "$a_H$")
        curves = {sss: [holding({"corr_kl": x}) for x in correlations]}
        curves[zero] = formula(correlation=correlations)
        lines(axes[1], correlations, curves, "Correlation of incomes", r"$\mu_{KL}$", "$a_H$")

    paths = {
        "Third order": redistribution(order=3),
        "Linear, corrected": redistribution(order=3, linear=True),
        "Second order": redistribution(order=2),
    }
    titles = {
        "z_h": "Asset price",
        "nfa": "Net foreign assets",
        "a_h": "Home asset",
        "a_f": "Foreign asset",
    }
    with report.figure(3, "Impulse responses to a redistributive shock", 2, 2) as axes:
        for panel, (name, title) in zip(axes, titles.items(), strict=True):
            lines(panel, range(11), {k: x[name] for k, x in paths.items()}, title, "Period")
        axes[1].set_ylim(-0.01, 0.01)

    with report.figure(6, "The same model in two notations") as axes:
        curves = {"Wealth notation": [holding({"share": x}, WEALTH=1) for x in shares]}
        curves[zero] = formula(share=shares)
        lines(axes[0], shares, curves, sss, r"$\bar\delta$", "$a_H$")
        curves = {
            "Wealth notation": redistribution(1, order=3).a_h,
            "Main text": paths["Third order"].a_h,
        }
        lines(axes[1], range(11), curves, "Response to a redistributive shock", "Period", "$a_H$")


def figure_4(report: Report, seed: int) -> None:
    with report.figure(4, "Ergodic distribution of wealth") as axes:
        for panel, kappa in zip(axes, (0.007, 0), strict=True):
            samples = {
                label: solve({"kappa": kappa}, order=3, pruning=pruning)
                .simulate(10**6, burn=1_000, seed=seed)
                .nfa
                for label, pruning in (("Unpruned", "none"), ("Pruned", "corrected"))
            }
            densities(panel, samples, rf"$\kappa$ = {kappa}", "Net foreign assets")
