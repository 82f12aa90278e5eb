"""What a worker runs. Work travels as bytes, which are opened only once the versions agree."""

from __future__ import annotations

import os
import pickle
import signal
import threading
import time
from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any

_PARENT_CHECKS = 0.5


def pack(function: Callable[..., Any]) -> bytes:
    import cloudpickle

    return cloudpickle.dumps(function)


@lru_cache(maxsize=4)
def unpack(packed: bytes) -> Callable[..., Any]:
    """Only ever given what `pack` made in the coordinator, never a file."""
    _hold_libraries_to_one_thread()
    return pickle.loads(packed)


@cache
def _hold_libraries_to_one_thread() -> None:
    """For good: the tasks of one worker overlap, and would undo each other's limits."""
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be found)
    from threadpoolctl import threadpool_limits

    os.environ["OMP_NUM_THREADS"] = "1"  # for scikit-learn, which loads later if at all
    threadpool_limits(1)


def serve_parent(parent: int) -> None:
    """Leave Ctrl-C to the process that started this one, and end when that is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_PARENT_CHECKS)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
