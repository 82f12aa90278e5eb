"""Check that the last commit can be released: build it, install it elsewhere, and use it.

    python scripts/checks/release.py [--oldest python3.11] [--newest python3.14] [--only oldest]

The oldest Python gets the lowest version of each dependency that pyproject.toml allows, and the
newest gets the latest. Each installs the wheel, and then the git URL. Needs git and uv; each
installation compiles the kernels anew, so allow a few minutes. The exit status is 1 on a fault.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
import tomllib
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
UV = shutil.which("uv", path=Path(sys.executable).parent) or "uv"
RESOLUTIONS = {"oldest": "lowest-direct", "newest": "highest"}
SOLVE = "solve two_equities"
COMMANDS = [
    SOLVE,
    "solve growth --out growth.npz",
    "simulate growth.npz --periods 100 --out path.csv",
    "moments growth.npz --periods 100000",
    "solve multi_country --method eds",
    "solve multi_country --define N=4",
    "solve growth --method eds --grid cluster",
    "solve heaton_lucas --chain heaton_lucas",
    "solve zero_lower_bound",
    "solve zero_lower_bound --method piecewise-linear",
    "solve rare_disasters",
    "solve switching_policy --chain switching_policy",
    "sweep growth --vary gamma=1,2 --out sweep --plot sweep.png",
    "match growth --target mean(k)=36 --free beta=0.97:0.998",
    "compare devereux_sutherland --method ds,bifurcation --report report.html",
]
VERSIONS = """
import importlib.metadata as m, platform
names = "numba", "numpy", "scipy", "pandas", "typer"
print("Python", platform.python_version(), *(f"{name} {m.version(name)}" for name in names))
"""
STRAY = "import importlib.util as u, sys; sys.exit(u.find_spec('models') is not None)"


def run(label: str, command: list[str | Path], folder: Path) -> bool:
    """Say how it went, and show the end of its output if it failed."""
    # Neither the checkout nor its compiled kernels may help.
    clean = {k: v for k, v in os.environ.items() if k not in ("PYTHONPATH", "NUMBA_CACHE_DIR")}
    began = time.perf_counter()
    done = subprocess.run(command, cwd=folder, env=clean, capture_output=True, text=True)
    verdict = "FAILED" if done.returncode else "ok"
    print(f"{verdict:7}{time.perf_counter() - began:5.0f} s  {label}", flush=True)
    if done.returncode:
        print((done.stdout + done.stderr)[-3_000:], flush=True)
    return not done.returncode


def archives_are_complete(source: Path, sdist: Path, wheel: Path) -> bool:
    with tarfile.open(sdist) as tar, zipfile.ZipFile(wheel) as archive:
        in_sdist = {name.partition("/")[2] for name in tar.getnames()}
        in_wheel = set(archive.namelist())
    models = [path.name for path in (source / "models").iterdir()]
    typed = {"globalsolve/py.typed", "perturb/py.typed"}
    metadata = "-".join(wheel.name.split("-")[:2]) + ".dist-info"
    for_sdist = {"LICENSE", "CITATION.cff", *typed, *(f"models/{name}" for name in models)}
    for_wheel = {f"globalsolve/_bundled_models/{name}" for name in models}
    for_wheel |= {f"{metadata}/licenses/LICENSE", *typed}
    strays = {name.split("/")[0] for name in in_wheel} - {"globalsolve", "perturb", metadata}
    faults = [f"the sdist lacks {name}" for name in sorted(for_sdist - in_sdist)]
    faults += [f"the wheel lacks {name}" for name in sorted(for_wheel - in_wheel)]
    faults += [f"the wheel installs {name}" for name in sorted(strays)]
    print(f"{'FAILED' if faults else 'ok':16}contents of the archives", *faults, sep="\n")
    return not faults


def works_when_installed(age: str, interpreter: str, source: Path, wheel: Path) -> bool:
    folder = source.parent / age
    folder.mkdir()
    python, command = folder / "env/bin/python", folder / "env/bin/globalsolve"
    install: list[str | Path] = [UV, "pip", "install", "--python", python]
    # uv lowers only the requirements that it is given by name.
    needs = tomllib.loads((source / "pyproject.toml").read_text())["project"]["dependencies"]
    resolution = ["--resolution", RESOLUTIONS[age]]
    if not (
        run(f"an environment for {interpreter}", [UV, "venv", "-p", interpreter, "env"], folder)
        and run(f"the wheel, {age} dependencies", [*install, *resolution, wheel, *needs], folder)
    ):
        return False
    subprocess.run([python, "-c", VERSIONS], cwd=folder, check=True)
    passed = [run("no importable `models`", [python, "-c", STRAY], folder)]
    passed += [run(f"globalsolve {line}", [command, *line.split()], folder) for line in COMMANDS]
    again = ["--reinstall-package", "globalsolve", f"git+{source.as_uri()}"]
    return (
        run("the git URL", [*install, *again], folder)
        and run(f"globalsolve {SOLVE}", [command, *SOLVE.split()], folder)
        and all(passed)
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--oldest", default="python3.11", help="the oldest Python to try")
    parser.add_argument("--newest", default="python3.14", help="the newest")
    parser.add_argument("--only", choices=RESOLUTIONS)
    options = vars(parser.parse_args())
    with tempfile.TemporaryDirectory() as place:
        folder = Path(place)
        source, dist = folder / "source", folder / "dist"
        # uv builds the wheel from the sdist, which so proves complete.
        if not (
            run("a clone of the last commit", ["git", "clone", ROOT, source], folder)
            and run("the sdist and the wheel", [UV, "build", "--out-dir", dist, source], folder)
        ):
            return 1
        sdist, wheel = next(dist.glob("*.tar.gz")), next(dist.glob("*.whl"))
        passed = [archives_are_complete(source, sdist, wheel)]
        for age in [options["only"]] if options["only"] else RESOLUTIONS:
            passed.append(works_when_installed(age, options[age], source, wheel))
    return int(not all(passed))


if __name__ == "__main__":
    sys.exit(main())
