"""What the user or the model file gives a match: targets, data and free parameters."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from globalsolve._analysis.origin import Origin
from globalsolve._matching.targets import Series, Targets, parse_targets
from globalsolve._model.model import Model
from globalsolve._reading.faults import Faults
from globalsolve._reading.matlab import parse
from globalsolve._reading.program import Run
from globalsolve._reading.tables import TOTALS, read_table
from globalsolve._resolve import DEVIATION, changed
from globalsolve._support.arguments import refuse
from globalsolve._support.arrays import Array
from globalsolve._support.errors import InputError, Location

#: Beyond the longest lag of a target.
_FEWEST_PERIODS = 10
_DATES = re.compile(r"|year|period|t|time|date|index", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Goal:
    targets: Targets
    values: Array
    #: How many periods of data gave them, if data did.
    observations: int | None = None


@dataclass(frozen=True, eq=False)
class Free:
    names: tuple[str, ...]
    lower: Array
    upper: Array
    start: Array

    def named(self, values: Array) -> dict[str, float]:
        return dict(zip(self.names, values.tolist(), strict=True))


def goal_of(model: Model, targets: Any, data: Any, hp: float | None) -> Goal:
    if isinstance(targets, os.PathLike) or (isinstance(targets, str) and targets[-1:] != ")"):
        targets = _targets_in(targets)
    if targets is None:
        entries = model.recipe.file.estimation_blocks.get("matched_moments", ())
        targets = [f"mean({''.join(words)})" for words, _ in entries]
    targets = [targets] if isinstance(targets, str) else targets
    numbered = hasattr(targets, "items")
    if not hasattr(targets, "__len__") or not len(targets):
        raise InputError(
            "There is nothing to match. Give targets, as in --target 'std(y)=0.018', or put a "
            "`matched_moments` block in the model file."
        )
    if numbered == (data is not None):
        raise InputError(
            "With data, name the targets and leave out their values."
            if numbered
            else "The targets have no values. Give each one, as in 'std(y)=0.018', or give data."
        )
    parsed = parse_targets(targets.keys() if numbered else targets, model, hp)
    if numbered:
        values = [_number(f"The target `{name}`", value) for name, value in targets.items()]
        return _possible(Goal(parsed, np.array(values)))
    levels = _series_in(data, parsed.series)
    periods = next(iter(levels.values())).shape[1]
    if periods < _FEWEST_PERIODS + parsed.span:
        raise InputError(f"The data have {periods} periods, which is too few for these targets.")
    return _possible(Goal(parsed, parsed.pooled(levels, parsed.cycles(levels)), periods))


def _possible(goal: Goal) -> Goal:
    ranges = {"std": (0, math.inf), "corr": (-1, 1), "binding": (0, 1)}
    faults = []
    for name, parts, x in zip(
        goal.targets.names, goal.targets.statistics, goal.values, strict=True
    ):
        low, high = ranges.get("" if parts[1:] else parts[0].kind, (-math.inf, math.inf))
        if not math.isfinite(x):
            faults.append(f"The target `{name}` is undefined in the data. Is a column constant?")
        elif not low <= round(x, 12) <= high:
            faults.append(f"The target `{name}` is {x:g}, but must lie from {low:g} to {high:g}.")
    refuse(faults)
    return goal


def _targets_in(path: str | os.PathLike[str]) -> dict[str, float]:
    """Names and values in two columns, or in two rows."""
    table = read_table(path)
    if table.columns and len(table.rows) == 1 and all("(" in name for name in table.columns):
        return dict(zip(table.columns, table.numbers()[0], strict=True))
    if len(table.rows[0]) != 2 or not table.is_text(0):
        raise InputError(
            f"{path}: give a row for each target, with its name and its value. Put a name that "
            'has a comma in quotation marks: "corr(c,y)".'
        )
    names = [str(row[0]) for row in table.rows]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"{path}: the target `{twice[0]}` is there twice.")
    return dict(zip(names, table.numbers([1])[:, 0], strict=True))


def _series_in(data: Any, names: list[str]) -> Series:
    if isinstance(data, str | os.PathLike):
        table = read_table(data)
        headings = table.columns or ()
        others = [k for k, heading in enumerate(headings) if heading not in names]
        table = table.without(TOTALS, others[:1])
        values = table.numbers(names)
        for k in others[:1]:
            if _DATES.fullmatch(headings[k]) and all(isinstance(r[k], float) for r in table.rows):
                _refuse_uneven(table.numbers([k])[:, 0], [f"{data}:{n}" for n in table.lines])
    else:
        values = _frame_values(data, names)
    return {name: np.ascontiguousarray(values[:, k])[None] for k, name in enumerate(names)}


def _refuse_uneven(dates: Array, places: list[str]) -> None:
    """Where rows follow each other by one, a larger step is a missing period."""
    steps = np.diff(dates)
    if len(steps) and np.median(steps) == 1 and (gaps := np.flatnonzero(steps != 1)).size:
        k = gaps[0]
        raise InputError(
            f"{places[k + 1]}: the data have a gap, as {dates[k + 1]:g} follows {dates[k]:g}. "
            "Give consecutive periods."
        )


def _frame_values(data: Any, names: list[str]) -> Array:
    import pandas as pd

    try:
        frame = pd.DataFrame(data)
    except (TypeError, ValueError):
        raise InputError("`data` must be a CSV file, or a table with a row a period.") from None
    counts = {name: list(frame.columns).count(name) for name in names}
    refuse([f"The data must have one column `{n}`, not {k}." for n, k in counts.items() if k != 1])
    if frame.index.nlevels > 1:
        raise InputError("The data must be one series of periods, not a panel.")
    values = frame[names].apply(pd.to_numeric, errors="coerce").to_numpy(float, na_value=np.nan)
    if (gaps := np.argwhere(~np.isfinite(values))).size:
        row, k = gaps[0]
        raise InputError(
            f"The data have a gap: `{names[k]}` is no number in the row {frame.index[row]}. Give "
            "consecutive periods."
        )
    if frame.index.dtype.kind in "iu":
        _refuse_uneven(frame.index.to_numpy(float), [f"Row {k}" for k in frame.index])
    return np.asarray(values)


def free_of(model: Model, free: Any) -> Free:
    """Each starts from the model's value, unless a third number gives another."""
    free = _estimated(model) if free is None else free
    if not isinstance(free, Mapping) or not free:
        raise InputError(
            "There is no parameter to choose. Give each with its bounds, as in --free "
            "sigma=0.001:0.02, or put an `estimated_params` block in the model file."
        )
    rows, faults, own = [], [], _own_values(model)
    if unknown := [name for name in free if name not in own]:
        changed(Origin(model, None), dict.fromkeys(unknown, 1.0))  # refuses what cannot be set
    for name, given in free.items():
        if not isinstance(given, tuple | list | np.ndarray) or len(given) not in (2, 3):
            raise InputError(f"Give `{name}` two bounds, and perhaps a start: (0.001, 0.02).")
        low, high, *start = (_number(f"Each bound and start of `{name}`", x) for x in given)
        value = start[0] if start else own.get(name, (low + high) / 2)
        if not low < high:
            faults.append(f"The bounds of `{name}` are {low:g} and {high:g}. Give the lower first.")
        elif not low <= value <= high:
            faults.append(
                f"`{name}` starts at {value:g}, outside its bounds of {low:g} and {high:g}. Widen "
                f"them, or give a start: --free '{name}={low:g}:{high:g}:{(low + high) / 2:g}'."
            )
        rows.append((low, high, value))
    refuse(faults)
    return Free(tuple(free), *np.array(rows).T)


