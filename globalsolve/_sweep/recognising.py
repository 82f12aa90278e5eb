"""Tell by its results whether a folder of format 1 is this model's.

Format 1 has only a hash of the parsed file, and some statements are now read otherwise.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from globalsolve._model.loading import with_parameters
from globalsolve._solution import load_solution
from globalsolve._support.errors import InputError
from globalsolve._sweep.task import Record, Task

#: Local methods give what they gave, but for the tolerance of their searches.
_ROUNDING = 1e-6
#: Persistence makes a global solution's rest point this many times as wrong as its equations.
_MAGNIFIED = 200.0
#: Of standard errors. Two simulations differ by more than this once in 10⁸ times.
_SAMPLING = 8.0


class StoredPoint(NamedTuple):
    parameters: dict[str, float]
    record: Record
    solution: Path


def gives_the_same(task: Task, points: Sequence[StoredPoint]) -> bool:
    """Whether the lowest and the highest point that converged come out again as recorded."""
    solved = [point for point in points if point.record["converged"]]
    solved.sort(key=lambda point: sorted(point.parameters.items()))
    return all(_repeats(task, point) for point in solved[:1] + solved[1:][-1:])


def _repeats(task: Task, point: StoredPoint) -> bool:
    if not _same_calibration(task, point):
        return False
    errors = tuple((f"{s}_se", name) for s, name in task.moments if s in ("mean", "std"))
    again = replace(task, moments=task.moments + errors, keep_solution=False)(point.parameters)[0]
    if "numbers" not in again:
        return False
    old, new = point.record["numbers"], again["numbers"]
    share = _ROUNDING
    if point.record["method"] in ("time-iteration", "eds"):
        share += _MAGNIFIED * sum(10 ** x.get("euler_mean", -np.inf) for x in (old, new))
    names = [name for name in {*old, *new} if name.startswith(("rest(", "free("))]
    names += [name for name in old if name.startswith(("mean(", "std("))]
    return all(_agrees(name, old, new, share) for name in names)


def _agrees(name: str, old: Mapping[str, float], new: Mapping[str, float], share: float) -> bool:
    if name not in old or name not in new:
        return False
    sampling = _SAMPLING * new.get(name.replace("(", "_se(", 1), 0.0)
    size = abs(old[name]) + _ROUNDING if name.startswith("std(") else max(abs(old[name]), 1.0)
    return abs(old[name] - new[name]) <= share * size + sampling


def _same_calibration(task: Task, point: StoredPoint) -> bool:
    """A solution that was kept has its parameters, which a rest point may not show."""
    with suppress(InputError):
        theirs = load_solution(point.solution).model
        ours = with_parameters(task.model, point.parameters)
        solved_for = {*getattr(task.method, "free", ()), *ours.locates}
        solved_for |= {step.name for step in ours.recipe.file.steady_block}
        names = ours.parameters.keys() & theirs.parameters.keys() - solved_for
        pairs: list[Any] = [(ours.parameters[name], theirs.parameters[name]) for name in names]
        return ours.shocks == theirs.shocks and all(
            np.allclose(a, b, rtol=1e-10, atol=0, equal_nan=True)
            for a, b in [*pairs, (ours.covariance, theirs.covariance)]
        )
    return True
