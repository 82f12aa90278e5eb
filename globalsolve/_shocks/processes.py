"""The exogenous states: their law of motion, their distribution, and chains that mimic them."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from globalsolve._expressions import dated, has_kinks, variable
from globalsolve._kernels.interpolant import Frame
from globalsolve._kernels.tape import lower
from globalsolve._model.model import Model
from globalsolve._model.recursive.form import RecursiveForm, constants
from globalsolve._model.shock_laws import ancestors
from globalsolve._shocks import quadrature
from globalsolve._shocks.chains import Chain, match_var, nearest_regimes, tensor_grid
from globalsolve._shocks.law import Shocks
from globalsolve._shocks.outcomes import Outcomes
from globalsolve._shocks.shared_nodes import SharedNodes
from globalsolve._support.arrays import Array, Indices
from globalsolve._support.errors import ModelError

_UNIT_ROOT = 1 - 1e-6
_PROBE, _LINEAR = 0.05, 1e-9
#: Processes that move together exactly still get a grid this thick, in standard deviations.
_THICKNESS = 0.02
_SIMULATED_PATHS, _LONGEST_SIMULATION = 4_000, 2_000
#: A state that is not normal has its outcomes within this much of zero, in its frame.
OUTCOME_REACH = 4.0


class Processes:
    """z' = h(z, e). Where h is linear in logarithms, those are the coordinates.

    The user's chain, `regimes`, moves some or all of them instead, and the others may read those.
    """

    def __init__(
        self,
        model: Model,
        form: RecursiveForm,
        steady_state: Array,
        tails: float = math.inf,
        regimes: Chain | None = None,
    ) -> None:
        self._model, self.names, self.regimes = model, form.exogenous, regimes
        driven = [self.names[k] for k in regimes.rows] if regimes else []
        own = {n: variable(n) if n in driven else form.laws.get(n, variable(n)) for n in self.names}
        laws = list(own.values())
        used = {leaf.name for leaf in dated(*laws)} - set(driven)
        inputs = [variable(name, -1) for name in self.names]
        inputs += [variable(f"{n} unused" if n in driven else n) for n in model.shocks]
        self._law = lower([*inputs, *map(variable, driven)], laws)
        self._law = self._law.given(constants(model, steady_state))
        #: The law of those shocks that move them.
        still = set(model.shocks) - used
        self.shocks = Shocks.of(model, steady_state, regimes, tails, driven, still)
        self.rank = self.shocks.rank
        self._chains: dict[int, tuple[Frame, list[Array], Chain]] = {}
        sources = {*driven, *(model.shocks[j] for j in self.shocks.laws)}
        #: The states that a chain moves, or a shock that is not normal.
        self.irregular = np.array(
            [
                any(x.name in sources for x in dated(*map(own.__getitem__, ancestors({n}, own))))
                for n in own
            ],
            dtype=bool,
        )
        self._steady = dict(zip(model.variables, steady_state, strict=True))
        self.steady = np.array([self._steady.get(name, 0.0) for name in self.names])
        self._typical = (
            regimes.values[regimes.rows] @ regimes.stationary if regimes else np.zeros(0)
        )
        self.steady[regimes.rows if regimes else []] = self._typical
        self.in_logs = np.zeros(len(self.names), dtype=bool)
        linear = self._linear_rows()
        self.in_logs = ~linear & (self.steady > 0)
        if self.in_logs.any():
            self.in_logs &= self._linear_rows() | np.array([x.op == "exp" for x in laws], bool)
            # A floor at zero makes a law curved, and has no logarithm.
            self.in_logs &= ~np.array([has_kinks(law) for law in laws], bool)
            linear = self._linear_rows()
        self.linear = bool(linear.all())

    def following(self, states: Array, normals: Array) -> Array:
        """The states after each of `states` (states, n) and `normals`: (states, n*q).

        `normals` are (q, rank), or (n, q, rank) if each of the states has its own.
        """
        count, q = states.shape[1], normals.shape[-2]
        flat = np.broadcast_to(normals, (count, q, self.rank)).reshape(count * q, self.rank)
        inputs = np.vstack([np.repeat(states, q, axis=1), self.shocks.innovations(flat.T)])
        if (chain := self.regimes) is None:
            return self._law(inputs)
        targets = chain.branches[0][nearest_regimes(chain.values, states)]
        driven = chain.values[chain.rows][:, np.repeat(targets, q, axis=0).ravel()]
        return self._law(np.vstack([np.repeat(inputs, targets.shape[1], axis=1), driven]))

    def branches(self, states: Array, rule: quadrature.Quadrature) -> tuple[Indices, Array]:
        """For each of `states`: its columns of `following` at these nodes, and their weights."""
        weights = self.shocks.weights_at(rule, self._chances(states))
        if chain := self.regimes:
            moves = chain.branches[1][nearest_regimes(chain.values, states)]
            weights = (weights[:, :, None] * moves[:, None]).reshape(len(weights), -1)
        return np.arange(weights.size).reshape(weights.shape), weights

    @cached_property
    def outcomes(self) -> Outcomes | None:
        """Unless all are normal."""
        if not self.irregular.any():
            return None
        cloud = self._simulated(with_rare_events=True)
        return Outcomes.of(cloud, self.following(cloud[:, ::5], self.shocks.quadrature(5, 25)[0]))

    def _simulated(self, with_rare_events: bool) -> Array:
        """States (states, paths) after a long time. Then a third of the paths may each have had a
        rare event, most of them just now; and on the first no shock has come at all."""
        rng, shocks, chain, paths = (
            np.random.default_rng(0),
            self.shocks,
            self.regimes,
            _SIMULATED_PATHS,
        )
        memory = 1 / max(1 - max(self.persistence, chain.persistence if chain else 0), 1e-6)
        length = min(int(3 * memory) + len(self.names), _LONGEST_SIMULATION)
        ago = np.minimum(rng.exponential(memory, paths), length - 1).astype(int)
        ago[rng.random(paths) < 0.5], ago[rng.random(paths) > 1 / 3] = 0, -1
        states = np.tile(self.steady[:, None], paths)
        nodes = np.full(paths, chain.rest if chain else 0)
        for left in range(length)[::-1]:
            random = shocks.draw(rng, 1, paths)
            innovations = shocks.innovations_at(random.normals[0], self._chances(states))
            nodes = chain.wander(nodes, random.uniforms)[0] if chain else nodes
            if with_rare_events:
                shocks.force_rare_events(innovations, nodes, np.flatnonzero(ago == left))
                innovations[:, 0], nodes[0] = shocks.resting, chain.rest if chain else 0
            driven = chain.values[chain.rows][:, nodes] if chain else states[:0]
            states = self._law(np.vstack([states, innovations, driven]))
        return states

    def _chances(self, states: Array) -> Array:
        """(moving shocks, n). A process that is no state never leaves its steady state."""
        if (moving := self.shocks.moving) is None:
            return states[:0]
        found = moving.at({**self._steady, **dict(zip(self.names, states, strict=True))})
        return found.reshape(len(found), -1) + np.zeros(states.shape[1])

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
        if self.regimes or (self.irregular.any() and not self.linear):
            plain = Frame(self.in_logs, np.zeros(len(self.names)), np.eye(len(self.names)))
            x = plain.coordinates(self._simulated(with_rare_events=False))
            x = x[:, np.isfinite(x).all(axis=0)]
            return x.mean(axis=1), np.atleast_2d(np.cov(x))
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
        """Coordinates with unit variance, and uncorrelated if `rotate`.

        An irregular state is not rotated, and is scaled by its outcomes instead.
        """
        mean, covariance = self.moments
        if self.outcomes:
            ends, odd = self.outcomes.ends.copy(), self.irregular
            ends[self.in_logs] = np.log(ends[self.in_logs])
            spreads = np.diff(ends, axis=1).ravel() / (2 * OUTCOME_REACH)
            mean, spreads = np.where(odd, ends.mean(axis=1), mean), np.where(spreads, spreads, 1.0)
            covariance = covariance * np.outer(~odd, ~odd) + np.diag(odd * spreads**2)
        own = np.diag(np.maximum(np.diag(covariance), 1e-300))
        factor = quadrature.loadings(covariance if rotate else own)
        if (
            factor.shape[1] < len(mean)
            or (np.diag(factor) ** 2 < _THICKNESS**2 * np.diag(own)).any()
        ):
            factor = np.linalg.cholesky(covariance + _THICKNESS**2 * own)
        return replace(self._frame(factor), centre=mean)

    @cached_property
    def shared_nodes(self) -> SharedNodes | None:
        """If they are linear, each has an innovation, and none follows the lag of a later one."""
        (slope, impact), tails = self._slopes, self.shocks.tails
        # Where tails are cut, the axes must be those of the very normals that are cut.
        factor = quadrature.loadings(impact @ impact.T) if tails == math.inf else impact
        if not self.linear or not self.names or self.irregular.any() or factor.shape != slope.shape:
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
        if count not in self._chains:
            self._chains[count] = self._mimicking(count)
        return self._chains[count]

    def _mimicking(self, count: int) -> tuple[Frame, list[Array], Chain]:
        for j, law in self.shocks.laws.items():
            raise ModelError(
                f"{law.where}: `chain={count}` mimics normal shocks, and `{self._model.shocks[j]}` "
                "is not one. Leave `chain` out, or give a chain of your own as a CSV file."
            )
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
        """Amid regimes, in their mean; and with normals that any other law leaves as they are."""
        frame = Frame(self.in_logs, self._centre, np.eye(len(self.names)))
        shocks, driven = (
            replace(self.shocks, laws={}),
            np.tile(self._typical[:, None], normals.shape[1]),
        )
        with np.errstate(all="ignore"):
            inputs = np.vstack([frame.states(deviations), shocks.innovations(normals), driven])
            return frame.coordinates(self._law(inputs))

    def _probe(self, points: Array) -> Array:
        return self._step(points[: len(self.names)], points[len(self.names) :])

    def _units(self) -> Array:
        levels = np.where(self.in_logs | (self.steady == 0), 1.0, np.abs(self.steady))
        return np.concatenate([_PROBE * levels, np.ones(self.rank)])

    def _linear_rows(self) -> NDArray[np.bool_]:
        units = self._units()[:, None]
        a, b = units * np.random.default_rng(0).uniform(-1, 1, (2, len(units), 8))
        left, right, middle = np.hsplit(self._probe(np.hstack([a, b, (a + b) / 2])), 3)
        bend = np.abs(left + right - 2 * middle).max(axis=1, initial=0)
        return bend <= _LINEAR * np.abs(left - right).max(axis=1, initial=0)

    @cached_property
    def _slopes(self) -> tuple[Array, Array]:
        steps = self._units() * (1.0 if self.linear else 1e-3)
        ahead, behind = np.hsplit(self._probe(np.hstack([np.diag(steps), -np.diag(steps)])), 2)
        slopes = (ahead - behind) / (2 * steps)
        return slopes[:, : len(self.names)], slopes[:, len(self.names) :]
