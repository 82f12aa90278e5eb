"""Expressions lowered to arrays of operations, which one kernel runs for any model."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from globalsolve._expressions import ONE, ZERO, Expr, apply, evaluate, gradients, walk
from globalsolve._kernels.compiled import LANES, PADDING, inner, kernel, plain
from globalsolve._kernels.elementary import exp_row, log_row

_OPERATIONS = (
    *("mul", "add", "sub", "div", "neg", "exp", "log", "pow", "max", "min"),
    *("lt", "le", "eq", "abs", "sign", "sin", "cos", "atan", "erfc"),
)
MUL, ADD, SUB, DIV, NEG, EXP, LOG, SQRT, MAX, MIN = range(10)
LT, LE, EQ, ABS, SIGN, SIN, COS, ATAN, ERFC = range(10, 19)
_LARGEST_INTEGER_POWER = 1024
#: Tapes and derivatives that are kept for the next solve of a model: one needs about a dozen.
_REMEMBERED = 32


class Tape(NamedTuple):
    #: A row an operation: its code, and the registers of its result and its two arguments.
    code: NDArray[np.uint32]
    #: The register of each output, or `zero` for an output that is identically zero.
    outputs: NDArray[np.int64]
    zero: int


@dataclass(frozen=True)
class Program:
    """Tapes that share registers: the inputs, then constants, then temporaries.

    Running a tape overwrites the outputs of the others, but never an input.
    """

    tapes: tuple[Tape, ...]
    inputs: int
    #: What each constant is in the model's parameters, and its value: NaN until they are `given`.
    formulas: tuple[Expr, ...]
    constants: NDArray[np.float64]
    size: int

    def given(self, parameters: Mapping[Expr, float]) -> Program:
        """The same tapes, at these values of the parameters and of the steady state."""
        values = evaluate(self.formulas, parameters.__getitem__)
        return replace(self, constants=np.array(values, dtype=np.float64))

    @cached_property
    def operations(self) -> tuple[int, ...]:
        """For each tape, as many additions as take as long."""
        slow = [int((tape.code[:, 0] >= EXP).sum()) for tape in self.tapes]
        return tuple(len(tape.code) + 6 * n for tape, n in zip(self.tapes, slow, strict=True))

    def registers(self, lanes: int = LANES) -> NDArray[np.float64]:
        registers = np.zeros((self.size, min(lanes, LANES) + PADDING))
        registers[self.inputs : self.inputs + len(self.constants)] = self.constants[:, None]
        return registers

    def __call__(self, inputs: NDArray[np.float64]) -> NDArray[np.float64]:
        """The first tape's outputs (outputs, points) at `inputs` (inputs, points)."""
        return self.outputs(0, inputs)

    def outputs(self, tape: int, inputs: NDArray[np.float64]) -> NDArray[np.float64]:
        out = np.empty((len(self.tapes[tape].outputs), inputs.shape[1]))
        inputs = plain(inputs)
        _run_points(self.tapes[tape], self.registers(inputs.shape[1]), inputs, out)
        return out


def lower(inputs: Sequence[Expr], *outputs: Sequence[Expr]) -> Program:
    """One tape for each list of outputs, whose variables must all be among `inputs`."""
    return _lower(tuple(inputs), tuple(map(tuple, outputs)))


@lru_cache(maxsize=_REMEMBERED)
def _lower(inputs: tuple[Expr, ...], outputs: tuple[tuple[Expr, ...], ...]) -> Program:
    groups = [without_powers(group) for group in outputs]
    orders = [_varying(group) for group in groups]
    used = [x for order in orders for node in order for x in node.args]
    used += [x for group in groups for x in group]
    varying = {node for order in orders for node in order}
    formulas = tuple(dict.fromkeys([ZERO, *(x for x in used if x not in varying)]))
    fixed = {node: i for i, node in enumerate([*inputs, *formulas])}
    first_free = len(inputs) + len(formulas)
    tapes = tuple(
        _allocate(order, group, fixed, first_free)
        for order, group in zip(orders, groups, strict=True)
    )
    size = max(int(tape.code[:, 1].max(initial=first_free)) + 1 for tape in tapes)
    numbers = [x.value if x.op == "constant" else math.nan for x in formulas]
    return Program(tapes, len(inputs), formulas, np.array(numbers), size)


def with_slopes(equations: Sequence[Expr], targets: Sequence[Expr]) -> list[Expr]:
    """Each equation followed by its derivatives."""
    return _with_slopes(tuple(equations), tuple(targets)).copy()


@lru_cache(maxsize=_REMEMBERED)
def _with_slopes(equations: tuple[Expr, ...], targets: tuple[Expr, ...]) -> list[Expr]:
    rows = gradients(equations, targets)
    return [x for equation, row in zip(equations, rows, strict=True) for x in (equation, *row)]


