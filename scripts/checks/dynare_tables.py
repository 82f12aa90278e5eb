"""Store the tables that Dynare's `check` and `stoch_simul` give, and compare ours with them.

    python scripts/checks/dynare_tables.py [FILE.mod ...] [--store]

Without files it does the test models. `--store` writes tests/data/dynare_tables, which
tests/test_dynare_tables.py reads. It needs Octave and Dynare.
"""

import argparse
import json
import re
import shutil
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

from dynare_runs import DYNARE
from scipy.io import loadmat

import globalsolve as gs

ROOT = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(ROOT / "tests"))

from dynare_tables import TOLERANCES, gaps  # noqa: E402

STORED = ("fiscal_correlated", "long_leads", "unit_root")
SECONDS = 1_800
#: In place of the file's `stoch_simul`. The second order comes last, as Dynare may refuse it.
COMMANDS = """
check;
found.eigenvalues = sort(abs(oo_.dr.eigval));
found.variables = strjoin(M_.endo_names(1:M_.orig_endo_nbr)', ' ');
stoch_simul(order=1, irf=6, ar=3, nograph, noprint);
found.irfs = oo_.irfs;
{raw}
stoch_simul(order=1, irf=0, ar=3, hp_filter=1600, nograph, noprint);
{filtered}
save('-v7', 'found.mat', '-struct', 'found');
diary('printed.txt');
options_.noprint = false;
stoch_simul(order=2, irf=0, nomoments, nograph, dr_display_tol=0);
diary('off');
"""
RECORD = """
found.{0}_covariance = oo_.var;
found.{0}_autocorrelation = cell2mat(cellfun(@diag, oo_.autocorr(:)', 'UniformOutput', false));
found.{0}_shares = oo_.gamma_y{{end}};
"""


def run_dynare(files: list[Path], scratch: Path) -> None:
    commands = COMMANDS.format(raw=RECORD.format("raw"), filtered=RECORD.format("filtered"))
    lines = ["warning('off', 'all');"]
    for k, path in enumerate(files):
        folder = scratch / str(k)
        shutil.copytree(path.parent, folder)
        text = re.split(r"(?im)^\s*stoch_simul\b", path.read_text("latin-1"))[0]
        tight = "options_.solve_tolf = 1e-12; options_.solve_tolx = 1e-15;\n"
        (folder / path.name).write_text(tight + text + commands, "latin-1")
        lines.append(f"clear all; cd('{folder}'); try, dynare('{path.name}', 'nolog'); end")
        lines.append("diary('off');")
    (scratch / "all.m").write_text("\n".join(lines))
    command = ["octave-cli", "--path", DYNARE, str(scratch / "all.m")]
    subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, timeout=SECONDS)


def recorded(folder: Path) -> dict[str, object]:
    found = loadmat(folder / "found.mat")
    irfs, names = found["irfs"], "".join(found["variables"]).split()
    tables = {key: x.tolist() for key, x in found.items() if key.startswith(("raw", "filtered"))}
    return tables | {
        "eigenvalues": found["eigenvalues"].ravel().tolist(),
        "irfs": {key: irfs[key].item().ravel().tolist() for key in irfs.dtype.names or ()},
        "policy": printed_policy(folder / "printed.txt", len(names)),
    }


def printed_policy(file: Path, width: int) -> dict[str, list[float]]:
    text = file.read_text(errors="replace") if file.exists() else ""
    rows = [line.split() for line in text.partition("POLICY AND TRANSITION")[2].splitlines()[2:]]
    return {"".join(row[:-width]): [*map(float, row[-width:])] for row in rows if len(row) > width}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--store", action="store_true")
    arguments = parser.parse_args()
    folders = (ROOT / "tests/data" / name for name in ("models", "constructs"))
    files = arguments.files or [path for folder in folders for path in sorted(folder.glob("*.mod"))]
    different = 0
    with tempfile.TemporaryDirectory() as name, warnings.catch_warnings(action="ignore"):
        run_dynare(files, Path(name))
        for k, path in enumerate(files):
            if not Path(name, str(k), "found.mat").exists():
                print(f"{path.stem}: Dynare fails")
                continue
            theirs = recorded(Path(name, str(k)))
            if arguments.store and path.stem in STORED:
                text = json.dumps(theirs, separators=(",", ":"))
                (ROOT / f"tests/data/dynare_tables/{path.stem}.json").write_text(text + "\n")
            try:
                found = gaps(gs.load(path), theirs)
            except gs.Error as error:
                print(f"{path.stem}: refused: {str(error)[:80]}")
                continue
            over = {key: f"{gap:.0e}" for key, gap in found.items() if not gap <= TOLERANCES[key]}
            different += bool(over)
            print(f"{path.stem}: {over or 'equal'}", flush=True)
    return 1 if different else 0


if __name__ == "__main__":
    sys.exit(main())
