"""Real schedulers, workers and commands, as processes on loopback."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

HOST = "127.0.0.1"
#: Generous, for a loaded machine with a cold kernel cache. No test waits this long unless it fails.
PATIENCE = 300
_NO_DASHBOARD = ["--no-dashboard", "--dashboard-address", f"{HOST}:0"]


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)
    return value


def command(*arguments, **options):
    """Start `globalsolve`."""
    pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
    line = [sys.executable, "-m", "globalsolve", *map(str, arguments)]
    return subprocess.Popen(line, **pipes, **options)


class LoopbackCluster:
    """Its processes run in a folder of their own, where no file of a test is to be found."""

    def __init__(self, folder):
        from distributed import Client

        self._folder, self._processes = Path(folder), []
        file = self._folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", file)
        self.address = wait_until(lambda: _address(file))
        self.client = Client(self.address, set_as_default=False, timeout=PATIENCE)

    def add_workers(self, count, threads=1, **environment):
        expected = len(self.client.nthreads()) + count
        options = ["--nthreads", threads, "--no-nanny", "--local-directory", self._folder]
        workers = [
            self._start("worker", self.address, *options, **environment) for _ in range(count)
        ]
        wait_until(lambda: len(self.client.nthreads()) >= expected)
        return workers

    def kill(self, worker):
        expected = len(self.client.nthreads()) - 1
        worker.kill()
        worker.wait()
        wait_until(lambda: len(self.client.nthreads()) <= expected)

    def tasks_done(self):
        """By worker."""
        return self.client.run(lambda dask_worker: dask_worker.state.executed_count)

    def close(self):
        self.client.close()
        for process in self._processes:
            process.kill()
            process.wait()

    def _start(self, role, *arguments, **environment):
        line = [sys.executable, "-m", f"distributed.cli.dask_{role}", *map(str, arguments)]
        with open(self._folder / f"{role}{len(self._processes)}.log", "w") as log:
            process = subprocess.Popen(
                [*line, "--host", HOST, *_NO_DASHBOARD],
                cwd=self._folder,
                env=os.environ | environment,
                stdout=log,
                stderr=log,
            )
        self._processes.append(process)
        return process


def _address(file):
    try:
        return json.loads(file.read_text())["address"]
    except (OSError, ValueError):
        return None
