"""Compare the work that solves are charged with the time that they take on one core.

    python scripts/checks/work_rate.py [MODEL ...]

The ratio should be about one or less. Well above 1.25, the clock would stop a solve that uses its
whole budget, and `_global/strategy/work.py` needs higher costs.
"""

import sys
import warnings

import globalsolve as gs

MODELS = [
    *("two_equities", "nominal_bonds", "coeurdacier_gourinchas", "multi_country"),
    *("income_fluctuation", "overborrowing", "irreversible_investment"),
]


def main() -> None:
    warnings.simplefilter("ignore")
    for name in ("zero_lower_bound", "multi_country"):  # so that no row loads kernels
        gs.solve(gs.load(name))
    for name in sys.argv[1:] or MODELS:
        attempts = gs.solve(gs.load(name), jobs=1)._attempts
        seconds, work = (sum(getattr(x, field) for x in attempts) for field in ("seconds", "work"))
        print(
            f"{name:28} {seconds:6.2f} s for {work:6.2f} of work: {seconds / work:.2f}", flush=True
        )


if __name__ == "__main__":
    main()
