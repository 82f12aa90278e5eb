"""Steady states that Dynare takes as they are given: in its results, or with `nocheck`."""

import math
from dataclasses import replace

from globalsolve._model.model import Model
from globalsolve._model.steady.drift import drifting
from globalsolve._model.steady.residuals import (
    failing_equations,
    residual_lines,
    static_residuals,
)
from globalsolve._model.steady.start import (
    fill_auxiliaries,
    given_point,
    with_note,
)
from globalsolve._reading.faults import listed
from globalsolve._reading.results import Results
from globalsolve._support.errors import InputError


def solving_candidate(model: Model, results: Results, may_drift: bool) -> dict[str, float]:
    """The first steady state in Dynare's results that solves the equations."""
    recipe, residuals = model.recipe, static_residuals(model)
    lines: list[str] = []
    for candidate in results.steady_states:
        declared = {name: candidate.get(name, math.nan) for name in model.declared_variables}
        values = dict.fromkeys(model.variables, 0.0) | declared
        fill_auxiliaries(model, recipe, values, {}, settle=False)
        failing = failing_equations(residuals, values, model)
        if not failing or (may_drift and drifting(model, values)):
            return declared
        lines = lines or residual_lines(model.equations, failing)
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
    at_point, values, complete = given_point(model)
    if not (complete or recipe.saved):
        return model
    fill_auxiliaries(at_point, recipe, values, {})
    failing = failing_equations(static_residuals(model), values, at_point)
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
    return with_note(replace(model, equations=tuple(equations)), note)
