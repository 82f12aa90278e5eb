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
from globalsolve._model.saved_values import values_advice
from globalsolve._model.steady.drift import drifting, undetermined
from globalsolve._model.steady.planner import given_instruments, multipliers_at
from globalsolve._model.steady.solver import Unsolved, solve_static, static_errors
from globalsolve._model.translation import mean_of
from globalsolve._reading.faults import Faults, listed
from globalsolve._reading.results import Results
from globalsolve._reading.scalars import Unknown
from globalsolve._reading.workspace import Workspace
from globalsolve._support.errors import InputError, SteadyStateError

# Dynare accepts residuals up to about this, so published files rely on it. We then refine.
_ACCEPTED = 1e-5
_ROUNDING = 1e-13
# A larger residual still passes if it is this share of its terms, as in an equation in millions.
_ACCEPTED_SHARE = 1e-9
_SHOWN = 5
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
    residuals = _static_residuals(model)
    model, start, complete = _given_point(model)
    runs_block = bool(recipe and _runs_block(recipe))
    given = {name: float(value) for name, value in (guess or {}).items() if name in start}
    start |= given
    if recipe:
        _fill_auxiliaries(model, recipe, start, given)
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


def _runs_block(recipe: Recipe) -> bool:
    """Dynare's results are already the steady state of the values that come with them."""
    return bool(recipe.file.steady_where and (recipe.overrides or not recipe.saved))


def _given_point(model: Model) -> tuple[Model, dict[str, float], bool]:
    """The file's values, and whether they are meant as the steady state itself."""
    recipe, start = model.recipe, {name: model.initval.get(name, 0.0) for name in model.variables}
    if recipe and _runs_block(recipe):
        model, complete = _run_block(model, recipe, start)
        return model, start, complete
    return model, start, bool(recipe and recipe.saved and not recipe.overrides)


def solving_candidate(model: Model, results: Results, may_drift: bool) -> dict[str, float]:
    """The first steady state in Dynare's results that solves the equations."""
    recipe, residuals = model.recipe, _static_residuals(model)
    lines: list[str] = []
    for candidate in results.steady_states:
        declared = {name: candidate.get(name, math.nan) for name in model.declared_variables}
        values = dict.fromkeys(model.variables, 0.0) | declared
        _fill_auxiliaries(model, recipe, values, {}, settle=False)
        failing = _failing(residuals, values, model)
        if not failing or (may_drift and drifting(model, values)):
            return declared
        lines = lines or _residual_lines(model.equations, failing)
    fault = f"its steady state does not solve {model.file}" if lines else "it has no steady state"
    cause = (
        "These are the results of another model or an earlier version, or the run changed values "
        "after it last computed the steady state. Run Dynare on this file, ending with "
        "`stoch_simul` or `steady`."
    )
    if may_drift and lines:
        cause = (
            "The file tells Dynare not to check it. Correct it, and run Dynare without `nocheck`."
        )
    head = f"{results.file}: {fault}. {cause}"
    raise InputError("\n".join([head, *lines]))


def without_drift(model: Model) -> Model:
    """With `steady(nocheck)`, Dynare expands around a point that a growing level moves on from."""
    recipe = model.recipe
    if not recipe.file.steady_unchecked or recipe.planner or model.holdings or model.epsilon:
        return model
    at_point, values, complete = _given_point(model)
    if not (complete or recipe.saved):
        return model
    _fill_auxiliaries(at_point, recipe, values, {})
    failing = _failing(_static_residuals(model), values, at_point)
    if not (failing and (levels := drifting(at_point, values))):
        return model
    equations, worst = list(model.equations), max(failing, key=lambda i: abs(failing[i][0]))
    for i, (residual, _) in failing.items():
        equations[i] = replace(equations[i], rhs=equations[i].rhs + residual)
    note = (
        f"{equations[worst].where}: there is no steady state, as there is growth in "
        f"{listed(levels)}. With `steady(nocheck)` Dynare expands around the values given, and so "
        f"do we: the drift is left out, as is the residual of {len(failing)} equation(s), "
        f"{failing[worst][0]:.3g} on this line."
    )
    return _with_note(replace(model, equations=tuple(equations)), note)


def _follow_instruments(
    model: Model, recipe: Recipe, residuals: list[Expr], values: dict[str, float]
) -> tuple[Model, dict[str, float]]:
    """The parameters that a block sets may depend on the policy, which depends on them."""
    for _ in range(_ROUNDS):
        before, (model, _) = model.parameters, _run_block(model, recipe, dict(values))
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
        if not (np.maximum(np.abs(found), errors) <= _ACCEPTED).all():
            raise SteadyStateError(_explain(model, failure)) from None
        # Rounded parameters can spoil a knife-edge such as beta*R = 1.
        worst = int(np.argmax(errors))
        note = (
            f"{model.equations[worst].where}: no exact steady state was found, so the file's is "
            f"kept; this equation is off by {found[worst]:.2g} there. Is a parameter rounded?"
        )
        return _with_note(model, note), start
    _refuse_open_choice(model, start, values, rivals)
    if rivals:
        name, other = next(iter(rivals.items()))
        note = (
            f"{model.file}: there are several steady states. We took one with `{name}` at "
            f"{values[name]:.6g}; another has {other:.6g}. Choose with a closer `initval`."
        )
        model = _with_note(model, note)
    return model, values


def _refuse_open_choice(
    model: Model,
    start: Mapping[str, float],
    values: Mapping[str, float],
    rivals: Mapping[str, float],
) -> None:
    """Among several steady states, an external file picks one, and we cannot tell which."""
    recipe: Recipe | None = model.recipe
    if not recipe or not recipe.file.external or recipe.saved or model.holdings:
        return
    moved = [n for n in values if abs(values[n] - start[n]) > _ACCEPTED * max(abs(start[n]), 1)]
    if open_names := list(rivals) or (moved and undetermined(model, values)):
        raise SteadyStateError(
            f"{model.file}: there are several steady states, which differ in {listed(open_names)}, "
            f"and we cannot run `{recipe.file.external}` to see which is meant. Give its "
            f"results in `initval`. {values_advice(recipe.file)}"
        )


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
    model: Model,
    recipe: Recipe,
    start: dict[str, float],
    given: Mapping[str, float],
    settle: bool = True,
) -> None:
    """With `settle`, a planner's guess is first brought to rest at its instruments."""
    _define_auxiliaries(model, recipe, start, given)
    if not (planner := recipe.planner) or given.keys() >= set(planner.multipliers):
        return
    conditions = [equation.residual for equation in planner.conditions.values()]
    private, conditions = (
        _undated(_with_means(roots, recipe), model.shocks)
        for roots in (planner.private, conditions)
    )
    if settle:
        guess = {name: start[name] for name in planner.variables}
        start |= given_instruments(private, guess, planner.instruments, model.parameters)
    multipliers = multipliers_at(conditions, planner.multipliers, {**model.parameters, **start})
    start |= multipliers
    _define_auxiliaries(model, recipe, start, {**given, **multipliers})


def _define_auxiliaries(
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
        note += " Dynare would not check it, and expand around it." * (not recipe.overrides)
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
    if recipe and not recipe.saved:
        remedy += f" {values_advice(recipe.file)}"
    solving = f" for {listed(failure.unknowns)}" if failure.unknowns else ""
    head = f"{worst.where}: no steady state was found{solving}. {remedy}"
    return "\n".join([head, *_residual_lines(model.equations, failure.failing)])
