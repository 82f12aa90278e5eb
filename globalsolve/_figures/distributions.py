"""Samples as densities, with the mass that lies at a single value drawn apart."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from globalsolve._figures.panels import Panel
from globalsolve._support.arrays import Array

_BINS, _TAIL = 45, 0.001
#: Values that differ by less than this share of their range are one.
_SAME = 1e-9
#: The least or the largest value is a mass with this share of the sample, and this many points.
_LEAST_SHARE, _LEAST_COUNT = 0.001, 10
#: On a chain every value recurs, so another needs this share, and there may be only so many.
_INNER_SHARE, _MOST_INNER = 0.02, 2


def histograms(title: str, samples: Mapping[str, Array]) -> Panel:
    """On common bins, which a method far from the first may not stretch without limit."""
    finite = {name: x[np.isfinite(x)] for name, x in samples.items()}
    ends = [np.quantile(x, [_TAIL, 1 - _TAIL]) for x in finite.values() if len(x)] or [np.zeros(2)]
    room = 2 * np.ptp(ends[0]) or np.inf
    low, high = max(np.min(ends), ends[0][0] - room), min(np.max(ends), ends[0][1] + room)
    if high - low <= _SAME * max(abs(low), 1e-3):
        low, high = low - 0.01 * (abs(low) or 1.0), high + 0.01 * (abs(high) or 1.0)
    parts = {name: _masses(x, high - low) for name, x in finite.items()}
    edges = _edges(low, high, [value for masses, _ in parts.values() for value in masses])
    densities = {
        name: np.histogram(rest, edges)[0] / (len(samples[name]) * (edges[1] - edges[0]))
        for name, (_, rest) in parts.items()
    }
    masses = {name: masses for name, (masses, _) in parts.items() if masses}
    return Panel(title, (edges[1:] + edges[:-1]) / 2, densities, masses)


def _masses(x: Array, span: float) -> tuple[dict[float, float], Array]:
    """The share at each value that has one, and the rest of the sample."""
    steps = np.round(x / (_SAME * span))
    values, counts = np.unique(steps, return_counts=True)
    heavy = counts >= max(_LEAST_SHARE * len(x), _LEAST_COUNT)
    heavy[1:-1] &= counts[1:-1] >= _INNER_SHARE * len(x)
    if heavy[1:-1].sum() > _MOST_INNER:  # a discrete law, which the histogram shows better
        return {}, x
    masses = {
        float(np.median(x[steps == value])) * bool(value): count / len(x)
        for value, count in zip(values[heavy], counts[heavy], strict=True)
    }
    return masses, x[~np.isin(steps, values[heavy])]


def _edges(low: float, high: float, masses: list[float]) -> Array:
    """With an edge at the first mass, as a bin across a bound would be half empty."""
    edges = np.linspace(low, high, _BINS + 1)
    within = [value for value in masses if low < value < high]
    return edges + (within[0] - edges[np.abs(edges - within[0]).argmin()] if within else 0.0)
