"""Reproduce Tables 4 and 5 and Figures 7 to 9 of Adams and Barrett (2018).

    python scripts/replications/replicate_adams_barrett.py [FOLDER] [--only PART ...] [--seed N]

Each table is printed, ours beside the published values and an independent check, and saved with
the figures. The exit status is 1 if a value misses its check.
"""

import sys
import warnings

from adams_barrett import figures, tables
from hausmann_guil.report import Report, options

import globalsolve as gs

PARTS = {
    "policies": tables.policies,
    "fixed-path": tables.fixed_path,
    "ergodic": tables.ergodic,
    "other-markets": tables.other_markets,
    "sensitivity": figures.sensitivity,
}


def main() -> int:
    arguments = options(__doc__, PARTS).parse_args()
    warnings.simplefilter("ignore", gs.GridWarning)  # wealth's fat tails are trimmed on purpose
    report = Report(arguments.folder / "adams_barrett")
    for name in arguments.only:
        PARTS[name](report, arguments.seed)
    return report.conclude()


if __name__ == "__main__":
    sys.exit(main())
