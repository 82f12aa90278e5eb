"""Bring the tree of an earlier format up to today's, a version at a time.

A step sees only plain data and `Stored` records, never a class. A field that was merely added
needs no step: the schema says what it is where it is absent.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from globalsolve._storage.container import FORMAT_VERSION, Contents, Damage, Stored
from globalsolve._storage.records import MATRIX, VECTOR

Tree = dict[str, Any]

#: Where format 1 has the norm of the grid's nodes, among the numbers that describe a call.
_GRID_IN_CALL = 7


def migrated(kind: str, contents: Contents) -> Tree:
    tree = contents.tree
    try:
        for version in range(contents.version, FORMAT_VERSION):
            for step in _STEPS.get((kind, version), ()):
                tree = step(tree)
    except (LookupError, TypeError, ValueError, AttributeError):
        raise Damage(f"it lacks what format {contents.version} holds") from None
    return tree


def rewriting(name: str, change: Callable[[Stored], Stored]) -> Callable[[Any], Any]:
    """The step that changes every record of this stored name, inner ones first."""

    def step(tree: Any) -> Any:
        if isinstance(tree, tuple):
            return tuple(map(step, tree))
        if isinstance(tree, dict):
            return {key: step(item) for key, item in tree.items()}
        if not isinstance(tree, Stored):
            return tree
        found = Stored(tree.name, step(tree.fields))
        return change(found) if found.name == name else found

    return step


def _journal_to_starts(tree: Tree) -> Tree:
    """Its grids are known only by the norm of their nodes."""
    starts = []
    for entry in (entry for entry in tree["entries"] if "state" in entry):
        call, unknowns = entry["call"], entry["state"]["unknowns"]
        if not (VECTOR(call) and MATRIX(unknowns) and unknowns.shape == tuple(call[:2])):
            raise Damage("its unknowns do not fit their grid")
        starts.append({"start": {"grid": float(call[_GRID_IN_CALL]), "unknowns": unknowns}})
    return {"identity": tree["identity"], "entries": tuple(starts)}


#: By kind of file and the version that they start from.
_STEPS: dict[tuple[str, int], list[Callable[[Tree], Tree]]] = {
    ("checkpoint", 1): [_journal_to_starts],
}
