"""Compare piecewise-linear paths with those of Dynare's OccBin, on random surprises.

    python scripts/checks/dynare_occbin.py [FILE.mod ...] [--periods 500] [--store]

Without files it takes the test models; `--store` keeps Dynare's paths beside them, for the tests.
It needs Octave and Dynare. The exit status is 1 if some path differs by more than 1e-8.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import globalsolve as gs

MODELS = Path(__file__).resolve().parents[2] / "tests/data/occbin"
TOLERANCE = 1e-8
SIMULATE = """
steady;
shocks(surprise); {surprises} end;
occbin_setup;
occbin_solver(simul_periods={periods}, simul_maxit=200);
dlmwrite('{stem}.txt', oo_.occbin.simul.piecewise(:, 1:M_.orig_endo_nbr), 'precision', 17);
"""


def for_dynare(file: Path, shocks: tuple[str, ...], innovations: np.ndarray) -> str:
    periods = " ".join(map(str, range(1, len(innovations) + 1)))
    surprises = "".join(
        f"var {name}; periods {periods}; values {' '.join(f'({x!r})' for x in column)};"
        for name, column in zip(shocks, innovations.T.tolist(), strict=True)
    )
    commands = SIMULATE.format(surprises=surprises, periods=len(innovations), stem=file.stem)
    return file.read_text() + commands


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("files", nargs="*", type=Path, default=sorted(MODELS.glob("*.mod")))
    parser.add_argument("--periods", type=int, default=500)
    parser.add_argument("--store", action="store_true")
    parser.add_argument("--dynare", default="/usr/lib/dynare/matlab", help="its `matlab` folder")
    arguments, misses = parser.parse_args(), 0
    models = {file: gs.load(file) for file in arguments.files}
    with tempfile.TemporaryDirectory() as name:
        folder, draws = Path(name), {}
        for file, model in models.items():
            normals = np.random.default_rng(1).normal(size=(arguments.periods, len(model.shocks)))
            draws[file] = (normals * np.sqrt(np.diag(model.covariance))).round(6)
            (folder / file.name).write_text(for_dynare(file, model.shocks, draws[file]))
        script = "".join(
            f"clear all; try, dynare {file.stem} nolog; catch fault, disp(fault); end\n"
            for file in models
        )
        command = ["octave-cli", "-q", "--path", arguments.dynare, "--eval", script]
        log = subprocess.run(command, cwd=folder, capture_output=True, text=True).stdout
        for file, model in models.items():
            if not (folder / f"{file.stem}.txt").exists():
                print(f"{file.stem}: Dynare failed.\n{log[-1500:]}")
                misses += 1
                continue
            theirs = np.loadtxt(folder / f"{file.stem}.txt", delimiter=",")
            ours = gs.solve(model, gs.PiecewiseLinear()).simulate(innovations=draws[file])
            gap = np.abs(ours.to_numpy() - theirs).max()
            misses += not gap <= TOLERANCE
            print(f"{file.stem:20} {gap:8.1e}")
            if arguments.store:
                stored = {"innovations": draws[file].tolist(), "path": theirs.round(12).tolist()}
                file.with_suffix(".json").write_text(
                    json.dumps(stored, separators=(",", ":")) + "\n"
                )
    return int(misses > 0)


if __name__ == "__main__":
    sys.exit(main())
