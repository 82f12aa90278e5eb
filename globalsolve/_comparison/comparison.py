"""The result of `compare`."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path

from globalsolve._comparison import page
from globalsolve._comparison.contents import Contents
from globalsolve._comparison.display import lay_out
from globalsolve._comparison.latex import to_latex
from globalsolve._support.errors import InputError
from globalsolve._support.exports import write_table
from globalsolve._support.files import check_writable, replacing


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Contents):
    """Solutions of one model, side by side; get one from `compare`.

    Attributes
    ----------
    verdict
        Where each method is good enough and where it is not, in words.
    reference
        The name of the method from which gaps are measured.
    solutions, failures
        By name, each solution, and why each method failed. One that explodes is in both.
    tables
        DataFrames by name: "methods", "verdict", "constraints", "steady_states", "portfolios",
        "euler_errors", "policy_gaps", "panel_moments", "panel_correlations", "ergodic_moments",
        "ergodic_correlations" and "welfare". Those that do not apply are left out. All but the
        first two have a column for each method.
    notes
        What you should know about the methods and the comparison.
    """

    def save_report(self, path: str | os.PathLike[str]) -> None:
        """Write the verdict, tables and figures as one self-contained HTML page."""
        check_writable(path)
        content = page.page(self).encode()
        with replacing(path) as file:
            file.write(content)

    def save_tables(self, folder: str | os.PathLike[str]) -> None:
        """Write each table as NAME.csv, in full precision, and as NAME.tex, for `booktabs`.

        The folder is made if need be.
        """
        try:
            Path(folder).mkdir(exist_ok=True)
        except OSError as error:
            raise InputError(f"{folder}: cannot be made a folder: {error.strerror}.") from None
        for name, table in self.tables.items():
            write_table(table, Path(folder, f"{name}.csv"))
            with replacing(Path(folder, f"{name}.tex")) as file:
                file.write(to_latex(lay_out(name, table), self._lineup.model).encode())

    def __repr__(self) -> str:
        return f"<Comparison of {self._lineup.model.name}. {self.verdict}>"

    def _repr_html_(self) -> str:
        return page.brief(self)