def _own_values(model: Model) -> dict[str, float]:
    values = Run(model.recipe.file, model.recipe.overrides, Faults()).space.helpers
    deviations = np.sqrt(np.diag(model.covariance))
    return {
        **{name: x for name, x in values.items() if isinstance(x, float)},
        **{name: x for name, x in model.parameters.items() if math.isfinite(x)},
        **{DEVIATION + name: x for name, x in zip(model.shocks, deviations, strict=True)},
    }


def _estimated(model: Model) -> dict[str, tuple[float, ...]]:
    """From the entries `name, start, lower, upper` and those of `estimated_params_bounds`."""
    file = model.recipe.file
    space = Run(file, model.recipe.overrides, Faults()).space

    def value(text: str, where: Location) -> float:
        with np.errstate(all="ignore"):
            found = space.numbers(parse(text, where), where)
        return float(found) if isinstance(found, float) else math.nan

    found: dict[str, tuple[Location, list[float]]] = {}
    for block, first in (
        ("estimated_params", 0),
        ("estimated_params_init", 0),
        ("estimated_params_bounds", 1),
    ):
        for words, where in file.estimation_blocks.get(block, ()):
            name, *texts = (part.strip() for part in " ".join(words).split(","))
            if name.startswith("corr "):
                raise InputError(f"{where}: make this correlation a parameter, and free that.")
            row = found.setdefault(name, (where, [math.nan] * 3))[1]
            for k, text in enumerate(texts[: 3 - first], first):
                if text.lower().endswith("_pdf"):
                    break
                row[k] = value(text, where) if text else row[k]
    for words, _ in file.estimation_blocks.get("estimated_params_remove", ()):
        found.pop(" ".join(words), None)
    refuse(
        [
            f"{where}: `{name}` needs finite bounds: write `{name}, START, LOWER, UPPER;`."
            for name, (where, row) in found.items()
            if not math.isfinite(row[1] + row[2])
        ]
    )
    return {
        name: (low, high)
        if math.isnan(start) or name in model.recipe.overrides
        else (low, high, start)
        for name, (_, (start, low, high)) in found.items()
    }


def _number(what: str, value: Any) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{what} must be a finite number, not {value!r}.")
    return number
