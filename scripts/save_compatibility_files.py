"""Save a solution of each kind in today's format, with values that later releases must repeat.

    python scripts/save_compatibility_files.py

Run it once for each format version. It never replaces the files of one that it has saved.
"""

import json
import os
import sys
from pathlib import Path

import numpy as np

import globalsolve as gs
from globalsolve._analysis.storage import FORMAT_VERSION

KINDS = {
    "splines": ("growth", gs.TimeIteration(points=9, nodes=3)),
    "splines_on_a_chain": ("two_equities", gs.TimeIteration(points=7, chain=2)),
    "splines_with_a_bound": ("zero_lower_bound", gs.TimeIteration(points=15, nodes=9)),
    "own_chain": ("heaton_lucas", gs.TimeIteration(points=21, chain="models/heaton_lucas.csv")),
    "eds": ("multi_country", gs.EDS(degree=2)),
    "perturbation": ("two_equities", gs.Perturbation(order=3)),
    "pruned": ("growth", gs.Perturbation(order=2, pruning="standard")),
    "ds": ("two_equities", gs.DevereuxSutherland()),
    "bifurcation": ("two_equities", gs.Bifurcation(moving_average=False)),
    "moving_average": ("two_equities", gs.Bifurcation(moving_average=True)),
}


def expected(solution: gs.Solution, innovates: bool) -> dict[str, object]:
    moved = solution.states[-1] if "w" in solution.states else solution.states[0]
    level = solution.stochastic_steady_state[moved.removesuffix("(-1)")]
    point = {moved: [0.99 * level, 1.01 * level + 0.001]}
    values = {
        "method": solution.method,
        "states": solution.states,
        "rest": solution.stochastic_steady_state.tolist(),
        "point": point,
        "policy": solution(point).to_numpy().tolist(),
    }
    if innovates:
        sd = np.sqrt(np.diag(solution.model.covariance))
        innovations = sd * np.random.default_rng(0).standard_normal((5, len(sd)))
        values["innovations"] = innovations.tolist()
        values["last"] = solution.simulate(innovations=innovations).iloc[-1].tolist()
    return values


def main() -> int:
    os.chdir(Path(__file__).resolve().parent.parent)  # so that the files name no absolute path
    folder = Path(f"tests/data/solutions/format_{FORMAT_VERSION}")
    if folder.exists():
        sys.exit(f"{folder} exists, and must stay as it is.")
    folder.mkdir(parents=True)
    for kind, (name, method) in KINDS.items():
        solution = gs.solve(gs.load(f"models/{name}.mod"), method)
        solution.save(folder / f"{kind}.npz")
        values = expected(solution, innovates=kind != "own_chain")
        (folder / f"{kind}.json").write_text(json.dumps(values) + "\n")
    return 0


if __name__ == "__main__":
    sys.exit(main())
