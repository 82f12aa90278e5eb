"""A model made ready for a global method: its warm start, its recursive form and its tapes."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from globalsolve._expressions import Expr, substitute, variable, walk
from globalsolve._global.newton.stages import Stages, stage
from globalsolve._local.second_order import SecondOrder
from globalsolve._local.shock_size import unit_shock_advice
from globalsolve._local.warm_start import WarmStart
from globalsolve._model.neighbourhood import LinearLaw, Neighbourhood
from globalsolve._model.recursive.form import RecursiveForm, numbers, recursive_form
from globalsolve._model.recursive.substitutions import normalised, with_logarithms, with_twins
from globalsolve._shocks.processes import Processes
from globalsolve._support.arrays import Array

#: Horizons for the spread of the linear law: wealth may have a unit root there.
_NEAR_PERIODS, _ERGODIC_PERIODS = 64, 2_048
_NEAR_POINTS = 64
#: The most predetermined variables and shocks for which a second order is quick to simulate.
_MOST_PRUNED = 30
#: Between these, the variance of a random walk doubles and that of anything else does not.
_WALK_HORIZONS = (2**17, 2**18)
_SLOPE_STEP = 1e-5
#: A state that the linear law leaves still is first given this spread, relative to its level.
_LEAST_SPREAD = 1e-3
_BUFFER = 4.0
_WIDE_FOR_LEVELS = 0.15


class Problem:
    def __init__(
        self,
        local: WarmStart,
        *,
        driven: Collection[str] = (),
        kept: Collection[str] = (),
        twins: Mapping[str, str] | None = None,
    ) -> None:
        """For `driven` and `kept`, see `recursive_form`; for `twins`, `with_twins`."""
        self.local, self.model = local, local.model
        self.law = LinearLaw(local.model, local.centre, local.transition, local.impact)
        self._near = self.law.sample(_NEAR_PERIODS, _NEAR_POINTS, np.random.default_rng(0))
        self._driven, self._kept, self._twins = driven, tuple(kept), twins

    @cached_property
    def form(self) -> RecursiveForm:
        local, kept = self.local, self._kept
        form = recursive_form(
            self.model,
            local.steady_state,
            self._near,
            local.binding,
            driven=self._driven,
            kept=kept,
        )
        if self._twins is not None:
            return normalised(with_twins(form, self._twins, self._near))
        return normalised(with_logarithms(form, self._log_normal))

    @cached_property
    def second_order(self) -> SecondOrder | None:
        rule = self.local.pruned
        if rule is None or len(rule.offset) > _MOST_PRUNED:
            return None
        found = SecondOrder(rule, self.law, self.law.covariance(_ERGODIC_PERIODS))
        return found if found.trusted else None

    @cached_property
    def _log_normal(self) -> frozenset[str]:
        """By the second order; and any that must stay positive, yet varies widely."""
        if self.model.locates:
            return frozenset()
        bases = [x for x in dict.fromkeys(_curved_arguments(self._nodes)) if x.op == "variable"]
        values = self._near.values(bases)
        wide = (values[:, 0] > 0) & (values.std(axis=1) > _WIDE_FOR_LEVELS * values[:, 0])
        names = frozenset(x.name for x, chosen in zip(bases, wide, strict=True) if chosen)
        return names | self.second_order.log_normal if self.second_order else names

    @cached_property
    def _nodes(self) -> list[Expr]:
        return walk(self._with_numbers([equation.residual for equation in self.model.equations]))

    @cached_property
    def in_logs(self) -> NDArray[np.bool_]:
        """The states whose logarithms the policies are more nearly linear in."""
        own = [name in self._log_normal and self._twins is None for name in self.form.endogenous]
        return np.array([*self.processes.in_logs, *own], dtype=bool)

    @cached_property
    def stages(self) -> Stages:
        return stage(self.form, np.concatenate([self.centre, self.central_unknowns]))

    @cached_property
    def processes(self) -> Processes:
        return Processes(self.model, self.form, self.local.steady_state)

    @cached_property
    def centre(self) -> Array:
        """The states at the local solution's stochastic steady state."""
        return self._near.values(self.form.state_leaves)[:, 0]

    @cached_property
    def central_unknowns(self) -> Array:
        return self._near.values(self.form.origins)[:, 0]

    def first_guess(self, states: Array) -> Array:
        """The unknowns (nodes, unknowns) by the linear law."""
        return self.central_unknowns + (self.straightened(states).T - self.centre) @ self._slopes

    def straightened(self, states: Array) -> Array:
        """Those `in_logs` as logarithms, scaled to agree with their levels near the centre."""
        logged, result = self.in_logs & (states > 0).all(axis=1), states.copy()
        centre = self.centre[logged, None]
        result[logged] = centre * (1 + np.log(states[logged] / centre))
        return result

    def ergodic_sample(self, size: int, rng: np.random.Generator) -> Array:
        """States (states, size) from a local law that cannot explode, as unpruned ones may."""
        if self.second_order:
            return self.second_order.sample(size, rng).values(self.form.state_leaves)
        return self.law.sample(_ERGODIC_PERIODS, size, rng).values(self.form.state_leaves)[:, 1:]

    @cached_property
    def spreads(self) -> Array:
        """The standard deviation of each endogenous state under the linear law, or a stand-in."""
        every = np.sqrt(np.maximum(np.diag(self.law.covariance(_ERGODIC_PERIODS)), 0.0))
        if self.second_order:  # price dispersion does not move at the first order
            every = np.maximum(every, self.second_order.spreads)
        own = every[[self.model.variables.index(name) for name in self.form.endogenous]]
        levels = np.abs(self.centre[len(self.form.exogenous) :])
        # A stock held at its bound moves with incomes once it leaves it.
        stand_in = np.where(np.isfinite(self.bounds).any(axis=1), _BUFFER * every.max(), 0.0)
        least = _LEAST_SPREAD * np.where(levels > 1e-6, levels, 1.0)
        return np.where(own > 1e-3 * least, own, np.maximum(stand_in, least))

    @cached_property
    def bounds(self) -> Array:
        """(endogenous states, 2): where a constraint stops a state, and otherwise infinite."""
        form, found = self.form, np.tile([-np.inf, np.inf], (len(self.form.endogenous), 1))
        paired = [variable(name) for name in form.unknowns[: 2 * len(form.pairs)]]
        for row, name in zip(found, form.lags, strict=False):
            value = form.values.get(name, variable(name))
            used = [node for node in walk([value]) if node.name]
            if len(used) == 1 and used[0] in paired:
                at = Neighbourhood({used[0]: np.array([0.0, 1e-3])}, 2).values([value])[0]
                row[int(at[1] < at[0])] = at[0]
        for equation in self.model.equations:
            if equation.bounds and equation.bounds.variable in form.lags:
                row = found[form.lags.index(equation.bounds.variable)]
                row[:] = max(row[0], equation.bounds.lower), min(row[1], equation.bounds.upper)
        return found

    @cached_property
    def pinned(self) -> NDArray[np.bool_]:
        """Which endogenous states the linear law holds at a bound, so that it cannot place them."""
        levels = self.centre[len(self.form.exogenous) :, None]
        return np.asarray(np.isclose(self.bounds, levels, rtol=1e-9, atol=1e-12).any(axis=1))

    @cached_property
    def drifting(self) -> tuple[str, ...]:
        """The lags with a unit root, unless risk or a limit may well make them stationary."""
        model = self.model
        if model.holdings or model.locates or self.form.kinked:
            return ()
        near, far = (np.diag(self.law.covariance(periods)) for periods in _WALK_HORIZONS)
        walks = dict(zip(model.variables, (far > 1.9 * near) & (near > 1e-18), strict=True))
        return tuple(name for name in self.form.lags if walks[name])

    @cached_property
    def positive(self) -> NDArray[np.bool_]:
        """Which endogenous states make an equation undefined when they turn negative."""
        residuals, names = (
            self._with_numbers([e.residual for e in self.model.equations]),
            self.form.endogenous,
        )
        points = {
            leaf: np.full(len(names), values[0]) for leaf, values in self._near.points.items()
        }
        for k, name in enumerate(names):
            for lag in (-1, 0, 1):
                points[variable(name, lag)][k] *= -1
        undefined = ~np.isfinite(Neighbourhood(points, len(names)).values(residuals)).all(axis=0)
        return undefined & (self.centre[len(self.form.exogenous) :] > 0)

    @cached_property
    def volatility_warning(self) -> str | None:
        return unit_shock_advice(self.model, self.local.steady_state, self.local.impact)

    def _with_numbers(self, expressions: list[Expr]) -> list[Expr]:
        return substitute(expressions, numbers(self.model, self.local.steady_state, *expressions))

    @cached_property
    def _slopes(self) -> Array:
        """(states, unknowns): each lag and shock is nudged, and unknowns regressed on states."""
        levels = np.abs(self.law.centre)
        shocks = np.where(np.diag(self.model.covariance) > 0, 1.0, 0.0)
        fixed = [name for name, value in self.form.values.items() if value.op == "constant"]
        sizes = np.where(levels > 1e-6, levels, 1.0) * ~np.isin(self.model.variables, fixed)
        nudges = _SLOPE_STEP * np.diag(np.concatenate([sizes, shocks]))
        near = self.law.around(nudges[: len(levels)], nudges[len(levels) :])
        states = near.values(self.form.state_leaves).T - self.centre
        unknowns = near.values(self.form.origins).T - self.central_unknowns
        units = np.abs(states).max(axis=0, initial=0.0) + 1e-300
        return np.linalg.lstsq(states / units, unknowns, rcond=1e-9)[0] / units[:, None]


def _curved_arguments(nodes: list[Expr]) -> list[Expr]:
    """What must be positive, for its logarithm or a fractional power is taken."""
    return [
        node.args[0]
        for node in nodes
        if node.op == "log" or (node.op == "pow" and not node.args[1].value.is_integer())
    ]
