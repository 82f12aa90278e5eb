"""Store Dynare's steady state and unpruned paths at orders 1 to 3, for the tests to compare with.

    python scripts/checks/dynare_reference.py [FILE.mod ...] [--out FOLDER] [--dynare FOLDER]

Without files it does the test models and the bundled ones that Dynare can solve as they stand.
It needs Octave and Dynare; the tests need only the JSON files that it writes.
"""

import argparse
import json
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[2]
FOLDERS = ("tests/data/models", "tests/data/constructs", "models")
PERIODS = 20
DIGITS = 12
SECONDS = 500

# Dynare's default tolerance leaves errors of 1e-6 in a steady state that it solves for.
PROLOGUE = "options_.solve_tolf = 1e-12; options_.solve_tolx = 1e-15;\n"
SIMULATE = """
stoch_simul(order={order}, irf=0, nomoments, nocorr, nofunctions, noprint, nograph);
reference_draws = load('draws.txt');
reference_u = reference_draws(:, 1:M_.exo_nbr)*real(sqrtm(M_.Sigma_e));
reference_y = simult_(M_, options_, oo_.dr.ys, oo_.dr, reference_u, options_.order);
dlmwrite('order{k}.txt', reference_y(1:M_.orig_endo_nbr, end-{last}:end)', 'precision', 17);
"""
# Dynare solves a model without leads beyond order 1 only if it is given one.
A_LEAD = "var reference_lead; model; reference_lead = 0.5*reference_lead(+1); end;\n"
EPILOGUE = """
dlmwrite('innovations.txt', reference_u, 'precision', 17);
dlmwrite('covariance.txt', M_.Sigma_e, 'precision', 17);
dlmwrite('steady_state.txt', oo_.dr.ys(1:M_.orig_endo_nbr)', 'precision', 17);
reference_file = fopen('names.txt', 'w');
fprintf(reference_file, '%s\\n', dynare_version, strjoin(M_.exo_names', ' '));
fprintf(reference_file, '%s\\n', strjoin(M_.endo_names(1:M_.orig_endo_nbr)', ' '));
fclose(reference_file);
"""


def default_files() -> list[Path]:
    files = [path for folder in FOLDERS for path in sorted((ROOT / folder).glob("*.mod"))]
    needs_us = re.compile(r"\b(holding|role|mcp)\s*=\s*'|_\|_|⟂")
    return [path for path in files if not needs_us.search(path.read_text(errors="replace"))]


def run(command: list[str], folder: Path) -> None:
    done = subprocess.run(
        command, cwd=folder, capture_output=True, text=True, errors="replace", timeout=SECONDS
    )
    if done.returncode:
        raise RuntimeError(f"{done.stdout[-600:]}\n{done.stderr[-600:]}")


def up_to_first_simulation(path: Path, folder: Path) -> str:
    """The file after Dynare's own macro processor, without its first `stoch_simul` and the rest."""
    shutil.copy(path, folder / "original.mod")
    options = ["onlymacro", "savemacro=expanded.txt", f"-I{path.resolve().parent}"]
    run(["dynare-preprocessor", "original.mod", *options], folder)
    text = (folder / "expanded.txt").read_text(encoding="latin-1")
    text = re.sub(r"(?m)^@#line.*\n", "", text)
    return re.split(r"(?im)^\s*stoch_simul\b", text)[0]


def reference(path: Path, dynare: str, extra: str = "") -> dict[str, object]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        np.savetxt(folder / "draws.txt", np.random.default_rng(0).normal(size=(PERIODS, 200)))
        text = up_to_first_simulation(path, folder)
        # For a model declared linear, Dynare computes order 1 alone.
        linear = re.search(r"(?i)\bmodel\s*\([^)]*\blinear\b", text)
        orders = [
            SIMULATE.format(order=1 if linear else k, k=k, last=PERIODS - 1) for k in (1, 2, 3)
        ]
        text = PROLOGUE + text + extra + "".join(orders) + EPILOGUE
        (folder / "reference.mod").write_text(text, encoding="latin-1")
        try:
            run(["octave-cli", "--path", dynare, "--eval", "dynare reference nolog"], folder)
        except RuntimeError as error:
            if extra or "purely backward" not in str(error):
                raise
            return reference(path, dynare, A_LEAD)
        version, shocks, names = (folder / "names.txt").read_text().splitlines()
        variables = [name for name in names.split() if name != "reference_lead"]

        def matrix(stem: str, width: int | None = len(variables)) -> list[list[float]]:
            rows = np.loadtxt(folder / f"{stem}.txt", delimiter=",", ndmin=2)
            return [[float(f"{x:.{DIGITS}g}") for x in row] for row in rows[:, :width]]

        return {
            "dynare": version,
            "variables": variables,
            "shocks": shocks.split(),
            "covariance": matrix("covariance", None),
            "steady_state": matrix("steady_state")[0],
            "innovations": matrix("innovations", None),
            "paths": {str(order): matrix(f"order{order}") for order in (1, 2, 3)},
        }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--out", type=Path, default=ROOT / "tests/data/dynare")
    parser.add_argument("--dynare", default="/usr/lib/dynare/matlab", help="its `matlab` folder")
    arguments = parser.parse_args()
    if not (shutil.which("octave-cli") and shutil.which("dynare-preprocessor")):
        parser.error("this needs `octave-cli` and `dynare-preprocessor` on the PATH")
    arguments.out.mkdir(parents=True, exist_ok=True)
    failures = 0
    for path in arguments.files or default_files():
        try:
            text = json.dumps(reference(path, arguments.dynare), separators=(",", ":"))
        except (RuntimeError, OSError, subprocess.TimeoutExpired) as error:
            failures += 1
            print(f"{path}: Dynare failed.\n{error}", file=sys.stderr)
        else:
            (arguments.out / f"{path.stem}.json").write_text(text + "\n")
            print(f"{path}: done", flush=True)
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
