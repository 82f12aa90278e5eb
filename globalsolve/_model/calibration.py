"""Run a file's assignments, and put their values into a model."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from globalsolve._expressions import constant, evaluate, substitute
from globalsolve._model.complementarities import impose
from globalsolve._model.model import Bounds, Equation, Model, sides_of, with_sides
from globalsolve._model.needed_values import (
    needed_covariance,
    needed_means,
    needed_parameters,
    number_or_nan,
)
from globalsolve._model.occbin import with_equations
from globalsolve._model.ramsey import sense
from globalsolve._model.recipe import Recipe
from globalsolve._model.saved_values import (
    Saved,
    check_names,
    own_values,
    take_values,
    values_advice,
)
from globalsolve._model.shock_laws import (
    calibrated_laws,
    exponentials_of_t,
    with_discrete_variances,
)
from globalsolve._model.steady.as_given import solving_candidate, without_drift
from globalsolve._model.steady.steady_state import steady_state
from globalsolve._model.tags import Interval
from globalsolve._model.translation import mean_of
from globalsolve._model.trends import check_trends_cancel
from globalsolve._reading.faults import Faults
from globalsolve._reading.program import Run
from globalsolve._reading.results import Results
from globalsolve._reading.workspace import Workspace
from globalsolve._support.errors import ModelError


def calibrate(recipe: Recipe, overrides: Mapping[str, float], faults: Faults) -> Model:
    """The model at these overrides. Raises the faults found here and those found before."""
    file = recipe.file
    saved = recipe.saved
    run = Run(file, overrides, faults, saved.results.parameters if saved else None)
    space = run.space
    initval = {name: value for name, value in space.levels.items() if name in file.symbols}
    before = {
        step.name: number_or_nan(space.parameters.get(step.name))
        for step in file.steady_block
        if file.kind(step.name) == "parameter"
    }
    _finish(space)
    if saved:
        initval, source = dict(saved.steady_state), take_values(space, saved)
    else:
        source = _external_note(recipe)
    parameters = needed_parameters(recipe, space, faults)
    covariance = needed_covariance(recipe, space, faults) * recipe.scale_shocks**2
    means = needed_means(recipe, space, faults)
    faults.raise_if_any()
    shifts = {mean_of(name).name: mean for name, mean in means.items()}
    laws = calibrated_laws(recipe, space, parameters | shifts, faults)
    covariance, overruled = with_discrete_variances(covariance, laws, space, faults)
    for name in (name for name, law in laws.items() if law.is_discrete):
        means[name], space.levels[name] = laws[name].mean, 0.0  # its path keeps its own values
    ranges = {i.variable: _limits(i, parameters, faults, finite=True) for i in recipe.ranges}
    equations = _equations(recipe, means, parameters, faults)
    check_trends_cancel(recipe.trending, equations, file, parameters, faults)
    faults.raise_if_any()
    switching = _with_means([regime.equation for regime in recipe.regimes], means)
    regimes, constraints = with_equations(recipe.regimes, switching), recipe.constraints
    if constraints:
        values = {mean_of(name).name: mean for name, mean in means.items()} | parameters
        equations, constraints = impose(equations, constraints, regimes, recipe.pairings, values)
    path = run.paths.innovations()
    declared = file.names("variable")
    symbols = [(name, symbol) for name, symbol in file.symbols.items() if symbol.kind != "local"]
    model = Model(
        name=Path(file.file).stem,
        file=file.file,
        variables=(*declared, *recipe.auxiliary),
        declared=len(declared),
        shocks=tuple(space.shocks),
        covariance=covariance,
        parameters=parameters,
        equations=equations,
        aliases=recipe.aliases,
        initval={
            n: float(initval[n]) for n in declared if math.isfinite(number_or_nan(initval.get(n)))
        },
        long_names={
            n: s.attributes["long_name"] for n, s in symbols if "long_name" in s.attributes
        },
        tex_names={name: symbol.tex for name, symbol in symbols if symbol.tex},
        ranges=ranges,
        epsilon=recipe.epsilon,
        locates=recipe.locates,
        occbin_constraints=constraints,
        regime_equations=regimes,
        shock_path=path.table,
        path_foreseen=path.foreseen,
        reporting=file.reporting,
        distributions=laws,
        notes=(
            *recipe.notes,
            *source,
            *_planner_note(recipe),
            *run.notes,
            *path.notes,
            *overruled,
            *([] if covariance.any() else _riskless_note(recipe, space)),
        ),
        recipe=replace(
            recipe,
            overrides=overrides,
            means=means,
            calibrated_equations=equations,
            before_steady_block=before,
        ),
    )
    if remarks := tuple(exponentials_of_t(model, faults)):
        model = replace(model, notes=model.notes + remarks)
    faults.raise_if_any()
    return _with_sense(model, recipe) if recipe.planner and recipe.bounds else without_drift(model)


def _finish(space: Workspace) -> None:
    """What `stoch_simul` itself does to the parameters."""
    with np.errstate(all="ignore"):
        space.run_steady_block()
    space.forget_external_parameters()


def with_results(recipe: Recipe, results: Results) -> Recipe:
    """The recipe that takes its values from Dynare's results, once they are seen to fit."""
    check_names(recipe.file, results)
    space = Run(recipe.file, {}, Faults(), results.parameters).space
    _finish(space)
    saved = Saved(results, space.last_known | own_values(space), {})
    checked = replace(recipe.file, steady_unchecked=False)
    plain = calibrate(replace(recipe, file=checked, saved=saved, bounds={}), {}, Faults())
    values = solving_candidate(plain, results, may_drift=recipe.file.steady_unchecked)
    return replace(recipe, saved=replace(saved, steady_state=values))


