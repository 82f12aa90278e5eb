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


def _lognpdf(x: Expr, mean: Expr = ZERO, sd: Expr = ONE) -> Expr:
    return _normpdf(_log(x), mean, sd) / x


def _wblpdf(x: Expr, scale: Expr = ONE, shape: Expr = ONE) -> Expr:
    return shape / scale * (x / scale) ** (shape - 1) * _exp(-((x / scale) ** shape))


def _evpdf(x: Expr, mode: Expr = ZERO, scale: Expr = ONE) -> Expr:
    return _exp((x - mode) / scale - _exp((x - mode) / scale)) / scale


def _within(x: Expr, low: Expr, high: Expr) -> Expr:
    return apply("le", low, x) * apply("le", x, high)


#: Functions of MATLAB's that files declare as external, with their numbers of arguments.
_MATLABS: Mapping[str, tuple[Callable[..., Expr], tuple[int, ...]]] = {
    "logncdf": (lambda x, mean=ZERO, sd=ONE: _normcdf(_log(x), mean, sd), (1, 2, 3)),
    "lognpdf": (_lognpdf, (1, 2, 3)),
    "wblcdf": (lambda x, a=ONE, b=ONE: 1 - _exp(-((apply("max", ZERO, x) / a) ** b)), (1, 2, 3)),
    "wblpdf": (lambda x, a=ONE, b=ONE: apply("le", ZERO, x) * _wblpdf(x, a, b), (1, 2, 3)),
    "expcdf": (lambda x, mean=ONE: 1 - _exp(-apply("max", ZERO, x) / mean), (1, 2)),
    "exppdf": (lambda x, mean=ONE: apply("le", ZERO, x) * _exp(-x / mean) / mean, (1, 2)),
    "evcdf": (lambda x, mode=ZERO, scale=ONE: 1 - _exp(-_exp((x - mode) / scale)), (1, 2, 3)),
    "evpdf": (_evpdf, (1, 2, 3)),
    "unifcdf": (
        lambda x, a=ZERO, b=ONE: apply("min", ONE, apply("max", ZERO, (x - a) / (b - a))),
        (1, 3),
    ),
    "unifpdf": (lambda x, a=ZERO, b=ONE: _within(x, a, b) / (b - a), (1, 3)),
    "log1p": (lambda x: _log(1 + x), (1,)),
    "expm1": (lambda x: _exp(x) - 1, (1,)),
    "log2": (lambda x: _log(x) / math.log(2), (1,)),
}
EXTERNAL_FUNCTIONS = frozenset(_MATLABS)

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
    **{name: function for name, (function, _) in _MATLABS.items()},
}

FUNCTION_ARITIES: Mapping[str, tuple[int, ...]] = {
    **dict.fromkeys(("exp", "log", "sin", "cos", "atan", "erfc", "abs", "sign", *_DERIVED), (1,)),
    **dict.fromkeys(("normcdf", "normpdf"), (1, 3)),
    **dict.fromkeys(("max", "min"), (2,)),
    **{name: arities for name, (_, arities) in _MATLABS.items()},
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
