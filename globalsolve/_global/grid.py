"""Nodes, the shocks that follow each, and the basis that is fitted through them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from globalsolve._bases.basis import Basis
from globalsolve._shocks.chains import Chain
from globalsolve._support.arrays import Array, Indices


@dataclass(frozen=True, eq=False)
class Grid:
    basis: Basis
    #: From values (nodes, columns) to the coefficients through them; a part of a grid has none.
    fitter: Callable[[Array], Array] | None
    #: (states, nodes).
    states: Array
    #: (endogenous states, 2): the ends of the grid.
    region: Array
    #: Each node's row of `targets` and `weights`, which are (rows, q).
    rows: Indices
    targets: Indices
    weights: Array
    #: (exogenous states, targets): where the shocks lead.
    following: Array
    chain: Chain | None = None

    @property
    def size(self) -> int:
        return self.states.shape[1]

    def fit(self, values: Array) -> Array:
        assert self.fitter is not None
        return self.fitter(values)

    def part(self, nodes: slice) -> Grid:
        """Some of the nodes, with only the shocks that they need. It cannot `fit`."""
        needed, rows = np.unique(self.rows[nodes], return_inverse=True)
        targets, following = self.targets[needed], self.following
        if self.chain is None:  # a chain's targets are the nodes themselves, and keep their numbers
            following = following[:, targets.ravel()]
            targets = np.arange(targets.size).reshape(targets.shape)
        return replace(
            self,
            states=self.states[:, nodes],
            rows=rows,
            targets=targets,
            weights=self.weights[needed],
            following=following,
            fitter=None,
        )


def quadrature_rows(count: int, weights: Array) -> tuple[Indices, Array]:
    """Targets and weights for `count` rows, each with shocks of its own."""
    return np.arange(count * len(weights)).reshape(count, -1), np.tile(weights, (count, 1))
