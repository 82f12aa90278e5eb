"""Kinks restored after interpolation.

Each constraint pairs two unknowns, a *push* p and a *gap* g, with p >= 0, g >= 0 and pg = 0.
Interpolating them blurs the kink: near it both are positive, or one is negative. So the response
D of all unknowns to each push is interpolated too, and the unknowns move along it,

    u = ū + D (p - p̄),

until the pairs are complementary again. Away from kinks nothing moves; at one, the error is of
second order in the spacing of the knots rather than of first.
"""

from typing import Any

import numpy as np

from globalsolve._approximation.compiled import inner
from globalsolve._approximation.rows import eliminate

_MOST_PIVOTS = 40
#: Where a push and its gap are both zero, rounding alone must not switch the regime.
_ROUNDING = 1e-14


@inner
def choose_regime(pairs: Any, response: Any, binding: Any, move: Any, system: Any) -> bool:
    """Solve the linear complementarity problem by Murty's least-index pivoting.

    `pairs` holds the m pushes and then the m gaps, and `response` (m, m) is dg/dp. On return
    `binding` marks the gaps that are zero and `move` is the change of each push. Without a
    solution the result is False, and the regime is the one with no pushes.
    """
    m = len(binding)
    for j in range(m):
        binding[j] = pairs[j] > 0.0 and pairs[m + j] < response[j, j] * pairs[j]
    for _ in range(_MOST_PIVOTS):
        hold_regime(pairs, response, binding, move, system)
        wrong = -1
        for j in range(m - 1, -1, -1):
            gap = pairs[m + j]
            for k in range(m):
                gap += response[j, k] * move[k]
            if (pairs[j] + move[j] if binding[j] else gap) < -_ROUNDING:
                wrong = j
        if wrong < 0:
            return True
        binding[wrong] = not binding[wrong]
    for j in range(m):
        binding[j] = False
    hold_regime(pairs, response, binding, move, system)
    return False


@inner
def hold_regime(pairs: Any, response: Any, binding: Any, move: Any, system: Any) -> None:
    """The change of the pushes that takes each binding gap, and each other push, to zero."""
    m = len(binding)
    any_binds = False
    for j in range(m):
        move[j] = -pairs[j]
        any_binds |= binding[j]
    if not any_binds:
        return
    for j in range(m):
        for k in range(m):
            system[j, k] = response[j, k] if binding[j] else 1.0 if j == k else 0.0
        system[j, m] = -pairs[m + j] if binding[j] else -pairs[j]
    eliminate(system, m, m + 1)
    for j in range(m):
        move[j] = system[j, m]


@inner
def restore_kinks(values: Any, slopes: Any, width: int, axes: int, space: Any, n: int) -> None:
    """Make the first `width` rows of `values` complementary, and carry `slopes` along.

    The response to push j is in rows `width*(1 + j)` onwards. `slopes` is (columns, directions,
    lanes): the first `axes` directions are states, and the next 2m are set to the derivatives
    with respect to the interpolated pushes and gaps.
    """
    pairs, response, binding, move, change, system = space
    m = len(binding)
    for i in range(n):
        for j in range(m):
            pairs[j], pairs[m + j] = values[j, i], values[m + j, i]
            for k in range(m):
                response[j, k] = values[width * (1 + k) + m + j, i]
        choose_regime(pairs, response, binding, move, system)
        for direction in range(axes + 2 * m if slopes.shape[0] else 0):
            for v in range(width):
                slope = 1.0 if v == direction - axes else 0.0
                if direction < axes:
                    slope = slopes[v, direction, i]
                    for k in range(m):
                        slope += slopes[width * (1 + k) + v, direction, i] * move[k]
                slopes[v, direction, i] = slope
            for j in range(2 * m):
                pairs[j] = slopes[j, direction, i]
            hold_regime(pairs, response, binding, change, system)
            for v in range(width):
                for k in range(m):
                    slopes[v, direction, i] += values[width * (1 + k) + v, i] * change[k]
        for v in range(width):
            for k in range(m):
                values[v, i] += values[width * (1 + k) + v, i] * move[k]
        for j in range(m):  # exactly, not to rounding
            zero, other = (m + j, j) if binding[j] else (j, m + j)
            values[zero, i] = 0.0
            values[other, i] = 0.0 if values[other, i] < 0.0 else values[other, i]


def regime_space(m: int) -> tuple[Any, ...]:
    """Working arrays for `m` constraints."""
    vectors = np.zeros(m), np.zeros(m)
    return np.zeros(2 * m), np.zeros((m, m)), np.zeros(m, bool), *vectors, np.zeros((m, m + 1))
