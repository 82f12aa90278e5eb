"""Which side of each complementarity holds at the steady state."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

from globalsolve._expressions import Expr, constant, dated, evaluate, terms, variable
from globalsolve._model.model import Bounds, Equation, Model

#: For each equation with bounds, in order: the bound that its variable is at, or None.
Regime = tuple[float | None, ...]

_MOST_REGIMES = 64
_ROUNDING = 1e-9


def constraints(model: Model) -> list[tuple[Equation, Bounds]]:
    return [(e, e.bounds) for e in model.equations if e.bounds]


def candidates(model: Model, guess: Mapping[str, float], trust_guess: bool) -> Iterator[Regime]:
    """The equalities, the regime that the file's guess is in, and then the others."""
    bounds = [b for _, b in constraints(model)]
    equalities = (None,) * len(bounds)
    guessed = tuple(_reached(b, guess[b.variable]) for b in bounds)
    options = [(None, *filter(math.isfinite, (b.lower, b.upper))) for b in bounds]
    first = [guessed, equalities] if trust_guess else [equalities, guessed]
    first.append(tuple(option[1] for option in options))
    others = itertools.islice(itertools.product(*options), _MOST_REGIMES)
    return iter(dict.fromkeys([*first, *others]))


def _reached(bounds: Bounds, value: float) -> float | None:
    return (
        bounds.lower if value <= bounds.lower else bounds.upper if value >= bounds.upper else None
    )


def impose(model: Model, regime: Regime) -> Model:
    """The model without complementarities. A holding that a constraint pins needs no device."""
    if not regime:
        return model
    located, pinned = {*model.holdings, *model.locates.values()}, set[str]()
    equations, bounds = [], iter(regime)
    for e in model.equations:
        if e.bounds:
            x, bound = variable(e.bounds.variable), next(bounds)
            if bound is not None:
                e = replace(e, lhs=x, rhs=constant(bound), holding=None)
            found = dated(e.residual)
            if not e.holding and all(leaf.lag <= 0 for leaf in found):
                pinned.update([x.name for x in found if x.name in located - pinned][:1])
        equations.append(replace(e, bounds=None))
    return replace(
        model,
        equations=tuple(replace(e, holding=None) if e.holding in pinned else e for e in equations),
        locates={p: name for p, name in model.locates.items() if name not in pinned},
    )


def corrected(
    model: Model, regime: Regime, values: Mapping[str, float], strict: bool = False
) -> Regime:
    """The regime with each constraint switched whose sign is wrong at these steady values.

    With `strict`, a constraint that holds both ways counts as wrong.
    """
    margin = -_ROUNDING if strict else _ROUNDING

    def value_of(leaf: Expr) -> float:
        return model.parameters[leaf.name] if leaf.op == "parameter" else values.get(leaf.name, 0.0)

    result = []
    for (equation, bounds), bound in zip(constraints(model), regime, strict=True):
        if bound is None:
            level = values[bounds.variable]
            slack = margin * max(abs(level), 1.0)
            inside = bounds.lower - slack <= level <= bounds.upper + slack
            nearest = min(bounds.lower, bounds.upper, key=lambda end: abs(end - level))
            result.append(None if inside else nearest)
        else:
            gap, *sizes = evaluate([equation.residual, *terms(equation.residual)], value_of)
            sign = 1 if bound == bounds.lower else -1
            result.append(bound if sign * gap >= -margin * max(map(abs, sizes)) else None)
    return tuple(result)
