"""What the pruned second-order rule says of the ergodic set, and the linear law cannot."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

import perturb
from globalsolve._expressions import variable
from globalsolve._model.neighbourhood import LinearLaw, Neighbourhood, normal_draws
from globalsolve._shocks.law import Shocks
from globalsolve._support.arrays import Array

_BURN, _SPACING, _KEPT_PER_PATH = 40, 5, 8
_PROBE_PATHS = 64
#: Below this relative spread, levels and logarithms fit alike.
_WIDE = 0.02
#: The share of its curvature that a variable may keep in logarithms, if they are to be worth it.
_STRAIGHTER = 0.7
#: A second order this many times the first, in a variable that has both, is no correction.
_OVERWHELMING = 3.0


@dataclass(frozen=True, eq=False)
class SecondOrder:
    rule: perturb.Rule
    law: LinearLaw
    #: Of the linear law, from which short pruned paths set out.
    covariance: Array

    @cached_property
    def log_normal(self) -> frozenset[str]:
        """The variables that vary widely, and more as an exponential does than along a line."""
        (first, second), level = self._effects, self.rule.centre
        with np.errstate(all="ignore"):
            in_logs = (second - first**2 / (2 * level)).std(axis=0)
            wide = (level > 0) & (first.std(axis=0) > _WIDE * level)
        chosen = wide & (in_logs < _STRAIGHTER * second.std(axis=0))
        return frozenset(np.array(self.law.model.variables)[chosen].tolist())

    @cached_property
    def logarithms(self) -> frozenset[str]:
        """The variables that vary widely, and as the logarithm of something straighter does."""
        first, second = self._effects
        straighter = (second + first**2 / 2).std(axis=0) < _STRAIGHTER * second.std(axis=0)
        chosen = straighter & (first.std(axis=0) > _WIDE)
        return frozenset(np.array(self.law.model.variables)[chosen].tolist())

    @cached_property
    def spreads(self) -> Array:
        """Each variable's standard deviation at the second order alone."""
        return self._effects[1].std(axis=0)

    @cached_property
    def trusted(self) -> bool:
        first = self._effects[0].std(axis=0)
        moving = first > 1e-8 * (np.abs(self.rule.centre) + first.max(initial=0.0))
        ratios = self.spreads[moving] / first[moving]
        return bool(moving.any() and np.median(ratios) < _OVERWHELMING)

    def sample(self, size: int, rng: np.random.Generator) -> Neighbourhood:
        """Yesterday's and today's variables, and today's shocks."""
        model, level = self.law.model, self.rule.centre
        logged = np.isin(model.variables, list(self.log_normal))
        first = normal_draws(self.covariance, -(-size // _KEPT_PER_PATH), rng).T
        second = np.divide(first**2, 2 * level, where=logged, out=np.zeros_like(first))
        before, today, shocks = self._simulate(first, second, rng)
        points = {variable(name): shocks[:, j] for j, name in enumerate(model.shocks)}
        for lag, (values, first, second) in ((-1, before), (0, today)):
            first, second = (effect[:, logged] / level[logged] for effect in (first, second))
            values[:, logged] = level[logged] * np.exp(first + second - first**2 / 2)
            points.update({variable(n, lag): values[:, j] for j, n in enumerate(model.variables)})
        return Neighbourhood({**points, **self.law.constants}, len(shocks))

    @cached_property
    def _effects(self) -> Array:
        start = np.zeros((_PROBE_PATHS, len(self.rule.centre)))
        return self._simulate(start, start, np.random.default_rng(0))[1][1:]

    def _simulate(
        self, first: Array, second: Array, rng: np.random.Generator
    ) -> tuple[Array, Array, Array]:
        """From these effects (paths, variables): yesterday and today, each as ([value, first
        order, second], points, variables), and today's shocks."""
        paths, length = len(first), _BURN + _KEPT_PER_PATH * _SPACING
        draws = Shocks(self.law.model.covariance).sample(rng, paths, length)
        path = self.rule.advance(
            np.hstack([self.rule.centre + first + second, first, second]), draws
        )
        kept = np.arange(_BURN, length, _SPACING)
        shape = (paths * len(kept), 3, len(self.rule.centre))
        before, today = (path[:, t].reshape(shape).transpose(1, 0, 2) for t in (kept - 1, kept))
        return before, today, draws[:, kept].reshape(shape[0], draws.shape[2])
