"""Remove the trends that `trend_var` and `var(deflator=...)` declare, as Dynare does."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from globalsolve._expressions import (
    ONE,
    ZERO,
    Expr,
    dated,
    evaluate,
    leaves,
    parameter,
    shift,
    substitute,
)
from globalsolve._model.model import Equation
from globalsolve._model.steady.system import magnitudes
from globalsolve._model.translation import Translator
from globalsolve._reading.faults import Faults, listed
from globalsolve._reading.model_file import ModelFile

_POINTS = 300
# Dynare's own tolerance, which lets shares such as 0.3333333 and 0.6666667 pass.
_CANCELS = 1e-6


def detrend(sides: list[Expr], translator: Translator, keep_level: bool = False) -> list[Expr]:
    """The same expressions in stationary variables. Today's trend is one, or else a parameter."""
    trending = [(n, s, s.trend) for n, s in translator.file.symbols.items() if s.trend]
    # A deflator may hold an earlier nonstationary variable, so the last declared goes first.
    trending.reverse()
    for name, symbol, code in sorted(trending, key=lambda t: t[1].kind == "trend"):
        factor, in_logs = translator.translate(code), symbol.log_trend
        found = [leaf for leaf in dated(*sides) if leaf.name == name]
        if symbol.kind == "trend":
            today = parameter(name) if keep_level else ZERO if in_logs else ONE
            values = {leaf: _trend_level(leaf, today, factor, in_logs) for leaf in found}
        else:
            values = {leaf: _inflated(leaf, factor, in_logs) for leaf in found}
        sides = substitute(sides, values)
    return sides


def _inflated(leaf: Expr, deflator: Expr, in_logs: bool) -> Expr:
    deflator = shift(deflator, leaf.lag)
    return leaf + deflator if in_logs else leaf * deflator


def _trend_level(leaf: Expr, level: Expr, growth: Expr, in_logs: bool) -> Expr:
    """The trend at the leaf's date, from its `level` today."""
    for date in range(1, leaf.lag + 1):
        level = level + shift(growth, date) if in_logs else level * shift(growth, date)
    for date in range(0, leaf.lag, -1):
        level = level - shift(growth, date) if in_logs else level / shift(growth, date)
    return level


def with_trend_levels(equations: list[Equation], translator: Translator) -> tuple[Equation, ...]:
    """The equations that hold a trend, each with the trend's level as a parameter."""
    trends = {parameter(name) for name in translator.file.names("trend")}
    if not trends:
        return ()
    residuals = detrend([e.residual for e in equations], translator, keep_level=True)
    return tuple(
        replace(equation, lhs=residual, rhs=ZERO)
        for equation, residual in zip(equations, residuals, strict=True)
        if trends.intersection(leaves(residual))
    )


def check_trends_cancel(
    trending: Sequence[Equation],
    equations: Sequence[Equation],
    file: ModelFile,
    parameters: Mapping[str, float],
    faults: Faults,
) -> None:
    """Setting a trend to one is right only if its level is a mere factor on the residual."""
    for equation in trending:
        names = [x.name for x in leaves(equation.lhs) if file.kind(x.name) == "trend"]
        if not (left := [n for n in names if not _cancels(equation.lhs, n, parameters)]):
            continue
        place, remedy = "this equation", "Check that each growing variable has its `deflator`."
        if equation.label.startswith("definition of"):
            place = "an `EXPECTATION`"
            remedy = "Take it of a stationary term, such as `y/A(-1)`, and multiply outside."
        faults.add(equation.where, f"the trend {listed(left)} does not cancel in {place}. {remedy}")
    for equation in equations:
        bounds = equation.bounds
        if bounds and (symbol := file.symbols.get(bounds.variable)) and symbol.trend:
            finite = [end for end in (bounds.lower, bounds.upper) if np.isfinite(end)]
            if any(finite) or symbol.log_trend:
                message = f"`{bounds.variable}` has a trend, and its bound has none."
                faults.add(equation.where, f"{message} Bound a stationary variable instead.")


def _cancels(residual: Expr, trend: str, parameters: Mapping[str, float]) -> bool:
    """Whether moving the trend's level scales the residual by one factor at all points tried."""
    rng = np.random.default_rng(0)
    points: dict[Expr, object] = {}
    # Some equations are defined only for small values, as log(1 - hours) is, and some near one.
    spread = rng.choice([0.05, 0.5, 2.0], _POINTS)
    for leaf in leaves(residual):
        if leaf.op == "parameter":
            points[leaf] = parameters.get(leaf.name, 1.0)
        else:
            points[leaf] = np.exp(spread * rng.uniform(-1.5, 0.5, _POINTS))
    points[parameter(trend)] = np.array([[1.0], [1.7]])
    found = evaluate([residual, *magnitudes([residual])], points.__getitem__)
    values, sizes = (np.broadcast_to(each, (2, _POINTS)) for each in found)
    defined = np.isfinite(values + sizes).all(axis=0) & (sizes > 0).all(axis=0)
    (before, after), size = values[:, defined], sizes[1, defined]
    if not before.any():
        return not after.any()
    clearest = np.argmax(np.abs(before) / sizes[0, defined])
    factor = after[clearest] / before[clearest]
    return bool((np.abs(after - factor * before) <= _CANCELS * size).all())
