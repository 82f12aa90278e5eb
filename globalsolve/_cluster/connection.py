"""Join a Dask cluster, and notice when it can no longer do the work."""

from __future__ import annotations

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from typing import Any

from globalsolve._cluster.entry import entry_point
from globalsolve._support.errors import InputError
from globalsolve._version import __version__

#: An address such as "tcp://10.0.0.1:8786", or a Dask client or cluster.
Scheduler = Any

#: Seconds to wait for a scheduler, and for a worker when none is known to be on its way.
CONNECT_TIMEOUT, WORKER_TIMEOUT = 5.0, 30.0
CHECK_INTERVAL = 1.0
NO_DASK = 'A cluster needs Dask. In your clone of globalsolve, run: pip install ".[cluster]"'


class Launcher(ABC):
    """In place of a scheduler: starts a cluster once there is work for one."""

    @abstractmethod
    def launch(self) -> AbstractContextManager[Any]: ...

    @abstractmethod
    def refuse_if_ended(self, cluster: Any) -> None:
        """Raise unless a worker is still to come."""


class Cluster:
    def __init__(
        self,
        client: Any,
        progress: Callable[[str], None] | None = None,
        launcher: Launcher | None = None,
    ) -> None:
        self.client, self._progress, self._launcher = client, progress, launcher
        self.address: str = client.scheduler.address
        self._idle_since: float | None = None
        self._stalled_since: float | None = None

    def slots(self) -> list[str]:
        """The address of each worker, once for each of its threads; waits for the first.

        The workers take turns, so that a few shares of work do not all go to one of them.
        """
        while not (threads := self.check()):
            time.sleep(CHECK_INTERVAL / 5)
        turns = range(max(threads.values()))
        return [address for turn in turns for address in sorted(threads) if turn < threads[address]]

    def check(self) -> dict[str, int]:
        """Threads by worker. Raises if the scheduler is gone, or its workers long do no work."""
        try:
            threads = self.client.nthreads() if self.client.status == "running" else None
            stalled = self._stalled(threads) if threads else []
        except (OSError, RuntimeError, AttributeError, CancelledError):
            threads = None
        if threads is None:
            raise self._lost()
        self._refuse_if_long(stalled)
        if threads:
            self._idle_since = None
            return threads
        if self._progress:
            self._progress(f"Waiting for workers at {self.address}")
        self._idle_since = self._idle_since or time.monotonic()
        if time.monotonic() - self._idle_since > WORKER_TIMEOUT:
            self._refuse_if_none_is_coming()
            self._idle_since = None
        return threads

    def gather(self, futures: Sequence[Any]) -> list[Any]:
        with self.explaining():
            for future in futures:
                while not future.done():
                    try:
                        future.exception(timeout=CHECK_INTERVAL)  # waits, and fetches nothing
                    except TimeoutError:
                        self.check()
            return self.client.gather(futures)

    @contextmanager
    def explaining(self) -> Iterator[None]:
        """Put Dask's failures in the user's terms."""
        from distributed import KilledWorker
        from distributed.client import ClosedClientError

        try:
            yield
        except ImportError as error:
            raise other_version({"a worker": error}) from None
        except KilledWorker:
            raise workers_died() from None
        except (CancelledError, ConnectionError, ClosedClientError):
            raise self._lost() from None
        except OSError:
            self.check()
            raise

    def refuse_other_versions(self) -> None:
        with self.explaining():
            answers = self.client.run(entry_point(), on_error="return")
        # A worker that has just died answers with an OSError, and does no harm.
        faults = {
            address: answer
            for address, answer in answers.items()
            if answer is not None and not isinstance(answer, OSError)
        }
        if faults:
            raise other_version(faults)

    def _stalled(self, threads: dict[str, int]) -> list[str]:
        """Workers that Dask has paused, if all are, or if only they have tasks left."""
        running = self.client.sync(self.client.scheduler.ncores_running)
        paused = [address for address in threads if address not in running]
        if paused and running:
            busy = {address for address, tasks in self.client.processing().items() if tasks}
            return sorted(busy) if busy <= set(paused) else []
        return paused

    def _refuse_if_long(self, stalled: list[str]) -> None:
        """A paused worker waits for its memory to fall, and ours never does by waiting."""
        self._stalled_since = (self._stalled_since or time.monotonic()) if stalled else None
        if self._stalled_since and time.monotonic() - self._stalled_since > WORKER_TIMEOUT:
            raise InputError(
                f"Dask has paused the worker at {stalled[0]} for {WORKER_TIMEOUT:g} s, as it does "
                "one that is short of memory, and the work waits for it. Give each worker 1 GB or "
                "more (--memory, or `dask worker --memory-limit`), and repeat this command: a "
                "sweep or a checkpoint resumes where it stopped."
            )

    def _refuse_if_none_is_coming(self) -> None:
        if self._launcher:
            self._launcher.refuse_if_ended(self.client.cluster)
        elif not getattr(self.client.cluster, "plan", None):
            raise InputError(
                f"The scheduler at {self.address} has had no worker for {WORKER_TIMEOUT:g} s. "
                f"Start some with `dask worker {self.address}`, and run this again."
            )

    def _lost(self) -> InputError:
        fault = f"The connection to the scheduler at {self.address} was lost"
        if getattr(self.client, "frozen", False):
            fault = f"The scheduler at {self.address} has stopped answering"
        return InputError(
            f"{fault}. Start the cluster again, and repeat this command: a sweep or a checkpoint "
            "resumes where it stopped."
        )


