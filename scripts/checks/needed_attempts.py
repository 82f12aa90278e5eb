"""Switch each fallback of the global solver off in turn, and list the models that then do worse.

    python scripts/checks/needed_attempts.py [--time-budget SECONDS] MODEL ...

A fallback that no model needs should be deleted. A model is solved again without one only if its
history shows that it was used, for otherwise nothing would change.
"""

import argparse
import math
import warnings
from collections.abc import Callable
from unittest.mock import patch

import globalsolve as gs
from globalsolve._global import solving
from globalsolve._global.strategy import attempts

_FITS, _CHOOSE = solving.fits, solving.choose


def without_opening(name: str) -> object:
    kept = tuple(opening for opening in attempts.OPENINGS if opening.__name__ != name)
    return patch.object(attempts, "OPENINGS", kept)


def failed(rows: list) -> bool:
    return any(row.outcome.startswith("failed") for row in rows)


#: Whether a history may have used it, and how to switch it off.
FALLBACKS: dict[str, tuple[Callable[[list], bool], Callable[[], object]]] = {
    "narrowing": (
        lambda rows: any("narrowed" in row.grid for row in rows),
        lambda: patch.object(
            attempts.Search, "_narrowing", lambda _, solve, scheme, __, why, ___: solve(scheme, why)
        ),
    ),
    "cutting tails": (
        lambda rows: any("tails cut" in row.grid for row in rows),
        lambda: patch.multiple(
            attempts,
            _with_shorter_tails=lambda _: None,
            Search=type(
                "Search", (attempts.Search,), {"_within_tails": lambda _, stage, __: stage}
            ),
        ),
    ),
    "the second fit": (
        lambda rows: len({("of expectations" in r.grid, "smooth" in r.grid) for r in rows}) > 1,
        lambda: patch.object(solving, "fits", lambda *arguments: _FITS(*arguments)[:1]),
    ),
    "the other method": (
        lambda rows: len({row.method for row in rows}) > 1,
        lambda: patch.object(solving, "choose", lambda p: (_CHOOSE(p)[0][:1], _CHOOSE(p)[1])),
    ),
    "from_the_warm_start": (failed, lambda: without_opening("from_the_warm_start")),
    "from_smaller_shocks": (
        lambda rows: any("shocks at" in row.grid for row in rows),
        lambda: without_opening("from_smaller_shocks"),
    ),
}


def outcome(model: gs.Model, seconds: float) -> tuple[float, list]:
    try:
        solution = gs.solve(model, time_budget=seconds)
    except gs.ConvergenceError as error:
        return math.inf, list(error._attempts)
    return 10 ** solution.euler_errors()["mean"].max(), list(solution._attempts)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("model", nargs="+")
    parser.add_argument("--time-budget", type=float, default=60.0)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    for name in options.model:
        model = gs.load(name)
        error, rows = outcome(model, options.time_budget)
        print(f"{model.name}: {error:.1e} in {len(rows)} attempts", flush=True)
        for fallback, (used, switched_off) in FALLBACKS.items():
            if used(rows):
                with switched_off():
                    other = outcome(model, options.time_budget)[0]
                print(
                    f"  without {fallback}: {other:.1e}" + " (needed)" * int(other > 2 * error),
                    flush=True,
                )


if __name__ == "__main__":
    main()
