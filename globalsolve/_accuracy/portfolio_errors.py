"""How far each holding would move if the equations were solved exactly at a state.

Assets are close substitutes, so a portfolio can be far off while every Euler error is small.
"""

from __future__ import annotations

import numpy as np

from globalsolve._accuracy.euler_errors import complementarity
from globalsolve._accuracy.expectations import Expectations
from globalsolve._model.neighbourhood import typical_sizes
from globalsolve._model.structure import structure
from globalsolve._rules.rule import Rule
from globalsolve._simulation.sampling import ErgodicSample
from globalsolve._support.arrays import Array

_POINTS = 64
_DIFFERENCE = 1e-5


def portfolio_errors(rule: Rule, ergodic: ErgodicSample) -> Array:
    """Absolute moves (holdings, points), with tomorrow's behaviour taken from the rule."""
    model, parts = rule.model, structure(rule.model)
    chosen = np.unique(np.linspace(0, len(ergodic.memory) - 1, _POINTS).astype(int))
    before, memory, shocks = ergodic.before[chosen], ergodic.memory[chosen], ergodic.shocks[chosen]
    equations = [model.equations[i] for i in parts.core_equations]
    columns = [model.variables.index(name) for name in parts.core_variables]
    expect = Expectations(
        rule, [equation.residual for equation in equations], ergodic.binding.values()
    )
    today = memory[:, : len(model.variables)]
    scales = typical_sizes(today[:, columns].T)

    def residuals(moves: Array) -> Array:
        moved = today.copy()
        moved[:, columns] += moves * scales
        values = expect(before, memory + rule.memory_at(moved) - rule.memory_at(today), shocks)[0]
        for k, equation in enumerate(equations):
            if equation.bounds:
                x = moved[:, model.variables.index(equation.bounds.variable)]
                values[k] = complementarity(values[k], x, equation.bounds, 1.0)
        return values.T

    moves = np.zeros((len(chosen), len(columns)))
    steps = _DIFFERENCE * np.eye(len(columns))
    jacobian = np.stack([residuals(h) - residuals(-h) for h in steps], axis=2) / (2 * _DIFFERENCE)
    sound = np.isfinite(jacobian).all(axis=(1, 2))
    rows = np.abs(jacobian[sound]).max(axis=2, keepdims=True) + 1e-300
    inverse = np.linalg.pinv(jacobian[sound] / rows, rcond=1e-13) / rows.transpose(0, 2, 1)
    moves[sound] = first = -np.einsum("pve,pe->pv", inverse, residuals(moves)[sound])
    second = -np.einsum("pve,pe->pv", inverse, residuals(moves)[sound])
    # Far from the solution a second step diverges, and the first is the better estimate.
    moves[sound] += np.where((np.abs(second).max(1) < np.abs(first).max(1))[:, None], second, 0.0)
    held = [parts.core_variables.index(name) for name in model.holdings]
    return np.abs(moves * scales)[sound][:, held].T
