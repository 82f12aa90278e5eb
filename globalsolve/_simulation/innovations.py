"""Innovations that the user gives: an array, columns by name, or a CSV file."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from globalsolve._model.model import Model
from globalsolve._reading.tables import TOTALS, Table, read_table
from globalsolve._support.arrays import Array
from globalsolve._support.errors import InputError, InputWarning, did_you_mean

#: Headings of a column that says when, in lower case.
_TIME = re.compile(
    r"(|#|t|time|periods?|dates?|datetime|years?|yr|quarters?|qtr|months?|weeks?|days?|index|obs"
    r"|observation([ _]date)?|year[ _/-]?(quarter|month)|unnamed: 0)"
)
#: Those whose numbers should rise by equal steps.
_COUNTERS = ("t", "period", "year")
_SUMMARIES = re.compile(
    rf"{TOTALS.pattern}|(mean|average|avg|median|std\.?( ?dev\.?)?|sd|variance|min|max|count):?",
    re.IGNORECASE,
)
NOT_FORESEEN = (
    "Each shock on this path comes as a surprise. In Dynare's perfect-foresight simulation agents "
    "know the whole path from the start, so a forward-looking model moves otherwise there."
)


def own_path(model: Model, innovations: Any, periods: int | None) -> Array:
    """The file's path of shocks, followed by zeros up to `periods`."""
    if innovations is not None:
        raise InputError("Give either `innovations` or `shock_path`, not both.")
    if model.shock_path is None:
        why = [note for note in model.notes if "path of shocks is left out" in note]
        remedy = "Give one with `shocks; var e; periods 1:4; values 0.1; end;`."
        raise InputError(why[0] if why else f"{model.file}: there is no path of shocks. {remedy}")
    path = np.pad(model.shock_path, ((0, max((periods or 0) - len(model.shock_path), 0)), (0, 0)))
    return np.where(path == 0, [_resting(model, name) for name in model.shocks], path)


def _resting(model: Model, shock: str) -> float:
    return model.distributions[shock].resting if shock in model.distributions else 0.0


def innovations_of(model: Model, given: Any) -> Array:
    """(paths, periods, shocks) from an array, a DataFrame, a mapping or a CSV file.

    A discrete shock is given by its own values, and returned as a deviation from their mean.
    """
    if isinstance(given, str | os.PathLike):
        given = _from_file(model, given)
    if hasattr(given, "keys") and all(isinstance(name, str) for name in given.keys()):  # noqa: SIM118
        given = _by_name(model, given)
    try:
        draws = np.array(given, dtype=float)
    except (TypeError, ValueError):
        raise InputError(
            "`innovations` must be numbers: a row a period, a column a shock."
        ) from None
    if draws.ndim == 1 and len(model.shocks) == 1:
        draws = draws[:, None]
    if draws.ndim not in (2, 3) or draws.shape[-1] != len(model.shocks) or 0 in draws.shape[:-1]:
        raise InputError(
            f"`innovations` has shape {draws.shape}. It needs a row for each period and a column "
            f"for each shock: {', '.join(model.shocks)}."
        )
    if not np.isfinite(draws).all():
        row = np.argwhere(~np.isfinite(draws))[0][-2]
        raise InputError(f"`innovations` has a missing or infinite value in period {row}.")
    draws -= [model.discrete_mean(name) for name in model.shocks]
    return draws if draws.ndim == 3 else draws[None]


def refuse_unknown_shocks(model: Model, names: Sequence[str], where: str = "") -> None:
    faults = [
        f"{where}`{name}` is not a shock.{did_you_mean(str(name), model.shocks)} "
        f"The shocks are {', '.join(model.shocks)}."
        for name in names
        if name not in model.shocks
    ]
    if faults:
        raise InputError("\n".join(faults))


def _is_time(model: Model, heading: str) -> bool:
    return heading not in model.shocks and bool(_TIME.fullmatch(heading.lower()))


def _by_name(model: Model, given: Any) -> Any:
    """Shocks left out do not come."""
    names = [name for name in given.keys() if not _is_time(model, name)]  # noqa: SIM118
    refuse_unknown_shocks(model, names)
    length = np.size(given[names[0]]) if names else 0
    columns = [
        np.ravel(given[name]) if name in names else np.full(length, _resting(model, name))
        for name in model.shocks
    ]
    if any(len(column) != length for column in columns):
        raise InputError("`innovations` must give every shock the same number of periods.")
    return np.column_stack(columns)


def _from_file(model: Model, path: str | os.PathLike[str]) -> Any:
    table = read_table(path, is_label=lambda heading: _is_time(model, heading))
    if table.columns is None:
        return table.numbers()
    headings = table.columns
    others = [k for k, name in enumerate(headings) if name not in model.shocks and table.is_text(k)]
    names = [name for k, name in enumerate(headings) if k not in others]
    refuse_unknown_shocks(model, names or headings, f"{table.path}: ")
    times = [k for k in others if _is_time(model, headings[k])]
    table = _periods_only(table.without(_SUMMARIES, times or others[:1]), names, times)
    _note_disorder(table, times)
    variances = zip(model.shocks, model.covariance.diagonal(), strict=True)
    if missing := [f"`{name}`" for name, size in variances if size and name not in names]:
        _note(f"{table.path}: there is no column for {', '.join(missing)}, so it is zero there.")
    return dict(zip(names, table.numbers(names).T, strict=True))


def _periods_only(table: Table, names: list[str], times: list[int]) -> Table:
    """A last row of sums may have any label, or none."""
    values, where = table.numbers(names), f"{table.path}:{table.lines[-1]}"
    *above, last = (_spelling(" ".join(str(row[k]) for k in times)) for row in table.rows)
    rounding = 1e-3 * np.abs(values).max(axis=0)
    adds_up = values[-1].any() and (np.abs(values[:-1].sum(axis=0) - values[-1]) <= rounding).all()
    if above and all("0" in date for date in above) and last not in above:
        if adds_up and (len(above) > 1 or "0" not in last):
            _note(f"{where}: this row holds the sums of those above, and is left out.")
            return table.keeping(range(len(above)))
        if "0" not in last:
            raise InputError(
                f"{where}: this row has no date, unlike those above. Give it one, or delete it."
            )
    if adds_up and "0" not in last and len(np.unique(values[:-1][values[:-1] != 0])) > 2:
        _note(f"{where}: this row equals the sum of those above, but is taken as a period.")
    return table


def _spelling(date: str) -> str:
    """The same for dates that are written alike: "0a0" for 2008Q1."""
    return re.sub(r"[^\W\d]+", "a", re.sub(r"\d+", "0", date))


def _note_disorder(table: Table, times: list[int]) -> None:
    """Rows are periods in the file's order, whatever their dates."""
    assert table.columns is not None
    dates = [" ".join(str(row[k]) for k in times) for row in table.rows]
    if not times or not all(re.fullmatch(r"\d+|\d{4}(\D+\d\d?)+", date) for date in dates):
        return
    keys = [tuple(map(int, re.findall(r"\d+", date))) for date in dates]
    heading = table.columns[times[0]]
    counts = heading.lower() in _COUNTERS and all(len(key) == 1 for key in keys)
    if keys != sorted(keys) and len(set(keys)) == len(keys):
        _note(f"{table.path}: its dates are not in rising order. Rows are taken as they stand.")
    elif counts and len(set(keys)) == len(keys) and len(set(np.diff(keys, axis=0).flat)) > 1:
        _note(f"{table.path}: `{heading}` has gaps. Rows are taken as successive periods.")


def _note(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)
