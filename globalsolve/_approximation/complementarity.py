"""Kinks restored after interpolation.

Each constraint pairs two unknowns, a *push* p and a *gap* g, with p >= 0, g >= 0 and pg = 0.
Interpolating them blurs the kink: near it both are positive, or one is negative. So the response
D of all unknowns to each push is interpolated too, and the unknowns move along it,

    u = ū + D (p - p̄),

until the pairs are complementary again. Away from kinks nothing moves; at one, the error is of
second order in the spacing of the knots rather than of first.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from globalsolve._approximation.compiled import inner
from globalsolve._approximation.rows import eliminate

#: Where a push and its gap are both zero, rounding alone must not switch the regime.
_ROUNDING = 1e-14


class Regime(NamedTuple):
    """One point's m constraints."""

    #: Given: the pushes and then the gaps, and dg/dp (m, m).
    pairs: NDArray[np.float64]
    response: NDArray[np.float64]
    #: Found: which gaps are zero, and (m, 2m) the map from `pairs` to the change of the pushes
    #: that takes those gaps, and the other pushes, to zero.
    binding: NDArray[np.bool_]
    closing: NDArray[np.float64]
    move: NDArray[np.float64]
    held: NDArray[np.int64]
    system: NDArray[np.float64]


def regime_space(m: int) -> Regime:
    given = np.zeros(2 * m), np.zeros((m, m))
    found = np.zeros(m, dtype=bool), np.zeros((m, 2 * m)), np.zeros(m)
    return Regime(*given, *found, np.zeros(m, dtype=np.int64), np.zeros((m, 2 * m)))


@inner
def choose_regime(regime: Any) -> None:
    """Solve the linear complementarity problem by Murty's least-index pivoting.

    Pivoting starts from no push at all, so that two limits on one stock never bind together.
    Where there is no solution, as far from an equilibrium, only the first gap to close is held.
    """
    pairs, response, binding, move = regime.pairs, regime.response, regime.binding, regime.move
    m, first = len(binding), -1
    last = 3 * m
    for pivot in range(last + 1):
        for j in range(m if pivot % last == 0 else 0):
            binding[j] = j == first
        _hold(regime)
        wrong = -1
        for j in range(m - 1, -1, -1):
            gap = pairs[m + j]
            for k in range(m):
                gap += response[j, k] * move[k]
            if (pairs[j] + move[j] if binding[j] else gap) < -_ROUNDING:
                wrong = j
        if wrong < 0 or pivot == last:
            return
        first = first if pivot else wrong
        binding[wrong] = not binding[wrong]


@inner
def _hold(regime: Any) -> None:
    pairs, response, binding, closing, move, held, system = regime
    m, count = len(binding), 0
    for j in range(m):
        for k in range(2 * m):
            closing[j, k] = -1.0 if k == j and not binding[j] else 0.0
        held[count] = j
        count += binding[j]
    for a in range(count):
        for b in range(count):
            system[a, b], system[a, count + b] = response[held[a], held[b]], a == b
    eliminate(system, count, 2 * count)
    for a in range(count):
        for b in range(count):
            closing[held[a], m + held[b]] = -system[a, count + b]
            for k in range(m):
                if not binding[k]:
                    closing[held[a], k] += system[a, count + b] * response[held[b], k]
    for j in range(m):
        total = 0.0
        for k in range(2 * m):
            total += closing[j, k] * pairs[k]
        move[j] = total


@inner
def restore_kinks(
    values: Any, slopes: Any, width: int, axes: int, directions: int, regime: Any, skip: Any, n: int
) -> None:
    """Make the first `width` rows of `values` complementary, in the lanes that are not to `skip`.

    The response to push j is in rows `width*(1 + j)` onwards. The first `directions` of `slopes`
    (columns, directions, lanes) follow: `axes` of them are states, and the next 2m are the
    interpolated pushes and gaps themselves.
    """
    pairs, response, binding, closing, move, _, system = regime
    m, change = len(binding), system[0]
    for i in range(n):
        if skip[i]:
            continue
        for j in range(m):
            pairs[j], pairs[m + j] = values[j, i], values[m + j, i]
            for k in range(m):
                response[j, k] = values[width * (1 + k) + m + j, i]
        choose_regime(regime)
        for d in range(directions):
            for v in range(width):
                slope = slopes[v, d, i] if d < axes else 1.0 if v == d - axes else 0.0
                for k in range(m if d < axes else 0):
                    slope += slopes[width * (1 + k) + v, d, i] * move[k]
                slopes[v, d, i] = slope
            for k in range(m):
                change[k] = 0.0 if d < axes else closing[k, d - axes]
                for j in range(2 * m if d < axes else 0):
                    change[k] += closing[k, j] * slopes[j, d, i]
            for k in range(m):
                for v in range(width if change[k] != 0.0 else 0):
                    slopes[v, d, i] += values[width * (1 + k) + v, i] * change[k]
        for k in range(m):
            for v in range(width):
                values[v, i] += values[width * (1 + k) + v, i] * move[k]
        for j in range(m):  # exactly, not to rounding
            zero, other = (m + j, j) if binding[j] else (j, m + j)
            values[zero, i] = 0.0
            values[other, i] = 0.0 if values[other, i] < 0.0 else values[other, i]
