"""Reproduce Tables 1, 3, 4 and 6 and Figures 1 to 15 of Hausmann-Guil (2024).

    python scripts/replications/replicate_hausmann_guil.py [FOLDER] [--only PART ...] [--seed N]

Each table is printed, ours beside the published values and an independent check with Dynare 5.3,
and saved with the figures. The exit status is 1 if a value misses its check.
"""

import sys

from hausmann_guil import devereux_sutherland, growth, home_bias, one_bond, small_open_economy
from hausmann_guil.report import Report, options

PARTS = {
    "devereux_sutherland": devereux_sutherland,
    "coeurdacier_gourinchas": home_bias,
    "growth": growth,
    "small_open_economy": small_open_economy,
    "one_bond": one_bond,
}


def main() -> int:
    arguments = options(__doc__, PARTS).parse_args()
    report = Report(arguments.folder / "hausmann_guil")
    for name in arguments.only:
        PARTS[name].replicate(report, arguments.seed)
    return report.conclude()


if __name__ == "__main__":
    sys.exit(main())
