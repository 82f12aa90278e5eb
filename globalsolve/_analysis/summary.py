"""A solution in brief, as plain data: for the terminal, for JSON and for notebooks."""

from __future__ import annotations

import html
import math
from typing import Any

from globalsolve._accuracy.euler_errors import Accuracy
from globalsolve._solution import Solution
from globalsolve._support.errors import ConvergenceError
from globalsolve._support.history import as_rows

#: Errors below this are rounding: the equation is solved in closed form.
EXACT = -13.0


def summarise(solution: Solution) -> dict[str, Any]:
    rule, model = solution._rule, solution.model
    names = model.declared_variables
    summary: dict[str, Any] = {
        "model": model.name,
        "method": solution.method,
        "converged": solution.converged,
        "seconds": solution.seconds,
        "states": list(solution.states),
        "details": dict(solution.details),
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


def describe_accuracy(solution: Solution, accuracy: Accuracy, seed: int = 0) -> dict[str, Any]:
    errors = zip(accuracy.labels, accuracy.mean, accuracy.largest, strict=True)
    equations = {label: {"mean": math.log10(a), "max": math.log10(b)} for label, a, b in errors}
    worst = {
        key: max((e[key] for e in equations.values()), default=-16.0) for key in ("mean", "max")
    }
    moves = zip(solution.model.holdings, solution._portfolio_errors(seed).tolist(), strict=True)
    return {
        "euler_errors": {**worst, "equations": equations},
        "portfolio_errors": {name: {"mean": mean, "max": most} for name, (mean, most) in moves},
        "binding": dict(accuracy.binding),
        "outside_grid": accuracy.outside,
        "exploded": accuracy.exploded,
    }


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
    return (
        f"{value:.8g}"
        if isinstance(value, float) and abs(value) < 1e-2
        else f"{value:.6g}"
        if isinstance(value, float)
        else str(value)
    )


def to_html(summary: dict[str, Any]) -> str:
    def table(head: list[str], rows: list[tuple[str, ...]]) -> str:
        lines = [[f"<th>{html.escape(x)}</th>" for x in head]] if head else []
        lines += [
            [f'<td style="text-align:left">{html.escape(x)}</td>' for x in row] for row in rows
        ]
        return "<table>" + "".join(f"<tr>{''.join(line)}</tr>" for line in lines) + "</table>"

    errors = summary["euler_errors"]
    accuracy = ("Euler errors (log10)", f"mean {errors['mean']:.1f}, max {errors['max']:.1f}")
    rest = [
        (name, f"{value:.6g}", f"{summary['steady_state'][name]:.6g}")
        for name, value in summary["stochastic_steady_state"].items()
    ]
    return (
        f"<div><strong>Solution of {html.escape(summary['model'])}</strong>"
        + table([], [*facts(summary), accuracy, *(("Note", note) for note in summary["notes"])])
        + table(["variable", "stochastic steady state", "expansion point"], list(rest))
        + "</div>"
    )
