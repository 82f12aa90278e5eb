"""Solve a model file's portfolio around its deterministic steady state."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar

import numpy as np

import perturb
from globalsolve._expressions import ONE, leaves, substitute, variable
from globalsolve._local import regimes
from globalsolve._local.expansion import Local, expand
from globalsolve._local.ignored import noting_constraints
from globalsolve._local.laws import with_laws
from globalsolve._local.rule import PolynomialRule
from globalsolve._local.short_form import state_names
from globalsolve._local.translation import Translation, first_guess
from globalsolve._model.model import Model
from globalsolve._support.errors import InputError


@dataclass(frozen=True, eq=False, kw_only=True)
class DevereuxSutherlandRule(PolynomialRule):
    method: ClassVar[str] = "ds"


@dataclass(frozen=True, eq=False, kw_only=True)
class BifurcationRule(PolynomialRule):
    method: ClassVar[str] = "bifurcation"


def devereux_sutherland_rule(model: Model, update_wealth: bool) -> PolynomialRule:
    local = _solve(model, "Devereux and Sutherland's method", update_wealth=update_wealth)
    polynomial = local.solution.rule(pruning="standard")
    details = {"update_wealth": update_wealth}
    rule = DevereuxSutherlandRule(**_fields(model, local, polynomial, details))
    return with_laws(noting_constraints(rule))


def bifurcation_rule(model: Model, moving_average: bool, risk_correction: bool) -> PolynomialRule:
    local = _solve(model, "the bifurcation method", risk_correction=risk_correction)
    if moving_average:
        polynomial = perturb.moving_average(local.solution)
    else:
        polynomial = local.solution.rule(pruning="standard")
    details = {"moving_average": moving_average, "risk_correction": risk_correction}
    rule = BifurcationRule(**_fields(model, local, polynomial, details))
    return with_laws(noting_constraints(rule))


def _solve(model: Model, method: str, **settings: bool) -> Local:
    if not model.holdings:
        raise InputError(
            f"{model.file}: {method} chooses a portfolio, but no equation has a `holding` tag. Tag"
            " each asset's condition, as in `[holding='a'] cost = payoff;`, or use perturbation."
        )
    return expand(
        _at_epsilon_one(model),
        lambda translated, _: perturb.solve_portfolio(translated, **settings),
    )


def _at_epsilon_one(model: Model) -> Model:
    """The model of interest. The auxiliary one's steady state is the first guess at its own."""
    if not model.epsilon:
        return model
    start = Translation(regimes.impose(model, _first_regime(model))).steady_state(model)
    equations = []
    for e in model.equations:
        found = leaves(e.lhs, e.rhs)
        lhs, rhs = substitute([e.lhs, e.rhs], {x: ONE for x in found if x.name == model.epsilon})
        if {x.name for x in found} == {model.epsilon}:
            lhs, rhs = variable(model.epsilon), ONE
        equations.append(replace(e, lhs=lhs, rhs=rhs))
    guess = dict(zip(model.variables, start.values.tolist(), strict=True))
    return replace(
        start.model,
        equations=tuple(equations),
        initval={**guess, model.epsilon: 1.0},
        epsilon=None,
        locates={},
        recipe=None,
    )


def _first_regime(model: Model) -> regimes.Regime:
    return next(regimes.candidates(model, first_guess(model), trust_guess=True))


def _fields(
    model: Model, local: Local, polynomial: perturb.Rule, details: dict[str, Any]
) -> dict[str, Any]:
    solution, translation = local.solution, local.translation
    solved = replace(model, parameters=local.model.parameters, notes=local.model.notes)
    steady_state = translation.by_position(solution.steady_state)
    rest = translation.by_position(solution.stochastic_steady_state)
    roots = np.abs(np.linalg.eigvals(solution.first_order()[0]))
    return {
        "model": solved,
        "states": state_names(solved, steady_state),
        "steady_state": steady_state,
        # Risk alone has moved the economy there, which is an effect of second order.
        "rest": np.concatenate([rest, np.zeros(len(rest)), rest - polynomial.centre]),
        "persistence": min(float(roots.max()), 1.0),
        "details": {"order": 2, **details},
        "notes": solution.notes,
        "arguments": solution.states,
        **{field.name: getattr(polynomial, field.name) for field in fields(polynomial)},
    }
