"""Evaluate postfix code over numbers, and over the small MATLAB arrays that helpers use."""

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from globalsolve._errors import Location
from globalsolve._expressions import FUNCTION_ARITIES, call, constant
from globalsolve._reading import limits
from globalsolve._reading.faults import quoted
from globalsolve._reading.syntax import Code, Instruction

CONSTANTS = {"pi": math.pi, "eps": 2.0**-52, "true": 1.0, "false": 0.0}
CONSTANTS |= dict.fromkeys(("inf", "Inf"), math.inf) | dict.fromkeys(("nan", "NaN"), math.nan)


@dataclass(frozen=True)
class Unknown:
    """Stands for a value that we could not compute. It is a fault only if the model needs it."""

    where: Location
    reason: str


def _sized(*shape: float) -> tuple[int, ...]:
    if not math.prod(shape) <= limits.MATLAB_ELEMENTS:
        raise ValueError("too large")
    return tuple(int(length) for length in shape)


def _span(start: Any, *rest: Any) -> Any:
    step, stop = rest if len(rest) == 2 else (1.0, rest[0])
    (count,) = _sized(max(np.floor((stop - start) / step + 1e-10) + 1, 0))
    return np.atleast_2d(start + step * np.arange(count))


def _unary(function: Callable[..., Any]) -> Callable[..., Any]:
    """Refuse a second argument, which numpy would take as the place for the result."""
    return lambda x: function(x)


def _filled(fill: Callable[..., Any]) -> Callable[..., Any]:
    return lambda rows, columns=None: fill(*_sized(rows, rows if columns is None else columns))


def _position(a: Any, b: Any, exact: str = "exact") -> Any:
    """A name's index in a list of names, or whether two strings are equal."""
    if isinstance(a, str) and isinstance(b, str):
        return float(a == b)
    name, names = (a, b) if isinstance(a, str) else (b, a)
    return list(names).index(name) + 1.0


def _times(a: Any, b: Any) -> Any:
    if isinstance(a, np.ndarray) and isinstance(b, np.ndarray):
        _sized(len(a), b.shape[1])
        return a @ b
    return a * b


def _diagonal(a: Any) -> Any:
    if min(np.shape(a)) > 1:
        return np.diag(a)[:, None]
    _sized(a.size, a.size)
    return np.diag(a.ravel())


def _norminv(p: float, mean: float = 0.0, sd: float = 1.0) -> float:
    from statistics import NormalDist

    return NormalDist(mean, sd).inv_cdf(p)


def _sum(a: Any) -> Any:
    return np.sum(a) if min(np.atleast_2d(a).shape) == 1 else np.sum(a, axis=0, keepdims=True)


_OPERATORS: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "negate": operator.neg,
    ".*": operator.mul,
    "./": operator.truediv,
    ".^": operator.pow,
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "&": np.logical_and,
    "|": np.logical_or,
    "not": np.logical_not,
    "*": _times,
    # Dividing by a matrix and a matrix's power are not elementwise: `item` refuses them.
    "/": lambda a, b: a / (b if isinstance(b, float) else b.item()),
    "^": lambda a, b: a**b if isinstance(a + b, float) else a.item() ** b.item(),
    ":": _span,
}
_FAST = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_FAST["^"] = operator.pow
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: _unary(getattr(np, name)) for name in ("exp", "log", "sqrt", "abs", "expm1")},
    **{name: _unary(getattr(np, name)) for name in ("floor", "ceil", "log2", "log1p")},
    "fix": _unary(np.trunc),
    "round": lambda x: np.sign(x) * np.floor(np.abs(x) + 0.5),
    "mod": lambda a, b: np.mod(float(a), float(b)) if b else a,
    "rem": lambda a, b: np.fmod(float(a), float(b)),
    "power": lambda a, b: a ** float(b),
    "gamma": math.gamma,
    "gammaln": math.lgamma,
    "norminv": _norminv,
    "linspace": lambda a, b, n=100: np.linspace(float(a), float(b), _sized(n)[0])[None, :],
    "zeros": _filled(lambda *shape: np.zeros(shape)),
    "ones": _filled(lambda *shape: np.ones(shape)),
    "eye": _filled(np.eye),
    "diag": _diagonal,
    "transpose": lambda a: np.transpose(a),
    "sum": _sum,
    "length": lambda a: max(np.shape(a + 0), default=1) if np.size(a) else 0,
    "numel": lambda a: np.size(a + 0),
    "size": lambda a, axis: np.atleast_2d(a + 0).shape[int(axis) - 1],
    "isequal": np.array_equal,
    "strcmp": _position,
    "strmatch": _position,
}


