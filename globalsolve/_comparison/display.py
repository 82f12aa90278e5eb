"""Tables as text, laid out once for the terminal, the page and LaTeX."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from globalsolve._analysis.summary import EXACT
from globalsolve._comparison.verdict import POOR
from globalsolve._comparison.wording import percent

_HEADINGS = {
    "mean": "Mean",
    "max": "Maximum",
    "std": "Standard deviation",
    "autocorrelation": "Autocorrelation",
    "correlation": "Correlation",
    "stochastic_steady_state": "Stochastic steady state",
    "mean_error": "Mean portfolio error",
    "max_error": "Largest portfolio error",
    "consumption": "Certainty-equivalent consumption",
    "binding": "Periods binding or broken",
    "euler_mean_binding": "Euler mean while binding",
    "gap_percent": "Gap to the reference, %",
}
_NAMED = {"variable", "with"}
_MISSING, _NOISE = "–", 1e-13
_DIGITS = {"mean": 5, "std": 4, "gap_percent": 3}
#: Digits beyond the standard error. Methods share their shocks, so these still tell them apart.
_SPARE_DIGITS = 2


@dataclass(frozen=True)
class Cell:
    """`aside` is a standard error or the like; `tone` is a grade or a status."""

    text: str
    aside: str = ""
    tone: str = ""
    #: Whether the text is the name of a variable, which may have a TeX name and a long one.
    is_name: bool = False

    def __str__(self) -> str:
        return f"{self.text} ({self.aside})" if self.aside else self.text


@dataclass(frozen=True)
class Grid:
    """`labels` columns of labels, then numbers; rows in blocks under headings, which may be ""."""

    head: Sequence[str]
    labels: int
    blocks: Mapping[str, Sequence[Sequence[Cell]]] = field(default_factory=dict)


def lay_out(name: str, table: pd.DataFrame) -> Grid:
    if name == "methods":
        return _methods(table)
    if name == "verdict":
        return _verdict(table)
    if table.index.nlevels == 1:
        return Grid(["", *table.columns], 1, {"": _rows(name, "", table, None)})
    keys, blocks = list(table.index.unique(0)), {}
    by_statistic = table.index.names[0] == "statistic"
    for key in keys:
        if not (by_statistic and key.endswith("_se")):
            errors = table.xs(f"{key}_se") if by_statistic and f"{key}_se" in keys else None
            heading = _HEADINGS[key] if by_statistic else f"Along {key}"
            blocks[heading] = _rows(name, key, table.xs(key), errors)
    labels = table.index.nlevels - 1
    return Grid([""] * labels + list(table.columns), labels, blocks)


def _rows(name: str, key: str, part: pd.DataFrame, errors: pd.DataFrame | None) -> list[list[Cell]]:
    rows, spreads = [], np.zeros(part.shape) if errors is None else errors.to_numpy()
    for labels, values, spread in zip(part.index, part.to_numpy(), spreads, strict=True):
        if name == "euler_errors" and not (values > EXACT).any() and (part > EXACT).any(axis=None):
            continue
        levels = zip(part.index.names, labels if part.index.nlevels > 1 else [labels], strict=True)
        row = [Cell(label, is_name=level in _NAMED) for level, label in levels]
        rows.append(row + [_cell(name, key, *pair) for pair in zip(values, spread, strict=True)])
    return rows


def _cell(name: str, key: str, value: float, error: float) -> Cell:
    if name == "euler_errors" or key == "euler_mean_binding":
        return Cell(number(value, ".1f"))
    if key == "binding":
        return Cell(percent(value) if value else "0")
    if name == "policy_gaps" or key.endswith("_error"):
        return Cell(number(value, ".1e"))
    digits = _DIGITS.get(key, 6)
    if error > _NOISE and _NOISE < abs(value) < math.inf and error < math.inf:
        known = math.floor(math.log10(abs(value))) - math.floor(math.log10(error)) + 1
        digits = min(digits, max(known + _SPARE_DIGITS, 2))
    spec = {"correlation": ".3f", "autocorrelation": ".4f"}.get(key, f"#.{digits}g")
    return Cell(number(value, spec), number(error, ".1g") if error > _NOISE else "")


def number(value: float, spec: str) -> str:
    if not math.isfinite(value):
        return _MISSING
    if abs(value) < _NOISE:
        return "0"
    digits, _, power = f"{value:z{spec}}".partition("e")
    return digits.rstrip(".") + (f"e{int(power)}" if power else "")


def _methods(table: pd.DataFrame) -> Grid:
    columns = {
        "seconds": ("Seconds", ".2f"),
        "euler_mean": ("Euler mean", ".1f"),
        "euler_max": ("Euler max", ".1f"),
        "portfolio_error": ("Portfolio error", ".1e"),
    }
    columns = {key: column for key, column in columns.items() if key in table}
    rows = [
        [
            Cell(str(name), row["solver"] if name == "global" else ""),
            Cell(row["status"], tone=POOR if row["status"] == "failed" else ""),
            *(Cell(number(row[key], spec)) for key, (_, spec) in columns.items()),
        ]
        for name, row in table.iterrows()
    ]
    return Grid(["Method", "Status", *(head for head, _ in columns.values())], 2, {"": rows})


def _verdict(table: pd.DataFrame) -> Grid:
    rows: dict[str, list[Cell]] = {}
    for (name, _), row in table.iterrows():
        size = percent(row["gap"])
        if row["gap"] == math.inf:
            size = "undefined" if row["variable"] else "explodes"
        cell = Cell(f"{row['grade']}: {size}", row["variable"], row["grade"])
        rows.setdefault(name, [Cell(name)]).append(cell)
    head = [criterion.capitalize() for criterion in table.index.unique(1)]
    return Grid(["Largest gap", *head], 1, {"": list(rows.values())})
