"""Compiled simulation of a polynomial rule, as it is and pruned.

In both kernels the states are `x = from_lags @ (y(-1) - centre) + from_shocks @ e + offset`, and
`y - centre` is `coefficients.T` times their monomials, of which number i is number `parent[i]`
times `x[last[i]]`. Only the monomials listed in `used` have coefficients.
"""

import numpy as np

from perturb._arrays import Array, Indices, kernel


@kernel
def simulate(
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
    """Fill `out` (paths, periods, variables), given `memory` (paths, variables) before it."""
    count = len(centre)
    terms[0] = 1.0
    for path in range(draws.shape[0]):
        before = memory[path]
        for period in range(draws.shape[1]):
            for s in range(len(x)):
                total = offset[s]
                for j in range(from_lags.shape[1]):
                    if from_lags[s, j] != 0.0:
                        total += from_lags[s, j] * (before[j] - centre[j])
                for j in range(draws.shape[2]):
                    total += from_shocks[s, j] * draws[path, period, j]
                x[s] = total
            for i in range(1, len(terms)):
                terms[i] = terms[np.uint64(parent[i])] * x[np.uint64(last[i])]
            y = out[path, period]
            for row in range(len(used)):
                term = terms[np.uint64(used[row])]
                for j in range(count):
                    y[j] += term * coefficients[row, j]
            for j in range(count):
                y[j] += centre[j]
            before = y


@kernel
def simulate_pruned(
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
    """As `simulate`, with `y - centre` split into effects of order 1, 2, ..., which follow `y`.

    Each state and monomial is then a series in the order of its effects, `x` (states, order + 1)
    and `terms` (monomials, order + 1), cut off at the order of the rule (Andreasen,
    Fernández-Villaverde and Rubio-Ramírez 2018).
    """
    count, order = len(centre), x.shape[1] - 1
    terms[0, 0] = 1.0
    for path in range(draws.shape[0]):
        before = memory[path]
        for period in range(draws.shape[1]):
            for s in range(len(x)):
                for k in range(1, order + 1):
                    total = 0.0
                    for j in range(count):
                        if from_lags[s, j] != 0.0:
                            total += from_lags[s, j] * before[k * count + j]
                    x[s, k] = total
                x[s, 1] += offset[s]
                for j in range(draws.shape[2]):
                    x[s, 1] += from_shocks[s, j] * draws[path, period, j]
            for i in range(1, len(terms)):
                for k in range(1, order + 1):
                    total = 0.0
                    for m in range(k):
                        total += terms[parent[i], m] * x[last[i], k - m]
                    terms[i, k] = total
            y = out[path, period]
            for k in range(1, order + 1):
                effect = y[k * count : (k + 1) * count]
                for row in range(len(used)):
                    term = terms[used[row], k]
                    if term != 0.0:
                        for j in range(count):
                            effect[j] += term * coefficients[row, j]
                for j in range(count):
                    y[j] += effect[j] + (centre[j] if k == order else 0.0)
            before = y
