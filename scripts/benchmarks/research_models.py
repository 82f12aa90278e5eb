"""Solve research models with no settings, and compare them with perturbation of order 3.

    python scripts/benchmarks/research_models.py FOLDER [NAME ...]

FOLDER is a copy of github.com/IMFS-MMB/mmb-rep.
"""

import argparse
import time
import warnings
from pathlib import Path

import globalsolve as gs

#: The files that are not at NAME/NAME_rep/NAME_rep.mod.
ELSEWHERE = {
    "US_IN10": "US_IN10_rep_orig/US_IN10_rep_orig.mod",
    "US_FGKR15": "main_code_FGKR_20121236/main_code_FGKR.mod",
    "NK_KM16": "replication.mod",
}
#: With the scale of their shocks: those that evidently have a solution, then the large or risky.
CASES = [
    *[("NK_KW16", 0.001), ("NK_GS14", 0.0015), ("US_IN10", 0.3), ("US_FGKR15", 0.1)],
    *[("NK_KM16", 0.003), ("RBC_DTT11", 0.005), ("NK_GS14", 0.005), ("NK_KM16", 0.1)],
    *[(name, 1.0) for name in ("NK_ET14", "NK_GSSZ17", "NK_MPT10", "NK_ST13", "US_IN10")],
    *[(name, 1.0) for name in ("US_FGKR15", "US_AJ16", "US_PV15", "EACZ_GEM03")],
]


def outcome(file: Path, scale: float, method: gs.Perturbation | None) -> str:
    began = time.perf_counter()
    try:
        solution = gs.solve(gs.load(file, scale_shocks=scale), method)
        seconds, error = time.perf_counter() - began, 10 ** solution.euler_errors()["mean"].max()
    except gs.Error as failure:
        return f"{type(failure).__name__} after {time.perf_counter() - began:.0f} s"
    return f"{solution.method}, {error:.1e} in {seconds:.1f} s"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", gs.GridWarning)
    print("| Model | Scale of shocks | No settings | Order 3 |\n|---|---|---|---|")
    for name, scale in CASES:
        if name in arguments.names or not arguments.names:
            file = arguments.folder / name / ELSEWHERE.get(name, f"{name}_rep/{name}_rep.mod")
            found = [outcome(file, scale, method) for method in (None, gs.Perturbation(order=3))]
            print(f"| {name} | {scale:g} | {' | '.join(found)} |", flush=True)


if __name__ == "__main__":
    main()