def evaluate(code: Code, look_up: Callable[[Instruction], Any], where: Location) -> Any:
    """The value of `code`: a float, a 2-d array, a string, a tuple of names, or an Unknown.

    `look_up` gives the value or the function that a name stands for, or None.
    Call this with numpy's warnings off.
    """
    stack: list[Any] = []
    for step in code:
        op = step.op
        if op == "number":
            stack.append(np.float64(step.value))
        elif op in _FAST and isinstance(stack[-1], float) and isinstance(stack[-2], float):
            right = stack.pop()
            stack[-1] = _FAST[op](stack[-1], right)
        else:
            first = len(stack) - step.operands
            value = _apply(step, stack[first:], look_up, where)
            if isinstance(value, Unknown):
                return value
            stack[first:] = [value]
    return stack[0]


def _apply(
    step: Instruction, operands: list[Any], look_up: Callable[[Instruction], Any], where: Location
) -> Any:
    if step.op == "string":
        return step.value
    if step.op == "unknown":
        return Unknown(step.where, f"{quoted(step.value)} is MATLAB that we cannot evaluate")
    named = look_up(step) if step.op in ("name", "call") else None
    if step.op == "name" or isinstance(named, Unknown):
        return named
    try:
        return _tidy(_compute(step, operands, named))
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError):
        what = quoted(f"{step.value}(...)") if step.op == "call" else "its array arithmetic"
        return Unknown(where, f"{what} is MATLAB that we cannot evaluate")


def _compute(step: Instruction, operands: list[Any], named: Any) -> Any:
    if step.op in ("matrix", "triangle"):
        rest = iter(operands)
        rows = [[next(rest) + 0.0 for _ in range(length)] for length in step.value]
        _sized(sum(map(np.size, operands)))
        if step.op == "triangle":
            return _symmetric(rows)
        return np.block([[np.atleast_2d(x) for x in row] for row in rows])
    if step.op != "call":
        if not all(isinstance(x, float | np.ndarray) for x in operands):
            raise TypeError("arithmetic on text")
        _sized(*np.broadcast_shapes(*map(np.shape, operands)) if step.op != "*" else ())
        return _OPERATORS[step.op](*operands)
    if callable(named):
        return named(*operands)
    if named is not None:
        return np.atleast_2d(named + 0.0)[subscripts(np.atleast_2d(named).shape, operands)]
    name = step.value.lower()
    if name in _FUNCTIONS:
        return _FUNCTIONS[name](*operands)
    if len(operands) not in FUNCTION_ARITIES[name]:
        raise TypeError("wrong number of arguments")
    return call(name, *(constant(x + 0.0) for x in operands)).value


def _symmetric(rows: list[list[float]]) -> Any:
    """A matrix from its lower or its upper triangle."""
    _sized(len(rows), len(rows))
    matrix = np.zeros((len(rows), len(rows)))
    lower = len(rows[0]) == 1
    for i, row in enumerate(rows):
        part = slice(i + 1) if lower else slice(i, None)
        matrix[i, part] = matrix[part, i] = np.reshape(row, matrix[i, part].shape)
    return matrix


def subscripts(shape: tuple[int, ...], indices: list[Any]) -> tuple[int, int]:
    """The row and column that one or two MATLAB indices pick. Raises LookupError if none."""
    if not all(isinstance(i, float) and i >= 1 and i.is_integer() for i in indices):
        raise IndexError("not an index")
    if len(indices) not in (1, 2) or not shape[0]:
        raise IndexError("not an element")
    picked = [int(i) - 1 for i in indices]
    column, row = divmod(picked[0], shape[0]) if len(picked) == 1 else picked[::-1]
    if row >= shape[0] or column >= shape[1]:
        raise IndexError("out of range")
    return row, column


def _tidy(value: Any) -> Any:
    """Numbers as numpy's floats, which give NaN where Python's would raise."""
    if isinstance(value, Unknown):
        return value
    array = np.asarray(value, dtype=float)
    return array.ravel()[0] if array.size == 1 else np.atleast_2d(array)
