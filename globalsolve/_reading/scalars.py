"""Evaluate postfix code over numbers, and over the small MATLAB arrays that helpers use."""

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from globalsolve._expressions import FUNCTION_ARITIES, call, constant
from globalsolve._reading.arrays import FUNCTIONS, OPERATORS, Mask, pick, sized
from globalsolve._reading.faults import quoted
from globalsolve._reading.syntax import ASSIGNED, COLUMN, Code, Instruction
from globalsolve._support.errors import Location

CONSTANTS = {"pi": math.pi, "eps": 2.0**-52, "true": 1.0, "false": 0.0}
CONSTANTS |= dict.fromkeys(("inf", "Inf"), math.inf) | dict.fromkeys(("nan", "NaN"), math.nan)
_FAST = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_FAST["^"] = operator.pow


@dataclass(frozen=True)
class Unknown:
    """Stands for a value that we could not compute. It is a fault only if the model needs it."""

    where: Location
    reason: str


def scalar(value: Any, where: Location) -> Any:
    """A float or an Unknown."""
    if isinstance(value, Unknown):
        return value
    if not isinstance(value, float):
        return Unknown(where, "the value is not a single number")
    if value != value:
        return Unknown(where, "the value is not a real number (0/0, or a negative root or log)")
    return value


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
    named = look_up(step) if step.op in ("name", "array", "call") else None
    if step.op in ("name", "array") or isinstance(named, Unknown):
        return named
    if _loses_doubt(step, operands, named):
        return Unknown(where, "it uses a number that is not real, or that we could not compute")
    try:
        return _tidy(_compute(step, operands, named))
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError):
        what = quoted(f"{step.value}(...)") if step.op == "call" else "its array arithmetic"
        return Unknown(where, f"{what} is MATLAB that we cannot evaluate")


def _loses_doubt(step: Instruction, operands: list[Any], named: Any) -> bool:
    """NaN stands for a complex or an unknown element too, so it may be moved but not judged."""
    moves = (
        step.op == "matrix" or step.value in (ASSIGNED, COLUMN, "transpose") or named is not None
    )
    if moves or step.op in (*_FAST, "negate", ".*", "./", ".^"):
        return False
    return any(isinstance(x, float | np.ndarray) and np.isnan(x).any() for x in operands)


def _compute(step: Instruction, operands: list[Any], named: Any) -> Any:
    if step.op in ("matrix", "triangle"):
        rest = iter(operands)
        rows = [[next(rest) + 0.0 for _ in range(length)] for length in step.value]
        sized(sum(map(np.size, operands)))
        if step.op == "triangle":
            return _symmetric(rows)
        if not rows:
            return np.zeros((0, 0))
        rows = [kept for row in rows if (kept := [x for x in row if np.size(x)])]
        return np.block([[np.atleast_2d(x) for x in row] for row in rows])
    if step.op != "call":
        if not all(isinstance(x, float | np.ndarray) for x in operands):
            raise TypeError("arithmetic on text")
        sized(*np.broadcast_shapes(*map(np.shape, operands)) if step.op != "*" else ())
        return OPERATORS[step.op](*operands)
    if callable(named):
        return named(*operands)
    if named is not None:
        return pick(named, operands)
    name = step.value.lower()
    if name in FUNCTIONS and not (name in ("max", "min") and len(operands) == 2):
        return FUNCTIONS[name](*operands)
    if len(operands) not in FUNCTION_ARITIES[name]:
        raise TypeError("wrong number of arguments")
    return call(name, *(constant(x + 0.0) for x in operands)).value


def _symmetric(rows: list[list[float]]) -> Any:
    """A matrix from its lower or its upper triangle."""
    sized(len(rows), len(rows))
    matrix = np.zeros((len(rows), len(rows)))
    lower = len(rows[0]) == 1
    for i, row in enumerate(rows):
        part = slice(i + 1) if lower else slice(i, None)
        matrix[i, part] = matrix[part, i] = np.reshape(row, matrix[i, part].shape)
    return matrix


def _tidy(value: Any) -> Any:
    """Numbers as numpy's floats, which give NaN where Python's would raise."""
    if isinstance(value, Unknown | Mask):
        return value
    array = np.asarray(value, dtype=float)
    return array.ravel()[0] if array.size == 1 else np.atleast_2d(array)
