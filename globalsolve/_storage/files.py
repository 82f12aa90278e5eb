"""Write and read a solution or a checkpoint: the container, the migrations and the schema."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from globalsolve._storage.container import Contents, Damage, Stored, pack, unpack
from globalsolve._storage.migrations import migrated
from globalsolve._storage.schema import FILES, SCHEMA
from globalsolve._support.errors import InputError
from globalsolve._support.files import replacing


def write(path: str | os.PathLike[str], kind: str, content: Mapping[str, Any]) -> None:
    with replacing(path) as file:
        file.write(to_bytes(kind, content))


def to_bytes(kind: str, content: Mapping[str, Any]) -> bytes:
    return pack(kind, SCHEMA.stored(content))


def read(
    path: str | os.PathLike[str],
    kind: str,
    remedy: str = "Copy it again, or solve the model again.",
) -> Contents:
    """With today's objects for its tree, whatever the file's version."""
    try:
        contents = unpack(path, kind)
        objects = SCHEMA.attributes(FILES[kind], Stored(kind, migrated(kind, contents)))
    except Damage as damage:
        unreadable = f"this is not a globalsolve {kind}, or it is truncated or damaged"
        fault = f"this {kind} is damaged: {damage}" if damage.args else unreadable
        raise InputError(f"{path}: {fault}. {remedy}") from None
    return replace(contents, tree=objects)
