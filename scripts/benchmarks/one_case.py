"""Measure one reading, solve or simulation, described in JSON; `measuring` launches this."""

import json
import sys
from typing import Any

from timing import timed

import globalsolve as gs


def measure(
    launched: float,
    model: str,
    parameters: dict[str, float] | None = None,
    macros: dict[str, object] | None = None,
    method: str | None = None,
    jobs: int | None = None,
    accuracy: float = 1e-6,
    periods: int | None = None,
    only_read: bool = False,
    **settings: Any,
) -> dict[str, Any]:
    """Time the solve; or else the moments over `periods`, or the reading."""
    if only_read:
        return timed(lambda: gs.load(model), launched)[1]
    loaded = gs.load(model, parameters=parameters, macros=macros)
    chosen = getattr(gs, method)(**settings) if method else None

    def solve() -> gs.Solution:
        return gs.solve(loaded, chosen, jobs=jobs, accuracy=accuracy)

    if periods:
        solution = solve()
        return timed(lambda: solution.moments(periods, jobs=jobs), launched)[1]
    solution, figures = timed(solve, launched)
    errors = 10 ** solution.euler_errors().max()
    return figures | {
        "mean_error": errors["mean"],
        "largest_error": errors["max"],
        "states": len(solution.states),
        "remark": solution.method,
    }


if __name__ == "__main__":
    print(json.dumps(measure(**json.loads(sys.argv[1]))))
