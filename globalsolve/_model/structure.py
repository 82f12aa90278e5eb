"""Which variables are exogenous, which only report, and which form the core of a model."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from globalsolve._expressions import (
    Expr,
    dated,
    derivative,
    evaluate,
    isolate,
    substitute,
    variable,
)
from globalsolve._model.model import Model

_EXPLOSIVE = 1 + 1e-6


@dataclass(frozen=True)
class Definition:
    """`name = value`, solved from the equation at this position of `Model.equations`."""

    name: str
    value: Expr
    equation: int


@dataclass(frozen=True)
class Structure:
    """A partition of a model's variables and equations.

    `exogenous` variables follow from their own lags and the shocks alone; each value is written
    in those terms. ε, if the file has one, is among them. `reports` feed nothing back; each value
    uses current and lagged variables and shocks, and of today's reports only earlier ones.
    The rest is the core, whose equations may use exogenous variables and shocks too.
    """

    exogenous: tuple[Definition, ...]
    reports: tuple[Definition, ...]
    core_variables: tuple[str, ...]
    core_equations: tuple[int, ...]


def structure(model: Model) -> Structure:
    residuals = {i: equation.residual for i, equation in enumerate(model.equations)}
    exogenous = exogenous_block(model, residuals)
    for definition in exogenous:
        del residuals[definition.equation]
    known = {definition.name for definition in exogenous}
    reports = peel_reports(model, residuals, known)
    for definition in reports:
        del residuals[definition.equation]
        known.add(definition.name)
    core = tuple(name for name in model.variables if name not in known)
    return Structure(exogenous, reports, core, tuple(residuals))


def is_plain(model: Model, index: int) -> bool:
    """Whether an equation is free of the tags that keep it in the core."""
    equation = model.equations[index]
    return not (equation.holding or equation.state or equation.bounds)


def explosive(reports: Sequence[Definition], steady: Mapping[str, float]) -> set[str]:
    """The stocks among `reports` that would explode by themselves, and so restrain the rest.

    Roots are taken at the deterministic steady state: risk would tip a price level's over one.
    """
    slopes = [derivative(report.value, variable(report.name, -1)) for report in reports]
    roots = evaluate(slopes, lambda leaf: steady.get(leaf.name, 0.0))
    return {r.name for r, root in zip(reports, roots, strict=True) if abs(root) > _EXPLOSIVE}


def exogenous_block(
    model: Model, residuals: dict[int, Expr], driven: Collection[str] = ()
) -> tuple[Definition, ...]:
    """The largest set of variables that shocks and their own past determine, one by one.

    Only processes are kept: those that are lagged within the block, or that shocks drive, and
    what stands between them. A mere function of a process, `y = exp(z)`, is left to the core.
    A chain moves those that are `driven`, so the others read their values, and not their laws.
    """
    shocks = set(model.shocks)
    uses = {
        i: [leaf for leaf in dated(residual) if leaf.name not in shocks]
        for i, residual in residuals.items()
        if is_plain(model, i)
    }
    uses = {i: found for i, found in uses.items() if all(leaf.lag <= 0 for leaf in found)}
    while True:
        block = solve_in_order(residuals, uses, driven)
        names = {definition.name for definition in block}
        open_ended = [d for d in block if any(leaf.name not in names for leaf in uses[d.equation])]
        if not open_ended:
            return _processes(block, residuals, uses)
        for definition in open_ended:
            del uses[definition.equation]


def solve_in_order(
    residuals: dict[int, Expr], uses: dict[int, list[Expr]], driven: Collection[str] = ()
) -> list[Definition]:
    """Solve each equation that has one current variable not yet solved, until none is left."""
    values: dict[Expr, Expr] = {}
    block: list[Definition] = []
    waiting = dict(uses)
    while True:
        before = len(block)
        for i, found in list(waiting.items()):
            unsolved = [leaf for leaf in found if leaf.lag == 0 and leaf not in values]
            if len(unsolved) == 1:
                del waiting[i]
                value = isolate(residuals[i], unsolved[0])
                if value is not None:
                    leaf, (value,) = unsolved[0], substitute([value], values)
                    values[leaf] = leaf if leaf.name in driven else value
                    block.append(Definition(leaf.name, value, i))
        if len(block) == before:
            return block


def _processes(
    block: list[Definition], residuals: dict[int, Expr], uses: dict[int, list[Expr]]
) -> tuple[Definition, ...]:
    by_name = {definition.name: definition for definition in block}
    pending = [
        d.name
        for d in block
        if len(dated(residuals[d.equation])) > len(uses[d.equation])  # a shock enters
        or uses[d.equation] == [variable(d.name)]  # a constant
        or set(uses[d.equation]) == {variable(d.name), variable(d.name, -1)}  # undisturbed
    ]
    kept: set[str] = set()
    while pending:
        name = pending.pop()
        if name not in kept:
            kept.add(name)
            pending.extend(leaf.name for leaf in uses[by_name[name].equation])
    return tuple(definition for definition in block if definition.name in kept)


def peel_reports(
    model: Model, residuals: dict[int, Expr], known: set[str]
) -> tuple[Definition, ...]:
    """Variables outside `known` that appear in one equation only, which has no leads."""
    uses = {i: dated(residual) for i, residual in residuals.items()}
    appears: dict[str, set[int]] = defaultdict(set)
    for i, found in uses.items():
        for leaf in found:
            appears[leaf.name].add(i)
    reports: list[Definition] = []
    # A tag speaks of these variables, so they matter even where one equation alone has them.
    tagged = {e.bounds.variable for e in model.equations if e.bounds}
    tagged |= {*model.holdings, *model.locates.values()}
    pending = [name for name in model.variables if name not in known and name not in tagged]
    candidates = set(pending)
    while pending:
        name = pending.pop()
        if name not in candidates or len(appears[name]) != 1:
            continue
        (i,) = appears[name]
        if not is_plain(model, i) or any(leaf.lag > 0 for leaf in uses[i]):
            continue
        value = isolate(residuals[i], variable(name))
        if value is not None:
            reports.append(Definition(name, value, i))
            for leaf in uses[i]:
                appears[leaf.name].discard(i)
                pending.append(leaf.name)
    return tuple(reversed(reports))
