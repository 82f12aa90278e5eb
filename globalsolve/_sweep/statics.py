"""Comparative statics: a panel for each result that moves across a sweep."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from globalsolve._figures.labels import plain, symbol, title
from globalsolve._figures.panels import Panel, draw_panels
from globalsolve._support.arrays import Array
from globalsolve._sweep.points import Points
from globalsolve._sweep.results import Results
from globalsolve._sweep.task import Task

_MOST_PANELS, _MOST_LINES, _MOST_TICKS, _MOST_MARKERS = 12, 7, 12, 30
#: A result that moves by less than this, relative to its size or to one, is only rounding.
_STILL = 1e-7


def draw_statics(task: Task, points: Points, results: Results) -> Figure:
    """Against the first parameter, with a line for each value of the others. Failures are gaps."""
    columns = _columns(task, results)
    x, lines = _lines(points)
    y_label = "Stochastic steady state" + (", or moment" if task.moments else "")
    if not lines:
        return _by_row(points, columns, y_label)
    lines = {
        label if results.converged[rows].any() else f"{label} (failed)": rows
        for label, rows in lines.items()
    }
    panels = [
        Panel(name, x, {label: np.append(y, np.nan)[rows] for label, rows in lines.items()})
        for name, y in columns.items()
    ]
    name = next(
        n for n, values in zip(points.names, points.values.T, strict=True) if np.ptp(values)
    )
    figure = draw_panels(
        panels, list(lines), symbol(task.model, name), y_label, has_reference=False
    )
    _mark(figure, x, joined=True)
    return figure


def _columns(task: Task, results: Results) -> dict[str, Array]:
    """By title: the chosen moments, then holdings, then other stochastic steady states."""
    model, table = task.model, results.table()
    moments = {
        f"{statistic}({name})": f"{statistic.capitalize()} of {symbol(model, name)}"
        for statistic, name in task.moments
        if not statistic.endswith("_se")
    }
    names = dict.fromkeys([*model.holdings, *model.declared_variables])
    titles = moments | {f"rest({name})": title(model, name) for name in names}
    columns = {text: table[results.headings[key]].to_numpy() for key, text in titles.items()}
    moving = {text: y for text, y in columns.items() if _moves(y[np.isfinite(y)])}
    return dict(list((moving or columns).items())[: max(_MOST_PANELS, len(moments))])


def _moves(y: Array) -> bool:
    return y.size > 0 and bool(np.ptp(y) > _STILL * max(np.abs(y).max(), 1e-3))


def _lines(points: Points) -> tuple[Array, dict[str, np.ndarray]]:
    """The x axis, and each line's row at each x (-1 for none). No line unless there is a grid."""
    varied = np.flatnonzero(np.ptp(points.values, axis=0))
    if not varied.size:
        return np.zeros(0), {}
    x, places = np.unique(points.values[:, varied[0]], return_inverse=True)
    others, groups = np.unique(points.values[:, varied[1:]], axis=0, return_inverse=True)
    if len(x) * len(others) > len(points.values):
        return x, {}
    rows = np.full((len(others), len(x)), -1)
    rows[groups.ravel(), places] = np.arange(len(places))
    shown = np.unique(np.linspace(0, len(others) - 1, _MOST_LINES).round().astype(int))
    names = [points.names[k] for k in varied[1:]]
    return x, {
        ", ".join(f"{n} = {v:.6g}" for n, v in zip(names, others[k], strict=True)): rows[k]
        for k in shown
    }


def _by_row(points: Points, columns: dict[str, Array], y_label: str) -> Figure:
    x = np.arange(1.0, len(points.values) + 1)
    panels = [Panel(name, x, {"": y}) for name, y in columns.items()]
    figure = draw_panels(panels, [""], "" if points.labels else "Calibration", y_label)
    _mark(figure, x, joined=False)
    if len(x) <= _MOST_TICKS:
        labels = [plain(label[:16]) for label in points.labels or map(str, x.astype(int))]
        style: dict[str, Any] = {"rotation": 30, "ha": "right"} if points.labels else {}
        for ax in figure.axes:
            ax.set_xticks(x, labels, usetex=False, **style)
    return figure


def _mark(figure: Figure, x: Array, joined: bool) -> None:
    """Show the whole range, and each point: one between two failures would have no line."""
    room = 0.04 * np.ptp(x) if joined else 0.5
    for ax in figure.axes:
        ax.set_xlim(x[0] - room, x[-1] + room)
        for line in ax.lines:
            line.set(marker="o", markersize=3 if len(x) <= _MOST_MARKERS else 1)
            if not joined:
                line.set_linestyle("none")
