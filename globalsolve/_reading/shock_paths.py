"""The paths that a file gives its shocks, gathered into one table of innovations."""

from typing import Any, NamedTuple

import numpy as np

from globalsolve._reading import limits
from globalsolve._reading.model_file import ShockPath, Spell
from globalsolve._reading.scalars import Unknown
from globalsolve._reading.workspace import Workspace
from globalsolve._support.arrays import Array

# Periods after the last shock, in a file that gives no horizon: Dynare's length of a response.
_AFTERMATH = 40
_ASK = "`simulate --shock-path` follows it"


class Innovations(NamedTuple):
    """`table` is periods × shocks, or None if the file has no path that we can follow."""

    table: Array | None
    foreseen: bool
    notes: list[str]


class Paths:
    def __init__(self, space: Workspace) -> None:
        self.space = space
        #: By whether they are surprises: each spell with the kind of its block, and its value.
        self._given: dict[bool, list[tuple[str, Spell, Any]]] = {True: [], False: []}

    def add(self, block: ShockPath, doubt: Unknown | None) -> None:
        given = self._given[block.kind == "surprise"]
        if block.overwrite:
            given[:] = [(kind, spell, doubt) for kind, spell, _ in given if doubt]
        for spell in block.spells:
            given.append((block.kind, spell, doubt or self.space.numbers(spell.code, spell.where)))

    def innovations(self) -> Innovations:
        foreseen = not self._given[True]
        if not (given := self._given[not foreseen]):
            return Innovations(None, False, [])
        table = self._table(given)
        if isinstance(table, Unknown):
            note = f"{table.where}: the path of shocks is left out: {table.reason}."
            return Innovations(None, False, [note])
        note = f"`shocks(surprise)` gives a path of innovations. {_ASK}."
        if foreseen:
            note = (
                "a deterministic path of shocks is no part of the solution. "
                f"{_ASK} as surprises, which agents do not foresee."
            )
        return Innovations(table, foreseen, [f"{given[0][1].where}: {note}"])

    def _table(self, given: list[tuple[str, Spell, Any]]) -> Array | Unknown:
        space, last = self.space, max(spell.last for _, spell, _ in given)
        periods = max(space.file.horizon or last + _AFTERMATH, last)
        written = sum(spell.last - spell.first for _, spell, _ in given)
        if max(periods * max(len(space.shocks), 1), written) > limits.PATH_NUMBERS:
            return Unknown(given[0][1].where, f"it has over {limits.PATH_NUMBERS:,} numbers")
        table = np.zeros((periods, len(space.shocks)))
        for kind, spell, value in given:
            mean = space.levels.get(spell.name, 0.0)
            if isinstance(value, Unknown) or isinstance(mean, Unknown):
                return value if isinstance(value, Unknown) else mean
            if spell.name not in space.shocks:
                return Unknown(spell.where, f"`{spell.name}` is a `varexo_det`, and so a constant")
            if spell.first < 1:
                return Unknown(spell.where, "it sets period 0, which is the past")
            values = np.ravel(value) if isinstance(value, float | np.ndarray) else np.zeros(0)
            if (
                len(values) not in (1, spell.last - spell.first + 1)
                or not np.isfinite(values).all()
            ):
                return Unknown(spell.where, "it needs one finite value, or one for each period")
            levels = {"surprise": mean + values, "factor": mean * values, "level": values}[kind]
            innovations = values if kind == "surprise" else levels - mean
            table[spell.first - 1 : spell.last, space.shocks[spell.name]] = innovations
        return table
