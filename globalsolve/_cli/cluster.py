"""The options that send a command's work to a cluster."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Annotated, Any

from typer import Option

from globalsolve._cli.console import Console
from globalsolve._support.errors import InputError

_SLURM_SETTINGS = ("slurm_jobs", "queue", "account", "cores", "memory", "walltime", "interface")


def _slurm(text: str, metavar: str) -> Any:
    return Option(metavar=metavar, help=f"With --slurm: {text}")


@dataclass(frozen=True)
class ClusterOptions:
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Use the workers of this Dask scheduler.")
    ] = None
    slurm: Annotated[bool, Option("--slurm", help="Start workers as Slurm jobs.")] = False
    slurm_jobs: Annotated[int | None, _slurm("how many jobs.  [default: 1]", "N")] = None
    queue: Annotated[str | None, _slurm("the partition.", "NAME")] = None
    account: Annotated[str | None, _slurm("the account to charge.", "NAME")] = None
    cores: Annotated[int | None, _slurm("workers in each job.  [default: 1]", "N")] = None
    memory: Annotated[
        str | None, _slurm("for each job.  [default: 2GB a worker, 4GB at least]", "SIZE")
    ] = None
    walltime: Annotated[str | None, _slurm("of each job.  [default: 01:00:00]", "TIME")] = None
    interface: Annotated[
        str | None, _slurm("the network to listen on, as ib0.  [default: loopback]", "NAME")
    ] = None

    @contextmanager
    def chosen(self, console: Console) -> Iterator[Any]:
        """What the library takes as `scheduler`."""
        given = {n: value for n in _SLURM_SETTINGS if (value := getattr(self, n)) is not None}
        if given and not self.slurm:
            raise InputError(f"--{next(iter(given)).replace('_', '-')} is a setting of --slurm.")
        if self.slurm and self.scheduler is not None:
            raise InputError(
                "Give --scheduler to join a cluster or --slurm to start one, not both."
            )
        if not self.slurm and self.scheduler is None:
            yield None
            return
        from globalsolve._cluster.signals import exiting_on_sigterm

        scheduler = self._launcher(given, console) if self.slurm else self.scheduler
        # Our own messages say what Dask would log with a traceback.
        before = logging.root.manager.disable
        logging.disable()
        try:
            with exiting_on_sigterm():
                yield scheduler
        finally:
            logging.disable(before)

    def _launcher(self, given: dict[str, Any], console: Console) -> Any:
        from globalsolve._cluster.slurm import Slurm

        launcher = Slurm(**{name.removeprefix("slurm_"): value for name, value in given.items()})
        if network := launcher.network:
            console.notes([f"Unless Dask uses TLS, anyone on `{network}` can run code as you."])
        return launcher
