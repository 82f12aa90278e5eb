"""Policy functions along one state, with the others at rest or held at given values."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from globalsolve._analysis.figure_request import Request, markings_of, pick
from globalsolve._analysis.lineup import Lineup
from globalsolve._analysis.slices import binding_at, policies, states_along
from globalsolve._figures import labels
from globalsolve._figures.panels import draw_panels
from globalsolve._rules.global_rule import GlobalRule
from globalsolve._simulation.extrapolation import warn_at_states
from globalsolve._support.errors import InputError, did_you_mean

_MOST_LINES = 7


def draw_policy(request: Request, gaps: bool = False) -> Figure:
    lineup = request.lineup
    if gaps and len(lineup.rules) < 2:
        raise InputError("Gaps lie between methods, so this figure needs a comparison of two.")
    state = pick("state", request.state, lineup.states)
    x, lines = lineup.policy(state)
    at = request.options.get("at")
    cases = (not at and _regimes(lineup)) or _held_states(lineup, state, at or {})
    if len(cases) > 1 and len(lineup.rules) > 1:
        raise InputError(
            "A comparison has a line for each method, so `at` takes one value a state."
        )
    markings, by_case = [], {}
    for label, held in cases.items():
        given = {name: np.full_like(x, value) for name, value in held.items()} | {state: x}
        for rule in lineup.rules.values():
            warn_at_states(rule, given, "Part of the figure")
        with np.errstate(all="ignore"):
            lines = policies(lineup.rules, state, x, held) if held else lines
            binds = binding_at(lineup.first, states_along(lineup.first, given))
        markings += markings_of(lineup, binds, label if len(cases) > 1 else None)
        by_case[label] = lines[lineup.reference]
    names, mean = request.choose(by_case, without=state), lineup.model.discrete_mean(state)
    if gaps:
        lines = {n: y - lines[lineup.reference] for n, y in lines.items() if n != lineup.reference}
    remarks = [f"At {label}"] if len(cases) == 1 and held else []
    return draw_panels(
        request.panels(x + mean, by_case if len(cases) > 1 else lines, names),
        list(cases if len(cases) > 1 else lineup.rules),
        labels.title(lineup.model, state),
        f"Gap to {labels.plain(lineup.reference)}" if gaps else "",
        lineup.resting(state) + mean,
        from_zero=gaps,
        markings=markings,
        has_reference=len(cases) == 1,
        title=labels.plain(". ".join(remarks + _between_values(lineup, state))),
    )


def _between_values(lineup: Lineup, state: str) -> list[str]:
    """Along a discrete shock, the line between its values is no policy that was solved for."""
    law = lineup.model.distributions.get(state)
    if not (law and law.is_discrete and isinstance(lineup.first, GlobalRule)):
        return []
    return [f"Solved only at {state} = {', '.join(f'{x:.4g}' for x in law.values)}"]


def _held_states(lineup: Lineup, moving: str, at: Mapping[str, Any]) -> dict[str, dict[str, float]]:
    """Every combination of the values in `at`, by its description."""
    if not hasattr(at, "items"):
        raise InputError('`at` gives states by name, as in {"z": [-0.02, 0.02]}.')
    others, axes = [name for name in lineup.first.states if name != moving], {}
    for given, values in at.items():
        if (name := str(given).replace(" ", "")) not in others:
            raise InputError(
                f"`{name}` is not a state that can be held while `{moving}` moves."
                f"{did_you_mean(name, others)} Those are: {', '.join(others) or 'none'}."
            )
        try:
            axes[name] = np.array(values, dtype=float).ravel()
        except (TypeError, ValueError):
            axes[name] = np.zeros(0)
        if not (axes[name].size and np.isfinite(axes[name]).all()):
            raise InputError(f"`at` needs a number for `{name}`, or a list of them.")
    if math.prod(map(len, axes.values())) > _MOST_LINES:
        raise InputError(f"`at` asks for more than {_MOST_LINES} lines.")
    return _described(lineup, list(axes), itertools.product(*axes.values()))


def _regimes(lineup: Lineup) -> dict[str, dict[str, float]]:
    """A line for each, where a single solution has a few beside its continuous processes."""
    rule = lineup.first
    if len(lineup.rules) > 1 or not isinstance(rule, GlobalRule) or not (chain := rule.own_chain):
        return {}
    if not chain.partial or len(chain.transitions) > _MOST_LINES:
        return {}
    means = [lineup.model.discrete_mean(name) for name in rule.driven]
    return _described(lineup, rule.driven, chain.values[chain.rows].T + means)


def _described(
    lineup: Lineup, states: Sequence[str], rows: Iterable[Iterable[float]]
) -> dict[str, dict[str, float]]:
    """Each row of values as the rules take it, by its description."""
    cases = (dict(zip(states, row, strict=True)) for row in rows)
    return {
        ", ".join(f"{n} = {v:.6g}" for n, v in case.items()): {
            n: v - lineup.model.discrete_mean(n) for n, v in case.items()
        }
        for case in cases
    }
