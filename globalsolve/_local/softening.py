"""A first guess for a model that a binding constraint makes unstable at its steady state.

With a collateral constraint, the economy may overshoot its steady state by more each period, until
the constraint goes slack. It then has an equilibrium, but no local solution.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

import perturb
from globalsolve._expressions import Expr, constant, evaluate, terms, variable
from globalsolve._local.translation import Translation
from globalsolve._model.model import Equation, Model
from globalsolve._model.steady.steady_state import SteadyState

_SOFTNESS = np.logspace(-2, 2, 17)


def solve_softened(model: Model, translation: Translation) -> perturb.Solution | None:
    """The first order of `translation`, one regime of `model`, with constraints that give way.

    The steady state stays as it is. Of the stable solutions, the least persistent is taken.
    """
    steady = translation.steady_state(translation.model)
    solutions = []
    for softness in _SOFTNESS:
        soft = replace(steady.model, equations=tuple(_softened(model, steady, softness)))
        translated = Translation(soft).for_perturb(SteadyState(steady.values, soft))
        try:
            solutions.append(perturb.solve(translated, 1, search=False))
        except perturb.Error:
            continue
    return min(solutions, key=_persistence, default=None)


def _softened(model: Model, steady: SteadyState, softness: float) -> Iterator[Equation]:
    """The side of each complementarity that is zero falls as the other side rises."""
    at_rest = _evaluator(steady)
    for written, imposed in zip(model.equations, steady.model.equations, strict=True):
        if written.bounds:
            holds = written.residual == imposed.residual
            other = variable(written.bounds.variable) if holds else written.residual
            slope = softness * _size(imposed.residual, at_rest) / _size(other, at_rest)
            give = constant(slope) * (other - constant(at_rest(other)))
            imposed = replace(imposed, lhs=imposed.lhs + give)
        yield imposed


def _evaluator(steady: SteadyState) -> Callable[[Expr], float]:
    model = steady.model
    values = {**model.parameters, **dict(zip(model.variables, steady.values, strict=True))}
    return lambda root: float(evaluate([root], lambda leaf: values.get(leaf.name, 0.0))[0])


def _size(expression: Expr, at_rest: Callable[[Expr], float]) -> float:
    return max(abs(at_rest(term)) for term in terms(expression)) or 1.0


def _persistence(solution: perturb.Solution) -> float:
    return float((np.abs(np.linalg.eigvals(solution.first_order()[0])) ** 2).sum())
