"""A Markdown table of measures beside their targets, printed a row at a time."""

import math

from benchmarks.measuring import Measure

_COLUMNS = ("Work", "Time", "Memory", "Mean error", "Largest error", "Target", "Met")
#: By field of `Measure`: how to show it, and how to name it in a target.
_FIELDS = {
    "seconds": ("{:.3g} s", ""),
    "megabytes": ("{:,.0f} MB", ""),
    "mean_error": ("{:.1e}", "mean "),
    "largest_error": ("{:.1e}", "largest "),
}


class Table:
    def __init__(self, title: str, preface: str) -> None:
        self.met = True
        print(f"\n## {title}\n\n{preface}\n")
        _print(*_COLUMNS)
        _print("---", *["--:"] * len(_FIELDS), "---", "---")

    def row(self, work: str, measure: Measure, **most: float) -> Measure:
        """`most` has the upper limits, by field of `Measure`."""
        target = ", ".join(_FIELDS[field][1] + _show(field, most[field]) for field in most)
        missed = [field for field in most if not getattr(measure, field) <= most[field]]
        cells = [_show(field, getattr(measure, field)) for field in _FIELDS]
        verdict = "**no**" if missed else "yes" if most else ""
        if measure.failure:
            verdict = "**failed**: " + measure.failure.replace("|", "/")
        self.met &= not (missed or measure.failure)
        _print(work, *cells, target, verdict)
        return measure

    def ratio(
        self, work: str, *, least: float = 0, most: float = math.inf, **ratios: float
    ) -> None:
        """Ratios between rows, by field of `Measure`; the limits apply to each."""
        cells = [f"{ratios[field]:.3g} ×" if field in ratios else "" for field in _FIELDS]
        met = all(least <= ratio <= most for ratio in ratios.values())
        self.met &= met
        target = f"at least {least:g} ×" if least else f"at most {most:g} ×"
        _print(work, *cells, target, "yes" if met else "**no**")


def _show(field: str, value: float) -> str:
    return "" if math.isnan(value) else _FIELDS[field][0].format(value)


def _print(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)
