"""The user's own Markov chain: a row a state, with its values and then its probabilities."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from globalsolve._bundled import bundled_chains
from globalsolve._expressions import Expr, dated, evaluate, variable
from globalsolve._model.model import Model
from globalsolve._model.recursive.form import RecursiveForm
from globalsolve._model.structure import structure
from globalsolve._reading.tables import TOTALS, Table, read_table
from globalsolve._shocks.chains import Chain
from globalsolve._shocks.headings import destinations
from globalsolve._support.arrays import Array
from globalsolve._support.errors import InputError, did_you_mean

_MOST_DECIMALS = 12
#: However few decimals a row has, it may miss one by no more than this.
_LARGEST_ROUNDING = 0.0101


@dataclass(frozen=True, eq=False)
class ChainFile:
    path: str
    columns: dict[str, Array]
    transitions: Array

    def chain(self, form: RecursiveForm, constants: Mapping[Expr, float]) -> Chain:
        """States without a column stay continuous, unless the columns alone determine them."""
        today = {variable(name): column for name, column in self.columns.items()}
        every = np.full((len(form.exogenous), len(self.transitions)), np.nan)
        for row, name in zip(every, form.exogenous, strict=True):
            law = variable(name) if name in self.columns else form.laws.get(name, variable(name))
            if today.keys() >= set(dated(law)):
                row[:] = evaluate([law], {**constants, **today}.__getitem__)[0]
        values = every[~np.isnan(every).any(axis=1)]
        if len(np.unique(values, axis=1).T) < values.shape[1]:
            raise InputError(
                f"{self.path}: two states have the same values. Merge them, or tell them apart "
                "by one more exogenous variable."
            )
        weights = Chain(values, self.transitions, 0).stationary
        distances = (values - (values @ weights)[:, None]) / (values.std(axis=1)[:, None] + 1e-300)
        return Chain(every, self.transitions, int((distances**2).sum(axis=0).round(9).argmin()))


def read_chain(source: str | os.PathLike[str], model: Model) -> ChainFile:
    path = Path(source)
    known = [definition.name for definition in structure(model).exogenous] + list(model.shocks)
    # Dynare leaves a folder named after each model, which must not hide its bundled chain.
    path = path if path.exists() and not path.is_dir() else bundled_chains().get(path.stem, path)
    table = read_table(path, headings=known)
    if isinstance(table.rows[-1][0], str):
        table = table.without(TOTALS, [0])
    header, count = list(table.columns or ()), len(table.rows)
    named = [name for name in header if name in known]
    others = [k for k, name in enumerate(header) if name not in known]
    numeric = [k for k in others if not table.is_text(k)]
    others = numeric if len(numeric) >= count else others
    extra = [header[k] for k in others[: max(len(others) - count, 0)] if k > 0 or not named]
    if not named or extra or len(others) < count:
        raise InputError(_layout_fault(table, known, extra, len(others)))
    moves = others[-count:]
    transitions, values = table.numbers(moves), table.numbers(named)
    _check_rows(table, transitions)
    labelling = [k for k, name in enumerate(header) if name not in named and k not in moves]
    labels = [[str(row[k]) for row in table.rows] for k in labelling]
    rows = destinations(str(table.path), [header[k] for k in moves], labels, values)
    transitions = transitions[:, np.argsort(rows)]
    columns = {n: x - model.discrete_mean(n) for n, x in zip(named, values.T, strict=True)}
    return ChainFile(str(table.path), columns, transitions / transitions.sum(axis=1, keepdims=True))


def _layout_fault(table: Table, known: list[str], extra: list[str], others: int) -> str:
    layout = (
        f"A chain has a header, and a row for each state: its values of {', '.join(known)} (those "
        "that it replaces) under these names, then its probability of moving to each state."
    )
    if table.columns is None:
        return f"{table.path}: there is no header. {layout}"
    if extra:
        hint = did_you_mean(extra[0], known)
        return (
            f"{table.path}: `{extra[0]}` is not an exogenous variable of the model.{hint} {layout}"
        )
    return f"{table.path}: it has {len(table.rows)} states but {others} other columns. {layout}"


def _check_rows(table: Table, transitions: Array) -> None:
    """Each entry may be off by half a unit in the last decimal that the table uses."""
    decimals = next(
        (
            d
            for d in range(_MOST_DECIMALS)
            if np.allclose(transitions, transitions.round(d), 0, 1e-13)
        ),
        _MOST_DECIMALS,
    )
    rounding = min(len(transitions) * 0.5 * 10.0**-decimals, _LARGEST_ROUNDING) + 1e-7
    faults = []
    for number, (line, row) in enumerate(zip(table.lines, transitions, strict=True), start=1):
        where = f"{table.path}:{line}: row {number}"
        if (row < 0).any():
            faults.append(f"{where} has a negative probability, {row.min():g}.")
        elif abs(row.sum() - 1) > rounding:
            faults.append(f"{where} has probabilities that sum to {row.sum():.6g}, not to one.")
    if faults and np.abs(transitions.sum(axis=0) - 1).max() <= rounding:
        faults.append(
            "The columns sum to one: transpose the matrix, so that a row is today's state."
        )
    if faults:
        raise InputError("\n".join(faults))
