"""The fingerprints in sweep folders and checkpoints of format 1, which hold nothing else to go by.

They hashed the names and fields of the classes of the time, down to a file's parsed statements.
Those are spelled out here. When a class of the reader changes, make this module give what it gave
before: `tests/test_stored_work.py` has the values.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from globalsolve._model.model import Model
from globalsolve._reading.model_file import Assign, Command, ModelFile, Shocks
from globalsolve._reading.syntax import Instruction
from globalsolve._storage.container import Stored
from globalsolve._storage.fingerprints import (
    NOTHING,
    chain_of_method,
    changed_settings,
    fingerprint,
)
from globalsolve._storage.format_1_steps import released_steps
from globalsolve._storage.migrations import rewriting
from globalsolve._storage.schema import SCHEMA
from globalsolve._support.errors import Location

_GLOBAL_SETTINGS = {"gauss_hermite": None, "newton": True, "tol": None, "max_iter": 5000}
#: Each method's settings, with their defaults.
_METHODS: dict[str, dict[str, Any]] = {
    "TimeIteration": _GLOBAL_SETTINGS | dict.fromkeys(["points", "chain", "nodes"]),
    "EDS": _GLOBAL_SETTINGS
    | {"degree": None, "points": None, "grid": "eds", "monomial": None, "symmetry": {}},
    "Perturbation": {"order": 2, "sss_order": None, "psi": None, "pruning": "none"}
    | {"linear": False, "targets": {}, "free": (), "search": True}
    | {"skewness": {}, "kurtosis": {}, "fifth_moment": {}},
    "DevereuxSutherland": {"update_wealth": False},
    "Bifurcation": {"moving_average": True, "risk_correction": True},
}
#: The fields of each class of a parsed file.
_PARSED = {
    "Recipe": "file equations shifted bounds static ranges auxiliary aliases needed epsilon "
    "locates overrides scale_shocks means calibrated_equations before_steady_block",
    "ModelFile": "symbols model model_where steady_block steady_where steady_unchecked steps "
    "helpers estimated external set_externally damaged",
    "Symbol": "kind where attributes predetermined trend log_trend",
    "Interval": "variable lower upper where",
    "Inequality": "sides where",
    "WrittenEquation": "lhs rhs tags condition where",
    "Assign": "scope name code where",
    "Poke": "target indices code where",
    "Moment": "kind names code where",
    "Shocks": "moments overwrite where",
    "Branch": "arms where",
    "Loop": "name code body where",
}

_with_where = rewriting("Equation", lambda e: Stored(e.name, e.fields | {"where": NOTHING}))


def model_fingerprint(model: Model, statements: bool) -> str:
    """A sweep's covered the file's `statements`; a checkpoint's did not."""
    recipe = _parsed(model.recipe) if statements else None
    return fingerprint(Stored("Model", _parsed(model).fields | {"recipe": recipe}))


def is_reproducible(model: Model) -> bool:
    """Whether the file has only Dynare's plainest statements, which are read as they were.

    Another hash then means another model. MATLAB is now read further, and a drift is left out.
    """
    file = model.recipe.file
    plain = (
        isinstance(step, Shocks)
        or (isinstance(step, Assign) and step.scope != "helper" and step.where.file == file.file)
        or (isinstance(step, Command) and step.kind in ("steady", "check", "resid", "stop"))
        for step in file.steps
    )
    return all(plain) and not (file.steady_unchecked or file.external or file.estimated)


def method_fingerprint(method: Any, model: Model) -> str:
    name = type(method).__name__
    if name not in _METHODS:
        return fingerprint(method)
    settings = _METHODS[name] | changed_settings(method)
    if chain := chain_of_method(method, model):
        rest = Stored(name, settings | {"chain": None})
        return fingerprint([rest, chain.columns, chain.transitions])
    return fingerprint(Stored(name, settings))


def _parsed(thing: Any) -> Any:
    if isinstance(thing, Location | Path):
        return NOTHING
    if isinstance(thing, Command):
        return _Bare(thing.kind)
    if isinstance(thing, ModelFile) and thing.steps:
        fields = _parsed(replace(thing, steps=[])).fields
        return Stored("ModelFile", fields | {"steps": _parsed(released_steps(thing))})
    if isinstance(thing, Instruction):
        return (
            {"&&": "&", "||": "|"}.get(thing.op, thing.op),
            thing.operands,
            _parsed(thing.value),
            NOTHING,
        )
    if SCHEMA.declares(thing):
        return _with_where(SCHEMA.stored(thing, cosmetics=False))
    if (name := type(thing).__name__) in _PARSED:
        return Stored(name, {key: _parsed(getattr(thing, key)) for key in _PARSED[name].split()})
    if isinstance(thing, Mapping):
        return {key: _parsed(item) for key, item in thing.items()}
    return [_parsed(item) for item in thing] if isinstance(thing, tuple | list) else thing


class _Bare:
    """A word that is hashed without quotation marks."""

    def __init__(self, word: str) -> None:
        self._word = word

    def __repr__(self) -> str:
        return self._word
