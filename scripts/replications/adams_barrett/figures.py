"""Figures 7 to 9: how the equilibrium moves with three poorly identified parameters."""

import sys

import pandas as pd
from hausmann_guil.report import Report

import globalsolve as gs

from .paths import GRID_EDGE, PATHS, bounded_panel, solve
from .statistics import backus_smith, parity_slope

#: Each parameter's label and values. The paper's text does not give its own.
PARAMETERS = {
    "gamma": ("Risk aversion γ", (1.5, 2, 2.5, 3, 4, 5)),
    "eta": ("Elasticity between tradables η", (1.1, 1.2, 1.3, 1.4, 1.5, 1.75, 2, 2.5)),
    "xi": ("Elasticity between sectors ξ", (0.2, 0.3, 0.44, 0.6, 0.8)),
}
FIGURES = {7: "Backus-Smith correlation", 8: "Bond home bias", 9: "Interest parity coefficient"}
AT_REST = "Home bias at rest"


def measure(parameters: dict[str, float], seed: int) -> dict[str, float]:
    """Over the periods on the grid: one excursion far beyond it would swamp all the others.

    Every calibration meets the same shocks, so that the curves are smooth.
    """
    solution = solve(parameters=parameters)
    paths = [path.where(path.w.abs() < GRID_EDGE, axis=0) for path in bounded_panel(solution, seed)]
    sample = pd.concat([path[::100] for path in paths])
    on_grid = sample.w.notna()
    return {
        FIGURES[7]: backus_smith(*paths),
        FIGURES[8]: sample.home_bias.mean(),
        AT_REST: solution.stochastic_steady_state["home_bias"],
        FIGURES[9]: parity_slope(solution, sample[on_grid]),
        "log10 mean Euler error": solution.euler_errors()["mean"].max(),
        "Share off the grid": 1 - on_grid.mean(),
        "Runaway paths": PATHS - len(paths),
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
    print(f"\nFigures 7 to 9\n{table.to_string(float_format='{:.6g}'.format)}", flush=True)
    for number, title in FIGURES.items():
        with report.figure(number, title, columns=len(PARAMETERS)) as panels:
            for panel, (name, (label, _)) in zip(panels, PARAMETERS.items(), strict=True):
                panel.plot(table.loc[name, title], marker=".", label="Simulated, on the grid")
                if title == FIGURES[8]:
                    panel.plot(table.loc[name, AT_REST], "--", color="C2", label="At zero wealth")
                panel.plot(calibrated[name], baseline[title], "o", color="C3", label="Calibration")
                panel.set_xlabel(label)
                panel.ticklabel_format(useOffset=False)
            panels[0].legend(frameon=False)