def _varying(roots: Sequence[Expr]) -> list[Expr]:
    """The nodes that depend on a variable, arguments first."""
    found: dict[Expr, None] = {}
    for node in walk(roots):
        if node.op == "variable" or (
            node.args and (node.args[0] in found or node.args[-1] in found)
        ):
            found[node] = None
    return list(found)


def without_powers(roots: Sequence[Expr]) -> list[Expr]:
    """Rewrite powers as products, square roots or exponentials, which all vectorise."""
    new: dict[Expr, Expr] = {}
    for node in _varying(roots):
        args = tuple([new.get(arg, arg) for arg in node.args])
        if node.op == "pow":
            new[node] = _power(*args)
        elif args != node.args:
            new[node] = apply(node.op, *args)
    return [new.get(root, root) for root in roots]


def _power(base: Expr, exponent: Expr) -> Expr:
    k = exponent.value
    if exponent.op == "constant" and k == 0.5:
        return base**exponent
    if exponent.op != "constant" or not k.is_integer() or abs(k) > _LARGEST_INTEGER_POWER:
        return apply("exp", exponent * apply("log", base))
    result, square = ONE, base if k > 0 else 1 / base
    for bit in reversed(f"{int(abs(k)):b}"):
        result = result * square if bit == "1" else result
        square = square * square
    return result


def _allocate(
    order: list[Expr], outputs: list[Expr], fixed: dict[Expr, int], first_free: int
) -> Tape:
    """Reuse a register once its value is dead, so that the working set stays in cache."""
    last_use = {arg: i for i, node in enumerate(order) for arg in node.args}
    last_use.update(dict.fromkeys(outputs, len(order)))
    register = dict(fixed)
    free: list[int] = []
    code = []
    for i, node in enumerate(order):
        if not node.args:
            continue
        if not free:
            free.append(first_free)
            first_free += 1
        # Taken before its arguments are freed: a loop that works in place does not vectorise.
        register[node] = free.pop()
        a, b = register[node.args[0]], register[node.args[-1]]
        code.append((_OPERATIONS.index(node.op), register[node], a, b))
        free.extend(
            register[x] for x in dict.fromkeys(node.args) if x not in fixed and last_use[x] == i
        )
    rows = np.array(code, dtype=np.uint32).reshape(-1, 4)
    return Tape(rows, np.array([register[node] for node in outputs], dtype=np.int64), fixed[ZERO])


@inner
def run(code: Any, registers: Any, n: int) -> None:
    """Run a tape on the first `n` lanes of `registers` (registers, lanes)."""
    for step in range(code.shape[0]):
        op, out = code[step, 0], registers[code[step, 1]]
        a, b = registers[code[step, 2]], registers[code[step, 3]]
        if op == MUL:
            for i in range(n):
                out[i] = a[i] * b[i]
        elif op == ADD:
            for i in range(n):
                out[i] = a[i] + b[i]
        elif op == SUB:
            for i in range(n):
                out[i] = a[i] - b[i]
        elif op == DIV:
            for i in range(n):
                out[i] = a[i] / b[i]
        elif op == NEG:
            for i in range(n):
                out[i] = -a[i]
        elif op == EXP:
            exp_row(a, out, n)
        elif op == LOG:
            log_row(a, out, n)
        else:
            for i in range(n):
                out[i] = _rare(op, a[i], b[i])


@inner
def _rare(op: int, a: float, b: float) -> float:
    if a != a or b != b:
        return math.nan
    if op == SQRT:
        return math.sqrt(a)
    if op == MAX:
        return a if a > b else b
    if op == MIN:
        return a if a < b else b
    if op == LT:
        return 1.0 if a < b else 0.0
    if op == LE:
        return 1.0 if a <= b else 0.0
    if op == EQ:
        return 1.0 if a == b else 0.0
    if op == ABS:
        return abs(a)
    if op == SIGN:
        return 1.0 if a > 0 else -1.0 if a < 0 else 0.0
    if op == SIN:
        return math.sin(a)
    if op == COS:
        return math.cos(a)
    return math.atan(a) if op == ATAN else math.erfc(a)


@inner
def copy_row(source: Any, start: int, target: Any, at: int, n: int) -> None:
    for i in range(n):
        target[np.uint64(at + i)] = source[np.uint64(start + i)]


@kernel
def _run_points(tape: Any, registers: Any, inputs: Any, out: Any) -> None:
    for start in range(0, inputs.shape[1], LANES):
        n = min(LANES, inputs.shape[1] - start)
        for row in range(inputs.shape[0]):
            copy_row(inputs[row], start, registers[row], np.int64(0), n)
        run(tape.code, registers, n)
        for row in range(out.shape[0]):
            copy_row(registers[tape.outputs[row]], np.int64(0), out[row], start, n)
