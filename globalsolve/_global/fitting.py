"""Solve a model on one grid: from a previous policy, the linear guess, or smaller shocks."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from globalsolve._bases.bases import SplineBasis
from globalsolve._expressions import leaves, variable
from globalsolve._global.grid import Grid
from globalsolve._global.newton.iteration import Iterate, NotConverged, Stopping, iterate
from globalsolve._global.newton.nodal import NodalSystem
from globalsolve._global.problem import Problem
from globalsolve._global.strategy.run import Run
from globalsolve._kernels.points import values_at
from globalsolve._model.neighbourhood import Neighbourhood
from globalsolve._rules.global_rule import EDSRule, GlobalRule, SplineRule, public_states
from globalsolve._rules.rest import find_rest, held_rest
from globalsolve._rules.rule import Rule
from globalsolve._support.arrays import Array
from globalsolve._support.errors import InputError

Guess = Callable[[Grid], Array]

_FIRST_FRACTION, _SMALLEST_INCREMENT = 0.25, 0.02
_CONTINUATION_TOL, _SMOOTH_TOL = 1e-5, 1e-2
#: A unit root has no ergodic set, so its grid is for the thousand periods or so that this implies.
_DRIFTING_ROOT = 0.995


@dataclass(frozen=True, eq=False)
class Fit:
    """A solution on one grid."""

    problem: Problem
    grid: Grid
    #: At the nodes: (nodes, unknowns), and (nodes, unknowns, constraints).
    unknowns: Array
    responses: Array
    coefficients: Array
    #: The constraints, by position, whose push closes their gap at most nodes.
    perverse: tuple[int, ...]

    def guess(self, grid: Grid) -> Array:
        form, basis = self.problem.form, self.grid.basis
        on_nodes = isinstance(basis, SplineBasis) and self.grid.chain is not None
        build = basis.tables if on_nodes else basis.interpolant  # type: ignore[union-attr]
        policy = build(self.coefficients, len(form.exogenous), len(form.pairs))
        return values_at(policy, grid.states, grid.rows).T

    def rule(self, details: Mapping[str, Any]) -> GlobalRule:
        problem, grid = self.problem, self.grid
        kind = SplineRule if isinstance(grid.basis, SplineBasis) else EDSRule
        rule = kind(
            model=problem.model,
            states=public_states(problem.model, problem.form),
            steady_state=problem.local.steady_state,
            rest=problem.local.centre,
            persistence=0.0,
            details=details,
            form=problem.form,
            basis=grid.basis,
            coefficients=self.coefficients,
            region=grid.region,
            chain=grid.chain,
        )
        if problem.drifting:
            rest, root = held_rest(rule, problem.local.centre), _DRIFTING_ROOT
        else:
            rest, root = find_rest(rule, problem.local.centre)
        exogenous = grid.chain.persistence if grid.chain else problem.processes.persistence
        return replace(rule, rest=rest, persistence=max(root, exogenous))


def fit(problem: Problem, grid: Grid, guess: Guess | None, stop: Stopping, run: Run) -> Fit:
    """From `guess`, or else from the linear law."""
    blocks = run.blocks(problem.form, problem.stages, grid)
    system = NodalSystem(problem.form, grid, blocks, problem.model.holdings)
    loop = run.journal.iterate if run.journal else iterate
    linear = problem.first_guess(grid.states)
    first = guess(grid) if guess else linear
    cold = np.array_equal(first, linear)
    refuges = [linear] * (not cold) + [problem.central_unknowns]

    def solve(start: Array, stop: Stopping) -> Iterate:
        state = loop(system, start, refuges, stop, run)
        run.newton_steps += state.newton_steps
        run.sweeps += state.sweeps
        return state

    state = (
        _with_constraints(solve, first, cold, stop) if problem.form.pairs else solve(first, stop)
    )
    coefficients = system.coefficients(state.unknowns, state.responses, len(problem.form.unknowns))
    return Fit(problem, grid, state.unknowns, state.responses, coefficients, state.perverse)


def _with_constraints(
    solve: Callable[[Array, Stopping], Iterate], start: Array, cold: bool, stop: Stopping
) -> Iterate:
    """Restoring tomorrow's kinks is fragile far from the solution, and where assets are alike.

    So a smooth tomorrow comes before it, and stands in if it fails.
    """
    smooth = replace(stop, kinks=False)
    if cold and stop.newton:
        with suppress(NotConverged):
            start = solve(start, replace(smooth, tol=_SMOOTH_TOL, patient=False)).unknowns
    try:
        return solve(start, stop)
    except NotConverged as failure:
        with suppress(NotConverged):
            return solve(start, replace(smooth, patient=False))
        raise failure from None


def fit_somehow(
    problem: Problem,
    grid_at: Callable[[float], Grid],
    guess: Guess | None,
    stop: Stopping,
    run: Run,
) -> Fit:
    """Solve on `grid_at(1)`; failing that, shrink shocks and grid together and work back up."""
    try:
        return fit(problem, grid_at(1.0), guess, stop, run)
    except NotConverged as direct:
        if not stop.patient:
            raise
        failure = direct
    reached, increment, guess = 0.0, _FIRST_FRACTION, None
    rough = replace(stop, tol=max(stop.tol, _CONTINUATION_TOL))
    while increment >= _SMALLEST_INCREMENT and run.seconds_left > 0:
        fraction = min(reached + increment, 1.0)
        run.report(f"continuing from smaller shocks, at {fraction:.0%}")
        try:
            found = fit(problem, grid_at(fraction), guess, stop if fraction == 1 else rough, run)
        except NotConverged:
            increment = (fraction - reached) / 3
            continue
        if fraction == 1:
            return found
        reached, increment, guess = fraction, 1.5 * increment, found.guess
    failure.reached = reached
    raise failure


def guess_from(start: Rule | None, problem: Problem) -> Guess | None:
    """A saved solution as a first guess. A local one with other states adds nothing to ours."""
    if start is None:
        return None
    model, form = problem.model, problem.form
    if set(start.model.declared_variables) != set(model.declared_variables):
        raise InputError(
            f"The starting solution is of another model (`{start.model.name}`): "
            "its variables differ."
        )
    names = form.state_names(model)
    if set(start.states) not in ({*names}, {*public_states(model, form)}):
        return None

    def guess(grid: Grid) -> Array:
        unknowns = problem.first_guess(grid.states)
        states = np.tile(start.state_values(start.rest), (grid.size, 1))
        states[:, [start.states.index(name) for name in names]] = grid.states.T
        try:
            values = start.evaluate(
                states, np.full((grid.size, len(start.model.variables)), np.nan)
            )
        except InputError:  # it follows a chain with other states
            return unknowns
        known = dict(zip(start.model.variables, values.T, strict=True))
        today = {variable(name): column for name, column in known.items()}
        for name, origin in zip(form.unknowns, form.origins, strict=True):
            if set(leaves(origin)) <= today.keys():
                known[name] = Neighbourhood(today, grid.size).values([origin])[0]
        if isinstance(start, GlobalRule) and start.form.state_names(start.model) == names:
            known.update(zip(start.form.unknowns, start.unknowns(grid.states), strict=True))
        for k, name in enumerate(form.unknowns):
            unknowns[:, k] = known.get(name, unknowns[:, k])
        return unknowns

    return guess
