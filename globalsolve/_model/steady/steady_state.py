"""The deterministic steady state."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from globalsolve._expressions import ZERO, Expr, constant, evaluate, leaves, substitute, variable
from globalsolve._model.model import Equation, Model
from globalsolve._model.recipe import Recipe
from globalsolve._model.steady.solver import Unsolved, solve_static, static_errors
from globalsolve._model.translation import mean_of
from globalsolve._reading.faults import Faults, listed
from globalsolve._reading.scalars import Unknown
from globalsolve._reading.workspace import Workspace
from globalsolve._support.errors import SteadyStateError

# Dynare accepts residuals up to about this, so published files rely on it. We then refine.
_ACCEPTED = 1e-5
_ROUNDING = 1e-13
# A larger residual still passes if it is this share of its terms, as in an equation in millions.
_ACCEPTED_SHARE = 1e-9
_SHOWN = 5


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
    residuals = _static_residuals(model)
    start = {name: model.initval.get(name, 0.0) for name in model.variables}
    complete = False
    if recipe and recipe.file.steady_where:
        model, complete = _run_block(model, recipe, start)
    given = {name: float(value) for name, value in (guess or {}).items() if name in start}
    start |= given
    if recipe:
        _fill_auxiliaries(model, recipe, start, given)
    if recipe and complete and not given:
        model = _verify_block(model, recipe, residuals, start)
    # An exact block is the author's choice, even of a point that the solver would avoid.
    if complete and static_errors(residuals, start, model.parameters)[1].max() <= _ROUNDING:
        values = start
    else:
        model, values = _solve(model, residuals, start)
    if recipe and recipe.static:
        _verify_dynamic(model, values)
    return SteadyState(np.array(list(values.values())), model)


def _solve(
    model: Model, residuals: list[Expr], start: dict[str, float]
) -> tuple[Model, dict[str, float]]:
    try:
        values, rivals = solve_static(residuals, start, model.parameters)
    except Unsolved as failure:
        found, errors = static_errors(residuals, start, model.parameters)
        if not (np.maximum(np.abs(found), errors) <= _ACCEPTED).all():
            raise SteadyStateError(_explain(model, failure)) from None
        # Rounded parameters can spoil a knife-edge such as beta*R = 1.
        worst = int(np.argmax(errors))
        note = (
            f"{model.equations[worst].where}: no exact steady state was found, so the file's is "
            f"kept; this equation is off by {found[worst]:.2g} there. Is a parameter rounded?"
        )
        return _with_note(model, note), start
    if rivals:
        name, other = next(iter(rivals.items()))
        note = (
            f"{model.file}: there are several steady states. We took one with `{name}` at "
            f"{values[name]:.6g}; another has {other:.6g}. Choose with a closer `initval`."
        )
        model = _with_note(model, note)
    return model, values


@lru_cache(maxsize=16)
def _undated(roots: tuple[Expr, ...], shocks: tuple[str, ...]) -> list[Expr]:
    """Without dates, with `steady_state(x)` as `x` and the shocks at zero."""
    found = [leaf for leaf in leaves(*roots) if leaf.op != "parameter"]
    return substitute(roots, {x: ZERO if x.name in shocks else variable(x.name) for x in found})


def _with_means(roots: Sequence[Expr], recipe: Recipe) -> tuple[Expr, ...]:
    means = {mean_of(name): constant(mean) for name, mean in recipe.means.items()}
    return tuple(substitute(roots, means) if means else roots)


def _static_residuals(model: Model) -> list[Expr]:
    static = {}
    if recipe := model.recipe:
        static = dict(
            zip(recipe.static, _with_means(list(recipe.static.values()), recipe), strict=True)
        )
    return _undated(tuple(static.get(e.label) or e.residual for e in model.equations), model.shocks)


def _run_block(model: Model, recipe: Recipe, start: dict[str, float]) -> tuple[Model, bool]:
    """Put the block's values in `start`, and say whether all of it could be run."""
    space = Workspace(recipe.file, {}, Faults())
    parameters = {**model.parameters, **recipe.before_steady_block}
    space.parameters = {name: np.float64(value) for name, value in parameters.items()}
    fixed = recipe.overrides.keys() | model.locates.keys() - recipe.before_steady_block.keys()
    space.overrides = {n: np.float64(model.parameters[n]) for n in fixed if n in model.parameters}
    space.levels = {name: np.float64(value) for name, value in (start | dict(recipe.means)).items()}
    with np.errstate(all="ignore"):
        values = space.run_steady_block()
    start |= {n: float(v) for n, v in values.items() if n in start and isinstance(v, float)}
    changed = {n: float(v) for n, v in space.parameters.items() if isinstance(v, float) and v == v}
    model = replace(model, parameters={**model.parameters, **changed})
    unknown = next((v for n, v in values.items() if n in start and isinstance(v, Unknown)), None)
    if unknown:
        note = f"{unknown.where}: {unknown.reason}, so the steady state is solved for numerically."
        model = _with_note(model, note)
    return model, not unknown


