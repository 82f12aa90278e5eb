"""Compare perturbation with Dynare on long chains of leads and lags.

    python scripts/checks/long_chains.py [--lengths 20 200] [--keep FOLDER] [--dynare FOLDER]

It needs Octave and Dynare. The exit status is 1 if some path differs by more than 1e-8.
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import globalsolve as gs

CHAINS = Path(__file__).resolve().parents[2] / "tests/data/chains"
PERIODS, TOLERANCE = 30, 1e-8
#: Dynare's third order takes too long beyond this length.
LONGEST_FOR_ORDER_3 = 30
SIMULATE = """
stoch_simul(order={order}, irf=0, nomoments, nocorr, nofunctions, noprint, nograph);
draws = load('draws.txt');
innovations = draws(:, 1:M_.exo_nbr)*sqrt(M_.Sigma_e);
paths = simult_(M_, options_, oo_.dr.ys, oo_.dr, innovations, options_.order);
dlmwrite('{stem}_{order}.txt', paths(1:M_.orig_endo_nbr, end-{last}:end)', 'precision', 17);
"""


def orders(file: Path, length: int) -> range:
    if "model(linear)" in file.read_text():
        return range(1, 2)
    return range(1, 4 if length <= LONGEST_FOR_ORDER_3 else 3)


def run_dynare(cases: list[tuple[Path, int]], folder: Path, home: str) -> None:
    """All in one Octave; paths that the folder already has are kept."""
    commands = []
    for file, length in cases:
        stem = f"{file.stem}_{length}"
        if not (folder / f"{stem}_1.txt").exists():
            runs = [
                SIMULATE.format(order=k, stem=stem, last=PERIODS - 1) for k in orders(file, length)
            ]
            (folder / f"{stem}.mod").write_text(file.read_text() + "".join(runs))
            commands.append(f"try, dynare {stem} nolog -DN={length}; catch fault, disp(fault); end")
    if commands:
        script = "\n".join(commands)
        subprocess.run(["octave-cli", "-q", "--path", home, "--eval", script], cwd=folder)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--lengths", nargs="+", type=int, default=[20, 200])
    parser.add_argument("--keep", type=Path, help="where to keep Dynare's paths between runs")
    parser.add_argument("--dynare", default="/usr/lib/dynare/matlab", help="its `matlab` folder")
    arguments = parser.parse_args()
    cases = [(file, n) for n in arguments.lengths for file in sorted(CHAINS.glob("*.mod"))]
    draws, misses = np.random.default_rng(0).normal(size=(PERIODS, 4)), 0
    with tempfile.TemporaryDirectory() as temporary:
        folder = arguments.keep or Path(temporary)
        folder.mkdir(exist_ok=True)
        np.savetxt(folder / "draws.txt", draws)
        run_dynare(cases, folder, arguments.dynare)
        for file, length in cases:
            model = gs.load(file, macros={"N": length})
            innovations = draws[:, : len(model.shocks)] @ np.sqrt(model.covariance)
            for order in orders(file, length):
                solution = gs.solve(model, gs.Perturbation(order=order))
                ours = solution.simulate(innovations=innovations, start="steady_state")
                theirs = np.loadtxt(folder / f"{file.stem}_{length}_{order}.txt", delimiter=",")
                gap = np.abs(ours.to_numpy() - theirs).max()
                misses += not gap <= TOLERANCE
                print(f"{file.stem:18} N = {length:3}  order {order}  {gap:8.1e}")
    return int(misses > 0)


if __name__ == "__main__":
    sys.exit(main())
