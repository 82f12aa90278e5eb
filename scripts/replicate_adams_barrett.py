"""Reproduce Tables 4 and 5 and Figures 7 to 9 of Adams and Barrett (2018).

    python scripts/replicate_adams_barrett.py [FOLDER] [--only PART ...] [--seed N]

Each table is printed, ours beside the published values and an independent check, and saved with
the figures. The exit status is 1 if a value misses its check.
"""

import argparse
import sys
import warnings
from pathlib import Path

from adams_barrett import figures, tables
from hausmann_guil.report import Report

import globalsolve as gs

PARTS = {
    "policies": tables.policies,
    "fixed-path": tables.fixed_path,
    "ergodic": tables.ergodic,
    "other-markets": tables.other_markets,
    "sensitivity": figures.sensitivity,
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", nargs="?", type=Path, default=Path("results"))
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", gs.GridWarning)  # wealth's fat tails are trimmed on purpose
    report = Report(arguments.folder / "adams_barrett")
    for name in arguments.only:
        PARTS[name](report, arguments.seed)
    print(f"\n{report.misses} of {report.checks} values miss their checks. See {report.folder}.")
    return 1 if report.misses else 0


if __name__ == "__main__":
    sys.exit(main())
