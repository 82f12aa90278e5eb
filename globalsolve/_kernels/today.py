"""Today's equations and complementarities, solved exactly given fitted expectations.

    F(s, u, Φ(z, k(s, u))) = 0,    multiplier >= 0, slack >= 0, one of them zero.

Newton's method runs in every lane at once. Of each pair one is held at zero and the other is
solved for; where that one would turn negative, they change places. Registers begin with the
states s and the unknowns u, multipliers and slacks first; then come Φ and its slopes in k.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from globalsolve._kernels.apart import Apart
from globalsolve._kernels.compiled import LANES, PADDING, inner
from globalsolve._kernels.interpolant import (
    Interpolant,
    Workspace,
    empty_interpolant,
    interpolate,
    workspace,
)
from globalsolve._kernels.rows import add_product, add_scaled, assign, fill
from globalsolve._kernels.tape import Program, Tape, lower, run

#: The step after one this small, relative to the unknown's size, would be rounding.
_LAST_STEP = 1e-6
#: Newton's method can cycle between regimes, so from this step on one that grows is shortened.
_FREE_STEPS = 5
MOST_STEPS = 40
#: No step moves an unknown outside the pairs by more than this, relative to its size.
_LONGEST = 0.25


class Today(NamedTuple):
    """The equations, and room to solve them in. A thread needs its own."""

    expectations: Interpolant
    #: Gives the stocks k.
    stocks: Tape
    #: Gives for each equation F and its slopes in u and in Φ; then what must stay positive.
    equations: Tape
    pairs: int
    #: The sign of the Jacobian's determinant on the branch of solutions that is wanted, with a
    #: minus for each constraint that binds; or zero for any. Across a fold it is the opposite.
    orientation: float
    #: By unknown: its typical size, and where to retreat to from a guess that is undefined.
    scales: NDArray[np.float64]
    fallback: NDArray[np.float64]
    #: (states, 2 + expectations), or no rows: the ends of a box, and the slopes with which Φ goes
    #: on beyond it. A polynomial would turn there.
    beyond: NDArray[np.float64]
    registers: NDArray[np.float64]
    #: The states at which Φ is taken: (states, lanes).
    ahead: NDArray[np.float64]
    work: Workspace
    #: (equations, [Jacobian | step | its slopes in Φ], lanes). Row j < pairs is of the multiplier
    #: where `binding`, and of the slack elsewhere.
    system: NDArray[np.float64]
    binding: NDArray[np.bool_]
    #: The last unknowns at which the equations were defined.
    defined: NDArray[np.float64]
    #: Rows: the share of a step that is taken, the size of the last step, two to spare, the sum
    #: of the states, which is NaN on a path that has already ended, and the orientation.
    steps: NDArray[np.float64]
    solved: NDArray[np.bool_]
    #: Its one entry is the number of steps taken.
    taken: NDArray[np.int64]
    #: The address of the code that solves, as in `Workspace`.
    solving: int


class Guide(NamedTuple):
    """As the fields of `Today`."""

    scales: NDArray[np.float64]
    fallback: NDArray[np.float64]
    orientation: float
    beyond: NDArray[np.float64] = np.zeros((0, 0))


def today_for(
    f: Interpolant, program: Program, pairs: int, guide: Guide, lanes: int = LANES
) -> Today:
    scales, fallback, orientation, beyond = guide
    width, size = min(lanes, LANES) + PADDING, len(scales) - pairs
    return Today(
        f,
        program.tapes[0],
        program.tapes[1],
        pairs,
        float(orientation),
        np.array(scales, dtype=np.float64),
        np.array(fallback, dtype=np.float64),
        np.array(beyond, dtype=np.float64, order="C"),
        program.registers(lanes),
        np.zeros((f.exogenous + f.endogenous, width)),
        workspace(f, lanes),
        np.zeros((size, size + 1 + f.width, width)),
        np.zeros((pairs, width), dtype=bool),
        np.zeros((len(scales), width)),
        np.zeros((6, width)),
        np.zeros(width, dtype=bool),
        np.zeros(1, dtype=np.int64),
        _SOLVE.address if lanes else 0,
    )


@inner
def solve_today(today: Any, n: int, most: int, sensitive: bool) -> int:
    """From the guess in the registers, in `most` steps at most; returns how many it took.

    If `sensitive`, `system` also gets the slopes of the solution in Φ.
    """
    if n == 0:
        return 0
    _call_solve(today.solving, (today, n, most, sensitive))
    return int(today.taken[0])


def _solve(today: Any, n: int, most: int, sensitive: bool) -> None:
    f, registers = today.expectations, today.registers
    states, size = f.exogenous + f.endogenous, len(today.scales)
    fill(today.steps[4], np.float64(0.0), n)
    for row in range(states):
        add_scaled(today.steps[4], np.float64(1.0), registers[row], n)
    for row in range(f.exogenous):
        assign(today.ahead[row], registers[row], n)
    for v in range(size):
        fill(today.defined[v], today.fallback[v], n)
    fill(today.steps[0], np.float64(1.0), n)
    for i in range(n):
        today.solved[i] = False
        for j in range(today.pairs):
            today.binding[j, i] = False
    for step in range(most):
        _choose_regimes(today, registers[states:], n)
        run(today.stocks.code, registers, n)
        for a in range(f.endogenous):
            assign(today.ahead[f.exogenous + a], registers[today.stocks.outputs[a]], n)
        for row in range(len(today.beyond)):
            within, low, high = today.ahead[row], today.beyond[row, 0], today.beyond[row, 1]
            for i in range(n):
                within[i] = min(max(within[i], low), high)
        interpolate(f, today.ahead, today.work, n, step == 0, f.endogenous)
        for row in range(len(today.beyond)):
            _extend(today, row, n)
        for k in range(f.width):
            assign(registers[states + size + k], today.work.values[k], n)
            for a in range(f.endogenous):
                at = states + size + f.width + k * f.endogenous + a
                assign(registers[at], today.work.slopes[k, a], n)
        run(today.equations.code, registers, n)
        width = len(today.system) + 1 + (f.width if sensitive else 0)
        _load(today, width, n)
        _eliminate(today.system, today.steps[2], today.steps[5], width, n)
        today.taken[0] = step + 1
        if _move(today, registers[states:], step, n) == 0:
            return


def _example() -> tuple[Any, ...]:
    guide = Guide(np.zeros(0), np.zeros(0), 0.0)
    return today_for(empty_interpolant(), lower([], [], []), 0, guide, 0), 0, 0, False


_SOLVE = Apart(_solve, _example)
_call_solve = _SOLVE.call


@inner
def _extend(today: Any, row: int, n: int) -> None:
    """Carry Φ along a straight line, from the box to where this state is."""
    f, work, within = today.expectations, today.work, today.ahead[row]
    stock = row - f.exogenous
    true = today.registers[row if stock < 0 else today.stocks.outputs[stock]]
    for k in range(f.width):
        slope = today.beyond[row, 2 + k]
        for i in range(n):
            if true[i] != within[i]:
                work.values[k, i] += slope * (true[i] - within[i])
                if stock >= 0:
                    work.slopes[k, stock, i] = slope


@inner
def _choose_regimes(today: Any, u: Any, n: int) -> None:
    """The larger of each pair stays; if both are zero, so does the regime."""
    m, sign = today.pairs, today.steps[5]
    fill(sign, np.float64(1.0), n)
    for j in range(m):
        multiplier, slack, binding = u[j], u[m + j], today.binding[j]
        ratio = today.scales[m + j] / today.scales[j]
        for i in range(n):
            excess = multiplier[i] * ratio - slack[i]
            binding[i] = excess > 0.0 or (excess == 0.0 and binding[i])
            sign[i] = -sign[i] if binding[i] else sign[i]
            multiplier[i] = max(multiplier[i], 0.0) if binding[i] else 0.0
            slack[i] = 0.0 if binding[i] else max(slack[i], 0.0)


@inner
def _load(today: Any, width: int, n: int) -> None:
    """Each equation's row, over its largest term, so that pivots can be compared."""
    registers, m, size = today.registers, today.pairs, len(today.system)
    stride, largest = 1 + size + m + today.expectations.width, today.steps[2]
    for e in range(size):
        outputs, row = today.equations.outputs[e * stride :], today.system[e]
        fill(largest, np.float64(0.0), n)
        for c in range(size):
            entry, scale = row[c], today.scales[m + c]
            assign(entry, registers[outputs[1 + m + c]], n)
            if c < m:
                other, binding = registers[outputs[1 + c]], today.binding[c]
                for i in range(n):
                    entry[i] = other[i] if binding[i] else entry[i]
                    term = abs(entry[i]) * (today.scales[c] if binding[i] else scale)
                    largest[i] = max(largest[i], term)
            else:
                for i in range(n):
                    largest[i] = max(largest[i], abs(entry[i]) * scale)
        for i in range(n):
            largest[i] = 1.0 / largest[i]
        for c in range(width):
            entry = row[c]
            if c < size:
                for i in range(n):
                    entry[i] *= largest[i]
            else:
                source = registers[outputs[0 if c == size else m + c]]
                for i in range(n):
                    entry[i] = -source[i] * largest[i]


