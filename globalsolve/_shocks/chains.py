"""Finite Markov chains for the exogenous states."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from globalsolve._kernels.compiled import kernel
from globalsolve._support.arrays import Array

#: Transitions rarer than this are left out of expectations: they may lead where no policy exists.
_NEGLIGIBLE_PROBABILITY = 1e-13
_BISECTIONS = 50


@dataclass(frozen=True, eq=False)
class Chain:
    """`values` is (exogenous states, nodes); row i of `transitions` leaves node i.

    A state that stays continuous has a row of NaN. The nodes are then called regimes.
    """

    values: Array
    transitions: Array
    #: The node at which the economy rests in its stochastic steady state.
    rest: int

    @cached_property
    def rows(self) -> NDArray[np.int64]:
        """The exogenous states that it moves."""
        return np.flatnonzero(~np.isnan(self.values).any(axis=1))

    @property
    def partial(self) -> bool:
        return len(self.rows) < len(self.values)

    def in_each_regime(self, states: Array) -> Array:
        """`states` (states, n), exogenous ones first, in one regime after another."""
        found = np.tile(states, len(self.transitions))
        found[self.rows] = np.repeat(self.values[self.rows], states.shape[1], axis=1)
        return found

    @cached_property
    def branches(self) -> tuple[NDArray[np.int64], Array]:
        """Each node's successors and their probabilities, (nodes, q), padded with weight zero."""
        likely = self.transitions > _NEGLIGIBLE_PROBABILITY
        targets = np.argsort(~likely, axis=1, kind="stable")[:, : likely.sum(axis=1).max()]
        weights = np.take_along_axis(self.transitions * likely, targets, axis=1)
        targets = np.where(weights > 0, targets, self.transitions.argmax(axis=1)[:, None])
        return np.ascontiguousarray(targets), weights / weights.sum(axis=1, keepdims=True)

    @cached_property
    def likely_transitions(self) -> Array:
        """The matrix of `branches`."""
        likely = self.transitions * (self.transitions > _NEGLIGIBLE_PROBABILITY)
        return likely / likely.sum(axis=1, keepdims=True)

    @cached_property
    def stationary(self) -> Array:
        size = len(self.transitions)
        system = np.vstack([self.transitions.T - np.eye(size), np.ones(size)])
        return np.linalg.lstsq(system, np.eye(size + 1)[-1], rcond=None)[0]

    @cached_property
    def persistence(self) -> float:
        moduli = np.sort(np.abs(np.linalg.eigvals(self.transitions)))
        return float(moduli[-2]) if len(moduli) > 1 else 0.0

    @cached_property
    def _thresholds(self) -> Array:
        return np.cumsum(self.branches[1], axis=1)

    def wander(self, start: NDArray[np.int64], uniforms: Array) -> NDArray[np.int64]:
        """The nodes (periods, paths) that follow `start`, given uniform draws of that shape."""
        nodes = np.empty(uniforms.shape, dtype=np.int64)
        _wander(self.branches[0], self._thresholds, start, np.ascontiguousarray(uniforms), nodes)
        return nodes


def nearest_regimes(regimes: Array, exogenous: Array) -> NDArray[np.int64]:
    """For each column of `exogenous`, that of `regimes`, which are a chain's values."""
    distances = np.zeros((exogenous.shape[1], regimes.shape[1]))
    for points, values in zip(exogenous, regimes, strict=True):
        if np.ptp(values) > 0:
            distances += np.abs(points[:, None] - values) / np.ptp(values)
    return distances.argmin(axis=1)


@kernel
def _wander(targets: Any, thresholds: Any, start: Any, uniforms: Any, nodes: Any) -> None:
    for t in range(nodes.shape[0]):
        for path in range(nodes.shape[1]):
            node = nodes[t - 1, path] if t else start[path]
            row, draw = thresholds[node], uniforms[t, path]
            passed = 0
            for q in range(len(row) - 1):
                passed += draw >= row[q]
            nodes[t, path] = targets[node, passed]


def _rouwenhorst_rows(count: int, heads: NDArray[np.int64], persistence: Array) -> Array:
    """Of the chain that counts heads among coins, each keeping its side with the same odds."""
    keep = (1 + persistence) / 2
    rows = np.zeros((len(heads), count))
    rows[:, 0] = 1.0
    for coin in range(count - 1):
        up = np.where(coin < heads, keep, 1 - keep)[:, None]
        rows = rows * (1 - up) + np.roll(rows, 1, axis=1) * up
    return rows


def match_var(count: int, slope: Array, variances: Array) -> tuple[list[Array], Array]:
    """Axes and transitions for x' = `slope` x + e, e ~ N(0, I), of unconditional `variances`.

    Each component moves by a mixture of two neighbouring Rouwenhorst rows that has the right
    conditional mean and, where the grid allows, the right conditional variance (Gospodinov and
    Lkhagvasuren, 2014). For a diagonal `slope` this is Rouwenhorst's chain itself. Nodes are
    numbered with the first axis fastest.
    """
    axes = [np.linspace(-1, 1, count) * math.sqrt((count - 1) * v) for v in variances]
    means = slope @ tensor_grid(axes)
    transitions = np.ones((means.shape[1], 1))
    for axis, mean in zip(axes, means, strict=True):
        rows = _matching_rows(axis, mean, math.sqrt(max(0.0, 1 - (count - 1) / axis[-1] ** 2)))
        transitions = (rows[:, :, None] * transitions[:, None, :]).reshape(len(rows), -1)
    return axes, transitions


def _matching_rows(axis: Array, mean: Array, least: float) -> Array:
    """Mixing adds variance, so raise the rows' persistence from `least` until it is one again."""
    low, high = np.full(len(mean), max(least, 1e-9)), np.ones(len(mean))
    exact = _mixture(axis, mean, low)
    for _ in range(_BISECTIONS if (np.abs(_variance(axis, exact) - 1) > 1e-9).any() else 0):
        middle = (low + high) / 2
        rows = _mixture(axis, mean, middle)
        too_low = (_variance(axis, rows) > 1) | (np.abs(mean) > middle * axis[-1])
        low, high = np.where(too_low, middle, low), np.where(too_low, high, middle)
    fits = (np.abs(_variance(axis, exact) - 1) <= 1e-9) & np.isclose(exact @ axis, mean, atol=1e-9)
    return np.where(fits[:, None], exact, _mixture(axis, mean, high))


def _mixture(axis: Array, mean: Array, persistence: Array) -> Array:
    position = np.interp(mean / persistence, axis, np.arange(len(axis)))
    below = np.minimum(position.astype(np.int64), len(axis) - 2)
    share = (position - below)[:, None]
    lower, upper = (_rouwenhorst_rows(len(axis), k, persistence) for k in (below, below + 1))
    return (1 - share) * lower + share * upper


def _variance(axis: Array, rows: Array) -> Array:
    return rows @ axis**2 - (rows @ axis) ** 2


def tensor_grid(axes: list[Array]) -> Array:
    """(axes, nodes), with the first axis fastest."""
    size = math.prod(len(axis) for axis in axes)
    grids = np.meshgrid(*axes, indexing="ij")
    return np.array([grid.ravel(order="F") for grid in grids]).reshape(len(axes), size)
