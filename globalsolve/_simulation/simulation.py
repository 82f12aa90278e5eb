"""Paths and impulse responses of any rule."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping

import numpy as np

from globalsolve._rules.global_rule import GlobalRule
from globalsolve._rules.rule import Rule
from globalsolve._simulation.evaluation import variables_at
from globalsolve._simulation.sampling import follow, state_columns
from globalsolve._support.arrays import Array, Indices
from globalsolve._support.errors import ConvergenceError, GridWarning, InputError
from globalsolve._support.memory import in_gigabytes, usable_bytes
from globalsolve._support.threads import Threads

Start = str | Mapping[str, float]

STARTS = ("stochastic_steady_state", "steady_state")
_PATHS_AT_ONCE = 128
#: A state this many times its resting size has exploded, though it is still a number.
_EXPLODED = 1e10


def starting_memory(rule: Rule, start: Start) -> Array:
    """The memory (m,) of the period before the first."""
    if isinstance(start, str):
        if start not in STARTS:
            raise InputError(
                f"`start` must be {' or '.join(map(repr, STARTS))}, or the values of some states, "
                f"or for a response 'ergodic'; not {start!r}."
            )
        return rule.rest if start == STARTS[0] else rule.memory_at(rule.steady_state[None])[0]
    values = variables_at(rule, start, "The start")
    if len(values) != 1:
        raise InputError("`start` must give one value for each state.")
    memory = rule.memory_at(np.where(np.isnan(values), rule.rest[: values.shape[1]], values))[0]
    if isinstance(rule, GlobalRule) and rule.own_chain:
        states = rule.state_values(rule.rest)
        for name in (name for name in rule.driven if name in start):
            states[rule.states.index(name)] = np.ravel(start[name])[0] - rule.model.discrete_mean(
                name
            )
        memory[-1] = rule.regime_at(states)
    return memory


def random_paths(
    rule: Rule,
    memory: Array,
    periods: int,
    paths: range,
    seed: int,
    pool: Threads,
    nodes: Indices | None = None,
) -> Array:
    """(paths, periods, m). Each path has a generator of its own, whatever the others do.

    `nodes` (periods, paths) are regimes that are not left to chance.
    """
    need = 24.0 * len(paths) * periods * len(memory)
    if need > usable_bytes():
        raise InputError(
            f"This simulation needs about {in_gigabytes(need)}. Take fewer periods or paths; "
            "`moments` runs any number in constant memory."
        )

    def run(numbers: range) -> Array:
        random = rule.shocks.draw_by_path(seed, periods, numbers)
        given = None if nodes is None else nodes.take(np.array(numbers) - paths.start, axis=1)
        return follow(rule, np.tile(memory, (len(numbers), 1)), random, given)[0]

    groups = [paths[k : k + _PATHS_AT_ONCE] for k in range(0, len(paths), _PATHS_AT_ONCE)]
    return np.concatenate(pool.map(run, groups))


def refuse_explosion(rule: Rule, paths: Array, first_period: int = 0) -> None:
    flat = paths.ravel(order="K")
    with np.errstate(all="ignore"):
        if flat @ flat < _EXPLODED**2:  # one quick pass nearly always settles it
            return
    # Without states to watch, a period in which nothing is defined still means that it failed.
    columns = state_columns(rule) or ([0] if np.isnan(paths).all(axis=2).any() else [])
    limits = _EXPLODED * (1 + np.abs(rule.rest[columns]))
    for column, limit in zip(columns, limits, strict=True):
        values = paths[:, :, column]
        if not max(values.max(), -values.min()) <= limit:
            period = first_period + int(
                (~(np.abs(paths[:, :, columns]) <= limits)).any(axis=(0, 2)).argmax()
            )
            remedy = (
                "It left the grid far behind: give the states a wider `range`."
                if hasattr(rule, "region")
                else rule.if_explosive
            )
            raise ConvergenceError(
                f"The simulation is explosive: it diverges in period {period}. {remedy}"
            )


def report_undefined(names: Iterable[str]) -> None:
    """Variables other than states may turn NaN without stopping a simulation."""
    if listed := ", ".join(f"`{name}`" for name in names):
        warnings.warn(
            f"{listed}: undefined (NaN) in some periods, as the logarithm of a negative number is.",
            GridWarning,
            stacklevel=3,
        )
