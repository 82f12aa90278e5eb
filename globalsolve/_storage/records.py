"""The terms in which the schema is declared, and the mapping between objects and stored trees."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from globalsolve._expressions import Expr
from globalsolve._storage.container import Damage, Stored

#: Whether a value read from a file is of a field's type.
Kind = Callable[[Any], bool]

_REQUIRED = object()


def instance_of(*types: type) -> Kind:
    return lambda value: type(value) in types


def array_of(dtype: type, *dimensions: int) -> Kind:
    """With any of these numbers of dimensions."""
    return lambda a: isinstance(a, np.ndarray) and a.dtype == dtype and a.ndim in dimensions


def each(kind: Kind) -> Kind:
    return lambda value: isinstance(value, tuple) and all(map(kind, value))


def tuple_of(*kinds: Kind) -> Kind:
    return lambda value: (
        isinstance(value, tuple)
        and len(value) == len(kinds)
        and all(kind(item) for kind, item in zip(kinds, value, strict=True))
    )


def by_name(kind: Kind) -> Kind:
    return lambda value: isinstance(value, dict) and all(map(kind, value.values()))


def optional(kind: Kind) -> Kind:
    return lambda value: value is None or kind(value)


def record(*names: str) -> Kind:
    """Any of the records of these stored names."""
    return lambda value: isinstance(value, Stored) and value.name in names


def plain(value: Any) -> bool:
    """Numbers, text and arrays, in any tuples and mappings."""
    if isinstance(value, tuple | dict):
        return all(map(plain, value.values() if isinstance(value, dict) else value))
    return not isinstance(value, Stored | Expr)


TEXT, FLAG = instance_of(str), instance_of(bool)
WHOLE, NUMBER = instance_of(int), instance_of(int, float)
EXPRESSION = instance_of(Expr)
VECTOR, MATRIX = array_of(np.float64, 1), array_of(np.float64, 2)


@dataclass(frozen=True)
class Field:
    kind: Kind
    #: The class's name for it, if that is not the stored name.
    attribute: str = ""
    #: For a field added later, the value that it has in files without it: None, (), {} or a
    #: scalar. At that value it is not written, and no fingerprint changes.
    absent: Any = _REQUIRED
    #: Whether it only says where something came from or how to show it. Fingerprints skip it.
    cosmetic: bool = False


@dataclass(frozen=True)
class Record:
    """How a dataclass is stored. `name` and the keys of `fields` are the format."""

    name: str
    cls: type
    fields: Mapping[str, Kind | Field]
    #: Raises `Damage` unless the object's shapes and indices agree.
    check: Callable[[Any], None] = lambda _: None
    #: Attributes that are not stored, and take the class's default on loading.
    unstored: tuple[str, ...] = ()
    declared: dict[str, Field] = field(init=False)

    def __post_init__(self) -> None:
        fields = {n: f if isinstance(f, Field) else Field(f) for n, f in self.fields.items()}
        named = {n: dataclasses.replace(f, attribute=f.attribute or n) for n, f in fields.items()}
        object.__setattr__(self, "declared", named)

    @property
    def mismatched(self) -> set[str]:
        """Attributes that only one of the class and this declaration has."""
        own = {f.name for f in dataclasses.fields(self.cls) if f.init}
        return own ^ {*(f.attribute for f in self.declared.values()), *self.unstored}


class Schema:
    def __init__(self, records: Iterable[Record]) -> None:
        self.records = {entry.name: entry for entry in records}
        self._by_class = {entry.cls: entry for entry in self.records.values()}

    def declares(self, value: Any) -> bool:
        return type(value) in self._by_class

    def stored(self, value: Any, cosmetics: bool = True) -> Any:
        """The tree of plain data for `value`."""
        if isinstance(value, tuple | list):
            return tuple(self.stored(item, cosmetics) for item in value)
        if isinstance(value, Mapping):
            return {key: self.stored(item, cosmetics) for key, item in value.items()}
        if not dataclasses.is_dataclass(value):
            return value
        entry = self._by_class.get(type(value))
        if entry is None or entry.mismatched:
            what = sorted(entry.mismatched) if entry else "it"
            raise TypeError(f"{type(value).__name__}: declare {what} in _storage/schema.py.")
        fields = {}
        for name, declared in entry.declared.items():
            if cosmetics or not declared.cosmetic:
                item = self.stored(getattr(value, declared.attribute), cosmetics)
                if type(item) is not type(declared.absent) or item != declared.absent:
                    fields[name] = item
        return Stored(entry.name, fields)

    def restored(self, tree: Any) -> Any:
        """The objects of a tree, each checked. Raises `Damage`."""
        if isinstance(tree, tuple):
            return tuple(map(self.restored, tree))
        if isinstance(tree, dict):
            return {key: self.restored(item) for key, item in tree.items()}
        if not isinstance(tree, Stored):
            return tree
        if (entry := self.records.get(tree.name)) is None:
            raise Damage(f"it has an unknown record, `{tree.name[:40]}`")
        built = entry.cls(**self.attributes(entry.declared, tree))
        entry.check(built)
        return built

    def attributes(self, declared: Mapping[str, Field], tree: Stored) -> dict[str, Any]:
        for name in tree.fields.keys() - declared.keys():
            raise Damage(f"its {tree.name} has an unknown field, `{name[:40]}`")
        found = {}
        for name, entry in declared.items():
            if name in tree.fields and entry.kind(tree.fields[name]):
                found[entry.attribute or name] = self.restored(tree.fields[name])
            elif name not in tree.fields and entry.absent is not _REQUIRED:
                found[entry.attribute or name] = self.restored(entry.absent)
            else:
                raise Damage(f"`{name}` of its {tree.name} is missing or of the wrong type")
        return found
