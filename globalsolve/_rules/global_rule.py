"""The decision rule of a global method."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import ClassVar
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from globalsolve._bases.basis import Basis
from globalsolve._bases.splines import SplineBasis
from globalsolve._expressions import Expr, dated, variable
from globalsolve._kernels.interpolant import Interpolant
from globalsolve._kernels.points import Points, values_after
from globalsolve._kernels.tape import Program
from globalsolve._kernels.today import Today, today_for
from globalsolve._model.model import Model
from globalsolve._model.recursive.form import RecursiveForm, constants
from globalsolve._rules.fitted_expectations import FittedExpectations, solve_at, todays_program
from globalsolve._rules.rule import Rule
from globalsolve._rules.stepping import Stepper
from globalsolve._shocks.chains import Chain
from globalsolve._shocks.law import Shocks
from globalsolve._support.arrays import Array
from globalsolve._support.errors import InputError

_NO_NODES = np.zeros((0, 0), dtype=np.int64)
#: How near a state of the user's chain a point must be, as a share of the chain's spread.
_ON_NODE = 1e-6
#: Shared by all the rules of a form, whatever their parameters.
_STEPPERS: WeakKeyDictionary[RecursiveForm, Stepper] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False, kw_only=True)
class GlobalRule(Rule):
    """Unknowns by interpolation, and every other variable in closed form.

    With a chain, the last column of the memory is the number of the current node.
    """

    form: RecursiveForm
    basis: Basis
    #: Columns: the unknowns, then their response to each constraint's multiplier.
    coefficients: Array
    #: (endogenous states, 2): the ends of the grid.
    region: Array
    chain: Chain | None = None
    #: The deviations at which the normal shocks are cut, if they are.
    tails: float | None = None
    #: With these, today's equations are solved exactly, and the policy above is only their guess.
    expectations: FittedExpectations | None = None

    @cached_property
    def shocks(self) -> Shocks:
        still = self.replaced_shocks if self.chain and self.chain.partial else ()
        tails = self.tails or math.inf
        return Shocks.of(self.model, self.steady_state, self.chain, tails, self.driven, still)

    @property
    def own_chain(self) -> Chain | None:
        """The user's, between whose states the rule is not defined."""
        return self.chain if self.on_nodes_only or self.basis.regimes is not None else None

    @property
    def driven(self) -> list[str]:
        """The exogenous states that the chain moves."""
        return [self.form.exogenous[k] for k in self.chain.rows] if self.chain else []

    @cached_property
    def replaced_shocks(self) -> tuple[str, ...]:
        """Those that move nothing, as the user's chain has taken their place."""
        if self.own_chain is None:
            return ()
        form, driven = self.form, self.driven
        others = [law for name, law in form.laws.items() if name not in driven]
        used = {*form.exogenous, *(x.name for x in dated(*others, *form.values.values()))}
        return tuple(name for name in self.model.shocks if name in driven or name not in used)

    @cached_property
    def stepper(self) -> Stepper:
        if self.form not in _STEPPERS:
            _STEPPERS[self.form] = Stepper(self.model, self.form)
        return _STEPPERS[self.form].given(constants(self.model, self.steady_state))

    @cached_property
    def todays_program(self) -> Program:
        assert self.expectations
        parameters, fitted = constants(self.model, self.steady_state), self.expectations
        return todays_program(self.form, fitted.separation, parameters, fitted.centre)

    def _interpolants(self, on_nodes: bool) -> list[Interpolant]:
        """Of the policy, then of any expectations for each try; on the chain, or anywhere."""
        if on_nodes not in self._built:
            fits = [
                (self.basis, self.coefficients, 0 if self.expectations else len(self.form.pairs))
            ]
            if self.expectations:
                fits.append((self.expectations.basis, self.expectations.coefficients, 0))
                fits.append((*self.expectations.second_try, 0))
            self._built[on_nodes] = [
                basis.at_targets(self.chain.values, on_nodes=True)(coefficients, pairs)
                if on_nodes and self.chain and basis.regimes is None
                else basis.interpolant(coefficients, len(self.form.exogenous), pairs)
                for basis, coefficients, pairs in fits
            ]
        return self._built[on_nodes]

    @cached_property
    def _built(self) -> dict[bool, list[Interpolant]]:
        return {}

    def _today(self, on_nodes: bool, lanes: int) -> tuple[Today, ...] | None:
        if (fitted := self.expectations) is None:
            return None
        arguments = self.todays_program, len(self.form.pairs), fitted.guide, lanes
        return tuple(today_for(f, *arguments) for f in self._interpolants(on_nodes)[1:])

    @cached_property
    def needs_innovations(self) -> bool:
        """Whether a shock moves anything but the exogenous states, which a chain would move."""
        form = self.form
        others = [law for name, law in form.laws.items() if name not in form.exogenous]
        used = {leaf.name for leaf in dated(*others, *form.values.values())}
        partial = bool(self.chain and self.chain.partial)
        return partial or bool(used & set(self.model.shocks) - set(form.exogenous))

    @cached_property
    def _public_order(self) -> list[int]:
        return [self.states.index(name) for name in self.form.state_names(self.model)]

    @property
    def on_nodes_only(self) -> bool:
        """Whether the user's chain replaced the file's processes, shocks and all."""
        if self.chain and self.basis.regimes is not None:
            return not self.chain.partial
        no_axes = isinstance(self.basis, SplineBasis) and not self.basis.axes
        return no_axes and bool(self.form.exogenous)

    def unknowns(self, states: Array) -> Array:
        """(unknowns, points) at (states, points), both in the order of the form."""
        exogenous, endogenous = np.split(states, [len(self.form.exogenous)])
        points = Points(np.arange(states.shape[1]), exogenous, endogenous)
        if on_nodes := self.on_nodes_only:
            assert self.chain
            points = Points(self._nodes_at(exogenous), self.chain.values, endogenous)
        elif self.own_chain:
            self._nodes_at(exogenous)
        policy = values_after(self._interpolants(on_nodes)[0], points)
        today = self._today(on_nodes, states.shape[1])
        return solve_at(today, self.todays_program.tapes[2], points, policy) if today else policy

    def evaluate(self, states: Array, lagged: Array) -> Array:
        ordered = states.T[self._public_order]
        given = {
            leaf: states[:, self.states.index(self.model.dated_name(leaf.name, leaf.lag))]
            for leaf in _gridless_states(self.model, self.form)
        }
        return self.stepper.variables(ordered, self.unknowns(ordered), lagged.T, given).T

    def advance(self, memory: Array, draws: Array) -> Array:
        if self.on_nodes_only:
            raise InputError(
                "This solution follows your Markov chain, which has no innovations. Simulate it "
                "with a seed or with `regimes`, or solve without the chain."
            )
        if self.own_chain:  # the regime stays as it is
            nodes = np.tile(memory[:, -1].astype(np.int64), (draws.shape[1], 1))
            return self.advance_on_chain(memory, draws, nodes)
        return self.advance_on_chain(memory, draws, _NO_NODES)

    def _refuse_inert(self, draws: Array) -> None:
        still = self._inert & draws.any(axis=(0, 1)) if self._inert.any() else ()
        if any(still):
            names = ", ".join(f"`{name}`" for name in np.array(self.model.shocks)[still])
            raise InputError(
                f"{names}: a shock with no variance is not part of a global solution. Give it a "
                "variance in the `shocks` block, or use perturbation."
            )

    def advance_on_chain(self, memory: Array, draws: Array, nodes: NDArray[np.int64]) -> Array:
        """As `advance`, with the exogenous states at the chain's `nodes` (periods, paths)."""
        self._refuse_inert(draws)
        scales = np.diff(self.region[len(self.form.lags) :], axis=1).ravel() / 10
        values = self.chain.values if self.chain else np.zeros((0, 0))
        out = self.stepper.advance(
            self._interpolants(bool(nodes.size))[0],
            self._today(on_nodes=bool(nodes.size), lanes=len(memory)),
            scales,
            memory.T,
            draws.transpose(1, 2, 0),
            nodes,
            values,
            self.chain.rows if self.chain else np.zeros(0, np.int64),
        )
        if self.chain:
            out[:, -1] = nodes if nodes.size else self.chain.rest
        return out.transpose(2, 0, 1)

    def stay(self, memory: Array, periods: int) -> Array:
        """As `advance`, without shocks."""
        draws = np.tile(self.shocks.resting, (len(memory), periods, 1))
        if self.chain is None or not self.own_chain:
            return self.advance(memory, draws)
        return self.advance_on_chain(
            memory, draws, np.full((periods, len(memory)), self.chain.rest)
        )

    def memory_at(self, variables: Array) -> Array:
        if self.chain is None:
            return variables
        return np.column_stack([variables, np.full(len(variables), self.chain.rest)])

    def state_values(self, memory: Array) -> Array:
        values = super().state_values(memory)
        if chain := self.own_chain:
            driven = [self._public_order[k] for k in chain.rows]
            values[driven] = chain.values[chain.rows, chain.rest]
        return values

    def regime_at(self, states: Array) -> int:
        """The node of the user's chain at these values of `self.states`."""
        return int(self._nodes_at(states[self._public_order[: len(self.form.exogenous)], None])[0])

    def outside(self, memory: Array) -> NDArray[np.bool_]:
        found = np.zeros(memory.shape[:-1], dtype=bool)
        for name, (low, high) in zip(self.form.endogenous, self.region, strict=True):
            values, margin = memory[..., self.model.variables.index(name)], 1e-9 * (high - low)
            found |= (values < low - margin) | (values > high + margin)
        if isinstance(self.basis, SplineBasis) and self.basis.shear is not None:
            columns = [self.model.variables.index(name) for name in self.form.endogenous]
            sheared = self.basis.sheared(np.moveaxis(memory[..., columns], -1, 0))
            for values, knots in zip(sheared, self.basis.knots, strict=True):
                found |= (values < knots[0]) | (values > knots[-1])
        return found

    @cached_property
    def _inert(self) -> NDArray[np.bool_]:
        return (np.diag(self.model.covariance) == 0) & ~np.isin(self.model.shocks, self.driven)

    def _nodes_at(self, exogenous: Array) -> NDArray[np.int64]:
        assert self.chain is not None
        values, exogenous = self.chain.values[self.chain.rows], exogenous[self.chain.rows]
        spread = np.ptp(values, axis=1) + _ON_NODE * np.abs(values).max(axis=1) + 1e-300
        distances = np.zeros((exogenous.shape[1], values.shape[1]))
        for points, nodes, unit in zip(exogenous, values, spread, strict=True):
            distances = np.maximum(distances, np.abs(points[:, None] - nodes) / unit)
        missed = np.flatnonzero(~(distances.min(axis=1) <= _ON_NODE))
        if len(missed):
            point = zip(self.driven, exogenous[:, missed[0]], strict=True)
            raise InputError(
                f"{', '.join(f'{name} = {value:g}' for name, value in point)} is not a state of "
                "your Markov chain. Give each of its states a value from one row of the chain."
            )
        return distances.argmin(axis=1)


