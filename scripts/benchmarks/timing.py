"""Timing inside a case's own process. dolo's Python imports this too."""

import resource
import time
from collections.abc import Callable
from typing import Any, TypeVar

from measuring import megabytes

_T = TypeVar("_T")
_MOST_RUNS = 5
#: Past the first, loading the kernels no longer matters; past the second, nor does noise.
_LONG_RUN, _ENOUGH = 5.0, 1.0


def timed(
    task: Callable[[], _T], launched: float, compiles: bool = False
) -> tuple[_T, dict[str, Any]]:
    """The task's result, and its time and memory as fields of a `Measure`.

    If its first run `compiles`, it is repeated however long that took.
    """
    began = time.perf_counter()
    result = task()
    times = [time.perf_counter() - began]
    figures = {
        "whole_seconds": time.time() - launched,
        "megabytes": megabytes(resource.getrusage(resource.RUSAGE_SELF)),
    }
    repeated = compiles or times[0] < _LONG_RUN
    while repeated and sum(times[1:]) < _ENOUGH and len(times) < _MOST_RUNS:
        began = time.perf_counter()
        task()
        times.append(time.perf_counter() - began)
    return result, {**figures, "seconds": min(times)}
