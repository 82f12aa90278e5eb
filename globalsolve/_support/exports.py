"""A table as CSV or as a MATLAB file, and the formats that we do not write."""

from __future__ import annotations

import io
import os
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

from globalsolve._support.errors import InputError
from globalsolve._support.files import replacing

#: Endings that promise a format. Under any other name a file has its command's usual one.
_FORMATS = """csv tsv mat npz npy html htm xlsx xlsm xls ods json xml yaml parquet feather h5 hdf5
    nc pkl pickle dta sav rds rdata jld2 tex md doc docx pdf png svg jpg eps zip gz mod m py"""
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_LONGEST_MATLAB_NAME = 63


def check_format(path: str | os.PathLike[str], what: str, *endings: str) -> None:
    """Refuse a name that promises a format other than these."""
    ending = Path(path).suffix.lower().removeprefix(".")
    if ending in _FORMATS.split() and ending not in endings:
        ours = " or ".join(f".{name}" for name in endings)
        raise InputError(f"{path}: {what} cannot be written as .{ending}. End its name in {ours}.")


def check_table_format(path: str | os.PathLike[str]) -> None:
    check_format(path, "a table", "csv", "tsv", "mat")


def write_table(table: Any, path: str | os.PathLike[str]) -> None:
    """A DataFrame, in the format that the name asks for."""
    check_table_format(path)
    ending = Path(path).suffix.lower()
    if ending == ".mat":
        content = _to_mat(table)
    else:
        content = to_csv(table, "\t" if ending == ".tsv" else ",").encode()
    with replacing(path) as file:
        file.write(content)


def unused_name(name: str, taken: Collection[str]) -> str:
    while name in taken:
        name += "_"
    return name


def with_distinct_index(table: Any) -> Any:
    """A variable may be called `period`. It keeps its name, and the index is then `period_`."""
    names = [name and unused_name(name, table.columns) for name in table.index.names]
    return table if names == list(table.index.names) else table.rename_axis(index=names)


def as_text(cell: Any) -> Any:
    """Keep a spreadsheet from taking a label for a formula."""
    is_formula = isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS)
    return f"'{cell}" if is_formula else cell


def to_csv(table: Any, separator: str = ",") -> str:
    """A DataFrame as CSV, with every label and text cell kept as text."""
    table = with_distinct_index(table).rename(columns=as_text)
    if table.index.dtype.kind != "i":
        table = table.rename(index=as_text)
    for name in [name for name, dtype in table.dtypes.items() if dtype.kind not in "fiub"]:
        table[name] = table[name].map(as_text)
    return table.to_csv(lineterminator="\n", sep=separator)


def _to_mat(table: Any) -> bytes:
    """A column vector for each column and each level of the index; text is a cell array."""
    from scipy.io import savemat

    columns: dict[str, Any] = {}
    for heading, column in with_distinct_index(table).reset_index().items():
        name = "_".join(re.findall(r"\w+", str(heading).replace("-", "m"), re.ASCII))
        name = name if name[:1].isalpha() else f"x{name}"
        if name != heading or len(name) > _LONGEST_MATLAB_NAME:
            name = unused_name(name[: _LONGEST_MATLAB_NAME - 3], [*columns, *table.columns])
        numeric = column.dtype.kind in "fiub"
        columns[name] = column.to_numpy(dtype=float if numeric else object)[:, None]
    buffer = io.BytesIO()
    savemat(buffer, columns)
    return buffer.getvalue()
