"""The record of a global solve: a row for each grid that it tried."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

COLUMNS = ("method", "grid", "outcome", "error", "seconds")


@dataclass(frozen=True)
class Attempt:
    method: str
    grid: str
    #: Why it ended.
    outcome: str
    #: The worst equation's mean Euler error; NaN where it was not measured.
    error: float = math.nan
    seconds: float = 0.0
    #: Its share of the time budget.
    work: float = 0.0


def as_rows(history: Sequence[Attempt]) -> list[dict[str, Any]]:
    return [{name: getattr(attempt, name) for name in COLUMNS} for attempt in history]


def as_table(history: Sequence[Attempt]) -> pd.DataFrame:
    import pandas as pd

    index = pd.RangeIndex(1, len(history) + 1, name="attempt")
    return pd.DataFrame(as_rows(history), index=index, columns=list(COLUMNS))
