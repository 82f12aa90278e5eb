"""Tell whether saved work belongs to this model and these settings."""

from __future__ import annotations

import dataclasses
import hashlib
import numbers
import os
from collections.abc import Iterator, Mapping, Set
from pathlib import Path
from typing import Any

import numpy as np

from globalsolve._expressions import Expr
from globalsolve._expressions.graph import to_table
from globalsolve._model.model import Model
from globalsolve._reading.model_file import Command
from globalsolve._shocks.chain_file import ChainFile, read_chain
from globalsolve._support.errors import Location

#: Fields that say where a model was read from, or how to show it.
_COSMETIC = {"notes", "long_names", "tex_names", "tex", "details"}


def fingerprint(thing: Any) -> str:
    """The same in every process, wherever the file lies and whatever its comments and layout."""
    return hashlib.sha256("\0".join(_tokens(thing)).encode(errors="replace")).hexdigest()


def method_fingerprint(method: Any, model: Model) -> str:
    """A chain's file counts by its contents."""
    if chain := chain_of_method(method, model):
        rest = dataclasses.replace(method, chain=None)
        return fingerprint([rest, chain.columns, chain.transitions])
    return fingerprint(method)


def chain_of_method(method: Any, model: Model) -> ChainFile | None:
    source = getattr(method, "chain", None)
    return read_chain(source, model) if isinstance(source, str | os.PathLike) else None


def _tokens(thing: Any) -> Iterator[str]:
    if isinstance(thing, Location | Path):
        return
    if isinstance(thing, Command):
        yield thing.kind
    elif isinstance(thing, Expr):
        yield repr(to_table([thing]))
    elif isinstance(thing, np.ndarray):
        yield f"{thing.shape} {hashlib.sha256(thing.tobytes()).hexdigest()}"
    elif dataclasses.is_dataclass(thing):
        yield type(thing).__name__
        yield from _tokens(_substance(thing))
    elif isinstance(thing, Mapping):
        yield from _tokens(sorted(thing.items(), key=lambda item: str(item[0])))
    elif isinstance(thing, Set):
        yield from _tokens(sorted(thing, key=str))
    elif isinstance(thing, tuple | list):
        yield "["
        for item in thing:
            yield from _tokens(item)
        yield "]"
    elif isinstance(thing, numbers.Real):
        yield str(int(thing)) if thing % 1 == 0 else repr(float(thing))  # type: ignore[call-overload]
    else:
        yield repr(thing)


def _substance(thing: Any) -> dict[str, Any]:
    fields = {f.name: getattr(thing, f.name) for f in dataclasses.fields(thing)}
    ignored = _COSMETIC | ({"name"} if isinstance(thing, Model) else set())
    if isinstance(fields.get("file"), str):
        ignored.add("file")
    return {name: value for name, value in fields.items() if name not in ignored}
