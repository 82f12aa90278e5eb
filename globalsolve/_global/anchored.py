"""Projection for many states or large risk: a high-order local rule, corrected on its simulation.

1. Expand the policies to the order that errs least, and rank the terms (`Anchor`).
2. Simulate that rule. The states lie in a thin, curved sheet, and no node is put off it.
3. Draw nodes from the simulation, more often where they bear on the fit more.
4. Correct the leading terms so that the mean Euler error is least (`newton/least_squares.py`).
5. Simulate again. Add nodes where the rule strays and errs most, and correct more terms.
"""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from globalsolve._bases import selection
from globalsolve._bases.polynomials import PolynomialBasis
from globalsolve._global.anchor import Anchor
from globalsolve._global.anchored_nodes import directions, draw_nodes
from globalsolve._global.eds import Projection
from globalsolve._global.fit import Fit, states_of
from globalsolve._global.grid import AnchoredGrid
from globalsolve._global.probes import Probe, quadratures
from globalsolve._global.problem import Problem
from globalsolve._global.scheme import Size
from globalsolve._global.settings import EDS
from globalsolve._global.taylor import Taylor
from globalsolve._kernels.interpolant import Frame
from globalsolve._kernels.polynomials import basis_matrix, monomials
from globalsolve._shocks.quadrature import Quadrature, rotations
from globalsolve._simulation.sampling import ErgodicSample
from globalsolve._support.arrays import Array
from globalsolve._support.errors import InputError

#: The curved terms that are corrected at first. Far fewer are made up for by slopes across the
#: sheet, and the economy then runs away. And the factors by which they may grow.
_FIRST_CURVED, _GROWTH = 120, (3.0, 2.0, 1.5)
#: Fewer are, if all the unknowns would have more coefficients than this: work is their cube.
_FIRST_COEFFICIENTS = 2_200
#: So many times as many are kept from the local rule, and at least this many more.
_KEPT, _ALWAYS_KEPT = 4, 400
#: Each later level adds two.
_FIRST_DEGREE = 6
_POINTS_PER_TERM = 4
#: As `AnchoredGrid.caution`; and its growth after a fit that sent the economy away.
_CAUTION, _MORE_CAUTION = 3.0, 5.0
_NARROWED = 0.7
#: Far more than their probability: a path that strays for good costs more than its errors.
_STRAYS_MASS = 0.003
#: Further rounds of strays on one grid, while some paths explode.
_MOST_ROUNDS = 2
#: The nodes are moved if the error in a new simulation is this many times that on their own cloud.
_ELSEWHERE = 2.0
#: A local rule with less error than this needs no rival of a lower order.
_ACCURATE = 1e-5


