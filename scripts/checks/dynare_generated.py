"""Compare our reading of generated model files with Dynare's: each must be equal, or refused.

    python scripts/checks/dynare_generated.py [--count 400] [--first 0] [--cache FOLDER] [--store]

It needs Octave and Dynare. `--store` keeps Dynare's values for the tests.
"""

import argparse
import json
import runpy
import sys
import tempfile
from collections import Counter
from pathlib import Path

import scipy.io
from dynare_runs import DYNARE, PATHS, RESULTS, judged, run_dynare

import globalsolve as gs

TESTS = Path(__file__).resolve().parents[2] / "tests"
generate = runpy.run_path(str(TESTS / "generated_files.py"))["generate"]
STORED = TESTS / "data/dynare_generated.json"
STORED_CASES = 200
BATCH = 25
SECONDS_A_FILE = 30


def write(seed: int, root: Path) -> Path:
    files, folder = generate(seed), root / str(seed)
    folder.mkdir(parents=True)
    for name, text in files.items():
        (folder / name).write_text(text)
    return folder / next(iter(files))


def outcome(path: Path) -> tuple[str, str]:
    if (path.parent / PATHS).exists():
        return judged(path, path.parent)
    try:
        gs.load(path)
    except gs.InputError:
        return "refused by both", ""
    # A mistake in MATLAB that the model does not depend on is none of our business.
    reason = (path.parent / "failure.txt").read_text()
    kind = "different" if "preprocessing failed" in reason else "Dynare fails as it runs"
    return kind, reason


def stored_values(path: Path) -> list[float]:
    """The parameters, the steady state and the covariance."""
    parameters = scipy.io.loadmat(path.parent / RESULTS, simplify_cells=True)["M_"]["params"]
    found = scipy.io.loadmat(path.parent / PATHS)
    values = [*parameters, *found["steady"].ravel(), *found["covariance"].ravel()]
    return [float(f"{value:.9g}") for value in values]


def compare(seeds: range, root: Path, dynare: str, store: bool) -> Counter[str]:
    fresh = [write(seed, root) for seed in seeds if not (root / str(seed)).exists()]
    for start in range(0, len(fresh), BATCH):
        run_dynare(fresh[start : start + BATCH], BATCH * SECONDS_A_FILE, dynare)
    counts, values = Counter[str](), {}
    for seed in seeds:
        path = root / str(seed) / f"case{seed}.mod"
        result, reason = outcome(path)
        counts[result] += 1
        if result not in ("equal", "equal with --values", "refused by both"):
            print(f"{seed}: {result}: {reason}", flush=True)
        if store and len(values) < STORED_CASES and (path.parent / PATHS).exists():
            values[seed] = stored_values(path)
    if store:
        STORED.write_text(json.dumps(values, separators=(",", ":")).replace("],", "],\n") + "\n")
    return counts


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--count", type=int, default=400)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--cache", type=Path, help="where to keep the files and Dynare's results")
    parser.add_argument("--store", action="store_true")
    parser.add_argument("--dynare", default=DYNARE, help="its `matlab` folder")
    arguments = parser.parse_args()
    seeds = range(arguments.first, arguments.first + arguments.count)
    with tempfile.TemporaryDirectory() as scratch:
        root = (arguments.cache or Path(scratch)).resolve()
        counts = compare(seeds, root, arguments.dynare, arguments.store)
    print(*(f"{count:5} {result}" for result, count in counts.most_common()), sep="\n")
    return int(any("different" in result for result in counts))


if __name__ == "__main__":
    sys.exit(main())
