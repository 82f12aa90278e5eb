"""Appendix D.2: Table 4 and Figure 7."""

from math import nan

import numpy as np

import globalsolve as gs
from hausmann_guil.report import Report, lines
from hausmann_guil.tools import perturbation

CALIBRATIONS = {"Baseline": {}, "Extreme": {"gamma": 20, "eta": 0.025}}
VARIANTS = {"standard": {"LOGS": 1}, "two-parameter": {"AUXILIARY": 1}}
#: The published mean and maximum, and the middle and half-width of the range for the mean.
TABLE_4 = {
    ("Baseline", "standard"): (0.016, 0.017, 0.0, 0.02),
    ("Baseline", "two-parameter"): (0.016, 0.017, 0.0, 0.02),
    ("Extreme", "standard"): (2.13, 8.02, 2.35, 1.15),
    ("Extreme", "two-parameter"): (0.40, 1.32, 0.3, 0.3),
}
#: The global stochastic steady state: the author's stored value, the check and its tolerance.
GLOBAL = {"Baseline": (34.423071, 34.422006, 2e-3), "Extreme": (48.910199, 48.88225, 0.05)}
BURN, PERIODS = 1_000, 10_000


def replicate(report: Report, seed: int) -> None:
    table_4(report, seed)
    figure_7(report)


def collocation(parameters: dict) -> gs.Solution:
    return gs.solve(gs.load("growth", parameters=parameters), gs.TimeIteration(chain=15))


def table_4(report: Report, seed: int) -> None:
    rows = []
    for calibration, parameters in CALIBRATIONS.items():
        exact = collocation(parameters)
        rest = exact.stochastic_steady_state["k"]
        rows.append((f"{calibration}, global stochastic steady state", *GLOBAL[calibration], rest))
        truth = exact.simulate(BURN + PERIODS, seed=seed, start="steady_state")
        # The innovations that make the AR(1) process follow the path of the Markov chain.
        shocks = truth.z - exact.model.parameters["rho"] * truth.z.shift(fill_value=0.0)
        start = {"k(-1)": np.log(exact.steady_state["k"])}
        for variant, macros in VARIANTS.items():
            solution = perturbation("growth", parameters, macros, order=3)
            path = solution.simulate(innovations=shocks.to_numpy()[:, None], start=start)
            errors = 100 * (np.exp(path.k) / truth.k - 1).abs()[BURN:]
            mean, largest, *check = TABLE_4[calibration, variant]
            rows.append((f"{calibration}, {variant}, mean", mean, *check, errors.mean()))
            rows.append((f"{calibration}, {variant}, max", largest, nan, nan, errors.max()))
    report.table("table_4", "Table 4: percent errors of capital in the growth model", rows)


def figure_7(report: Report) -> None:
    risks = np.linspace(0.0025, 0.03, 12)
    with report.figure(7, "The stochastic steady state of the growth model") as axes:
        for panel, gamma in zip(axes, (2, 20), strict=True):
            cases = [{"gamma": gamma, "eta": eta} for eta in risks]
            curves = {"Global": [collocation(p).stochastic_steady_state["k"] for p in cases]}
            for variant, macros in reversed(VARIANTS.items()):
                solutions = [perturbation("growth", p, macros, order=3) for p in cases]
                curves[variant.capitalize()] = [
                    np.exp(s.stochastic_steady_state["k"]) for s in solutions
                ]
            lines(panel, risks, curves, rf"$\gamma$ = {gamma}", r"$\eta$", "Capital")
