"""Whole commands, as a user waits for them."""

import tempfile
from pathlib import Path

from benchmarks.measuring import best, measure_command
from benchmarks.table import Table

from globalsolve._bundled import bundled_models


def whole_commands() -> bool:
    table = Table("Whole commands", "From launch to exit; the best of three, but for `compare`.")
    for line, seconds in [("--help", 0.3), ("models", 0.3), ("solve growth", 2)]:
        runs = [measure_command(line.split()) for _ in range(3)]
        table.row(f"`{line}`", best(runs), seconds=seconds)
    with tempfile.TemporaryDirectory() as place:
        folder, grid = Path(place), "--chain 3 --points 51"
        runs = [measure_command(["solve", _edited(folder, k), *grid.split()]) for k in range(3)]
        work = f"`solve two_equities.mod {grid}`, just edited"
        table.row(work, best(runs), seconds=4, megabytes=600)
        runs = [measure_command(["solve", _edited(folder, k)]) for k in range(3, 6)]
        table.row("`solve two_equities.mod`, just edited", best(runs))
        report = measure_command(["compare", "two_equities", "--report", folder / "report.html"])
        table.row("`compare two_equities --report`", report, seconds=30, megabytes=1_000)
    return table.met


def first_run() -> bool:
    table = Table("The first run", "`solve two_equities`, from launch to exit.")
    with tempfile.TemporaryDirectory() as cache:
        first, second = (
            measure_command(["solve", "two_equities"], NUMBA_CACHE_DIR=cache) for _ in range(2)
        )
    table.row("With no compiled kernels", first, seconds=15)
    table.row("The next run", second)
    return table.met


def _edited(folder: Path, edit: int) -> Path:
    """With equations that no run has seen, so that nothing kept for a model could help."""
    text = bundled_models()["two_equities"].read_text()
    added = f"var reported;\nmodel;\n  reported = {edit + 2}*c_h;\n"
    file = folder / "two_equities.mod"
    file.write_text(text.replace("\nmodel;\n", f"\n{added}", 1))
    return file
