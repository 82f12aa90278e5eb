"""The share of the nonlinear model files under a folder that solve globally with no settings.

    python scripts/benchmarks/archive.py FOLDER [--processes 2]

Each file gets one core and the default budget. Files with the same equations count once. One
that fails with the advice to scale its shocks is solved again as advised.
"""

import argparse
import time
import warnings
from collections import Counter
from pathlib import Path

from joblib import Parallel, delayed

import globalsolve as gs
from globalsolve._expressions import dated, gradients


def nonlinear_files(folder: Path) -> list[Path]:
    """Those that load and have shocks."""
    found = {}
    for file in sorted(folder.rglob("*.mod")):
        try:
            model = gs.load(file)
        except gs.Error:
            continue
        residuals = tuple(equation.residual for equation in model.equations)
        curved = any(dated(*gradients([r], dated(r))[0]) for r in residuals)
        if curved and model.covariance.any():
            found.setdefault(residuals, file)
    return list(found.values())


def outcome(file: Path, scale: float = 1.0) -> tuple[str, str]:
    warnings.simplefilter("ignore")
    began = time.perf_counter()
    try:
        solution = gs.solve(gs.load(file, scale_shocks=scale), jobs=1)
    except gs.InputError as refusal:
        return "refused", str(refusal).splitlines()[0][-90:]
    except gs.ConvergenceError as failure:
        if scale == 1 and "--scale-shocks 0.01" in str(failure):
            kind, details = outcome(file, 0.01)
            return f"of unit shocks, and at 0.01 {kind}", details
        return "not solved", ""
    error = 10 ** solution.euler_errors()["mean"].max()
    details = f"{len(solution.states)} states, {error:.0e} in {time.perf_counter() - began:.0f} s"
    if solution.method == "perturbation":
        return "a local rule was better", details
    return "solved below 1e-4" if error < 1e-4 else "solved, less accurately", details


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--processes", type=int, default=2)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    files, counts = nonlinear_files(arguments.folder), Counter[str]()
    print(f"{len(files)} nonlinear files", flush=True)
    outcomes = Parallel(arguments.processes, return_as="generator")(map(delayed(outcome), files))
    for file, (kind, details) in zip(files, outcomes, strict=True):
        counts[kind] += 1
        print(f"{file.relative_to(arguments.folder)}: {kind}. {details}", flush=True)
    for kind, count in counts.most_common():
        print(f"{count} ({count / len(files):.0%}) {kind}")


if __name__ == "__main__":
    main()
