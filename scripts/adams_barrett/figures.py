"""Figures 7 to 9: how the equilibrium moves with three poorly identified parameters."""

import sys

import pandas as pd
from hausmann_guil.report import Report

import globalsolve as gs

from .statistics import backus_smith, parity_slope, solve

#: Each parameter's label and values. The paper's text does not give its own.
PARAMETERS = {
    "gamma": ("Risk aversion γ", (1.5, 2, 2.5, 3, 4, 5)),
    "eta": ("Elasticity between tradables η", (1.1, 1.3, 1.4, 1.5, 1.75, 2, 2.5)),
    "xi": ("Elasticity between sectors ξ", (0.2, 0.3, 0.44, 0.6, 0.8)),
}
FIGURES = {7: "Backus-Smith correlation", 8: "Bond home bias", 9: "Interest parity coefficient"}
#: Wealth forgets its start in some 20,000 quarters. Many paths at once simulate fastest.
PATHS, BURN, PERIODS, AT_ONCE = 64, 40_000, 10_000, 16


def measure(parameters: dict[str, float], seed: int) -> dict[str, float]:
    """Every calibration meets the same shocks, so that the curves are smooth."""
    solution, correlations, samples = solve(parameters=parameters), [], []
    for batch in range(PATHS // AT_ONCE):
        panel = solution.simulate(PERIODS, paths=AT_ONCE, burn=BURN, seed=seed + batch)
        correlations += [backus_smith(path) for _, path in panel.groupby("path")]
        samples.append(panel[::100])
    sample = pd.concat(samples)
    return {
        FIGURES[7]: sum(correlations) / PATHS,
        FIGURES[8]: sample.home_bias.mean(),
        FIGURES[9]: parity_slope(solution, sample),
        "log10 mean Euler error": solution.euler_errors()["mean"].max(),
        "Share beyond the grid's range": (sample.w.abs() > 5).mean(),
    }


def sensitivity(report: Report, seed: int) -> None:
    calibrated, found = gs.load("nominal_bonds").parameters, {}
    baseline = measure({}, seed)
    for name, (_, values) in PARAMETERS.items():
        for value in values:
            try:
                same = value == calibrated[name]
                found[name, value] = baseline if same else measure({name: value}, seed)
            except gs.ConvergenceError as failure:
                print(f"{name} = {value}: {failure}", file=sys.stderr)
                report.checks, report.misses = report.checks + 1, report.misses + 1
    table = pd.DataFrame(found).T.rename_axis(["parameter", "value"])
    table.to_csv(report.folder / "sensitivity.csv")
    print(f"\nFigures 7 to 9\n{table.to_string(float_format='{:.4f}'.format)}", flush=True)
    for number, title in FIGURES.items():
        with report.figure(number, title, columns=len(PARAMETERS)) as panels:
            for panel, (name, (label, _)) in zip(panels, PARAMETERS.items(), strict=True):
                panel.plot(table.loc[name, title], marker=".")
                panel.plot(calibrated[name], baseline[title], "o", color="C3", label="Calibration")
                panel.set_xlabel(label)
                panel.ticklabel_format(useOffset=False)
            panels[0].legend(frameon=False)
