"""Regimes as users number them: the rows of their chain's file, counted from 1."""

from __future__ import annotations

import os
import warnings
from typing import Any

import numpy as np

from globalsolve._reading.tables import read_table
from globalsolve._rules.global_rule import GlobalRule
from globalsolve._rules.rule import Rule
from globalsolve._shocks.chains import Chain
from globalsolve._support.arrays import Array, Indices
from globalsolve._support.errors import InputError, InputWarning

_COLUMN = "regime"


def own_chain(rule: Rule) -> Chain | None:
    """The user's, which replaces processes. Rouwenhorst's only stands in for them."""
    return rule.own_chain if isinstance(rule, GlobalRule) else None


def nodes_of(rule: Rule, given: Any, argument: str = "regimes") -> Indices:
    """(periods, paths), from numbers by period or by path and period, or from a CSV file."""
    if (chain := own_chain(rule)) is None:
        raise InputError(
            f"`{argument}` is for a solution on a Markov chain of your own: solve with "
            "--chain FILE.csv."
        )
    if isinstance(given, str | os.PathLike):
        table = read_table(given, headings=[_COLUMN])
        given = table.numbers([_COLUMN]) if _COLUMN in (table.columns or ()) else table.numbers()
        if given.shape[1] != 1:
            raise InputError(f"{table.path}: give the regimes in a column headed `{_COLUMN}`.")
        given = given[:, 0]
    count = len(chain.transitions)
    try:
        numbers = np.atleast_2d(np.array(given, dtype=float))
    except (TypeError, ValueError):
        numbers = np.zeros((0, 0))
    wrong = numbers[~np.isin(numbers, np.arange(1, count + 1))]
    if numbers.ndim != 2 or not numbers.size or wrong.size:
        raise InputError(
            f"`{argument}` takes rows of the chain, counted from 1 to {count}"
            + (f", and not {wrong[0]:g}." if wrong.size else ".")
        )
    return np.ascontiguousarray(numbers.T, dtype=np.int64) - 1


def fitted_to(nodes: Indices, periods: int, paths: int) -> Indices:
    if len(nodes) < periods or nodes.shape[1] not in (1, paths):
        raise InputError(
            f"`regimes` has {len(nodes)} periods on {nodes.shape[1]} path(s), but the simulation "
            f"needs {periods} on {paths}."
        )
    return np.array(np.broadcast_to(nodes[:periods], (periods, paths)), order="C")


def replaced_shocks(rule: Rule) -> tuple[str, ...]:
    """Those that move nothing, as the user's chain has taken their place."""
    return rule.replaced_shocks if isinstance(rule, GlobalRule) else ()


def warn_of_replaced(rule: Rule, draws: Array) -> None:
    shocks = rule.model.shocks
    if idle := [f"`{n}`" for n in replaced_shocks(rule) if draws[..., shocks.index(n)].any()]:
        message = f"{', '.join(idle)}: ignored, as your Markov chain replaces it. Give `regimes`."
        warnings.warn(message, InputWarning, stacklevel=3)
