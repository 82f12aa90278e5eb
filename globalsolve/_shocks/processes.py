"""The exogenous states: their law of motion, their distribution, and chains that mimic them."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from globalsolve._expressions import dated, has_kinks, variable
from globalsolve._kernels.interpolant import Frame
from globalsolve._kernels.tape import lower
from globalsolve._model.model import Model
from globalsolve._model.recursive.form import RecursiveForm, constants
from globalsolve._shocks import quadrature
from globalsolve._shocks.chains import Chain, match_var, tensor_grid
from globalsolve._shocks.law import Shocks
from globalsolve._shocks.shared_nodes import SharedNodes
from globalsolve._support.arrays import Array
from globalsolve._support.errors import ModelError

_UNIT_ROOT = 1 - 1e-6
_PROBE, _LINEAR = 0.05, 1e-9
#: Processes that move together exactly still get a grid this thick, in standard deviations.
_THICKNESS = 0.02
_SIMULATED_PATHS, _LONGEST_SIMULATION = 4_000, 2_000


class Processes:
    """z' = h(z, e). Where h is linear in logarithms, those are the coordinates."""

    def __init__(
        self, model: Model, form: RecursiveForm, steady_state: Array, tails: float = math.inf
    ) -> None:
        self._model, self.names = model, form.exogenous
        laws = [form.laws.get(name, variable(name)) for name in self.names]
        used = {leaf.name for leaf in dated(*laws)}
        shocks = [j for j, name in enumerate(model.shocks) if name in used]
        inputs = [variable(name, -1) for name in self.names]
        inputs += [variable(model.shocks[j]) for j in shocks]
        self._law = lower(inputs, laws).given(constants(model, steady_state))
        #: The law of those shocks that move them.
        self.shocks = Shocks(model.covariance, tails=tails).only(shocks)
        self.rank = self.shocks.rank
        steady = dict(zip(model.variables, steady_state, strict=True))
        self.steady = np.array([steady.get(name, 0.0) for name in self.names])
        self.in_logs = np.zeros(len(self.names), dtype=bool)
        curved = ~self._linear_rows()
        self.in_logs = curved & (self.steady > 0)
        self.in_logs &= self._linear_rows() | np.array([law.op == "exp" for law in laws], bool)
        # A floor at zero makes a law curved, and has no logarithm.
        self.in_logs &= ~np.array([has_kinks(law) for law in laws], bool)
        self.linear = bool(self._linear_rows().all())

    def following(self, states: Array, normals: Array) -> Array:
        """The states after each of `states` (states, n) and `normals`: (states, n*q).

        `normals` are (q, rank), or (n, q, rank) if each of the states has its own.
        """
        count, q = states.shape[1], normals.shape[-2]
        flat = np.broadcast_to(normals, (count, q, self.rank)).reshape(count * q, self.rank)
        return self._law(np.vstack([np.repeat(states, q, axis=1), self.shocks.innovations(flat.T)]))

    @cached_property
    def persistence(self) -> float:
        return float(np.abs(np.linalg.eigvals(self._slopes[0])).max(initial=0.0))

    @property
    def has_unit_root(self) -> bool:
        return self.persistence > _UNIT_ROOT

    @cached_property
    def moments(self) -> tuple[Array, Array]:
        """The unconditional mean and covariance, of logarithms where `in_logs`."""
        slope, impact = self._slopes
        if self.has_unit_root:
            roots, vectors = np.linalg.eig(slope)
            name = self.names[np.abs(vectors[:, np.abs(roots).argmax()]).argmax()]
            raise ModelError(
                f"{self._model.file}: the process `{name}` has a unit root, so it stays within no "
                "grid. Write the model in stationary variables, or use perturbation."
            )
        if self.linear:
            covariance = impact @ impact.T
            for _ in range(26):
                covariance, slope = covariance + slope @ covariance @ slope.T, slope @ slope
            return self._centre, covariance
        rng, x = np.random.default_rng(0), np.zeros((len(self.names), _SIMULATED_PATHS))
        for _ in range(min(int(3 / (1 - self.persistence)) + len(x), _LONGEST_SIMULATION)):
            x = self._step(x, self.shocks.draw(rng, 1, _SIMULATED_PATHS).normals[0])
        x = x[:, np.isfinite(x).all(axis=0)]
        return self._centre + x.mean(axis=1), np.atleast_2d(np.cov(x))

    def whitened(self, rotate: bool = True) -> Frame:
        """Coordinates with unit variance, and uncorrelated if `rotate`."""
        mean, covariance = self.moments
        own = np.diag(np.maximum(np.diag(covariance), 1e-300))
        factor = quadrature.loadings(covariance if rotate else own)
        if (
            factor.shape[1] < len(mean)
            or (np.diag(factor) ** 2 < _THICKNESS**2 * np.diag(own)).any()
        ):
            factor = np.linalg.cholesky(covariance + _THICKNESS**2 * own)
        return self._frame(factor)

    @cached_property
    def shared_nodes(self) -> SharedNodes | None:
        """If they are linear, each has an innovation, and none follows the lag of a later one."""
        (slope, impact), tails = self._slopes, self.shocks.tails
        # Where tails are cut, the axes must be those of the very normals that are cut.
        factor = quadrature.loadings(impact @ impact.T) if tails == math.inf else impact
        if not self.linear or not self.names or factor.shape != slope.shape:
            return None
        if quadrature.loadings(factor @ factor.T).shape != slope.shape:
            return None
        frame = self._frame(factor)
        slope = (frame.matrix @ slope @ factor).round(12)
        to_means = slope @ frame.matrix
        spreads = np.sqrt(np.maximum(np.diag(to_means @ self.moments[1] @ to_means.T), 0.0))
        return None if np.triu(slope, 1).any() else SharedNodes(frame, slope, spreads, tails)

    def chain(self, count: int) -> tuple[Frame, list[Array], Chain]:
        """`count` states for each process, decorrelated by the innovations' Cholesky factor."""
        slope, impact = self._slopes
        mean, covariance = self.moments
        factor = quadrature.loadings(impact @ impact.T)
        if not self.linear or factor.shape[1] < len(mean):
            raise ModelError(
                f"{self._model.file}: `chain={count}` needs processes that are linear (in levels "
                "or logarithms), each with an innovation of its own. Leave `chain` out, or give "
                "a chain of your own as a CSV file."
            )
        frame = self._frame(factor)
        variances = np.diag(frame.matrix @ covariance @ frame.matrix.T)
        axes, transitions = match_var(count, frame.matrix @ slope @ factor, variances)
        nodes = tensor_grid(axes)
        return frame, axes, Chain(frame.states(nodes), transitions, int((nodes**2).sum(0).argmin()))

    def _frame(self, factor: Array) -> Frame:
        return Frame(self.in_logs, self.moments[0], np.asarray(np.linalg.inv(factor), np.float64))

    @property
    def _centre(self) -> Array:
        centre = self.steady.copy()
        centre[self.in_logs] = np.log(centre[self.in_logs])
        return centre

    def _step(self, deviations: Array, normals: Array) -> Array:
        frame = Frame(self.in_logs, self._centre, np.eye(len(self.names)))
        with np.errstate(all="ignore"):
            inputs = np.vstack([frame.states(deviations), self.shocks.innovations(normals)])
            return frame.coordinates(self._law(inputs))

    def _probe(self, points: Array) -> Array:
        return self._step(points[: len(self.names)], points[len(self.names) :])

    def _units(self) -> Array:
        levels = np.where(self.in_logs | (self.steady == 0), 1.0, np.abs(self.steady))
        return np.concatenate([_PROBE * levels, np.ones(self.rank)])

    def _linear_rows(self) -> NDArray[np.bool_]:
        units = self._units()[:, None]
        a, b = units * np.random.default_rng(0).uniform(-1, 1, (2, len(units), 8))
        left, right, middle = self._probe(a), self._probe(b), self._probe((a + b) / 2)
        bend = np.abs(left + right - 2 * middle).max(axis=1, initial=0)
        return bend <= _LINEAR * np.abs(left - right).max(axis=1, initial=0)

    @cached_property
    def _slopes(self) -> tuple[Array, Array]:
        steps = self._units() * (1.0 if self.linear else 1e-3)
        slopes = (self._probe(np.diag(steps)) - self._probe(-np.diag(steps))) / (2 * steps)
        return slopes[:, : len(self.names)], slopes[:, len(self.names) :]
