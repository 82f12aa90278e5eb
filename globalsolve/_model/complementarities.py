"""Find the complementarity that a pair of OccBin equations states, if it states one.

Let f = 0 hold while a constraint is relaxed, and g = 0 while it binds. They are complementary if,
given f = 0, the `bind` condition says which side of zero g is on; and, given g = 0, the `relax`
condition says the same of f. That is tested at random points, so any spelling of it will do.
"""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice, product

import numpy as np

from globalsolve._expressions import (
    ZERO,
    Expr,
    dated,
    evaluate,
    isolate,
    leaves,
    parameter,
    substitute,
    variable,
)
from globalsolve._model.model import Bounds, Equation, OccbinConstraint, RegimeEquation
from globalsolve._model.occbin import by_label, constraints_of
from globalsolve._reading.faults import listed, quoted

_POINTS = 200
# Distances from the switch. Files pad conditions by 1e-6 or less, to keep OccBin from cycling.
_OFFSETS = np.array([2e-6, 1e-3, 3e-2])
_ROUNDING = 1e-8
_MOST_SPELLINGS = 30
_OFFSET = parameter("(offset)")


@dataclass(frozen=True)
class Pairing:
    """One constraint's two residuals. `binding` equals `variable` - `bound`.

    If the limit moves, `variable` is an auxiliary one, and `bound` is zero.
    """

    constraint: str
    label: str
    relaxed: Expr
    binding: Expr
    variable: str
    bound: Expr


def pairings_of(
    regimes: Sequence[RegimeEquation], variables: Collection[str], fresh_name: Callable[[str], str]
) -> list[Pairing]:
    """For each constraint that switches one equation, and so may be a complementarity."""
    groups, pairings = by_label(regimes), []
    switched = Counter(name for group in groups.values() for name in constraints_of(group))
    for label, group in groups.items():
        names = constraints_of(group)
        if len(names) > 2 or any(switched[name] > 1 for name in names):
            continue
        for name in names:
            f, g = (next(r for r in group if r.holds(b)).equation.residual for b in ((), [name]))
            if fixed := _fixed_bound(g, variables):
                pairings.append(Pairing(name, label, f, variable(fixed[0]) - fixed[1], *fixed))
            elif len(names) == 1:
                slack = fresh_name(re.sub(r"\W", "_", f"AUX_SLACK_{name}", flags=re.ASCII))
                pairings.append(Pairing(name, label, f, g, slack, ZERO))
    return pairings


def _fixed_bound(residual: Expr, variables: Collection[str]) -> tuple[str, Expr] | None:
    """The variable that an equation sets to a constant, and the constant."""
    moving = [leaf for leaf in leaves(residual) if leaf.op != "parameter"]
    if len(moving) != 1 or moving[0].op != "variable" or moving[0].lag:
        return None
    value = isolate(residual, moving[0]) if moving[0].name in variables else None
    return (moving[0].name, value) if value else None


def impose(
    equations: Sequence[Equation],
    constraints: Sequence[OccbinConstraint],
    regimes: Sequence[RegimeEquation],
    pairings: Sequence[Pairing],
    parameters: Mapping[str, float],
) -> tuple[tuple[Equation, ...], tuple[OccbinConstraint, ...]]:
    """The equations with bounds where there are complementarities, and each constraint's fate."""
    groups, by_name = by_label(regimes), {c.name: c for c in constraints}
    common = [e.residual for e in equations if e.label not in groups and not e.bounds]
    bounded, result = {e.bounds.variable for e in equations if e.bounds}, list(equations)
    for i, equation in enumerate(equations):
        own = [p for p in pairings if p.label == equation.label]
        if not own or len(own) < len(constraints_of(groups[equation.label])):
            continue
        sides = [_side(p, by_name[p.constraint], common, parameters) for p in own]
        if (found := _together(sides)) and found[0].variable not in bounded:
            bounds, sign = found
            bounded.add(bounds.variable)
            lhs, rhs = (equation.lhs, equation.rhs)[::sign]
            result[i] = replace(equation, lhs=lhs, rhs=rhs, bounds=bounds)
            by_name |= {p.constraint: replace(by_name[p.constraint], equation=p.label) for p in own}
    return tuple(result), tuple(
        c if c.equation else replace(c, obstacle=_obstacle(c, regimes)) for c in by_name.values()
    )


