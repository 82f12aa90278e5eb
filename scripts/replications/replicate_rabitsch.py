"""Reproduce the global columns of Tables 3, 4, 5 and 7 of Rabitsch, Stepanchuk and Tsyrennikov.

    python scripts/replications/replicate_rabitsch.py [FOLDER] [--only CASE ...] [--periods N]
        [--eds]

Each table is printed, ours beside the published values and an independent check, and saved. The
exit status is 1 if a value misses its check or a case is not solved. The tolerances are meant for
the default 100 million periods.
"""

import sys
import warnings

from hausmann_guil.report import Report, options
from rabitsch.cases import CASES
from rabitsch.moments import ergodic_rows, panel_rows, solve

import globalsolve as gs


def main() -> int:
    parser = options(__doc__, CASES)
    parser.add_argument("--periods", type=int, default=10**8, help="of each ergodic simulation")
    parser.add_argument("--paths", type=int, default=10_000, help="of each panel")
    parser.add_argument("--eds", action="store_true", help="a second method, with normal shocks")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", gs.GridWarning)  # the tables give the share instead
    report, unsolved = Report(arguments.folder / "rabitsch"), []
    for name in arguments.only:
        case = CASES[name]
        try:
            solution = solve(case, arguments.eds)
            panel = panel_rows(case, solution, arguments.paths, arguments.seed)
            ergodic = ergodic_rows(case, solution, arguments.periods, arguments.seed)
        except gs.ConvergenceError as failure:
            print(f"\n{case.title}: {failure}", file=sys.stderr)
            unsolved.append(name)
            continue
        report.table(f"{name}-panel", f"{case.title}: panel of {arguments.paths:,} paths", panel)
        report.table(f"{name}-ergodic", f"{case.title}: {arguments.periods:,} periods", ergodic)
    status = report.conclude()
    if unsolved:
        print(f"Not solved: {', '.join(unsolved)}.")
    return 1 if unsolved else status


if __name__ == "__main__":
    sys.exit(main())
