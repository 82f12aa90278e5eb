"""One solve spread over workers: each keeps a block of nodes, and is sent only coefficients.

These tasks go to Dask directly. joblib cannot send a task to the worker that holds its Jacobian.
"""

from __future__ import annotations

import pickle
import threading
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from globalsolve._cluster.connection import Cluster
from globalsolve._cluster.entry import entry_point
from globalsolve._cluster.remote import pack
from globalsolve._global.newton.blocks import Block, Part, ThreadedBlocks, even_slices
from globalsolve._support.arrays import Array
from globalsolve._support.threads import Threads

Point = tuple[Array, Array, Array]


class Resident:
    """A block in a worker's memory. Dask frees it, and makes it anew if that worker dies."""

    def __init__(self, parts: bytes) -> None:
        self._parts, self._lock = parts, threading.Lock()
        self._block: Block | None = None
        #: The step at which the block was last linearised.
        self._step = -1

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy on another worker starts afresh, and so knows that it has no Jacobian."""
        return Resident, (self._parts,)

    def linearise(self, step: int, point: Point) -> Array:
        with self._lock:
            return self._linearise(step, point)

    def respond(self, step: int, change: Array, point: Point | None = None) -> Array | None:
        """None if the Jacobian of this step is not here, and `point` is needed to rebuild it."""
        with self._lock:
            if point is not None:
                self._linearise(step, point)
            return self._block.respond(change) if self._block and self._step == step else None

    def _linearise(self, step: int, point: Point) -> Array:
        self._block = self._block or ThreadedBlocks(pickle.loads(self._parts), Threads())
        out = self._block.linearise(*point)
        self._step = step
        return np.ascontiguousarray(out)


class WorkerBlocks:
    def __init__(self, parts: Sequence[Part], cluster: Cluster) -> None:
        slots = cluster.slots()
        groups = [parts[some] for some in even_slices(len(parts), max(len(slots), 1))]
        self._cluster, self._homes = cluster, slots[: len(groups)]
        self._shares = [slice(group[0][0].start, group[-1][0].stop) for group in groups]
        self._entry, self._step = entry_point(), 0
        self._points: list[Point] = []
        self._residents = [self._submit(k, Resident, pickle.dumps(x)) for k, x in enumerate(groups)]

    def linearise(self, unknowns: Array, coefficients: Array, scales: Array) -> Array:
        self._step += 1
        self._points = [(unknowns[nodes], coefficients, scales) for nodes in self._shares]
        tasks = [self._ask(k, Resident.linearise, point) for k, point in enumerate(self._points)]
        return np.concatenate(self._cluster.gather(tasks))

    def respond(self, change: Array) -> Array:
        tasks = [self._ask(k, Resident.respond, change) for k in range(len(self._shares))]
        parts = dict(enumerate(self._cluster.gather(tasks)))
        if lost := [k for k, part in parts.items() if part is None]:
            tasks = [self._ask(k, Resident.respond, change, self._points[k]) for k in lost]
            parts.update(zip(lost, self._cluster.gather(tasks), strict=True))
        return np.concatenate(list(parts.values()))

    def _ask(self, share: int, method: Callable[..., Any], *arguments: Any) -> Any:
        return self._submit(share, method, self._residents[share], self._step, *arguments)

    def _submit(self, share: int, function: Callable[..., Any], *arguments: Any) -> Any:
        place = {"workers": [self._homes[share]], "allow_other_workers": True}
        with self._cluster.explaining():
            submit = self._cluster.client.submit
            return submit(self._entry, pack(function), *arguments, pure=False, **place)


def on_workers(cluster: Cluster, parts: Sequence[Part]) -> Block | None:
    """None for a grid too small to share even between threads."""
    return WorkerBlocks(parts, cluster) if len(parts) > 1 else None
