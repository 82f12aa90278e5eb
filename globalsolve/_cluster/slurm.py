"""Workers as Slurm jobs, through dask-jobqueue. The scheduler runs in this process."""

from __future__ import annotations

import re
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from globalsolve._cluster.connection import NO_DASK, Launcher
from globalsolve._errors import InputError
from globalsolve._solvers.settings import refuse, whole_number

_LOOPBACK = "127.0.0.1"
_WALLTIME = re.compile(r"(\d+-)?\d+(:\d+){0,2}")
_NAME = re.compile(r"\w[\w.,@:-]*")
_MEMORY = re.compile(r"(\d+(?:\.\d+)?) ?([MGT])(i?B)?", re.IGNORECASE)
_COMMAND_TIMEOUT = 60


@dataclass(frozen=True, kw_only=True)
class Slurm(Launcher):
    """`jobs` jobs, each with `cores` workers of one thread that share its `memory`."""

    jobs: int = 1
    cores: int = 1
    memory: str = "4GB"
    walltime: str = "01:00:00"
    queue: str | None = None
    account: str | None = None
    #: The network over which workers reach the scheduler; by default only this machine can.
    interface: str | None = None

    def __post_init__(self) -> None:
        # These go into a shell script.
        shapes = [
            ("memory", _MEMORY, "16GB"),
            ("walltime", _WALLTIME, "02:30:00"),
            ("queue", _NAME, "normal"),
            ("account", _NAME, "econ"),
            ("interface", _NAME, "ib0"),
        ]
        refuse(
            whole_number("slurm-jobs", self.jobs, 1),
            whole_number("cores", self.cores, 1),
            [
                f"--{name} takes a value such as {example}, not `{value}`."
                for name, pattern, example in shapes
                if (value := getattr(self, name)) is not None and not pattern.fullmatch(value)
            ],
        )

    def job_options(self) -> dict[str, Any]:
        """For `SLURMCluster`; Dask's own configuration supplies the rest."""
        import dask

        size = _MEMORY.fullmatch(self.memory)
        assert size
        network = [] if self.interface else ["--host", _LOOPBACK]
        extra = dask.config.get("jobqueue.slurm.worker-extra-args", None) or []
        return {
            "job_name": "globalsolve",
            "queue": self.queue,
            "account": self.account,
            "cores": self.cores,
            "processes": self.cores,
            "memory": f"{size[1]}{size[2].upper()}iB",  # Slurm's gigabytes are binary
            "walltime": self.walltime,
            "interface": self.interface or "",
            "worker_extra_args": [
                *extra,
                *network,
                *("--no-dashboard", "--dashboard-address", f"{_LOOPBACK}:0"),
            ],
        }

    @contextmanager
    def launch(self) -> Iterator[Any]:
        """Submit the jobs, and cancel them afterwards."""
        cluster = self._cluster()
        try:
            self._refuse_if_rejected(cluster.job_script())
            cluster.scale(jobs=self.jobs)
            yield cluster
        finally:
            cluster.close()

    def refuse_if_ended(self, cluster: Any) -> None:
        numbers = [str(job.job_id) for job in list(cluster.workers.values()) if job.job_id]
        if numbers:
            queue = _run(["squeue", "--noheader", "--format=%i", f"--jobs={','.join(numbers)}"])
            # A busy controller may not answer, and then the jobs may still be there.
            if queue.stdout.strip() or (queue.returncode and "Invalid job" not in queue.stderr):
                return
        network = "" if self.interface else " Workers on other machines need --interface."
        raise InputError(
            "Slurm's jobs have all ended, and no worker is left. Their wall time may have run "
            f"out; their logs (slurm-*.out) say more.{network} Repeat this command to resume a "
            "sweep or a checkpoint."
        )

    def _cluster(self) -> Any:
        try:
            import dask
            from dask_jobqueue import SLURMCluster
            from distributed.security import Security
        except ImportError:
            raise InputError(NO_DASK) from None
        if not shutil.which("sbatch"):
            raise InputError("--slurm needs Slurm's `sbatch`, which is not on this machine's PATH.")
        where = {"interface": self.interface} if self.interface else {"host": _LOOPBACK}
        scheduler = {**where, "dashboard": False, "dashboard_address": f"{_LOOPBACK}:0"}
        encrypted = dask.config.get("distributed.comm.require-encryption", None)
        try:
            security = Security() if encrypted else None
            return SLURMCluster(
                scheduler_options=scheduler, security=security, **self.job_options()
            )
        except (ValueError, RuntimeError, OSError) as error:
            raise InputError(f"The cluster cannot start: {error.__cause__ or error}") from None

    def _refuse_if_rejected(self, script: str) -> None:
        """dask-jobqueue submits in the background, where a refusal would only be logged."""
        trial = _run(["sbatch", "--test-only"], script)
        if trial.returncode:
            raise InputError(
                f"Slurm refuses the job: {' '.join(trial.stderr.split())}\n"
                "Check --queue, --account, --cores, --memory and --walltime."
            )


def _run(command: list[str], text: str = "") -> subprocess.CompletedProcess[str]:
    try:
        return subprocess.run(
            command, input=text, capture_output=True, text=True, timeout=_COMMAND_TIMEOUT
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return subprocess.CompletedProcess(command, 1, "", str(error))
