"""The linearised equations at every node: A du + B du' = -R.

R is the expected residual and A its derivative in the node's own unknowns, through tomorrow's
states too. B acts on a change of tomorrow's policy, at the states that each shock leads to.
A *pair* is a node and one of its q shocks; pairs are numbered with the shock fastest.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from globalsolve._kernels.compiled import LANES, inner, kernel
from globalsolve._kernels.complementarity import choose_regime
from globalsolve._kernels.implicit import settle
from globalsolve._kernels.points import add_by_group, gather
from globalsolve._kernels.rows import add_product, assign, eliminate, fill, multiply
from globalsolve._kernels.tape import copy_row, run
from globalsolve._support.arrays import Array, Indices


class Pairs(NamedTuple):
    q: int
    #: Each pair's probability, and its column of `by_shock`.
    weights: Array
    targets: Indices
    by_shock: Array
    #: Tomorrow's endogenous states (states, pairs); the tagged ones are the next call's guesses.
    ahead: Array
    #: B, times the weights, by `slots`: (blocks of pairs, slots, lanes).
    coupling: Array
    slots: Indices


@kernel
def linearise(
    f: Any,
    tapes: Any,
    scales: Any,
    pairs: Any,
    by_node: Any,
    registers: Any,
    work: Any,
    system: Any,
    scratch: Any,
    sums: Any,
) -> None:
    """Fill `pairs`, and add to `sums` (residuals, [R | A | slopes in tomorrow's lags], nodes)."""
    zero = np.int64(0)
    lags, parts = f.endogenous - len(scales), f.exogenous + f.endogenous + f.width
    for start in range(0, len(pairs.weights), LANES):
        n = min(LANES, len(pairs.weights) - start)
        for row in range(len(by_node)):
            target = registers[f.exogenous + row if row < lags else parts + row - lags]
            for node in range(start // pairs.q, (start + n - 1) // pairs.q + 1):
                low, high = max(node * pairs.q - start, 0), min((node + 1) * pairs.q - start, n)
                fill(target[low:], by_node[row, node], high - low)
        for row in range(len(pairs.by_shock)):
            at = row if row < f.exogenous else parts + len(by_node) - lags + row - f.exogenous
            gather(pairs.by_shock[row], pairs.targets[start:], registers[at], n)
        for row in range(lags, f.endogenous):
            copy_row(pairs.ahead[row], start, registers[f.exogenous + row], zero, n)
        for i in range(n):
            work.tables[i] = pairs.targets[start + i]
        settle(f, tapes[0], scales, registers, work, system, n, work.slopes.shape[1])
        for row in range(f.endogenous):
            copy_row(registers[f.exogenous + row], zero, pairs.ahead[row], start, n)
        run(tapes[1].code, registers, n)
        for e in range(len(sums)):
            _chain_rule(
                f, tapes[1], e, pairs, registers, work.slopes, system, scratch, sums, start, n
            )


@inner
def _chain_rule(
    f: Any,
    tape: Any,
    e: int,
    pairs: Any,
    registers: Any,
    slopes: Any,
    system: Any,
    scratch: Any,
    sums: Any,
    start: int,
    n: int,
) -> None:
    """Differentiate residual `e` through tomorrow's policy v and the state equations T(w) = 0.

    With G = dv/dw and H = (R_w + R_v G) (dT/dw)^-1:  B = R_v - H T_v  and  A = R_u - H T_u.
    """
    one, m = np.float64(1.0), system.shape[0]
    lags = f.endogenous - m
    own = sums.shape[1] - lags  # the residual and its slopes in today's unknowns
    stride = own + m + f.width
    outputs, weights, row = tape.outputs[e * stride :], pairs.weights[start:], scratch[0]
    h, b, coupling = scratch[1 : 1 + m], scratch[1 + m :], pairs.coupling[start // LANES]
    for j in range(m):
        fill(h[j], np.float64(0.0), n)
    for k in range(m):
        assign(row, registers[outputs[own + k]], n)
        for v in range(f.width):
            if outputs[own + m + v] != tape.zero:
                add_product(row, one, registers[outputs[own + m + v]], slopes[v, lags + k], n)
        for j in range(m):
            add_product(h[j], one, row, system[k, m + j], n)
    for c in range(stride):
        if own <= c < own + m or (c >= own and pairs.slots[e, c - own - m] < 0):
            continue
        target, present = row if c < own else b[c - own - m], outputs[c] != tape.zero
        if present or m or c >= own:
            assign(target, registers[outputs[c]], n)
        for j in range(m if c else 0):
            through = tape.outputs[(len(sums) + j) * stride + c]
            if through != tape.zero:
                add_product(target, -one, h[j], registers[through], n)
                present = True
        if present and c < own:
            add_by_group(row, weights, pairs.q, sums[e, c], start, n)
    # Later directions are the interpolated multipliers and slacks, which move every unknown.
    for d in range(f.endogenous + 2 * f.constraints if f.width else 0):
        if lags <= d < f.endogenous or (d >= lags and pairs.slots[e, 0] < 0):
            continue
        fill(row, np.float64(0.0), n)
        for v in range(f.width):
            if pairs.slots[e, v] >= 0:
                add_product(row, one, b[v], slopes[v, d], n)
        if d < lags:
            add_by_group(row, weights, pairs.q, sums[e, own + d], start, n)
        else:
            multiply(coupling[pairs.slots[e, d - f.endogenous]], row, weights, n)
    for v in range(2 * f.constraints, f.width):
        if pairs.slots[e, v] >= 0:
            multiply(coupling[pairs.slots[e, v]], b[v], weights, n)


@kernel
def solve_nodes(
    residuals: Any, slopes: Any, unknowns: Any, scales: Any, system: Any, regime: Any, out: Any
) -> None:
    """Each node's Newton step with tomorrow's policy fixed, complementarity included.

    `out` is (nodes, unknowns, [step | response to each multiplier | residual | its scale | A^-1 in
    the step's regime]).
    """
    m, count = len(regime.binding), residuals.shape[1]
    for node in range(len(residuals)):
        for e in range(count):
            largest = 0.0
            for u in range(m, m + count):
                largest = max(largest, abs(slopes[node, e, u]) * scales[u])
            for u in range(count):
                system[e, u] = slopes[node, e, m + u] / largest
                system[e, count + 1 + m + u] = (u == e) / largest
            system[e, count] = -residuals[node, e] / largest
            out[node, m + e, 1 + m], out[node, m + e, 2 + m] = residuals[node, e], largest
            for j in range(m):
                system[e, count + 1 + j] = -slopes[node, e, j] / largest
        eliminate(system, count, system.shape[1])
        # So far no multiplier has moved. Column c of `solved` is that of `out`, less the residuals.
        solved = system[:, count:]
        for j in range(m):
            regime.pairs[j] = unknowns[node, j]
            regime.pairs[m + j] = unknowns[node, m + j] + solved[j, 0]
            for k in range(m):
                regime.response[j, k] = solved[j, 1 + k]
        if m:
            choose_regime(regime)
        for c in range(1 + m + count):
            column = out[node, :, c + 2 * (c > m)]
            for u in range(count):
                column[m + u] = solved[u, c]
            for j in range(m):
                column[j] = regime.move[j] if c == 0 else 1.0 if c == 1 + j else 0.0
                for k in range(m if c > m else 0):
                    column[j] += regime.closing[j, m + k] * solved[k, c]
                for u in range(0 if 0 < c <= m else count):
                    column[m + u] += solved[u, 1 + j] * column[j]
