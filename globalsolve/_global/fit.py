"""A solution on one grid: as a rule, and as the first guess on another."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from globalsolve._bases.splines import SplineBasis
from globalsolve._expressions import leaves, variable
from globalsolve._global.grid import Grid
from globalsolve._global.problem import Problem
from globalsolve._kernels.points import values_at
from globalsolve._model.neighbourhood import Neighbourhood, typical_sizes
from globalsolve._rules.global_rule import EDSRule, GlobalRule, SplineRule, public_states
from globalsolve._rules.rest import find_rest, held_rest
from globalsolve._rules.rule import Rule
from globalsolve._simulation.sampling import Visits
from globalsolve._support.arrays import Array
from globalsolve._support.errors import InputError

#: The unknowns (points, unknowns) at states (states, points), given each one's state of the chain.
Guess = Callable[[Array, Any], Array]

#: A unit root has no ergodic set, so its grid is for the thousand periods or so that this implies.
_DRIFTING_ROOT = 0.995


@dataclass(frozen=True, eq=False)
class Fit:
    problem: Problem
    grid: Grid
    #: What was fitted, at the nodes: (nodes, columns).
    values: Array
    coefficients: Array
    #: The constraints, by position, whose multiplier tightens them at most nodes.
    wrong_signs: tuple[int, ...]

    @property
    def relative_values(self) -> Array:
        """Those whose errors become Euler errors, each over its size."""
        form = self.problem.form
        paired = 2 * len(form.pairs)
        values = self.values[:, paired * (form.forward > paired) : form.forward or None]
        return values / typical_sizes(values.T)

    def guess(self, states: Array, chain_states: Any) -> Array:
        form, basis, chain = self.problem.form, self.grid.basis, self.grid.chain
        if chain:
            policy = basis.at_targets(chain.values, on_nodes=True)(
                self.coefficients, len(form.pairs)
            )
        else:
            policy = basis.interpolant(self.coefficients, len(form.exogenous), len(form.pairs))
        return values_at(policy, states, chain_states).T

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
            basis=grid.basis,
            coefficients=self.coefficients,
            region=grid.region,
            chain=grid.chain,
            tails=problem.tails if np.isfinite(problem.tails) else None,
        )
        if problem.drifting:
            rest, root = held_rest(rule, start.centre), _DRIFTING_ROOT
        else:
            rest, root = find_rest(rule, start.centre)
        exogenous = grid.chain.persistence if grid.chain else problem.processes.persistence
        return replace(rule, rest=rest, persistence=max(root, exogenous))


def states_of(problem: Problem, simulated: Visits) -> Array:
    """The problem's states (states, points) in a simulation."""
    model, rows = problem.model, []
    for leaf in problem.form.state_leaves:
        if leaf.name in model.shocks:
            rows.append(simulated.shocks[:, model.shocks.index(leaf.name)])
        else:
            source = simulated.before if leaf.lag else simulated.memory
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

    def guess(states: Array, _: Any) -> Array:
        unknowns, size = problem.first_guess(states), states.shape[1]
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
        for k, name in enumerate(form.unknowns):
            unknowns[:, k] = known.get(name, unknowns[:, k])
        return unknowns

    return guess
