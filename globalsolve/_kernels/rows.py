"""Vector loops over the first `n` lanes of a row, and a solver for small linear systems."""

from typing import Any

from globalsolve._kernels.compiled import inner, summing


@inner
def fill(out: Any, value: float, n: int) -> None:
    for i in range(n):
        out[i] = value


@inner
def assign(out: Any, a: Any, n: int) -> None:
    for i in range(n):
        out[i] = a[i]


@inner
def add_scaled(out: Any, scale: float, a: Any, n: int) -> None:
    for i in range(n):
        out[i] += scale * a[i]


@inner
def add_product(out: Any, sign: float, a: Any, b: Any, n: int) -> None:
    for i in range(n):
        out[i] += sign * a[i] * b[i]


@inner
def multiply(out: Any, a: Any, b: Any, n: int) -> None:
    for i in range(n):
        out[i] = a[i] * b[i]


@summing
def dot(a: Any, b: Any) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@summing
def dots(rows: Any, b: Any, out: Any) -> None:
    """`out` = `rows` @ `b`, four rows a pass."""
    last = len(rows) - 1
    for c in range(0, len(rows), 4):
        w, x, y, z = rows[c], rows[min(c + 1, last)], rows[min(c + 2, last)], rows[min(c + 3, last)]
        p = q = r = s = 0.0
        for i in range(len(b)):
            p, q, r, s = p + w[i] * b[i], q + x[i] * b[i], r + y[i] * b[i], s + z[i] * b[i]
        out[c], out[min(c + 1, last)], out[min(c + 2, last)], out[min(c + 3, last)] = p, q, r, s


@inner
def eliminate(system: Any, n: int, width: int) -> None:
    """Gauss-Jordan on `system[:n, :width]`, whose columns from `n` on become the solutions.

    A singular matrix gives NaN or infinities.
    """
    for k in range(n):
        best = k
        for row in range(k + 1, n):
            if abs(system[row, k]) > abs(system[best, k]):
                best = row
        scale = 1.0 / system[best, k]
        for column in range(k, width):
            value = system[best, column] * scale
            system[best, column] = system[k, column]
            system[k, column] = value
        for row in range(n):
            if row != k and system[row, k] != 0.0:
                add_scaled(system[row][k:], -system[row, k], system[k][k:], width - k)
