"""Small multiples: a panel for each variable, a line for each method."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from globalsolve._figures.labels import plain
from globalsolve._figures.style import FONT_SIZE, INK, line_style, new_figure
from globalsolve._support.arrays import Array

#: A line that varies by less than this share of its level is drawn flat: the rest is rounding.
_FLAT, _ZERO = 1e-6, 1e-13
#: No line may stretch the axis to more than this many times the span of line 0.
_WIDEST = 20.0
#: The reference lies broad and pale under the lines that are compared with it.
_BACKDROP: dict[str, Any] = {"color": "#b4b4b4", "linewidth": 3.4, "solid_capstyle": "butt"}
_STEM: dict[str, Any] = {"marker": "o", "markevery": [1], "ms": 4.5, "zorder": 3, "clip_on": False}
_TINTS = ("#f7dc9b", "#bfe0f5", "#c9e8d3", "#ecd0e2")
#: Of a line of text, as a share of a panel's height.
_TEXT_HEIGHT = 0.09
_MARKERS = "osD^vP"


@dataclass(frozen=True, eq=False)
class Panel:
    """`title` is ready for matplotlib, as from `labels.title`."""

    title: str
    x: Array
    lines: Mapping[str, Array]
    #: By line: the probability at each of some values of x.
    masses: Mapping[str, Mapping[float, float]] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Marking:
    """The points of x at which something is so. They are shaded, or else marked on one line."""

    label: str
    points: NDArray[np.bool_]
    line: str | None = None


def draw_panels(
    panels: Sequence[Panel],
    names: Sequence[str],
    x_label: str = "",
    y_label: str = "",
    mark: float | None = None,
    from_zero: bool = False,
    markings: Sequence[Marking] = (),
    has_reference: bool = True,
    title: str = "",
) -> Figure:
    """Each line takes its style from its place in `names`; `mark` is a point on the x axis."""
    figure, axes = new_figure(len(panels))
    handles: dict[str, Any] = {}
    keys: dict[str, Any] = {}
    for ax, panel in zip(axes, panels, strict=True):
        power = _power_of_ten(panel)
        lines = {name: _finite(y) / 10.0**power for name, y in panel.lines.items()}
        for name, y in lines.items():
            backdrop = _BACKDROP if name == names[0] and len(names) > 1 and has_reference else {}
            (handles[name],) = ax.plot(panel.x, y, **line_style(names.index(name)) | backdrop)
        keys |= _draw_markings(ax, panel.x, lines, markings)
        if from_zero:
            ax.axhline(0.0, color="#999999", linewidth=0.6, zorder=1)
            ax.update_datalim([(panel.x[0], 0.0)])
        if mark is not None:
            ax.axvline(mark, color="#999999", linewidth=0.6, zorder=1)
        # A given `y` spares matplotlib its slow search for one.
        ax.set_title(panel.title, y=1.0, fontsize=FONT_SIZE, color=INK, usetex=False)
        ax.ticklabel_format(axis="y", useOffset=False, style="plain")
        ax.margins(x=0)
        _limit(ax, [*lines.values(), np.zeros(int(from_zero))], lines.get(names[0]))
        if panel.masses:
            _draw_masses(ax, panel, names)
        if power:
            ax.set_ylabel(rf"$\times 10^{{{power}}}$", fontsize=FONT_SIZE - 1, labelpad=1)
    for ax in axes[-(2 if len(axes) == 4 else 3) :]:
        ax.set_xlabel(x_label, fontsize=FONT_SIZE, color=INK, usetex=False)
    if y_label:
        figure.supylabel(y_label, fontsize=FONT_SIZE, color=INK, usetex=False)
    _legend(figure, handles, names, keys, title)
    return figure


def _draw_markings(
    ax: Axes, x: Array, lines: Mapping[str, Array], markings: Sequence[Marking]
) -> dict[str, Any]:
    """What the legend shows for each label."""
    keys: dict[str, Any] = {}
    labels = list(dict.fromkeys(marking.label for marking in markings))
    edges = np.concatenate([x[:1], (x[1:] + x[:-1]) / 2, x[-1:]])
    for marking in (marking for marking in markings if marking.points.any()):
        tint = _TINTS[labels.index(marking.label) % len(_TINTS)]
        if marking.line is not None:
            y = np.where(marking.points, lines[marking.line], np.nan)
            (keys[marking.label],) = ax.plot(x, y, "-o", color=tint, lw=6, ms=6, mew=0, zorder=1)
            continue
        switches = np.flatnonzero(np.diff(marking.points, prepend=False, append=False))
        for begin, end in edges[switches].reshape(-1, 2):
            keys[marking.label] = ax.axvspan(begin, end, color=tint, alpha=0.5, lw=0, zorder=0)
    return keys


def _draw_masses(ax: Axes, panel: Panel, names: Sequence[str]) -> None:
    """As stems on a scale of their own, on which the panel's height is one; each has its share."""
    half = (panel.x[1] - panel.x[0]) / 2
    low, high = panel.x[0] - half, panel.x[-1] + half
    ax.set_xlim(low - 2 * half, high + 2 * half)
    ax.set_ylim(0, ax.get_ylim()[1] * (1 + _TEXT_HEIGHT * sum(map(len, panel.masses.values()))))
    top, place = 1.0, ax.get_xaxis_transform()
    for name, masses in panel.masses.items():
        colour = line_style(names.index(name))["color"]
        for value, share in masses.items():
            if low - half <= value <= high + half:
                ax.plot([value] * 2, [0, share], color=colour, lw=2, transform=place, **_STEM)
            top -= _TEXT_HEIGHT
            text = f"● {100 * share:.3g}% at {value:z.4g}"
            ax.text(
                0.97,
                top,
                text,
                color=colour,
                size=FONT_SIZE - 1,
                ha="right",
                transform=ax.transAxes,
            )


