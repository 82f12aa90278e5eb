"""What the solvers and the rules need of a family of functions."""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol

import numpy as np

from globalsolve._kernels import lagrange, polynomials, splines
from globalsolve._kernels.compiled import plain
from globalsolve._kernels.interpolant import Frame, Interpolant
from globalsolve._support.arrays import Array

#: From coefficients, and the number of constraints whose responses are among their columns.
Interpolating = Callable[[Array, int], Interpolant]


class Basis(Protocol):
    """Functions of the states, exogenous ones first. Coefficients have the columns last."""

    @property
    def frame(self) -> Frame: ...

    @property
    def regimes(self) -> Array | None:
        """As `Chain.values`, if each regime has its own coefficients, one after another."""

    def interpolant(self, coefficients: Array, exogenous: int, pairs: int) -> Interpolant:
        """For use at any state."""

    def at_targets(self, exogenous: Array, on_nodes: bool) -> Interpolating:
        """For use where the exogenous states are columns of `exogenous`, which may be quicker.

        `on_nodes` says that those are the basis's own nodes, as a chain's states are.
        """

    def operations(self, columns: int, slopes: int, evaluations: int, on_nodes: bool) -> float:
        """About as many additions as it takes to evaluate so often at one exogenous point."""


_NO_SPLINES, _NO_LAGRANGE = splines.tabulate([], straight=False), lagrange.tabulate([], local=False)


def for_kernels(
    kind: int,
    frame: Frame,
    sizes: tuple[int, int, int, int],
    coefficients: Array,
    gradients: Array | None = None,
    knots: splines.Splines = _NO_SPLINES,
    nodes: lagrange.Lagrange = _NO_LAGRANGE,
    monomials: polynomials.Monomials | None = None,
    shear: Array | None = None,
    regimes: Array | None = None,
) -> Interpolant:
    """Every field has one type for all kinds, so that kernels compile once.

    `sizes` counts the exogenous states, the endogenous ones, the columns and the constraints.
    """
    exogenous, endogenous, columns, pairs = sizes
    values = np.zeros((0, 0)) if regimes is None else np.nan_to_num(regimes.T)
    spreads = values.max(axis=0, initial=-np.inf) - values.min(axis=0, initial=np.inf)
    return Interpolant(
        kind,
        exogenous,
        endogenous,
        columns // (1 + pairs),
        pairs,
        plain(coefficients),
        plain(coefficients[:0, :0, :0] if gradients is None else gradients),
        plain(frame.in_logs, bool),
        plain(frame.centre),
        plain(frame.matrix),
        np.zeros((0, 0)) if shear is None else plain(shear),
        knots,
        nodes,
        monomials or polynomials.monomials(0, 0),
        plain(values),
        np.divide(1.0, spreads, out=np.zeros_like(spreads), where=spreads > 0),
    )
