"""Tell whether saved work belongs to this model and these settings.

A fingerprint is the same in every process, wherever the file lies and whatever its comments and
layout. It hashes what the schema declares, or public names, so that no private rename changes it.
"""

from __future__ import annotations

import dataclasses
import hashlib
import numbers
import os
from collections.abc import Iterator, Mapping, Set
from functools import lru_cache
from typing import Any

import numpy as np

from globalsolve._expressions import Expr
from globalsolve._expressions.graph import to_table
from globalsolve._model.model import Model
from globalsolve._shocks.chain_file import ChainFile, read_chain
from globalsolve._storage.container import Stored
from globalsolve._storage.schema import SCHEMA

#: A value that adds nothing to a fingerprint.
NOTHING = object()
#: Of a calibration's numbers: processors differ in the last digits of `exp` and of powers.
_DIGITS = 12


def fingerprint(tree: Any) -> str:
    """Of plain data. The points of stored sweeps are named by it, so it must never change."""
    return hashlib.sha256("\0".join(_tokens(tree)).encode(errors="replace")).hexdigest()


def model_fingerprint(model: Model) -> str:
    return fingerprint(_rounded(SCHEMA.stored(model, cosmetics=False)))


def method_fingerprint(method: Any, model: Model) -> str:
    """Of the settings that the user changed. A chain's file counts by its contents."""
    if not dataclasses.is_dataclass(method):
        return fingerprint(method)
    settings = changed_settings(method)
    if chain := chain_of_method(method, model):
        settings["chain"] = [chain.columns, chain.transitions]
    return fingerprint(_rounded(Stored(type(method).__name__, settings)))


def changed_settings(method: Any) -> dict[str, Any]:
    changed = {}
    for field in dataclasses.fields(method):
        factory, value = field.default_factory, getattr(method, field.name)
        default = field.default if factory is dataclasses.MISSING else factory()
        if fingerprint(value) != fingerprint(default):
            changed[field.name] = value
    return changed


def chain_of_method(method: Any, model: Model) -> ChainFile | None:
    source = getattr(method, "chain", None)
    return read_chain(source, model) if isinstance(source, str | os.PathLike) else None


def _rounded(tree: Any) -> Any:
    if isinstance(tree, Stored):
        return Stored(tree.name, _rounded(tree.fields))
    if isinstance(tree, Mapping):
        return {key: _rounded(item) for key, item in tree.items()}
    if isinstance(tree, tuple | list | np.ndarray):
        return [_rounded(item) for item in tree]
    return float(f"{tree:.{_DIGITS}g}") if isinstance(tree, float) else tree


def _tokens(tree: Any) -> Iterator[str]:
    if tree is NOTHING:
        return
    if isinstance(tree, str):
        yield repr(tree)
    elif isinstance(tree, Expr):
        yield _spelled(tree)
    elif isinstance(tree, np.ndarray):
        yield f"{tree.shape} {hashlib.sha256(tree.tobytes()).hexdigest()}"
    elif isinstance(tree, Stored):
        yield tree.name
        yield from _tokens(tree.fields)
    elif isinstance(tree, Mapping):
        yield from _tokens(sorted(tree.items(), key=lambda item: str(item[0])))
    elif isinstance(tree, Set):
        yield from _tokens(sorted(tree, key=str))
    elif isinstance(tree, tuple | list):
        yield "["
        for item in tree:
            yield from _tokens(item)
        yield "]"
    elif isinstance(tree, numbers.Real):
        yield str(int(tree)) if tree % 1 == 0 else repr(float(tree))  # type: ignore[call-overload]
    else:
        yield repr(tree)


@lru_cache(maxsize=1024)
def _spelled(expression: Expr) -> str:
    """Remembered, as the points of a sweep share their equations."""
    return repr(to_table([expression]))
