"""Eight processes fill one cold kernel cache, from a read-only install and with no home folder.

    python scripts/checks/shared_machine.py

It works on a copy of the package, and takes about four minutes of processor time.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PROCESSES = 8
SOLVE = """
import json
from numba.core import event
import globalsolve as gs

with event.install_recorder("numba:compile") as recorder:
    solution = gs.solve(gs.load("growth"), jobs=1)
compiled = {e.data["dispatcher"].py_func.__module__ for _, e in recorder.buffer}
rest = solution.stochastic_steady_state.tolist()
print(json.dumps({"package": gs.__file__, "rest": rest, "compiled": sorted(compiled)}))
"""


def read_only_install(folder):
    """A file named `__pycache__` stops even root from writing a cache beside the code."""
    for name in ("globalsolve", "perturb", "models"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for package in list(folder.rglob("__init__.py")):
        package.with_name("__pycache__").touch()


def solve_at_once(count, install, scratch):
    kept = {k: v for k, v in os.environ.items() if not k.startswith(("XDG_", "NUMBA_"))}
    environment = kept | {"HOME": os.devnull, "TMPDIR": str(scratch), "PYTHONPATH": str(install)}
    options = {"env": environment, "cwd": install, "stdout": subprocess.PIPE}
    processes = [subprocess.Popen([sys.executable, "-c", SOLVE], **options) for _ in range(count)]
    outputs = [process.communicate()[0] for process in processes]
    if any(process.returncode for process in processes):
        sys.exit("A process failed.")
    return [json.loads(output) for output in outputs]


def main():
    with tempfile.TemporaryDirectory() as folder:
        install, scratch = Path(folder, "install"), Path(folder, "scratch")
        scratch.mkdir()
        read_only_install(install)
        before = set(install.rglob("*"))
        cold = solve_at_once(PROCESSES, install, scratch)
        (warm,) = solve_at_once(1, install, scratch)
        checks = {
            "the copy was the one used": warm["package"].startswith(str(install)),
            "the cache was cold": any(run["compiled"] for run in cold),
            "all processes agree to the last digit": all(r["rest"] == warm["rest"] for r in cold),
            "a later process finds all the kernels": not warm["compiled"],
            "nothing was written to the install": set(install.rglob("*")) == before,
        }
    for name, passed in checks.items():
        print(f"{'ok' if passed else 'FAILED':6} {name}")
    print(f"Compiled again by the later process: {', '.join(warm['compiled']) or 'nothing'}")
    return int(not all(checks.values()))


if __name__ == "__main__":
    sys.exit(main())
