"""Split each equation into what is known today, and expectations of what is not.

A residual Σ a(today) g(tomorrow) has the expectation Σ a(today) Φ, where Φ = E[g] depends only on
the processes and on the stocks that are carried into tomorrow. Φ is smooth where policies are not.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np

from globalsolve._expressions import ONE, ZERO, Expr, apply, dated, substitute, variable, walk
from globalsolve._model.neighbourhood import Neighbourhood
from globalsolve._model.recursive.form import RecursiveForm


@dataclass(frozen=True, eq=False)
class Separation:
    #: The form's residuals, with `expectation(k)` in place of everything that is dated tomorrow.
    residuals: tuple[Expr, ...]
    #: What is integrated, in one period's states and unknowns.
    integrands: tuple[Expr, ...]
    #: For each, 1 or -1 if it keeps that sign, so that its logarithm is fitted; and otherwise 0.
    signs: tuple[int, ...]


def expectation(k: int) -> Expr:
    """What is fitted: the k-th expectation, or the logarithm of its size."""
    return variable(f"expectation {k}")


class _Sum(NamedTuple):
    """known + Σ a g, with each g by its a."""

    known: Expr
    products: dict[Expr, Expr]


def separate(form: RecursiveForm, near: Neighbourhood) -> Separation | None:
    """None if there is nothing to expect, or some function mixes today and tomorrow for good."""
    if form.tagged:
        return None
    stocks = {variable(f"stock {name}"): name for name in form.lags}
    chosen = {stock: form.values.get(name, variable(name)) for stock, name in stocks.items()}
    marked = {value: stock for stock, value in chosen.items() if dated(value)}
    marked |= {x.args[0]: apply("log", stock) for x, stock in marked.items() if x.op == "exp"}
    sums = _split(substitute(form.residuals, marked), set(stocks))
    terms = list(dict.fromkeys(g for found in sums or () for g in found.products.values()))
    if not sums or not terms:
        return None
    earlier = {x: variable(x.name) for x in dated(*terms) if x.lag > 0}
    integrands = substitute(terms, earlier | {x: variable(name, -1) for x, name in stocks.items()})
    near = near.extended(dict(zip(form.unknowns, form.origins, strict=True)))
    signs = _signs(integrands, near)
    if signs is None:
        return None
    fitted = {
        g: sign * apply("exp", expectation(k)) if sign else expectation(k)
        for k, (g, sign) in enumerate(zip(terms, signs, strict=True))
    }
    residuals = [sum((a * fitted[g] for a, g in x.products.items()), x.known) for x in sums]
    return Separation(tuple(substitute(residuals, chosen)), tuple(integrands), signs)


def _signs(integrands: list[Expr], near: Neighbourhood) -> tuple[int, ...] | None:
    """A sign must hold at three times the distance from the centre, where that is defined."""
    if not np.isfinite(central := near.values(integrands)[:, :1]).all():
        return None  # a power was split into two of negative numbers
    points = {x: np.atleast_1d(values) for x, values in near.points.items()}
    far = Neighbourhood({x: 3 * values - 2 * values[0] for x, values in points.items()}, near.size)
    values = np.hstack([near.values(integrands), far.values(integrands)])
    kept = ~(values * np.sign(central) <= 0).any(axis=1)
    return tuple((np.sign(central[:, 0]) * kept).astype(int).tolist())


def _split(residuals: list[Expr], stocks: set[Expr]) -> list[_Sum] | None:
    """`stocks` are known today, but expectations depend on them: they may go on either side."""
    today: set[Expr] = set()
    sums: dict[Expr, _Sum] = {}
    for node in walk(residuals):
        if (node.op == "variable" and node.lag <= 0 and node not in stocks) or not today.isdisjoint(
            node.args
        ):
            today.add(node)
        if node.lag <= 0 and not any(sums[arg].products for arg in node.args):
            sums[node] = _Sum(node, {})
        elif node not in today:
            sums[node] = _Sum(ZERO, {ONE: node})
        elif (found := _combined(node, [sums[arg] for arg in node.args], today)) is None:
            return None
        else:
            sums[node] = found
    return [sums[residual] for residual in residuals]


def _combined(node: Expr, args: list[_Sum], today: set[Expr]) -> _Sum | None:
    def times(x: _Sum, y: _Sum) -> _Sum:
        def factors(z: _Sum) -> list[tuple[Expr, Expr]]:
            free = today.isdisjoint(dated(z.known))
            known = [] if z.known is ZERO else [(ONE, z.known) if free else (z.known, ONE)]
            return known + list(z.products.items())

        terms = [(a * b, g * h) for a, g in factors(x) for b, h in factors(y)]
        terms = terms[(x.known is not ZERO and y.known is not ZERO) :]
        return reduce(_plus, (_Sum(ZERO, {a: g}) for a, g in terms), _Sum(x.known * y.known, {}))

    def negative(x: _Sum) -> _Sum:
        return _Sum(-x.known, {a: -g for a, g in x.products.items()})

    def power(x: _Sum, k: Expr) -> _Sum | None:
        if not x.products:
            return _Sum(x.known**k, {})
        if x.known is ZERO and len(x.products) == 1:
            return _Sum(ZERO, {a**k: g**k for a, g in x.products.items()})
        return (
            reduce(times, [x] * int(k.value)) if k.op == "constant" and k.value in (2, 3) else None
        )

    first, last = args[0], args[-1]
    match node.op:
        case "add":
            return _plus(first, last)
        case "sub":
            return _plus(first, negative(last))
        case "neg":
            return negative(first)
        case "mul":
            return times(first, last)
        case "div":
            inverse = power(last, -ONE)
            return times(first, inverse) if inverse else None
        case "pow" if not dated(node.args[1]):
            return power(first, node.args[1])
        case "exp" if list(first.products) == [ONE]:
            return times(
                _Sum(apply("exp", first.known), {}),
                _Sum(ZERO, {ONE: apply("exp", first.products[ONE])}),
            )
        case "log" if first.known is ZERO and len(first.products) == 1:
            ((a, g),) = first.products.items()
            return _Sum(apply("log", a), {ONE: apply("log", g)})
    return None


def _plus(x: _Sum, y: _Sum) -> _Sum:
    merged = {a: x.products.get(a, ZERO) + y.products.get(a, ZERO) for a in x.products | y.products}
    return _Sum(x.known + y.known, {a: g for a, g in merged.items() if g is not ZERO})
