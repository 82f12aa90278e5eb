"""The tables of a comparison. A row `x_se` holds the standard errors of the row `x`."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from globalsolve._accuracy.euler_errors import SMALLEST_ERROR
from globalsolve._analysis.lineup import Lineup
from globalsolve._comparison.entrants import Entrant
from globalsolve._comparison.wording import Findings
from globalsolve._model.constraints import name_in
from globalsolve._simulation.moments import Sample
from globalsolve._simulation.tallies import Estimate

#: Cells by method, each by the row's labels.
Cells = dict[str, dict[tuple[str, ...], float]]

_MOST_STATES = 12


def build(
    lineup: Lineup,
    entrants: Mapping[str, Entrant],
    findings: Findings,
    welfare: Mapping[str, Mapping[str, Estimate]],
) -> dict[str, pd.DataFrame]:
    """Those that have rows."""
    names = list(lineup.rules)
    tables = {
        "methods": _methods(lineup, entrants),
        "verdict": _verdict(findings),
        "constraints": _table(_constraints(lineup), names, ["statistic", "constraint"]),
        "steady_states": _table(_steady_states(lineup), names, ["variable"]),
        "portfolios": _table(_portfolios(lineup, entrants), names, ["statistic", "variable"]),
        "euler_errors": _table(_euler_errors(lineup), names, ["statistic", "equation"]),
        "policy_gaps": _table(_policy_gaps(lineup), names[1:], ["state", "variable"]),
    }
    for kind, samples in (("panel", lineup.panel), ("ergodic", lineup.ergodic)):
        moments = {name: _moments(lineup, sample) for name, sample in samples.items()}
        pairs = {name: _correlations(lineup, sample) for name, sample in samples.items()}
        tables[f"{kind}_moments"] = _table(moments, names, ["statistic", "variable"])
        tables[f"{kind}_correlations"] = _table(pairs, names, ["statistic", "variable", "with"])
    tables["welfare"] = _table(_welfare(lineup, welfare), names, ["statistic", "consumption"])
    return {name: table for name, table in tables.items() if not table.empty}


def _table(cells: Cells, methods: Sequence[str], levels: Sequence[str]) -> pd.DataFrame:
    rows = list(dict.fromkeys(row for column in cells.values() for row in column))
    if not rows:
        return pd.DataFrame()
    values = [[cells.get(name, {}).get(row, math.nan) for name in methods] for row in rows]
    if len(levels) == 1:
        return pd.DataFrame(values, pd.Index([r[0] for r in rows], name=levels[0]), list(methods))
    # Levels in the order of the rows, or pandas warns that the index is not sorted.
    coded = [pd.factorize(pd.Index(level)) for level in zip(*rows, strict=True)]
    index = pd.MultiIndex([c[1] for c in coded], [c[0] for c in coded], names=levels)
    return pd.DataFrame(values, index, list(methods), dtype=float)


def _methods(lineup: Lineup, entrants: Mapping[str, Entrant]) -> pd.DataFrame:
    rows = {}
    for name, entrant in entrants.items():
        accuracy, row = entrant.accuracy, dict[str, Any]()
        row["status"], message = _status(lineup, name, entrant)
        row["solver"] = entrant.solution.method if entrant.solution else ""
        row["seconds"] = entrant.seconds
        row["euler_mean"] = math.log10(accuracy.worst) if accuracy else math.nan
        row["euler_max"] = (
            math.log10(accuracy.largest.max(initial=SMALLEST_ERROR)) if accuracy else math.nan
        )
        if lineup.model.holdings:
            row["portfolio_error"] = (
                math.nan if entrant.moves is None else entrant.moves[:, 0].max()
            )
        rows[name] = row | {"message": message}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("method")


def _status(lineup: Lineup, name: str, entrant: Entrant) -> tuple[str, str]:
    if entrant.error:
        return "failed", str(entrant.error)
    if name not in lineup.panel:
        return "failed", f"Its simulations explode within {lineup.horizon} periods."
    if name not in lineup.ergodic:
        return "failed", "Its long simulations explode; only its short ones are shown."
    return "reference" if name == lineup.reference else "solved", ""


def _verdict(findings: Findings) -> pd.DataFrame:
    rows = [
        (name, criterion, x.grade, x.gap, x.error, x.variable)
        for name, found in findings.items()
        for criterion, x in found.items()
    ]
    columns = ["method", "criterion", "grade", "gap", "gap_se", "variable"]
    return pd.DataFrame(rows, columns=columns).set_index(columns[:2])


def _constraints(lineup: Lineup) -> Cells:
    """Each method's own shares; and its worst mean error where the reference is constrained."""
    cells: Cells = {}
    for name, accuracy in lineup.accuracy.items():
        cells[name] = {("binding", name_in(key)): share for key, share in accuracy.binding.items()}
        if accuracy.while_binding is not None:
            cells[name]["euler_mean_binding", "any"] = math.log10(accuracy.while_binding[0].max())
    return cells