def _with_note(model: Model, note: str) -> Model:
    return model if note in model.notes else replace(model, notes=(*model.notes, note))


def _fill_auxiliaries(
    model: Model, recipe: Recipe, start: dict[str, float], given: Mapping[str, float]
) -> None:
    terms = _undated(_with_means(list(recipe.auxiliary.values()), recipe), model.shocks)
    known = {**model.parameters, **start}
    for name, term in zip(recipe.auxiliary, terms, strict=True):
        if name in start and name not in given:
            value = float(evaluate([term], lambda leaf: known.get(leaf.name, 0.0))[0])
            start[name] = known[name] = value if math.isfinite(value) else 0.0


def _verify_block(
    model: Model, recipe: Recipe, residuals: list[Expr], values: Mapping[str, float]
) -> Model:
    failing = _failing(residuals, values, model)
    as_written = model.equations == recipe.calibrated_equations and not any(
        e.bounds or e.holding for e in model.equations
    )
    if not failing or not as_written or model.epsilon:
        return model
    where = recipe.file.steady_where
    if recipe.overrides or recipe.file.steady_unchecked:
        note = "`steady_state_model` does not hold with these parameters, and is only a guess."
        return _with_note(model, f"{where}: {note}")
    assigned = {step.name for step in recipe.file.steady_block} | model.initval.keys()
    omitted = [name for name in model.declared_variables if name not in assigned]
    cause = f" It leaves {listed(omitted)} at zero." if omitted else ""
    head = (
        f"{where}: `steady_state_model` does not give a steady state.{cause} Correct it, or "
        "turn it into an `initval` block to have the steady state solved for."
    )
    raise SteadyStateError("\n".join([head, *_residual_lines(model.equations, failing)]))


def _failing(
    residuals: list[Expr], values: Mapping[str, float], model: Model
) -> dict[int, tuple[float, float]]:
    found, errors = static_errors(residuals, values, model.parameters)
    wrong = [
        i
        for i in np.argsort(-errors)
        if not (abs(found[i]) <= _ACCEPTED or errors[i] <= _ACCEPTED_SHARE)
    ]
    return {int(i): (float(found[i]), float(errors[i])) for i in wrong}


def _verify_dynamic(model: Model, values: Mapping[str, float]) -> None:
    residuals = _undated(tuple(e.residual for e in model.equations), model.shocks)
    if failing := _failing(residuals, values, model):
        head = (
            f"{model.file}: the solution of the `[static]` equations is not a steady state of "
            "the `[dynamic]` ones. Make the two agree."
        )
        raise SteadyStateError("\n".join([head, *_residual_lines(model.equations, failing)]))


def _residual_lines(
    equations: Sequence[Equation], failing: Mapping[int, tuple[float, float]]
) -> list[str]:
    lines = []
    for i, (residual, share) in list(failing.items())[:_SHOWN]:
        label = equations[i].label
        fault = (
            f"is off by {residual:.3g} ({100 * share:.3g}% of its terms)"
            if math.isfinite(residual)
            else "is undefined (a division by zero, or a negative root or log)"
        )
        fault = fault if residual else "holds only as its variables run off to infinity"
        name = label if label.startswith("equation ") else f"the equation `{label}`"
        lines.append(f"{equations[i].where}: {name} {fault}.")
    return lines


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
    solving = f" for {listed(failure.unknowns)}" if failure.unknowns else ""
    head = f"{worst.where}: no steady state was found{solving}. {remedy}"
    return "\n".join([head, *_residual_lines(model.equations, failure.failing)])
