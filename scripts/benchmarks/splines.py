"""Our cubic splines beside those of the `interpolation` package: their values, and their speed.

    python scripts/benchmarks/splines.py

It needs `pip install interpolation`, and is skipped without. That package has even knots and
natural ends, and we have not-a-knot ends. The two splines through the same values differ by a term
that shrinks 3.7 times at each knot from an end, so they are compared in the middle of the grid.
"""

import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from globalsolve._bases.splines import SplineBasis
from globalsolve._kernels.interpolant import Frame
from globalsolve._kernels.points import values_at

#: Knots on each axis, and functions that are interpolated together.
CASES = [((61,), 1), ((61,), 4), ((61, 61), 1), ((61, 61), 4), ((61, 61, 61), 4)]
POINTS = 200_000
#: Twenty knots from the ends, the term that differs is 4e-12 of an error of about 1e-4.
MIDDLE, TOLERANCE = (1 / 3, 2 / 3), 1e-12


def seconds(tasks: list[Callable[[], Any]]) -> list[float]:
    """The best of several turns, in processor time, so that a busy machine slows all alike."""
    best = [np.inf] * len(tasks)
    for _ in range(7):
        for k, task in enumerate(tasks):
            began = time.process_time()
            task()
            best[k] = min(best[k], time.process_time() - began)
    return best


def compare(counts: tuple[int, ...], columns: int) -> bool:
    from interpolation.splines import eval_cubic, filter_cubic

    frame = Frame(np.zeros(0, dtype=bool), np.zeros(0), np.eye(0))
    basis = SplineBasis(frame, (), False, tuple(np.linspace(0, 1, n) for n in counts), False)
    grid, rng = tuple((0.0, 1.0, n) for n in counts), np.random.default_rng(0)
    values = np.sin(basis.states(np.zeros((0, 1))).T @ rng.uniform(1, 4, (len(counts), columns)))
    shaped = values.reshape(*counts, columns)
    ours, theirs = basis.tables(basis.fit(values), 0, 0), filter_cubic(grid, shaped)

    middle = rng.uniform(*MIDDLE, (POINTS, len(counts)))
    table = np.zeros(POINTS, dtype=np.int64)
    gap = np.abs(values_at(ours, middle.T, table).T - eval_cubic(grid, theirs, middle)).max()
    by_point = rng.random((POINTS, len(counts)))
    by_axis, out = by_point.T.copy(), np.empty((POINTS, columns))
    times = seconds(
        [
            lambda: values_at(ours, by_axis, table),
            lambda: eval_cubic(grid, theirs, by_point, out),
            lambda: basis.fit(values),
            lambda: filter_cubic(grid, shaped),
        ]
    )
    cells = [f"{1e9 * x / POINTS:.0f} ns" for x in times[:2]]
    cells += [f"{1e3 * x:.3f} ms" for x in times[2:]]
    print(f"| {' × '.join(map(str, counts))} | {columns} | {gap:.0e} | {' | '.join(cells)} |")
    return bool(gap < TOLERANCE)


def main() -> int:
    try:
        import interpolation  # noqa: F401
    except ImportError:
        print("Skipped: the `interpolation` package is not installed.")
        return 0
    print("| Knots | Functions | Largest gap | A point: ours | theirs | A fit: ours | theirs |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    agree = [compare(*case) for case in CASES]
    return int(not all(agree))


if __name__ == "__main__":
    sys.exit(main())
