"""Dynare's functions and comparisons, written in primitive operations."""

import math
from collections.abc import Callable, Mapping
from functools import partial

from globalsolve._expressions.graph import ONE, ZERO, Expr, apply

_exp, _log = partial(apply, "exp"), partial(apply, "log")


def _asin(x: Expr) -> Expr:
    return 2 * apply("atan", x / (1 + (1 - x * x) ** 0.5))


def _normcdf(x: Expr, mean: Expr = ZERO, sd: Expr = ONE) -> Expr:
    return apply("erfc", (mean - x) / (sd * math.sqrt(2))) / 2


def _normpdf(x: Expr, mean: Expr = ZERO, sd: Expr = ONE) -> Expr:
    return _exp(-0.5 * ((x - mean) / sd) ** 2) / (sd * math.sqrt(2 * math.pi))


_DERIVED: Mapping[str, Callable[..., Expr]] = {
    "ln": _log,
    "log10": lambda x: _log(x) / math.log(10),
    "sqrt": lambda x: x**0.5,
    "cbrt": lambda x: apply("sign", x) * apply("abs", x) ** (1 / 3),
    "tan": lambda x: apply("sin", x) / apply("cos", x),
    "asin": _asin,
    "acos": lambda x: math.pi / 2 - _asin(x),
    "sinh": lambda x: (_exp(x) - _exp(-x)) / 2,
    "cosh": lambda x: (_exp(x) + _exp(-x)) / 2,
    "tanh": lambda x: 1 - 2 / (_exp(2 * x) + 1),
    "asinh": lambda x: _log(x + (x * x + 1) ** 0.5),
    "acosh": lambda x: _log(x + (x * x - 1) ** 0.5),
    "atanh": lambda x: _log((1 + x) / (1 - x)) / 2,
    "erf": lambda x: 1 - apply("erfc", x),
    "normcdf": _normcdf,
    "normpdf": _normpdf,
}

FUNCTION_ARITIES: Mapping[str, tuple[int, ...]] = {
    **dict.fromkeys(("exp", "log", "sin", "cos", "atan", "erfc", "abs", "sign", *_DERIVED), (1,)),
    **dict.fromkeys(("normcdf", "normpdf"), (1, 3)),
    **dict.fromkeys(("max", "min"), (2,)),
}


def call(name: str, *args: Expr) -> Expr:
    """A function of `FUNCTION_ARITIES`, by its lower-case name."""
    return _DERIVED[name](*args) if name in _DERIVED else apply(name, *args)


def compare(operator: str, a: Expr, b: Expr) -> Expr:
    """One where `a operator b` holds, otherwise zero."""
    if operator == "!=":
        return 1 - apply("eq", a, b)
    if operator in (">", ">="):
        a, b = b, a
    return apply({"<": "lt", ">": "lt", "<=": "le", ">=": "le", "==": "eq"}[operator], a, b)
