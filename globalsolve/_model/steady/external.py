"""Which of several steady states a `_steadystate.m` means, though we cannot run it."""

from collections.abc import Mapping
from contextlib import suppress

from globalsolve._expressions import Expr
from globalsolve._model.model import Model
from globalsolve._model.saved_values import values_advice
from globalsolve._model.steady.drift import undetermined
from globalsolve._model.steady.residuals import ACCEPTED, failing_equations
from globalsolve._model.steady.solver import Unsolved, solve_static
from globalsolve._model.steady.start import fill_auxiliaries, with_note
from globalsolve._reading.faults import listed
from globalsolve._reading.steady_program import suggested_values
from globalsolve._support.errors import SteadyStateError


def decided_externally(model: Model) -> bool:
    recipe = model.recipe
    return bool(recipe and recipe.file.external and not recipe.saved and not model.holdings)


def closed_form(
    model: Model, residuals: list[Expr], start: Mapping[str, float]
) -> tuple[Model, dict[str, float]]:
    """The point that the program's formulas give, if it is a steady state; else `start`."""
    point, final = _suggested(model, start)
    if not (point and final) or point == start or failing_equations(residuals, point, model):
        return model, dict(start)
    note = (
        f"{model.file}: the plain assignments in `{model.recipe.file.external}` give a point that "
        "solves the equations, so of all steady states we took that one."
    )
    return with_note(model, note), point


def choose(
    model: Model,
    residuals: list[Expr],
    start: Mapping[str, float],
    values: dict[str, float],
    rivals: Mapping[str, float],
) -> tuple[Model, dict[str, float]]:
    """`values` if they are the only ones; else those to which the program's own start leads."""
    file = model.recipe.file
    if not (open_names := list(rivals) or _left_open(model, start, values)):
        return model, values
    several = f"{model.file}: there are several steady states, which differ in {listed(open_names)}"
    if point := _suggested(model, start)[0]:
        with suppress(Unsolved):
            values, rivals = solve_static(residuals, point, model.parameters)
            if not rivals and not undetermined(model, values):
                note = (
                    f"{several}. We took the one to which the starting values in `{file.external}` "
                    f"lead, with `{open_names[0]}` at {values[open_names[0]]:.6g}. Check it. "
                )
                return with_note(model, note + values_advice(file)), values
    raise SteadyStateError(
        f"{several}, and we cannot run `{file.external}` to see which is meant. Give its "
        f"results in `initval`. {values_advice(file)}"
    )


def _suggested(model: Model, start: Mapping[str, float]) -> tuple[dict[str, float], bool]:
    given, final = suggested_values(model.recipe.file, model.parameters)
    if not given:
        return {}, False
    point = {**start, **given}
    fill_auxiliaries(model, model.recipe, point, given)
    return point, final


def _left_open(model: Model, start: Mapping[str, float], values: Mapping[str, float]) -> list[str]:
    """The variables along a unit root, unless `start` had placed them already."""
    moved = {n for n in values if abs(values[n] - start[n]) > ACCEPTED * max(abs(start[n]), 1)}
    return undetermined(model, values) if moved else []
