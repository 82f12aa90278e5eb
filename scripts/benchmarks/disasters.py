"""The solves with disasters and with regimes that have targets."""

import tempfile
from pathlib import Path

import numpy as np
from benchmarks.measuring import measure_case
from benchmarks.solves import by_eds, by_splines
from benchmarks.table import Table

_FEW, _MANY = 4, 16


def disasters() -> bool:
    table = Table("Disasters and regimes", "In the longer chains any regime can follow any other.")
    economy = measure_case("rare_disasters")
    table.row("`rare_disasters`", economy, seconds=10, megabytes=1_000, mean_error=1e-6)
    for name, solve in (("collocation", by_splines), ("EDS", by_eds)):
        bundled = solve("switching_policy", chain="switching_policy")
        table.row(f"`switching_policy`, {name}", bundled, seconds=5, mean_error=1e-6)
        with tempfile.TemporaryDirectory() as folder:
            few, many = (
                table.row(
                    f"{count} regimes", solve("switching_policy", chain=_chain(folder, count))
                )
                for count in (_FEW, _MANY)
            )
        ratio = many.seconds / few.seconds
        table.ratio(f"{_MANY} regimes over {_FEW}", seconds=ratio, most=(_MANY / _FEW) ** 2)
    return table.met


def _chain(folder: str, count: int) -> str:
    rows = np.column_stack([np.linspace(0.9, 2.5, count), 0.8 * np.eye(count) + 0.2 / count])
    header = ",".join(["phi", *(f"to {k + 1}" for k in range(count))])
    np.savetxt(path := Path(folder, f"{count}.csv"), rows, "%.17g", ",", header=header, comments="")
    return str(path)
