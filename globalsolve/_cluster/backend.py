"""joblib's Dask backend, mended where it would wait for ever or keep the work at home."""

from __future__ import annotations

import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from distributed import KilledWorker

from globalsolve._cluster.connection import CHECK_INTERVAL, Cluster
from globalsolve._support.errors import InputError

try:
    from joblib._dask import DaskDistributedBackend
except ImportError:  # it is private, and joblib may move it
    raise InputError(
        "This version of joblib has no Dask backend where we know it. To use a cluster, run: "
        'pip install "joblib>=1.5,<1.7"'
    ) from None


class WatchedBackend(DaskDistributedBackend):  # type: ignore[misc]
    """For batches of one task. One that kills its workers gives None."""

    def __init__(self, cluster: Cluster) -> None:
        super().__init__(client=cluster.client)
        self._cluster = cluster
        self._unanswered: dict[int, Callable[[Any], None]] = {}

    def effective_n_jobs(self, n_jobs: int) -> int:
        """With one job, joblib would run the tasks in this process."""
        return max(len(self._cluster.slots()), 2)

    def get_nested_backend(self) -> tuple[str, int]:
        return "sequential", 1

    def submit(self, func: Any, callback: Any = None) -> Any:
        def answer(result: Any) -> None:
            if self._unanswered.pop(id(callback), None):
                callback(result)

        def report_failure(future: Any) -> None:
            # joblib hears only of the failures that are raised inside a task.
            if error := future.exception():
                answer([None] if isinstance(error, KilledWorker) else error)

        self._unanswered[id(callback)] = answer
        future = super().submit(func, answer)
        future.add_done_callback(report_failure)
        return future

    def start_call(self) -> None:
        super().start_call()
        self._stopped = threading.Event()
        threading.Thread(target=self._watch, args=[self._stopped], daemon=True).start()

    def stop_call(self) -> None:
        self._stopped.set()
        with suppress(ConnectionError):  # what ended the call says more
            super().stop_call()

    def _watch(self, stopped: threading.Event) -> None:
        while not stopped.wait(CHECK_INTERVAL):
            try:
                self._cluster.check()
            except InputError as error:
                for answer in list(self._unanswered.values())[:1]:
                    answer(error)
