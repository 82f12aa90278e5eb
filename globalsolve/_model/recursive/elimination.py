"""Solve static equations in closed form: they then hold exactly, and cost no unknown."""

from __future__ import annotations

from collections.abc import Collection, Sequence

import numpy as np

from globalsolve._expressions import Expr, dated, gradients, isolate, shift, substitute, variable
from globalsolve._model.model import Model
from globalsolve._model.neighbourhood import Neighbourhood
from globalsolve._model.structure import is_plain

# What is solved for inherits the errors of all that is left, over its own weight in the equation.
# So the variable that moves the equation most is taken, much as a pivot is.
_LEAST_WEIGHT = 0.05
#: A holding follows from a budget, and errors in it matter least.
_HOLDING_BONUS = 20.0
#: What enters expectations is better approximated directly.
_STATIC_BONUS = 4.0
#: A pivot that varies may reach zero somewhere on the grid.
_VARIATION_PENALTY = 10.0
_WIDEST_PIVOT_RATIO = 20.0
_LEVEL_SHARE = 1e-3
_BRANCH_TOLERANCE = 0.05


def eliminate_static(
    residuals: dict[int, Expr],
    candidates: Collection[str],
    holdings: Collection[str],
    protected: Collection[str],
    near: Neighbourhood,
) -> tuple[dict[str, Expr], dict[int, Expr]]:
    """The value of each eliminated variable in terms of what is left, and the equations left.

    `protected` unknowns are never eliminated, but may outweigh a candidate. Equations with leads
    come back as they were given.
    """
    uses = {i: dated(residual) for i, residual in residuals.items()}
    led = {leaf.name for found in uses.values() for leaf in found if leaf.lag > 0}
    static = {i: residuals[i] for i, found in uses.items() if all(x.lag <= 0 for x in found)}
    left = {i: residual for i, residual in residuals.items() if i not in static}
    bonus = {
        name: _HOLDING_BONUS if name in holdings else 1.0 if name in led else _STATIC_BONUS
        for name in candidates
    } | dict.fromkeys(protected, 0.0)
    opens = {i: [x for x in uses[i] if x.lag == 0 and x.name in bonus] for i in static}
    # These come first, so that a bound holds exactly even where a budget is left to interpolation.
    constraints = {i for i in static if any(x.name in protected for x in opens[i])}
    solved: dict[Expr, Expr] = {}
    stubborn: dict[int, Expr] = {}
    while static:
        i = min(static, key=lambda j: (j not in constraints, len(opens[j])))
        residual = static.pop(i)
        choice = _best_pivot(residual, opens[i], bonus, near)
        if choice is None:
            stubborn[i] = residual
            continue
        target, value = choice
        solved = dict(zip(solved, substitute(list(solved.values()), {target: value}), strict=True))
        solved[target] = value
        for j in static:
            if target in opens[j]:
                (static[j],) = substitute([static[j]], {target: value})
                opens[j] = [x for x in dated(static[j]) if x.lag == 0 and x.name in bonus]
    left.update(stubborn)
    return {leaf.name: value for leaf, value in solved.items()}, dict(sorted(left.items()))


def drop_redundant_lags(model: Model, residuals: dict[int, Expr], near: Neighbourhood) -> None:
    """Where a static equation links only variables that are lagged, one lag follows from the rest.

    With `u = 1 - n`, u(-1) is no state beside n(-1): the economy never leaves that line.
    """
    lagged = {leaf.name for leaf in dated(*residuals.values()) if leaf.lag < 0}
    for i in residuals:
        used = dated(residuals[i])
        if not is_plain(model, i) or any(x.lag or x.name not in lagged for x in used):
            continue
        for leaf in used:
            value = None if leaf.name in model.ranges else solve_near(residuals[i], leaf.name, near)
            if value is not None:
                known = {variable(leaf.name, -1): shift(value, -1)}
                written = substitute(list(residuals.values()), known)
                residuals.update(zip(list(residuals), written, strict=True))
                lagged.remove(leaf.name)
                break


def _best_pivot(
    residual: Expr, opens: Sequence[Expr], bonus: dict[str, float], near: Neighbourhood
) -> tuple[Expr, Expr] | None:
    if not opens:
        return None
    pivots, values = near.values(gradients([residual], opens)[0]), near.values(opens)
    sizes = values.std(axis=1) + _LEVEL_SHARE * np.abs(values[:, 0])
    weights = np.abs(pivots[:, 0]) * np.where(sizes > 0, sizes, _LEVEL_SHARE * (sizes.max() or 1))
    protected = np.array([bonus[leaf.name] == 0 for leaf in opens])
    if (pivots == pivots[:, :1]).all():  # a linear equation commutes with interpolation
        protected[:] = False
    least = np.nanmax(weights * np.where(protected, 1.0, _LEAST_WEIGHT))
    scores = {}
    for leaf, pivot, weight in zip(opens, pivots, weights, strict=True):
        if weight * bonus[leaf.name] > least:
            ratio = pivot[np.isfinite(pivot)] / pivot[0]
            if len(ratio) and ratio.min() * _WIDEST_PIVOT_RATIO > ratio.max():
                scores[leaf] = weight * bonus[leaf.name] / (1 + _VARIATION_PENALTY * ratio.std())
    for leaf in sorted(scores, key=lambda x: -scores[x]):
        value = solve_near(residual, leaf.name, near)
        if value is not None:
            return leaf, value
    return None


def solve_near(residual: Expr, name: str, near: Neighbourhood) -> Expr | None:
    """The closed form of a variable, if there is one and it takes the right branch."""
    value = isolate(residual, variable(name))
    if value is None:
        return None
    found, known = near.values([value, variable(name)])
    allowed = _BRANCH_TOLERANCE * abs(known[0]) + known.std() + 1e-3 * (abs(known[0]) < 1e-3)
    return value if abs(found[0] - known[0]) <= allowed else None
