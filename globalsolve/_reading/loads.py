"""MATLAB's `load`, of numbers in a text or .mat file."""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from globalsolve._reading import limits
from globalsolve._reading.decoding import read_text
from globalsolve._reading.faults import quoted
from globalsolve._reading.mat_files import Unreadable, read_mat
from globalsolve._reading.matlab_lines import split
from globalsolve._reading.model_file import Load
from globalsolve._reading.scalars import Unknown
from globalsolve._support.errors import InputError, Location

_LITERAL = re.compile(r"""'([^']*)'|"([^"]*)\"""")
# Not a spreadsheet's #N/A or #DIV/0!, which would hide the rest of its row.
_COMMENT = re.compile(r"%|#(?!N/A|[A-Z/0]+[!?])")
_NUMBER = re.compile(r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|NaN|Inf|nan|inf)", re.ASCII)


def read_load(call: str, target: str, folder: Path, where: Location) -> Load | None:
    """The step for `load ...` or `target = load(...)`, if its arguments are written out."""
    words = _arguments(call.removeprefix("load").strip())
    options = {word for word in words if word.startswith("-")}
    name, *wanted = [word for word in words if word not in options] or [""]
    if not name or options - {"-mat", "-ascii"} or not all(map(str.isidentifier, wanted)):
        return None
    path = folder / name.replace("\\", "/")
    if not path.suffix and os.path.isfile(f"{path}.mat"):
        path = Path(f"{path}.mat")
    try:
        if "-ascii" not in options and ("-mat" in options or path.suffix.lower() == ".mat"):
            found = read_mat(path, wanted)
            prefix = f"{target}." if target else ""
            values = dict(pair for n, v in found.items() for pair in _flat(prefix + n, v, where))
        else:
            values = dict(_flat(target or _variable_name(path), _read_numbers(path), where))
    except Unreadable as cause:
        return Load(path.stem, target, {}, call, where, f"{quoted(name)}: {cause}".rstrip("."))
    return Load(path.stem, target, values, call, where)


def _arguments(text: str) -> list[str]:
    if not (text.startswith("(") and text.endswith(")")):
        return [a or b or c for a, b, c in re.findall(rf"{_LITERAL.pattern}|(\S+)", text)]
    found = [_LITERAL.fullmatch(argument) for argument in split(text[1:-1], ",")]
    return [match[1] or match[2] or "" for match in found if match] if all(found) else []


def _variable_name(path: Path) -> str:
    name = re.sub(r"\W", "_", path.stem, flags=re.ASCII)
    return name if name[:1].isalpha() else f"X{name}"


def _read_numbers(path: Path) -> Any:
    if not os.path.isfile(path):
        raise Unreadable("there is no such file.")
    try:
        text = read_text(path, limits.MODEL_BYTES)
    except InputError as cause:
        raise Unreadable(str(cause).removeprefix(f"{path}: ")) from None
    if re.search(r"(?m)^[#%] name:", text):
        raise Unreadable("it is in Octave's text format. Save it with `-v7` or `-ascii`.")
    rows: list[list[float]] = []
    for number, line in enumerate(text.split("\n"), 1):
        line = _COMMENT.split(line)[0].strip().removesuffix(";")
        if not (cells := re.sub(r"\s*,\s*", ",", line).rstrip(",").replace(",", " , ").split()):
            continue
        numbers = [cell for cell in cells if cell != ","]
        if ", ," in " ".join(cells) or not all(
            len(c) < 99 and _NUMBER.fullmatch(c) for c in numbers
        ):
            raise Unreadable(f"line {number} is not numbers between spaces or commas.")
        if rows and len(numbers) != len(rows[0]):
            raise Unreadable(f"line {number} has another length than the first.")
        rows.append(list(map(float, numbers)))
    if not rows:
        raise Unreadable("it holds no numbers.")
    return np.array(rows)


def _flat(name: str, value: Any, where: Location) -> Iterator[tuple[str, Any]]:
    """As helpers: a struct, which has no value of its own, and then its fields."""
    # Arithmetic on MATLAB's integer and single types rounds, so they are left unknown.
    numbers = value.dtype.kind == "b" or (value.dtype.kind, value.dtype.itemsize) == ("f", 8)
    if numbers and value.ndim == 2 and value.size <= limits.MATLAB_ELEMENTS:
        value = value.astype(float)
        yield name, value.ravel()[0] if value.size == 1 else value
    elif value.dtype.kind == "U" and value.shape == (1,):
        yield name, str(value[0])
    else:
        why = f"{quoted(name)} is loaded, but is not a small array of real numbers"
        yield name, Unknown(where, why)
        for field in (value.dtype.names or ()) if value.size == 1 else ():
            yield from _flat(f"{name}.{field}", value.ravel()[0][field], where)
