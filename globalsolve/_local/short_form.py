"""Evaluate a rule in lags and shocks at states that name today's exogenous processes."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

import perturb
from globalsolve._expressions import Expr, dated, variable
from globalsolve._model.model import Model
from globalsolve._model.structure import Structure, explosive, peel_reports, structure
from globalsolve._support.arrays import Array
from globalsolve._support.newton import settle

_TOLERANCE = 1e-12
#: The periods of shocks that give each process its typical size.
_HORIZON = 100


def partition(model: Model, steady_state: Array) -> Structure:
    """The model's structure, with any report that would explode by itself kept in the core.

    Debt may appear in the budget alone, yet consumption must keep it bounded.
    """
    parts = structure(model)
    values = {**dict(zip(model.variables, steady_state, strict=True)), **model.parameters}
    stocks = explosive(parts.reports, values)
    if not stocks:
        return parts
    exogenous = {d.name for d in parts.exogenous}
    equations = sorted([*parts.core_equations, *(report.equation for report in parts.reports)])
    reports = peel_reports(
        model, {i: model.equations[i].residual for i in equations}, exogenous | stocks
    )
    taken = exogenous | {report.name for report in reports}
    core = tuple(name for name in model.variables if name not in taken)
    left = set(equations) - {report.equation for report in reports}
    return Structure(parts.exogenous, reports, core, tuple(sorted(left)))


def state_leaves(model: Model, parts: Structure) -> list[Expr]:
    """The lags and shocks that the core reads, the processes, and the noise in reports."""
    read = set(dated(*(model.equations[i].residual for i in parts.core_equations)))
    processes = {d.name for d in parts.exogenous}
    names = [name for name in model.variables if name != model.epsilon]
    noise = {variable(e) for e, v in zip(model.shocks, np.diag(model.covariance), strict=True) if v}
    noise -= set(dated(*(process.value for process in parts.exogenous)))
    if noise:
        read |= noise & set(dated(*(report.value for report in parts.reports)))
    read -= _remembered(model, parts)
    return [
        *(variable(name, -1) for name in names if variable(name, -1) in read),
        *(variable(name) for name in names if name in processes),
        *(variable(name) for name in model.shocks if variable(name) in read),
    ]


def _remembered(model: Model, parts: Structure) -> set[Expr]:
    """The shocks and lags that an auxiliary process equals, which is the state in their place."""
    return {d.value for d in parts.exogenous if d.name in model.aliases}


def state_names(model: Model, steady_state: Array) -> tuple[str, ...]:
    leaves = state_leaves(model, partition(model, steady_state))
    return tuple(model.dated_name(leaf.name, leaf.lag) for leaf in leaves)


class ShortForm:
    """`rule` takes a *past*: last period's variables followed by today's shocks.

    Many pasts give a process the same value today. If its law is linear, the rule does not tell
    them apart. If not, they differ by terms beyond the rule's order, and we take the likeliest.
    """

    def __init__(
        self,
        model: Model,
        rule: perturb.Rule,
        arguments: Sequence[str],
        steady_state: Array,
        rest: Array,
    ) -> None:
        parts, count = partition(model, steady_state), len(model.variables)
        position = {name: i for i, name in enumerate((*model.variables, *model.shocks))}
        leaves = state_leaves(model, parts)
        self.rule, self.count = rule, count
        self.is_process = np.array([x.lag == 0 and position[x.name] < count for x in leaves], bool)
        positions = np.array([position[x.name] for x in leaves], int)
        self.processes, self.given = positions[self.is_process], positions[~self.is_process]
        self.at_rest = np.concatenate([rest, np.zeros(len(model.shocks))])
        self.origin = np.concatenate([rule.centre, np.zeros(len(model.shocks))])
        self.to_arguments = np.hstack([rule.from_lags, rule.from_shocks])[: len(arguments)]
        #: Whether each argument of the rule (row) is itself each process (column).
        names = [model.variables[i] for i in self.processes]
        self.direct = np.array([[a == name for name in names] for a in arguments], bool)
        self.direct = self.direct.reshape(len(arguments), len(names))
        slopes = rule.coefficients[1 : 1 + len(arguments), self.processes].T @ self.to_arguments
        # Rounding must not pass for a way to move a constant, as each row is later rescaled.
        laws = {process.name: process.value for process in parts.exogenous}
        self.slopes = np.zeros_like(slopes)
        for row, name in enumerate(names):
            read = [position[leaf.name] for leaf in dated(laws[name])]
            self.slopes[row, read] = slopes[row, read]
        self.spread = self._spread(model.covariance)
        self.needs = _lags_needed(model, parts, set(leaves) | _remembered(model, parts))

    def evaluate(
        self, states: Array, lagged: Array, respond: Callable[[Array], Array] | None = None
    ) -> Array:
        """`respond` gives the variables from the pasts, if another rule than this one is to."""
        known = np.zeros((len(states), len(self.at_rest)), bool)
        known[:, : self.count] = ~np.isnan(lagged)
        past = np.tile(self.at_rest, (len(states), 1))
        past[known] = lagged[known[:, : self.count]]
        past[:, self.given], known[:, self.given] = states[:, ~self.is_process], True
        values = np.empty((len(states), self.count))
        waiting = np.ones(len(states), bool)
        with np.errstate(all="ignore"):
            while waiting.any():
                pattern = known[waiting.argmax()]
                rows = (known == pattern).all(axis=1)
                waiting &= ~rows
                goals = states[rows][:, self.is_process]
                values[rows], past[rows] = self._solve(past[rows], goals, pattern)
        if respond:
            values = respond(np.where(np.isnan(values).any(axis=1, keepdims=True), np.nan, past))
        values[~known[:, : self.count] @ self.needs.T] = np.nan
        return values

    def _solve(self, past: Array, goals: Array, fixed: NDArray[np.bool_]) -> tuple[Array, Array]:
        """The variables and the past, with what is not `fixed` of it moved to give `goals`."""
        spread = self.spread * ~fixed * ~fixed[:, None]
        sizes = np.sqrt(np.diag(self.slopes @ spread @ self.slopes.T))
        slopes = self.slopes / np.where(sizes > 0, sizes, 1.0)[:, None]
        directions = spread @ slopes.T @ np.linalg.pinv(slopes @ spread @ slopes.T)
        directions = (directions / np.where(sizes > 0, sizes, 1.0)).T
        past = (
            past
            + (goals - self.origin[self.processes] - (past - self.origin) @ self.slopes.T)
            @ directions
        )
        units = np.maximum(np.abs(self.origin[self.processes]), 1.0)
        values = np.empty((len(past), self.count))

        def misses(trial: Array) -> Array:
            """`settle` ends at the points that it returns, so their values are kept."""
            values[:] = self._values(trial, goals)
            return values[:, self.processes] - goals

        past, settled = settle(misses, past, directions, _TOLERANCE, units)
        values[~settled] = np.nan
        return values, past

    def _values(self, past: Array, goals: Array) -> Array:
        arguments = (past - self.origin) @ self.to_arguments.T
        rows, columns = np.nonzero(self.direct)
        arguments[:, rows] = goals[:, columns] - self.origin[self.processes[columns]]
        return self.rule.at_states(arguments)

    def _spread(self, covariance: Array) -> Array:
        """The variances of the processes' lags and of the shocks; none is quite zero."""
        variances = np.diag(covariance) + 1e-6 * (np.diag(covariance).max(initial=0.0) or 1.0)
        persistence, impact = self.slopes[:, self.processes], self.slopes[:, self.count :]
        total = np.zeros(len(self.processes))
        for _ in range(_HORIZON):
            total, impact = total + impact**2 @ variances, persistence @ impact
        spread = np.concatenate([np.zeros(self.count), variances])
        spread[self.processes] = np.where(total > 0, total, 1.0)
        return np.diag(spread)


def _lags_needed(model: Model, parts: Structure, states: set[Expr]) -> NDArray[np.bool_]:
    """Whether each variable (row) needs each lag (column) that is not a state."""
    position = {name: i for i, name in enumerate(model.variables)}
    needs = {name: np.zeros(len(position), bool) for name in (*model.variables, *model.shocks)}
    for process in parts.exogenous:
        # A shock that drives a process is known only with that process's past.
        found = [x for x in dated(process.value) if x not in states and x.name != model.epsilon]
        for shock in (x for x in found if x.name in model.shocks):
            needs[shock.name][[position[x.name] for x in found if x.lag]] = True
    for report in parts.reports:
        for leaf in dated(report.value):
            if leaf.lag == 0:
                needs[report.name] |= needs[leaf.name]
            elif leaf not in states and leaf.name != model.epsilon:
                needs[report.name][position[leaf.name]] = True
    return np.array([needs[name] for name in model.variables])
