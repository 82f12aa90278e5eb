"""Remove the trends that `trend_var` and `var(deflator=...)` declare, as Dynare does."""

from globalsolve._expressions import ONE, ZERO, Expr, dated, shift, substitute
from globalsolve._model.translation import Translator


def detrend(sides: list[Expr], translator: Translator) -> list[Expr]:
    """The same expressions in stationary variables, with today's trend set to one."""
    trending = [(n, s, s.trend) for n, s in translator.file.symbols.items() if s.trend]
    # A deflator may hold an earlier nonstationary variable, so the last declared goes first.
    trending.reverse()
    for name, symbol, code in sorted(trending, key=lambda t: t[1].kind == "trend"):
        factor, in_logs = translator.translate(code), symbol.log_trend
        replace = _trend_level if symbol.kind == "trend" else _inflated
        found = [leaf for leaf in dated(*sides) if leaf.name == name]
        sides = substitute(sides, {leaf: replace(leaf, factor, in_logs) for leaf in found})
    return sides


def _inflated(leaf: Expr, deflator: Expr, in_logs: bool) -> Expr:
    deflator = shift(deflator, leaf.lag)
    return leaf + deflator if in_logs else leaf * deflator


def _trend_level(leaf: Expr, growth: Expr, in_logs: bool) -> Expr:
    """The trend at the leaf's date, relative to today's."""
    level = ZERO if in_logs else ONE
    for date in range(1, leaf.lag + 1):
        level = level + shift(growth, date) if in_logs else level * shift(growth, date)
    for date in range(0, leaf.lag, -1):
        level = level - shift(growth, date) if in_logs else level / shift(growth, date)
    return level
