"""Sweeps in several processes of this machine, some of which are killed."""

import json
import os
import random
import time

import pandas as pd
import psutil
import pytest
from cluster.processes import PATIENCE, command, wait_until
from numba.core.caching import IndexDataCacheFile

import globalsolve as gs
from globalsolve._cluster.tasks import as_finished
from globalsolve._kernels.compiled import kernel
from globalsolve._support.threads import available_cores


def test_a_sweep_killed_at_random_resumes_to_the_serial_result(cli, tmp_path):
    def line(out, jobs):
        vary = ["--vary", "gamma=1:5:30", "--points", 9, "--chain", 3, "--keep-solutions"]
        return ["sweep", "growth", *vary, "--out", tmp_path / out, "--jobs", jobs]

    def points():
        return list((tmp_path / "killed/points").glob("*.json"))

    def ended(child):
        try:
            return child.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    rng = random.Random(0)
    for jobs, end in [(1, "kill"), (2, "kill"), (1, "terminate")]:
        before = len(points())
        with command(*line("killed", jobs)) as process:
            wait_until(lambda: len(points()) > before or process.poll() is not None)  # noqa: B023
            children = psutil.Process(process.pid).children()
            time.sleep(rng.uniform(0, 0.05))
            getattr(process, end)()
            assert "Traceback" not in process.communicate(timeout=PATIENCE)[1]
        wait_until(lambda: all(map(ended, children)))  # noqa: B023
        assert all(json.loads(file.read_text())["record"]["converged"] for file in points())
        assert all(map(gs.load_solution, (tmp_path / "killed/solutions").glob("*.npz")))
    done = len(points())
    assert done - 1 <= len(pd.read_csv(tmp_path / "killed/results.csv")) <= done < 30
    assert json.loads(cli(*line("killed", 1), "--json")[1])["reused"] == done
    assert cli(*line("serial", 1))[0] == 0
    killed, serial = (tmp_path / name for name in ("killed", "serial"))
    assert (killed / "results.csv").read_bytes() == (serial / "results.csv").read_bytes()
    assert not list(killed.rglob("*.part"))


def test_a_task_that_kills_its_process_spoils_no_other():
    def square(n):
        from threadpoolctl import threadpool_info

        threads = max(pool["num_threads"] for pool in threadpool_info())
        return os._exit(1) if n == 2 else (n * n, threads)

    results = dict(as_finished(square, range(8), None, 2))
    assert results == {n: None if n == 2 else (n * n, 1) for n in range(8)}


def test_slurms_allocation_limits_the_cores(monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    assert available_cores() == 1


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="no CPU affinity here")
def test_affinity_limits_the_cores():
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(allowed)})
    try:
        assert available_cores() == 1
    finally:
        os.sched_setaffinity(0, allowed)


def test_two_kinds_of_processor_cannot_swap_their_cached_kernels(tmp_path):
    kind = type(kernel(lambda: 0)._cache._cache_file)
    first, second = (kind(str(tmp_path), "kernel", (0, 0)) for _ in range(2))
    keys = {name: ("signature", name, "source") for name in ("new", "old")}
    write_index = first._save_index

    def overtaken(index):
        """The second does all its work between the first's reading the index and writing it."""
        second.save(keys["old"], "old")
        write_index(index)
        assert reader.load(keys["new"]) == "new"

    reader = IndexDataCacheFile(str(tmp_path), "kernel", (0, 0))
    first._save_index = overtaken
    first.save(keys["new"], "new")
    assert reader.load(keys["old"]) in (None, "old")
