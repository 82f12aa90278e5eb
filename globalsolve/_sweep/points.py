"""The calibrations of a sweep: a grid, the rows of a table, or each row on a grid."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from globalsolve._model.loading import checked_overrides
from globalsolve._model.model import Model
from globalsolve._reading.tables import TOTALS, read_table
from globalsolve._support.arrays import Array
from globalsolve._support.errors import InputError, did_you_mean

MOST_POINTS = 1_000_000
#: Headings under which even numbers are labels. Any other is taken for a misspelt parameter.
_LABEL_HEADINGS = ("", "label", "name", "id", "case", "scenario", "calibration")


@dataclass(frozen=True, eq=False)
class Points:
    names: tuple[str, ...]
    #: (points, names).
    values: Array
    #: What the table calls each point, if it names its rows.
    labels: list[str] | None = None

    def parameters(self, row: int) -> dict[str, float]:
        return dict(zip(self.names, self.values[row].tolist(), strict=True))


def points_of(model: Model, vary: Any, calibrations: Any) -> Points:
    """The last parameter of `vary` changes fastest."""
    if not (vary is None or isinstance(vary, Mapping)):
        raise InputError('`vary` must map parameters to their values, as in {"gamma": [1, 2, 5]}.')
    if not vary and calibrations is None:
        raise InputError("There is nothing to sweep: give --vary NAME=LOW:HIGH:COUNT, or a table.")
    points = Points((), np.zeros((1, 0))) if calibrations is None else _rows(model, calibrations)
    axes = {name: _numbers(name, values) for name, values in (vary or {}).items()}
    _refuse_unknown(model, axes, "")
    if twice := [name for name in axes if name in points.names]:
        raise InputError(f"`{twice[0]}` is both varied and a column of the table. Keep one.")
    if (count := len(points.values) * math.prod(map(len, axes.values()))) > MOST_POINTS:
        raise InputError(f"This sweep has {count:,} points, and the most is {MOST_POINTS:,}.")
    for name, axis in axes.items():
        earlier = np.repeat(points.values, len(axis), axis=0)
        values = np.column_stack([earlier, np.tile(axis, len(points.values))])
        labels = points.labels and [label for label in points.labels for _ in axis]
        points = Points((*points.names, name), values, labels)
    return points


def _numbers(name: object, given: Any) -> Array:
    try:
        values = np.atleast_1d(np.array(given, dtype=float))
    except (TypeError, ValueError):
        values = np.zeros(0)
    if values.ndim != 1 or not values.size or not np.isfinite(values).all():
        raise InputError(f"The values of `{name}` must be a list of one or more finite numbers.")
    return values + 0.0  # -0.0 and 0.0 are one point


def _rows(model: Model, given: Any) -> Points:
    if isinstance(given, str | os.PathLike):
        return _from_file(model, given)
    import pandas as pd

    try:
        frame = pd.DataFrame(given)
    except (TypeError, ValueError):
        frame = pd.DataFrame()
    if frame.empty:
        raise InputError("`calibrations` must be a CSV file, or a table with a row for each point.")
    texts = _label_columns(model, {name: list(cells) for name, cells in frame.items()})
    names = [name for name in frame.columns if name not in texts]
    _refuse_unknown(model, names, "")
    index = [] if frame.index.dtype.kind in "iu" else [list(frame.index)]
    values = np.column_stack([_numbers(name, frame[name]) for name in names])
    return Points(tuple(names), values, _labels([*index, *texts.values()]))


def _from_file(model: Model, path: str | os.PathLike[str]) -> Points:
    known = _settable(model)
    table = read_table(path, lambda name: name not in known and name.lower() in _LABEL_HEADINGS)
    if table.columns is None:
        raise InputError(
            f"{path}: there is no header. Name a parameter above each column; a row is a point."
        )
    headings = table.columns
    table = table.without(TOTALS, [k for k in range(len(headings)) if table.is_text(k)][:1])
    cells = zip(*table.rows, strict=True)
    texts = _label_columns(model, dict(zip(headings, cells, strict=True)))
    names = tuple(name for name in headings if name not in texts)
    _refuse_unknown(model, names, f"{path}: ")
    return Points(names, table.numbers(names) + 0.0, _labels(list(texts.values())))


def _settable(model: Model) -> list[str]:
    return [*model.recipe.file.names("parameter"), *model.recipe.file.helpers]


def _label_columns(model: Model, columns: Mapping[Any, Sequence[Any]]) -> dict[Any, Sequence[Any]]:
    """Those with a label's heading, or with only text under nothing like a parameter's name."""
    known = _settable(model)
    texts = {
        name: cells
        for name, cells in columns.items()
        if name not in known
        and (
            str(name).lower() in _LABEL_HEADINGS
            or (all(isinstance(c, str) for c in cells) and not did_you_mean(str(name), known))
        )
    }
    return texts if len(texts) < len(columns) else {}


def _labels(columns: list[Sequence[Any]]) -> list[str] | None:
    def text(cell: Any) -> str:
        return f"{cell:.15g}" if isinstance(cell, float) else str(cell)

    return [", ".join(filter(None, map(text, row))) for row in zip(*columns, strict=True)] or None


def _refuse_unknown(model: Model, names: Iterable[str], where: str) -> None:
    try:
        checked_overrides(model.recipe.file, dict.fromkeys(names, 0.0))
    except InputError as error:
        raise InputError("\n".join(where + line for line in str(error).splitlines())) from None
