"""A start for the steady state of a Ramsey problem, whose multipliers no file gives."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np

from globalsolve._expressions import Expr, evaluate, gradients, variable
from globalsolve._model.steady.solver import Unsolved, solve_static


def given_instruments(
    private: Sequence[Expr],
    start: Mapping[str, float],
    instruments: Sequence[str],
    parameters: Mapping[str, float],
) -> dict[str, float]:
    """The steady state of the private sector with policy at its guess, if there is one."""
    guess = {name: value for name, value in start.items() if name not in instruments}
    if len(guess) == len(private):
        with suppress(Unsolved):
            return solve_static(private, guess, {**parameters, **start})[0]
    return {}


def multipliers_at(
    conditions: Sequence[Expr], names: Sequence[str], values: Mapping[str, float]
) -> dict[str, float]:
    """The conditions are linear in the multipliers, so least squares gives the best ones."""
    slopes = gradients(conditions, [variable(name) for name in names])
    point = {**values, **dict.fromkeys(names, 0.0)}
    flat = [x for row, condition in zip(slopes, conditions, strict=True) for x in (*row, condition)]
    table = np.reshape(evaluate(flat, lambda leaf: point[leaf.name]), (len(conditions), -1))
    table = table[np.isfinite(table).all(axis=1)]
    found = np.linalg.lstsq(table[:, :-1], -table[:, -1], rcond=None)[0]
    return dict(zip(names, found.tolist(), strict=True))
