"""The look of every figure, and saving one."""

from __future__ import annotations

import io
import math
import os
import warnings
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from globalsolve._support.errors import InputError
from globalsolve._support.files import replacing

#: By format, what would make two runs differ.
_UNDATED: dict[str, dict[str, Any]] = {
    "png": {},
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
}
#: Journals refuse Type 3 fonts; the salt makes an SVG's identifiers repeatable.
_SAVING: dict[Any, Any] = {"pdf.fonttype": 42, "svg.hashsalt": "globalsolve", "text.usetex": False}
#: Okabe and Ito's colours, which the colour-blind can tell apart; dashes do so in print.
_COLOURS = ("#D55E00", "#009E73", "#0072B2", "#CC79A7", "#E69F00", "#56B4E9")
_DASHES = ((0, (5, 2)), (0, (4, 1.5, 1, 1.5)), (0, (1.2, 1.4)), (0, (8, 2, 1, 2, 1, 2)))
_PANEL_INCHES = (2.9, 2.15)
INK, FAINT, FONT_SIZE = "#222222", "#e6e6e6", 9.0


class _Figure(Figure):
    """Shows itself in a notebook, though pyplot does not know it."""

    def _repr_png_(self) -> bytes:
        return render(self, "png", dpi=110)


def new_figure(panels: int, size: tuple[float, float] | None = None) -> tuple[Figure, list[Axes]]:
    """A figure with this many styled axes, in rows of at most three; `size` is each one's."""
    columns = 2 if panels == 4 else min(panels, 3)
    rows = math.ceil(panels / columns)
    width, height = size or ((4.6, 3.0) if panels == 1 else _PANEL_INCHES)
    figure = _Figure(figsize=(width * columns, height * rows + 0.4))
    figure.set_layout_engine("constrained", h_pad=0.07, w_pad=0.07)
    axes = [figure.add_subplot(rows, columns, k + 1) for k in range(panels)]
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
        panel.spines[["left", "bottom"]].set_color("#888888")
        panel.tick_params(labelsize=FONT_SIZE - 1, length=2.5, color="#888888", labelcolor=INK)
        panel.grid(color=FAINT, linewidth=0.5)
        panel.set_axisbelow(True)
        panel.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        panel.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    return figure, axes


def line_style(number: int) -> dict[str, Any]:
    """Line 0 is solid and dark; the others stay visible where they lie on it."""
    if number == 0:
        return {"color": INK, "linewidth": 1.3, "linestyle": "-"}
    colour, dashes = _COLOURS[(number - 1) % len(_COLOURS)], _DASHES[(number - 1) % len(_DASHES)]
    return {"color": colour, "linewidth": 1.2, "linestyle": dashes}


def figure_format(path: str | os.PathLike[str]) -> str:
    """The format that a file's name asks for."""
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in _UNDATED:
        raise InputError(f"{path}: the name of a figure must end in .png, .svg or .pdf.")
    return kind


def render(figure: Figure, kind: str, dpi: int = 200) -> bytes:
    buffer = io.BytesIO()
    with matplotlib.rc_context(_SAVING), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a label in another script
        figure.savefig(buffer, format=kind, dpi=dpi, metadata=_UNDATED[kind], facecolor="white")
    return buffer.getvalue()


def save_figure(figure: Figure, path: str | os.PathLike[str]) -> None:
    """Write a PNG, SVG or PDF file, which replaces `path` only once it is complete."""
    content = render(figure, figure_format(path))
    with replacing(path) as file:
        file.write(content)