def anchored(problem: Problem, seed: int) -> AnchoredProjection:
    """The first scheme. It has no rough level: the local rule serves for that."""
    problem.processes.moments  # noqa: B018  (refuses a unit root)
    taylor, cloud = Taylor(problem), Projection(problem, EDS(), None, seed)._cloud
    if not taylor.order:
        raise InputError(f"{problem.model.file}: its recursive form has no local solution.")
    anchor = Anchor(problem, taylor, cloud)
    affordable = _FIRST_COEFFICIENTS // len(problem.form.unknowns) - len(cloud)
    return AnchoredProjection(
        problem,
        EDS(),
        None,
        seed,
        level=1,
        cloud=cloud,
        anchor=anchor,
        order=taylor.order,
        curved=min(max(affordable, 10), _FIRST_CURVED),
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class AnchoredProjection(Projection):
    anchor: Anchor
    #: Of the local rule. The terms may be of a higher degree.
    order: int
    curved: int
    #: Its position among `quadratures`.
    fineness: int = 0
    #: States (states, points) where earlier fits were worst, and how often this level added some.
    strays: Array | None = None
    rounds: int = 0
    caution: float = _CAUTION

    def grid(self) -> AnchoredGrid:
        problem, rng = self.problem, np.random.default_rng(self.seed)
        basis, corrected, split = self._kept, self._corrected, len(problem.form.exogenous)
        assert basis.terms is not None and corrected.terms is not None
        states, masses = draw_nodes(
            corrected, rng.permutation(self._cloud, axis=1), self._drawn, self.share
        )
        if self.strays is not None:
            count = self.strays.shape[1]
            states = np.hstack([states, self.strays])
            masses = np.r_[(1 - _STRAYS_MASS) * masses, np.full(count, _STRAYS_MASS / count)]
        # The rest point may lie just outside the cloud, as that of price dispersion does.
        covered = np.column_stack([self._cloud[split:], states[split:], problem.endogenous_centre])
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
            local=self.anchor.coefficients(basis.terms, self.order),
            positions=selection.positions(basis.terms, corrected.terms),
            directions=directions(corrected, states, masses, rng),
            masses=masses,
            caution=self.caution,
            patterns=self.patterns,
        )

    def with_best_order(self) -> Self:
        """Under large risk a higher order is worse."""

        def error(scheme: Self) -> float:
            return scheme._local.mean_error(self._cloud, self.quadrature)

        best, least = self, error(self)
        while best.order > 1 and least > _ACCURATE:
            lower = replace(best, order=best.order - 1)
            if not (found := error(lower)) < least:
                break
            best, least = lower, found
        return best

    def uncorrected(self) -> Fit:
        """The local rule, which is no global solution: it serves to place the first nodes."""
        grid = self.grid()
        return Fit(self.problem, grid, grid.local[:0], grid.basis, grid.local)

    def placed(self, simulated: ErgodicSample | None) -> Self:
        """On the local rule's simulation, or else on the second order's."""
        scheme = self._on(states_of(self.problem, simulated)) if simulated else self
        return replace(scheme, fineness=scheme._local.quadrature_needed(scheme._cloud, 0))

    def moved(self, fit: Fit, simulated: ErgodicSample) -> Self | None:
        """Half of the old cloud stays, or the next fit might send the economy back there."""
        if simulated.outside > 0.01:
            probe, seen = _probe(fit), states_of(self.problem, simulated)
            old, new = (probe.mean_error(cloud, self.quadrature) for cloud in (self._cloud, seen))
            if new > _ELSEWHERE * old:
                return self._on(np.hstack([seen, self._cloud[:, ::2]]))
        again = simulated.exploded and self.rounds < _MOST_ROUNDS
        return self.with_strays(fit) if again else None

    def with_strays(self, fit: Fit) -> Self:
        rng = np.random.default_rng([self.seed, self.level, self.rounds])
        strays = _probe(fit).strays(fit.grid.states, self._drawn // 4, rng)
        if self.strays is not None:
            strays = np.hstack([strays, self.strays])[:, : self._drawn // 2]
        return replace(self, strays=strays, rounds=self.rounds + 1)

    def restrained(self, fit: Fit) -> Self | None:
        """After this fit sent the economy away; None if that has been tried enough."""
        if self.caution >= _CAUTION * _MORE_CAUTION**3:
            return None
        return replace(self.with_strays(fit), caution=_MORE_CAUTION * self.caution)

    def stretched(self, problem: Problem, stretch: Callable[[Array], Array], frame: Frame) -> Self:
        """For other parameters. The terms that are not corrected keep their coefficients."""
        anchor = copy.copy(self.anchor)
        anchor.frame, strays = frame, None if self.strays is None else stretch(self.strays)
        cloud = stretch(self._cloud)
        return replace(self, problem=problem, anchor=anchor, cloud=cloud, strays=strays)

    def narrowed(self, towards: Self | None, troubled: Array | None) -> Self | None:  # type: ignore[override]
        """Once, to a share of the cloud: shrinking it would leave the sheet."""
        return replace(self, share=_NARROWED, strays=None) if self.share == 1 else None

    def refinements(
        self, fit: Fit | None, simulated: ErgodicSample | None, excess: float
    ) -> Iterator[Self]:
        finer = replace(self, level=self.level + 1, rounds=0)
        if fit and simulated:
            finer = replace(finer._on(states_of(self.problem, simulated)), share=1.0)
            needed = _probe(fit).quadrature_needed(finer._cloud, self.fineness)
            finer = replace(finer, fineness=needed)
        for growth in _GROWTH:
            scheme = replace(finer, curved=int(growth * self.curved))
            if scheme.terms > 1.2 * self.terms:  # fewer would not repay a new solve
                yield scheme

    @cached_property
    def quadrature(self) -> Quadrature:
        return quadratures(self.problem)[self.fineness]

    @cached_property
    def patterns(self) -> Array:
        """Orthonormal polynomials in the shocks: quadratics where those are few, or else lines."""
        (nodes, weights), rank = self.quadrature, self.problem.processes.rank
        degree = 2 if rank <= 3 and len(nodes) > 2 * rank else 1
        values = basis_matrix(monomials(rank, degree), nodes.T)
        return np.linalg.solve(np.linalg.cholesky(values * weights @ values.T), values).T

    @property
    def terms(self) -> int:
        return len(self._corrected.monomials.parents)

    @property
    def points(self) -> int:
        return self._drawn + (0 if self.strays is None else self.strays.shape[1])

    @property
    def sample_size(self) -> int:
        return max(int(2 * _GROWTH[0] * self._drawn), 4_000)

    @cached_property
    def size(self) -> Size:
        points, terms, branches = self.points, self.terms, len(self.quadrature[1])
        return Size(
            nodes=points,
            branches=branches,
            interpolating=lambda columns, slopes: self._kept.operations(columns, slopes, 1, False),
            fitting=0.0,
            building=terms**2 * (points + terms) + 12.0 * points * self._kept_count,
            tables=8.0 * (points * (5 * terms + branches * len(self.used)) + 4 * terms**2),
        )

    @property
    def details(self) -> Mapping[str, Any]:
        kept = self._kept_count
        return {
            "degree": self._kept.degree,
            "grid": f"{self.points} simulated points for {self.terms} of {kept} coefficients",
            "quadrature_nodes": len(self.quadrature[1]),
        }

    @property
    def _drawn(self) -> int:
        return max(_POINTS_PER_TERM * self.terms, 400)

    @property
    def _kept_count(self) -> int:
        return len(self._kept.monomials.parents)

    @cached_property
    def _corrected(self) -> PolynomialBasis:
        return self.anchor.leading(self.curved, _FIRST_DEGREE + 2 * (self.level - 1))

    @cached_property
    def _kept(self) -> PolynomialBasis:
        always = max(_ALWAYS_KEPT, 2 * self.level * len(self.used) ** 2)
        local = self.anchor.leading(_KEPT * self.curved + always, self.order)
        return self.anchor.union(self._corrected, local)

    @property
    def _local(self) -> Probe:
        assert self._kept.terms is not None
        return Probe(
            self.problem, self._kept, self.anchor.coefficients(self._kept.terms, self.order)
        )

    def _on(self, cloud: Array) -> Self:
        """With new coordinates too, if the cloud is not where those were made for."""
        if self.anchor.suits(cloud):
            return replace(self, cloud=cloud)
        return replace(self, cloud=cloud, anchor=Anchor(self.problem, self.anchor.taylor, cloud))

    def _turned(self, points: int, rng: np.random.Generator) -> Array:
        """A rule of degree 3, turned anew at each node, has nearly the right fourth moments."""
        nodes, rank = self.quadrature[0], self.problem.processes.rank
        if rank < 2 or len(nodes) > 2 * rank + 1:
            return nodes
        return nodes @ rotations(points, rank, rng).transpose(0, 2, 1)


def _probe(fit: Fit) -> Probe:
    assert isinstance(fit.basis, PolynomialBasis)
    return Probe(fit.problem, fit.basis, fit.coefficients)
