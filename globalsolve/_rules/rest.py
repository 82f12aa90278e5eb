"""The stochastic steady state of a global rule: where it stays when no shock comes."""

from __future__ import annotations

import numpy as np

from globalsolve._rules.global_rule import GlobalRule
from globalsolve._support.arrays import Array
from globalsolve._support.errors import ConvergenceError

#: Newton's method alone may find a rest point that repels, so the economy runs for a while first.
_RUNS = (50, 5_000, 200_000)
_NEWTON_STEPS = 30
_DIFFERENCE, _TOLERANCE = 1e-5, 1e-9
_UNSTABLE = 1 + 1e-4
_SETTLING_PERIODS = 1_000


def find_rest(rule: GlobalRule, start: Array, patient: bool = True) -> tuple[Array, float]:
    """The memory at the rest point nearest the variables `start`, and its largest root.

    Only if `patient` does it wait for a root as near to one as that of wealth can be.
    """
    memory = rule.memory_at(start[None])
    columns = [rule.model.variables.index(name) for name in rule.form.endogenous]
    for periods in _RUNS[: 2 + patient]:
        for _ in range(-(-periods // _RUNS[1])):
            memory = rule.stay(memory, min(periods, _RUNS[1]))[:, -1]
        if not np.isfinite(memory[0, columns]).all():
            break
        found = _newton(rule, memory[0], columns)
        if found is not None:
            return _with_reports(rule, found[0], start), found[1]
    raise ConvergenceError(
        "The solution has no stochastic steady state within its grid: without shocks the economy "
        "drifts away. If the model is stationary, give its states a wider `range`."
    )


def held_rest(rule: GlobalRule, start: Array) -> Array:
    """Where there is no one rest point: the memory with the states as they are in `start`."""
    memory = rule.memory_at(start[None])[0]
    columns = [rule.model.variables.index(name) for name in rule.form.endogenous]
    today = _step(rule, memory, columns, memory[None, columns])[0][0]
    today[columns] = memory[columns]
    return today


def _newton(rule: GlobalRule, memory: Array, columns: list[int]) -> tuple[Array, float] | None:
    x, width = memory[columns], np.diff(rule.region, axis=1).ravel()
    offsets = _DIFFERENCE * np.vstack([0 * x, np.diag(width), -np.diag(width)])
    for _ in range(_NEWTON_STEPS):
        today, following = _step(rule, memory, columns, x + offsets)
        ahead, behind = following[1 : 1 + len(x)], following[1 + len(x) :]
        jacobian = (ahead - behind).T / (2 * _DIFFERENCE * width)
        if not np.isfinite(jacobian).all():
            return None
        scaled = (np.eye(len(x)) - jacobian) * width / width[:, None]
        step = np.linalg.lstsq(scaled, (following[0] - x) / width, rcond=1e-9)[0]
        if np.abs(step).max(initial=0) < _TOLERANCE:
            root = float(np.abs(np.linalg.eigvals(jacobian)).max(initial=0))
            resting = np.abs((following[0] - x) / width).max(initial=0) < 10 * _TOLERANCE
            return (today[0], min(root, 1.0)) if resting and root < _UNSTABLE else None
        x = x + step * width
        if (x < rule.region[:, 0] - width / 2).any() or (x > rule.region[:, 1] + width / 2).any():
            return None
    return None


def _step(rule: GlobalRule, memory: Array, columns: list[int], x: Array) -> tuple[Array, Array]:
    """Today's memory and tomorrow's endogenous states, from today's (points, states)."""
    form, size = rule.form, len(rule.model.variables)
    names = form.state_names(rule.model)[len(form.exogenous) :]
    states = np.tile(rule.state_values(memory), (len(x), 1))
    states[:, [rule.states.index(name) for name in names]] = x
    today = np.tile(memory, (len(x), 1))
    values = rule.evaluate(states, today[:, :size])
    reported = np.isnan(values) & ~np.isin(np.arange(size), columns)
    today[:, :size] = np.where(reported, today[:, :size], values)
    tagged = rule.stay(today, 1)[:, 0, columns[len(form.lags) :]] if form.tagged else today[:, :0]
    return today, np.hstack([today[:, columns[: len(form.lags)]], tagged])


def _with_reports(rule: GlobalRule, memory: Array, start: Array) -> Array:
    """Let reports with lags settle; one that never does, a price level say, keeps its start."""
    path = rule.stay(memory[None], 2)[0]
    if (np.abs(path - memory) <= 1e-10 * np.abs(memory) + 1e-12).all():
        return memory
    path = rule.stay(memory[None], _SETTLING_PERIODS)[0]
    moving = ~np.isclose(path[-1], path[-2], rtol=1e-7, atol=1e-9)
    lagging = ~np.isclose(path[-1], memory, rtol=1e-7, atol=1e-9)
    return np.where(moving, rule.memory_at(start[None])[0], np.where(lagging, path[-1], memory))
