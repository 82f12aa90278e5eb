"""The result of `match_moments`."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from globalsolve._solution import Solution

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Match:
    """The parameters that best fit the targets; get one from `match_moments`.

    Attributes
    ----------
    parameters, solution
        The free parameters by name, and the solution at them.
    table
        By target: its value `target`, the `model`'s, and the standard error of that simulation,
        `simulation_se`. With data also `se`, the standard error of the gap between the two.
    standard_errors
        With data, by parameter; NaN for one that is at a bound or is not identified.
    j_test
        With data and more targets than parameters: its `statistic`, `degrees` and `p_value`.
    unidentified
        The parameters that the targets do not pin down.
    evaluations, failures
        How many points were tried, and how many of them had no solution.
    """

    parameters: Mapping[str, float]
    solution: Solution
    table: pd.DataFrame
    standard_errors: Mapping[str, float] | None
    j_test: Mapping[str, float] | None
    unidentified: tuple[str, ...]
    evaluations: int
    failures: int
    notes: tuple[str, ...]
    #: Why the search did not converge; empty if it did.
    _failure: str = ""

    def plot(self, out: str | os.PathLike[str] | None = None) -> Figure:
        """The fit, a row a target; `out` also writes it to a PNG, SVG or PDF file."""
        from globalsolve._figures.style import save_figure
        from globalsolve._matching.figure import draw_fit

        figure = draw_fit(self.table)
        if out is not None:
            save_figure(figure, out)
        return figure

    def __repr__(self) -> str:
        values = ", ".join(f"{name} = {value:.6g}" for name, value in self.parameters.items())
        return f"<Match of {self.solution.model.name} to {len(self.table)} target(s): {values}>"
