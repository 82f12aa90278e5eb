"""Units for equations and variables in which a Jacobian is well conditioned."""

import numpy as np

from perturb._arrays import Array, Indices, floats, kernel

#: Of a scale, to base two: a product of two scales must stay a number.
_LARGEST_EXPONENT = 480


def equilibrate(magnitudes: Array) -> tuple[Array, Array]:
    """Powers of two `rows, columns` for a square matrix, after Olschowka and Neumaier (1996).

    Each equation gets a variable of its own with a coefficient near one, and none is much larger.
    Units change no more than that needs. Scaling by the largest entries does too little: it leaves
    a marginal utility of 1e-9 as it is, if that is a variable of its own. Balancing the sums does
    too much: along a chain of leads it spreads the scales without bound.
    """
    count = len(magnitudes)
    with np.errstate(divide="ignore"):
        costs = floats(-np.log2(magnitudes))
    rows = _least(costs, axis=1)
    columns = _least(costs - rows[:, None], axis=0)
    _match(costs, rows, columns, np.empty(count), np.full((3, count), -1))
    exponents = np.clip(np.round([rows, columns]), -_LARGEST_EXPONENT, _LARGEST_EXPONENT)
    return np.exp2(exponents[0]), np.exp2(exponents[1])


def enlarge_units(magnitudes: Array, columns: Array, factors: Array) -> tuple[Array, Array]:
    """As `equilibrate`, with the variables in units about `factors` times as large as `columns`."""
    columns = columns * np.exp2(np.round(np.log2(factors)))
    return np.exp2(-np.round(np.log2((magnitudes * columns).max(axis=1)))), columns


def _least(costs: Array, axis: int) -> Array:
    least = costs.min(axis=axis, initial=np.inf)
    return np.where(np.isfinite(least), least, 0.0)


@kernel
def _match(costs: Array, rows: Array, columns: Array, distance: Array, work: Indices) -> None:
    """The Hungarian method, by shortest augmenting paths; `rows` and `columns` are its duals.

    `rows[i] + columns[j] <= costs[i, j]` holds throughout, and at the end with equality on a
    matching. A row that cannot be matched, in a singular matrix, changes nothing.
    """
    count = len(rows)
    owner, previous, reached_by = work[0], work[1], work[2]
    for start in range(count):
        for j in range(count):
            distance[j] = np.inf
        row, column, length = start, -1, 0.0
        while row >= 0:
            nearest, shortest = -1, np.inf
            for j in range(count):
                if reached_by[j] != start:
                    through = length + costs[row, j] - rows[row] - columns[j]
                    if through < distance[j]:
                        distance[j], previous[j] = through, column
                    tied = distance[j] == shortest and nearest >= 0 and owner[j] < 0
                    if distance[j] < shortest or tied:
                        nearest, shortest = j, distance[j]
            column, length = nearest, shortest
            if column < 0:
                break
            row, reached_by[column] = owner[column], start
        if column < 0:
            continue
        rows[start] += length
        for j in range(count):
            if reached_by[j] == start and owner[j] >= 0:
                rows[owner[j]] += length - distance[j]
                columns[j] -= length - distance[j]
        while column >= 0:
            before = previous[column]
            owner[column], column = owner[before] if before >= 0 else start, before
