"""Save solutions, sweeps and checkpoints in today's format, with what later releases must repeat.

    python scripts/checks/save_compatibility_files.py

Run it once for each format version. It never replaces the files of one that it has saved.
"""

import json
import os
import shutil
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np

import globalsolve as gs
from globalsolve._storage.container import FORMAT_VERSION

ROOT = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(ROOT / "tests"))

from stored_work import CHECKPOINTS, SWEEPS  # noqa: E402

KINDS = {
    "splines": ("growth", gs.TimeIteration(points=9, nodes=3)),
    "splines_on_a_chain": ("two_equities", gs.TimeIteration(points=7, chain=2)),
    "splines_with_a_bound": ("zero_lower_bound", gs.TimeIteration(points=15, nodes=9)),
    "eds_with_a_bound": ("zero_lower_bound", gs.EDS(degree=2)),
    "piecewise_linear": ("zero_lower_bound", gs.PiecewiseLinear()),
    "occbin": ("../tests/data/occbin/floor_and_ceiling", gs.PiecewiseLinear()),
    "own_chain": ("heaton_lucas", gs.TimeIteration(points=21, chain="models/heaton_lucas.csv")),
    "eds": ("multi_country", gs.EDS(degree=2)),
    "fitted_expectations": ("overborrowing", None),
    "disasters": ("rare_disasters", None),
    "regimes": ("switching_policy", gs.EDS(degree=2, chain="models/switching_policy.csv")),
    "corrected": ("../scripts/benchmarks/models/kiyotaki_moore", None),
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


def save_solutions(folder: Path) -> None:
    for kind, (name, method) in KINDS.items():
        solution = gs.solve(gs.load(os.path.normpath(f"models/{name}.mod")), method)
        solution.save(folder / f"{kind}.npz")
        values = expected(solution, innovates=kind != "own_chain")
        (folder / f"{kind}.json").write_text(json.dumps(values) + "\n")


def interrupting(word: str, count: int) -> Callable[[str], None]:
    """A `progress` that presses Ctrl-C once `count` messages have had `word`."""
    messages = []

    def progress(message: str) -> None:
        messages.extend([message] * (word in message))
        if len(messages) == count:
            raise KeyboardInterrupt

    return progress


def save_sweeps(folder: Path) -> None:
    for kind, (name, arguments) in SWEEPS.items():
        model = gs.load(f"tests/data/stored_models/{name}.mod")
        progress = interrupting("2 of 4", 1) if kind == "interrupted" else None
        with suppress(KeyboardInterrupt):
            gs.sweep(model, **arguments, out=folder / kind, jobs=1, progress=progress)


def save_checkpoints(folder: Path) -> None:
    for kind, (name, method, steps) in CHECKPOINTS.items():
        model = gs.load(f"tests/data/stored_models/{name}.mod")
        with suppress(KeyboardInterrupt):
            progress = interrupting("distance", steps)
            gs.solve(model, method, jobs=1, checkpoint=folder / f"{kind}.npz", progress=progress)
            sys.exit(f"The solve of {kind} ended before it could be interrupted.")


def main() -> int:
    os.chdir(ROOT)  # so that the files name no absolute path
    savers = {"solutions": save_solutions, "sweeps": save_sweeps, "checkpoints": save_checkpoints}
    for name, save in savers.items():
        folder = Path(f"tests/data/{name}/format_{FORMAT_VERSION}")
        if folder.exists():
            print(f"{folder} exists, and stays as it is.")
        else:
            folder.mkdir(parents=True)
            try:
                save(folder)
            except BaseException:  # half a folder would pass for a whole one
                shutil.rmtree(folder)
                raise
    return 0


if __name__ == "__main__":
    sys.exit(main())
