"""Files of plain data: a JSON header and arrays in one `.npz`. Nothing in them is executed."""

from __future__ import annotations

import dataclasses
import importlib
import io
import json
import os
import zipfile
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from globalsolve._expressions import Expr
from globalsolve._expressions.graph import from_table, to_table
from globalsolve._support.errors import InputError
from globalsolve._support.files import replacing
from globalsolve._version import __version__

FORMAT_VERSION = 1

#: The only classes that a file can name. The names and the classes' fields are part of the
#: format: to change either, raise `FORMAT_VERSION` and migrate in `read`.
_CLASSES = {
    "Accuracy": "globalsolve._accuracy.euler_errors",
    "BifurcationRule": "globalsolve._local.portfolio_rules",
    "Bounds": "globalsolve._model.model",
    "Chain": "globalsolve._shocks.chains",
    "DevereuxSutherlandRule": "globalsolve._local.portfolio_rules",
    "Equation": "globalsolve._model.model",
    "Frame": "globalsolve._kernels.interpolant",
    "PolynomialRule": "globalsolve._local.rule",
    "Location": "globalsolve._support.errors",
    "Model": "globalsolve._model.model",
    "Pair": "globalsolve._model.recursive.constraints",
    "PolynomialBasis": "globalsolve._bases.bases",
    "EDSRule": "globalsolve._rules.global_rule",
    "RecursiveForm": "globalsolve._model.recursive.form",
    "SplineBasis": "globalsolve._bases.bases",
    "SplineRule": "globalsolve._rules.global_rule",
}
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, LookupError, ValueError, TypeError),
    *(AttributeError, NotImplementedError, RuntimeError, MemoryError, OSError),
)


def write(path: str | os.PathLike[str], kind: str, content: Mapping[str, Any]) -> None:
    with replacing(path) as file:
        file.write(to_bytes(kind, content))


def to_bytes(kind: str, content: Mapping[str, Any]) -> bytes:
    arrays: dict[str, Any] = {}
    expressions: list[Expr] = []
    encoded = _encode(content, arrays, expressions)
    nodes, roots = to_table(expressions)
    header = {
        "format": f"globalsolve {kind}",
        "version": FORMAT_VERSION,
        "written_by": __version__,
        "nodes": nodes,
        "expressions": roots,
        "content": encoded,
    }
    arrays["header"] = np.frombuffer(json.dumps(header).encode(), dtype=np.uint8)
    buffer = io.BytesIO()
    np.savez_compressed(buffer, **arrays)
    return buffer.getvalue()


def read(path: str | os.PathLike[str], kind: str) -> dict[str, Any]:
    try:
        file = open(path, "rb")  # noqa: SIM115
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    try:
        with file, np.load(file, allow_pickle=False) as arrays:
            header = json.loads(arrays["header"].tobytes())
            _check_header(path, kind, header)
            nodes = from_table(header["nodes"])
            return _decode(header["content"], arrays, [nodes[i] for i in header["expressions"]])
    except InputError:
        raise
    except _DAMAGE:
        raise InputError(
            f"{path}: this is not a globalsolve {kind}, or it is truncated or damaged. Copy it "
            "again, or solve the model again."
        ) from None


def _check_header(path: str | os.PathLike[str], kind: str, header: Mapping[str, Any]) -> None:
    if header["format"] != f"globalsolve {kind}":
        raise InputError(f"{path}: this is a {header['format']}, not a {kind}.")
    if header["version"] > FORMAT_VERSION:
        raise InputError(
            f"{path}: written by globalsolve {header['written_by']} in format {header['version']}; "
            f"this version ({__version__}) reads up to format {FORMAT_VERSION}. "
            "Upgrade globalsolve."
        )


def _encode(value: Any, arrays: dict[str, Any], expressions: list[Expr]) -> Any:
    if isinstance(value, np.ndarray):
        arrays[f"array{len(arrays)}"] = value
        return {"array": f"array{len(arrays) - 1}"}
    if isinstance(value, Expr):
        expressions.append(value)
        return {"expression": len(expressions) - 1}
    if isinstance(value, tuple | list):
        return [_encode(item, arrays, expressions) for item in value]
    if isinstance(value, Mapping):
        return {"mapping": {key: _encode(item, arrays, expressions) for key, item in value.items()}}
    if dataclasses.is_dataclass(value):
        name = type(value).__name__
        assert _CLASSES.get(name) == type(value).__module__, f"{name} is not a stored class"
        saved = [f.name for f in dataclasses.fields(value) if f.metadata.get("saved", True)]
        fields = {key: _encode(getattr(value, key), arrays, expressions) for key in saved}
        return {"class": name, "fields": fields}
    return value.item() if isinstance(value, np.generic) else value


def _decode(value: Any, arrays: Any, expressions: list[Expr]) -> Any:
    if isinstance(value, list):
        return tuple(_decode(item, arrays, expressions) for item in value)
    if not isinstance(value, dict):
        return value
    if "array" in value:
        return arrays[value["array"]]
    if "expression" in value:
        return expressions[value["expression"]]
    items = value["mapping" if "mapping" in value else "fields"]
    decoded = {key: _decode(item, arrays, expressions) for key, item in items.items()}
    if "mapping" in value:
        return decoded
    return getattr(importlib.import_module(_CLASSES[value["class"]]), value["class"])(**decoded)
