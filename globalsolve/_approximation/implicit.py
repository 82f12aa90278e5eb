"""Implicit states: wealth depends on today's prices, which depend on wealth."""

import math
from typing import Any

import numpy as np

from globalsolve._approximation.compiled import LANES, PADDING, inner
from globalsolve._approximation.interpolant import interpolate
from globalsolve._approximation.rows import add_product, assign, fill
from globalsolve._approximation.tape import run

#: The step after one this small, relative to the state's scale, would be rounding.
_LAST_STEP = 1e-6
#: Newton's method can cycle across a kink, so late steps are shortened.
_FULL_STEPS, _MOST_STEPS = 8, 80


def implicit_space(tagged: int, lanes: int = LANES) -> Any:
    """(equation, [Jacobian | inverse | step], lanes)."""
    return np.zeros((tagged, 2 * tagged + 1, min(lanes, LANES) + PADDING))


@inner
def settle(
    f: Any, tape: Any, scales: Any, registers: Any, work: Any, system: Any, n: int, slopes: bool
) -> None:
    """Solve T(w, u(w)) = 0 for the tagged states w by Newton's method, and interpolate u there.

    `registers` begin with the states, a guess for w among them, and then u. For each equation
    `tape` gives T, its derivatives in w and its derivatives in u. Afterwards `system` holds the
    inverse of dT/dw. A lane without a solution gets NaN.
    """
    m = len(scales)
    states = f.exogenous + f.endogenous
    for step in range(_MOST_STEPS):
        interpolate(f, registers, work, n, step == 0, slopes or m > 0)
        for v in range(f.width):
            assign(registers[states + v], work.values[v], n)
        if m == 0:
            return
        run(tape.code, registers, n)
        _newton_steps(f, tape, registers, work.slopes, system, n)
        length = 1.0 if step < _FULL_STEPS else 0.5
        tol = _LAST_STEP if step < _FULL_STEPS else _LAST_STEP**2
        unsettled = 0
        for j in range(m):
            w, change = registers[states - m + j], system[j, 2 * m]
            for i in range(n):
                far = abs(change[i]) > tol * (scales[j] + abs(w[i]))
                unsettled += far
                w[i] = math.nan if far and step == _MOST_STEPS - 1 else w[i] - length * change[i]
        if unsettled == 0 and f.constraints:  # a step along the slopes could cross a bound
            interpolate(f, registers, work, n, step < 0, slopes)
            for v in range(f.width):
                assign(registers[states + v], work.values[v], n)
        elif unsettled == 0:
            for j in range(m):
                for v in range(f.width):
                    slope = work.slopes[v, f.endogenous - m + j]
                    add_product(registers[states + v], -length, slope, system[j, 2 * m], n)
        if unsettled == 0:
            return


@inner
def _newton_steps(f: Any, tape: Any, registers: Any, slopes: Any, system: Any, n: int) -> None:
    """Gauss-Jordan in every lane at once. Equation j defines state j, so it needs no pivoting."""
    m = system.shape[0]
    for j in range(m):
        outputs = tape.outputs[j * (1 + m + f.width) :]
        assign(system[j, 2 * m], registers[outputs[0]], n)
        for k in range(m):
            fill(system[j, m + k], np.float64(j == k), n)
            assign(system[j, k], registers[outputs[1 + k]], n)
            for v in range(f.width):
                if outputs[1 + m + v] != tape.zero:
                    direct, slope = registers[outputs[1 + m + v]], slopes[v, f.endogenous - m + k]
                    add_product(system[j, k], np.float64(1.0), direct, slope, n)
    for k in range(m):
        for column in range(k + 1, 2 * m + 1):
            row, pivot = system[k, column], system[k, k]
            for i in range(n):
                row[i] /= pivot[i]
            for j in range(m):
                if j != k:
                    add_product(system[j, column], np.float64(-1.0), system[j, k], row, n)
