"""Time, peak memory and accuracy of globalsolve and its peers, as Markdown tables beside targets.

    python scripts/benchmark.py [SECTION ...] [--dolo-python PYTHON] [--dynare FOLDER]

Needs two idle cores, on Linux or macOS. Each case runs in a process of its own. dolo needs an
environment of its own too: pip install dolo==0.4.9.20 "numpy<2". A peer that is absent is skipped
with a note. The exit status is 1 if a case fails or a target is missed.
"""

import argparse
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial

from benchmarks import commands, disasters, hardware, peers, scaling, solves
from benchmarks.measuring import HERE, measure_command

#: Commands that run first, so that no case pays for compiling.
_EVERY_KERNEL = (
    "moments growth --chain 3 --periods 1000 --hp 1600",
    "moments growth --order 2 --periods 1000",
    "solve growth --method eds",
    "solve zero_lower_bound",
    "solve heaton_lucas --chain heaton_lucas",
)


def other_script(title: str, name: str, *arguments: str) -> bool:
    """A benchmark that prints its own figures."""
    print(f"\n## {title}\n\n```text", flush=True)
    done = subprocess.run([sys.executable, HERE / f"{name}.py", *arguments])
    print("```")
    return not done.returncode


def sections(dolo_python: str | None, dynare: str | None) -> dict[str, Callable[[], bool]]:
    """Each prints its tables, and says whether its targets were met."""
    home = ["--dynare", dynare] if dynare else []
    return {
        "dolo": partial(peers.dolo, dolo_python),
        "collocation": solves.collocation,
        "constraints": solves.constraints,
        "kinks": partial(other_script, "Constraints with no settings", "kinks"),
        "eds": solves.eds,
        "disasters": disasters.disasters,
        "automatic": solves.automatic,
        "commands": commands.whole_commands,
        "first-run": commands.first_run,
        "reading": scaling.reading,
        "knots": scaling.knots,
        "states": scaling.states,
        "degree": scaling.degree,
        "periods": scaling.periods,
        "perturbation": partial(other_script, "Perturbation", "perturbation", *home),
        "sweep": partial(other_script, "Sweeps", "sweep"),
        "matching": partial(other_script, "Solving again, and matching", "matching"),
        "splines": partial(other_script, "Splines", "splines"),
        "workers": partial(other_script, "Workers", "workers"),
    }


def main() -> int:
    names = list(sections(None, None))
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("section", nargs="*", help=f"of {', '.join(names)}; by default all")
    parser.add_argument("--skip", nargs="+", default=[], metavar="SECTION")
    parser.add_argument("--dolo-python", metavar="PYTHON", help="a Python that has dolo")
    parser.add_argument("--dynare", metavar="FOLDER", help="Dynare's `matlab` folder")
    options = parser.parse_args()
    if unknown := {*options.section, *options.skip} - {*names}:
        parser.error(f"no section {', '.join(sorted(unknown))}; there are {', '.join(names)}")
    print(f"# Benchmarks\n\n{hardware.describe()}", flush=True)
    for line in _EVERY_KERNEL:
        measure_command(line.split())
    missed, available = [], sections(options.dolo_python, options.dynare)
    for name in options.section or names:
        if name not in options.skip:
            began = time.perf_counter()
            if not available[name]():
                missed.append(name)
            print(f"[{name} took {time.perf_counter() - began:.0f} s]", file=sys.stderr, flush=True)
    if missed:
        print(f"\nA case failed or a target was missed in: {', '.join(missed)}.")
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
