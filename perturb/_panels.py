"""The simulation of `_simulation` for many paths at once, which are the last axis of every array.

Each operation is then one vector loop, which is several times quicker. Sums are taken in the same
order, so that a path has the same digits alone and in any panel.
"""

import numpy as np

from perturb._arrays import Array, Indices, kernel

#: The panels for which this pays. Wider ones would not fit in a core's cache.
PANEL_WIDTHS = range(16, 257)


@kernel
def simulate_panel(
    centre: Array,
    from_lags: Array,
    from_shocks: Array,
    offset: Array,
    coefficients: Array,
    parent: Indices,
    last: Indices,
    used: Indices,
    memory: Array,
    draws: Array,
    terms: Array,
    x: Array,
    out: Array,
) -> None:
    """Fill `out` (periods, m, paths), which holds zeros, from `memory` (m, paths).

    `x` and `terms` are (order + 1, ·, paths) if the rule is pruned, and (1, ·, paths) if not.
    """
    count, order, paths = len(centre), len(x) - 1, out.shape[2]
    first = min(order, 1)
    for i in range(paths):
        terms[0, 0, i] = 1.0
    for period in range(len(out)):
        before, y = out[period - 1] if period else memory, out[period]
        for k in range(first, order + 1):
            for s in range(len(offset)):
                state = x[k, s]
                for i in range(paths):
                    state[i] = 0.0 if order else offset[s]
                for j in range(count):
                    weight, lag = from_lags[s, j], before[k * count + j]
                    level = 0.0 if order else centre[j]
                    for i in range(paths if weight != 0.0 else 0):
                        state[i] += weight * (lag[i] - level)
                for i in range(paths if k == 1 else 0):
                    state[i] += offset[s]
                for j in range(draws.shape[1] if k == first else 0):
                    weight, shock = from_shocks[s, j], draws[period, j]
                    for i in range(paths):
                        state[i] += weight * shock[i]
            for row in range(1, len(parent)):
                term = terms[k, row]
                for i in range(paths):
                    term[i] = 0.0
                for m in range(max(k, 1)):
                    left, right = terms[m, np.uint64(parent[row])], x[k - m, np.uint64(last[row])]
                    for i in range(paths):
                        term[i] += left[i] * right[i]
            for j in range(count):
                _contract(coefficients[:, j], used, terms[k], y[k * count + j])
                total, effect = y[j], y[k * count + j]
                level = centre[j] if k == order else 0.0
                for i in range(paths if order else 0):
                    total[i] += effect[i] + level
                for i in range(0 if order else paths):
                    total[i] += level


@kernel
def _contract(weights: Array, used: Indices, terms: Array, out: Array) -> None:
    """Add each weight times its term, four in a pass to spare loads and stores."""
    whole = len(used) // 4 * 4
    for row in range(0, whole, 4):
        a, b, c, d = weights[row], weights[row + 1], weights[row + 2], weights[row + 3]
        p, q = terms[np.uint64(used[row])], terms[np.uint64(used[row + 1])]
        r, s = terms[np.uint64(used[row + 2])], terms[np.uint64(used[row + 3])]
        for i in range(len(out)):
            out[i] = out[i] + p[i] * a + q[i] * b + r[i] * c + s[i] * d
    for row in range(whole, len(used)):
        a, p = weights[row], terms[np.uint64(used[row])]
        for i in range(len(out)):
            out[i] += p[i] * a
