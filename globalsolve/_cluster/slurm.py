"""Workers as Slurm jobs, through dask-jobqueue. The scheduler runs in this process."""

from __future__ import annotations

import re
import shlex
import shutil
import subprocess
import sys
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
_WALLTIME_DEFAULT = "01:00:00"
#: By default a job gets the larger of these: one for itself, and one for each of its workers.
_JOB_GIB, _WORKER_GIB = 4, 2
#: A worker holds about 250 MiB once it has its kernels, and Dask pauses it at 80% of its share.
_FEWEST_MIB = 450


@dataclass(frozen=True, kw_only=True)
class Slurm(Launcher):
    """`jobs` jobs, each with `cores` workers of one thread that share its `memory`.

    What is left open comes from the user's Dask configuration, and only then from our defaults.
    """

    jobs: int = 1
    cores: int | None = None
    memory: str | None = None
    walltime: str | None = None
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

    @property
    def network(self) -> str | None:
        """The interface or host on which the scheduler listens, unless that is loopback."""
        options = self._scheduler_options()
        where = options.get("interface") or options.get("host")
        return None if where == _LOOPBACK else where

    def job_options(self) -> dict[str, Any]:
        """For `SLURMCluster`; Dask's own configuration supplies the rest."""
        cores = self.cores or _configured("cores") or 1
        workers = self.cores or _configured("processes") or cores
        interface = self.interface or _configured("interface")
        extra = list(_configured("worker-extra-args") or [])
        flags = {str(argument).split("=")[0].partition(" ")[0] for argument in extra}
        if not (interface or self.network or flags & {"--host", "--interface"}):
            extra += ["--host", _LOOPBACK]
        if not flags & {"--dashboard", "--dashboard-address"}:
            extra += ["--no-dashboard", "--dashboard-address", f"{_LOOPBACK}:0"]
        return {
            "job_name": _configured("name") or "globalsolve",
            "queue": self.queue,
            "account": self.account,
            "cores": cores,
            "processes": workers,
            "memory": self._memory(workers),
            "walltime": self.walltime or _configured("walltime") or _WALLTIME_DEFAULT,
            "interface": interface or "",
            "python": _configured("python") or shlex.quote(sys.executable),
            "worker_extra_args": extra,
        }

    def _memory(self, workers: int) -> str:
        from dask.utils import parse_bytes

        memory = _configured("memory") or f"{max(_JOB_GIB, _WORKER_GIB * workers)}GiB"
        if self.memory and (size := _MEMORY.fullmatch(self.memory)):
            memory = f"{size[1]}{size[2].upper()}iB"  # Slurm's gigabytes are binary
        if (each := parse_bytes(memory) / workers / 2**20) < _FEWEST_MIB:
            raise InputError(
                f"A job's memory, {memory}, leaves each of its {workers} workers {each:.0f} MiB, "
                f"and one needs {_FEWEST_MIB}. Give --memory {workers}GB or more, or fewer --cores."
            )
        return memory

    def _scheduler_options(self) -> dict[str, Any]:
        options = dict(_configured("scheduler-options") or {})
        if self.interface:
            options.pop("host", None)
            options["interface"] = self.interface
        elif not options.keys() & {"host", "interface"}:
            interface = _configured("interface")
            options |= {"interface": interface} if interface else {"host": _LOOPBACK}
        if not options.keys() & {"dashboard", "dashboard_address"}:
            options["dashboard"] = False
        return {"dashboard_address": f"{_LOOPBACK}:0"} | options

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
        network = "" if self.network else " Workers on other machines need --interface."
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
        encrypted = dask.config.get("distributed.comm.require-encryption", None)
        try:
            security = Security() if encrypted else None
            return SLURMCluster(
                job_cls=_job_class(),
                scheduler_options=self._scheduler_options(),
                security=security,
                **self.job_options(),
            )
        except InputError:
            raise
        except (ValueError, TypeError, RuntimeError, OSError) as error:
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


def _configured(key: str) -> Any:
    """What the user set under `jobqueue.slurm`, as opposed to dask-jobqueue's own default."""
    try:
        import dask
        import dask_jobqueue  # noqa: F401  (it adds its defaults to the configuration)
    except ImportError:
        raise InputError(NO_DASK) from None
    name = f"jobqueue.slurm.{key}"
    value, default = dask.config.get(name, None), dask.config.merge(*dask.config.defaults)
    if value != dask.config.get(name, None, config=default):
        return value
    return dask.config.get(name, None, config=dask.config.collect())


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
