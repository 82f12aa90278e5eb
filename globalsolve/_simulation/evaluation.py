"""A rule at states that the user names."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from globalsolve._expressions import dated
from globalsolve._rules.rule import Rule
from globalsolve._simulation.extrapolation import warn_at_states
from globalsolve._support.arrays import Array
from globalsolve._support.errors import InputError, did_you_mean


def variables_at(rule: Rule, given: Mapping[str, Any], subject: str = "A point") -> Array:
    """(points, variables). States left out rest; lags that reports need and lack are NaN.

    `subject` names the points in a warning.
    """
    if not hasattr(given, "keys"):
        raise InputError(
            f"Give the states by name, as in {{'{next(iter(rule.states), 'k(-1)')}': 1.0}}."
        )
    model = rule.model
    lags = {model.dated_name(name, -1): i for i, name in enumerate(model.variables)}
    columns = _columns({str(name).replace(" ", ""): given[name] for name in given.keys()})  # noqa: SIM118
    faults = [
        _undisturbed(rule, name)
        or f"`{name}` is not a state.{_hint(name, rule)} {_the_states(rule)}"
        for name, values in columns.items()
        if name not in rule.states and name not in lags and not _is_constant_at(rule, name, values)
    ]
    if faults:
        raise InputError("\n".join(faults))
    columns = {name: values - model.discrete_mean(name) for name, values in columns.items()}
    count = len(next(iter(columns.values()), [0]))
    states = np.tile(rule.state_values(rule.rest), (count, 1))
    lagged = np.full((count, len(model.variables)), np.nan)
    for name, values in columns.items():
        if name in rule.states:
            states[:, rule.states.index(name)] = values
        if name in lags:
            lagged[:, lags[name]] = values
    result = rule.evaluate(states, lagged) if count else lagged
    _refuse_idle_lags(rule, [n for n in columns if n in lags and n not in rule.states])
    warn_at_states(rule, columns, subject)
    return result


def _columns(given: Mapping[str, Any]) -> dict[str, Array]:
    try:
        arrays = np.broadcast_arrays(*(np.asarray(v, dtype=float) for v in given.values()))
    except (TypeError, ValueError):
        raise InputError("Each state needs a number, or as many numbers as the others.") from None
    return {name: array.ravel() for name, array in zip(given, arrays, strict=True)}


def _the_states(rule: Rule) -> str:
    if rule.states:
        return f"The states are {', '.join(rule.states)}."
    return "This solution has no states."


def _hint(name: str, rule: Rule) -> str:
    return (
        f" Did you mean `{name}(-1)`?"
        if f"{name}(-1)" in rule.states
        else did_you_mean(name, rule.states)
    )


def _is_constant_at(rule: Rule, name: str, values: Array) -> bool:
    """A process without innovations is no state of a global rule, but may be named at its value."""
    return _is_constant(rule, name) and np.allclose(values, _resting(rule, name))


def _is_constant(rule: Rule, name: str) -> bool:
    form = getattr(rule, "form", None)
    value = form.values.get(name) if form else None
    return value is not None and not dated(value)


def _resting(rule: Rule, name: str) -> float:
    return float(rule.rest[rule.model.variables.index(name)])


def _undisturbed(rule: Rule, name: str) -> str:
    if not _is_constant(rule, name):
        return ""
    return (
        f"`{name}` is not a state: no shock with a variance moves it, so a global solution holds "
        f"it at {_resting(rule, name):g}. Give its shock a variance, or use perturbation."
    )


def _refuse_idle_lags(rule: Rule, names: list[str]) -> None:
    """A lag that no report uses would be ignored, though the user takes it for a state."""
    if not names:
        return
    model, states = rule.model, rule.state_values(rule.rest)[None]
    dated = [model.dated_name(name, -1) for name in model.variables]
    lagged = np.tile(rule.rest[: len(dated)], (len(names) + 1, 1))
    lagged[np.arange(len(names)), [dated.index(name) for name in names]] = np.nan
    missing = np.isnan(rule.evaluate(np.repeat(states, len(lagged), axis=0), lagged)).sum(axis=1)
    idle = [name for name, count in zip(names, missing, strict=False) if count == missing[-1]]
    if idle:
        raise InputError(
            f"{', '.join(f'`{name}`' for name in idle)}: not a state, and no variable of this "
            f"solution depends on it. {_the_states(rule)}"
        )
