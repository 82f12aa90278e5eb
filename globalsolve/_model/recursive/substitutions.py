"""Equivalent recursive forms, whose unknowns are better fitted or equations better solved."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

from globalsolve._expressions import (
    Expr,
    apply,
    dated,
    derivative,
    isolate,
    shift,
    substitute,
    terms,
    variable,
    walk,
)
from globalsolve._model.neighbourhood import Neighbourhood
from globalsolve._model.recursive.form import RecursiveForm


class _Change(NamedTuple):
    name: str
    #: The new unknown in the model's variables, and the old one in the new unknowns.
    origin: Expr
    old: Expr


def with_logarithms(form: RecursiveForm, names: Collection[str]) -> RecursiveForm:
    """The same form, with the logarithms of any of these unknowns in their place."""
    changes = {
        name: _Change(
            f"log {name}", apply("log", variable(name)), apply("exp", variable(f"log {name}"))
        )
        for name in form.unknowns
        if name in names
    }
    return _changed(form, changes)


def with_exponentials(form: RecursiveForm, names: Collection[str]) -> RecursiveForm:
    """The same form, with exp(x) in the place of any of these unknowns that enter in no other way.

    The logarithm of a spread has a singularity nearby, which the equations themselves have not.
    """
    moves = [form.values.get(name, variable(name)) for name in form.lags]
    nodes = walk([*form.residuals, *form.state_equations, *moves])
    otherwise = {x.name for node in nodes if node.op != "exp" for x in node.args if not x.args}
    changes = {
        name: _Change(
            f"exp {name}", apply("exp", variable(name)), apply("log", variable(f"exp {name}"))
        )
        for name in form.unknowns
        if name in names and name not in otherwise and name not in form.lags
    }
    return _changed(form, changes)


def with_twins(form: RecursiveForm, twins: Mapping[str, str], near: Neighbourhood) -> RecursiveForm:
    """Where an unknown's twin follows from it, fit their sum or difference, which favours neither.

    A budget fixes one of the two, so the other is taken.
    """
    for name, twin in twins.items():
        if name in form.unknowns[form.forward :] and twin in form.values:
            own, new, other = variable(name), f"{name} with {twin}", form.values[twin]
            known = near.extended(dict(zip(form.unknowns, form.origins, strict=True)))
            sign = 1.0 if known.values([derivative(other, own)])[0, 0] > 0 else -1.0
            if (old := isolate(own + sign * other - variable(new), own)) is not None:
                form = _changed(form, {name: _Change(new, own + sign * variable(twin), old)})
    return form


def normalised(form: RecursiveForm) -> RecursiveForm:
    """The same form, with each recursion for an exponential divided by today's value of it.

    Otherwise Newton's method lowers `exp(v) - 0.99*exp(v(+1))` by sending v to minus infinity.
    """
    residuals = []
    for residual in form.residuals:
        led = [[variable(leaf.name)] for leaf in dated(residual) if leaf.lag > 0]
        unit = next((t for t in terms(residual) if dated(t) in led and _never_zero(t)), None)
        residuals.append(residual if unit is None else residual / unit)
    return replace(form, residuals=tuple(residuals))


def _never_zero(node: Expr) -> bool:
    if node.op in ("mul", "div", "neg"):
        return all(map(_never_zero, node.args))
    if node.op == "exp" or not dated(node):
        return True
    return node.op == "pow" and _never_zero(node.args[0])


def _changed(form: RecursiveForm, changes: Mapping[str, _Change]) -> RecursiveForm:
    if not changes:
        return form
    olds = {variable(n, lag): shift(c.old, lag) for n, c in changes.items() for lag in (0, 1)}
    values = {**form.values, **{name: variable(name) for name in changes}}
    origins = zip(form.unknowns, form.origins, strict=True)
    return replace(
        form,
        unknowns=tuple(changes[n].name if n in changes else n for n in form.unknowns),
        origins=tuple(changes[n].origin if n in changes else origin for n, origin in origins),
        values=dict(zip(values, substitute(list(values.values()), olds), strict=True)),
        state_equations=tuple(substitute(form.state_equations, olds)),
        residuals=tuple(substitute(form.residuals, olds)),
    )
