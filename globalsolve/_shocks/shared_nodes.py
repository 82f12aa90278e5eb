"""Expectations over linear processes, on one even grid of tomorrow's values for all of today's.

In the units of the innovations, y' = m + x with x standard normal and m = A y. An expectation is
thus a function of m, and a convolution along each axis: one small matrix product for each process.
A process without persistence has m = 0, and adds no dimension.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from globalsolve._kernels.interpolant import Frame
from globalsolve._shocks.quadrature import EVEN_REACH, deviation, hermite_nodes
from globalsolve._support.arrays import Array

#: Of the nodes in m, in its standard deviations.
_REACH = 4.5


@dataclass(frozen=True, eq=False)
class SharedNodes:
    #: From states to y.
    frame: Frame
    #: A, which is lower triangular; and the unconditional deviation of each m.
    slope: Array
    spreads: Array
    tails: float

    @property
    def means_frame(self) -> Frame:
        """From states to m."""
        return Frame(self.frame.in_logs, self.frame.centre, self.slope @ self.frame.matrix)

    def means(self, counts: Sequence[int]) -> list[Array]:
        """The nodes in m. A few reach no further than Gauss's would."""
        reaches = [min(_REACH, hermite_nodes(min(count, 10))[0][-1]) for count in counts]
        return [
            np.linspace(-reach * spread, reach * spread, count if spread else 1)
            for spread, reach, count in zip(self.spreads, reaches, counts, strict=True)
        ]

    def outcomes(self, counts: Sequence[int], densities: Sequence[float]) -> list[Array]:
        """The nodes in y' that follow those in m, so many to a deviation of the innovation."""
        # With several processes a box has corners far out in every tail, which cost much and
        # often have no equilibrium. Only the furthest means then lack the last of their tails.
        room = min(self.tails, max(EVEN_REACH - 0.75 * (len(counts) - 1), 4.0))
        furthest = np.array([axis[-1] for axis in self.means(counts)])
        reaches = np.minimum(furthest + room, EVEN_REACH * np.hypot(self.spreads, 1.0))
        halves = [math.ceil(reach * d) for reach, d in zip(reaches, densities, strict=True)]
        return [np.linspace(-r, r, 2 * half + 1) for r, half in zip(reaches, halves, strict=True)]

    def weights(self, means: Array, outcomes: Array) -> Array:
        """(means, outcomes): the density, tilted a little so that two moments are exact."""
        x, step = outcomes - means[:, None], outcomes[1] - outcomes[0]
        # The last node within a cut stands for all that lies between it and the cut.
        room = (min(self.tails, EVEN_REACH) - np.abs(x)) / step
        weights = np.exp(-(x**2) / 2) * np.where(
            room < -1e-9, 0.0, np.where(room < 1, 0.5 + room, 1)
        )
        powers = x[:, None, :] ** np.arange(3)[:, None]
        moments = np.einsum("mio,mjo,mo->mij", powers, powers, weights)
        tilts = np.linalg.pinv(moments) @ np.array([1.0, 0.0, deviation(self.tails) ** 2])
        tilted = weights * np.maximum(np.einsum("mi,mio->mo", tilts, powers), 0.0)
        return tilted / tilted.sum(axis=1, keepdims=True)


def convolve(weights: Sequence[Array], values: Array) -> Array:
    """From (outcomes, rest) to (means, rest); both count with the first process fastest."""
    done = 1
    for matrix in weights[::-1]:
        values = matrix @ values.reshape(done, matrix.shape[1], -1)
        done *= len(matrix)
    return values.reshape(done, -1)
