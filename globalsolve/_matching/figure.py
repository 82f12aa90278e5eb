"""The figure of fit: each target beside the model's value, on a scale of its own."""

from __future__ import annotations

from typing import Any

from matplotlib.figure import Figure

from globalsolve._figures.style import FONT_SIZE, INK, line_style, new_figure

#: Standard errors each way that hold 95% of samples.
_BAND = 1.96


def draw_fit(table: Any) -> Figure:
    figure, axes = new_figure(len(table), size=(2.9 if len(table) > 1 else 4.6, 1.15))
    colour, of_data = line_style(1)["color"], "se" in table
    for panel, (name, row) in zip(axes, table.iterrows(), strict=True):
        band = _BAND * row["se"] if of_data else None
        label = "Data, with 95% band" if of_data else "Target"
        panel.errorbar(row["target"], 1, xerr=band, fmt="o", color=INK, capsize=3, label=label)
        band, label = _BAND * row["simulation_se"], "Model, with its simulation's 95% band"
        panel.errorbar(row["model"], 0, xerr=band, fmt="D", color=colour, capsize=3, label=label)
        # A close fit should look close, so the axis spans a tenth of the target at least.
        (low, high), reach = panel.get_xlim(), 0.05 * abs(row["target"])
        if not of_data:
            panel.set_xlim(min(low, row["target"] - reach), max(high, row["target"] + reach))
        panel.set(ylim=(-0.8, 1.8), yticks=[])
        panel.locator_params(axis="x", nbins=4)
        panel.set_title(name, fontsize=FONT_SIZE, loc="left", parse_math=False)
    handles, labels = axes[0].get_legend_handles_labels()
    figure.legend(
        handles, labels, loc="outside lower center", ncols=2, frameon=False, fontsize=FONT_SIZE - 1
    )
    return figure
