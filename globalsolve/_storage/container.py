"""A tree of plain data in one `.npz`: a JSON header and arrays. Nothing in it is executed.

A tree is made of None, numbers, text, arrays, expressions, tuples, mappings with text for keys,
and `Stored` records. This module knows none of the classes that the records stand for.
"""

from __future__ import annotations

import hashlib
import io
import json
import os
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from globalsolve._expressions import Expr
from globalsolve._expressions.graph import LEAF_KINDS, from_table, to_table
from globalsolve._support.errors import InputError
from globalsolve._version import __version__

#: Of solutions, checkpoints and sweep folders.
FORMAT_VERSION = 2

_FIRST_WITH_CHECKSUM = 2
_BINARY_OPERATIONS = {"add", "sub", "mul", "div", "pow", "max", "min", "lt", "le", "eq"}
#: What zipfile, numpy and json raise on bytes that they did not write.
_UNREADABLE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, LookupError, ValueError, TypeError),
    *(AttributeError, NotImplementedError, RuntimeError, MemoryError, OSError, OverflowError),
)


@dataclass(frozen=True)
class Stored:
    """A record as a file has it: under its stored name, with its stored fields."""

    name: str
    fields: dict[str, Any]


@dataclass(frozen=True)
class Contents:
    version: int
    written_by: str
    tree: dict[str, Any]


class Damage(Exception):
    """What is wrong with a file, as a clause."""


def pack(kind: str, tree: Mapping[str, Any]) -> bytes:
    arrays: dict[str, Any] = {}
    expressions: list[Expr] = []
    content = _encode(tree, arrays, expressions)
    nodes, roots = to_table(expressions)
    header = {
        "format": f"globalsolve {kind}",
        "version": FORMAT_VERSION,
        "written_by": __version__,
        "nodes": nodes,
        "expressions": roots,
        "content": content,
    }
    header["checksum"] = checksum(header, arrays)
    arrays["header"] = np.frombuffer(json.dumps(header).encode(), dtype=np.uint8)
    buffer = io.BytesIO()
    np.savez_compressed(buffer, **arrays)
    return buffer.getvalue()


def unpack(path: str | os.PathLike[str], kind: str) -> Contents:
    """Raises `Damage`, or `InputError` if the file is out of reach, of another kind or newer."""
    try:
        file = open(path, "rb")  # noqa: SIM115
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    try:
        with file, np.load(file, allow_pickle=False) as archive:
            header = json.loads(archive["header"].tobytes())
            _check_header(path, kind, header)
            arrays = {name: archive[name] for name in archive.files if name != "header"}
        checked = header["version"] >= _FIRST_WITH_CHECKSUM
        if checked and header["checksum"] != checksum(header, arrays):
            raise Damage("it was changed after it was written")
        nodes = _expression_nodes(header["nodes"])
        tree = _decode(header["content"], arrays, [nodes[i] for i in header["expressions"]])
        return Contents(header["version"], str(header["written_by"]), dict(tree))
    except InputError:
        raise
    except _UNREADABLE:
        raise Damage from None


def checksum(header: Mapping[str, Any], arrays: Mapping[str, Any]) -> str:
    """The archive's own checksums miss an array that was replaced, as by `np.savez`."""
    described = [header[part] for part in ("nodes", "expressions", "content")]
    digest = hashlib.sha256(json.dumps(described).encode())
    for name, array in sorted(arrays.items()):
        digest.update(f"{name} {array.dtype.str} {array.shape}".encode())
        digest.update(array.tobytes())
    return digest.hexdigest()


def _check_header(path: str | os.PathLike[str], kind: str, header: Mapping[str, Any]) -> None:
    if not header["format"].startswith("globalsolve ") or not isinstance(header["version"], int):
        raise Damage
    if header["format"] != f"globalsolve {kind}":
        raise InputError(f"{path}: this is a {header['format']}, not a {kind}.")
    if header["version"] > FORMAT_VERSION:
        raise InputError(newer_format(path, header["written_by"], header["version"]))
    if header["version"] < 1:
        raise Damage


def newer_format(path: str | os.PathLike[str], writer: str, version: int) -> str:
    return (
        f"{path}: written by globalsolve {writer} in format {version}; this version "
        f"({__version__}) reads up to format {FORMAT_VERSION}. Upgrade globalsolve."
    )


def _expression_nodes(rows: list[list[Any]]) -> list[Expr]:
    """Tapes are made from these, and a tape's kernel trusts every operand."""
    for number, (op, *operands) in enumerate(rows):
        if op in LEAF_KINDS:
            continue
        earlier = all(type(row) is int and 0 <= row < number for row in operands)
        if not earlier or len(operands) != 1 + (op in _BINARY_OPERATIONS):
            raise Damage("an equation has an operation without its operands")
    return from_table(rows)


def _encode(value: Any, arrays: dict[str, Any], expressions: list[Expr]) -> Any:
    if isinstance(value, np.ndarray):
        name = next((n for n, known in arrays.items() if known is value), f"array{len(arrays)}")
        arrays[name] = value
        return {"array": name}
    if isinstance(value, Expr):
        expressions.append(value)
        return {"expression": len(expressions) - 1}
    if isinstance(value, tuple | list):
        return [_encode(item, arrays, expressions) for item in value]
    if isinstance(value, Stored):
        fields = _encode(value.fields, arrays, expressions)["mapping"]
        return {"class": value.name, "fields": fields}
    if isinstance(value, Mapping):
        return {"mapping": {key: _encode(item, arrays, expressions) for key, item in value.items()}}
    return value.item() if isinstance(value, np.generic) else value


def _decode(value: Any, arrays: Mapping[str, Any], expressions: list[Expr]) -> Any:
    if isinstance(value, list):
        return tuple(_decode(item, arrays, expressions) for item in value)
    if not isinstance(value, dict):
        return value
    if "array" in value:
        array = arrays[value["array"]]
        return array.astype(array.dtype.newbyteorder("="), copy=False)
    if "expression" in value:
        return expressions[value["expression"]]
    items = value["mapping" if "mapping" in value else "fields"]
    decoded = {key: _decode(item, arrays, expressions) for key, item in items.items()}
    return decoded if "mapping" in value else Stored(str(value["class"]), decoded)
