"""A real business cycle model, by dolo and by us."""

import shutil

from benchmarks.measuring import Measure, measure_script
from benchmarks.table import Table

_ONE_CORE = {f"{library}_NUM_THREADS": "1" for library in ("NUMBA", "OMP", "OPENBLAS", "MKL")}
#: dolo's knots, nodes and quadrature; then whatever we choose.
_SETTINGS = {
    "on dolo's grid": {"points": 50, "nodes": 5, "gauss_hermite": 5},
    "with no settings": {},
}


def dolo(python: str | None) -> bool:
    table = Table(
        "Beside dolo",
        "A real business cycle model with non-negative investment, on one core. dolo's grid is 5 "
        "nodes of productivity by 50 knots of capital. One piece of code, `rbc_errors.py`, "
        "measures every solution's errors, at simulated states inside that grid. A whole process "
        "imports, reads the model and solves it once.",
    )
    found = python and shutil.which(python)
    if found:
        theirs = measure_script("rbc_dolo", {}, found, **_ONE_CORE)
        _rows(table, f"dolo {theirs.remark}, improved time iteration", theirs)
    for label, settings in _SETTINGS.items():
        ours = measure_script("rbc_globalsolve", settings, **_ONE_CORE)
        if not found:
            _rows(table, f"globalsolve {label}", ours)
            continue
        errors = {"mean_error": theirs.mean_error, "largest_error": theirs.largest_error}
        _rows(table, f"globalsolve {label}", ours, **errors)
        table.ratio("dolo over that, warm", seconds=theirs.seconds / ours.seconds, least=12)
        whole = theirs.whole_seconds / ours.whole_seconds
        table.ratio("dolo over that, whole process", seconds=whole, least=10)
    case = {**_SETTINGS["on dolo's grid"], "changed": "rho"}
    again = measure_script("rbc_globalsolve", case, **_ONE_CORE)
    table.row("`resolve` on dolo's grid, after a 1% change in `rho`", again)
    if found:
        table.ratio("dolo, warm, over that", seconds=theirs.seconds / again.seconds, least=30)
    else:
        reason = f"there is no {python}" if python else "--dolo-python was not given"
        print(f"\ndolo is skipped: {reason}.")
    return table.met


def _rows(table: Table, work: str, measure: Measure, **most: float) -> None:
    table.row(f"{work}, warm", measure, **most)
    table.row("The same, whole process", Measure(seconds=measure.whole_seconds))
