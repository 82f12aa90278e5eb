"""Compare first-order paths with Dynare's, for every model file under a folder.

    python scripts/checks/dynare_archive.py FOLDER --cache FOLDER [--seconds 120] [--only TEXT]

Dynare runs each file's own MATLAB code, on a copy, so use this on files that you trust. Its
results are kept in the cache. A file that we refuse is tried again with the values that Dynare
saved. The exit status is 1 if any file differs, or if under 95% are equal.
"""

import argparse
import re
import shutil
import sys
import tempfile
from collections import Counter
from pathlib import Path

from dynare_runs import DYNARE, PATHS, RESULTS, judged, run_dynare

TARGET = 0.95
# A file without a simulation is compared as it stands at its end.
ENDING = b"\nstoch_simul(order=1);\n"
# Dynare takes no `stoch_simul` in a file with these.
PERFECT_FORESIGHT = rb"(?m)^[ \t]*(simul|perfect_foresight_solver)\s*(\([^;]*\))?\s*;"


def record(path: Path, root: Path, kept: Path, seconds: float, dynare: str) -> None:
    """Run Dynare on a copy of the folder under `root` that holds the file."""
    top = root / path.relative_to(root).parts[0]
    top = top if top.is_dir() else root
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(shutil.copytree(top, Path(scratch, "copy"))) / path.relative_to(top)
        text = path.read_bytes()
        copy.write_bytes(re.sub(PERFECT_FORESIGHT, b"", text) + ENDING)
        # Dynare 4 left its program under this name, where it hides Dynare 5's.
        copy.with_suffix(".m").unlink(missing_ok=True)
        run_dynare([copy], seconds, dynare)
        kept.mkdir(parents=True)
        for name in (RESULTS, PATHS, "failure.txt", "octave.log"):
            if (copy.parent / name).exists():
                shutil.copy(copy.parent / name, kept)


def outcome(path: Path, kept: Path) -> tuple[str, str]:
    if not (kept / PATHS).exists():
        return "not solved by Dynare", ""
    return judged(path, kept)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--cache", type=Path, required=True)
    parser.add_argument("--seconds", type=float, default=120, help="Dynare's time for each file")
    parser.add_argument("--only", default="", help="text that a file's path must hold")
    parser.add_argument("--record-only", action="store_true", help="run Dynare, and not us")
    parser.add_argument("--dynare", default=DYNARE, help="its `matlab` folder")
    arguments = parser.parse_args()
    root, counts = arguments.folder.resolve(), Counter[str]()
    for path in sorted(root.rglob("*.mod")):
        name = path.relative_to(root)
        kept = arguments.cache / name
        if arguments.only not in str(name):
            continue
        if not kept.exists():
            record(path, root, kept, arguments.seconds, arguments.dynare)
        if not arguments.record_only:
            result, reason = outcome(path, kept)
            counts[result] += 1
            print(f"{name}: {result}. {reason}", flush=True)
    print(*(f"{count:5} {result}" for result, count in counts.most_common()), sep="\n")
    equal = counts["equal"] + counts["equal with --values"]
    solved = counts.total() - counts["not solved by Dynare"]
    return int(any("different" in result for result in counts) or equal < TARGET * solved)


if __name__ == "__main__":
    sys.exit(main())
