"""Truncated multivariate Taylor arithmetic: one kernel that runs any tape of operations."""

import math

import numpy as np
from numpy.typing import NDArray

from perturb._arrays import Array, Indices, kernel

LOAD, CONSTANT, STORE, ADD, SUB, MUL, MAX, LESS, EQUAL = range(9)
#: Functions of one series. The second argument of POWER does not vary.
POWER, EXP, LOG, SIN, COS, ATAN, ERFC = range(9, 16)


@kernel
def _multiply(
    a: Array,
    b: Array,
    out: Array,
    lowest: int,
    order: int,
    starts: Indices,
    rows: Indices,
    table: NDArray[np.int32],
) -> None:
    """`out = a * b` up to `order`, without the terms of `a` below degree `lowest`."""
    for i in range(starts[order + 1]):
        out[i] = 0.0
    for degree in range(lowest, order + 1):
        width = np.uint64(starts[order - degree + 1])
        for i in range(starts[degree], starts[degree + 1]):
            factor = a[i]
            if factor != 0.0:
                row = np.uint64(rows[i])
                # Unsigned indices spare the check for negative ones.
                for j in range(width):
                    out[np.uint32(table[row + j])] += factor * b[j]


@kernel
def _series(op: int, x: float, power: float, c: Array) -> None:
    """Fill `c` with the Taylor coefficients at `x` of a function of one variable."""
    factor, slope, before = 1.0, 0.0, 0.0
    for j in range(len(c)):
        if op == POWER:
            c[j] = factor * x ** (power - j) if factor != 0.0 else 0.0
            factor *= (power - j) / (j + 1)
        elif op == EXP:
            c[j] = c[j - 1] / j if j else math.exp(x)
        elif op == LOG:
            c[j] = -factor / j if j else np.log(x)
            factor /= -x
        elif op in (SIN, COS):
            turns = j + op - SIN
            value = np.cos(x) if turns % 2 else np.sin(x)
            c[j] = factor * (value if turns % 4 < 2 else -value)
            factor /= j + 1
        elif op == ATAN:
            # `slope` runs through the coefficients of the derivative, by its recurrence.
            c[j] = slope / j if j else math.atan(x)
            slope, before = ((0.0 if j else 1.0) - 2 * x * slope - before) / (1 + x * x), slope
        else:
            c[j] = slope / j if j else math.erfc(x)
            first = -2 / math.sqrt(math.pi) * math.exp(-x * x)
            slope, before = (-2 * (x * slope + before) / j if j else first), slope


@kernel
def run(
    code: Indices,
    constants: Array,
    point: Array,
    columns: Indices,
    deviations: Array,
    order: int,
    starts: Indices,
    rows: Indices,
    table: NDArray[np.int32],
    registers: Array,
    varies: Indices,
    series: Array,
    out: Array,
) -> None:
    """Run `code`, whose rows are (operation, destination, first argument, second argument).

    Input s is `point[s]` plus, if `columns[s] >= 0`, that column of `deviations`. A register that
    does not vary holds its constant term only. The last register is scratch space.
    """
    size = starts[order + 1]
    for step in range(code.shape[0]):
        op, to, i, j = code[step, 0], code[step, 1], code[step, 2], code[step, 3]
        if op == STORE:
            for k in range(size if varies[i] else 1):
                out[k, to] = registers[i, k]
            continue
        r = registers[to]
        if op == CONSTANT:
            r[0], varies[to] = constants[i], 0
            continue
        if op == LOAD:
            r[0], varies[to] = point[i], columns[i] >= 0
            for k in range(1, size if varies[to] else 1):
                r[k] = deviations[k, columns[i]]
            continue
        if op == MUL and not varies[i]:
            i, j = j, i
        elif op == MAX and not registers[i, 0] > registers[j, 0]:
            i = j  # A tie goes to the second argument, as in Dynare.
        a, b = registers[i], registers[j]
        varies[to] = varies[i]
        if op in (ADD, SUB):
            varies[to] |= varies[j]
            sign = 1.0 if op == ADD else -1.0
            r[0] = a[0] + sign * b[0]
            for k in range(1, size if varies[to] else 1):
                r[k] = (a[k] if varies[i] else 0.0) + (sign * b[k] if varies[j] else 0.0)
        elif op == MUL and varies[j]:
            _multiply(a, b, r, np.int64(0), order, starts, rows, table)
            r[0] = a[0] * b[0]
        elif op in (MUL, MAX):
            factor = b[0] if op == MUL else 1.0
            for k in range(size if varies[to] else 1):
                r[k] = factor * a[k]
        elif op in (LESS, EQUAL):
            r[0], varies[to] = a[0] < b[0] if op == LESS else a[0] == b[0], 0
        else:
            # Horner's rule in a - a[0]: the inner factors need only lower orders.
            _series(op, a[0], b[0], series)
            top = order if varies[to] else 0
            inner, outer = (registers[-1], r) if top % 2 else (r, registers[-1])
            inner[0] = series[top]
            for degree in range(1, top + 1):
                _multiply(a, inner, outer, np.int64(1), degree, starts, rows, table)
                outer[0] = series[top - degree]
                inner, outer = outer, inner
