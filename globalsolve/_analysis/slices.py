"""Policy functions of several rules, at the same economic states.

Rules name different states: a global one may have wealth where a local one has last period's
holdings. So each point is made a whole economy, yesterday and today, from which any rule can
take the states that it needs.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import NDArray

from globalsolve._expressions import dated, evaluate, substitute
from globalsolve._model.recursive.form import numbers
from globalsolve._rules.rule import Rule
from globalsolve._simulation.binding import binding, constraints_of
from globalsolve._support.arrays import Array
from globalsolve._support.newton import settle

_TOLERANCE = 1e-10
#: Holdings that are all smaller than this are zero, and are moved in units of one.
_ZERO = 1e-6


def states_along(rule: Rule, given: Mapping[str, Array | float]) -> Array:
    """(points, states), with those that are not `given` at rest."""
    points = max(map(np.size, given.values()))
    states = np.tile(rule.state_values(rule.rest), (points, 1))
    for name, values in given.items():
        states[:, rule.states.index(name)] = values
    return states


def binding_at(rule: Rule, states: Array) -> NDArray[np.bool_]:
    """(constraints, points)."""
    model, given = rule.model, dict(zip(rule.states, states.T, strict=True))
    if not constraints_of(rule):
        return np.zeros((0, len(states)), dtype=bool)
    own = rule.evaluate(states, np.full((len(states), len(model.variables)), np.nan))
    yesterday = _yesterday(rule, states, own)
    shocks = np.zeros((len(states), 1, len(model.shocks)))
    for j, name in enumerate(model.shocks):
        shocks[:, 0, j] = given.get(name, 0.0)
    return binding(rule, yesterday, _filled(rule, own)[:, None], shocks)[:, :, 0]


def policies(
    rules: Mapping[str, Rule], state: str, values: Array, held: Mapping[str, float] | None = None
) -> dict[str, Array]:
    """The variables (points, variables) as `state` of the first rule moves and its others rest.

    Reports that need a lag which is no state of the first rule are NaN.
    """
    first = next(iter(rules.values()))
    model, states = first.model, states_along(first, {**(held or {}), state: values})
    unknown = np.full((len(states), len(model.variables)), np.nan)
    own = first.evaluate(states, unknown)
    if len(rules) == 1:
        return dict.fromkeys(rules, own)
    yesterday = _yesterday(first, states, own)
    today = _filled(first, first.evaluate(states, yesterday))
    named = dict.fromkeys(model.shocks, np.zeros(len(states)))
    for lag, economy in ((-1, yesterday), (0, today)):
        named |= {model.dated_name(n, lag): economy[:, i] for i, n in enumerate(model.variables)}
    named |= dict(zip(first.states, states.T, strict=True))

    def of(rule: Rule) -> Array:
        at = np.array([named[name] for name in rule.states]).reshape(-1, len(states)).T
        sound = np.isfinite(at).all(axis=1)
        found = unknown.copy()
        if sound.any():
            found[sound] = rule.evaluate(at[sound], unknown[sound])
        return np.where(np.isnan(own), np.nan, found)

    return {name: own if rule is first else of(rule) for name, rule in rules.items()}


def _filled(rule: Rule, variables: Array) -> Array:
    return np.where(np.isnan(variables), rule.rest[: variables.shape[1]], variables)


def _yesterday(rule: Rule, states: Array, today: Array) -> Array:
    """Like today, but with the lags that are states, and holdings worth the tagged wealth."""
    model, yesterday = rule.model, _filled(rule, today)
    given = dict(zip(rule.states, states.T, strict=True))
    for i, name in enumerate(model.variables):
        yesterday[:, i] = given.get(model.dated_name(name, -1), yesterday[:, i])
    tagged = [e.residual for e in model.equations if e.state in rule.states]
    tagged = substitute(tagged, numbers(model, rule.steady_state, *tagged))
    lags = [x.name for x in dated(*tagged) if x.lag < 0]
    lags = [name for name in lags if model.dated_name(name, -1) not in given]

    def residuals(past: Array) -> Array:
        dates = {-1: past, 0: _filled(rule, rule.evaluate(states, past))}
        values = evaluate(
            tagged,
            lambda x: (
                given.get(x.name, 0.0)
                if x.name in model.shocks
                else dates[x.lag][:, model.variables.index(x.name)]
            ),
        )
        return np.column_stack(values)

    # Holdings first: a past price that differs from today's is one that no rule would have set.
    for movable in ([name for name in lags if name in model.holdings], lags):
        columns = [model.variables.index(name) for name in movable]
        if columns:
            moved = _settle(residuals, yesterday, columns)
            if np.isfinite(moved).all() or movable is lags:
                return moved
    return yesterday


def _settle(residuals: Callable[[Array], Array], start: Array, columns: list[int]) -> Array:
    """The least move in `columns` that clears the residuals; NaN at points where none does."""
    sizes = np.abs(start[:, columns]).max(axis=0)
    sizes = np.maximum(sizes, 1e-3 * sizes.max()) if sizes.max() > _ZERO else sizes * 0 + 1
    units = np.eye(start.shape[1])[columns] * sizes[:, None]
    point, settled = settle(residuals, start, units, _TOLERANCE)
    point[np.flatnonzero(~settled)[:, None], columns] = np.nan
    return point
