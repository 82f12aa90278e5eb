"""Time `resolve` against a full solve, and `match_moments` on three parameters.

python scripts/benchmarks/matching.py [resolve] [two_equities] [zero_lower_bound]
"""

import resource
import sys
import time
from pathlib import Path

import globalsolve as gs

RBC = Path(__file__).with_name("rbc.mod")
#: A model, a method, and the parameter that changes by 1%.
RESOLVES = [
    (RBC, None, "rho"),
    ("growth", gs.TimeIteration(), "rho"),
    ("growth", gs.EDS(), "rho"),
    ("two_equities", None, "rho"),
    ("zero_lower_bound", None, "rho_d"),
    ("multi_country", gs.EDS(), "rho"),
]
#: Each parameter's true value and bounds; the moments that are matched; and the target in seconds.
MATCHES = {
    "two_equities": (
        {"sd_h": (0.025, 0.01, 0.04), "rho": (0.7, 0.5, 0.9), "gamma": (3.0, 1.5, 5.0)},
        [("std", "y_h"), ("autocorrelation", "y_h"), ("std", "r_h")],
        20,
    ),
    "zero_lower_bound": (
        {"sigma": (0.0023, 0.001, 0.003), "rho_d": (0.77, 0.6, 0.82), "phi_pi": (2.3, 1.8, 3.0)},
        [("std", "y"), ("autocorrelation", "d"), ("std", "infl")],
        60,
    ),
}


def resolves() -> None:
    for name, method, parameter in RESOLVES:
        model = gs.load(name)
        solutions = [gs.solve(model, method, jobs=1) for _ in range(4)]
        change = {parameter: 1.01 * model.parameters[parameter]}
        full = min(solution.seconds for solution in solutions)
        again = min(solution.resolve(change, jobs=1).seconds for solution in solutions)
        print(
            f"{model.name} by {solutions[0].method}: solve {full:.3f} s, resolve {again:.3f} s, "
            f"{full / again:.1f} times faster (target 5)",
            flush=True,
        )


def match(name: str) -> None:
    parameters, wanted, seconds = MATCHES[name]
    truth = {parameter: values[0] for parameter, values in parameters.items()}
    moments = gs.solve(gs.load(name, parameters=truth)).moments()
    targets = {f"{kind}({variable})": moments[kind][variable] for kind, variable in wanted}
    began, used = time.perf_counter(), time.process_time()
    free = {parameter: values[1:] for parameter, values in parameters.items()}
    found = gs.match_moments(gs.load(name), targets=targets, free=free)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e9 if sys.platform == "darwin" else 1e6
    )
    print(
        f"{found}; true {truth}\n  {time.perf_counter() - began:.1f} s, "
        f"{time.process_time() - used:.1f} s of processor, "
        f"{found.evaluations} trials, {peak:.2f} GB (target {seconds} s, 1 GB)",
        flush=True,
    )


if __name__ == "__main__":
    for case in sys.argv[1:] or ["resolve", *MATCHES]:
        resolves() if case == "resolve" else match(case)
