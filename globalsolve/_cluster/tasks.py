"""Independent tasks, run through joblib by local processes or by a cluster's workers."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import closing, contextmanager, nullcontext
from functools import partial
from itertools import chain
from typing import Any, TypeVar

from globalsolve._cluster.connection import Cluster, Scheduler, connect, workers_died
from globalsolve._cluster.entry import entry_point
from globalsolve._cluster.remote import pack, serve_parent
from globalsolve._support.threads import Threads, threads

_T = TypeVar("_T")
_R = TypeVar("_R")

#: Tasks kept waiting at the scheduler, so that workers which arrive late find some.
_LEAST_QUEUED = 128


def as_finished(
    function: Callable[[_T], _R], items: Iterable[_T], cluster: Cluster | None, jobs: int
) -> Generator[tuple[_T, _R | None]]:
    """Each item with its result, in any order; with None if it kills whichever worker takes it.

    A worker that dies takes innocent items with it, so each of them is then tried by itself.
    """
    if cluster is None and jobs == 1:
        yield from ((item, function(item)) for item in items)
        return
    packed, waiting = pack(partial(_numbered, function)), enumerate(items)
    unfinished: dict[int, _T] = {}
    while first := next(waiting, None):
        yield from _round(packed, chain([first], waiting), unfinished, cluster, jobs)
    for number, item in list(unfinished.items()):
        yield from _round(packed, iter([(number, item)]), unfinished, cluster, jobs)
        if number in unfinished:
            yield item, None


def _numbered(function: Callable[[_T], _R], number: int, item: _T) -> tuple[int, _R]:
    return number, function(item)


def _round(
    packed: bytes,
    items: Iterator[tuple[int, _T]],
    unfinished: dict[int, _T],
    cluster: Cluster | None,
    jobs: int,
) -> Iterator[tuple[_T, Any]]:
    """Run until the items end or a local process dies; what was lost stays in `unfinished`."""
    from joblib import delayed

    def tasks() -> Iterator[Any]:
        task = delayed(entry_point())
        for number, item in items:
            unfinished[number] = item
            yield task(packed, number, item)

    with cluster.explaining() if cluster else nullcontext():
        results = None
        try:
            results = _parallel(cluster, jobs)(tasks())
            for number, result in filter(None, results):
                yield unfinished.pop(number), result
        except BrokenExecutor:
            return
        finally:
            if results is not None:
                with warnings.catch_warnings(action="ignore"):  # that tasks are being cancelled
                    results.close()


def _parallel(cluster: Cluster | None, jobs: int) -> Any:
    from joblib import Parallel, parallel_config

    options = {"return_as": "generator_unordered", "batch_size": 1}
    if cluster is None:
        start = {"initializer": serve_parent, "initargs": (os.getpid(),)}
        with parallel_config("loky", inner_max_num_threads=1, **start):
            return Parallel(jobs, max_nbytes=None, **options)
    from globalsolve._cluster.backend import WatchedBackend

    queued = max(4 * len(cluster.slots()), _LEAST_QUEUED)
    return Parallel(-1, backend=WatchedBackend(cluster), pre_dispatch=queued, **options)


class WorkerPool(Threads):
    """Maps over a cluster. Each worker thread gets the function once, with a run of items."""

    def __init__(self, cluster: Cluster) -> None:
        super().__init__(len(cluster.slots()))
        self._cluster = cluster

    def map(self, function: Callable[[_T], _R], items: Iterable[_T]) -> list[_R]:
        work = list(items)
        count = min(self.jobs, len(work))
        runs = [range(len(work) * k // count, len(work) * (k + 1) // count) for k in range(count)]
        results: dict[int, list[_R]] = {}
        finished = as_finished(lambda run: [function(work[i]) for i in run], runs, self._cluster, 0)
        with closing(finished):
            for run, result in finished:
                if result is None:
                    raise workers_died()
                results[run.start] = result
        return [result for run in runs for result in results[run.start]]


@contextmanager
def threads_or_workers(
    jobs: int | None, scheduler: Scheduler | None, progress: Callable[[str], None] | None = None
) -> Iterator[Threads]:
    with threads(jobs) as pool, connect(scheduler, progress) as cluster:
        yield WorkerPool(cluster) if cluster else pool