@inner
def _eliminate(system: Any, spare: Any, sign: Any, width: int, n: int) -> None:
    """Gauss-Jordan with partial pivoting; rows change places only in the lanes that need it.

    `sign` is multiplied by that of the determinant.
    """
    size = len(system)
    for k in range(size):
        for other in range(k + 1, size):
            pivot, rival, swaps = system[k, k], system[other, k], 0
            for i in range(n):
                swaps += 0.1 * abs(rival[i]) > abs(pivot[i])
            for i in range(n if swaps else 0):
                sign[i] = -sign[i] if 0.1 * abs(rival[i]) > abs(pivot[i]) else sign[i]
            for c in range(width - 1, k - 1 if swaps else width - 1, -1):
                upper, lower = system[k, c], system[other, c]
                for i in range(n):
                    a, b = upper[i], lower[i]
                    swap = 0.1 * abs(rival[i]) > abs(pivot[i])
                    upper[i], lower[i] = (b if swap else a), (a if swap else b)
        pivot = system[k, k]
        for i in range(n):
            spare[i], sign[i] = 1.0 / pivot[i], (-sign[i] if pivot[i] < 0.0 else sign[i])
        for c in range(k + 1, width):
            row = system[k, c]
            for i in range(n):
                row[i] *= spare[i]
            for other in range(size):
                if other != k:
                    add_product(system[other, c], np.float64(-1.0), system[other, k], row, n)


