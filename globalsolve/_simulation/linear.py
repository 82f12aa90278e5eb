"""The exact moments of a linear rule, as Dynare reports them at order 1."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import schur

from globalsolve._simulation.filters import one_sided_twin
from globalsolve._support.arrays import Array

#: A root this near the unit circle is on it, as in Dynare.
_UNIT_ROOT = 1 - 1e-6
#: A variable that loads on unit roots by less, as a share of all its loadings, is stationary.
_UNLOADED = 1e-9
#: After 2^30 periods the slowest stationary root has died out. A filtered system keeps its unit
#: roots, which no shock reaches but rounding does, so it is followed for only 2^17.
_DOUBLINGS, _FILTERED_DOUBLINGS = 30, 17
#: A variance that still grows by this share in the last doubling has no limit.
_STILL_GROWING = 0.1


@dataclass(frozen=True, eq=False)
class StateSpace:
    """y = `policy` x and x = `transition` x(-1) + `impact` u, for u with covariance I."""

    policy: Array
    transition: Array
    impact: Array

    def covariances(self, lags: int, hp: float | None) -> tuple[Array, Array]:
        """Those among the variables, and each one's with its own lags (lags, variables).

        They are NaN for a variable with a unit root, unless the filter removes it.
        """
        system, factor, endless = self._whole(hp)
        now = np.where(endless[:, None], np.nan, system.policy @ factor)
        own, later, with_states = np.empty((lags, len(now))), system.policy, factor @ now.T
        for k in range(lags):
            later = later @ system.transition
            own[k] = np.einsum("vs,sv->v", later, with_states)
        return now @ now.T, own

    def variances_by_shock(self, hp: float | None) -> Array:
        """(variables, shocks)."""
        found = np.zeros((len(self.policy), self.impact.shape[1]))
        stationary = self if hp else self._stationary_part[0]
        for j in np.flatnonzero(stationary.impact.any(axis=0)):
            system, factor, _ = replace(stationary, impact=stationary.impact[:, [j]])._whole(hp)
            found[:, j] = ((system.policy @ factor) ** 2).sum(axis=1)
        return found

    @property
    def wanders(self) -> NDArray[np.bool_]:
        """Whether each variable has a unit root."""
        return self._stationary_part[1]

    def _whole(self, hp: float | None) -> tuple[StateSpace, Array, NDArray[np.bool_]]:
        """A system for the series, its states' covariance factor, and the variables without one."""
        if not hp:
            system, wanders = self._stationary_part
            return system, system._factors(_DOUBLINGS)[-1], wanders
        system = self._filtered(hp)
        half, whole = system._factors(_FILTERED_DOUBLINGS)
        before, after = (((system.policy @ f) ** 2).sum(axis=1) for f in (half, whole))
        growth = after - before > _STILL_GROWING * after + np.finfo(float).eps * after.max()
        return system, whole, growth & self.wanders

    def _factors(self, doublings: int) -> tuple[Array, Array]:
        """F with F F' the states' covariance, before and after the last doubling of the horizon.

        Unlike a Lyapunov solver or a spectrum, this keeps the digits of states of any scale.
        """
        half = factor = self.impact
        power = self.transition
        for _ in range(doublings):
            if not np.abs(power).max(initial=0.0) > np.finfo(float).eps ** 2:
                return factor, factor
            half, factor, power = factor, np.hstack([factor, power @ factor]), power @ power
            if factor.shape[1] > len(factor):
                factor = np.asarray(np.linalg.qr(factor.T, mode="r")).T
        return half, factor

    def _filtered(self, hp: float) -> StateSpace:
        """Filters commute with the rule, so the shocks are filtered in place of the variables."""
        shocks, (output, motion, entry) = np.eye(self.impact.shape[1]), one_sided_twin(hp)
        blocks = (motion, entry[:, None], output[None])
        motion, entry, output = (np.asarray(np.kron(shocks, x), dtype=float) for x in blocks)
        feed = self.impact @ output
        apart = np.zeros((len(motion), len(self.transition)))
        return StateSpace(
            np.hstack([self.policy, np.zeros((len(self.policy), len(motion)))]),
            np.block([[self.transition, feed @ motion], [apart, motion]]),
            np.vstack([feed @ entry, entry]),
        )

    @cached_property
    def _stationary_part(self) -> tuple[StateSpace, NDArray[np.bool_]]:
        if not np.abs(np.linalg.eigvals(self.transition)).max(initial=0.0) > _UNIT_ROOT:
            return self, np.zeros(len(self.policy), dtype=bool)
        form, basis, roots = schur(self.transition, sort=lambda a, b: math.hypot(a, b) > _UNIT_ROOT)
        policy = self.policy @ basis
        sizes = np.abs(policy)
        wanders = sizes[:, :roots].max(axis=1, initial=0.0) > _UNLOADED * sizes.max(axis=1)
        rest = StateSpace(policy[:, roots:], form[roots:, roots:], basis.T[roots:] @ self.impact)
        return rest, wanders
