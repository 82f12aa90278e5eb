"""Threads for the inner loops, and how many cores this process may use."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

from globalsolve._support.errors import InputError

_T = TypeVar("_T")
_R = TypeVar("_R")


def available_cores() -> int:
    """What the CPU affinity, a container's quota and Slurm's allocation all allow."""
    from joblib import cpu_count

    allocated = os.environ.get("SLURM_CPUS_PER_TASK") or os.environ.get("SLURM_CPUS_ON_NODE", "")
    return min(cpu_count(), int(allocated)) if allocated.isdigit() else cpu_count()


class Threads:
    """Maps a function over items, in order; the calling thread takes its share.

    Not `joblib.Parallel`: that looks for results every 10 ms, and a Krylov step takes about 2.
    """

    def __init__(self, jobs: int = 1, executor: ThreadPoolExecutor | None = None) -> None:
        self.jobs, self._executor = jobs, executor

    def map(self, function: Callable[[_T], _R], items: Iterable[_T]) -> list[_R]:
        work = list(items)
        if self._executor is None or len(work) < 2:
            return [function(item) for item in work]
        futures = [self._executor.submit(function, item) for item in work[1:]]
        try:
            first = function(work[0])
            own = {
                i: function(work[i]) for i in range(len(futures), 0, -1) if futures[i - 1].cancel()
            }
            return [first, *(own[i] if i in own else f.result() for i, f in enumerate(futures, 1))]
        finally:
            for future in futures:
                future.cancel()


@contextmanager
def threads(jobs: int | None) -> Iterator[Threads]:
    """`jobs` threads, or one a core, with BLAS held to one so that they do not oversubscribe."""
    if jobs is not None and jobs < 1:
        raise InputError(f"`jobs` must be at least 1, not {jobs}.")
    jobs = jobs or available_cores()
    with _blas().limit(limits=1), ThreadPoolExecutor(max(jobs - 1, 1)) as executor:
        yield Threads(jobs, executor if jobs > 1 else None)


@cache
def _blas() -> Any:
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
