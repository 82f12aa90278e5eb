"""The macro language's values (booleans, reals, strings, tuples, arrays) and their operations."""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from globalsolve._reading import limits

Value: TypeAlias = "bool | float | str | tuple[Value, ...] | list[Value]"


class MacroError(Exception):
    """A fault in a directive; the processor adds the file and the line."""


class MacroLimit(MacroError):
    """A limit was passed, or the file asks to stop, so processing cannot go on."""


def show(value: Value) -> str:
    """The text that `@{...}` inserts."""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, float):
        return f"{value:.15g}"
    if isinstance(value, str):
        return value
    inside = ", ".join(show(item) for item in value)
    return f"[{inside}]" if isinstance(value, list) else f"({inside})"


def weight(value: Value) -> int:
    """Count elements and characters at every level, and refuse a value that is too large."""
    if isinstance(value, bool | float):
        return 1
    total, level = 0, [value]
    for _ in range(limits.MACRO_DEPTH):
        below: list[Value] = []
        for item in level:
            total += 1 if isinstance(item, bool | float) else len(item)
            _check_size(total // 2)
            if isinstance(item, list | tuple):
                below += item
        if not below:
            return total
        level = below  # type: ignore[assignment]
    raise MacroLimit(f"arrays are nested more than {limits.MACRO_DEPTH} deep, which is the limit.")


def _check_size(size: float) -> None:
    if not size <= limits.MACRO_ELEMENTS:
        raise MacroLimit(f"a macro value is over the limit of {limits.MACRO_ELEMENTS:,} elements.")


def kind(value: Value) -> str:
    """The type's name, with its article."""
    names = {bool: "a boolean", float: "a number", str: "a string", tuple: "a tuple"}
    return names.get(type(value), "an array")


def truth(value: Value) -> bool:
    """A condition's value."""
    if not isinstance(value, bool | float):
        raise MacroError(f"a condition must be a boolean or a number, not {kind(value)}.")
    return bool(value)


def real(value: Value) -> float:
    """The value, which must be a number."""
    if not isinstance(value, float):
        raise MacroError(f"expected a number, found {kind(value)}.")
    return value


def span(start: Value, step: Value, stop: Value) -> list[Value]:
    """The range `start:step:stop`, both ends included."""
    first, stride, last = real(start), real(step), real(stop)
    if stride == 0:
        raise MacroError("the step of a range cannot be zero.")
    count = max((last - first) / stride, -1.0)
    _check_size(count)
    return [first + i * stride for i in range(math.floor(count + 1e-10) + 1)]


def _key(value: Value) -> Any:
    """A hashable stand-in under which, as in Dynare, `true` differs from 1."""
    return (type(value), tuple(map(_key, value)) if isinstance(value, list | tuple) else value)


def _product(left: list[Value], right: list[Value]) -> list[Value]:
    def parts(item: Value) -> tuple[Value, ...]:
        return item if isinstance(item, tuple) else (item,)

    _check_size(weight(left) * weight(right) / 4)
    return [parts(a) + parts(b) for a in left for b in right]


def _on_arrays(symbol: str, left: list[Value], right: list[Value]) -> list[Value]:
    if symbol == "+":
        return left + right
    if symbol == "*":
        return _product(left, right)
    if symbol == "-":
        removed = set(map(_key, right))
        return [item for item in left if _key(item) not in removed]
    present = set(map(_key, left))
    if symbol == "&":
        return [item for item in right if _key(item) in present]
    return left + list({_key(item): item for item in right if _key(item) not in present}.values())


def _array_power(base: list[Value], exponent: float) -> list[Value]:
    if exponent not in range(1, limits.MACRO_DEPTH):
        raise MacroError("an array's power must be a small positive whole number.")
    result = base
    for _ in range(int(exponent) - 1):
        result = _product(result, base)
    return result


def _divide(a: float, b: float) -> float:
    return a / b if b else a * math.inf


_ARITHMETIC: dict[str, Callable[[float, float], float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": _divide,
    "^": math.pow,
}
_ORDER = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def _numeric(name: str, function: Callable[..., float], *arguments: float) -> float:
    try:
        return float(function(*arguments))
    except (ValueError, OverflowError, ZeroDivisionError):
        shown = " and ".join(map(show, arguments))
        raise MacroError(f"`{name}` has no finite real value for {shown}.") from None


def binary(symbol: str, left: Value, right: Value) -> Value:
    """Apply an infix operator."""
    if symbol in ("==", "!="):
        return bool(_key(left) == _key(right)) == (symbol == "==")
    if symbol == "in" and isinstance(right, list | tuple):
        return _key(left) in map(_key, right)
    if symbol in _ORDER and type(left) is type(right) and isinstance(left, float | str):
        return bool(_ORDER[symbol](left, right))  # type: ignore[arg-type]
    if symbol in _ARITHMETIC and isinstance(left, float) and isinstance(right, float):
        return _numeric(symbol, _ARITHMETIC[symbol], left, right)
    if symbol == "+" and isinstance(left, str) and isinstance(right, str):
        return left + right
    if symbol in "+-*|&" and isinstance(left, list) and isinstance(right, list):
        return _on_arrays(symbol, left, right)
    if symbol == "^" and isinstance(left, list) and isinstance(right, float):
        return _array_power(left, right)
    raise MacroError(f"`{symbol}` cannot combine {kind(left)} with {kind(right)}.")


def index(value: Value, subscripts: list[Value]) -> Value:
    """`value[subscripts]`, counted from 1."""
    if isinstance(value, bool | float):
        raise MacroError(f"{kind(value)} cannot be indexed.")
    positions = [real(i) for s in subscripts for i in (s if isinstance(s, list) else [s])]
    for position in positions:
        if not (1 <= position <= len(value) and position.is_integer()):
            raise MacroError(f"index {show(position)} is not one of 1 to {len(value)}.")
    items: list[Value] = [value[int(position) - 1] for position in positions]
    if isinstance(value, str):
        return "".join(map(show, items))
    return items[0] if len(items) == 1 else items


def cast(target: str, value: Value) -> Value:
    """`(target) value`."""
    if target == "string":
        return show(value)
    if target in ("array", "tuple"):
        items: list[Value] = list(value) if isinstance(value, list | tuple) else [value]
        return items if target == "array" else tuple(items)
    if isinstance(value, list | tuple):
        if len(value) != 1:
            raise MacroError(f"only one element can be cast to {target}, not {len(value)}.")
        return cast(target, value[0])
    if target == "bool" and isinstance(value, str) and value.lower() in ("true", "false"):
        return value.lower() == "true"
    try:
        return bool(float(value)) if target == "bool" else float(value)
    except ValueError:
        raise MacroError(f'"{value}" cannot be cast to {target}.') from None


def _normpdf(x: float, mean: float = 0.0, std: float = 1.0) -> float:
    return math.exp(-(((x - mean) / std) ** 2) / 2) / (std * math.sqrt(2 * math.pi))


def _normcdf(x: float, mean: float = 0.0, std: float = 1.0) -> float:
    return math.erfc((mean - x) / (std * math.sqrt(2))) / 2


_FROM_MATH = "exp log log10 sin cos tan asin acos atan sqrt cbrt floor ceil trunc erf erfc"
_NUMERIC: dict[str, tuple[Callable[..., float], tuple[int, ...]]] = {
    **{name: (getattr(math, name), (1,)) for name in [*_FROM_MATH.split(), "gamma", "lgamma"]},
    "ln": (math.log, (1,)),
    "abs": (abs, (1,)),
    "sign": (lambda x: (x > 0) - (x < 0), (1,)),
    "round": (lambda x: math.copysign(math.floor(abs(x) + 0.5), x), (1,)),
    "mod": (math.fmod, (2,)),
    "max": (max, (2,)),
    "min": (min, (2,)),
    "normpdf": (_normpdf, (1, 3)),
    "normcdf": (_normcdf, (1, 3)),
}
_TYPES = {"isboolean": bool, "isreal": float, "isstring": str, "istuple": tuple, "isarray": list}
FUNCTIONS = frozenset({*_NUMERIC, *_TYPES, "length", "isempty", "sum"})


def call(name: str, arguments: list[Value]) -> Value:
    """Apply one of FUNCTIONS."""
    counts = _NUMERIC[name][1] if name in _NUMERIC else (1,)
    if len(arguments) not in counts:
        raise MacroError(f"`{name}` takes {' or '.join(map(str, counts))} argument(s).")
    if name in _NUMERIC:
        return _numeric(name, _NUMERIC[name][0], *map(real, arguments))
    value = arguments[0]
    if name in _TYPES:
        return type(value) is _TYPES[name]
    if isinstance(value, bool | float):
        raise MacroError(f"`{name}` needs an array, not {kind(value)}.")
    if name == "sum":
        return float(sum(map(real, value)))
    return float(len(value)) if name == "length" else not value
