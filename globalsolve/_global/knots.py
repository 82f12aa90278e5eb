"""Where a tensor grid needs its points: along which axes, and where on each."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from globalsolve._bases.splines import SplineBasis
from globalsolve._support.arrays import Array, Indices

#: A density is constant on each of this many equal cells of the range.
_CELLS = 1_000
#: The shares of the knots that are spread evenly, by curvature and by time spent.
_SHARES = (0.25, 0.55, 0.2)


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


def adapted(basis: SplineBasis, values: Array, seen: Array | None, ends: Array) -> list[Spacing]:
    """Knots closer together where `values` (nodes, columns) bend, and where states were `seen`."""
    sizes, (even, curved, visited) = [len(knots) for knots in basis.knots], _SHARES
    varying = values.std(axis=0) > 1e-12 * np.abs(values).mean(axis=0)
    standardised = values[:, varying] / values[:, varying].std(axis=0)
    values = standardised.reshape(len(values) // basis.splines.size, *sizes, varying.sum())
    spacings = []
    for axis, knots in enumerate(basis.knots):
        edges = np.linspace(ends[axis, 0], ends[axis, 1], _CELLS + 1)
        along = np.moveaxis(values, axis + 1, 0).reshape(len(knots), -1)
        slopes = np.diff(along, axis=0) / np.diff(knots)[:, None]
        bends = np.abs(np.diff(slopes, axis=0)).sum(axis=1) / (knots[2:] - knots[:-2])
        bends = np.interp((edges[1:] + edges[:-1]) / 2, knots[1:-1], np.sqrt(bends))
        density = even / _CELLS + curved * _normalised(bends)
        if seen is not None:
            counts = _blurred(np.histogram(seen[axis], edges)[0].astype(float), _CELLS // 40)
            density += visited * _normalised(np.sqrt(counts))
        # Blurred, so that neighbouring intervals are alike.
        spacings.append(Spacing(density=_blurred(density, _CELLS // 125)))
    return spacings


def interpolation_errors(basis: SplineBasis, values: Array, states: Array) -> Array:
    """Roughly what each axis, exogenous ones first, adds to the error where the economy goes.

    `values` are (nodes, columns), in comparable units; `states` (states, points) are simulated.
    A cubic errs by a share of its fourth differences, and a polynomial by about its next term.
    """
    axes, (values, nearest) = [*basis.axes, *basis.knots], _on_axes(basis, values, states)
    errors = np.zeros(len(axes))
    for k, axis in enumerate(axes):
        at = list(nearest)
        if k < len(basis.axes) and (not basis.local or len(axis) < 4):
            at[k] = 0 * at[k]
            terms = [_differences(values, axis, k, max(len(axis) - j, 0))[*at] for j in (1, 2)]
            last, before = (np.abs(term).mean(axis=(0, 1)) + 1e-300 for term in terms)
            last *= math.sqrt(math.factorial(len(axis) - 1))
            before *= math.sqrt(math.factorial(max(len(axis) - 2, 0)))
            errors[k] = (last * np.minimum(last / before, 1.0)).max(initial=0) * (len(axis) > 1)
        else:
            order = min(4, len(axis) - 1)
            at[k] = np.clip(at[k] - 2, 0, len(axis) - order - 1)
            steps = ((axis[order:] - axis[:-order]) / order)[at[k], None, None] ** order
            terms = [_differences(values, axis, k, order)[*at] * steps]
            errors[k] = np.abs(terms[0]).mean(axis=(0, 1)).max(initial=0) / 4
    return errors


def where_visited(basis: SplineBasis, values: Array, states: Array) -> Array:
    """The mean of each column of `values` over the nodes nearest to `states`."""
    values, nearest = _on_axes(basis, values, states)
    return values[*nearest].reshape(-1, values.shape[-1]).mean(axis=0)


def _on_axes(basis: SplineBasis, values: Array, states: Array) -> tuple[Array, list[Indices]]:
    """The values as (*axes, states of a chain without axes, columns); each state's nearest node."""
    axes, split = [*basis.axes, *basis.knots], len(states) - len(basis.knots)
    seen = [*basis.frame.coordinates(states[: len(basis.axes)]), *basis.sheared(states[split:])]
    shape = [*(len(axis) for axis in basis.axes[::-1]), *(len(knots) for knots in basis.knots)]
    values = values.reshape(-1, *shape, values.shape[1]).transpose(
        *range(len(basis.axes), 0, -1), *range(len(basis.axes) + 1, len(axes) + 1), 0, -1
    )
    return values, [
        np.searchsorted((a[1:] + a[:-1]) / 2, x) for a, x in zip(axes, seen, strict=True)
    ]


def _differences(values: Array, points: Array, axis: int, order: int) -> Array:
    """Divided differences along one axis."""
    values = np.moveaxis(values, axis, -1)
    for k in range(1, order + 1):
        values = np.diff(values) / (points[k:] - points[:-k])
    return np.moveaxis(values, -1, axis)


def _normalised(density: Array) -> Array:
    return density / density.sum() if density.sum() > 0 else density


def _blurred(density: Array, cells: int) -> Array:
    window = np.hanning(2 * cells + 1)
    return np.convolve(np.pad(density, cells, mode="edge"), window / window.sum(), mode="valid")
