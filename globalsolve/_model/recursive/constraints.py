"""Complementarity conditions, rewritten as pairs of unknowns of which one is zero."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from globalsolve._expressions import ZERO, Expr, apply, dated, substitute, variable, walk
from globalsolve._model.constraints import KINKS
from globalsolve._model.model import Model
from globalsolve._model.neighbourhood import Neighbourhood


@dataclass(frozen=True)
class Pair:
    """Two non-negative unknowns. With every multiplier zero, the equations give the rest."""

    multiplier: str
    slack: str
    #: The position of the tagged equation.
    equation: int


@dataclass
class Rewriting:
    pairs: list[Pair] = field(default_factory=list)
    #: Each new unknown in the model's own variables.
    origins: dict[str, Expr] = field(default_factory=dict)
    #: Each bounded variable in the new unknowns.
    values: dict[str, Expr] = field(default_factory=dict)


def rewrite_constraints(
    model: Model, residuals: dict[int, Expr], near: Neighbourhood, binding: Sequence[bool]
) -> Rewriting:
    """Give each bound a distance and a slack, and change `residuals` to define them.

    `binding` says, for each tagged equation, whether its variable is at a bound in the steady
    state. The equation that links a variable's two distances gets a negative key.
    """
    result = Rewriting()
    tagged = [(i, e.bounds) for i, e in enumerate(model.equations) if e.bounds]
    for (i, bounds), binds in zip(tagged, binding, strict=True):
        x, residual = variable(bounds.variable), residuals[i]
        level = near.values([x])[0, 0]
        sides = [(s, b) for s, b in ((1, bounds.lower), (-1, bounds.upper)) if np.isfinite(b)]
        nearest = min(sides, key=lambda side: abs(level - side[1]))
        for sign, bound in sides:
            distance, slack = (f"{part} {sign * (i + 1)}" for part in ("distance", "slack"))
            at_bound = binds and (sign, bound) == nearest
            result.origins[distance] = sign * (x - bound)
            result.origins[slack] = sign * residual if at_bound else ZERO
            pair = (distance, slack) if _is_multiplier(model, i, at_bound) else (slack, distance)
            result.pairs.append(Pair(*pair, i))
            residuals[i] = residuals[i] - sign * variable(slack)
            value = apply("add", bound, sign * variable(distance))
            if bounds.variable in result.values:
                residuals[~i] = value - result.values[bounds.variable]
            else:
                result.values[bounds.variable] = value
    _rewrite_kinks(model, residuals, near, result)
    return result


def _rewrite_kinks(
    model: Model, residuals: dict[int, Expr], near: Neighbourhood, result: Rewriting
) -> None:
    """Make a pair of each `max`, `min` or `abs` of what is known today.

    max(a, b) is a + multiplier and also b + slack, where a is the larger at the steady state.
    """
    for count in itertools.count(1):
        found = (
            (i, node)
            for i, residual in residuals.items()
            for node in walk([residual])
            if node.op in KINKS and {x.lag > 0 for x in dated(node)} == {False}
        )
        if (kink := next(found, None)) is None:
            return
        (key, node), size = kink, len(model.equations)
        position, sign = key if key >= 0 else ~key % size, -1.0 if node.op == "min" else 1.0
        usual, other = (node.args[0], -node.args[0]) if node.op == "abs" else node.args
        known = near.extended(result.origins)
        if known.values([sign * (usual - other)])[0, 0] <= 0:
            usual, other = other, usual
        # Stored solutions have these names, and a warm start is matched by them.
        pair = Pair(f"push {count}", f"gap {count}", position)
        by_multiplier, by_slack = (
            usual + sign * variable(pair.multiplier),
            other + sign * variable(pair.slack),
        )
        originals = {variable(name): origin for name, origin in result.origins.items()}
        origins = substitute([sign * (node - usual), sign * (node - other)], originals)
        result.origins.update(zip((pair.multiplier, pair.slack), origins, strict=True))
        result.pairs.append(pair)
        # Measured from the side that is a number, if one is, the limit holds to the last digit.
        exact = by_slack if dated(usual) else by_multiplier
        residuals.update(
            zip(residuals, substitute(list(residuals.values()), {node: exact}), strict=True)
        )
        residuals[~(position + count * size)] = by_multiplier - by_slack


def _is_multiplier(model: Model, index: int, at_bound: bool) -> bool:
    """Whether the bounded variable is the multiplier, rather than the slack.

    With no multiplier no constraint should bind, for two limits on one stock cannot both be moved.
    """
    equation = model.equations[index]
    used = set(dated(equation.residual))
    assert equation.bounds is not None
    if variable(equation.bounds.variable) in used or any(leaf.lag > 0 for leaf in used):
        return False
    if np.isfinite([equation.bounds.lower, equation.bounds.upper]).all():
        return False
    others = [e for e in model.equations if e.bounds and e is not equation]
    return at_bound or any(used & set(dated(other.residual)) for other in others)
