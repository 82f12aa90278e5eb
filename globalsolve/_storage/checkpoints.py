"""The checkpoint file of a solve: read if it is there, written on a timer and on the way out."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from globalsolve._cluster.signals import exiting_on_sigterm
from globalsolve._global.strategy.checkpoint import Entry, Journal
from globalsolve._model.model import Model
from globalsolve._rules.rule import Rule
from globalsolve._storage import files, format_1
from globalsolve._storage.container import FORMAT_VERSION
from globalsolve._storage.fingerprints import fingerprint, method_fingerprint, model_fingerprint
from globalsolve._support.errors import InputError
from globalsolve._support.files import check_writable
from globalsolve._version import __version__

_REMEDY = "It is left as it is: give another file, or delete this one to start afresh."


@contextmanager
def checkpointed(
    path: str | os.PathLike[str],
    interval: float,
    model: Model,
    method: Any,
    seed: int,
    start: Rule | None,
) -> Iterator[Journal]:
    """The journal of the solve with these arguments. A file of another solve is refused."""
    check_writable(path)
    solve = model, method, seed, start
    identity = _identity(FORMAT_VERSION, *solve)

    def write(entries: list[Entry]) -> None:
        files.write(path, "checkpoint", {"identity": identity, "entries": entries})

    journal = Journal(_recorded(path, solve) if os.path.exists(path) else (), write, interval)
    with exiting_on_sigterm():
        journal.save()  # a full disk should show now, not in an hour
        try:
            yield journal
        except BaseException:
            journal.save()
            raise
        with suppress(InputError):  # the solution matters more than its journal
            journal.save()


def _identity(
    version: int, model: Model, method: Any, seed: int, start: Rule | None
) -> dict[str, str]:
    """A fingerprint of each thing that a resumed solve must share, by its name."""
    if version == 1:
        of_model = format_1.model_fingerprint(model, statements=False)
        of_method = format_1.method_fingerprint(method, model)
    else:
        of_model, of_method = model_fingerprint(model), method_fingerprint(method, model)
    return {
        "model or calibration": of_model,
        "method or setting": of_method,
        "seed": str(seed),
        "starting solution": fingerprint(start and start.rest),
    }


def _recorded(
    path: str | os.PathLike[str], solve: tuple[Model, Any, int, Rule | None]
) -> tuple[Entry, ...]:
    """Another version takes other steps, so of its work only the warm starts are kept."""
    try:
        found = files.read(path, "checkpoint", _REMEDY)
    except InputError as error:
        raise InputError(f"{str(error).removesuffix(f' {_REMEDY}')} {_REMEDY}") from None
    ours, theirs = _identity(found.version, *solve), found.tree["identity"]
    if other := [name for name, value in ours.items() if theirs.get(name) != value]:
        raise InputError(
            f"{path}: this checkpoint is of a solve with another {' and '.join(other)}. {_REMEDY}"
        )
    entries = found.tree["entries"]
    if (found.version, found.written_by) == (FORMAT_VERSION, __version__):
        return entries
    return tuple({"start": entry["start"]} for entry in entries if "start" in entry)
