"""Moments from sums that each path keeps, with standard errors from the spread across paths."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from globalsolve._kernels.compiled import kernel, plain
from globalsolve._support.arrays import Array

#: A standard deviation below this share of a variable's level is rounding.
_ROUNDING = 1e-11
#: So is one below this, as of net holdings that sum to zero; unless the level is as small.
_NOISE = 1e-14
#: What `_add_periods` sums, by row: x, x², x³, x⁴, x x(-1) and (Δx)². The last row is the last x.
_ROWS = 7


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


@dataclass(frozen=True)
class Products:
    """Which products to sum besides those of every variable with itself and its first lag."""

    #: The variables that get correlations.
    paired: tuple[int, ...] = ()
    #: Whether those get standard errors, which takes a matrix for every path.
    with_errors: bool = True
    lags: int = 1


@dataclass(frozen=True, eq=False)
class Averages:
    """Over time, of deviations x from a centre. A first axis of one stands for a group of paths."""

    #: (paths, 6, variables): as `_ROWS` lists them.
    own: Array
    #: (paths, paired, paired).
    pairs: Array
    #: (groups, lags - 1, variables): of x x(-2), x x(-3) and so on.
    lagged: Array


class Tally:
    """The running sums of a group of paths."""

    def __init__(self, centre: Array, paths: int, products: Products, lead_in: bool) -> None:
        """With `lead_in`, the first `products.lags` periods serve only as the lags of the rest."""
        self._centre, self._products = np.array(centre), products
        self._waiting = products.lags * lead_in
        self._past = np.zeros((0, len(centre), paths))
        self._own = np.zeros((len(centre), _ROWS, paths))
        self._pairs = np.zeros((paths if products.with_errors else 1, *[len(products.paired)] * 2))
        self._lagged = np.zeros((1, products.lags - 1, len(centre)))
        self._periods = 0

    def add(self, path: Array) -> None:
        """`path` is (periods, m, paths), and its first rows are the variables."""
        lead, path = path[: self._waiting], path[self._waiting :]
        self._waiting -= len(lead)
        self._past = np.concatenate([self._past, self._deviations(lead)])
        if not len(path):
            return
        if not self._periods:
            self._own[:, -1] = self._past[-1] if len(self._past) else self._deviations(path[:1])[0]
        _add_periods(plain(path), self._centre, self._own)
        self._periods += len(path)
        if self._products.paired or self._products.lags > 1:
            x = self._deviations(path)
            self._add_pairs(x[:, list(self._products.paired)])
            self._add_lags(x)

    def averages(self) -> Averages:
        periods, paths = self._periods, self._own.shape[2]
        own = self._own[:, :-1].transpose(2, 1, 0) / periods
        if not len(self._past):  # the first period had no step
            own[:, -1] *= periods / max(periods - 1, 1)
        pairs = self._pairs / (periods * paths / len(self._pairs))
        return Averages(own, pairs, self._lagged / (periods * paths))

    def _deviations(self, path: Array) -> Array:
        return np.subtract(path[:, : len(self._centre)], self._centre[:, None], order="C")

    def _add_pairs(self, x: Array) -> None:
        if self._products.with_errors:
            by_path = np.ascontiguousarray(x.transpose(2, 1, 0))
            self._pairs += by_path @ by_path.transpose(0, 2, 1)
        elif x.size:
            pooled = x.transpose(1, 0, 2).reshape(x.shape[1], -1)
            self._pairs += pooled @ pooled.T

    def _add_lags(self, x: Array) -> None:
        if (lags := self._products.lags) > 1:
            whole = np.concatenate([self._past, x])
            for k in range(2, lags + 1):
                self._lagged[0, k - 2] += np.einsum("tvp,tvp->v", x, whole[lags - k : -k])
            self._past = whole[-lags:].copy()


@kernel
def _add_periods(path: Any, centre: Any, sums: Any) -> None:
    """Two periods a pass halve the loads and stores, and two loops keep each one vectorised."""
    for v in range(len(centre)):
        level, own = centre[v], sums[v]
        first, second, third, fourth = own[0], own[1], own[2], own[3]
        lagged, steps, last = own[4], own[5], own[6]
        for t in range(0, len(path), 2):
            both = 1.0 if t + 1 < len(path) else 0.0
            now, after = path[t, v], path[min(t + 1, len(path) - 1), v]
            for i in range(len(now)):
                x, y = now[i] - level, both * (after[i] - level)
                xx, yy = x * x, y * y
                first[i] += x + y
                second[i] += xx + yy
                third[i] += xx * x + yy * y
                fourth[i] += xx * xx + yy * yy
            for i in range(len(now)):
                x, y = now[i] - level, after[i] - level
                lagged[i] += x * (last[i] + both * y)
                steps[i] += (x - last[i]) ** 2 + (y - x) ** 2
                last[i] = y


def joined(groups: Sequence[Averages]) -> Averages:
    parts = ([getattr(group, name) for group in groups] for name in ("own", "pairs", "lagged"))
    return Averages(*map(np.concatenate, parts))


def within_paths(found: Averages, level: Array, paired: Sequence[int]) -> dict[str, Estimate]:
    """The average over short paths of each path's own statistics. `level` is added to the mean."""
    mean, square, *_, steps = found.own.transpose(1, 0, 2)
    with warnings.catch_warnings(action="ignore"):
        std = deviation(square - mean**2, level + mean, _beyond_rounding(steps, square))
        unit, some = np.where(std > 0, std, np.nan), list(paired)
        covariance = found.pairs - _outer(mean[:, some], mean[:, some])
        statistics = {
            "mean": level + mean,
            "std": std,
            # var(Δx) = 2 (1 - ρ) var(x), which needs no period before the first.
            "autocorrelation": 1 - steps / (2 * unit**2),
            "correlation": covariance / _outer(unit[:, some], unit[:, some]),
        }
        return {name: Estimate(np.nanmean(x, axis=0), x) for name, x in statistics.items()}


