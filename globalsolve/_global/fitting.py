"""Solve a model on one grid, by fitting either its policies or its expectations."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from globalsolve._bases import selection
from globalsolve._bases.polynomials import PolynomialBasis
from globalsolve._global.fit import Fit, Guess, LinearGuess
from globalsolve._global.grid import AnchoredGrid, ExpectationGrid, Grid
from globalsolve._global.newton.blocks import Block
from globalsolve._global.newton.correction_system import Corrected, CorrectionSystem
from globalsolve._global.newton.expectation_system import ExpectationSystem
from globalsolve._global.newton.policy_block import PolicyBlock
from globalsolve._global.newton.policy_system import PolicySystem, wrong_signs
from globalsolve._global.newton.system import System
from globalsolve._global.problem import Problem
from globalsolve._kernels.today import today_for
from globalsolve._rules.fitted_expectations import FittedExpectations, solve_at
from globalsolve._support.arrays import Array
from globalsolve._support.threads import Threads

#: Newton's method, from a guess and with safer ones to retreat to.
Solve = Callable[[System | CorrectionSystem, Array, Sequence[Array]], Any]


def fit_policies(
    problem: Problem, grid: Grid, guess: Guess | None, solve: Solve, block: Block
) -> Fit:
    system = PolicySystem(
        problem.form, grid, block, problem.model.holdings, problem.kinked_tomorrow
    )
    linear = problem.first_guess(grid.states)
    if guess:
        point = solve(system, guess.policy(grid.points).T, [linear, problem.central_unknowns])
    else:
        point = solve(system, linear, [problem.central_unknowns])
    coefficients = system.coefficients(
        point.unknowns, system.final_responses(point), len(problem.form.unknowns)
    )
    return Fit(problem, grid, point.unknowns, grid.basis, coefficients, wrong_signs(point))


def signs_at_first_guess(problem: Problem, grid: Grid) -> tuple[int, ...]:
    """The constraints whose multiplier tightens them. A fit of expectations does not find out."""
    block = PolicyBlock(problem.form, problem.stages, grid)
    system, guess = PolicySystem(problem.form, grid, block, ()), problem.first_guess(grid.states)
    return wrong_signs(system.at(guess, np.zeros((*guess.shape, 0))))


def fit_correction(
    problem: Problem,
    grid: AnchoredGrid,
    guess: Guess | None,
    solve: Solve,
    block: Block,
    pool: Threads,
    meter: Callable[[float, float], None],
) -> Fit:
    system = CorrectionSystem(problem, grid, block, pool, meter)
    none = np.zeros((grid.directions.shape[1], len(problem.form.unknowns)))
    if (known := _same_terms(guess, grid)) is not None:
        point = solve(system, np.asarray(np.linalg.solve(grid.directions, known), float), [none])
    elif guess:
        point = solve(system, system.correction(guess.policy(grid.points).T), [none])
    else:
        point = solve(system, none, [])
    assert isinstance(point, Corrected)
    coefficients, left_out = system.coefficients(point.unknowns), grid.masses @ point.undefined
    return Fit(problem, grid, point.values, grid.basis, coefficients, left_out=float(left_out))


def _same_terms(guess: Guess | None, grid: AnchoredGrid) -> Array | None:
    """The change in the corrected terms that gives this guess exactly, if there is one."""
    if not isinstance(guess, Fit) or guess.basis.frame is not grid.basis.frame:
        return None
    assert isinstance(guess.basis, PolynomialBasis)
    assert guess.basis.terms is not None and grid.basis.terms is not None
    rows = selection.positions(guess.basis.terms, grid.basis.terms)
    change = np.where(rows[:, None] >= 0, guess.coefficients[rows], 0.0) - grid.local
    return None if np.delete(change, grid.positions, axis=0).any() else change[grid.positions]


def fit_expectations(
    problem: Problem,
    grid: ExpectationGrid,
    guess: Guess | None,
    solve: Solve,
    pool: Threads,
    meter: Callable[[float, int], None],
) -> Fit:
    separation, program, central = (
        problem.separation,
        problem.todays_program,
        problem.central_unknowns,
    )
    assert separation
    guess = guess or LinearGuess(problem)
    system = ExpectationSystem(
        separation, program, grid, guess.policy(grid.points), central, pool, meter
    )
    known = guess.expectations(grid)
    known = system.first_guess() if known is None else known
    system.orient(known, problem.centre)
    point = solve(system, known, [])
    coefficients = grid.fit(point.unknowns)
    fitted = FittedExpectations(
        separation,
        grid.basis,
        coefficients,
        system.scales,
        problem.central_inputs,
        system.orientation,
        _linear_fit(grid, point.unknowns),
        system.beyond if len(system.beyond) else None,
    )

    nodes = grid.policy_nodes()
    policy = system.policy_at(nodes.nearest)
    if nodes.points:
        f = grid.basis.at_targets(nodes.points.exogenous, on_nodes=False)(coefficients, 0)
        today = today_for(f, program, len(problem.form.pairs), fitted.guide)
        exact = solve_at([today], program.tapes[2], nodes.points, policy)
        policy = np.where(np.isfinite(exact), exact, policy)
    errors = system.quadrature_errors()
    return Fit(problem, grid, point.unknowns, nodes.basis, nodes.fit(policy.T), (), fitted, errors)


def _linear_fit(grid: ExpectationGrid, values: Array) -> Array | None:
    if not isinstance(grid.basis, PolynomialBasis):
        return None
    return replace(grid.basis, degree=1).least_squares(grid.states, np.ones(len(values))) @ values
