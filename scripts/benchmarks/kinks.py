"""Occasionally binding constraints with no settings: time, errors, and the cost of simulating."""

import resource
import sys
import time
import warnings
from pathlib import Path

import globalsolve as gs

HERE = Path(__file__).resolve().parent
_FAULTS, _OWN = HERE.parents[1] / "tests/data/faults", HERE / "models"
#: A model, what to load and solve it with, and its targets: the mean error and the seconds.
CASES = {
    "two_shock_limit": (_FAULTS / "two_shock_limit.mod", {}, {}, 1e-6, 5),
    "rotemberg_lower_bound": (
        _FAULTS / "rotemberg_lower_bound.mod",
        {"parameters": {"sig_d": 0.003}},
        {},
        1e-5,
        10,
    ),
    "overborrowing": ("overborrowing", {}, {}, 1e-4, 10),
    "sudden_stops, chain": (_OWN / "sudden_stops.mod", {}, {"chain": 2}, 1e-5, 10),
    "sudden_stops": (_OWN / "sudden_stops.mod", {}, {}, 1e-4, 60),
    "calvo_lower_bound": (_OWN / "calvo_lower_bound.mod", {}, {}, 1e-4, 60),
    "irreversible, N = 2": ("irreversible_investment", {}, {}, 3e-5, 10),
    "irreversible, N = 4": ("irreversible_investment", {"macros": {"N": 4}}, {}, 1e-4, 60),
    "irreversible, N = 8": (
        "irreversible_investment",
        {"macros": {"N": 8}},
        {"budget": 120},
        3e-4,
        120,
    ),
    "heaton_lucas": ("heaton_lucas", {}, {}, 1e-4, 30),
    "two_equities, limits, chain": (
        "two_equities",
        {"macros": {"LIMIT": 1}},
        {"chain": 3},
        1e-6,
        5,
    ),
    "two_equities, limits": ("two_equities", {"macros": {"LIMIT": 1}}, {}, 1e-6, 60),
}


def seconds_a_period(solution: gs.Solution) -> float:
    solution.simulate(10, paths=128)
    began = time.process_time()
    solution.simulate(500, paths=256, jobs=1)
    return (time.process_time() - began) / 128_000


def row(name: str) -> bool:
    file, loading, options, target, limit = CASES[name]
    method = gs.TimeIteration(chain=options["chain"]) if "chain" in options else None
    solution = gs.solve(gs.load(file, **loading), method, time_budget=options.get("budget"))
    errors = solution.euler_errors(seed=1)  # not the simulation that the solver was judged on
    mean, p99 = 10 ** errors["mean"].max(), 10 ** max(errors.attrs["p99"].values())
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )
    met = mean <= target and p99 <= 10 * target and solution.seconds <= limit and peak <= 2_000
    share = max(errors.attrs["binding"].values())
    cut = f", cut at {solution.details['tails']:g}" if "tails" in solution.details else ""
    print(
        f"| {name} | {solution.method}, {solution.details['fitted']}{cut} | {share:.1%} | "
        f"{solution.seconds:.1f} s | {peak:.0f} MB | {mean:.1e} | {p99:.1e} | "
        f"{1e6 * seconds_a_period(solution):.2f} µs | {target:.0e}, {limit} s | "
        f"{'yes' if met else '**no**'} |",
        flush=True,
    )
    return met


def main() -> int:
    warnings.simplefilter("ignore", gs.GridWarning)
    for name in ("zero_lower_bound", "growth", "multi_country"):  # so that no row loads kernels
        smooth = gs.solve(gs.load(name))
        print(f"{name}: {1e6 * seconds_a_period(smooth):.2f} µs a period")
    print(
        "| Model | Method | Binding | Time | Peak so far | Mean | 99% | A period | Target | Met |"
    )
    chosen = [name for name in CASES if not sys.argv[1:] or any(x in name for x in sys.argv[1:])]
    return int(not all([row(name) for name in chosen]))  # noqa: C419


if __name__ == "__main__":
    sys.exit(main())
