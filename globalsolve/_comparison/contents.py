"""What a comparison holds, apart from how it is written out."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Unpack

import pandas as pd

from globalsolve._analysis.lineup import FigureOptions, Lineup
from globalsolve._comparison.verdict import GOOD
from globalsolve._solution import Solution

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Contents:
    """`Comparison` describes the fields."""

    verdict: str
    reference: str
    solutions: Mapping[str, Solution]
    failures: Mapping[str, str]
    tables: Mapping[str, pd.DataFrame]
    notes: tuple[str, ...]
    _lineup: Lineup
    _tolerance: float

    def plot(
        self,
        kind: str = "policy",
        *,
        variables: Sequence[str] | None = None,
        state: str | None = None,
        shock: str | None = None,
        out: str | os.PathLike[str] | None = None,
        **options: Unpack[FigureOptions],
    ) -> Figure:
        """One figure, with a line for each method. The arguments are those of `Solution.plot`.

        `kind` may also be "gaps": each method's policy functions less the reference's.
        """
        from globalsolve._analysis.plotting import plot

        grades = self.tables.get("verdict")
        blamed = [] if grades is None else list(grades["variable"][grades["grade"] != GOOD])
        return plot(self._lineup, kind, variables, state, shock, out, options, blamed)
