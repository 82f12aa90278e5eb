"""Kinks restored after interpolation.

Each constraint pairs two unknowns, a multiplier p and a slack g, with p >= 0, g >= 0 and pg = 0.
Interpolating them blurs the kink: near it both are positive, or one is negative. So the response
D of all unknowns to each multiplier is interpolated too, and the unknowns move along it,

    u = ū + D (p - p̄),

until the pairs are complementary again. Away from kinks nothing moves; at one, the error is of
second order in the spacing of the knots rather than of first.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from globalsolve._kernels.apart import Apart
from globalsolve._kernels.compiled import inner
from globalsolve._kernels.rows import add_product, add_scaled, assign, eliminate, fill

#: Where a multiplier and its slack are both zero, rounding alone must not switch the regime.
_ROUNDING = 1e-14


class Regime(NamedTuple):
    """One point's m constraints."""

    #: Given: the multipliers and then the slacks, and dg/dp (m, m).
    pairs: NDArray[np.float64]
    response: NDArray[np.float64]
    #: Found: which slacks are zero, and (m, 2m) the map from `pairs` to the change of the
    #: multipliers that takes those slacks, and the other multipliers, to zero.
    binding: NDArray[np.bool_]
    closing: NDArray[np.float64]
    move: NDArray[np.float64]
    held: NDArray[np.int64]
    system: NDArray[np.float64]
    #: The address of the code that chooses, as in `Workspace`.
    choosing: int


def regime_space(m: int) -> Regime:
    return Regime(
        pairs=np.zeros(2 * m),
        response=np.zeros((m, m)),
        binding=np.zeros(m, dtype=bool),
        closing=np.zeros((m, 2 * m)),
        move=np.zeros(m),
        held=np.zeros(m, dtype=np.int64),
        system=np.zeros((m, 2 * m)),
        choosing=_CHOOSE.address if m else 0,
    )


class Kinks(NamedTuple):
    """A `Regime` to work in, and its findings for every lane."""

    regime: Regime
    binding: NDArray[np.bool_]
    closing: NDArray[np.float64]
    move: NDArray[np.float64]
    change: NDArray[np.float64]
    #: Given: the lanes whose results will not be used.
    skip: NDArray[np.bool_]


def kink_space(m: int, lanes: int) -> Kinks:
    binding, skip = np.zeros((m, lanes), dtype=bool), np.zeros(lanes, dtype=bool)
    moves = np.zeros((m, lanes)), np.zeros((m, lanes))
    return Kinks(regime_space(m), binding, np.zeros((m, 2 * m, lanes)), *moves, skip)


@inner
def choose_regime(regime: Any) -> None:
    if len(regime.binding):
        _call_choose(regime.choosing, (regime,))


def _choose(regime: Any) -> None:
    """Solve the linear complementarity problem by Murty's least-index pivoting.

    Pivoting starts from no multiplier at all, so that two limits on one stock never bind together.
    Where there is no solution, as far from an equilibrium, only the first slack to close is held.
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
            slack = pairs[m + j]
            for k in range(m):
                slack += response[j, k] * move[k]
            if (pairs[j] + move[j] if binding[j] else slack) < -_ROUNDING:
                wrong = j
        if wrong < 0 or pivot == last:
            return
        first = first if pivot else wrong
        binding[wrong] = not binding[wrong]


_CHOOSE = Apart(_choose, lambda: (regime_space(0),))
_call_choose = _CHOOSE.call


@inner
def _hold(regime: Any) -> None:
    pairs, response, binding, closing, move, held, system, _ = regime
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


def _restore_kinks(
    values: Any, slopes: Any, width: int, axes: int, directions: int, kinks: Any, n: int
) -> None:
    """Make the first `width` rows of `values` (columns, lanes) complementary.

    The response to multiplier j is in rows `width*(1 + j)` onwards. The first `directions` of
    `slopes` (columns, directions, lanes) follow: `axes` of them are states, and the next 2m are the
    interpolated multipliers and slacks themselves.
    """
    one, m = np.float64(1.0), len(kinks.move)
    move, change, closing = kinks.move, kinks.change, kinks.closing
    _choose_regimes(values, width, kinks, n)
    for d in range(directions):
        for v in range(width):
            if d >= axes:
                fill(slopes[v, d], np.float64(v == d - axes), n)
            for k in range(m if d < axes else 0):
                add_product(slopes[v, d], one, slopes[width * (1 + k) + v, d], move[k], n)
        for k in range(m if d < axes else 0):
            fill(change[k], np.float64(0.0), n)
            for j in range(2 * m):
                add_product(change[k], one, closing[k, j], slopes[j, d], n)
        for k in range(m):
            by = change[k] if d < axes else closing[k, d - axes]
            for v in range(width):
                add_product(slopes[v, d], one, values[width * (1 + k) + v], by, n)
    for k in range(m):
        for v in range(width):
            add_product(values[v], one, values[width * (1 + k) + v], move[k], n)
    for j in range(m):  # exactly, not to rounding
        multiplier, slack, binding = values[j], values[m + j], kinks.binding[j]
        for i in range(n):
            multiplier[i] = 0.0 if multiplier[i] < 0.0 or not binding[i] else multiplier[i]
            slack[i] = 0.0 if slack[i] < 0.0 or binding[i] else slack[i]


RESTORE_KINKS = Apart(
    _restore_kinks, lambda: (np.zeros((0, 0)), np.zeros((0, 0, 0)), 0, 0, 0, kink_space(0, 0), 0)
)


@inner
def _choose_regimes(values: Any, width: int, kinks: Any, n: int) -> None:
    """Most lanes have no multiplier; only those where a slack would then close need pivoting."""
    regime, m = kinks.regime, len(kinks.move)
    for j in range(m):
        fill(kinks.move[j], np.float64(0.0), n)
        add_scaled(kinks.move[j], np.float64(-1.0), values[j], n)
        for k in range(2 * m):
            fill(kinks.closing[j, k], -np.float64(k == j), n)
    for j in range(m):
        assign(kinks.change[j], values[m + j], n)
        for k in range(m):
            response = values[width * (1 + k) + m + j]
            add_product(kinks.change[j], np.float64(1.0), response, kinks.move[k], n)
    for i in range(n):
        closes = False
        for j in range(m):
            closes |= kinks.change[j, i] < -_ROUNDING
            kinks.binding[j, i] = False
        if not closes or kinks.skip[i]:
            continue
        for j in range(m):
            regime.pairs[j], regime.pairs[m + j] = values[j, i], values[m + j, i]
            for k in range(m):
                regime.response[j, k] = values[width * (1 + k) + m + j, i]
        choose_regime(regime)
        for j in range(m):
            kinks.binding[j, i], kinks.move[j, i] = regime.binding[j], regime.move[j]
            for k in range(2 * m):
                kinks.closing[j, k, i] = regime.closing[j, k]
