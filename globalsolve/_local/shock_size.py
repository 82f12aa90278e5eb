"""Spot shocks whose variance is one only to scale impulse responses, or is given in per cent."""

from __future__ import annotations

import numpy as np

from globalsolve._expressions import (
    Expr,
    apply,
    constant,
    dated,
    evaluate,
    gradients,
    leaves,
    must_be_positive,
    substitute,
    variable,
    walk,
)
from globalsolve._model.model import Model
from globalsolve._support.arrays import Array

#: A deviation, or a slope, from which on we call it about one; true ones are nearer 0.01.
_ABOUT_ONE = 0.5


def unit_shock_advice(model: Model, steady_state: Array, impact: Array) -> str | None:
    """A sentence, if a shock with a deviation of about one moves a logarithm one for one.

    `impact` (variables, shocks) is the first order. Only the equations that a shock enters count:
    further on, a high power may rightly magnify a small move, as in recursive utility.
    """
    deviations = np.sqrt(np.diag(model.covariance))
    guilty = [
        f"`{shock}` (deviation {deviation:.3g})"
        for shock, deviation, response in zip(model.shocks, deviations, impact.T, strict=True)
        if deviation >= _ABOUT_ONE and _moves_a_logarithm(model, steady_state, shock, response)
    ]
    if not guilty:
        return None
    return (
        f"One ordinary draw of {', '.join(guilty)} moves some quantity by about its whole level. "
        "If the variances only scale impulse responses, shrink them: --scale-shocks 0.01."
    )


def _moves_a_logarithm(model: Model, steady_state: Array, shock: str, response: Array) -> bool:
    values = {**model.parameters, **dict(zip(model.variables, steady_state, strict=True))}

    def at_rest(roots: list[Expr]) -> Array:
        return np.array(evaluate(roots, lambda leaf: values.get(leaf.name, 0.0)), float)

    innovation = variable(shock)
    moves = {innovation: 1.0}
    for residual in (e.residual for e in model.equations if innovation in dated(e.residual)):
        today = [x for x in dated(residual) if x.lag == 0 and x.name in model.variables]
        slope = at_rest(gradients([residual], [innovation])[0])[0]
        if abs(slope) >= _ABOUT_ONE:  # else the equation scales the shock itself
            moves |= {x: response[model.variables.index(x.name)] for x in today}
    slopes = gradients(_logarithms(model, values), list(moves))
    changes = at_rest([s for row in slopes for s in row]).reshape(-1, len(moves))
    changes = np.abs(changes @ list(moves.values()))
    return bool((np.isfinite(changes) & (changes >= _ABOUT_ONE)).any())


def _logarithms(model: Model, values: dict[str, float]) -> list[Expr]:
    """Exponents, and the logarithms of all that must be positive."""
    written = [e.residual for e in model.equations]
    numbers = {x: constant(values.get(x.name, 0.0)) for x in leaves(*written) if x not in dated(x)}
    residuals = substitute(written, numbers)
    exponents = [node.args[0] for node in walk(residuals) if node.op == "exp"]
    return exponents + [apply("log", x) for x in must_be_positive(residuals)]
