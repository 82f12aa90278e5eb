"""Projection for many states: a high-order local rule, corrected on its own simulation.

1. Expand the policies to the highest affordable order, and rank the terms (`Anchor`).
2. Simulate that rule. The states lie in a thin, curved sheet, and no node is put off it.
3. Draw nodes from the simulation, more often where they bear on the fit more.
4. Correct the leading terms until the equations' errors are orthogonal to them (`newton`).
   Whatever the nodes do not determine, such as slopes across the sheet, stays as it was.
5. Simulate again, and correct more terms.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from globalsolve._bases import selection
from globalsolve._bases.polynomials import PolynomialBasis
from globalsolve._global.anchor import Anchor
from globalsolve._global.eds import Projection
from globalsolve._global.fit import Fit, states_of
from globalsolve._global.grid import AnchoredGrid
from globalsolve._global.problem import Problem
from globalsolve._global.scheme import Size
from globalsolve._global.settings import EDS
from globalsolve._kernels.polynomials import term_count
from globalsolve._shocks.quadrature import Quadrature
from globalsolve._simulation.sampling import ErgodicSample
from globalsolve._support.arrays import Array, Indices

#: The curved terms that are corrected at each level, and how many times as many are kept.
_CORRECTED = (30, 150, 450, 1_000, 2_000)
_KEPT, _ALWAYS_KEPT = 4, 400
#: At each level. A rule of degree 3 errs at the fourth order, but many shocks leave no choice.
_MOST_BRANCHES = (16, 16, 60, 100, 100)
_POINTS_PER_TERM = 4
#: A combination of terms that varies less over the nodes, for its size elsewhere, is not corrected.
_DETERMINED = 3e-3


def anchored(problem: Problem, seed: int) -> AnchoredProjection:
    """The rough scheme."""
    problem.processes.moments  # noqa: B018  (refuses a unit root)
    anchor = Anchor(problem)
    return AnchoredProjection(problem, EDS(), None, seed, anchor=anchor, order=anchor.taylor.order)


@dataclass(frozen=True, eq=False, kw_only=True)
class AnchoredProjection(Projection):
    anchor: Anchor
    #: Of the local rule. The terms may be of a higher degree.
    order: int

    def grid(self) -> AnchoredGrid:
        problem, rng = self.problem, np.random.default_rng(self.seed)
        (basis, local), corrected = self._kept, self._corrected
        assert basis.terms is not None and corrected.terms is not None
        states, masses = self._nodes(rng)
        split, terms = len(problem.form.exogenous), corrected.values(states)
        # As if the cloud were thick in every direction.
        units = selection.norms(
            corrected.terms, rng.standard_normal((1, 999)).repeat(len(states), 0)
        )
        weighted = terms * np.sqrt(masses) / units[:, None]
        variances, axes = np.linalg.eigh(weighted @ weighted.T)
        determined = variances > _DETERMINED**2
        directions = axes[:, determined] / np.sqrt(variances[determined]) / units[:, None]
        # The rest point may lie just outside the cloud, as that of price dispersion does.
        covered = np.column_stack([self._cloud[split:], problem.endogenous_centre])
        margin = 0.02 * np.ptp(covered, axis=1)
        return AnchoredGrid(
            basis,
            None,
            states,
            np.column_stack([covered.min(axis=1) - margin, covered.max(axis=1) + margin]),
            np.arange(len(masses)),
            *problem.processes.branches(states[:split], self.quadrature),
            following=problem.processes.following(states[:split], self._turned(len(masses), rng)),
            corrected=corrected,
            local=local,
            positions=selection.positions(basis.terms, corrected.terms),
            directions=directions,
            masses=masses,
        )

    def uncorrected(self) -> Fit:
        """The local rule, which is no global solution: it serves to place the first nodes."""
        grid = self.grid()
        return Fit(self.problem, grid, grid.local[:0], grid.basis, grid.local)

    def placed(self, simulated: ErgodicSample | None) -> Self:
        """On this simulation, or else on the second order's."""
        return replace(self, cloud=states_of(self.problem, simulated) if simulated else self._cloud)

    @cached_property
    def quadrature(self) -> Quadrature:
        return self.problem.processes.shocks.quadrature(7, _MOST_BRANCHES[self.level])

    def narrowed(self, towards: Self | None, troubled: Array | None) -> Self:
        """To a share of the cloud: shrinking it would leave the sheet."""
        return replace(self, share=0.7 * self.share, widest=0.7 * self.share)

    def refinements(
        self, fit: Fit | None, simulated: ErgodicSample | None, excess: float
    ) -> Iterator[Self]:
        if self.level + 1 < len(_CORRECTED):
            finer = replace(self, level=self.level + 1)
            if finer.terms > self.terms or not self.level:
                yield finer.placed(simulated) if simulated else finer

    @property
    def terms(self) -> int:
        return self._count(_CORRECTED[self.level])

    @property
    def points(self) -> int:
        return max(_POINTS_PER_TERM * self.terms, 400)

    @property
    def sample_size(self) -> int:
        following = replace(self, level=min(self.level + 1, len(_CORRECTED) - 1))
        return max(3 * following.points, 4_000)

    @cached_property
    def size(self) -> Size:
        points, terms, states = self.points, self.terms, len(self.used)
        basis, corrected, branches = self._kept[0], self._corrected, len(self.quadrature[1])

        def interpolating(columns: int, slopes: int) -> float:
            return (basis if slopes else corrected).operations(columns, slopes, 1, False)

        return Size(
            nodes=points,
            branches=branches,
            interpolating=interpolating,
            fitting=2.0 * points * terms,
            building=terms**2 * (points + 4.0 * terms) + 12.0 * points * len(self._kept[1]),
            tables=8.0 * (points * (5 * terms + branches * states) + 12 * terms**2),
        )

    @property
    def details(self) -> Mapping[str, Any]:
        order, kept = self.anchor.taylor.order, self._kept_count
        return {
            "degree": order,
            "grid": f"{self.points} simulated points for {self.terms} of {kept} coefficients",
            "quadrature_nodes": len(self.quadrature[1]),
        }

    def _count(self, curved: int) -> int:
        states = len(self.used)
        return min(1 + states + curved, term_count(states, self.anchor.taylor.order))

    @property
    def _kept_count(self) -> int:
        return self._count(_KEPT * _CORRECTED[self.level] + _ALWAYS_KEPT)

    @cached_property
    def _kept(self) -> tuple[PolynomialBasis, Array]:
        return self.anchor.leading(self._kept_count, self.order)

    @cached_property
    def _corrected(self) -> PolynomialBasis:
        return self.anchor.leading(self.terms, self.order)[0]

    def _nodes(self, rng: np.random.Generator) -> tuple[Array, Array]:
        """States, the most central first, and the probability that each stands for."""
        cloud = rng.permutation(self._cloud, axis=1)
        leverage = self._leverages(cloud)
        inner = np.argsort(leverage)[: max(int(self.share * len(leverage)), 1)]
        chances = leverage[inner]
        for _ in range(8):
            chances = np.minimum(chances * self.points / chances.sum(), 1.0)
        drawn: Indices = np.flatnonzero(np.diff(np.floor(np.cumsum(chances) + 0.5), prepend=0))
        masses = 1 / chances[drawn]
        return cloud[:, inner[drawn]], masses / masses.sum()

    def _leverages(self, cloud: Array) -> Array:
        """Roughly, how much each point would bear on a fit through all."""
        parts = np.array_split(cloud, 1 + cloud.shape[1] // 1_000, axis=1)
        units = 1 / ((self._corrected.values(parts[0]) ** 2).mean(axis=1) + _DETERMINED**2)
        return np.concatenate([units @ self._corrected.values(part) ** 2 for part in parts])

    def _turned(self, points: int, rng: np.random.Generator) -> Array:
        """A rule of degree 3, turned anew at each node, has nearly the right fourth moments."""
        nodes, rank = self.quadrature[0], self.problem.processes.rank
        if rank < 2 or len(nodes) > 2 * rank + 1:
            return nodes
        return nodes @ np.linalg.qr(rng.standard_normal((points, rank, rank)))[0].transpose(0, 2, 1)
