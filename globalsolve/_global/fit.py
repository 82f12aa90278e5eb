"""A solution on one grid: as a rule, and as the first guess on another."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from globalsolve._bases.basis import Basis
from globalsolve._bases.splines import SplineBasis
from globalsolve._expressions import leaves, variable
from globalsolve._global.grid import AnchoredGrid, ExpectationGrid, Grid
from globalsolve._global.problem import Problem
from globalsolve._kernels.points import Points, values_after, values_at
from globalsolve._local.piecewise.rule import piecewise_linear_rule
from globalsolve._model.neighbourhood import Neighbourhood, typical_sizes
from globalsolve._rules.fitted_expectations import FittedExpectations
from globalsolve._rules.global_rule import EDSRule, GlobalRule, SplineRule, public_states
from globalsolve._rules.rest import find_rest, held_rest
from globalsolve._rules.rule import Rule
from globalsolve._simulation.sampling import ErgodicSample
from globalsolve._support.arrays import Array
from globalsolve._support.errors import Error, InputError


class Guess(Protocol):
    def policy(self, points: Points) -> Array:
        """The unknowns (unknowns, points). On a chain, the points' targets are its states."""

    def expectations(self, grid: ExpectationGrid) -> Array | None:
        """What a fit of expectations has at these nodes, (nodes, columns), if it is known."""


#: A unit root has no ergodic set, so its grid is for the thousand periods or so that this implies.
_DRIFTING_ROOT = 0.995


@dataclass(frozen=True, eq=False)
class Fit:
    problem: Problem
    grid: Grid | ExpectationGrid
    #: What was fitted, at the nodes: (nodes, columns).
    values: Array
    #: Of the policy; with fitted expectations, only where the rule's own Newton steps start.
    basis: Basis
    coefficients: Array
    #: The constraints, by position, whose multiplier tightens them at most nodes.
    wrong_signs: tuple[int, ...] = ()
    fitted: FittedExpectations | None = None
    #: (shocks, nodes), where each shock has nodes of its own.
    quadrature_errors: Array | None = None
    #: The probability of the nodes that were left out, as the equations are undefined there.
    left_out: float = 0.0

    @property
    def relative_values(self) -> Array:
        """Those whose errors become Euler errors, each over its size."""
        if self.fitted:
            return self.values / np.where(self.fitted.separation.signs, 1.0, self.term_sizes)
        form = self.problem.form
        paired = 2 * len(form.pairs)
        values = self.values[:, paired * (form.forward > paired) : form.forward or None]
        return values / typical_sizes(values.T)

    @property
    def term_sizes(self) -> Array:
        return typical_sizes(self.values.T)

    def policy(self, points: Points) -> Array:
        at_targets = self.basis.at_targets(points.exogenous, on_nodes=self.grid.chain is not None)
        pairs = 0 if self.fitted else len(self.problem.form.pairs)
        return values_after(at_targets(self.coefficients, pairs), points)

    def expectations(self, grid: ExpectationGrid) -> Array | None:
        if self.fitted is None:
            return None
        basis, coefficients, split = (
            self.fitted.basis,
            self.fitted.coefficients,
            len(grid.points.exogenous),
        )
        if grid.chain is None:
            return values_at(basis.interpolant(coefficients, split, 0), grid.states).T
        on_chain = basis.at_targets(grid.points.exogenous, on_nodes=True)(coefficients, 0)
        return values_after(on_chain, grid.points).T

    def rule(self, details: Mapping[str, Any]) -> GlobalRule:
        problem, grid, start = self.problem, self.grid, self.problem.local.start
        rule = (SplineRule if isinstance(grid.basis, SplineBasis) else EDSRule)(
            model=problem.model,
            states=public_states(problem.model, problem.form),
            steady_state=start.steady_state,
            rest=start.centre,
            persistence=0.0,
            details=details,
            form=problem.form,
            basis=self.basis,
            expectations=self.fitted,
            coefficients=self.coefficients,
            region=grid.region,
            chain=grid.chain or problem.own_chain,
            tails=problem.tails if np.isfinite(problem.tails) else None,
        )
        if problem.drifting:
            rest, root = held_rest(rule, start.centre), _DRIFTING_ROOT
        else:
            rest, root = find_rest(rule, self._centre(), not isinstance(grid, AnchoredGrid))
        chain = rule.chain.persistence if rule.chain else 0.0
        continuous = 0.0 if grid.chain else problem.processes.persistence
        return replace(rule, rest=rest, persistence=max(root, chain, continuous))

    def _centre(self) -> Array:
        """Where to seek the rest point. Large risk takes the economy far from the local one."""
        problem, centre = self.problem, self.problem.local.start.centre
        if not isinstance(self.grid, AnchoredGrid):
            return centre
        split, moved = len(problem.form.exogenous), centre.copy()
        columns = [problem.model.variables.index(name) for name in problem.form.lags]
        moved[columns] = self.grid.states[split:, 0]
        return moved


