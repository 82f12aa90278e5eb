"""Units for equations and variables in which a Jacobian is well conditioned."""

import numpy as np

from perturb._arrays import Array, floats, kernel

_SWEEPS = 400
#: Rounding in a derivative that should vanish must not be blown up to order one.
_LARGEST = 2.0**130


def equilibrate(magnitudes: Array) -> tuple[Array, Array]:
    """Powers of two `rows, columns` that bring each row's and column's sum near to one.

    Sinkhorn's scaling does not depend on the units that it starts from. Scaling by the largest
    entries does: it leaves a marginal utility of 1e-9 as it is, if that is a variable of its own.
    """
    rows, columns = np.ones(magnitudes.shape[0]), np.ones(magnitudes.shape[1])
    _sinkhorn(floats(magnitudes), rows, columns, np.empty(len(columns)))
    return np.exp2(np.round(np.log2(rows))), np.exp2(np.round(np.log2(columns)))


@kernel
def _sinkhorn(a: Array, rows: Array, columns: Array, sums: Array) -> None:
    height, width = a.shape
    for _ in range(_SWEEPS):
        for j in range(width):
            sums[j] = 0.0
        for i in range(height):
            total = 0.0
            for j in range(width):
                total += a[i, j] * columns[j]
            if total > 0.0:
                rows[i] = 1.0 / total
            for j in range(width):
                sums[j] += rows[i] * a[i, j]
        change = 0.0
        for j in range(width):
            if 1.0 / _LARGEST < sums[j] < _LARGEST:
                change += abs(sums[j] * columns[j] - 1.0)
                columns[j] = 1.0 / sums[j]
        if change < 0.5:
            return
