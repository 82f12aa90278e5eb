"""One shock that is not normal, with mean zero and unit variance: its draws, moments and rules.

Each is a rising function of a standard normal, so that all laws share their random numbers.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from globalsolve._model.distributions import Distribution
from globalsolve._shocks.quadrature import EVEN_REACH, deviation, gauss_nodes, hermite_nodes
from globalsolve._support.arrays import Array

#: Beyond this many deviations of a normal lies a probability of 2e-17.
_REACH = 8.5
#: The trapezoid rule on these normals is exact to rounding, and splines through them to 1e-10.
_FINE = np.linspace(-_REACH, _REACH, 1_701)
#: A normal that gives the lowest or highest value of a discrete law, whatever its probability.
_CERTAIN = 40.0
#: More of Gauss's nodes than this add nothing, and their recurrence loses its accuracy.
_MOST_GAUSS_NODES = 40
#: The highest moment that a rule other than Gauss's is tilted to match.
_MOST_MATCHED = 6


class Marginal(ABC):
    @abstractmethod
    def __call__(self, normals: Array) -> Array:
        """The values that these standard normals stand for."""

    @abstractmethod
    def moment(self, order: int) -> float: ...

    @abstractmethod
    def rule(self, count: int, kinked: bool = False) -> tuple[Array, Array]:
        """About `count` nodes, as the normals that stand for them, and their weights."""


class Discrete(Marginal):
    def __init__(self, law: Distribution) -> None:
        from scipy.special import ndtri

        self.probabilities = p = np.array(law.probabilities)
        self.values = (np.array(law.values) - law.mean) / math.sqrt(law.variance)
        self.resting = (law.resting - law.mean) / math.sqrt(law.variance)
        below, above = np.cumsum(p)[:-1], np.cumsum(p[::-1])[::-1][1:]
        self._edges = np.where(below < above, ndtri(below), -ndtri(above))
        inner = (self._edges[1:] + self._edges[:-1]) / 2
        #: One for each value.
        self.normals = np.concatenate([[-_CERTAIN], inner, [_CERTAIN]])

    def __call__(self, normals: Array) -> Array:
        return self.values[np.searchsorted(self._edges, normals)]

    def moment(self, order: int) -> float:
        return float(self.values**order @ self.probabilities)

    def rule(self, count: int, kinked: bool = False) -> tuple[Array, Array]:
        return self.normals, self.probabilities


class Continuous(Marginal):
    """A law with all its moments, and so with Gauss's rules."""

    def __init__(self, transform: Callable[[Array], Array]) -> None:
        self._transform = transform
        masses = np.exp(-(_FINE**2) / 2)
        self._points, self._masses = transform(_FINE), masses / masses.sum()

    def __call__(self, normals: Array) -> Array:
        return self._transform(np.clip(normals, -_REACH, _REACH))

    def moment(self, order: int) -> float:
        return float(self._points**order @ self._masses)

    def rule(self, count: int, kinked: bool = False) -> tuple[Array, Array]:
        if kinked and count > 9:
            reach = min(0.9 * math.sqrt(math.pi * count), EVEN_REACH)
            normals = np.linspace(-reach, reach, count)
            return normals, self._tilted(normals, np.exp(-(normals**2) / 2))
        return self._smooth_rule(min(count, _MOST_GAUSS_NODES))

    def normals_behind(self, values: Array) -> Array:
        low, high = np.full(len(values), -_REACH), np.full(len(values), _REACH)
        for _ in range(56):
            middle = (low + high) / 2
            above = self(middle) > values
            low, high = np.where(above, low, middle), np.where(above, middle, high)
        return low

    def _smooth_rule(self, count: int) -> tuple[Array, Array]:
        nodes, weights = gauss_nodes(self._points, self._masses, count)
        return self.normals_behind(nodes), weights

    def _tilted(self, normals: Array, weights: Array) -> Array:
        """The weights times the polynomial that makes as many moments exact as leaves them
        positive."""
        exact = [x for x in map(self.moment, range(_MOST_MATCHED + 1)) if math.isfinite(x)]
        for count in range(min(len(exact), len(normals)), 2, -1):
            powers = self(normals) ** np.arange(count)[:, None]
            units = np.sqrt(powers**2 @ weights)
            powers = powers / units[:, None]
            tilt = np.linalg.solve((powers * weights) @ powers.T, exact[:count] / units) @ powers
            if (tilt > 0).all():
                break
        return np.asarray(weights * tilt)


