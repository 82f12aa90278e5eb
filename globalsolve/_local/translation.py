"""A model as `perturb` takes it: a Python function, and steady states at trial points."""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

import perturb
from globalsolve._expressions import (
    ZERO,
    Expr,
    evaluate,
    leaves,
    parameter,
    substitute,
    variable,
)
from globalsolve._model.loading import with_parameters
from globalsolve._model.model import Equation, Model
from globalsolve._model.steady.steady_state import SteadyState, steady_state
from globalsolve._support.arrays import Array
from globalsolve._support.errors import InputError

ON_SYMBOLS: Mapping[str, Callable[..., Any]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "neg": operator.neg,
    "pow": operator.pow,
    "abs": operator.abs,
    "lt": operator.lt,
    "le": operator.le,
    "eq": operator.eq,
    "max": perturb.maximum,
    "min": perturb.minimum,
    "atan": perturb.Symbol.arctan,
    **{op: getattr(perturb.Symbol, op) for op in ("exp", "log", "sin", "cos", "erfc", "sign")},
}


class Translation:
    """A model without complementarities, and the parameters that calibration frees.

    `perturb` has its own ε, so the file's and its equation are left out of `variables` and
    `equations`. A hand-written auxiliary model replaces the one that `holding` tags would give.
    """

    def __init__(self, model: Model, free: Sequence[str] = ()) -> None:
        self.model, self.inputs = model, (*model.locates, *free)
        self.holdings = () if model.epsilon else model.holdings
        self.variables = tuple(name for name in model.variables if name != model.epsilon)
        self.equations = tuple(e for e in model.equations if not _is_law_of_epsilon(model, e))

    def for_perturb(
        self, start: SteadyState, moments: Mapping[str, Sequence[float]] | None = None
    ) -> perturb.Model:
        """The model, with `start` as the first guess at its steady state."""
        trials = _Trials(self, start)
        return perturb.Model(
            equations=self._residuals,
            variables=self.variables,
            shocks=self.model.shocks,
            parameters=start.model.parameters,
            covariance=(lambda _: trials.covariance) if trials.needed else start.model.covariance,
            steady_state=trials if trials.needed else self.by_name(start.values),
            locates=self.model.locates,
            moments=moments or {},
        )

    def by_name(self, values: Array) -> dict[str, float]:
        named = dict(zip(self.model.variables, values.tolist(), strict=True))
        return {name: named[name] for name in self.variables}

    def by_position(self, values: Mapping[str, float]) -> Array:
        """The values of `model.variables`, with ε at one."""
        return np.array([values.get(name, 1.0) for name in self.model.variables])

    @property
    def has_steady_block(self) -> bool:
        return bool(self.model.recipe and self.model.recipe.file.steady_where)

    def steady_state(self, model: Model, held: Mapping[str, float] | None = None) -> SteadyState:
        """The steady state at ε = 0 and the parameters of `model`, with holdings at `held`.

        Holdings that are not given stay where the file puts them.
        """
        if not (self.holdings or model.epsilon):
            return steady_state(model)
        if held is None:
            held = self._first_holdings
        elif self.has_steady_block:
            file = model.recipe.file
            file = replace(file, steady_block=[s for s in file.steady_block if s.name not in held])
            model = replace(model, recipe=replace(model.recipe, file=file))
        placed = {_held(name).name: value for name, value in held.items()}
        auxiliary = replace(
            model,
            equations=self._static_equations,
            parameters={**model.parameters, **placed},
            initval={**model.initval, **held},
        )
        found = steady_state(auxiliary, dict.fromkeys([*held, *filter(None, [model.epsilon])], 0.0))
        values = found.values.copy()
        values[[model.variables.index(name) for name in held]] = list(held.values())
        parameters = {n: v for n, v in found.model.parameters.items() if n not in placed}
        return SteadyState(values, replace(model, parameters=parameters, notes=found.model.notes))

    @cached_property
    def _first_holdings(self) -> dict[str, float]:
        guess = first_guess(self.model)
        return {name: guess[name] for name in self.holdings}

    @cached_property
    def _static_equations(self) -> tuple[Equation, ...]:
        """With ε = 0, and each holding a parameter: its variable stands for its wedge."""
        equations = self.model.equations
        sides = [side for e in equations for side in (e.lhs, e.rhs)]
        fixed = {leaf: _held(leaf.name) for leaf in leaves(*sides) if leaf.name in self.holdings}
        sides, static = substitute(sides, fixed), []
        for e, lhs, rhs in zip(equations, sides[::2], sides[1::2], strict=True):
            if self.model.epsilon and _is_law_of_epsilon(self.model, e):
                lhs, rhs = variable(self.model.epsilon), ZERO
            elif e.holding and self.holdings:
                lhs = lhs * (1 + e.side * variable(e.holding))
            static.append(replace(e, lhs=lhs, rhs=rhs))
        return tuple(static)

    def _residuals(self, lead: Any, now: Any, lag: Any, shocks: Any, parameters: Any) -> list[Any]:
        dates, shock_names = (now, lead, lag), set(self.model.shocks)

        def value_of(leaf: Expr) -> Any:
            if leaf.op == "parameter":
                return parameters[leaf.name]
            if leaf.name in shock_names:
                return 0.0 * shocks[leaf.name] if leaf.op == "steady" else shocks[leaf.name]
            if leaf.name == self.model.epsilon:
                return perturb.EPSILON
            dated = dates[leaf.lag][leaf.name]
            return perturb.steady(dated) if leaf.op == "steady" else dated

        roots = [side for e in self.equations for side in (e.lhs, e.rhs)]
        sides = evaluate(roots, value_of, ON_SYMBOLS)
        return [
            perturb.Holding(now[e.holding], lhs, rhs, e.side)
            if e.holding and self.holdings
            else lhs - rhs
            for e, lhs, rhs in zip(self.equations, sides[::2], sides[1::2], strict=True)
        ]


