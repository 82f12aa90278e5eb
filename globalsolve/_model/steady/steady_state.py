"""The deterministic steady state."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from globalsolve._expressions import Expr
from globalsolve._model.model import Model
from globalsolve._model.recipe import Recipe
from globalsolve._model.saved_values import values_advice
from globalsolve._model.steady import external
from globalsolve._model.steady.residuals import (
    ACCEPTED,
    failing_equations,
    residual_lines,
    static_residuals,
    undated,
)
from globalsolve._model.steady.solver import Unsolved, solve_static, static_errors
from globalsolve._model.steady.start import (
    fill_auxiliaries,
    given_point,
    run_block,
    uses_block,
    with_note,
)
from globalsolve._reading.faults import listed
from globalsolve._support.errors import SteadyStateError

_ROUNDING = 1e-13
_ROUNDS = 200


@dataclass(frozen=True, eq=False)
class SteadyState:
    """`values` follow `model.variables`; `model` has what `steady_state_model` set."""

    values: NDArray[np.float64]
    model: Model


def steady_state(model: Model, guess: Mapping[str, float] | None = None) -> SteadyState:
    """Solve f(y, y, y, 0) = 0, taking every equation as a plain equality.

    The start is the file's `steady_state_model`, else its `initval`, with the entries of `guess`
    on top. A `steady_state_model` that fails the file's own equations is an error; if the
    equations or the parameters were changed since, it only serves as a guess.
    """
    recipe: Recipe | None = model.recipe
    residuals = static_residuals(model)
    model, start, complete = given_point(model)
    runs_block = bool(recipe and uses_block(recipe))
    given = {name: float(value) for name, value in (guess or {}).items() if name in start}
    start |= given
    if recipe:
        fill_auxiliaries(model, recipe, start, given)
    if external.decided_externally(model) and not given:
        model, start = external.closed_form(model, residuals, start)
    if recipe and runs_block and complete and not (given or recipe.planner):
        model = _verify_block(model, recipe, residuals, start)
    # An exact block is the author's choice, even of a point that the solver would avoid.
    if complete and static_errors(residuals, start, model.parameters)[1].max() <= _ROUNDING:
        values = start
    else:
        model, values = _solve(model, residuals, start)
    if recipe and recipe.planner and runs_block:
        model, values = _follow_instruments(model, recipe, residuals, values)
    if recipe and recipe.static:
        _verify_dynamic(model, values)
    return SteadyState(np.array(list(values.values())), model)


def _follow_instruments(
    model: Model, recipe: Recipe, residuals: list[Expr], values: dict[str, float]
) -> tuple[Model, dict[str, float]]:
    """The parameters that a block sets may depend on the policy, which depends on them."""
    for _ in range(_ROUNDS):
        before, (model, _) = model.parameters, run_block(model, recipe, dict(values))
        if all(math.isclose(model.parameters[n], x, rel_tol=1e-12) for n, x in before.items()):
            return replace(model, parameters=before), values
        model, values = _solve(model, residuals, values)
    raise SteadyStateError(
        f"{recipe.file.steady_where}: the parameters that this block sets and the planner's "
        f"steady state do not settle on each other. {values_advice(recipe.file)}"
    )


def _solve(
    model: Model, residuals: list[Expr], start: dict[str, float]
) -> tuple[Model, dict[str, float]]:
    try:
        values, rivals = solve_static(residuals, start, model.parameters)
    except Unsolved as failure:
        found, errors = static_errors(residuals, start, model.parameters)
        if not (np.maximum(np.abs(found), errors) <= ACCEPTED).all():
            raise SteadyStateError(_explain(model, failure)) from None
        # Rounded parameters can spoil a knife-edge such as beta*R = 1.
        worst = int(np.argmax(errors))
        note = (
            f"{model.equations[worst].where}: no exact steady state was found, so the file's is "
            f"kept; this equation is off by {found[worst]:.2g} there. Is a parameter rounded?"
        )
        return with_note(model, note), start
    if external.decided_externally(model):
        return external.choose(model, residuals, start, values, rivals)
    if rivals:
        name, other = next(iter(rivals.items()))
        note = (
            f"{model.file}: there are several steady states. We took one with `{name}` at "
            f"{values[name]:.6g}; another has {other:.6g}. Choose with a closer `initval`."
        )
        model = with_note(model, note)
    return model, values


def _verify_block(
    model: Model, recipe: Recipe, residuals: list[Expr], values: Mapping[str, float]
) -> Model:
    failing = failing_equations(residuals, values, model)
    as_written = model.equations == recipe.calibrated_equations and not any(
        e.bounds or e.holding for e in model.equations
    )
    if not failing or not as_written or model.epsilon:
        return model
    where = recipe.file.steady_where
    if any(law.mean for law in model.distributions.values()):
        return model  # Dynare, for which it may be written, has such a shock at zero
    if recipe.overrides or recipe.file.steady_unchecked:
        note = "`steady_state_model` does not hold with these parameters, and is only a guess."
        note += " Dynare would not check it, and expand around it." * (not recipe.overrides)
        return with_note(model, f"{where}: {note}")
    assigned = {step.name for step in recipe.file.steady_block} | model.initval.keys()
    omitted = [name for name in model.declared_variables if name not in assigned]
    cause = f" It leaves {listed(omitted)} at zero." if omitted else ""
    head = (
        f"{where}: `steady_state_model` does not give a steady state.{cause} Correct it, or "
        "turn it into an `initval` block to have the steady state solved for."
    )
    raise SteadyStateError("\n".join([head, *residual_lines(model.equations, failing)]))


def _verify_dynamic(model: Model, values: Mapping[str, float]) -> None:
    residuals = undated(tuple(e.residual for e in model.equations), model.shocks)
    if failing := failing_equations(residuals, values, model):
        head = (
            f"{model.file}: the solution of the `[static]` equations is not a steady state of "
            "the `[dynamic]` ones. Make the two agree."
        )
        raise SteadyStateError("\n".join([head, *residual_lines(model.equations, failing)]))


def _explain(model: Model, failure: Unsolved) -> str:
    recipe, worst = model.recipe, model.equations[next(iter(failure.failing))]
    remedy = (
        "Check the equations and parameters below; a model with growth must be detrended. "
        "If a steady state exists, give a closer guess in `initval`, or a `steady_state_model`."
    )
    if recipe and recipe.file.external:
        remedy = (
            f"We cannot run the external steady-state file `{recipe.file.external}`. Move its "
            "formulas into a `steady_state_model` block, or its results into `initval`."
        )
    if recipe and not recipe.saved:
        remedy += f" {values_advice(recipe.file)}"
    solving = f" for {listed(failure.unknowns)}" if failure.unknowns else ""
    head = f"{worst.where}: no steady state was found{solving}. {remedy}"
    return "\n".join([head, *residual_lines(model.equations, failure.failing)])
