"""What the warm start says of where the economy goes, before any state has been chosen."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from globalsolve._expressions import Expr, substitute, walk
from globalsolve._local.second_order import SecondOrder
from globalsolve._local.warm_start import WarmStart
from globalsolve._model.neighbourhood import LinearLaw, Neighbourhood
from globalsolve._model.recursive.form import constants, numbers
from globalsolve._support.arrays import Array

#: The horizon that stands in for the ergodic set: wealth may have a unit root in the linear law.
_ERGODIC_PERIODS = 2_048
#: The most predetermined variables and shocks for which a second order is quick to simulate.
_MOST_PRUNED = 30
#: A positive variable whose relative deviation exceeds this would turn negative in the tails.
_WIDE_FOR_LEVELS = 0.15


class LocalLaw:
    def __init__(self, start: WarmStart) -> None:
        self.start, self.model = start, start.model
        self.constants = constants(start.model, start.steady_state)
        self.linear = LinearLaw(
            start.model, start.centre, start.transition, start.impact, self.constants
        )
        #: The centre, and then some points of the next sixteen years or so.
        self.near = self.linear.sample(64, 64, np.random.default_rng(0))

    @cached_property
    def long_run(self) -> Neighbourhood:
        """As `near`, but from the ergodic set of the linear law."""
        return self.linear.sample(_ERGODIC_PERIODS, 256, np.random.default_rng(0))

    @cached_property
    def second_order(self) -> SecondOrder | None:
        rule = self.start.pruned
        if rule is None or len(rule.offset) > _MOST_PRUNED:
            return None
        found = SecondOrder(rule, self.linear, self.linear.covariance(_ERGODIC_PERIODS))
        return found if found.trusted else None

    @cached_property
    def residuals(self) -> list[Expr]:
        """The model's, with numbers for its parameters."""
        written = [equation.residual for equation in self.model.equations]
        return substitute(written, numbers(self.model, self.start.steady_state, *written))

    @cached_property
    def log_normal(self) -> frozenset[str]:
        """By the second order; and any that must stay positive, yet varies widely."""
        if self.model.locates:
            return frozenset()
        bases = {
            node.args[0]: None
            for node in walk(self.residuals)
            if node.op == "log" or (node.op == "pow" and not node.args[1].value.is_integer())
            if node.args[0].op == "variable"
        }
        values = self.near.values(list(bases))
        wide = (values[:, 0] > 0) & (values.std(axis=1) > _WIDE_FOR_LEVELS * values[:, 0])
        names = frozenset(x.name for x, chosen in zip(bases, wide, strict=True) if chosen)
        return names | self.second_order.log_normal if self.second_order else names

    @cached_property
    def deviations(self) -> Array:
        """Of every variable, at the first order; or the second, which price dispersion needs."""
        first = np.sqrt(np.maximum(np.diag(self.linear.covariance(_ERGODIC_PERIODS)), 0.0))
        return np.maximum(first, self.second_order.spreads) if self.second_order else first

    @cached_property
    def random_walks(self) -> frozenset[str]:
        """Between these horizons their variance doubles, and that of anything else does not."""
        near, far = (np.diag(self.linear.covariance(periods)) for periods in (2**17, 2**18))
        return frozenset(np.array(self.model.variables)[(far > 1.9 * near) & (near > 1e-18)])

    def sample(self, size: int, rng: np.random.Generator) -> Neighbourhood:
        """From a local law that cannot explode, as unpruned ones may."""
        if self.second_order:
            return self.second_order.sample(size, rng)
        return self.linear.sample(_ERGODIC_PERIODS, size, rng)
