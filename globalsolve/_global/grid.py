"""Nodes, the shocks that follow each, and the basis that is fitted through them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from globalsolve._bases.basis import Basis, Interpolating
from globalsolve._bases.polynomials import PolynomialBasis
from globalsolve._kernels.points import Points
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

    @property
    def points(self) -> Points:
        """The nodes."""
        split = len(self.following)
        firsts = np.unique(self.rows, return_index=True)[1]
        return Points(self.rows, self.states[:split, firsts], self.states[split:])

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


@dataclass(frozen=True, eq=False, kw_only=True)
class AnchoredGrid(Grid):
    """For a correction to a local rule. The first node is the most central."""

    basis: PolynomialBasis = field(kw_only=False)
    #: Those terms of the basis that are corrected, and their positions in it.
    corrected: PolynomialBasis
    positions: Indices
    #: The local rule's coefficients.
    local: Array
    #: (corrected terms, directions): combinations that are orthonormal under the nodes' `masses`.
    directions: Array
    masses: Array
    #: A step that changes the policy by its own deviation must remove this many usual errors. The
    #: fit would otherwise buy its last gains with slopes that make the economy unstable.
    caution: float
    #: (branches, patterns): the shapes of tomorrow's shocks by which the Jacobian tells branches
    #: apart. They are orthonormal under the quadrature, and the first is constant.
    patterns: Array


class PolicyNodes(NamedTuple):
    """Where to solve for the smooth policy that goes with fitted expectations."""

    basis: Basis
    fit: Callable[[Array], Array]
    #: For each node the nearest of the grid's points; and the nodes, unless they are those points.
    nearest: Indices
    points: Points | None = None


@dataclass(frozen=True, eq=False)
class ExpectationGrid:
    """Nodes in the states after today's choices, and the points that shocks take them to."""

    basis: Basis
    fit: Callable[[Array], Array]
    states: Array
    region: Array
    chain: Chain | None
    points: Points
    #: Of the points, as an array in which neighbours along any axis but the first are alike.
    shape: tuple[int, ...]
    #: The fitted expectations, for use at the points.
    tomorrow: Interpolating
    #: From (columns, points) to their expectations (nodes, columns). For each shock that has
    #: nodes of its own, the same with half of them.
    integrate: Callable[[Array], Array]
    coarser: Sequence[Callable[[Array], Array]]
    policy_nodes: Callable[[], PolicyNodes]
