"""The table of a sweep: a row a point."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from globalsolve._model.constraints import constraint_names
from globalsolve._support.exports import write_table
from globalsolve._sweep.points import Points
from globalsolve._sweep.task import Record, Task

if TYPE_CHECKING:
    import pandas as pd


class Results:
    """Numbers are held in one array, so that memory hardly grows with the points."""

    def __init__(self, task: Task, points: Points) -> None:
        self._points, count = points, len(points.values)
        free = [name for name in getattr(task.method, "free", ()) if name not in points.names]
        #: The wanted heading of each of a record's numbers.
        numbers = {f"rest({name})": name for name in task.model.declared_variables}
        numbers |= {f"free({name})": name for name in free}
        others = [f"{statistic}({name})" for statistic, name in task.moments]
        others += ["euler_mean", "euler_max", *["portfolio_error"] * task.portfolio_errors]
        others += ["outside_grid", *(f"binding({name})" for name in constraint_names(task.model))]
        numbers |= {name: name for name in others}
        texts = ["method", "reason", "notes", *["solution"] * task.keep_solution]
        self._numbers = dict(zip(numbers, np.full((len(numbers), count), np.nan), strict=True))
        self._texts = {name: [""] * count for name in texts}
        self.done, self.converged = np.zeros((2, count), dtype=bool)
        wanted = {"converged": "converged"} | {f"set({name})": name for name in points.names}
        self.headings = _distinct(wanted | numbers | {name: name for name in [*texts, "label"]})

    def add(self, row: int, record: Record, solution: str) -> None:
        self.done[row], self.converged[row] = True, record["converged"]
        for key, column in self._numbers.items():
            column[row] = record.get("numbers", {}).get(key, np.nan)
        for key, cells in self._texts.items():
            cells[row] = solution if key == "solution" else sys.intern(record.get(key, ""))

    def table(self) -> pd.DataFrame:
        """The points that are done, in the order in which they were asked for."""
        import pandas as pd

        points = self._points
        columns: dict[str, Any] = {"label": points.labels} if points.labels else {}
        columns |= {f"set({n})": x for n, x in zip(points.names, points.values.T, strict=True)}
        columns |= {"converged": self.converged, **self._numbers, **self._texts}
        return pd.DataFrame({self.headings[key]: x for key, x in columns.items()})[self.done]

    def write(self, path: Path) -> None:
        table = self.table()
        write_table(table.set_index(table.columns[0]), path)


def _distinct(wanted: dict[str, str]) -> dict[str, str]:
    """Where two columns want one name the first has it, and the other gets a trailing `_`."""
    headings: dict[str, str] = {}
    taken, claimed = set(), set(wanted.values())
    for key, name in wanted.items():
        heading = name
        while heading in taken or (heading != name and heading in claimed):
            heading += "_"
        headings[key] = heading
        taken.add(heading)
    return headings