class StudentT(Continuous):
    """It has too few moments for Gauss's rules. Hermite's serves, through the quantiles."""

    def __init__(self, freedom: float) -> None:
        from scipy.interpolate import CubicSpline
        from scipy.special import ndtr, stdtrit

        self._freedom, scale = freedom, math.sqrt(1 - 2 / freedom)
        quantiles = -np.sign(_FINE) * stdtrit(freedom, ndtr(-np.abs(_FINE)))
        # scipy's quantile takes microseconds, which is longer than a period of most models.
        spline = CubicSpline(_FINE, np.arcsinh(scale * quantiles))
        super().__init__(lambda normals: np.sinh(spline(normals)))

    def moment(self, order: int) -> float:
        nu = self._freedom
        if order >= nu:
            return math.inf
        steps = ((k - 1) * (nu - 2) / (nu - k) for k in range(2, order + 1, 2))
        return 0.0 if order % 2 else math.prod(steps, start=1.0)

    def _smooth_rule(self, count: int) -> tuple[Array, Array]:
        normals, weights = hermite_nodes(max(count, 5))
        near = np.abs(normals) < EVEN_REACH
        return normals[near], self._tilted(normals[near], weights[near])


@lru_cache(maxsize=64)
def marginal(law: Distribution) -> Marginal:
    if law.is_discrete:
        return Discrete(law)
    if law.kind == "student_t":
        return StudentT(law.shape)
    transforms = {"uniform": _uniform, "truncated_normal": _truncated, "skew_normal": _skewed}
    return Continuous(transforms[law.kind](law.shape))


def _uniform(_: float) -> Callable[[Array], Array]:
    from scipy.special import erf

    return lambda normals: math.sqrt(3) * erf(normals / math.sqrt(2))


def _truncated(cut: float) -> Callable[[Array], Array]:
    from scipy.special import ndtr, ndtri

    tail, scale = ndtr(-cut), deviation(cut)
    return lambda z: -np.sign(z) * ndtri(tail + (1 - 2 * tail) * ndtr(-np.abs(z))) / scale


def _skewed(skewness: float) -> Callable[[Array], Array]:
    """Azzalini's density 2 φ(x) Φ(αx), summed from each end so that both tails are accurate."""
    from scipy.interpolate import CubicSpline
    from scipy.special import ndtr, ndtri

    ratio = (2 * abs(skewness) / (4 - math.pi)) ** (1 / 3)
    mean = ratio / math.hypot(1, ratio)
    delta = mean * math.sqrt(math.pi / 2)
    alpha = delta / math.sqrt(1 - delta**2)
    short = 10 / math.hypot(1, alpha)
    edges = short * np.sinh(np.linspace(-math.asinh(1), math.asinh(10 / short), 4_001))
    nodes, weights = np.polynomial.legendre.leggauss(5)
    x = edges[:-1, None] + np.diff(edges)[:, None] * (nodes + 1) / 2
    masses = np.diff(edges) * (np.exp(-(x**2) / 2) * ndtr(alpha * x) @ weights)
    masses /= masses.sum()
    below, above = np.cumsum(masses)[:-1], np.cumsum(masses[::-1])[::-1][1:]
    normals = np.where(below < above, ndtri(below), -ndtri(above))
    spline = CubicSpline(normals, (edges[1:-1] - mean) / math.sqrt(1 - mean**2))
    sign = math.copysign(1.0, skewness)
    return lambda normals: sign * spline(sign * normals)