@inner
def _move(today: Any, u: Any, step: int, n: int) -> int:
    """Step where the equations are defined, and retreat where not; returns the lanes unsolved."""
    m, size = today.pairs, len(today.system)
    share, last, length = today.steps[0], today.steps[1], today.steps[3]
    longest = today.steps[2]
    fill(length, np.float64(0.0), n)
    fill(longest, np.float64(0.0), n)
    for c in range(size):
        change = today.system[c, size]
        for i in range(n):
            v = c if c < m and today.binding[c, i] else m + c
            move = abs(change[i]) / (today.scales[v] + abs(u[v, i]))
            length[i] += move
            longest[i] = max(longest[i], move if c >= m else 0.0)
    for pole in today.equations.outputs[size * (1 + size + m + today.expectations.width) :]:
        for i in range(n):
            length[i] = length[i] if today.registers[pole, i] > 0.0 else math.nan
    unsolved = 0
    for i in range(n):
        if today.solved[i] or today.steps[4, i] != today.steps[4, i]:
            continue
        if not length[i] < math.inf:
            for v in range(m + size):
                known = abs(u[v, i]) < math.inf
                u[v, i] = (today.defined[v, i] + (u[v, i] if known else today.defined[v, i])) / 2
            unsolved += 1
            continue
        if step >= _FREE_STEPS:
            share[i] = 0.5 * share[i] if length[i] > last[i] else min(1.5 * share[i], 1.0)
        folded = today.steps[5, i] * today.orientation < 0.0
        last[i], today.solved[i] = length[i], length[i] < _LAST_STEP and not folded
        taken = 1.0 if today.solved[i] else min(share[i], _LONGEST / longest[i])
        if folded:  # Newton's step leads to the wrong branch, and its opposite away (Smale, 1976)
            taken = -min(max(taken, _LONGEST / length[i]), 1e3)
        unsolved += not today.solved[i]
        for v in range(m + size):
            today.defined[v, i] = u[v, i]
        for c in range(size):
            v = c if c < m and today.binding[c, i] else m + c
            u[v, i] += taken * today.system[c, size, i]
            if c < m and u[v, i] < 0.0:
                u[v, i] = 0.0
                today.binding[c, i] ^= not today.solved[i]
    return unsolved
