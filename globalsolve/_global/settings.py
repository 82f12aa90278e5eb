"""The settings of the global methods."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field

from globalsolve._kernels.splines import FEWEST_KNOTS
from globalsolve._support.arguments import positive_number, refuse, whole_number

HIGHEST_DEGREE = 5


@dataclass(frozen=True, kw_only=True)
class GlobalMethod:
    gauss_hermite: int | None = None
    newton: bool = True
    tol: float | None = None
    max_iter: int = 5_000

    def _faults(self) -> list[str]:
        return [
            *whole_number("gauss_hermite", self.gauss_hermite, 2, 101),
            *([] if self.tol is None else positive_number("tol", self.tol)),
            *whole_number("max_iter", self.max_iter, 1),
        ]


@dataclass(frozen=True, kw_only=True)
class TimeIteration(GlobalMethod):
    """Cubic splines in up to three endogenous states, solved at every node of a tensor grid.

    The policy u(s) satisfies E[f(s, u(s), s', u(s'))] = 0 at the nodes. Newton's method on all
    nodes at once finds it, and sweeps of time iteration take over wherever a Newton step fails.

    Parameters
    ----------
    points : int, optional
        Knots for each endogenous state. By default they are added until the solution is accurate.
    chain : int or path, optional
        Replace the processes by a Markov chain: this many Rouwenhorst states for each, or those
        of a CSV file, which leaves continuous those that it has no column for.
    nodes : int, optional
        With continuous shocks, the interpolation nodes for each exogenous state.
    gauss_hermite : int, optional
        With continuous shocks, the quadrature nodes for each.
    newton : bool
        False gives plain time iteration.
    tol : float, optional
        Stop when no node's unknowns would move by more than this share of their typical size. By
        default 1e-10; 1e-8 on large grids and at kinks; and at most a hundredth of `accuracy`.
    max_iter : int
        The most Newton steps and sweeps on one grid.
    """

    points: int | None = None
    chain: int | str | os.PathLike[str] | None = None
    nodes: int | None = None

    def __post_init__(self) -> None:
        from_file = isinstance(self.chain, str | os.PathLike)
        unused = self.chain is not None and not from_file and (self.nodes or self.gauss_hermite)
        refuse(
            self._faults(),
            whole_number("points", self.points, FEWEST_KNOTS),
            whole_number("nodes", self.nodes, 2),
            [] if from_file else whole_number("chain", self.chain, 2),
            ["`nodes` and `gauss_hermite` are for continuous shocks, not a `chain`."]
            if unused
            else [],
        )


@dataclass(frozen=True, kw_only=True)
class EDS(GlobalMethod):
    """Complete polynomials, fitted on points that cover the ergodic set.

    The equations are solved exactly at each point, given tomorrow's policy, and the policy is the
    least-squares polynomial through those solutions. Newton's method finds that fixed point, and
    the grid is rebuilt from a simulation of it until it settles.

    Parameters
    ----------
    degree : int, optional
        From 1 to 5. By default it is raised until the solution is accurate.
    points : int, optional
        The size of the grid; by default two and a half points a coefficient, and at least 1,000.
    grid : {"eds", "cluster"}
        An ε-distinguishable subset of the simulation, or the centres of its k-means clusters.
    monomial : {3, 5}, optional
        The degree of a monomial quadrature rule, of 2n or 2n² + 1 nodes for n shocks.
    gauss_hermite : int, optional
        Gauss-Hermite quadrature instead, with this many nodes for each shock.
    symmetry : mapping, optional
        What each variable becomes when the countries swap: ``{"a_h": "a_f", "w": "-w"}``. States
        left out stay as they are.
    chain : path, optional
        A CSV file of regimes that replace some or all processes. Each has its own polynomials.
    newton : bool
        False gives the papers' damped iteration, with an adaptive gain.
    tol, max_iter
        As for `TimeIteration`, but `tol` is 1e-9 by default.
    """

    degree: int | None = None
    points: int | None = None
    grid: str = "eds"
    monomial: int | None = None
    symmetry: Mapping[str, str] = field(default_factory=dict)
    chain: str | os.PathLike[str] | None = None

    def __post_init__(self) -> None:
        checks = {
            f"`grid` must be 'eds' or 'cluster', not {self.grid!r}.": self.grid
            in ("eds", "cluster"),
            f"`monomial` must be 3 or 5, not {self.monomial!r}.": self.monomial in (None, 3, 5),
            "Give `monomial` or `gauss_hermite`, not both.": not (
                self.monomial and self.gauss_hermite
            ),
            "`symmetry` must map names to their images.": isinstance(self.symmetry, Mapping),
            "For EDS, `chain` must be a CSV file of regimes.": isinstance(
                self.chain, str | os.PathLike | None
            ),
            "Give `symmetry` or `chain`, not both.": not (self.symmetry and self.chain),
        }
        refuse(
            self._faults(),
            whole_number("degree", self.degree, 1, HIGHEST_DEGREE),
            whole_number("points", self.points, 2),
            [fault for fault, passed in checks.items() if not passed],
        )
