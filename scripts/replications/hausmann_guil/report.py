"""Where the tables and figures go."""

import argparse
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

#: A quantity, the published value, the independent check, its tolerance, and our value.
Row = tuple[str, float, float, float, float]
STYLES = ({"color": "C0"}, {"color": "C3", "ls": "--"}, {"color": "C2", "ls": ":", "lw": 2.2})


def options(usage: str, parts: Collection[str]) -> argparse.ArgumentParser:
    """Those that every script with a `Report` takes."""
    parser = argparse.ArgumentParser(description=usage.splitlines()[0])
    parser.add_argument("folder", nargs="?", type=Path, default=Path("results"))
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--seed", type=int, default=0)
    return parser


class Report:
    def __init__(self, folder: Path) -> None:
        self.folder, self.checks, self.misses = folder, 0, 0
        folder.mkdir(parents=True, exist_ok=True)

    def table(self, stem: str, title: str, rows: Sequence[Row]) -> None:
        """Print and save a table. A row whose check is NaN is for information."""
        table = pd.DataFrame(rows, columns=["quantity", "paper", "check", "tolerance", "ours"])
        checked = table["check"].notna()
        met = (table["ours"] - table["check"]).abs() <= table["tolerance"]
        table["verdict"] = np.where(checked, np.where(met, "ok", "MISS"), "")
        self.checks += int(checked.sum())
        self.misses += int((checked & ~met).sum())
        table = table.set_index("quantity")[["paper", "ours", "check", "tolerance", "verdict"]]
        table.to_csv(self.folder / f"{stem}.csv")
        exact = table["tolerance"].min() < 1e-5
        digits = ("{:.8g}" if exact else "{:.4g}").format
        text = table.to_string(float_format=digits, na_rep="", index_names=False)
        print(f"\n{title}\n{text}", flush=True)

    def conclude(self) -> int:
        """Print the count of misses, and return the exit status."""
        print(f"\n{self.misses} of {self.checks} values miss their checks. See {self.folder}.")
        return 1 if self.misses else 0

    @contextmanager
    def figure(
        self, number: int, title: str, rows: int = 1, columns: int = 2
    ) -> Iterator[list[Axes]]:
        height = 3.6 if rows == 1 else 2.7 * rows
        figure = Figure(
            figsize=(max(6.5, min(5 * columns, 12)), height + 0.4), layout="constrained"
        )
        axes = list(figure.subplots(rows, columns, squeeze=False).flat)
        yield axes
        for panel in axes:
            panel.grid(alpha=0.25)
            panel.spines[["top", "right"]].set_visible(False)
        figure.suptitle(f"Figure {number}: {title}")
        figure.savefig(self.folder / f"figure_{number:02}.png", dpi=110)


def lines(panel: Axes, x, curves: dict, title: str, xlabel: str, ylabel: str = "") -> None:
    """Up to three curves over `x`, by label."""
    for (label, y), style in zip(curves.items(), STYLES, strict=False):
        panel.plot(x, y, label=label, **style)
    panel.set(title=title, xlabel=xlabel, ylabel=ylabel)
    if len(curves) > 1:
        panel.legend(frameon=False)


def densities(panel: Axes, samples: dict, title: str, xlabel: str) -> None:
    """Epanechnikov kernel estimates, from a fine histogram."""
    ends = np.array([np.quantile(sample, [1e-4, 1 - 1e-4]) for sample in samples.values()])
    edges = np.linspace(ends.min(), ends.max(), 600)
    step, curves = edges[1] - edges[0], {}
    for label, sample in samples.items():
        reach = int(np.clip(0.35 * np.std(sample) / step, 1, 250))
        kernel = 1 - (np.arange(-reach, reach + 1) / (reach + 1)) ** 2
        counts = np.histogram(sample, edges)[0] / len(sample) / step
        curves[label] = np.convolve(counts, kernel / kernel.sum(), mode="same")
    lines(panel, edges[:-1] + step / 2, curves, title, xlabel, "Density")
