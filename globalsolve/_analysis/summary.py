"""A solution in brief, as plain data: for the terminal, for JSON and for notebooks."""

from __future__ import annotations

import html
import math
from collections.abc import Callable, Mapping
from typing import Any, Protocol

import numpy as np

from globalsolve._accuracy.euler_errors import Accuracy
from globalsolve._rules.rule import Rule
from globalsolve._support.arrays import Array
from globalsolve._support.errors import ConvergenceError
from globalsolve._support.history import Attempt, as_rows

#: Errors below this are rounding: the equation is solved in closed form.
EXACT = -13.0


class Solved(Protocol):
    """What is read of a `Solution`, which in turn shows its summary in notebooks."""

    @property
    def seconds(self) -> float: ...
    @property
    def converged(self) -> bool: ...
    @property
    def notes(self) -> tuple[str, ...]: ...
    @property
    def _rule(self) -> Rule: ...
    @property
    def _accuracy(self) -> Accuracy: ...
    @property
    def _attempts(self) -> tuple[Attempt, ...]: ...
    def _portfolio_errors(self, seed: int) -> Array: ...


def summarise(solution: Solved) -> dict[str, Any]:
    rule, model = solution._rule, solution._rule.model
    names = model.declared_variables
    summary: dict[str, Any] = {
        "model": model.name,
        "method": rule.method,
        "converged": solution.converged,
        "seconds": solution.seconds,
        "states": list(rule.states),
        "details": dict(rule.details),
        "stochastic_steady_state": dict(zip(names, rule.rest.tolist(), strict=False)),
        "steady_state": dict(zip(names, rule.steady_state.tolist(), strict=False)),
        "parameters": dict(model.parameters),
        "notes": list(solution.notes),
        "history": as_rows(solution._attempts),
    }
    try:
        return summary | describe_accuracy(solution, solution._accuracy)
    except ConvergenceError as explosive:  # a local rule is a result even so
        summary["notes"].append(str(explosive))
        return summary | {"euler_errors": {"mean": math.nan, "max": math.nan, "equations": {}}}


def describe_accuracy(solution: Solved, accuracy: Accuracy, seed: int = 0) -> dict[str, Any]:
    binds = accuracy.while_binding is not None
    holdings = solution._rule.model.holdings
    moves = zip(holdings, solution._portfolio_errors(seed).tolist(), strict=True)
    return {
        "euler_errors": _errors(accuracy, binding=False),
        **({"euler_errors_binding": _errors(accuracy, binding=True)} if binds else {}),
        "portfolio_errors": {name: {"mean": mean, "max": most} for name, (mean, most) in moves},
        "binding": dict(accuracy.binding),
        "outside_grid": accuracy.outside,
        "exploded": accuracy.exploded,
    }


def _errors(accuracy: Accuracy, binding: bool) -> dict[str, Any]:
    """In log10: the worst equation's, and each one's."""
    logs = np.log10(accuracy.statistics(binding))[[0, 2, 1]]
    keys = ("mean", "max") if accuracy.p99 is None else ("mean", "max", "p99")
    rows = [dict(zip(keys, row, strict=False)) for row in logs.T.tolist()]
    worst = {key: max((row[key] for row in rows), default=-16.0) for key in keys}
    return worst | {"equations": dict(zip(accuracy.labels, rows, strict=True))}


def regime_lines(summary: Mapping[str, Any], caption: Callable[[str], str] = str) -> list[str]:
    """How often each constraint binds, and the errors meanwhile."""
    lines = [
        f"{caption(key)} binds in {100 * share:.3g}% of simulated periods"
        for key, share in summary.get("binding", {}).items()
    ]
    if errors := summary.get("euler_errors_binding"):
        lines.append(
            f"Euler errors while a constraint binds (log10): mean {errors['mean']:.1f}, "
            f"99% {errors['p99']:.1f}, max {errors['max']:.1f}"
        )
    return lines


def facts(summary: dict[str, Any]) -> list[tuple[str, str]]:
    """The head of a summary, as labels and text."""
    details = dict(summary["details"])
    reason = details.pop("chosen_because", None)
    rows = [("Method", summary["method"] + (f", because {reason}" if reason else ""))]
    rows.append(("States", ", ".join(summary["states"]) or "none"))
    outcome, steps = "Converged" if summary["converged"] else "Not converged", ""
    if "newton_steps" in details:
        steps = (
            f" after {details.pop('newton_steps')} Newton steps and {details.pop('sweeps')} sweeps"
        )
    rows += [(key.replace("_", " ").capitalize(), _text(value)) for key, value in details.items()]
    return [
        *(row for row in rows if row[1]),
        (outcome, f"in {summary['seconds']:.2f} s{steps}"),
    ]


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(
            f"{key} {'in' if isinstance(v, tuple) else '='} {_text(v)}" for key, v in value.items()
        )
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(_text, value))}]"
    if isinstance(value, float):
        return f"{value:.8g}" if abs(value) < 1e-2 else f"{value:.6g}"
    return str(value)


def to_html(summary: dict[str, Any]) -> str:
    def table(head: list[str], rows: list[tuple[str, ...]]) -> str:
        lines = [[f"<th>{html.escape(x)}</th>" for x in head]] if head else []
        lines += [
            [f'<td style="text-align:left">{html.escape(x)}</td>' for x in row] for row in rows
        ]
        return "<table>" + "".join(f"<tr>{''.join(line)}</tr>" for line in lines) + "</table>"

    errors = summary["euler_errors"]
    accuracy = ("Euler errors (log10)", f"mean {errors['mean']:.1f}, max {errors['max']:.1f}")
    regimes = [("Constraints", line) for line in regime_lines(summary)]
    notes = [("Note", note) for note in summary["notes"]]
    rest = [
        (name, f"{value:.6g}", f"{summary['steady_state'][name]:.6g}")
        for name, value in summary["stochastic_steady_state"].items()
    ]
    return (
        f"<div><strong>Solution of {html.escape(summary['model'])}</strong>"
        + table([], [*facts(summary), accuracy, *regimes, *notes])
        + table(["variable", "stochastic steady state", "expansion point"], list(rest))
        + "</div>"
    )