def across_paths(found: Averages, level: Array, paired: Sequence[int]) -> dict[str, Estimate]:
    """The statistics of all paths together. A path contributes its first-order effect on each.

    "autocorrelations" is (lags, variables), and kurtosis is the excess over a normal law's.
    """
    first, second, third, fourth, lagged, steps = found.own.transpose(1, 0, 2)
    mean, some = first.mean(axis=0), list(paired)
    with np.errstate(all="ignore"):
        # Each path's moments about the common mean.
        variances = second - 2 * mean * first + mean**2
        cubes = third - 3 * mean * second + 3 * mean**2 * first - mean**3
        quartics = fourth - 4 * mean * third + 6 * mean**2 * second - 4 * mean**3 * first + mean**4
        moves = _beyond_rounding(steps.mean(axis=0), second.mean(axis=0))
        std = deviation(variances.mean(axis=0), level + mean, moves)
        unit = np.where(std > 0, std, np.nan)
        wider = variances / unit**2 - 1
        correlation = _correlation(found.pairs, first[:, some], unit[some], wider[:, some])
        serial = _ratio((lagged - 2 * mean * first + mean**2) / unit**2, wider)
        later = np.clip((found.lagged.mean(axis=0) - mean**2) / unit**2, -1, 1)
        return {
            "mean": Estimate(level + mean, level + first),
            "std": Estimate(std, std * (1 + np.where(std == 0, 0.0, wider) / 2)),
            "autocorrelation": serial,
            "autocorrelations": _without_error(np.vstack([serial.value, later])),
            "skewness": _without_error(cubes.mean(axis=0) / unit**3),
            "kurtosis": _without_error(quartics.mean(axis=0) / unit**4 - 3),
            "correlation": correlation,
        }


def _correlation(pairs: Array, first: Array, unit: Array, wider: Array) -> Estimate:
    mean = first.mean(axis=0, keepdims=True)
    if len(pairs) != len(first):  # they were summed by group
        pairs, first, wider = pairs.mean(axis=0, keepdims=True), mean, 0 * wider[:1]
    covariances = pairs - _outer(first, mean) - _outer(mean, first) + _outer(mean, mean)
    return _ratio(covariances / np.outer(unit, unit), (wider[:, :, None] + wider[:, None, :]) / 2)


def _ratio(numerators: Array, excess: Array) -> Estimate:
    """A correlation, from each path's numerator and the excess of its denominator over one."""
    value = numerators.mean(axis=0)
    return Estimate(np.clip(value, -1, 1), numerators - value * excess)


def _without_error(value: Array) -> Estimate:
    return Estimate(value, value[None])


def deviation(variance: Array, level: Array, steps: Array | float = 1.0) -> Array:
    """Zero where it is rounding. No step at all catches what subtraction leaves of a constant."""
    std, size = np.sqrt(np.maximum(variance, 0.0)), np.abs(level)
    varies = (std > _ROUNDING * size) & ((std > _NOISE) | (std < size / 2)) & (steps > 0)
    return np.where(varies | np.isnan(std), std, 0.0)


def _beyond_rounding(steps: Array, square: Array) -> Array:
    """Far from the centre, a constant's last digit moves, and its variance cancels no better."""
    return np.where(steps > _ROUNDING**2 * square, steps, 0.0)


def _outer(a: Array, b: Array) -> Array:
    return a[:, :, None] * b[:, None, :]