def draw_dots(rows: Sequence[str], values: Mapping[str, Array], names: Sequence[str]) -> Figure:
    """Euler errors: for each row and name, a dot at the mean and a line to the max (rows, 2)."""
    figure, (ax,) = new_figure(1, (7.0, 0.6 + len(rows) * (0.14 + 0.06 * len(values))))
    handles: dict[str, Any] = {}
    for k, (name, ends) in enumerate(values.items()):
        number = names.index(name)
        colour, marker = line_style(number)["color"], _MARKERS[number % len(_MARKERS)]
        y = np.arange(len(rows)) + 0.7 * ((k + 0.5) / len(values) - 0.5)
        ax.hlines(y, ends[:, 0], ends[:, 1], color=colour, linewidth=1)
        (handles[name],) = ax.plot(ends[:, 0], y, marker, color=colour, markersize=4)
    ax.set_yticks(range(len(rows)), [plain(row[:64]) for row in rows], usetex=False)
    ax.set_ylim(len(rows) - 0.5, -0.5)
    ax.use_sticky_edges = False  # or the stripes take away the margins
    ax.grid(axis="y", visible=False)
    for row in range(0, len(rows), 2):
        ax.axhspan(row - 0.5, row + 0.5, color="#f4f4f4", linewidth=0, zorder=0)
    ax.set_xlabel(r"$\log_{10}$ Euler error, from the mean to the maximum", fontsize=FONT_SIZE)
    _legend(figure, handles, names)
    return figure


def _legend(
    figure: Figure,
    handles: Mapping[str, Any],
    names: Sequence[str],
    keys: Mapping[str, Any] | None = None,
    title: str = "",
) -> None:
    """`keys` are entries besides the lines. A `title` stands above them."""
    shown = {name: handles[name] for name in names if name in handles and len(names) > 1}
    shown |= keys or {}
    if not shown:
        if title:
            figure.suptitle(title, fontsize=FONT_SIZE, color=INK, usetex=False)
        return
    inches = max(1.5, 0.5 + 0.065 * max(map(len, shown)))
    legend = figure.legend(
        list(shown.values()),
        [f" {plain(name)}" for name in shown],  # a leading underscore would hide it
        loc="outside upper center",
        ncols=min(len(shown), max(int(figure.get_figwidth() / inches), 1)),
        frameon=False,
        fontsize=FONT_SIZE,
        handlelength=2.6,
        handletextpad=0.3,
        title=title or None,
        title_fontsize=FONT_SIZE,
    )
    for text in [*legend.get_texts(), legend.get_title()]:
        text.set_usetex(False)


def _finite(y: Array) -> Array:
    return np.where(np.abs(y) < 1e100, y, np.nan)


def _power_of_ten(panel: Panel) -> int:
    """Taken out of the tick labels where they would be long."""
    sizes = np.abs(_finite(np.concatenate([np.zeros(1), *panel.lines.values()])))
    size = float(np.nanmax(sizes))
    return math.floor(math.log10(size)) if _ZERO < size < 1e-3 or size >= 1e6 else 0


def _limit(ax: Axes, lines: Sequence[Array], first: Array | None) -> None:
    values = np.concatenate([np.zeros(0), *lines])
    if not np.isfinite(values).any():
        return
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    size = max(abs(low), abs(high))
    if size <= _ZERO:
        ax.set_ylim(-1, 1)
    elif high - low < _FLAT * size:
        ax.set_ylim(low - 0.01 * size, high + 0.01 * size)
    elif first is not None and np.isfinite(first).any():
        bottom, top = float(np.nanmin(first)), float(np.nanmax(first))
        room = _WIDEST * max(top - bottom, abs(top), abs(bottom))
        if room > _ZERO and high - low > room:
            ax.set_ylim(max(low, bottom - room / 2), min(high, top + room / 2))
