"""Implicit states: wealth depends on today's prices, which depend on wealth."""

import math
from typing import Any

import numpy as np

from globalsolve._kernels.compiled import LANES, PADDING, inner
from globalsolve._kernels.interpolant import interpolate
from globalsolve._kernels.rows import add_product, assign, fill
from globalsolve._kernels.tape import run

#: The step after one this small, relative to the state's scale, would be rounding.
_LAST_STEP = 1e-6
#: Newton's method can cycle across a kink, so late steps are safeguarded.
_FREE_STEPS, _MOST_STEPS, _LAST_LATE_STEP = 5, 70, 1e-10
_LONGEST = 3.0


def implicit_space(tagged: int, lanes: int = LANES) -> Any:
    """(equation, [Jacobian | inverse | step | bracket], lanes)."""
    return np.zeros((tagged, 2 * tagged + 3, min(lanes, LANES) + PADDING))


@inner
def settle(
    f: Any, tape: Any, scales: Any, registers: Any, work: Any, system: Any, n: int, directions: int
) -> None:
    """Solve T(w, u(w)) = 0 for the tagged states w by Newton's method, and interpolate u there.

    `registers` begin with the states, a guess for w among them, and then u. For each equation
    `tape` gives T, its derivatives in w and its derivatives in u. Afterwards `system` holds the
    inverse of dT/dw, and `work` this many `directions` of slopes. Without a solution w is NaN.
    """
    m = len(scales)
    states = f.exogenous + f.endogenous
    last = m == 0
    for step in range(_MOST_STEPS + 1):
        for i in range(n if last else 0):
            work.kinks.skip[i] = False
        interpolate(f, registers, work, n, step == 0, directions if last else f.endogenous)
        for v in range(f.width):
            assign(registers[states + v], work.values[v], n)
        if last and (m == 0 or directions == 0):
            return
        run(tape.code, registers, n)
        _newton_steps(f, tape, registers, work.slopes, system, n)
        if last:
            return
        if m == 1 and step >= _FREE_STEPS:
            _keep_in_bracket(tape, registers, states - 1, system[0], step, n)
        last = _take_steps(registers[states - m :], scales, system, work.kinks.skip, step, n)
        if last and f.constraints == 0:  # without kinks, the slopes carry u the last bit
            for j in range(m):
                for v in range(f.width):
                    slope = work.slopes[v, f.endogenous - m + j]
                    add_product(registers[states + v], np.float64(-1.0), slope, system[j, 2 * m], n)
            for i in range(n):
                work.kinks.skip[i] = False
            return


@inner
def _take_steps(w: Any, scales: Any, system: Any, settled: Any, step: int, n: int) -> bool:
    """Move the lanes that have not settled; true once all have."""
    m = len(scales)
    length = 1.0 if m == 1 or step < _FREE_STEPS else 0.5
    tol = _LAST_STEP if step < _FREE_STEPS else _LAST_LATE_STEP
    unsettled = 0
    for i in range(n):
        far = False
        for j in range(m):
            change = 0.0 if settled[i] else length * system[j, 2 * m, i]
            far |= abs(change) > tol * (scales[j] + abs(w[j, i]))
            if abs(change) > _LONGEST * scales[j]:
                change = math.copysign(_LONGEST * scales[j], change)
            system[j, 2 * m, i] = change
            w[j, i] = math.nan if far and step == _MOST_STEPS - 1 else w[j, i] - change
        settled[i] = not far
        unsettled += far
    return unsettled == 0 or step == _MOST_STEPS - 1


@inner
def _keep_in_bracket(tape: Any, registers: Any, row: int, system: Any, step: int, n: int) -> None:
    """Bisect where Newton's step leaves what is known to hold the root, or is slow."""
    w, change, low, high = registers[row], system[2], system[3], system[4]
    for i in range(n):
        if step == _FREE_STEPS:
            low[i], high[i] = -math.inf, math.inf
        excess = registers[tape.outputs[0], i] / registers[tape.outputs[1], i]  # at fixed prices
        low[i], high[i] = (low[i], w[i]) if excess > 0 else (w[i], high[i])
        inside = low[i] <= w[i] - change[i] <= high[i]
        if high[i] - low[i] == math.inf:
            change[i] = change[i] if inside else excess * step
        elif not inside or (step % 2 and abs(change[i]) > 0.1 * (high[i] - low[i])):
            change[i] = w[i] - (low[i] + high[i]) / 2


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
