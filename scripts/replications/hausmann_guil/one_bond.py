"""Appendix D.4: the numbers in its text, and Figure 10."""

import numpy as np

from hausmann_guil.report import Report, densities, lines
from hausmann_guil.tools import expectation, log_errors, perturbation


def replicate(report: Report, seed: int) -> None:
    solution = perturbation("one_bond", order=3, targets={"b": 1}, free=["delta"])
    p, path = solution.model.parameters, solution.simulate(10**6, burn=1_000, seed=seed)
    now = path[:100_000]
    expect = expectation(solution, now, dict.fromkeys(["y_h", "y_f"], p["rho"]))

    def mean_error(c: str, patience: float) -> float:
        marginal = p["beta"] * patience * now.R * expect(lambda x: x[c] ** -p["gamma"])
        return log_errors(marginal ** (-1 / p["gamma"]) / now[c] - 1).mean()

    rows = [
        ("Gap in patience for bonds of 1", 2.37e-5, 2.369362e-5, 1e-10, p["delta"]),
        ("Mean log10 Euler error, Home", -6.30, -6.16, 0.15, mean_error("c_h", 1 + p["delta"])),
        ("Mean log10 Euler error, Foreign", -6.19, -6.03, 0.15, mean_error("c_f", 1 - p["delta"])),
        ("Mean bonds", 1.26, 1.25, 0.25, path.b.mean()),
    ]
    report.table("one_bond", "Appendix D.4.3: a patient and an impatient country", rows)

    gaps = np.linspace(0, 1e-4, 11)
    rests = [perturbation("one_bond", {"delta": gap}).stochastic_steady_state for gap in gaps]
    with report.figure(10, "One bond, two countries") as axes:
        curves = {"Home": [x.c_h for x in rests], "Foreign": [x.c_f for x in rests]}
        lines(
            axes[0],
            gaps * 1e5,
            curves,
            "Stochastic steady state",
            r"$\delta \times 10^5$",
            "Consumption",
        )
        densities(axes[1], {"": path.b}, "Ergodic distribution", "Home bonds")
