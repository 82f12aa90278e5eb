"""Tables with several columns of ours, and their remarks."""

from collections.abc import Sequence

import pandas as pd


def show(
    title: str, columns: Sequence[str], rows: Sequence[tuple], remark: str = "", digits: int = 5
) -> None:
    """Print a table whose rows start with their label, and what explains its differences."""
    table = pd.DataFrame([row[1:] for row in rows], [row[0] for row in rows], columns)
    text = table.to_string(float_format=lambda x: f"{x:.{digits}g}", na_rep="")
    print(f"\n{title}\n{text}", flush=True)
    if remark:
        print(remark, flush=True)