def _with_sense(model: Model, recipe: Recipe) -> Model:
    """Which way a bound pushes depends on whether the objective is a utility or a loss."""
    assert recipe.planner is not None
    found = steady_state(model)
    values = dict(zip(model.variables, found.values, strict=True)) | dict(found.model.parameters)
    values |= {mean_of(name).name: mean for name, mean in model.recipe.means.items()}
    if not (sign := sense(recipe.planner, values)):
        raise ModelError(
            f"{next(iter(recipe.bounds.values())).where}: the steady state is neither a maximum "
            "nor a minimum of the planner's problem, so we cannot tell when this bound binds. "
            "Check the objective, or give another `initval`."
        )
    equations = tuple(
        replace(e, lhs=e.rhs, rhs=e.lhs) if e.bounds and sign > 0 else e for e in model.equations
    )
    calibrated = replace(model.recipe, calibrated_equations=equations)
    return replace(model, equations=equations, recipe=calibrated)


def _planner_note(recipe: Recipe) -> list[str]:
    note = (
        f"{recipe.file.policy.where}: policy is optimal under commitment. The planner's past "
        "multipliers are states, and start from rest, as from a timeless perspective."
    )
    return [note] if recipe.planner else []


def _external_note(recipe: Recipe) -> list[str]:
    file = recipe.file
    note = (
        f"{file.file}: we cannot run `{file.external}`, so the steady state is solved for "
        f"numerically, with the parameters that the model file assigns. {values_advice(file)}"
    )
    return [note] if file.external else []


def _riskless_note(recipe: Recipe, space: Workspace) -> list[str]:
    if not space.shocks or space.covariances.any():
        return []
    return [
        f"{recipe.file.file}: every shock has zero variance, so the model has no risk. Give their "
        "sizes in a `shocks` block before the first `stoch_simul`: `var e; stderr 0.01;`."
    ]


def _limits(
    interval: Interval, parameters: Mapping[str, float], faults: Faults, finite: bool = False
) -> tuple[float, float]:
    ends = [interval.lower or constant(-math.inf), interval.upper or constant(math.inf)]
    lower, upper = map(float, evaluate(ends, lambda leaf: parameters[leaf.name]))
    if not lower < upper or (finite and math.isinf(upper - lower)):
        faults.add(
            interval.where,
            f"the bounds of `{interval.variable}` are {lower:g} and {upper:g}. "
            f"The first must be below the second{', and both finite' if finite else ''}.",
        )
    return lower, upper


def _equations(
    recipe: Recipe, means: Mapping[str, float], parameters: Mapping[str, float], faults: Faults
) -> tuple[Equation, ...]:
    equations = list(recipe.calibrated_equations)
    if not equations or means != recipe.means or recipe.constraints or recipe.planner:
        equations = _with_means(recipe.equations, means)
    for i, equation in enumerate(equations):
        if interval := recipe.bounds.get(equation.label):
            bounds = Bounds(interval.variable, *_limits(interval, parameters, faults))
            equations[i] = replace(equation, bounds=bounds)
    return tuple(equations)


def _with_means(equations: Sequence[Equation], means: Mapping[str, float]) -> list[Equation]:
    if not means:
        return list(equations)
    values = {mean_of(name): constant(mean) for name, mean in means.items()}
    return with_sides(equations, substitute(sides_of(equations), values))