def _side(
    pairing: Pairing,
    constraint: OccbinConstraint,
    common: Sequence[Expr],
    parameters: Mapping[str, float],
) -> tuple[Bounds, int] | None:
    """The bound, and the sign that makes the relaxed residual that of an `mcp` equation."""
    f, g = pairing.relaxed, pairing.binding
    binds = _true_side(constraint.bind, g, f, common, parameters)
    relaxes = _true_side(constraint.relax, f, g, common, parameters)
    bound = float(evaluate([pairing.bound], lambda leaf: parameters[leaf.name])[0])
    if not (binds and relaxes and np.isfinite(bound)):
        return None
    if binds < 0:
        return Bounds(pairing.variable, lower=bound), -relaxes
    return Bounds(pairing.variable, upper=bound), relaxes


def _together(sides: Sequence[tuple[Bounds, int] | None]) -> tuple[Bounds, int] | None:
    """Two constraints on one equation must be the floor and the ceiling of one variable."""
    first, last = sides[0], sides[-1]
    if len(sides) == 1 or not first or not last:
        return first if last else None
    lower, upper = max(first[0].lower, last[0].lower), min(first[0].upper, last[0].upper)
    same = first[0].variable == last[0].variable and first[1] == last[1]
    if same and -np.inf < lower < upper < np.inf:
        return Bounds(first[0].variable, lower, upper), first[1]
    return None


def _true_side(
    condition: Expr, free: Expr, zero: Expr, common: Sequence[Expr], parameters: Mapping[str, float]
) -> int:
    """The sign of `free` at which the condition is true, given `zero` = 0; or 0 if none is."""
    for roots in islice(_spellings([condition, free, zero], common), _MOST_SPELLINGS):
        for target in dated(roots[2]):
            if not (value := isolate(roots[2], target)):
                continue
            given = substitute(roots, {target: value})
            for other in dated(given[1]):
                if (moved := isolate(given[1] - _OFFSET, other)) and (
                    side := _sampled_side(substitute(given, {other: moved}), parameters)
                ):
                    return side
    return 0


def _spellings(roots: list[Expr], common: Sequence[Expr]) -> Iterator[list[Expr]]:
    """The expressions as they are, then with variables replaced by what other equations say."""
    yield roots
    shared = set(dated(roots[0])) & set(dated(*roots[1:]))
    options = [
        (target, value)
        for target in dated(*roots)
        if target not in shared and not target.lag
        for residual in common
        if target in (found := dated(residual)) and len(set(found) & set(dated(*roots))) > 1
        if (value := isolate(residual, target))
    ]
    for target, value in options:
        yield substitute(roots, {target: value})
    for (a, x), (b, y) in product(options, options):
        if a is not b:
            yield substitute(substitute(roots, {a: x}), {b: y})


def _sampled_side(roots: Sequence[Expr], parameters: Mapping[str, float]) -> int:
    """`roots` are the condition, and what should equal the offset and zero."""
    rng = np.random.default_rng(0)
    offsets = np.concatenate([-_OFFSETS, _OFFSETS])[:, None]
    points = {
        leaf: parameters.get(leaf.name)
        if leaf.op == "parameter"
        else rng.uniform(0.2, 1.5, _POINTS)
        for leaf in leaves(*roots)
    }
    points[_OFFSET] = offsets
    gap = roots[0].args[0] - roots[0].args[1] if roots[0].args else roots[0]
    found = evaluate([*roots, gap], points.__getitem__)
    true, free, zero, gaps = (np.broadcast_to(x, (len(offsets), _POINTS)) for x in found)
    with np.errstate(invalid="ignore"):
        valid = (np.abs(free - offsets) + np.abs(zero) < _ROUNDING) & np.isfinite(gaps)
    if valid.sum(axis=1).min() < _POINTS / 10:
        return 0
    return next((s for s in (-1, 1) if ((true == (s * offsets > 0)) | ~valid).all()), 0)


def _obstacle(constraint: OccbinConstraint, regimes: Sequence[RegimeEquation]) -> str:
    name = constraint.name
    groups = [g for g in by_label(regimes).values() if name in constraints_of(g)]
    lines = [str(r.equation.where.line) for group in groups for r in group]
    if not groups:
        return ""  # It switches nothing, so it is in no one's way.
    if len(groups) > 1:
        cause = f"it switches {len(groups)} equations at once"
    elif len(names := constraints_of(groups[0])) > 1:
        cause = f"{listed(names)} switch one equation, and are not one variable's floor and ceiling"
    else:
        cause = (
            f"its conditions (line {constraint.where.line}) are not that the other regime's "
            "equation is crossed, or else its variable already has a bound"
        )
    return (
        f"{groups[0][0].equation.where}: the equations of the OccBin constraint {quoted(name)} "
        f"(lines {', '.join(lines)}) are no complementarity: {cause}. Global methods need one, "
        "such as `mu = 0` or `x = limit`, with `bind x < limit; relax mu < 0;`. Rewrite it so, or "
        "use `--method piecewise-linear`."
    )
