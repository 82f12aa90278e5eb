"""The one CSV reader: innovations, Markov chains and lists of calibrations."""

import csv
import io
import os
import re
import warnings
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from globalsolve._reading import limits
from globalsolve._reading.cells import Row, cell_values, label_text, readings
from globalsolve._reading.decoding import read_text
from globalsolve._reading.faults import listed, quoted, suggestion
from globalsolve._support.errors import InputError, InputWarning

_SEPARATORS = ("\t", ";", "|", ",", " ")
_DECLARED = re.compile(r'\s*"?sep=(.)"?[;,\t]*\n', re.IGNORECASE)
_NAME = re.compile(r"[^\W\d]")
_SAMPLE_ROWS = 200
_FAULTS_SHOWN = 10

#: The label of a row of sums, perhaps of one year's.
TOTALS = re.compile(
    r"(\d+ )?(grand |sub-?)?(totals?|totale|totaal|sums?|summe|somme|suma|gesamt|σ)( \d+)?:?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Table:
    """Rows of equal length. A cell is a number or text, and an empty one is `""`."""

    path: Path
    #: None if the file has no header.
    columns: tuple[str, ...] | None
    rows: list[list[float | str]]
    #: Each row's line in the file.
    lines: list[int]

    def numbers(self, columns: Sequence[str | int] | None = None) -> NDArray[np.float64]:
        """Rows × columns, chosen by name or by position from 0. Text and gaps are errors."""
        width = len(self.rows[0])
        chosen = range(width) if columns is None else [self._position(c, width) for c in columns]
        faults = (
            self._not_a_number(line, j, cell)
            for line, row in zip(self.lines, self.rows, strict=True)
            for j in chosen
            if isinstance(cell := row[j], str)
        )
        if shown := list(islice(faults, _FAULTS_SHOWN)):
            more = sum(1 for _ in faults)
            raise InputError("\n".join(shown + [f"... and {more} more such cells."] * bool(more)))
        return np.array([[row[j] for j in chosen] for row in self.rows], dtype=float)

    def is_text(self, column: int) -> bool:
        """Whether a column has no number at all, as one of labels or remarks."""
        return all(isinstance(row[column], str) for row in self.rows)

    def keeping(self, rows: Iterable[int]) -> "Table":
        kept = list(rows)
        return replace(self, rows=[self.rows[i] for i in kept], lines=[self.lines[i] for i in kept])

    def without(self, labels: re.Pattern[str], columns: Sequence[int]) -> "Table":
        """Less the rows that have such a label in one of these columns, each with a note."""
        found = {
            i: row[j]
            for i, row in enumerate(self.rows)
            for j in columns
            if labels.fullmatch(str(row[j]))
        }
        if len(found) == len(self.rows):
            return self
        for i, label in found.items():
            message = f"{self.path}:{self.lines[i]}: the row `{label}` is no data, and is left out."
            warnings.warn(message, InputWarning, stacklevel=2)
        return self.keeping(i for i in range(len(self.rows)) if i not in found)

    def _position(self, column: str | int, width: int) -> int:
        if not isinstance(column, str):
            if not -width <= column < width:
                raise InputError(f"{self.path}: the table has only {width} column(s).")
            return column % width
        if self.columns is None:
            raise InputError(f"{self.path}: there is no header. Add one that names `{column}`.")
        if column not in self.columns:
            remedy = suggestion(column, self.columns, f"It has {listed(self.columns)}.")
            raise InputError(f"{self.path}: there is no column `{column}`.{remedy}")
        return self.columns.index(column)

    def _not_a_number(self, line: int, j: int, cell: str) -> str:
        name = quoted(self.columns[j]) if self.columns and self.columns[j] else j + 1
        found = f"holds {quoted(cell)}, which is not a finite number" if cell else "is empty"
        return f"{self.path}:{line}: column {name} {found}. Write a number there."


def read_table(
    path: str | os.PathLike[str],
    is_label: Callable[[str], bool] = lambda _: False,
    headings: Collection[str] = (),
) -> Table:
    """Read a table as a spreadsheet or a program saved it; refuse one that reads in two ways.

    Under a heading that `is_label`, cells keep their text: `007` is no number. A row with one of
    `headings` is the header, even if it holds numbers too.
    """
    path = Path(path)
    text = read_text(path, limits.TABLE_BYTES)
    if declared := _DECLARED.match(text):
        separator, text = declared[1], "\n" * declared[0].count("\n") + text[declared.end() :]
    else:
        separator = _separator(text, path)
    rows = _split(text, separator, path)
    header, body = _numbered_header(rows, headings) or _header_and_body(rows, path)
    if header is None:
        _check_first_row_is_data(body, path)
    if header is None and separator == "," and not declared:
        _check_commas_separate(body, path)
    width = _width(header, body, path)
    columns = _columns(header, width, path) if header else None
    labels = [j for j, name in enumerate(columns or ()) if is_label(name)]
    values = _cells(body, width, labels, separator, path)
    return Table(path, columns, values, [row.line for row in body])


def _cells(
    body: list[Row], width: int, labels: list[int], separator: str, path: Path
) -> list[list[float | str]]:
    """Labels have no say in which decimal mark the table uses."""
    if not labels:
        return cell_values(body, width, separator, path)
    rest = [Row(row.line, [c for j, c in enumerate(row.cells) if j not in labels]) for row in body]
    values = cell_values(rest, width - len(labels), separator, path)
    for row, found in zip(body, values, strict=True):
        for j in labels:
            found.insert(j, label_text(row.cells[j]) if j < len(row.cells) else "")
    return values


def _split(text: str, separator: str, path: Path, most: int | None = None) -> list[Row]:
    """The rows that hold anything, each without its trailing empty cells."""
    # Only a decimal comma, and no separator, is left in a table of one column.
    source = io.StringIO(text).readlines()
    reader = csv.reader(source, delimiter=separator or "\0", skipinitialspace=True)
    rows, line = [], 1
    try:
        for raw in reader:
            cells = [cell.strip() for cell in raw]
            while cells and not cells[-1]:
                cells.pop()
            if cells and not _is_comment(cells[0]):
                rows.append(Row(line, cells))
            elif raw == [""] and rows and source[line - 1].strip() == '""':
                rows.append(Row(line, raw))  # How programs write a gap in a single column.
            if len(rows) == most:
                break
            line = reader.line_num + 1
    except csv.Error:
        message = "a cell is too long, or its quotation mark is never closed. Check this line."
        raise InputError(f"{path}:{line}: {message}") from None
    return rows


def _is_comment(cell: str) -> bool:
    """A line starting with `#`, unless that is a spreadsheet's error such as `#DIV/0!`."""
    return cell.startswith(("#", "```")) and not re.fullmatch(r"#+#|#[A-Z/0]{3,}[!?]?", cell)


def _separator(text: str, path: Path) -> str:
    """The separator that leaves most of the text in numbers; empty for a single column."""
    sample = text[:1_000_000]

    def score(separator: str) -> tuple[int, int]:
        rows = _split(sample, separator, path, _SAMPLE_ROWS)
        start = next((i for i, row in enumerate(rows) if _has_number(row)), len(rows))
        names = len(rows[start - 1].cells) if 0 < start < len(rows) else 0
        data = rows[start:]
        widths = Counter(len(row.cells) for row in data)
        fits = names in widths and (names > 1 or not separator)
        broken = any(_is_broken(cell) for row in data for cell in row.cells)
        broken |= any(
            _is_broken(c) for row in rows[:start] for c in row.cells if not _NAME.search(c)
        )
        broken |= bool(names) and rows[start - 1].cells[-1].endswith((",", ";"))
        return bool(data) and not broken, fits * 2 + any(len(row.cells) > 1 for row in data)

    present = [separator for separator in _SEPARATORS[:-1] if separator in sample]
    best = max([*present, ""], key=score)
    if " " in sample and (not best or not score(best)[0]):
        cells = [c for row in _split(sample, best, path, _SAMPLE_ROWS) for c in row.cells]
        spaced = [c for c in cells if " " in c and all(readings(p).numeric for p in c.split())]
        if any(not readings(cell).numeric for cell in spaced):
            return " "
    return best


def _is_broken(cell: str) -> bool:
    """Whether a wrong separator left this cell, as a comma leaves `5;0` of `0,5;0,2`."""
    return not readings(cell).numeric and bool(re.search(r"\d[\t|,] *([-+.,\d]|$)|;", cell))


def _has_number(row: Row) -> bool:
    return any(readings(cell).numeric for cell in row.cells)


def _numbered_header(rows: list[Row], headings: Collection[str]) -> tuple[Row, list[Row]] | None:
    for i, row in enumerate(rows[:-1]):
        if any(cell in headings for cell in row.cells) and len(row.cells) >= len(rows[i + 1].cells):
            return (row, rows[i + 1 :]) if _has_number(row) else None
    return None


def _header_and_body(rows: list[Row], path: Path) -> tuple[Row | None, list[Row]]:
    """The data start at the first row with a number. Above the header there may be titles."""
    start = next((i for i, row in enumerate(rows) if _has_number(row)), None)
    if start is None:
        raise InputError(f"{path}: the file has no row of numbers. Save the table as CSV.")
    # A title may hold a number, as in `Seed, 7`, if a full header follows it.
    for i, row in enumerate(rows[start : start + 10], start):
        if not _has_number(row):
            if all(map(_NAME.match, row.cells[1:])) and rows[i + 1 :] and i > start:
                start = i + 1 if len(row.cells) >= len(rows[i + 1].cells) > 1 else start
            break
        if not _NAME.match(row.cells[0]):
            break
    while start and (_is_data(rows[start - 1]) or _is_under_header(rows, start - 1)):
        start -= 1
    header, body = rows[start - 1] if start else None, rows[start:]
    if header and len(header.cells) == 1 and not header.cells[0].isidentifier():
        is_title = len(body[0].cells) > 1 or " " in header.cells[0]
        header = None if is_title else header
    return header, body


def _is_data(row: Row) -> bool:
    """Whether a row without numbers is faulty data, such as `NaN`, and so not a header."""
    return all(
        re.fullmatch(r"[-+]?(nan|inf)|n/?a|#.*|[-+.,]*([0-9]\S*)?", cell, re.IGNORECASE)
        for cell in row.cells
    )


def _is_under_header(rows: list[Row], i: int) -> bool:
    """Whether a row that is no list of names lies right under one, like a row of units."""
    above, row = rows[i - 1].cells if i else [], rows[i].cells
    named = len(above) == len(row) and all(map(str.isidentifier, above))
    return named and not all(re.fullmatch(r"([^\W\d][\w()+.-]*( [^\W\d]\w*)*)?", c) for c in row)


def _check_first_row_is_data(body: list[Row], path: Path) -> None:
    """pandas heads unnamed columns 0, 1, 2 and so on."""
    first, *others = body
    counts = len(first.cells) > 1 and first.cells == [str(j) for j in range(len(first.cells))]
    if counts and others and all("." in cell for row in others for cell in row.cells):
        raise InputError(
            f"{path}:{first.line}: this row could be data or the numbers of the columns. "
            "Start the file with a row of names, in its place or above it."
        )


def _check_commas_separate(body: list[Row], path: Path) -> None:
    """`0,5` on every line may be one column with decimal commas, or two of whole numbers."""
    pairs = [row for row in body if len(row.cells) == 2]
    lines = (",".join(row.cells) for row in body)
    if pairs and all(re.fullmatch(r"[-+−]?[0-9]+(,[0-9]+([eE][-+]?[0-9]+)?)?", x) for x in lines):
        raise InputError(
            f"{path}:{pairs[0].line}: {quoted(','.join(pairs[0].cells))} could be one number or "
            "two. Add a header row, or a first line `sep=,` for two or `sep=;` for one."
        )


def _width(header: Row | None, body: list[Row], path: Path) -> int:
    if header is None:
        return max(len(row.cells) for row in body)
    width = len(header.cells)
    if all(len(row.cells) == width + 1 and row.cells[0] == str(i) for i, row in enumerate(body, 1)):
        header.cells.insert(0, "")  # R leaves the row names without a heading.
        return width + 1
    for row in body:
        if len(row.cells) > width:
            raise InputError(
                f"{path}:{row.line}: this row has {len(row.cells)} cells, but the header (line "
                f"{header.line}) has {width}. Name every column; with decimal commas, separate "
                "the cells by `;`."
            )
    return width


def _columns(header: Row, width: int, path: Path) -> tuple[str, ...]:
    repeated = [name for name, count in Counter(header.cells).items() if name and count > 1]
    if repeated:
        raise InputError(f"{path}:{header.line}: the header repeats {listed(repeated)}. Keep one.")
    return tuple(header.cells[:width])
