"""Solve research models with no settings, and compare them with perturbation of order 3.

    python scripts/benchmarks/research_models.py [--mmb FOLDER] [NAME ...]

FOLDER is a copy of github.com/IMFS-MMB/mmb-rep. Without it, only our own files are solved.
"""

import argparse
import re
import time
import warnings
from pathlib import Path

import globalsolve as gs

#: In `models/`. The target is that seven reach 1e-4.
OWN = [
    *["basu_bundick", "calvo_large_shocks", "garcia_cicco", "gertler_karadi"],
    *["hagedorn_manovskii", "jermann", "kiyotaki_moore", "risk_matters", "term_structure"],
    "time_to_build",
]
#: The archive's files that are not at NAME/NAME_rep/NAME_rep.mod.
ELSEWHERE = {
    "US_IN10": "US_IN10_rep_orig/US_IN10_rep_orig.mod",
    "US_FGKR15": "main_code_FGKR_20121236/main_code_FGKR.mod",
    "NK_KM16": "replication.mod",
}
#: With the scale of their shocks. These evidently have a solution, and should all reach 1e-4.
MILD = [
    *[("NK_KW16", 0.001), ("NK_GS14", 0.0015), ("US_IN10", 0.3), ("US_FGKR15", 0.1)],
    *[("NK_KM16", 0.003), ("RBC_DTT11", 0.005)],
]
#: Of these, three should reach 1e-3.
LARGE_OR_RISKY = [
    *[("NK_GS14", 0.005), ("NK_KM16", 0.1)],
    *[(name, 1.0) for name in ("NK_ET14", "NK_GSSZ17", "NK_MPT10", "NK_ST13", "US_IN10")],
    *[(name, 1.0) for name in ("US_FGKR15", "US_AJ16", "US_PV15", "EACZ_GEM03")],
]
#: With more variables, the Euler errors of order 3 take many minutes.
_MOST_FOR_ORDER_3 = 150


def error_of(solution: gs.Solution) -> str:
    errors = solution.euler_errors()
    exploded = errors.attrs.get("exploded", 0)
    return f"{10 ** errors['mean'].max():.0e}" + f" ({exploded:.0%} explode)" * bool(exploded)


def with_no_settings(model: gs.Model, budget: float | None) -> str:
    began = time.perf_counter()
    try:
        solution = gs.solve(model, time_budget=budget)
    except gs.Error as failure:
        share = re.search(r"shocks at (\S+)", str(failure))
        found = f"none; solves at {share[1]}" if share else "none"
        return f"| {time.perf_counter() - began:.0f} s | {found}"
    local = " (local)" * (solution.method == "perturbation")
    return f"{len(solution.states)} | {solution.seconds:.1f} s | {error_of(solution)}{local}"


def at_order_3(model: gs.Model) -> str:
    if len(model.variables) > _MOST_FOR_ORDER_3:
        return "not measured"
    try:
        return error_of(gs.solve(model, gs.Perturbation(order=3)))
    except gs.Error:
        return "explodes"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mmb", type=Path, metavar="FOLDER")
    parser.add_argument("names", nargs="*")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", gs.GridWarning)
    cases = [(name, Path(__file__).parent / "models" / f"{name}.mod", {}, None) for name in OWN]
    cases.append(("multi_country", "multi_country", {"macros": {"N": 50}}, 120))
    for name, scale in MILD + LARGE_OR_RISKY if arguments.mmb else ():
        file = arguments.mmb / name / ELSEWHERE.get(name, f"{name}_rep/{name}_rep.mod")
        cases.append((name, file, {"scale_shocks": scale}, None))
    print("| Model | Shocks | States | Time | Error | Order 3 |\n|---|--:|--:|--:|---|---|")
    for name, file, options, budget in cases:
        if name in arguments.names or not arguments.names:
            model, scale = gs.load(file, **options), options.get("scale_shocks", 1)
            found = with_no_settings(model, budget), at_order_3(model)
            print(f"| {name} | {scale:g} | {' | '.join(found)} |", flush=True)


if __name__ == "__main__":
    main()
