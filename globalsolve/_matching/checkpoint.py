"""The checkpoint of a match: how far each stage has got, in one JSON file."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from globalsolve._storage.container import FORMAT_VERSION, newer_format
from globalsolve._storage.fingerprints import fingerprint
from globalsolve._support.errors import InputError
from globalsolve._support.files import check_writable, replacing
from globalsolve._version import __version__

_FORMAT = "globalsolve match"
_REMEDY = "It is left as it is: give another file, or delete this one to start afresh."


class Checkpoint:
    """Without a path it keeps nothing. A file of another match is refused."""

    def __init__(self, path: str | os.PathLike[str] | None, identity: Mapping[str, str]) -> None:
        self._path, self._identity = path, identity
        #: Plain data, by the name of the stage.
        self.stages: dict[str, Any] = {}
        if path is not None:
            check_writable(path)
            self.stages = self._read(Path(path)) if os.path.exists(path) else {}

    def keep(self, stage: str, state: Any) -> None:
        self.stages[stage] = state
        if self._path is None:
            return
        header = {"format": _FORMAT, "version": FORMAT_VERSION, "written_by": __version__}
        content = {"identity": self._identity, "stages": self.stages}
        with replacing(self._path) as file:
            whole = {**header, **content, "checksum": fingerprint(content)}
            file.write(json.dumps(whole, indent=1).encode())

    def _read(self, path: Path) -> dict[str, Any]:
        try:
            found = json.loads(path.read_bytes())
            newer = found["format"] == _FORMAT and found["version"] > FORMAT_VERSION
            content = {} if newer else {key: dict(found[key]) for key in ("identity", "stages")}
            sound, writer = newer or found["checksum"] == fingerprint(content), found["written_by"]
        except (OSError, ValueError, LookupError, TypeError, RecursionError):
            sound = False
        if not sound:
            raise InputError(f"{path}: this is no checkpoint of a match, or is damaged. {_REMEDY}")
        if newer:
            raise InputError(newer_format(path, writer, found["version"]))
        if other := [n for n, x in self._identity.items() if content["identity"].get(n) != x]:
            raise InputError(
                f"{path}: this checkpoint is of a match with other {' and '.join(other)}. {_REMEDY}"
            )
        return content["stages"]