def states_of(problem: Problem, simulated: ErgodicSample, chosen: bool = False) -> Array:
    """The states (states, points) in a simulation; with today's stocks for lags, if `chosen`."""
    model, rows, simulated = problem.model, [], simulated.with_aftermath
    for leaf in problem.form.state_leaves:
        if leaf.name in model.shocks:
            rows.append(simulated.shocks[:, model.shocks.index(leaf.name)])
        else:
            source = simulated.before if leaf.lag and not chosen else simulated.memory
            rows.append(source[:, model.variables.index(leaf.name)])
    return np.array(rows).reshape(len(rows), len(simulated.memory))


def guess_from(start: Rule, problem: Problem) -> Guess | None:
    """Any solution as a first guess. A local one with other states adds nothing to ours."""
    model, form = problem.model, problem.form
    if set(start.model.declared_variables) != set(model.declared_variables):
        raise InputError(
            f"The starting solution is of another model (`{start.model.name}`): "
            "its variables differ."
        )
    names = form.state_names(model)
    if set(start.states) not in ({*names}, {*public_states(model, form)}):
        return None

    return _OtherSolution(start, problem)


def piecewise_guess(problem: Problem) -> Guess | None:
    """The piecewise-linear solution, which unlike the linear one lets constraints bind."""
    try:
        return (
            guess_from(piecewise_linear_rule(problem.model), problem)
            if problem.form.pairs
            else None
        )
    except Error:  # it needs a portfolio that is determined, and a stable reference regime
        return None


@dataclass(frozen=True)
class LinearGuess:
    problem: Problem

    def policy(self, points: Points) -> Array:
        return self.problem.first_guess(points.states).T

    def expectations(self, grid: ExpectationGrid) -> Array | None:
        """Linear too. At a linear policy itself, the integrands may be undefined or near a pole."""
        problem = self.problem
        assert problem.separation
        signs, size = np.array(problem.separation.signs)[:, None], len(problem.centre)
        steps = 1e-4 * grid.points.states.std(axis=1) + 1e-12
        states = problem.centre[:, None] + np.hstack([np.zeros((size, 1)), np.diag(steps)])
        inputs = np.vstack([states, problem.first_guess(states).T])
        values = problem.todays_program.outputs(2, inputs)[:: 1 + len(problem.form.unknowns)]
        moves = problem.straightened(grid.points.states) - problem.centre[:, None]
        moves = ((values[:, 1:] - values[:, :1]) / steps) @ moves
        with np.errstate(all="ignore"):
            logs = np.log(signs * values[:, :1]) + moves / values[:, :1]
        return grid.integrate(np.where(signs, logs, values[:, :1] + moves))


@dataclass(frozen=True)
class _OtherSolution:
    start: Rule
    problem: Problem

    def policy(self, points: Points) -> Array:
        start, problem, form, states = self.start, self.problem, self.problem.form, points.states
        unknowns, size, names = (
            problem.first_guess(states).T,
            states.shape[1],
            form.state_names(problem.model),
        )
        theirs = np.tile(start.state_values(start.rest), (size, 1))
        theirs[:, [start.states.index(name) for name in names]] = states.T
        try:
            values = start.evaluate(theirs, np.full((size, len(start.model.variables)), np.nan))
        except InputError:  # it follows a chain with other states
            return unknowns
        known = dict(zip(start.model.variables, values.T, strict=True))
        today = {variable(name): column for name, column in known.items()} | problem.local.constants
        for name, origin in zip(form.unknowns, form.origins, strict=True):
            if set(leaves(origin)) <= today.keys():
                known[name] = Neighbourhood(today, size).values([origin])[0]
        if isinstance(start, GlobalRule) and start.form.state_names(start.model) == names:
            known.update(zip(start.form.unknowns, start.unknowns(states), strict=True))
        theirs = np.array([known.get(name, unknowns[k]) for k, name in enumerate(form.unknowns)])
        return np.where(np.isfinite(theirs), theirs, unknowns).reshape(unknowns.shape)

    def expectations(self, grid: ExpectationGrid) -> None:
        return None
