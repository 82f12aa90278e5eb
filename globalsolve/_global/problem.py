"""A model made ready for a global method: its form and tapes, its shocks and its first guess."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from globalsolve._expressions import ONE, dated, shift, substitute, terms, variable
from globalsolve._global.local_law import LocalLaw
from globalsolve._global.newton.stages import Stages, stage
from globalsolve._kernels.tape import Program
from globalsolve._local.warm_start import warm_start
from globalsolve._model.model import Model
from globalsolve._model.neighbourhood import Neighbourhood
from globalsolve._model.recursive.form import RecursiveForm, recursive_form, shaped_residuals
from globalsolve._model.recursive.separation import Separation, separate
from globalsolve._model.recursive.substitutions import (
    normalised,
    with_exponentials,
    with_logarithms,
    with_twins,
)
from globalsolve._rules.fitted_expectations import todays_program
from globalsolve._shocks.chain_file import ChainFile
from globalsolve._shocks.chains import Chain
from globalsolve._shocks.processes import Processes
from globalsolve._support.arrays import Array

#: A state that the linear law leaves still is first given this spread, relative to its level.
_LEAST_SPREAD = 1e-3
#: A stock held at its bound is first given this many times the largest deviation of any variable.
_BUFFER = 4.0
#: Kept with the form, so that its tapes serve other parameters too.
_SEPARATIONS: WeakKeyDictionary[RecursiveForm, Separation | None] = WeakKeyDictionary()


def prepare(
    model: Model,
    *,
    chain: ChainFile | None = None,
    twins: Mapping[str, str] | None = None,
    like: Problem | None = None,
) -> Problem:
    """Solve locally, choose states and unknowns, and put the equations on tapes.

    `chain` is the user's own, and `twins` pairs each variable with its image in a symmetry. `like`
    is the same problem at other parameters: its form and tapes serve again, unless the new values
    change the equations' shape.
    """
    local = LocalLaw(warm_start(model))
    if like is not None and _shape(like.local) == _shape(local):
        form, in_logs = like.form, like.log_normal
    elif twins is not None:
        form, in_logs = normalised(_symmetric_form(local, twins)), frozenset()
    else:
        form, in_logs = _form(local, driven=chain.columns if chain else ()), local.log_normal
        logarithms = local.second_order.logarithms if local.second_order else ()
        form = normalised(with_exponentials(with_logarithms(form, in_logs), logarithms))
    return Problem(local, form, in_logs, chain.chain(form, local.constants) if chain else None)


def _form(local: LocalLaw, **options: Any) -> RecursiveForm:
    start = local.start
    return recursive_form(start.model, start.steady_state, local.near, start.binding, **options)


def _symmetric_form(local: LocalLaw, twins: Mapping[str, str]) -> RecursiveForm:
    """Fit a variable and its image alike: a mirrored grid then gives a mirrored solution."""
    kept: set[str] = set()
    holdings = {name: twins.get(name, name) for name in local.model.holdings}
    while True:
        form = with_twins(_form(local, kept=kept), holdings, local.near)
        wanted = {n for name in form.unknowns for n in (name, twins.get(name, name))}
        wanted -= set(holdings)  # the budget must hold exactly, so one of them follows
        if wanted <= kept or wanted <= set(form.unknowns):
            return form
        kept |= wanted


def _shape(local: LocalLaw) -> object:
    """All that a form depends on, but for its choice of pivots and logarithms."""
    model, steady_state = local.model, local.start.steady_state
    bounds = [equation.bounds for equation in model.equations]
    zeros = (steady_state == 0).tolist()
    return shaped_residuals(model, steady_state), bounds, local.start.binding, zeros


@dataclass(frozen=True, eq=False)
class Problem:
    local: LocalLaw
    form: RecursiveForm
    #: The variables that are fitted in logarithms.
    log_normal: frozenset[str]
    own_chain: Chain | None = None
    #: The deviations at which the normal shocks are cut.
    tails: float = math.inf
    #: Whether a fit of policies restores tomorrow's kinks, which is fragile where assets are alike.
    kinked_tomorrow: bool = True

    def with_smaller_shocks(self, share: float) -> Problem:
        start, chain = self.local.start, self.own_chain
        smaller = replace(
            start,
            model=replace(start.model, covariance=share**2 * start.model.covariance),
            centre=start.steady_state + share**2 * (start.centre - start.steady_state),
            pruned=None,
        )
        if chain:
            mean = (chain.values @ chain.stationary)[:, None]
            chain = replace(chain, values=mean + share * (chain.values - mean))
        return replace(self, local=LocalLaw(smaller), own_chain=chain)

    @property
    def model(self) -> Model:
        return self.local.model

    @cached_property
    def stages(self) -> Stages:
        return stage(self.form).given(self.local.constants, self.central_inputs)

    @cached_property
    def separation(self) -> Separation | None:
        if self.form not in _SEPARATIONS:
            _SEPARATIONS[self.form] = separate(self.form, self.local.near)
        return _SEPARATIONS[self.form]

    @cached_property
    def todays_program(self) -> Program:
        assert self.separation
        return todays_program(self.form, self.separation, self.local.constants, self.central_inputs)

    @property
    def central_inputs(self) -> Array:
        return np.concatenate([self.centre, self.central_unknowns])

    @cached_property
    def processes(self) -> Processes:
        steady_state = self.local.start.steady_state
        return Processes(self.model, self.form, steady_state, self.tails, self.own_chain)

    @cached_property
    def in_logs(self) -> NDArray[np.bool_]:
        """The states whose logarithms the policies are more nearly linear in."""
        own = [name in self.log_normal for name in self.form.endogenous]
        return np.array([*self.processes.in_logs, *own], dtype=bool)

    @cached_property
    def centre(self) -> Array:
        """The states at the local solution's stochastic steady state."""
        return self.local.near.values(self.form.state_leaves)[:, 0]

    @property
    def endogenous_centre(self) -> Array:
        return self.centre[len(self.form.exogenous) :]

    @cached_property
    def central_unknowns(self) -> Array:
        return self.local.near.values(self.form.origins)[:, 0]

    @cached_property
    def equation_sizes(self) -> Array:
        """Of each residual's largest term near the centre, by which Euler errors are measured."""
        form, near = self.form, self.local.near
        origins = {
            variable(name, lag): shift(origin, lag)
            for name, origin in zip(form.unknowns, form.origins, strict=True)
            for lag in (0, 1)
        }
        sizes = []
        for residual in substitute(form.residuals, origins):
            total, unit = residual.args if residual.op == "div" else (residual, ONE)
            parts = terms(total)
            if len(parts) == 1 and total.op == "mul":  # as in 0 = m*(r - rf)
                parts = [x * y for x in terms(total.args[0]) for y in terms(total.args[1])]
            values = np.abs(near.values([part / unit for part in parts]))
            sizes.append(
                np.median(np.nan_to_num(values, posinf=0.0), axis=1).max(initial=0.0) or 1.0
            )
        return np.array(sizes)

    def first_guess(self, states: Array) -> Array:
        """The unknowns (nodes, unknowns) by the linear law."""
        return self.central_unknowns + (self.straightened(states).T - self.centre) @ self._slopes

    def following(self, states: Array, unknowns: Array, normals: Array) -> Array:
        """Tomorrow's states, after these (states, points), unknowns and one draw for each."""
        stages, split = self.stages, len(self.form.exogenous)
        today = stages.today(np.vstack([states, unknowns]))
        lags = today[len(today) - stages.carried :][: len(self.form.lags)]
        return np.vstack([self.processes.following(states[:split], normals), lags])

    def straightened(self, states: Array) -> Array:
        """Those `in_logs` as logarithms, scaled to agree with their levels near the centre."""
        logged, result = self.in_logs & (states > 0).all(axis=1), states.copy()
        centre = self.centre[logged, None]
        result[logged] = centre * (1 + np.log(states[logged] / centre))
        return result

    def ergodic_sample(self, size: int, rng: np.random.Generator, chosen: bool = False) -> Array:
        """States (states, size) by the local law; with today's stocks for lags, if `chosen`."""
        leaves = [variable(x.name) if chosen else x for x in self.form.state_leaves]
        return self.local.sample(size, rng).values(leaves)

    @cached_property
    def spreads(self) -> Array:
        """The standard deviation of each endogenous state under the local law, or a stand-in."""
        every, levels = self.local.deviations, np.abs(self.endogenous_centre)
        own = every[[self.model.variables.index(name) for name in self.form.endogenous]]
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
            if len(used := dated(value)) == 1 and used[0] in paired:
                points = {**self.local.constants, used[0]: np.array([0.0, 1e-3])}
                at = Neighbourhood(points, 2).values([value])[0]
                row[int(at[1] < at[0])] = at[0]
        for equation in self.model.equations:
            if equation.bounds and equation.bounds.variable in form.lags:
                row = found[form.lags.index(equation.bounds.variable)]
                row[:] = max(row[0], equation.bounds.lower), min(row[1], equation.bounds.upper)
        return found

    @cached_property
    def pinned(self) -> NDArray[np.bool_]:
        """Which endogenous states the linear law holds at a bound, so that it cannot place them."""
        at_bound = np.isclose(self.bounds, self.endogenous_centre[:, None], rtol=1e-9, atol=1e-12)
        return np.asarray(at_bound.any(axis=1))

    @cached_property
    def drifting(self) -> tuple[str, ...]:
        """The lags with a unit root, unless risk or a limit may well make them stationary."""
        if self.model.holdings or self.model.locates or self.form.kinked:
            return ()
        return tuple(name for name in self.form.lags if name in self.local.random_walks)

    @cached_property
    def positive(self) -> NDArray[np.bool_]:
        """Which endogenous states make an equation undefined when they turn negative."""
        names = self.form.endogenous
        points = {x: np.full(len(names), np.ravel(v)[0]) for x, v in self.local.near.points.items()}
        for k, name in enumerate(names):
            for lag in (-1, 0, 1):
                points[variable(name, lag)][k] *= -1
        defined = np.isfinite(Neighbourhood(points, len(names)).values(self.local.residuals))
        return ~defined.all(axis=0) & (self.endogenous_centre > 0)

    @cached_property
    def _slopes(self) -> Array:
        """(states, unknowns): each lag and shock is nudged, and unknowns regressed on states."""
        law, form = self.local.linear, self.form
        levels, shocks = np.abs(law.centre), np.where(np.diag(self.model.covariance) > 0, 1.0, 0.0)
        fixed = [name for name, value in form.values.items() if not dated(value)]
        sizes = np.where(levels > 1e-6, levels, 1.0) * ~np.isin(self.model.variables, fixed)
        nudges = 1e-5 * np.diag(np.concatenate([sizes, shocks]))
        near = law.around(nudges[: len(levels)], nudges[len(levels) :])
        states = near.values(form.state_leaves).T - self.centre
        unknowns = near.values(form.origins).T - self.central_unknowns
        units = np.abs(states).max(axis=0, initial=0.0) + 1e-300
        return np.linalg.lstsq(states / units, unknowns, rcond=1e-9)[0] / units[:, None]
