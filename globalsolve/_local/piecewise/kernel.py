"""Guess the sequence of regimes, and verify it, in each period of each path.

A guess has a row for each period ahead, and a column for each switch. It makes some wedges active,
and those solve a small linear system: each sets one watched expression to zero in its own period.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from globalsolve._kernels.compiled import inner, kernel, summing
from globalsolve._kernels.tape import Tape, run
from globalsolve._support.arrays import Array, Indices

SETTLED, TOO_FAR, NO_EQUILIBRIUM = range(3)
#: While a guess still changes, it is checked only this many periods past its last switch.
_NEAR = 8
#: Guesses for each period in reach. A spell often grows by one period a guess.
_GUESSES_A_PERIOD = 3


class Regimes(NamedTuple):
    #: By alternative: its wedge, its watched row, and each switch's state, or -1 for either.
    wedge: Indices
    row: Indices
    pattern: Indices
    wedges: int
    #: From the watched expressions, each switch's `enter` and then its `leave`: as written, and
    #: then linearised if that is another thing.
    conditions: Tape
    #: What rounding may take from each condition.
    margins: Array
    steady_state: Array
    #: Variables that limits stop, and where.
    limited: Indices
    limits: Array


class Workspace(NamedTuple):
    #: The first rows are the watched expressions, by period ahead; `free` is them without wedges.
    registers: Array
    free: Array
    guess: NDArray[np.bool_]
    earlier: NDArray[np.bool_]
    #: Of each active wedge: its position among the responses, its watched row, and its period.
    active: Indices
    #: The LU factors of the system, and the active wedge whose condition each of its rows is.
    factors: Array
    pivots: Indices
    wedges: Array
    past: Array
    #: How many wedges `factors` is for.
    factored: Indices


@kernel
def advance(
    regimes: Any, responses: Any, work: Any, memory: Any, draws: Any, done: Any, out: Any
) -> None:
    """Fill `out` (paths, periods, m) from period `done[path]`, and leave there how far it got.

    A path stops where a regime lasts beyond the responses' reach, and turns NaN where none fits.
    As in Dynare, the first guess is what was expected the period before; the next is the reference
    regime. A curved condition and its linearised equation leave a sliver between them in which no
    regime fits, so the last attempt linearises the conditions too.
    """
    guess, past, lagged = work.guess, work.past, responses.lagged
    curved = len(regimes.conditions.outputs) > 2 * guess.shape[1]
    for path in range(draws.shape[0]):
        last = _forget(guess, len(guess))
        for t in range(done[path], draws.shape[1]):
            before = out[path, t - 1] if t else memory[path]
            for k in range(len(lagged)):
                past[k] = before[lagged[k]] - regimes.steady_state[lagged[k]]
            for k in range(draws.shape[2]):
                past[len(lagged) + k] = draws[path, t, k]
            outcome, inherited = NO_EQUILIBRIUM, np.int64(last > 0)
            if _respond_to_past(responses, work):
                for attempt in range(-inherited, 1 + curved):
                    first = 2 * guess.shape[1] * (attempt > 0)
                    outcome, last, count = _settle(regimes, responses, work, last, first)
                    if outcome == SETTLED or (outcome == TOO_FAR and attempt >= 0):
                        break
                    last = _forget(guess, len(guess))
            if outcome == TOO_FAR:
                break
            today, done[path] = out[path, t], t + 1
            if outcome == NO_EQUILIBRIUM:
                for k in range(len(today)):
                    today[k] = np.nan
                continue
            _record(regimes, responses, work, count, today)
            for s in range(last):
                for k in range(guess.shape[1]):
                    guess[s, k] = s + 1 < last and guess[s + 1, k]
            last = max(last - 1, 0)


@inner
def _forget(guess: Any, periods: int) -> int:
    for s in range(periods):
        for k in range(guess.shape[1]):
            guess[s, k] = False
    return 0


@inner
def _respond_to_past(responses: Any, work: Any) -> bool:
    """False if the past is not finite."""
    for row in range(len(work.free)):
        free = work.free[row]
        for t in range(len(free)):
            free[t] = responses.levels[row]
        for k in range(len(work.past)):
            _add(free, work.past[k], responses.watched_past[k, row], len(free))
    return bool(np.isfinite(_dot(work.past, work.past, np.int64(0), len(work.past))))


@inner
def _settle(regimes: Any, responses: Any, work: Any, last: int, first: int) -> tuple[int, int, int]:
    """The outcome, the periods until the reference regime is back for good, and the active wedges.

    Every wrong switch is turned at once, as in OccBin. If that cycles, only the earliest is.
    The conditions are the tape's outputs from the `first` on.
    """
    guess, earlier, horizon = work.guess, work.earlier, work.free.shape[1]
    window, one_at_a_time, since, patience = horizon, False, 0, 1
    for _ in range(_GUESSES_A_PERIOD * len(guess)):
        count = _solve_wedges(regimes, responses, work, last)
        while True:
            _foresee(regimes, responses, work, count, window)
            changes, reached = _revise(regimes, work, first, window, one_at_a_time)
            if changes or window == horizon:
                break
            window = horizon
        if changes < 0:
            return (TOO_FAR if reached else NO_EQUILIBRIUM), last, count
        if not changes:
            return SETTLED, last, count
        # Brent's method finds a cycle: the guess is compared with one that is kept ever longer.
        span, repeats = max(last, reached), since > 0
        last, window, since = reached, min(reached + _NEAR, horizon), since + 1
        for s in range(len(guess) if since >= patience else min(span + 1, len(guess))):
            for k in range(guess.shape[1]):
                repeats &= guess[s, k] == earlier[s, k]
                if since >= patience:
                    earlier[s, k] = guess[s, k]
        if repeats and one_at_a_time:
            break
        if repeats:
            one_at_a_time, since, patience = True, 0, 1
        elif since >= patience:
            patience *= 2
    return NO_EQUILIBRIUM, last, 0


@inner
def _foresee(regimes: Any, responses: Any, work: Any, count: int, window: int) -> None:
    for row in range(len(work.free)):
        watched = work.registers[row]
        for t in range(window):
            watched[t] = work.free[row, t]
        for k in range(count):
            _add(watched, work.wedges[k], responses.watched_wedges[work.active[k, 0], row], window)
    run(regimes.conditions.code, work.registers, window)


@inner
def _revise(
    regimes: Any, work: Any, first: int, window: int, one_at_a_time: bool
) -> tuple[int, int]:
    """How many switches were turned, and the periods until all are off.

    The count is negative if a wrong switch is out of reach or, with no periods, undefined.
    """
    guess, outputs = work.guess, regimes.conditions.outputs[first:]
    changes, reached = 0, 0
    for t in range(window):
        for k in range(guess.shape[1]):
            on = t < len(guess) and guess[t, k]
            slack = work.registers[outputs[2 * k + on], t] + regimes.margins[2 * k + on]
            if not slack >= 0 and not (one_at_a_time and changes):
                if slack != slack and not t:
                    return -1, 0
                if slack < 0 and t >= len(guess):
                    return changes or -1, reached if changes else t
                if slack < 0:
                    on, changes = not on, changes + 1
                    guess[t, k] = on
            if on:
                reached = t + 1
    return changes, reached


@inner
def _solve_wedges(regimes: Any, responses: Any, work: Any, last: int) -> int:
    """For the current guess; how many are active."""
    active, count, kept = work.active, 0, work.factored[0]
    for t in range(last):
        first, taken = count, -1
        for a in range(len(regimes.wedge)):
            fits = regimes.wedge[a] != taken
            for k in range(work.guess.shape[1]):
                fits &= regimes.pattern[a, k] != 1 - work.guess[t, k]
            if fits:
                taken, position = regimes.wedge[a], t * regimes.wedges + regimes.wedge[a]
                if active[count, 0] != position or active[count, 1] != regimes.row[a]:
                    kept = min(kept, first)
                active[count, 0], active[count, 1], active[count, 2] = position, regimes.row[a], t
                count += 1
        # A period's factors serve only if it has just the same wedges as before.
        if first < kept != count and (kept < count or active[count, 2] == t):
            kept = first
    if count > kept:
        _factorise(responses, work, kept, count)
    work.factored[0] = max(kept, count)
    factors, wedges = work.factors, work.wedges
    for i in range(count):
        row = work.pivots[i]
        known = -work.free[active[row, 1], active[row, 2]]
        wedges[i] = known - _dot(factors[i], wedges, np.int64(0), i)
    for i in range(count - 1, -1, -1):
        wedges[i] = (wedges[i] - _dot(factors[i], wedges, i + 1, count)) / factors[i, i]
    return count


@inner
def _factorise(responses: Any, work: Any, kept: int, count: int) -> None:
    """Extend the factors from `kept` wedges to `count`.

    Rows are exchanged only within a period, so that the factors of a spell begin with those of any
    shorter one. Most guesses then need few new rows, or none.
    """
    active, factors, pivots = work.active, work.factors, work.pivots
    for i in range(count):
        if i >= kept:
            pivots[i] = i
        row, period = active[pivots[i], 1], active[pivots[i], 2]
        for j in range(kept if i < kept else 0, count):
            factors[i, j] = responses.watched_wedges[active[j, 0], row, period]
    for k in range(count):
        for i in range(k + 1, count if k >= kept else 0):
            if active[i, 2] != active[k, 2]:
                break
            if abs(factors[i, k]) > abs(factors[k, k]):
                pivots[i], pivots[k] = pivots[k], pivots[i]
                for j in range(count):
                    factors[i, j], factors[k, j] = factors[k, j], factors[i, j]
        for i in range(k + 1, count):
            if i >= kept:
                factors[i, k] /= factors[k, k]
            start = kept if i < kept else k + 1
            _add(factors[i, start:], -factors[i, k], factors[k, start:], count - start)


@inner
def _record(regimes: Any, responses: Any, work: Any, count: int, today: Any) -> None:
    """Today's variables, followed by as many switches as there is room for."""
    size = len(regimes.steady_state)
    for k in range(len(today)):
        today[k] = 0.0 if k < size else work.guess[0, k - size]
    for k in range(len(work.past)):
        _add(today, work.past[k], responses.to_past[k], size)
    for k in range(count):
        _add(today, work.wedges[k], responses.to_wedges[work.active[k, 0]], size)
    _add(today, 1.0, regimes.steady_state, size)
    for k in range(len(regimes.limited)):
        limit, rounding = regimes.limits[k, 0], regimes.limits[k, 1]
        if abs(today[regimes.limited[k]] - limit) <= rounding:
            today[regimes.limited[k]] = limit


@inner
def _add(target: Any, factor: float, source: Any, n: int) -> None:
    for i in range(n):
        target[i] += factor * source[i]


@summing
def _dot(a: Any, b: Any, start: int, stop: int) -> float:
    total = 0.0
    for i in range(np.uint64(start), np.uint64(stop)):
        total += a[i] * b[i]
    return total
