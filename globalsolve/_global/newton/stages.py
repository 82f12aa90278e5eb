"""The equations of a recursive form and their derivatives, split by how often they change.

What depends on today alone is computed once a node, what depends on tomorrow's exogenous states
alone once a grid, and only the rest for every pair of a node and a shock.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from globalsolve._expressions import (
    ZERO,
    Expr,
    gradients,
    substitute,
    variable,
    walk,
)
from globalsolve._kernels.tape import Program, lower, with_slopes, without_powers
from globalsolve._model.recursive.form import RecursiveForm, denominators
from globalsolve._support.arrays import Array

_TODAY, _SHOCK, _PAIR = 1, 2, 4


@dataclass(frozen=True)
class Stages:
    #: From states and unknowns: the lags' derivatives in the unknowns, then the `poles`, then
    #: `carried` values (tomorrow's lags first).
    today: Program
    carried: int
    poles: int
    #: From tomorrow's exogenous states: themselves, then the parts that depend on them alone.
    shock: Program
    #: Registers: tomorrow's states and forward unknowns, then the parts from `today` and `shock`.
    #: Its first tape has the state equations with their slopes in tomorrow's tagged states and
    #: unknowns. Its second has the residuals and then the state equations, each with its slopes
    #: in today's unknowns and in those.
    pair: Program
    #: (residual, forward unknown): where its coupling to tomorrow is stored, or -1 if it has none.
    slots: NDArray[np.int64]
    #: The sign of each pole, one of today's denominators, at the steady state. Beyond its zero lies
    #: a spurious branch, such as negative consumption with a marginal utility of 1/c².
    signs: Array = field(default_factory=lambda: np.zeros((0, 1)))

    def given(self, parameters: Mapping[Expr, float], centre: Array) -> Stages:
        """`centre` holds the states and the unknowns at the steady state."""
        today, shock, pair = (x.given(parameters) for x in (self.today, self.shock, self.pair))
        signs = np.sign(today(centre[:, None])[::-1][self.carried :][: self.poles][::-1])
        return replace(self, today=today, shock=shock, pair=pair, signs=signs)


@lru_cache(maxsize=8)
def stage(form: RecursiveForm) -> Stages:
    unknowns = [*map(variable, form.unknowns)]
    exogenous = [variable(name, 1) for name in form.exogenous]
    ahead = [variable(name, 1) for name in form.tagged + form.unknowns[: form.forward]]
    implicit = [form.tomorrow(equation) for equation in form.state_equations]
    lags = [form.values.get(name, variable(name)) for name in form.lags]
    first = with_slopes(implicit, ahead)
    second = with_slopes([*form.residuals, *implicit], unknowns + ahead)

    roots = without_powers(first + second)
    today, shock = _parts(roots, exogenous, ahead)
    holders = {part: variable(f"part {i}") for i, part in enumerate(today + shock)}
    roots = substitute(roots, holders)
    registers = [*exogenous, *(variable(f"lag {name}") for name in form.lags), *ahead]
    lag_slopes = [slope for row in gradients(lags, unknowns) for slope in row]
    poles = denominators(form.residuals)
    return Stages(
        today=lower(form.state_leaves + unknowns, lag_slopes + poles + lags + today),
        carried=len(lags) + len(today),
        poles=len(poles),
        shock=lower(exogenous, exogenous + shock),
        pair=lower(registers + list(holders.values()), roots[: len(first)], roots[len(first) :]),
        slots=_slots(form, second),
    )


def _parts(
    roots: Sequence[Expr], exogenous: list[Expr], ahead: list[Expr]
) -> tuple[list[Expr], list[Expr]]:
    """The largest subexpressions that depend on today alone, and on the shock alone."""
    kinds = dict.fromkeys(exogenous, _SHOCK) | dict.fromkeys(ahead, _PAIR)
    used = list(roots)
    for node in walk(roots):
        kinds.setdefault(node, _TODAY if node.op == "variable" else 0)
        for arg in node.args:
            kinds[node] |= kinds[arg]
        if kinds[node] not in (_TODAY, _SHOCK):
            used.extend(node.args)
    used = list(dict.fromkeys(used))
    today = [node for node in used if kinds[node] == _TODAY]
    return today, [node for node in used if kinds[node] == _SHOCK and node.args]


def _slots(form: RecursiveForm, outputs: list[Expr]) -> NDArray[np.int64]:
    count, tagged = len(form.residuals), len(form.tagged)
    width = 1 + len(form.unknowns) + tagged + form.forward
    moves = np.array([x is not ZERO for x in outputs], dtype=bool).reshape(-1, width)
    moves = moves[:, 1 + len(form.unknowns) :]
    looks_ahead = moves[:count].any(axis=1, keepdims=True)
    through_states = np.asarray(moves[count:, tagged:].any(axis=0))
    through_states[: 2 * len(form.pairs)] = True
    live = moves[:count, tagged:] | (looks_ahead & through_states)
    return np.where(live, np.cumsum(live).reshape(live.shape) - 1, -1).astype(np.int64)
