"""Pseudo Euler errors: how far each agent's whole portfolio is from being priced correctly."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from globalsolve._accuracy.expectations import Expectations
from globalsolve._expressions import dated, evaluate, gradients
from globalsolve._model.model import Equation, Model
from globalsolve._rules.rule import Rule
from globalsolve._simulation.evaluation import variables_at
from globalsolve._solution import Solution
from globalsolve._support.arrays import Array
from globalsolve._support.errors import InputError, did_you_mean

if TYPE_CHECKING:
    import pandas as pd

#: Two gaps between discount factors are the same if their slopes differ by this share.
_SAME = 0.05


def pseudo_euler_errors(
    solution: Solution,
    states: Mapping[str, Any],
    *,
    endowment: Mapping[str, float] | None = None,
    agents: Mapping[str, Sequence[str]] | None = None,
) -> pd.DataFrame:
    """Each agent's pricing errors, weighted by its net positions (Długoszek 2017, section 4.5.2).

    The error is `Σ ±(a - endowment) (cost - E payoff)` over the agent's `holding` equations, with
    the sign of each tag. It is in the units of the costs: what the portfolio is worth today, less
    the value of what it will pay. Ordinary Euler errors do not contain the holdings; these do.

    Parameters
    ----------
    solution
        By any method.
    states
        Where to measure, as in a call of `solution`.
    endowment
        By holding, its value without trade: 1 for the share of one's own equity. By default 0.
    agents
        The labels of each agent's equations, by a name for the agent. By default there are two:
        "holder", who has the positive side of the first holding, and "counterparty".

    Returns
    -------
    DataFrame
        A row for each point and a column for each agent, with signs and not in logarithms.
    """
    import pandas as pd

    rule, model, endowment = solution._rule, solution.model, endowment or {}
    tagged = {e.label: e for e in model.equations if e.holding}
    _check(model, tagged, endowment, agents or {})
    agents = agents or _two_agents(rule)
    before, memory, shocks = _situations(rule, states)
    residuals = Expectations(rule, [e.residual for e in tagged.values()])(before, memory, shocks)[0]
    weighted = {}
    for equation, residual in zip(tagged.values(), residuals, strict=True):
        name = str(equation.holding)
        position = memory[:, model.variables.index(name)] - endowment.get(name, 0.0)
        weighted[equation.label] = equation.side * position * residual
    totals = {agent: sum(weighted[label] for label in own) for agent, own in agents.items()}
    return pd.DataFrame(totals, index=range(len(memory)))


def _check(
    model: Model,
    tagged: Mapping[str, Equation],
    endowment: Mapping[str, float],
    agents: Mapping[str, Sequence[str]],
) -> None:
    faults = [] if tagged else ["pseudo Euler errors need equations with `holding` tags."]
    for name, value in endowment.items():
        if name not in model.holdings:
            faults.append(f"`{name}` is not a holding.{did_you_mean(name, model.holdings)}")
        elif not isinstance(value, Real):
            faults.append(f"the endowment of `{name}` must be a number, not {value!r}.")
    faults += [
        f"`{label}` is not an equation with a `holding` tag.{did_you_mean(label, tagged)}"
        for labels in agents.values()
        for label in labels
        if label not in tagged
    ]
    if faults:
        raise InputError("\n".join(f"{model.file}: {fault}" for fault in faults))


def _situations(rule: Rule, states: Mapping[str, Any]) -> tuple[Array, Array, Array]:
    """Yesterday's variables, today's memory and today's shocks."""
    model, values = rule.model, variables_at(rule, states)
    rest = np.tile(rule.rest[: len(model.variables)], (len(values), 1))
    before, shocks = rest.copy(), np.zeros((len(values), len(model.shocks)))
    given = {str(name).replace(" ", ""): states[name] for name in states.keys()}  # noqa: SIM118
    columns = dict(zip(given, map(np.ravel, np.broadcast_arrays(*given.values())), strict=True))
    lags = [model.dated_name(name, -1) for name in model.variables]
    for array, names in ((before, lags), (shocks, model.shocks)):
        for i, name in enumerate(names):
            array[:, i] = columns.get(name, array[:, i])
    # Only a report can be missing at every state; a state where all fails stays undefined.
    reports = np.isnan(variables_at(rule, {})[0])
    return before, rule.memory_at(np.where(reports & np.isnan(values), rest, values)), shocks


def _two_agents(rule: Rule) -> dict[str, list[str]]:
    """The two sides of a trade differ by their discount factors, whichever the asset."""
    model = rule.model
    sides = {
        name: sorted((e for e in model.equations if e.holding == name), key=lambda e: -e.side)
        for name in model.holdings
    }
    if any([e.side for e in pair] != [1, -1] for pair in sides.values()):
        raise _unclear(model)
    gaps = _discount_gaps(rule, list(sides.values()))
    agents: dict[str, list[str]] = {"holder": [], "counterparty": []}
    for pair, gap in zip(sides.values(), gaps, strict=True):
        sign = 1 if gap @ gaps[0] > 0 else -1
        if np.linalg.norm(sign * gap - gaps[0]) > _SAME * np.linalg.norm(gaps[0]):
            raise _unclear(model)
        for labels, equation in zip(agents.values(), pair[::sign], strict=True):
            labels.append(equation.label)
    return agents


def _discount_gaps(rule: Rule, pairs: Sequence[Sequence[Equation]]) -> Array:
    """The slopes, at the expansion point, of the ratio of what each side would pay."""
    model = rule.model
    ratios = [(one.rhs / one.lhs) / (other.rhs / other.lhs) for one, other in pairs]
    values = {**model.parameters, **dict(zip(model.variables, rule.steady_state, strict=True))}
    rows = gradients(ratios, dated(*ratios))
    return np.array([evaluate(row, lambda leaf: values.get(leaf.name, 0.0)) for row in rows], float)


def _unclear(model: Model) -> InputError:
    return InputError(
        f"{model.file}: the `holding` tags do not show two agents who trade every asset. Say whose"
        " each condition is, as in agents={'Home': ['equation 4', 'equation 5']}."
    )
