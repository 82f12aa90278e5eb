"""Welfare as certainty-equivalent consumption: the constant level that is just as good.

It is conditional on the reference's stochastic steady state, where whatever else enters utility
is also held. The gap is that of Rabitsch, Stepanchuk and Tsyrennikov (2015, footnote 21).
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from globalsolve._analysis.lineup import Lineup
from globalsolve._analysis.slices import policies
from globalsolve._comparison.preferences import Agent
from globalsolve._expressions import Expr, evaluate, substitute
from globalsolve._model.recursive.form import numbers
from globalsolve._rules.rule import Rule
from globalsolve._simulation.lockstep import Lockstep, common_start
from globalsolve._simulation.samples import by_rule
from globalsolve._simulation.tallies import Estimate
from globalsolve._support.arrays import Array
from globalsolve._support.errors import InputError
from globalsolve._support.threads import threads

#: Paths end when this much weight is left, which then goes to their last utility.
_TAIL, _LONGEST = 1e-4, 10_000
#: Fewer paths are run where each is long.
_MOST_PERIODS, _PATHS_PER_GROUP, _STRETCH = 400_000, 64, 200
_NEWTON_STEPS, _HALVINGS, _DIFFERENCE, _TOLERANCE = 60, 30, 1e-6, 1e-12


def certainty_equivalents(lineup: Lineup, agents: Sequence[Agent]) -> list[dict[str, Estimate]]:
    """For each agent, by method. A method whose paths explode is left out."""
    with np.errstate(all="ignore"):
        if agents and agents[0].value:
            today = _at_common_state(lineup)
            return [_from_value(lineup.first, agent, today) for agent in agents]
        sums = _lifetime_utilities(lineup, agents) if agents else {}
        return [
            {name: _from_utility(lineup.first, agent, x[k]) for name, x in sums.items()}
            for k, agent in enumerate(agents)
        ]


def _discounts(rule: Rule, agents: Sequence[Agent]) -> list[float]:
    """Each agent's discount factor at rest."""
    factors = [float(_constant(rule, [a.discount], {})[0]) for a in agents if a.discount]
    for factor in factors:
        if not 0 < factor < 1:
            raise InputError(f"`discount` must lie between 0 and 1, but it is {factor:.6g}.")
    return factors


def _values(rule: Rule, formulas: Sequence[Expr], value_of: Callable[[Expr], object]) -> Array:
    known = substitute(formulas, numbers(rule.model, rule.steady_state, *formulas))
    return np.array(np.broadcast_arrays(*evaluate(known, value_of)), dtype=float)


def _constant(rule: Rule, formulas: Sequence[Expr], moved: Mapping[str, float]) -> Array:
    """In an economy that stays at rest for ever, but for the variables `moved`."""
    levels = {**dict(zip(rule.model.variables, rule.rest, strict=False)), **moved}
    return _values(rule, formulas, lambda leaf: levels.get(leaf.name, 0.0))


def _at_common_state(lineup: Lineup) -> dict[str, Array]:
    if not lineup.first.states:
        return {name: rule.rest for name, rule in lineup.rules.items()}
    state = lineup.first.states[0]
    found = policies(lineup.rules, state, np.array([lineup.resting(state)]))
    return {name: variables[0] for name, variables in found.items()}


def _from_value(rule: Rule, agent: Agent, today: Mapping[str, Array]) -> dict[str, Estimate]:
    """Each method's own value, turned into consumption by the recursion without risk."""
    assert agent.value is not None
    column, found = rule.model.variables.index(agent.value), {}
    for name, variables in today.items():
        amount = _consumption(rule, agent, agent.recursion, {agent.value: variables[column]})
        found[name] = Estimate(np.array(amount), np.full(2, amount))  # no sampling error
    return found


def _from_utility(rule: Rule, agent: Agent, lifetimes: Array) -> Estimate:
    """The c with u(c)/(1 - β(c)) equal to the mean of `lifetimes`; errors by the delta method."""
    assert agent.utility is not None and agent.discount is not None
    utility, discount = agent.utility, agent.discount

    def amount(total: float) -> float:
        return _consumption(rule, agent, [utility - (1 - discount) * total], {})

    mean = float(lifetimes.mean())
    step = float(lifetimes.std()) / np.sqrt(len(lifetimes)) + _DIFFERENCE * abs(mean) or 1e-9
    if not np.isfinite(step):
        return Estimate(np.array(np.nan), lifetimes * np.nan)
    slope = (amount(mean + step) - amount(mean - step)) / (2 * step)
    return Estimate(np.array(amount(mean)), amount(mean) + slope * (lifetimes - mean))


