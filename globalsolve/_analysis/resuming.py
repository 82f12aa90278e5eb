"""The checkpoint file of a solve: read if it is there, written on a timer and on the way out."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress

from globalsolve._analysis import storage
from globalsolve._cluster.signals import exiting_on_sigterm
from globalsolve._global.strategy.checkpoint import Entry, Journal
from globalsolve._support.errors import InputError
from globalsolve._support.files import check_writable
from globalsolve._version import __version__

_REMEDY = "It is left as it is: give another file, or delete this one to start afresh."


@contextmanager
def checkpointed(
    path: str | os.PathLike[str], identity: Mapping[str, str], interval: float
) -> Iterator[Journal]:
    """`identity` has a fingerprint of each thing that a resumed solve must share, by its name."""
    check_writable(path)
    identity = {**identity, "version of globalsolve": __version__}

    def write(entries: list[Entry]) -> None:
        storage.write(path, "checkpoint", {"identity": identity, "entries": entries})

    journal = Journal(_entries(path, identity) if os.path.exists(path) else (), write, interval)
    with exiting_on_sigterm():
        journal.save()  # a full disk should show now, not in an hour
        try:
            yield journal
        except BaseException:
            journal.save()
            raise
        with suppress(InputError):  # the solution matters more than its journal
            journal.save()


def _entries(path: str | os.PathLike[str], identity: Mapping[str, str]) -> tuple[Entry, ...]:
    try:
        content = storage.read(path, "checkpoint")
    except InputError as error:
        fault = str(error).partition(" Copy it again")[0]
        raise InputError(f"{fault} {_REMEDY}") from None
    theirs = content.get("identity", {})
    if other := [name for name, value in identity.items() if theirs.get(name) != value]:
        raise InputError(
            f"{path}: this checkpoint is of a solve with another {' and '.join(other)}. {_REMEDY}"
        )
    return content["entries"]
