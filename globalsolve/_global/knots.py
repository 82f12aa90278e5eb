"""Where to put a spline's knots: closer together where policies bend and the economy lingers."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from globalsolve._bases.bases import SplineBasis
from globalsolve._global.fitting import Fit
from globalsolve._simulation.sampling import Visits
from globalsolve._support.arrays import Array

_CELLS = 1_000
#: The shares of the knots that are spread evenly, by curvature and by time spent.
_EVEN, _CURVED, _VISITED = 0.25, 0.55, 0.2
#: The density is blurred over this many cells, so that neighbouring intervals are alike.
_BLUR = 8


@dataclass(frozen=True, eq=False)
class Spacing:
    """Even, even in logarithms, or by a density on equal cells of the range."""

    in_logs: bool = False
    density: Array | None = None

    def knots(self, low: float, high: float, count: int) -> Array:
        if self.density is None:
            return (np.geomspace if self.in_logs and low > 0 else np.linspace)(low, high, count)
        shares = np.concatenate([[0.0], np.cumsum(self.density) / self.density.sum()])
        knots = np.interp(np.linspace(0, 1, count), shares, np.linspace(low, high, len(shares)))
        knots[-1] = high
        return knots


def towards_ends() -> Spacing:
    """For a model with constraints, which mostly bind near the ends of the range."""
    x = np.linspace(-1, 1, _CELLS + 2)[1:-1]
    return Spacing(density=0.3 / _CELLS + 0.7 * _normalised(1 / np.sqrt(1 - x**2)))


def adapt(found: Fit, visits: Visits | None, region: Array) -> tuple[Spacing, ...]:
    basis, problem = found.grid.basis, found.problem
    assert isinstance(basis, SplineBasis)
    sizes = [len(knots) for knots in basis.knots]
    varying = found.unknowns.std(axis=0) > 1e-12 * np.abs(found.unknowns).mean(axis=0)
    standardised = found.unknowns[:, varying] / found.unknowns[:, varying].std(axis=0)
    values = standardised.reshape(found.grid.size // basis.splines.size, *sizes, varying.sum())
    spacings = []
    for axis, (name, knots) in enumerate(zip(problem.form.endogenous, basis.knots, strict=True)):
        edges = np.linspace(region[axis, 0], region[axis, 1], _CELLS + 1)
        along = np.moveaxis(values, axis + 1, 0).reshape(len(knots), -1)
        slopes = np.diff(along, axis=0) / np.diff(knots)[:, None]
        bends = np.abs(np.diff(slopes, axis=0)).sum(axis=1) / (knots[2:] - knots[:-2])
        curved = np.interp((edges[1:] + edges[:-1]) / 2, knots[1:-1], np.sqrt(bends))
        density = _EVEN / _CELLS + _CURVED * _normalised(curved)
        if visits is not None:
            seen = visits.memory[:, problem.model.variables.index(name)]
            counts = _blurred(np.histogram(seen, edges)[0].astype(float), 3 * _BLUR)
            density += _VISITED * _normalised(np.sqrt(counts))
        spacings.append(Spacing(density=_blurred(density, _BLUR)))
    return tuple(spacings)


def _normalised(density: Array) -> Array:
    return density / density.sum() if density.sum() > 0 else density


def _blurred(density: Array, cells: int) -> Array:
    window = np.hanning(2 * cells + 1)
    return np.convolve(np.pad(density, cells, mode="edge"), window / window.sum(), mode="valid")
