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
from globalsolve._support.arguments import refuse, whole_number
from globalsolve._support.errors import InputError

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
            self._submit(cluster)
            yield cluster
        finally:
            cluster.close()

    def refuse_if_ended(self, cluster: Any) -> None:
        numbers = [str(job.job_id) for job in list(cluster.workers.values()) if job.job_id]
        if numbers and _any_in_queue(numbers):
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
                job_cls=_job_class(),
                scheduler_options=scheduler,
                security=security,
                **self.job_options(),
            )
        except (ValueError, RuntimeError, OSError) as error:
            raise InputError(f"The cluster cannot start: {error.__cause__ or error}") from None

    def _submit(self, cluster: Any) -> None:
        async def submit() -> None:
            cluster.scale(jobs=self.jobs)
            await cluster

        cluster.sync(submit)
        if refusals := [job.refusal for job in cluster.workers.values() if job.refusal]:
            raise InputError(
                f"Slurm refuses the job: {refusals[0]}\n"
                "Check --queue, --account, --cores, --memory, --walltime and --slurm-jobs."
            )


def _job_class() -> type:
    from dask_jobqueue.slurm import SLURMJob
    from distributed import Status

    class Job(SLURMJob):  # type: ignore[misc]
        """Keeps `sbatch`'s refusal: raised, it would be lost and the cluster could not close."""

        refusal = ""

        async def start(self) -> None:
            try:
                await super().start()
            except (RuntimeError, ValueError, OSError) as error:
                answer = str(error).rpartition("stderr:")[2]
                self.refusal, self.status = " ".join(answer.split()) or "no reason", Status.running

    return Job


def _any_in_queue(numbers: list[str]) -> bool:
    """A busy controller may not answer, and then the jobs may still be there."""
    command = ["squeue", "--noheader", "--format=%i", f"--jobs={','.join(numbers)}"]
    try:
        queue = subprocess.run(command, capture_output=True, text=True, timeout=_COMMAND_TIMEOUT)
    except (OSError, subprocess.TimeoutExpired):
        return True
    return "Invalid job" not in queue.stderr if queue.returncode else bool(queue.stdout.strip())
