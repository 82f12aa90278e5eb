"""The piecewise-linear solution as a `Rule`."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

import perturb
from globalsolve._local import regimes
from globalsolve._local.expansion import expand
from globalsolve._local.laws import with_laws
from globalsolve._local.piecewise.simulator import Simulator
from globalsolve._local.piecewise.wedges import without_abs
from globalsolve._local.rule import RuleWithPolynomial
from globalsolve._local.short_form import ShortForm, state_names
from globalsolve._local.translation import Translation
from globalsolve._model.constraints import has_constraints
from globalsolve._model.model import Model
from globalsolve._support.arrays import Array
from globalsolve._support.errors import ModelError


@dataclass(frozen=True, eq=False, kw_only=True)
class PiecewiseLinearRule(RuleWithPolynomial):
    """The polynomial is the first order of the reference regime; all else follows from the model.

    The memory ends with a column for each OccBin constraint, which is one while it binds.
    """

    method: ClassVar[str] = "piecewise-linear"
    if_explosive: ClassVar[str] = (
        "No sequence of regimes fits there, so the piecewise-linear model may have no equilibrium "
        "after such shocks. Try smaller ones, or a global method."
    )

    #: For each complementarity that is not OccBin's, the bound at which its variable rests:
    #: -1 for the lower, 1 for the upper, 0 for neither.
    sides: tuple[int, ...]

    def advance(self, memory: Array, draws: Array) -> Array:
        return self.simulator.advance(memory, draws)

    def evaluate(self, states: Array, lagged: Array) -> Array:
        count = len(self.model.variables)

        def respond(past: Array) -> Array:
            return self.advance(self.memory_at(past[:, :count]), past[:, None, count:])[
                :, 0, :count
            ]

        return self._short_form.evaluate(
            np.asarray(states, float), np.asarray(lagged, float), respond
        )

    def memory_at(self, variables: Array) -> Array:
        slack = np.zeros((*variables.shape[:-1], len(self.model.occbin_constraints)))
        return np.concatenate([variables, slack], axis=-1)

    def occbin_regimes(self, memory: Array) -> NDArray[np.bool_]:
        return memory[..., len(self.model.variables) :] == 1

    @cached_property
    def simulator(self) -> Simulator:
        policy = self.coefficients[1:].T @ np.hstack([self.from_lags, self.from_shocks])
        return Simulator(self.model, self.steady_state, self.sides, policy)

    @cached_property
    def _short_form(self) -> ShortForm:
        model = in_all_regimes(self.model)
        return ShortForm(
            model, self.polynomial, self.arguments, self.steady_state, self.steady_state
        )


def piecewise_linear_rule(model: Model) -> PiecewiseLinearRule:
    reference = without_abs(replace(model, equations=model.equations_in(())))

    def first_order(translated: perturb.Model, translation: Translation) -> perturb.Solution:
        if translation.holdings or model.epsilon or model.locates:
            raise ModelError(
                f"{model.file}: the piecewise-linear method ignores risk, and so cannot determine "
                "holdings that risk alone pins down. Use a global method."
            )
        return perturb.solve(translated, 1)

    local = expand(replace(reference, occbin_constraints=(), regime_equations=()), first_order)
    solved = replace(model, parameters=local.model.parameters, notes=local.model.notes)
    polynomial, steady_state = local.solution.rule(), local.solution.steady_state
    steady = local.translation.by_position(steady_state)
    roots = np.abs(np.linalg.eigvals(polynomial.from_lags @ polynomial.coefficients[1:].T))
    sides = [
        0 if bound is None else -1 if bound == bounds.lower else 1
        for (_, bounds), bound in zip(regimes.constraints(reference), local.regime, strict=True)
    ]
    rule = PiecewiseLinearRule(
        model=solved,
        states=state_names(in_all_regimes(solved), steady),
        steady_state=steady,
        rest=np.concatenate([steady, np.zeros(len(model.occbin_constraints))]),
        persistence=min(float(roots.max(initial=0.0)), 1.0),
        details={},
        notes=(_CERTAINTY if has_constraints(model) else _NO_CONSTRAINT,),
        arguments=local.solution.states,
        sides=tuple(sides),
        **{field.name: getattr(polynomial, field.name) for field in fields(polynomial)},
    )
    unsteady = rule.simulator.unsteady
    for constraint in model.occbin_constraints:
        if constraint.name in unsteady:
            raise ModelError(
                f"{constraint.where}: the `bind` condition of `{constraint.name}` holds at the "
                "steady state, to which every path must return. Let `relax` tag the equations that "
                "hold there, and `bind` the others."
            )
    return with_laws(rule)


_CERTAINTY = (
    "A piecewise-linear solution lets constraints bind, but every shock is a surprise: nobody "
    "takes precautions against them. `compare` shows whether that matters."
)
_NO_CONSTRAINT = "The model has no constraint, so this is its first-order perturbation."


def in_all_regimes(model: Model) -> Model:
    """Not a true model: its equations read all that any regime reads, and so show its states."""
    conditions = {c.name: c.bind + c.relax for c in model.occbin_constraints}
    equations = []
    for equation in model.equations_in(()):
        for each in model.regime_equations:
            if each.equation.label == equation.label and each.bind:
                read = [each.equation.residual, *(conditions[name] for name in each.bind)]
                equation = replace(equation, rhs=sum(read, equation.rhs), state=equation.label)
        equations.append(equation)
    return replace(model, equations=tuple(equations))
