"""Points near the steady state, on which to judge how a model is best arranged."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from globalsolve._expressions import Expr, evaluate, variable
from globalsolve._model.model import Model
from globalsolve._support.arrays import Array

ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class LinearLaw:
    """y - centre = transition (y(-1) - centre) + impact e, over all the model's variables."""

    model: Model
    centre: Array
    transition: Array
    impact: Array
    #: The values of the parameters and of `steady_state(x)`.
    constants: Mapping[Expr, float]

    def covariance(self, periods: int) -> Array:
        """Of y, at least `periods` after the centre: finite even with a unit root."""
        covariance, power = self.impact @ self.model.covariance @ self.impact.T, self.transition
        for _ in range((periods - 1).bit_length()):
            covariance, power = covariance + power @ covariance @ power.T, power @ power
        return covariance

    def sample(self, periods: int, size: int, rng: np.random.Generator) -> Neighbourhood:
        """Draws from `covariance(periods)`, in mirrored pairs after the centre itself."""
        lagged = _draws(self.covariance(periods), size, rng)
        return self.around(lagged, _draws(self.model.covariance, size, rng))

    def around(self, lagged: Array, shocks: Array) -> Neighbourhood:
        """The points that follow these deviations (variables, points) and shocks."""
        today = self.transition @ lagged + self.impact @ shocks
        points = {variable(name): shocks[j] for j, name in enumerate(self.model.shocks)}
        points.update({variable(name, 1): 0 * shocks[0] for name in self.model.shocks})
        for lag, deviations in ((-1, lagged), (0, today), (1, self.transition @ today)):
            values = self.centre[:, None] + deviations
            points.update({variable(n, lag): values[j] for j, n in enumerate(self.model.variables)})
        return Neighbourhood({**points, **self.constants}, lagged.shape[1])


@dataclass(frozen=True, eq=False)
class Neighbourhood:
    """The values of every dated variable, shock and parameter at some points."""

    points: Mapping[Expr, Any]
    size: int

    def values(self, expressions: Sequence[Expr]) -> Array:
        """(expressions, points)."""
        values = np.empty((len(expressions), self.size))
        for row, value in zip(values, evaluate(expressions, self.points.__getitem__), strict=True):
            row[:] = value
        return values

    def extended(self, definitions: Mapping[str, Expr]) -> Neighbourhood:
        values = self.values(list(definitions.values()))
        added = {variable(name): row for name, row in zip(definitions, values, strict=True)}
        return Neighbourhood({**self.points, **added}, self.size)


def normal_draws(covariance: Array, size: int, rng: np.random.Generator) -> Array:
    sd = np.sqrt(np.maximum(np.diag(covariance), 0.0))
    units = np.where(sd > 0, sd, 1.0)
    factor = sd[:, None] * square_root(covariance / np.outer(units, units))
    return factor @ rng.standard_normal((len(sd), size))


def square_root(correlations: Array) -> Array:
    """The symmetric one. Eigenvectors alone would do, but rounding decides their signs, and in a
    symmetric model their directions: one seed would give other draws on every processor."""
    variances, axes = np.linalg.eigh(correlations)
    return axes * np.sqrt(np.where(variances > ROUNDING, variances, 0.0)) @ axes.T


def _draws(covariance: Array, size: int, rng: np.random.Generator) -> Array:
    half = normal_draws(covariance, size // 2, rng)
    return np.hstack([np.zeros((len(half), 1)), half, -half])


def typical_sizes(values: Array) -> Array:
    """Of each row, or one where it is only rounding. A tiny row of one sign is no rounding: a high
    power of a value function may be 1e-30."""
    finite = np.isfinite(values)
    known = np.where(finite, values, 0.0)
    sizes = np.abs(known).sum(axis=1) / np.maximum(finite.sum(axis=1), 1)
    signed = np.abs(np.sign(known).sum(axis=1)) == finite.sum(axis=1)
    moving = np.ptp(known, axis=1) > 0
    return np.where((sizes > ROUNDING) | (signed & moving & (sizes > 0)), sizes, 1.0)
