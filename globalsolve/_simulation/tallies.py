"""Moments from sums that each path keeps, with standard errors from the spread across paths."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from globalsolve._support.arrays import Array

#: A standard deviation below this share of a variable's level is rounding.
_ROUNDING = 1e-11


@dataclass(frozen=True, eq=False)
class Estimate:
    """A statistic, and what each path contributes to it, (paths, ...).

    Methods that were given the same shocks share most of their noise, so the difference of two
    estimates is taken path by path.
    """

    value: Array
    by_path: Array

    @property
    def error(self) -> Array:
        with warnings.catch_warnings(action="ignore"):
            count = np.isfinite(self.by_path).sum(axis=0)
            return np.nanstd(self.by_path, axis=0, ddof=1) / np.sqrt(count)

    def __sub__(self, other: Estimate) -> Estimate:
        return Estimate(self.value - other.value, self.by_path - other.by_path)


#: By path, the sums over time of 1, x, x², (Δx)² and the products of some columns of x.
Sums = list[Array]


def sums_of(x: Array, paired: Sequence[int]) -> Sums:
    """`x` is (paths, periods, variables); `paired` are the columns that get correlations."""
    some, steps = x[:, :, list(paired)], np.diff(x, axis=1)
    periods = x.shape[1]
    return [
        np.full((len(x), 1), float(periods)),
        x.sum(axis=1),
        np.einsum("ptv,ptv->pv", x, x),
        np.einsum("ptv,ptv->pv", steps, steps) * periods / max(periods - 1, 1),
        (some.transpose(0, 2, 1) @ some).reshape(len(x), -1),
    ]


def added(first: Sums | None, second: Sums) -> Sums:
    return second if first is None else [a + b for a, b in zip(first, second, strict=True)]


def joined(groups: Sequence[Sums]) -> Sums:
    return [np.concatenate(parts) for parts in zip(*groups, strict=True)]


def within_paths(sums: Sums, centre: Array, paired: Sequence[int]) -> dict[str, Estimate]:
    """The average over paths of each path's own statistics."""
    with warnings.catch_warnings(action="ignore"):
        found = _statistics(sums, centre, paired)
        return {name: Estimate(np.nanmean(x, axis=0), x) for name, x in found.items()}


def across_paths(sums: Sums, centre: Array, paired: Sequence[int]) -> dict[str, Estimate]:
    """The statistics of all paths together; errors by the jackknife."""
    totals, count = [part.sum(axis=0, keepdims=True) for part in sums], len(sums[0])
    with warnings.catch_warnings(action="ignore"):
        whole = _statistics(totals, centre, paired)
        rest = _statistics([a - b for a, b in zip(totals, sums, strict=True)], centre, paired)
        return {n: Estimate(x[0], x + (count - 1) * (x - rest[n])) for n, x in whole.items()}


def _statistics(sums: Sums, centre: Array, paired: Sequence[int]) -> dict[str, Array]:
    mean, square, steps, products = (part / sums[0] for part in sums[1:])
    std = np.sqrt(np.maximum(square - mean**2, 0.0))
    # The second test catches what the subtraction above leaves of a constant.
    varies = (std > _ROUNDING * np.maximum(np.abs(centre + mean), 1e-3)) & (steps > 0)
    unit, some = np.where(varies, std, np.nan), list(paired)
    products = products.reshape(len(mean), len(some), len(some))
    covariance = products - mean[:, some, None] * mean[:, None, some]
    return {
        "mean": centre + mean,
        "std": np.where(varies | np.isnan(std), std, 0.0),
        # var(Δx) = 2 (1 - ρ) var(x), which stays accurate where ρ is nearly one.
        "autocorrelation": 1 - steps / (2 * unit**2),
        "correlation": covariance / (unit[:, some, None] * unit[:, None, some]),
    }
