"""A sweep's folder. Each file appears whole or not at all, so a kill costs only unfinished points.

sweep.json           the format, and fingerprints of the model and the settings; in format 1 perhaps
                     also today's fingerprint of the model that was `recognised` by its results
points/KEY.json      a finished point, named after its parameters' values, with a fingerprint
                     of the model at those values
solutions/KEY.npz    its solution, if kept
results.csv          made from the points; results.unlocked.csv, while that cannot be replaced
"""

from __future__ import annotations

import json
import os
import warnings
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from globalsolve._model.loading import with_parameters
from globalsolve._model.model import Model
from globalsolve._storage import format_1
from globalsolve._storage.container import FORMAT_VERSION, newer_format
from globalsolve._storage.fingerprints import fingerprint, method_fingerprint, model_fingerprint
from globalsolve._support.errors import InputError, InputWarning
from globalsolve._support.files import replacing
from globalsolve._sweep.recognising import StoredPoint, gives_the_same
from globalsolve._sweep.task import Record, Task
from globalsolve._version import __version__

FORMAT = "globalsolve sweep"

_MANIFEST, _POINTS, _SOLUTIONS, _RESULTS = "sweep.json", "points", "solutions", "results.csv"
_SPARE_RESULTS = "results.unlocked.csv"
_MODEL = "model or calibration"
_REMEDY = "It is left as it is: give another folder, or delete this one."


class Folder:
    def __init__(self, path: Path, model: Model, recognised: bool = False) -> None:
        self.path, self.results, self._model = path, path / _RESULTS, model
        self.spare_results = path / _SPARE_RESULTS
        self._recognised = recognised

    def record(self, parameters: Mapping[str, float]) -> Record | None:
        """None if the point is missing, or its file was damaged since."""
        try:
            content = json.loads(self._point(parameters).read_bytes())
            sound = content["checksum"] == fingerprint([parameters, content["record"]])
        except (OSError, ValueError, LookupError, TypeError, RecursionError):
            return None
        if not sound:
            return None
        # Two files may agree at their own values, and derive a parameter differently from these.
        # Points of format 1 do not say; there the manifest covers the file's statements.
        theirs = content["record"].get("model")
        if theirs is not None and theirs != self._model_at(parameters):
            raise _foreign(self.path, _MODEL)
        # A failure has no numbers by which to recognise its model.
        doubtful = theirs is None and self._recognised and not content["record"]["converged"]
        return None if doubtful else content["record"]

    def points(self) -> Iterator[StoredPoint]:
        for file in sorted((self.path / _POINTS).glob("*.json")):
            try:
                parameters = dict(json.loads(file.read_bytes())["parameters"])
            except (OSError, ValueError, LookupError, TypeError, RecursionError):
                continue
            if record := self.record(parameters):
                yield StoredPoint(parameters, record, self.path / _solution(parameters))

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
        record = record | {"model": self._model_at(parameters)}
        checksum = fingerprint([parameters, record])
        content = {"parameters": parameters, "record": record, "checksum": checksum}
        _write_json(self._point(parameters), content)
        return self.solution(parameters, record)

    def _model_at(self, parameters: Mapping[str, float]) -> str:
        try:
            return model_fingerprint(with_parameters(self._model, parameters))
        except InputError:  # the point has failed, for this reason
            return ""

    def _point(self, parameters: Mapping[str, float]) -> Path:
        return self.path / _POINTS / f"{_key(parameters)}.json"


def _key(parameters: Mapping[str, float]) -> str:
    return fingerprint(parameters)[:20]


def _solution(parameters: Mapping[str, float]) -> str:
    return f"{_SOLUTIONS}/{_key(parameters)}.npz"


@contextmanager
def opened(path: Path, task: Task, varied: Collection[str]) -> Iterator[Folder]:
    """A folder that has another sweep is refused."""
    _make(path)
    with _locked(path):
        recognised = False
        if (path / _MANIFEST).exists():
            recognised = _refuse_if_foreign(path, task, varied)
        elif taken := [name for name in (_RESULTS, _POINTS, _SOLUTIONS) if (path / name).exists()]:
            raise InputError(f"{path}: it has `{taken[0]}`, but no {_MANIFEST}. {_REMEDY}")
        else:
            header = {"format": FORMAT, "version": FORMAT_VERSION, "written_by": __version__}
            identity = _identity(FORMAT_VERSION, task, varied)
            _write_json(path / _MANIFEST, {**header, "identity": identity})
        _make(path / _POINTS)
        _remove_leftovers(path)
        yield Folder(path, task.model, recognised)


def _identity(version: int, task: Task, varied: Collection[str]) -> dict[str, str]:
    """A fingerprint of each thing that all points must share, by its name."""
    model = task.model
    if version == 1:
        of_model = format_1.model_fingerprint(model, statements=True)
        of_method = format_1.method_fingerprint(task.method, model)
    else:
        of_model, of_method = model_fingerprint(model), method_fingerprint(task.method, model)
    measures = [set(task.moments), task.periods if task.moments else 0, task.portfolio_errors]
    return {
        _MODEL: of_model,
        "choice of parameters to vary": fingerprint(set(varied)),
        "method or setting": fingerprint([of_method, "resolve"]) if task.resolve else of_method,
        "accuracy": fingerprint(task.accuracy),
        "seed": fingerprint(task.seed),
        "starting solution": fingerprint(task.start and task.start._rule.rest),
        "choice of moments or errors": fingerprint(measures),
    }


def _refuse_if_foreign(path: Path, task: Task, varied: Collection[str]) -> bool:
    """Returns whether the model had to be recognised by its results."""
    try:
        manifest = json.loads((path / _MANIFEST).read_bytes())
        if manifest["format"] != FORMAT:
            raise ValueError
        newer, writer = manifest["version"] > FORMAT_VERSION, manifest["written_by"]
        theirs = {} if newer else dict(manifest["identity"])
    except (OSError, ValueError, LookupError, TypeError, RecursionError):
        raise InputError(f"{path}: its {_MANIFEST} is damaged, or not ours. {_REMEDY}") from None
    if newer:
        raise InputError(newer_format(path, writer, manifest["version"]))
    ours = _identity(manifest["version"], task, varied)
    other = [name for name, value in ours.items() if theirs.get(name) != value]
    if other == [_MODEL] and manifest["version"] == 1 and _recognise(path, manifest, task):
        return True
    if other:
        by = "" if writer == __version__ else f", by globalsolve {writer}"
        raise _foreign(path, " and ".join(other) + by)
    return False


def _recognise(path: Path, manifest: Mapping[str, Any], task: Task) -> bool:
    """Once that has succeeded, the folder keeps an exact fingerprint."""
    ours = model_fingerprint(task.model)
    if "recognised" in manifest:
        return bool(manifest["recognised"] == ours)
    if format_1.is_reproducible(task.model):
        return False
    if not gives_the_same(task, list(Folder(path, task.model).points())):
        return False
    _write_json(path / _MANIFEST, {**manifest, "recognised": ours})
    message = (
        f"{path}: globalsolve {manifest['written_by']} began this sweep, and its fingerprint of "
        "the model cannot be matched. The points that we solved again agree with it, so the sweep "
        "goes on. If you have changed the model since, delete the folder and start again."
    )
    warnings.warn(message, InputWarning, stacklevel=6)
    return True


def _foreign(path: Path, what: str) -> InputError:
    return InputError(f"{path}: this folder has a sweep with another {what}. {_REMEDY}")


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
