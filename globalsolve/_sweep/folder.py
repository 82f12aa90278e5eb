"""A sweep's folder. Each file appears whole or not at all, so a kill costs only unfinished points.

sweep.json           the format, and fingerprints of the model and the settings
points/KEY.json      a finished point, named after its parameters' values
solutions/KEY.npz    its solution, if kept
results.csv          made from the points
"""

from __future__ import annotations

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from globalsolve._analysis.fingerprint import fingerprint
from globalsolve._support.errors import InputError
from globalsolve._support.files import replacing
from globalsolve._sweep.task import Record
from globalsolve._version import __version__

FORMAT, FORMAT_VERSION = "globalsolve sweep", 1

_MANIFEST, _POINTS, _SOLUTIONS, _RESULTS = "sweep.json", "points", "solutions", "results.csv"
_REMEDY = "It is left as it is: give another folder, or delete this one."


class Folder:
    def __init__(self, path: Path) -> None:
        self.path, self.results = path, path / _RESULTS

    def record(self, parameters: Mapping[str, float]) -> Record | None:
        """None if the point is missing, or its file was damaged since."""
        try:
            content = json.loads(self._point(parameters).read_bytes())
            sound = content["checksum"] == fingerprint([parameters, content["record"]])
        except (OSError, ValueError, LookupError, TypeError, RecursionError):
            return None
        return content["record"] if sound else None

    def solution(self, parameters: Mapping[str, float], record: Record) -> str:
        """The point's solution, relative to the folder; empty unless all of it is there."""
        name = _solution(parameters)
        with suppress(OSError):
            if "bytes" in record and (self.path / name).stat().st_size == record["bytes"]:
                return name
        return ""

    def add(self, parameters: Mapping[str, float], record: Record, solution: bytes | None) -> str:
        """Returns the solution's name. The record comes last: with it, the point is done."""
        if solution is not None:
            _make(self.path / _SOLUTIONS)
            with replacing(self.path / _solution(parameters)) as file:
                file.write(solution)
            record = record | {"bytes": len(solution)}
        checksum = fingerprint([parameters, record])
        content = {"parameters": parameters, "record": record, "checksum": checksum}
        _write_json(self._point(parameters), content)
        return self.solution(parameters, record)

    def _point(self, parameters: Mapping[str, float]) -> Path:
        return self.path / _POINTS / f"{_key(parameters)}.json"


def _key(parameters: Mapping[str, float]) -> str:
    return fingerprint(parameters)[:20]


def _solution(parameters: Mapping[str, float]) -> str:
    return f"{_SOLUTIONS}/{_key(parameters)}.npz"


@contextmanager
def opened(path: Path, identity: Mapping[str, str]) -> Iterator[Folder]:
    """`identity` has a fingerprint of each thing that all points must share, by its name."""
    _make(path)
    with _locked(path):
        if (path / _MANIFEST).exists():
            _refuse_if_foreign(path, identity)
        elif taken := [name for name in (_RESULTS, _POINTS, _SOLUTIONS) if (path / name).exists()]:
            raise InputError(f"{path}: it has `{taken[0]}`, but no {_MANIFEST}. {_REMEDY}")
        else:
            header = {"format": FORMAT, "version": FORMAT_VERSION, "written_by": __version__}
            _write_json(path / _MANIFEST, {**header, "identity": identity})
        _make(path / _POINTS)
        _remove_leftovers(path)
        yield Folder(path)


def _refuse_if_foreign(path: Path, identity: Mapping[str, str]) -> None:
    try:
        manifest = json.loads((path / _MANIFEST).read_bytes())
        if manifest["format"] != FORMAT:
            raise ValueError
        newer, writer = manifest["version"] > FORMAT_VERSION, manifest["written_by"]
        theirs = {} if newer else dict(manifest["identity"])
    except (OSError, ValueError, LookupError, TypeError, RecursionError):
        raise InputError(f"{path}: its {_MANIFEST} is damaged, or not ours. {_REMEDY}") from None
    if newer:
        raise InputError(
            f"{path}: written by globalsolve {writer} in format {manifest['version']}; this "
            f"version ({__version__}) reads up to format {FORMAT_VERSION}. Upgrade globalsolve."
        )
    if other := [name for name, value in identity.items() if theirs.get(name) != value]:
        by = "" if writer == __version__ else f", by globalsolve {writer}"
        what = " and ".join(other)
        raise InputError(f"{path}: this folder has a sweep with another {what}{by}. {_REMEDY}")


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """The lock ends with its process. Without locks two sweeps only repeat each other's work."""
    if os.name != "posix":
        yield
        return
    import fcntl

    handle = os.open(path, os.O_RDONLY)
    try:
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{path}: another sweep is writing to this folder.") from None
        except OSError:  # some network file systems have no locks
            pass
        yield
    finally:
        os.close(handle)


def _remove_leftovers(path: Path) -> None:
    """What `replacing` was writing when its process was killed."""
    for name in (f".{_RESULTS}", f".{_MANIFEST}", f"{_POINTS}/.*", f"{_SOLUTIONS}/.*"):
        for leftover in path.glob(f"{name}.*.part"):
            with suppress(OSError):
                leftover.unlink()


def _make(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except FileExistsError:
        raise InputError(f"{path}: this is a file. Give the name of a folder.") from None
    except OSError as error:
        raise InputError(f"{path}: the folder cannot be made: {error.strerror}.") from None


def _write_json(path: Path, content: Mapping[str, Any]) -> None:
    with replacing(path) as file:
        file.write(json.dumps(content, indent=1).encode())