def _steady_states(lineup: Lineup) -> Cells:
    columns = dict(zip(lineup.variables, lineup.columns(lineup.variables), strict=True))
    return {
        name: {(variable,): rule.rest[i] for variable, i in columns.items()}
        for name, rule in lineup.rules.items()
    }


def _portfolios(lineup: Lineup, entrants: Mapping[str, Entrant]) -> Cells:
    cells: Cells = {}
    holdings = lineup.model.holdings
    for name, rule in lineup.rules.items():
        moves = entrants[name].moves
        moves = np.full((len(holdings), 2), np.nan) if moves is None else moves
        rows = {
            "stochastic_steady_state": rule.rest[lineup.columns(holdings)],
            "mean_error": moves[:, 0],
            "max_error": moves[:, 1],
        }
        cells[name] = {(key, h): x[k] for key, x in rows.items() for k, h in enumerate(holdings)}
    return cells


def _euler_errors(lineup: Lineup) -> Cells:
    # A chain replaces some equations, so the longest list has them all, in order.
    labels = max((accuracy.labels for accuracy in lineup.accuracy.values()), key=len, default=())
    cells: Cells = {}
    for name, accuracy in lineup.accuracy.items():
        cells[name] = {}
        for key, errors in (("mean", accuracy.mean), ("max", accuracy.largest)):
            logs = dict(zip(accuracy.labels, np.log10(errors), strict=True))
            cells[name] |= {(key, label): logs.get(label, math.nan) for label in labels}
    return cells


def _policy_gaps(lineup: Lineup) -> Cells:
    """The largest absolute gap along each state."""
    cells: Cells = {name: {} for name in list(lineup.rules)[1:]}
    for state in lineup.states[:_MOST_STATES] if cells else ():
        lines = lineup.policy(state)[1]
        for variable, i in zip(lineup.variables, lineup.columns(lineup.variables), strict=True):
            known = np.isfinite(lines[lineup.reference][:, i])
            for name in cells if known.any() and variable != state else ():
                gaps = (lines[name][:, i] - lines[lineup.reference][:, i])[known]
                cells[name][state, variable] = np.abs(gaps).max()
    return cells


def _moments(lineup: Lineup, sample: Sample) -> dict[tuple[str, ...], float]:
    cells: dict[tuple[str, ...], float] = {}
    columns = dict(zip(lineup.variables, lineup.columns(lineup.variables), strict=True))
    for key in ("mean", "std", "autocorrelation"):
        for row, values in ((key, sample.shown[key].value), (f"{key}_se", sample.shown[key].error)):
            cells |= {(row, variable): values[i] for variable, i in columns.items()}
    return cells


def _correlations(lineup: Lineup, sample: Sample) -> dict[tuple[str, ...], float]:
    estimate, pairs = sample.shown["correlation"], list(enumerate(lineup.paired))
    return {
        (row, first, second): values[i, j]
        for row, values in (("correlation", estimate.value), ("correlation_se", estimate.error))
        for (i, first), (j, second) in itertools.combinations(pairs, 2)
    }


def _welfare(lineup: Lineup, welfare: Mapping[str, Mapping[str, Estimate]]) -> Cells:
    cells: Cells = {name: {} for name in lineup.rules}
    for key, suffix, label in itertools.product(
        ("consumption", "gap_percent"), ("", "_se"), welfare
    ):
        reference = welfare[label].get(lineup.reference)
        for name, estimate in welfare[label].items():
            if key == "gap_percent":
                if reference is None:
                    continue
                ratio = estimate.value / reference.value
                by_path = (estimate.by_path - ratio * reference.by_path) / reference.value
                estimate = Estimate(100 * (ratio - 1), 100 * by_path)
            cells[name][key + suffix, label] = float(estimate.error if suffix else estimate.value)
    return cells