def _consumption(
    rule: Rule, agent: Agent, residuals: Sequence[Expr], given: Mapping[str, float]
) -> float:
    """By Newton's method from rest; NaN if no constant consumption will do."""
    names = (agent.consumed, *agent.helpers)
    x = rule.rest[[rule.model.variables.index(name) for name in names]]
    units = np.where(np.abs(x) > 1e-3, np.abs(x), 1.0)
    units[1:] = np.where(x[1:] != 0, np.abs(x[1:]), 1.0)  # a power of the value can be tiny

    def misses(point: Array) -> Array:
        return _constant(rule, residuals, {**given, **dict(zip(names, point, strict=True))})

    for _ in range(_NEWTON_STEPS):
        steps = _DIFFERENCE * np.diag(units)
        jacobian = np.column_stack([misses(x + h) - misses(x - h) for h in steps])
        try:
            step = np.linalg.solve(jacobian / (2 * _DIFFERENCE), misses(x))
        except np.linalg.LinAlgError:
            break
        if np.abs(step).max() < _TOLERANCE:
            return float(_constant(rule, [agent.consumption], {agent.consumed: x[0]})[0])
        for _ in range(_HALVINGS):
            if np.isfinite(misses(x - step * units)).all():
                break
            step /= 2
        x = x - step * units
    return np.nan


def _lifetime_utilities(lineup: Lineup, agents: Sequence[Agent]) -> dict[str, Array]:
    """Σ β₀ ⋯ βₜ₋₁ uₜ, (agents, paths), by method."""
    patience = max(_discounts(lineup.first, agents))
    horizon = min(int(np.log(_TAIL) / np.log(patience)) + 2, _LONGEST)
    paths = min(lineup.paths, _MOST_PERIODS // horizon)
    with threads(lineup.jobs) as pool:
        numbered = range(max(-(-paths // _PATHS_PER_GROUP), 1))
        groups = pool.map(lambda number: _group(lineup, agents, horizon, number), numbered)
    return {name: np.hstack(parts) for name, parts in by_rule(lineup.rules, groups).items()}


def _group(lineup: Lineup, agents: Sequence[Agent], horizon: int, number: int) -> dict[str, Array]:
    rules, first, size = lineup.rules, lineup.first, len(lineup.model.variables)
    rng = np.random.default_rng([lineup.seed, number, 5])
    lockstep = Lockstep(rules, common_start(rules), _PATHS_PER_GROUP, rng)
    formulas = [x for agent in agents for x in (agent.utility, agent.discount) if x is not None]
    before = dict.fromkeys(rules, np.tile(first.rest[:size], (_PATHS_PER_GROUP, 1, 1)))
    shape = len(agents), _PATHS_PER_GROUP
    total, weight = dict.fromkeys(rules, np.zeros(shape)), dict.fromkeys(rules, np.ones(shape))
    tail = {}
    for done in range(0, horizon, _STRETCH):
        for name, path in lockstep.run(min(_STRETCH, horizon - done)).items():
            values = _along(first, formulas, np.concatenate([before[name], path], axis=1))
            utility, discount = values[::2], values[1::2]
            weights = weight[name][..., None] * np.cumprod(discount, axis=2)
            total[name] = total[name] + (weights / discount * utility).sum(axis=2)
            before[name], weight[name] = path[:, -1:], weights[..., -1]
            tail[name] = weight[name] * utility[..., -1] / (1 - discount.mean(axis=2))
    return {name: total[name] + tail[name] for name in rules if name not in lockstep.exploded}


def _along(rule: Rule, formulas: Sequence[Expr], path: Array) -> Array:
    """(formulas, paths, periods), where `path` begins with the period before the first."""
    dates, column = {-1: path[:, :-1], 0: path[:, 1:]}, rule.model.variables.index
    return _values(rule, formulas, lambda leaf: dates[leaf.lag][:, :, column(leaf.name)])