class _Trials:
    """Runs the file's assignments again at each trial point of a search."""

    def __init__(self, translation: Translation, start: SteadyState) -> None:
        self.translation, self.start = translation, start
        self.covariance = start.model.covariance
        self.needed = bool(
            translation.inputs or (translation.holdings and translation.has_steady_block)
        )
        self._guess = translation.by_name(start.values)
        self._derived: set[str] = set()
        self._equations: tuple[Equation, ...] = ()

    def __call__(self, trial: Any) -> dict[str, float]:
        translation, model = self.translation, self.start.model
        # Without a `steady_state_model`, later points start from the one before.
        guess, self._guess = self._guess, {}
        if guess:
            return guess
        try:
            if translation.inputs:
                model = self._with_inputs({name: trial[name] for name in translation.inputs})
            if translation.has_steady_block:
                held = {name: trial[name] for name in translation.holdings}
                found = translation.steady_state(model, held)
                guess, model = translation.by_name(found.values), found.model
        except InputError as error:
            raise perturb.SteadyStateError(str(error)) from None
        before = self.start.model.parameters
        self._derived |= {n for n in before if model.parameters.get(n, before[n]) != before[n]}
        self.covariance = model.covariance
        return guess | {name: model.parameters[name] for name in self._derived}

    def _with_inputs(self, inputs: Mapping[str, float]) -> Model:
        base = self.start.model
        model = with_parameters(base, inputs)
        if model.equations != base.recipe.calibrated_equations:
            raise InputError("a free parameter may not move a bound, or the mean of a shock.")
        return replace(model, equations=base.equations, locates=base.locates)


def first_guess(model: Model) -> dict[str, float]:
    """The file's `steady_state_model` or `initval`, unchecked."""
    if not (model.recipe and model.recipe.file.steady_where):
        return {name: model.initval.get(name, 0.0) for name in model.variables}
    # With nothing to solve, the solver hands back its start.
    trivial = tuple(replace(e, lhs=ZERO, rhs=ZERO) for e in model.equations)
    unchecked = replace(model, equations=trivial, recipe=replace(model.recipe, static={}))
    return dict(zip(model.variables, steady_state(unchecked).values.tolist(), strict=True))


def _held(name: str) -> Expr:
    return parameter(f"{name} held")


def _is_law_of_epsilon(model: Model, equation: Equation) -> bool:
    return bool(model.epsilon) and {x.name for x in leaves(equation.residual)} == {model.epsilon}
