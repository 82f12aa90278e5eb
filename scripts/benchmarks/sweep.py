"""How sweeps scale: speed on two workers, overhead a point, and the coordinator's memory.

    python scripts/benchmarks/sweep.py [--points 100] [--default-grid]

Needs two idle cores. `two_equities` is solved on a coarse grid, which is the harder case for
scaling; with --default-grid the run takes several times longer.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
from loopback import seconds, workers

import globalsolve as gs


def timed_sweep(model, method, points, **where):
    """The seconds of a whole sweep, and those that its points took where they were solved."""
    vary = {"sd_f": np.linspace(0.02, 0.04, points)}
    with tempfile.TemporaryDirectory() as out:
        wall = seconds(gs.sweep, model, method, vary=vary, out=out, **where)
        records = [json.loads(file.read_text())["record"] for file in Path(out).glob("points/*")]
    if not all(record["converged"] for record in records):
        sys.exit("A point failed.")
    return wall, sum(record["seconds"] for record in records)


def peak_megabytes(points, address):
    """Of the command, while workers send it a solution for each point."""
    with tempfile.TemporaryDirectory() as out:
        line = [sys.executable, "-m", "globalsolve", "sweep", "growth", "--order", "1", "--quiet"]
        line += ["--vary", f"gamma=1:5:{points}", "--keep-solutions", "--out", out]
        process = subprocess.Popen([*line, "--scheduler", address], stdout=subprocess.DEVNULL)
        peak = 0
        while process.poll() is None:
            peak = max(peak, resident_bytes(process.pid))
        if process.returncode:
            sys.exit("The sweep failed.")
    return peak / 1e6


def resident_bytes(pid):
    time.sleep(0.02)
    try:
        return psutil.Process(pid).memory_info().rss
    except psutil.NoSuchProcess:
        return 0


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=100)
    parser.add_argument("--default-grid", action="store_true")
    arguments = parser.parse_args()
    model, points = gs.load("two_equities"), arguments.points
    method = None if arguments.default_grid else gs.TimeIteration(points=11, chain=2)
    timed_sweep(model, method, 1, jobs=1)  # fills the kernel cache
    runs = {}
    for count in (1, 2):
        with workers(count) as address:
            timed_sweep(model, method, 2 * count, scheduler=address)  # the workers' imports
            runs[count] = timed_sweep(model, method, points, scheduler=address)
            if count == 2:
                memory = [peak_megabytes(size, address) for size in (points, 10 * points)]
    local, _ = timed_sweep(model, method, points, jobs=2)
    (one, solving), (two, _) = runs[1], runs[2]
    print(f"{points} points of two_equities: {one:.1f} s on one Dask worker, {two:.1f} s on two")
    print(f"  speed-up              {one / two:.2f}  (target: at least 1.7)")
    print(f"  two local processes   {one / local:.2f}  ({local:.1f} s, with their start)")
    print(f"  overhead a point      {1e3 * (one - solving) / points:.1f} ms  (target: under 30)")
    print(
        f"Coordinator's memory    {memory[0]:.0f} MB at {points} points of growth, "
        f"{memory[1]:.0f} MB at {10 * points}  (target: flat)"
    )


if __name__ == "__main__":
    main()