@dataclass(frozen=True, eq=False, kw_only=True)
class SplineRule(GlobalRule):
    method: ClassVar[str] = "time-iteration"


@dataclass(frozen=True, eq=False, kw_only=True)
class EDSRule(GlobalRule):
    method: ClassVar[str] = "eds"


def public_states(model: Model, form: RecursiveForm) -> tuple[str, ...]:
    """Lags, exogenous processes, tagged states."""
    names, split = form.state_names(model), len(form.exogenous)
    lags, others = (
        tuple(
            model.dated_name(x.name, x.lag) for x in _gridless_states(model, form) if x.lag == lag
        )
        for lag in (-1, 0)
    )
    return names[split : split + len(form.lags)] + lags + names[:split] + others + form.tagged


@lru_cache(maxsize=8)
def _gridless_states(model: Model, form: RecursiveForm) -> list[Expr]:
    """States that only closed forms read: processes, and shocks that drive none.

    Where nothing is solved for, their lags are states too.
    """
    used = dated(*form.values.values())
    if form.unknowns or form.state_leaves:
        names = {*model.shocks} - {x.name for x in dated(*form.laws.values())} | {*form.laws}
        return [x for x in used if x.lag == 0 and x.name in names and x not in form.state_leaves]
    return [x for x in used if x.name not in form.laws] + [*map(variable, form.laws)]
