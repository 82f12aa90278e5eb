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

import numba
import numpy as np

from globalsolve._bases.splines import SplineBasis
from globalsolve._kernels.compiled import LANES
from globalsolve._kernels.interpolant import Frame, interpolate, workspace
from globalsolve._kernels.points import values_at

#: Knots on each axis, and functions that are interpolated together.
CASES = [((61,), 1), ((61,), 4), ((61, 61), 1), ((61, 61), 4), ((61, 61, 61), 4)]
POINTS = 1_000 * LANES
#: Twenty knots from the ends, the term that differs is 4e-12 of an error of about 1e-4.
MIDDLE, TOLERANCE = (1 / 3, 2 / 3), 1e-12
NO_FRAME = Frame(np.zeros(0, dtype=bool), np.zeros(0), np.eye(0))


def seconds(tasks: list[Callable[[], Any]]) -> list[float]:
    """The best of several turns, in processor time, so that a busy machine slows all alike."""
    best = [np.inf] * len(tasks)
    for _ in range(7):
        for k, task in enumerate(tasks):
            began = time.process_time()
            task()
            best[k] = min(best[k], time.process_time() - began)
    return best


@numba.njit
def with_slopes(f: Any, blocks: Any, work: Any) -> None:
    """As a solver calls it."""
    for k in range(len(blocks)):
        interpolate(f, blocks[k], work, blocks.shape[2], k >= 0, f.endogenous)


def compare(counts: tuple[int, ...], columns: int) -> bool:
    from interpolation.splines import eval_cubic, eval_spline, filter_cubic

    basis = SplineBasis(NO_FRAME, (), False, tuple(np.linspace(0, 1, n) for n in counts), False)
    grid, rng = tuple((0.0, 1.0, n) for n in counts), np.random.default_rng(0)
    values = np.sin(basis.states(np.zeros((0, 1))).T @ rng.uniform(1, 4, (len(counts), columns)))
    shaped = values.reshape(*counts, columns)
    ours, theirs = basis.tables(basis.fit(values), 0, 0), filter_cubic(grid, shaped)

    middle = rng.uniform(*MIDDLE, (POINTS, len(counts)))
    table = np.zeros(POINTS, dtype=np.int64)
    gap = np.abs(values_at(ours, middle.T, table).T - eval_cubic(grid, theirs, middle)).max()
    by_point = rng.random((POINTS, len(counts)))
    by_axis, out = by_point.T.copy(), np.empty((POINTS, columns))
    blocks = by_axis.reshape(len(counts), -1, LANES).swapaxes(0, 1).copy()
    orders = str(tuple(map(tuple, np.eye(len(counts) + 1, len(counts), -1, dtype=int).tolist())))

    @numba.njit
    def theirs_with_slopes(grid: Any, table: Any, x: Any) -> Any:
        return eval_spline(grid, table, x, out=None, k=3, diff=orders, extrap_mode="linear")

    began = time.process_time()
    theirs_with_slopes(grid, theirs, by_point)
    compiling = time.process_time() - began
    times = seconds(
        [
            lambda: values_at(ours, by_axis, table),
            lambda: eval_cubic(grid, theirs, by_point, out),
            lambda: with_slopes(ours, blocks, workspace(ours)),
            lambda: theirs_with_slopes(grid, theirs, by_point),
            lambda: basis.fit(values),
            lambda: filter_cubic(grid, shaped),
        ]
    )
    cells = [f"{1e9 * times[k] / POINTS:.0f}; {1e9 * times[k + 1] / POINTS:.0f}" for k in (0, 2)]
    cells += [f"{1e3 * times[4]:.2f}; {1e3 * times[5]:.2f}", f"{compiling:.1f}"]
    print(f"| {' × '.join(map(str, counts))} | {columns} | {gap:.0e} | {' | '.join(cells)} |")
    return bool(gap < TOLERANCE)


def at_the_ends() -> None:
    from interpolation.splines import eval_cubic, filter_cubic

    knots, x, grid = np.linspace(0.5, 1.5, 61), np.linspace(0.5, 1.5, 5_001), ((0.5, 1.5, 61),)
    basis = SplineBasis(NO_FRAME, (), False, (knots,), False)
    ours = values_at(basis.interpolant(basis.fit(np.log(knots)[:, None]), 0, 0), x[None])[0]
    theirs = eval_cubic(grid, filter_cubic(grid, np.log(knots)), x[:, None])
    errors = [f"{np.abs(found - np.log(x)).max():.0e}" for found in (ours, theirs)]
    print(f"\nThe largest error in log(x) from 0.5 to 1.5, on 61 knots: {'; '.join(errors)}")


def main() -> int:
    try:
        import interpolation  # noqa: F401
    except ImportError:
        print("Skipped: the `interpolation` package is not installed.")
        return 0
    print("Times are ours; then theirs. Theirs compiles once for each number of axes.\n")
    print("| Knots | Functions | Gap | A point, ns | With slopes, ns | A fit, ms | Compiling, s |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    agree = [compare(*case) for case in CASES]
    at_the_ends()
    return int(not all(agree))


if __name__ == "__main__":
    sys.exit(main())
