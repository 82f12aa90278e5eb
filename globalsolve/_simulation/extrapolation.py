"""Warn wherever a global solution is used beyond the region on which it was solved."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from globalsolve._rules.global_rule import EDSRule, GlobalRule
from globalsolve._rules.rule import Rule
from globalsolve._support.arrays import Array
from globalsolve._support.errors import GridWarning

#: No grid holds a normal process. Euler errors vouch for it up to about this many deviations.
_DEVIATIONS = 4.0
#: An EDS grid leaves out the thin tail on purpose: this share of periods, and of its width.
_TRIMMED_PERIODS, _TRIMMED_WIDTH = 0.05, 0.1
#: Ordinary draws take a process beyond its range in fewer periods than this, ...
_ORDINARY_PERIODS = 0.002
#: ... and no state further than this share of its range's width.
_ORDINARY_WIDTH = 0.5
_ROUNDING = 1e-9
#: Off its grid in more periods than this, a solution is mostly extrapolation.
MOST_OUTSIDE = 0.25

Ranges = Mapping[str, tuple[float, float]]


@lru_cache(maxsize=8)
def solved_ranges(rule: Rule) -> Ranges:
    """By state, as users name it. Local rules have none, nor have states solved in closed form."""
    if not isinstance(rule, GlobalRule):
        return {}
    ends = np.vstack([_exogenous_ranges(rule), rule.region]).tolist()
    return dict(zip(rule.form.state_names(rule.model), map(tuple, ends), strict=True))


def _exogenous_ranges(rule: GlobalRule) -> Array:
    names, frame, chain = rule.form.exogenous, rule.basis.frame, rule.shocks.chain
    if not names:
        return np.zeros((0, 2))
    if chain and not chain.partial:
        return np.column_stack([chain.values.min(axis=1), chain.values.max(axis=1)])
    # The frame's coordinates have unit variance.
    reach = np.full(len(frame.matrix), _DEVIATIONS)
    for k, axis in enumerate(getattr(rule.basis, "axes", ())):
        reach[k] = max(reach[k], np.abs(axis).max())
    spans = np.linalg.norm(np.linalg.pinv(frame.matrix) * reach, axis=1)
    ends = frame.centre[:, None] + spans[:, None] * [-1, 1]
    ends[frame.in_logs] = np.exp(ends[frame.in_logs])
    for k in chain.rows if chain else ():
        ends[k] = chain.values[k].min(), chain.values[k].max()  # type: ignore[union-attr]
    return np.array([rule.model.ranges.get(name, ends[k]) for k, name in enumerate(names)])


def warn_at_states(rule: Rule, states: Mapping[str, Array], subject: str) -> None:
    """`states` have any shapes; one value beyond its range is enough."""
    margin = _TRIMMED_WIDTH if isinstance(rule, EDSRule) else _ROUNDING
    if beyond := _beyond(rule, states, margin):
        _warn(f"{subject} lies outside the grid, where policies are extrapolated", rule, beyond)


def warn_on_response(rule: Rule, path: Array, draws: Array) -> None:
    """For a path (..., m) that was asked for, and is not left to chance."""
    warn_at_states(rule, _states_along(rule, path, draws), "The response")


def warn_on_simulation(rule: Rule, path: Array, draws: Array | None = None) -> float:
    """The share of periods outside the grid. A process's rare and slight excursions are none."""
    if not isinstance(rule, GlobalRule):
        return 0.0
    outside, states = rule.outside(path), _states_along(rule, path, draws)
    far = _beyond(rule, states, _ORDINARY_WIDTH)
    processes = list(solved_ranges(rule))[: len(rule.form.exogenous)]
    for name in states.keys() & processes:
        strays = _distance(rule, name, states[name]) > _ROUNDING
        if name in far or strays.mean() > _ORDINARY_PERIODS:
            outside = outside | strays
    share = float(outside.mean())
    if far or share > _tolerated(rule):
        _warn(_periods_outside(share), rule, _beyond(rule, states, _ROUNDING))
    return share


def warn_of_share(rule: Rule, share: float) -> float:
    """For a simulation of which only the share of periods outside the grid is left."""
    if share > _tolerated(rule):
        _warn(_periods_outside(share), rule, {})
    return share


def mostly_outside(share: float) -> str:
    """Why a solution that spends this share of its periods outside the grid has not converged."""
    return (
        f"This solution has not converged: the economy is outside its grid in {share:.0%} of "
        "periods, where nothing was solved. Give its states a wider `range`; if they drift, write "
        "the model in stationary variables."
    )


def _tolerated(rule: Rule) -> float:
    return _TRIMMED_PERIODS if isinstance(rule, EDSRule) else 0.0


def _periods_outside(share: float) -> str:
    return (
        f"The simulation was outside the grid in {100 * share:.3g}% of its periods, where policies "
        "are extrapolated"
    )


def _states_along(rule: Rule, path: Array, draws: Array | None) -> dict[str, Array]:
    """Each lag is taken in the period that chooses it. Shocks need their `draws`."""
    if not isinstance(rule, GlobalRule):
        return {}
    model, found = rule.model, {}
    for state, leaf in zip(solved_ranges(rule), rule.form.state_leaves, strict=True):
        if leaf.name in model.variables:
            found[state] = path[..., model.variables.index(leaf.name)]
        elif draws is not None and leaf.name in model.shocks:
            found[state] = draws[..., model.shocks.index(leaf.name)]
    return found


def _distance(rule: Rule, name: str, values: Array) -> Array:
    """Beyond the state's range, as a share of its width."""
    low, high = solved_ranges(rule)[name]
    return np.maximum(low - values, values - high) / (high - low or 1.0)


def _beyond(rule: Rule, states: Mapping[str, Array], margin: float) -> dict[str, float]:
    """The furthest value of each state that passes its range by more than `margin`."""
    found = {}
    for name, values in states.items():
        if name in solved_ranges(rule) and values.size:
            extremes = np.array([np.fmin.reduce(values, None), np.fmax.reduce(values, None)])
            distances = _distance(rule, name, extremes)
            if distances.max() > margin:
                found[name] = float(extremes[distances.argmax()])
    return found


def _warn(what: str, rule: Rule, beyond: Mapping[str, float]) -> None:
    def shown(name: str, value: float) -> str:
        """A discrete shock is held less its mean, and adding that back leaves rounding."""
        mean = rule.model.discrete_mean(name)
        return f"{round(value + mean, 12) if mean else value:z.4g}"

    details = "; ".join(
        f"{name} reaches {shown(name, value)}, and was solved from "
        + " to ".join(shown(name, end) for end in solved_ranges(rule)[name])
        for name, value in beyond.items()
    )
    remedy = "A wider `range` for the states would cover them."
    warnings.warn(f"{what}{': ' * bool(details)}{details}. {remedy}", GridWarning, stacklevel=5)
