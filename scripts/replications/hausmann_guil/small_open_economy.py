"""Appendix D.3: Table 6, and Figures 8 and 9."""

import tempfile
from functools import partial
from math import nan
from pathlib import Path

import numpy as np

import globalsolve as gs
from hausmann_guil.report import Report, densities, lines
from hausmann_guil.tools import expectation, log_errors, perturbation

solve = partial(perturbation, "small_open_economy")
DEVICES = {"Uzawa": 1, "Portfolio costs": 0}
MEXICO = {"sss_order": 2, "targets": {"b": -0.44}, "free": ["beta"]}
#: The published mean and maximum, and the check on the mean.
TABLE_6 = {
    (3, "Uzawa"): (-5.19, -3.42, -5.184),
    (3, "Portfolio costs"): (-5.28, -3.50, -5.268),
    (5, "Uzawa"): (-6.92, -4.32, -6.888),
    (5, "Portfolio costs"): (-6.82, -4.25, -6.800),
}
#: Published, and checked. The published values come from a persistence of 0.999999 for ε.
BONDS = {
    (2, "Portfolio costs"): (-2.0510, -2.0514119),
    (4, "Portfolio costs"): (-2.0583, -2.0587120),
    (2, "Uzawa"): (-2.0855, -2.0859292),
    (4, "Uzawa"): (-2.0584, -2.0588268),
}


def replicate(report: Report, seed: int) -> None:
    rows = [
        (f"{device}, order {order}", *values, 1e-6, bonds({}, device, order))
        for (order, device), values in BONDS.items()
    ]
    rows.append(("Endogenous grid", -2.0582, nan, nan, endogenous_grid({}, 1_000, 25)))
    report.table("small_open_economy", "Appendix D.3.3: bonds at the stochastic steady state", rows)
    table_6(report, seed)
    figure_8(report)
    figure_9(report, seed)


def bonds(parameters: dict, device: str, order: int = 2) -> float:
    return solve(parameters, {"UZAWA": DEVICES[device]}, order=order).stochastic_steady_state["b"]


def endogenous_grid(parameters: dict, knots: int, states: int) -> float:
    """Bonds at the stochastic steady state, by the paper's own global method."""
    p = gs.load("small_open_economy", parameters=parameters).parameters
    stay, chain = (1 + p["rho_y"]) / 2, np.ones((1, 1))
    for _ in range(states - 1):  # Rouwenhorst's recursion
        corners = {((0, 1), (0, 1)): stay, ((1, 0), (1, 0)): stay}
        corners |= {((0, 1), (1, 0)): 1 - stay, ((1, 0), (0, 1)): 1 - stay}
        chain = sum(weight * np.pad(chain, padding) for padding, weight in corners.items())
        chain /= chain.sum(axis=1, keepdims=True)
    reach = p["eta_y"] * np.sqrt((states - 1) / (1 - p["rho_y"] ** 2))
    income, grid = (
        np.exp(np.linspace(-reach, reach, states))[:, None],
        -20 + 70 * np.linspace(0, 1, knots) ** 2,
    )
    policy, change = np.tile(grid, (states, 1)), np.inf
    while change > 1e-12:
        marginal = chain @ (income + grid - policy / p["R"]) ** -p["gamma"]
        origins = (p["beta"] * p["R"] * marginal) ** (-1 / p["gamma"]) + grid / p["R"] - income
        previous, policy = policy, np.array([np.interp(grid, row, grid) for row in origins])
        change = np.abs(policy - previous).max()
    saving = policy[states // 2] - grid
    i = np.flatnonzero(saving > 0)[-1]
    return grid[i] + saving[i] * (grid[i + 1] - grid[i]) / (saving[i] - saving[i + 1])


def table_6(report: Report, seed: int) -> None:
    rows = []
    for (order, device), (mean, largest, check) in TABLE_6.items():
        solution = solve({}, {"MEXICO": 1, "UZAWA": DEVICES[device]}, order=order, **MEXICO)
        p, now = solution.model.parameters, solution.simulate(100_000, burn=1_000, seed=seed)
        expect = expectation(solution, now, {"y": p["rho_y"], "z": p["rho_r"]})
        marginal = p["beta"] * p["R"] * np.exp(now.z) * expect(lambda x, p=p: x.c ** -p["gamma"])
        errors = log_errors(marginal ** (-1 / p["gamma"]) / now.c - 1)
        rows.append((f"Order {order}, {device}, mean", mean, check, 0.1, errors.mean()))
        rows.append((f"Order {order}, {device}, max", largest, nan, nan, errors.max()))
    report.table("table_6", "Table 6: log10 Euler errors of the small open economy", rows)


def figure_8(report: Report) -> None:
    ranges = {"eta_y": np.linspace(0.005, 0.04, 8), "gamma": np.linspace(1, 8, 8)}
    labels = [("Income risk", r"$\eta_y$"), ("Risk aversion", r"$\gamma$")]
    with report.figure(8, "The stochastic steady state of the small open economy") as axes:
        for panel, (name, values), label in zip(axes, ranges.items(), labels, strict=True):
            curves = {"Endogenous grid": [endogenous_grid({name: x}, 200, 11) for x in values]}
            curves |= {device: [bonds({name: x}, device) for x in values] for device in DEVICES}
            lines(panel, values, curves, *label, "Bonds")


def figure_9(report: Report, seed: int) -> None:
    corrected, uncorrected = {}, {}
    with tempfile.TemporaryDirectory() as folder:
        for device, uzawa in DEVICES.items():
            macros = {"MEXICO": 1, "UZAWA": uzawa}
            solution = solve({}, macros, order=3, **MEXICO)
            corrected[device] = solution.simulate(100_000, burn=1_000, seed=seed).b
            # The auxiliary model as if it were the economy: ε stays at zero.
            path = Path(folder) / "uncorrected.mod"
            path.write_text(Path(solution.model.file).read_text().replace("eps^2", "0"))
            solution = perturbation(str(path), {"bbar": -0.44}, macros, order=3, search=False)
            uncorrected[device] = solution.simulate(
                100_000, burn=1_000, seed=seed, start="steady_state"
            ).b
    with report.figure(9, "Ergodic distribution of the small open economy") as axes:
        densities(axes[0], corrected, r"The model of interest, $\varepsilon$ = 1", "Bonds")
        densities(axes[1], uncorrected, r"With the devices left in, $\varepsilon$ = 0", "Bonds")
