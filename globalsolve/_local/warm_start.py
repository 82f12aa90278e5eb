"""Where a global method starts: the stochastic steady state, and the linear law around it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

import perturb
from globalsolve._expressions import Expr, dated, evaluate, terms
from globalsolve._local import regimes
from globalsolve._local.expansion import Local, expand
from globalsolve._local.softening import solve_softened
from globalsolve._local.translation import Translation
from globalsolve._model.model import Model
from globalsolve._support.arrays import Array
from globalsolve._support.errors import Error, SteadyStateError

#: ψ for a holding of order one: small enough to leave the portfolio to risk.
_PSI = 1e-5
#: Beyond this many variables, the second order is not worth its time.
_MOST_FOR_ORDER_2 = 400
#: The share of its terms by which an equation may fail at the centre, if they are not negligible.
_MOST_ERROR, _NEGLIGIBLE = 0.25, 1e-6


@dataclass(frozen=True, eq=False)
class WarmStart:
    """`y - centre = transition @ (y(-1) - centre) + impact @ e`, by `model.variables`.

    Attributes
    ----------
    model
        With its final parameters.
    steady_state
        The expansion point, with ε at one.
    centre
        The order-2 stochastic steady state; or the nearest thing to it, and `notes` say why.
    transition, impact
        The first order of the auxiliary model. The row and column of ε are zero.
    pruned
        The pruned second-order rule, if the model has one that needs no auxiliary model.
    binding
        For each equation with a complementarity, whether its variable is at a bound.
    """

    model: Model
    steady_state: Array
    centre: Array
    transition: Array
    impact: Array
    pruned: perturb.Rule | None
    binding: tuple[bool, ...]
    notes: tuple[str, ...]


def warm_start(model: Model) -> WarmStart:
    """A quick local solution. It raises only if the model has no first-order one."""
    local, notes = _best_local(model)
    translation, solution = local.translation, local.solution
    steady = translation.by_position(solution.steady_state)
    centre = translation.by_position(solution.stochastic_steady_state)
    kept = [i for i, name in enumerate(model.variables) if name != model.epsilon]
    transition = np.zeros((len(steady), len(steady)))
    impact = np.zeros((len(steady), len(model.shocks)))
    transition[np.ix_(kept, kept)], impact[kept] = solution.first_order()
    plain = not (model.holdings or model.locates or model.epsilon or local.regime)
    return WarmStart(
        model=local.model,
        steady_state=steady,
        centre=centre if solution.order > 1 else steady,
        transition=transition,
        impact=impact,
        pruned=solution.rule(pruning="standard") if plain and solution.order > 1 else None,
        binding=tuple(bound is not None for bound in local.regime),
        notes=notes,
    )


def _best_local(model: Model) -> tuple[Local, tuple[str, ...]]:
    """The order-2 SSS; else the portfolio at the file's wealth; else the first order."""
    cause = "the model is too large for a quick second order"
    if model.holdings or model.locates or len(model.variables) <= _MOST_FOR_ORDER_2:
        for keep_wealth in (False, True) if model.holdings and not model.epsilon else (False,):
            try:
                local = expand(model, partial(_solve, order=2, keep_wealth=keep_wealth))
            except SteadyStateError:
                raise
            except Error:
                cause = "no second-order stochastic steady state was found"
                continue
            if not _admissible(local):
                cause = "the second-order stochastic steady state is out of bounds"
            elif not (model.holdings or model.locates or _consistent(local)):
                cause = "risk is too large for a second-order stochastic steady state"
            else:
                note = f"The first guess is centred on the wealth in `initval`, as {cause}."
                return local, (note,) if keep_wealth else local.solution.notes
    return _first_order(model, cause)


def _first_order(model: Model, cause: str) -> tuple[Local, tuple[str, ...]]:
    notes = [f"The first guess is centred on the deterministic steady state, as {cause}."]

    def solver(translated: perturb.Model, translation: Translation) -> perturb.Solution:
        try:
            return _solve(translated, translation, order=1, search=False)
        except perturb.InstabilityError:
            softens = regimes.constraints(model) and not (translation.holdings or model.epsilon)
            if not softens or (solution := solve_softened(model, translation)) is None:
                raise
        notes[0] = (
            "With its constraints fixed as they are at the steady state, the model has no stable"
            " local solution. The first guess lets them give way."
        )
        return solution

    return expand(model, solver), tuple(notes)


def _solve(model: perturb.Model, translation: Translation, **settings: Any) -> perturb.Solution:
    return perturb.solve(model, psi=_psi(translation), check_psi=False, **settings)


def _psi(translation: Translation) -> dict[str, float]:
    guess = translation.model.initval
    return {name: _PSI / max(abs(guess.get(name, 0.0)), 1.0) for name in translation.holdings}


def _admissible(local: Local) -> bool:
    """Whether the stochastic steady state is within every bound and every function's domain."""
    model, values = local.model, local.solution.stochastic_steady_state
    sides = _at(local, values, [side for e in model.equations for side in (e.lhs, e.rhs)])
    limits = [
        (bounds.variable, bounds.lower, bounds.upper)
        for (_, bounds), bound in zip(regimes.constraints(model), local.regime, strict=True)
        if bound is None
    ]
    if model.holdings or model.locates:
        limits += [(name, *ends) for name, ends in model.ranges.items()]
    inside = all(lower <= values.get(name, 1.0) <= upper for name, lower, upper in limits)
    return inside and bool(np.isfinite(sides).all())


def _consistent(local: Local) -> bool:
    """Whether the equations without expectations roughly hold at the stochastic steady state.

    They are far off where risk moves a high power, as in recursive utility, by several times.
    """
    solution = local.solution
    residuals = [e.residual for e in local.translation.equations]
    known = [r for r in residuals if all(leaf.lag <= 0 for leaf in dated(r))]
    errors = np.abs(_at(local, solution.stochastic_steady_state, known))
    sizes = np.array([np.abs(_at(local, solution.steady_state, terms(r))).sum() for r in known])
    return bool(((errors <= _MOST_ERROR * sizes) | (sizes < _NEGLIGIBLE)).all())


def _at(local: Local, point: Mapping[str, float], roots: Sequence[Expr]) -> Array:
    """The expressions with the variables resting at `point`, no shocks, and ε at one."""
    values = {local.model.epsilon or "": 1.0, **local.model.parameters, **point}

    def value_of(leaf: Expr) -> float:
        return (local.solution.steady_state if leaf.op == "steady" else values).get(leaf.name, 0.0)

    return np.array(evaluate(roots, value_of), dtype=float)