def other_version(faults: dict[str, Exception]) -> InputError:
    lines = [f"On {worker}, {fault}." for worker, fault in list(faults.items())[:5]]
    remedy = f"Every worker needs this version, {__version__}, with the same Python and Dask."
    return InputError("\n".join([*lines, remedy]))


def workers_died() -> InputError:
    return InputError(
        "One share of the work ended every worker that took it, most likely for lack of memory. "
        "Give the workers more, or start more of them."
    )


@contextmanager
def connect(
    scheduler: Scheduler | None, progress: Callable[[str], None] | None = None
) -> Iterator[Cluster | None]:
    """The cluster, once it has a worker and all its workers are of this version."""
    if scheduler is None:
        yield None
        return
    with ExitStack() as stack:
        launcher = scheduler if isinstance(scheduler, Launcher) else None
        client = _client(stack.enter_context(launcher.launch()) if launcher else scheduler)
        stack.callback(_close, client)
        cluster = Cluster(client, progress, launcher)
        cluster.slots()
        cluster.refuse_other_versions()
        yield cluster


def _close(client: Any) -> None:
    with suppress(OSError):
        sound = client.status == "running" and not client.frozen
        client.close(timeout=CONNECT_TIMEOUT if sound else CHECK_INTERVAL)


def _client(scheduler: Scheduler) -> Any:
    """Always a client of our own: closing it withdraws whatever work is left."""
    try:
        from distributed import Client

        from globalsolve._cluster.client import WatchfulClient
    except ImportError:
        raise InputError(NO_DASK) from None
    options: dict[str, Any] = {"timeout": CONNECT_TIMEOUT, "set_as_default": False}
    if isinstance(scheduler, Client) and scheduler.scheduler is not None:
        options["security"] = scheduler.security
        scheduler = scheduler.cluster or scheduler.scheduler.address
    address = getattr(scheduler, "scheduler_address", scheduler)
    if not (isinstance(address, str) and address.strip()):
        raise InputError(
            "`scheduler` must be an address such as tcp://10.0.0.1:8786, or an open Dask client "
            f"or cluster; not {scheduler!r}."
        )
    try:
        return WatchfulClient(scheduler, **options)
    except (ValueError, TypeError, RuntimeError, AssertionError, OverflowError) as error:
        raise InputError(
            f"The scheduler's address, `{address}`, cannot be used: {error}. It looks like "
            "tcp://10.0.0.1:8786, or tls://10.0.0.1:8786 once Dask has its certificates."
        ) from None
    except OSError:
        raise InputError(
            f"No Dask scheduler answers at {address}. Check the address that `dask scheduler` "
            "printed, that it still runs, and that both sides use TLS or neither."
        ) from None
