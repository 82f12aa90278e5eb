"""Numbers as people and spreadsheets write them in a table's cells."""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from globalsolve._reading.faults import quoted
from globalsolve._support.errors import InputError

_SIGNS = str.maketrans({"−": "-", "–": "-", "‒": "-", "‐": "-", "⁄": "/", "’": "'"})
_SIGNS |= {0xFEE0 + code: chr(code) for code in range(0x21, 0x40)}  # Full-width digits and signs.
_EXPONENT = r"(?:[eEdD][-+]?[0-9]+)?"


def _pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    whole = rf"[0-9]++|[1-9][0-9]{{0,2}}([{grouping} '])[0-9]{{3}}(?:\1[0-9]{{3}})*"
    return re.compile(rf"[-+]?(?:(?:{whole})(?:[{decimal}][0-9]*+)?|[{decimal}][0-9]++){_EXPONENT}")


_WITH_POINT, _WITH_COMMA = _pattern(".", ","), _pattern(",", ".")
_PLAIN = re.compile(r"[-+]?(?:0?\.[0-9]+|[0-9]+)(?:[eE][-+]?[0-9]{1,2})?")
_PLAIN_ROW = re.compile(r"[-+.0-9eE]*")


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass(frozen=True, slots=True)
class Readings:
    """A cell's value if the decimal mark is a point, and if it is a comma; None if it has none."""

    point: float | None
    comma: float | None

    @property
    def numeric(self) -> bool:
        return self.point is not None or self.comma is not None


def readings(cell: str) -> Readings:
    if len(cell) < 40 and _PLAIN.fullmatch(cell):
        value = float(cell)
        return Readings(value, None if "." in cell else value)
    text = cell.translate(_SIGNS).removeprefix("'").removeprefix("=").strip('"')
    sign = 1.0
    if text.startswith("(") and text.endswith(")") and text[1:2] not in "+-":
        text, sign = text[1:-1], -1.0  # The accountant's negative.
    elif text.endswith("-") and text[0] not in "+-":
        text, sign = text[:-1], -1.0
    return Readings(_value(text, sign, _WITH_POINT, "."), _value(text, sign, _WITH_COMMA, ","))


def _value(text: str, sign: float, pattern: re.Pattern[str], decimal: str) -> float | None:
    parts = [part.strip() for part in text.removesuffix("%").split("/")]
    if len(parts) > 2 or not all(map(pattern.fullmatch, parts)):
        return None
    digits = [re.sub(rf"[^-+0-9eEdD{decimal}]", "", part).lower() for part in parts]
    numbers = [float(each.replace(",", ".").replace("d", "e")) for each in digits]
    if numbers[1:] == [0.0]:
        return None
    value = sign * numbers[0] / math.prod(numbers[1:])
    if text.endswith("%") and math.isfinite(value):
        # Shifting the decimal text, unlike dividing, makes 0.7% the same float as 0.007.
        mantissa, _, exponent = repr(value).partition("e")
        value = float(f"{mantissa}e{int(exponent or 0) - 2}")
    return value if math.isfinite(value) else None


def label_text(cell: str) -> str:
    """Without what kept a spreadsheet from reading it as a number: `'007` or `="007"`."""
    guarded = re.fullmatch(r'\'([-+=@\d].*)|="(.*)"', cell)
    return (guarded[1] or guarded[2]) if guarded else cell


def cell_values(body: list[Row], width: int, separator: str, path: Path) -> list[list[float | str]]:
    if separator != ";" and (plain := _plain_values(body, width)):
        return plain
    read = [[readings(cell) for cell in row.cells] for row in body]
    comma = _uses_decimal_comma(body, read, separator, path)
    return [
        [
            cell if (value := found.comma if comma else found.point) is None else value
            for cell, found in zip(row.cells, row_read, strict=True)
        ]
        + [""] * (width - len(row.cells))
        for row, row_read in zip(body, read, strict=True)
    ]


def _plain_values(body: list[Row], width: int) -> list[list[float | str]] | None:
    """The quick way for what programs write: full rows of plain numbers."""
    try:
        rows = [
            list(map(float, row.cells)) for row in body if _PLAIN_ROW.fullmatch("".join(row.cells))
        ]
    except ValueError:
        return None
    full = len(rows) == len(body) and all(len(r) == width and math.isfinite(sum(r)) for r in rows)
    return [list(row) for row in rows] if full else None


def _uses_decimal_comma(
    body: list[Row], read: list[list[Readings]], separator: str, path: Path
) -> bool:
    first: dict[str, tuple[int, str]] = {}
    for row, row_read in zip(body, read, strict=True):
        for cell, found in zip(row.cells, row_read, strict=True):
            if found.point != found.comma:
                mark = "." if found.comma is None else "," if found.point is None else "either"
                first.setdefault(mark, (row.line, cell))
    if "." in first and "," in first:
        (line, cell), (other_line, other) = sorted([first["."], first[","]], reverse=True)
        raise InputError(
            f"{path}:{line}: {quoted(cell)} and {quoted(other)} (line {other_line}) use different "
            "decimal marks. Use one throughout."
        )
    if list(first) == ["either"]:
        line, cell = first["either"]
        # Where semicolons separate or commas are quoted, the locale may group thousands.
        if "," in cell or separator == ";":
            raise InputError(
                f"{path}:{line}: in {quoted(cell)}, the mark could be a decimal mark or group "
                "thousands. Add a trailing zero if it is decimal, or remove it if not."
            )
    return "," in first
