"""The exact moments of a linear rule, as Dynare reports them at order 1."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import matrix_balance, schur, solve_triangular

from globalsolve._simulation.filters import hp_gain, hp_reach
from globalsolve._support.arrays import Array

#: A root this near the unit circle is on it, as in Dynare.
_UNIT_ROOT = 1 - 1e-6
#: A variable that loads on unit roots by less, as a share of all its loadings, is stationary.
_UNLOADED = 1e-9
#: Frequencies for each period that the filter reaches: a grid folds in autocovariances that far.
_FREQUENCIES_PER_REACH = 6
#: After this many doublings even the slowest stationary root has died out.
_DOUBLINGS = 30


@dataclass(frozen=True, eq=False)
class LinearMoments:
    #: (variables, variables).
    covariance: Array
    #: (lags, variables), from lag 1.
    autocovariances: Array
    #: (variables, shocks): the variance that each shock causes.
    by_shock: Array


@dataclass(frozen=True, eq=False)
class StateSpace:
    """y = `policy` x and x = `transition` x(-1) + `impact` u, for u with covariance I."""

    policy: Array
    transition: Array
    impact: Array

    def moments(self, lags: int, hp: float | None = None) -> LinearMoments:
        """NaN for a variable with a unit root, unless the filter removes it."""
        if hp:
            return self._balanced._filtered(lags, hp)
        stationary, wanders = self._balanced._stationary_part
        found = stationary._unfiltered(lags)
        found.covariance[wanders], found.covariance[:, wanders] = np.nan, np.nan
        found.autocovariances[:, wanders], found.by_shock[wanders] = np.nan, np.nan
        return found

    @property
    def wanders(self) -> NDArray[np.bool_]:
        """Whether each variable has a unit root."""
        return self._balanced._stationary_part[1]

    @cached_property
    def _balanced(self) -> StateSpace:
        """In units of the states that keep Schur's rotations from mixing large with small."""
        _, (units, _) = matrix_balance(self.transition, permute=False, separate=True)
        transition = self.transition * units / units[:, None]
        return StateSpace(self.policy * units, transition, self.impact / units[:, None])

    @cached_property
    def _stationary_part(self) -> tuple[StateSpace, NDArray[np.bool_]]:
        form, basis, roots = schur(self.transition, sort=lambda a, b: math.hypot(a, b) > _UNIT_ROOT)
        if not roots:
            return self, np.zeros(len(self.policy), dtype=bool)
        policy = self.policy @ basis
        sizes = np.abs(policy)
        wanders = sizes[:, :roots].max(axis=1) > _UNLOADED * sizes.max(axis=1)
        rest = StateSpace(policy[:, roots:], form[roots:, roots:], basis.T[roots:] @ self.impact)
        return rest, wanders

    def _unfiltered(self, lags: int) -> LinearMoments:
        """Each shock's factor F of the states' covariance F F' is doubled in horizon until it is
        whole. Unlike a Lyapunov solver, this keeps the digits of variables that hardly move."""
        factors, power = self.impact.T[:, :, None], self.transition
        for _ in range(_DOUBLINGS):
            if not np.abs(power).max(initial=0.0) > np.finfo(float).eps ** 2:
                break
            factors, power = np.concatenate([factors, power @ factors], axis=2), power @ power
            if factors.shape[2] > factors.shape[1]:
                triangles = np.linalg.qr(factors.transpose(0, 2, 1), mode="r")
                factors = np.asarray(triangles).transpose(0, 2, 1)
        by_shock = ((self.policy @ factors) ** 2).sum(axis=2).T
        factor = factors.transpose(1, 0, 2).reshape(len(power), len(factors) * factors.shape[2])
        now = self.policy @ factor
        autocovariances, later = np.empty((lags, len(now))), self.policy
        covariances = factor @ now.T
        for k in range(lags):
            later = later @ self.transition
            autocovariances[k] = np.einsum("vs,sv->v", later, covariances)
        return LinearMoments(now @ now.T, autocovariances, by_shock)

    def _filtered(self, lags: int, hp: float) -> LinearMoments:
        """The integral of the cycle's spectrum, on a grid that steps over frequency zero."""
        form, basis = schur(self.transition, output="complex")
        policy, impact = self.policy @ basis, basis.conj().T @ self.impact
        count = _FREQUENCIES_PER_REACH * hp_reach(hp) + lags
        frequencies = np.pi * (np.arange(count) + 0.5) / count
        size, identity = len(policy), np.eye(len(form))
        covariance, by_shock = np.zeros((size, size)), np.zeros((size, impact.shape[1]))
        spectra = np.empty((count, size))
        for k, (omega, gain) in enumerate(zip(frequencies, hp_gain(frequencies, hp), strict=True)):
            states = solve_triangular(identity - np.exp(-1j * omega) * form, impact)
            response = gain * (policy @ states) / math.sqrt(count)
            covariance += (response @ response.conj().T).real
            by_shock += np.abs(response) ** 2
            spectra[k] = (np.abs(response) ** 2).sum(axis=1)
        waves = np.cos(np.outer(np.arange(1, lags + 1), frequencies))
        return LinearMoments(covariance, waves @ spectra, by_shock)
