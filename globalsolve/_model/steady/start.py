"""The point that a file, or Dynare's results, give for the steady state."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from globalsolve._expressions import evaluate
from globalsolve._model.model import Model
from globalsolve._model.recipe import Recipe
from globalsolve._model.steady.planner import given_instruments, multipliers_at
from globalsolve._model.steady.residuals import (
    undated,
    with_means,
)
from globalsolve._reading.faults import Faults
from globalsolve._reading.scalars import Unknown
from globalsolve._reading.workspace import Workspace


def uses_block(recipe: Recipe) -> bool:
    """Dynare's results are already the steady state of the values that come with them."""
    return bool(recipe.file.steady_where and (recipe.overrides or not recipe.saved))


def given_point(model: Model) -> tuple[Model, dict[str, float], bool]:
    """The file's values, and whether they are meant as the steady state itself."""
    recipe, start = model.recipe, {name: model.initval.get(name, 0.0) for name in model.variables}
    if recipe and uses_block(recipe):
        model, complete = run_block(model, recipe, start)
        return model, start, complete
    return model, start, bool(recipe and recipe.saved and not recipe.overrides)


def run_block(model: Model, recipe: Recipe, start: dict[str, float]) -> tuple[Model, bool]:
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
        model = with_note(model, note)
    return model, not unknown


def with_note(model: Model, note: str) -> Model:
    return model if note in model.notes else replace(model, notes=(*model.notes, note))


def fill_auxiliaries(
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
        undated(with_means(roots, recipe), model.shocks) for roots in (planner.private, conditions)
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
    terms = undated(with_means(list(recipe.auxiliary.values()), recipe), model.shocks)
    known = {**model.parameters, **start}
    for name, term in zip(recipe.auxiliary, terms, strict=True):
        if name in start and name not in given:
            value = float(evaluate([term], lambda leaf: known.get(leaf.name, 0.0))[0])
            start[name] = known[name] = value if math.isfinite(value) else 0.0
