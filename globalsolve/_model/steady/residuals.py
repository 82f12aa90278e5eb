"""The static residuals of a model, which of them fail at a point, and how to say so."""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np

from globalsolve._expressions import ZERO, Expr, constant, leaves, substitute, variable
from globalsolve._model.model import Equation, Model
from globalsolve._model.recipe import Recipe
from globalsolve._model.steady.solver import static_errors
from globalsolve._model.translation import mean_of

# Dynare accepts residuals up to about this, so published files rely on it. We then refine.
ACCEPTED = 1e-5
# A larger residual still passes if it is this share of its terms, as in an equation in millions.
_ACCEPTED_SHARE = 1e-9
_SHOWN = 5


@lru_cache(maxsize=16)
def undated(roots: tuple[Expr, ...], shocks: tuple[str, ...]) -> list[Expr]:
    """Without dates, with `steady_state(x)` as `x` and the shocks at zero."""
    found = [leaf for leaf in leaves(*roots) if leaf.op != "parameter"]
    return substitute(roots, {x: ZERO if x.name in shocks else variable(x.name) for x in found})


def with_means(roots: Sequence[Expr], recipe: Recipe) -> tuple[Expr, ...]:
    means = {mean_of(name): constant(mean) for name, mean in recipe.means.items()}
    return tuple(substitute(roots, means) if means else roots)


def static_residuals(model: Model) -> list[Expr]:
    static = {}
    if recipe := model.recipe:
        static = dict(
            zip(recipe.static, with_means(list(recipe.static.values()), recipe), strict=True)
        )
    return undated(tuple(static.get(e.label) or e.residual for e in model.equations), model.shocks)


def failing_equations(
    residuals: list[Expr], values: Mapping[str, float], model: Model
) -> dict[int, tuple[float, float]]:
    found, errors = static_errors(residuals, values, model.parameters)
    wrong = [
        i
        for i in np.argsort(-errors)
        if not (abs(found[i]) <= ACCEPTED or errors[i] <= _ACCEPTED_SHARE)
    ]
    return {int(i): (float(found[i]), float(errors[i])) for i in wrong}


def residual_lines(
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
