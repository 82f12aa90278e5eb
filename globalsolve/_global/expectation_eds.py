"""EDS projection of expectations, for models with kinks.

The steps are those of `eds.py`, but the cloud is of the stocks that are chosen today, and the
polynomials go through expectations, which are smooth. A shock that predicts nothing is no state.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial
from typing import ClassVar

import numpy as np

from globalsolve._bases.polynomials import PolynomialBasis
from globalsolve._expressions import dated
from globalsolve._global import ergodic_grid
from globalsolve._global.eds import Projection
from globalsolve._global.grid import ExpectationGrid, PolicyNodes
from globalsolve._kernels.points import Points
from globalsolve._kernels.polynomials import basis_matrix, term_count
from globalsolve._support.arrays import Array

_POINTS_PER_TERM, _MOST_AMPLE = 10, 3_000
#: The power of the normal density by which points are weighted. With equal weights the far tails
#: pull a quartic about until Newton's method fails.
_TEMPERING = 0.4


@dataclass(frozen=True, eq=False)
class ExpectationProjection(Projection):
    fitted: ClassVar[str] = "expectations"

    def grid(self) -> ExpectationGrid:  # type: ignore[override]
        grid, split = super().grid(), len(self.problem.form.exogenous)
        weights = self.quadrature[1]
        stocks = np.repeat(grid.states[split:], len(weights), axis=1)
        points = Points(np.arange(stocks.shape[1]), np.ascontiguousarray(grid.following), stocks)
        return ExpectationGrid(
            basis=grid.basis,
            fit=grid.fit,
            states=grid.states,
            region=grid.region,
            chain=None,
            points=points,
            shape=(grid.size, len(weights)),
            tomorrow=grid.basis.at_targets(grid.following, on_nodes=False),
            integrate=lambda values: (values.reshape(len(values), grid.size, -1) @ weights).T,
            coarser=[],
            policy_nodes=partial(self._policy_nodes, points),
        )

    @cached_property
    def used(self) -> list[int]:
        """The stocks, and the exogenous states whose lags move some process."""
        form = self.problem.form
        laws = [form.laws[name] for name in form.exogenous if name in form.laws]
        lagged = {leaf.name for leaf in dated(*laws) if leaf.lag < 0}
        return [k for k, x in enumerate(form.state_leaves) if x.lag < 0 or x.name in lagged]

    @property
    def points(self) -> int:
        """More than for policies: between sparse points, today's equations may have no solution."""
        ample = min(_POINTS_PER_TERM * self.terms, _MOST_AMPLE)
        return self.settings.points or max(super().points, ample)

    def _weights(self, grid: Array, cloud: Array) -> Array:
        """Between equal weights and the cloud's density, for the kinks are in the tails."""
        squares = (grid**2).sum(axis=0)
        return np.exp(-_TEMPERING * np.minimum(squares - squares.min(), 30.0) / 2)

    def _policy_nodes(self, points: Points) -> PolicyNodes:
        """A low degree, for the policy is only where the rule's own Newton steps start."""
        states = points.states
        degree = 2 if term_count(len(states), 2) <= 250 else 1
        count = min(10 * term_count(len(states), degree) + 500, states.shape[1])
        some = np.random.default_rng(self.seed).choice(states.shape[1], count, replace=False)
        logs = self.problem.in_logs & (states > 0).all(axis=1)
        basis = PolynomialBasis(ergodic_grid.whitening(states[:, some], logs), degree)
        # A monomial rule leaves some products of shocks at zero, so this may be singular.
        terms = basis_matrix(basis.monomials, basis.frame.coordinates(states[:, some]))
        projection = np.linalg.pinv(terms.T, rcond=1e-6)
        return PolicyNodes(basis, partial(np.matmul, projection), some)
