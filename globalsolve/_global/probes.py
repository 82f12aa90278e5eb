"""Quick measurements of a polynomial rule, by which the next grid is chosen."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from globalsolve._bases.polynomials import PolynomialBasis
from globalsolve._global.grid import Grid
from globalsolve._global.newton.policy_block import PolicyBlock
from globalsolve._global.problem import Problem
from globalsolve._shocks.quadrature import Quadrature
from globalsolve._support.arrays import Array

#: States at which a mean error is measured, and at which two quadratures are compared.
PROBES, _COMPARED = 200, 48
_MOST_BRANCHES = 350
#: A quadrature may err by this share of the last fit's error, which the next should cut tenfold.
_NEGLIGIBLE = 0.05
#: The paths on which a rule's faults are sought, their length, and the size of their shocks.
_PATHS, _PERIODS, _INFLATION = 256, 32, 1.2
#: A path begins again once it is this share of the nodes' width beyond them.
_REACH = 0.3
#: Of those states, so many are measured. A larger error than this is beyond mending.
CANDIDATES, _MENDABLE = 1_500, 0.3
_NUDGE = 1e-4


def quadratures(problem: Problem) -> list[Quadrature]:
    """Ever better ones."""
    shocks, rank = problem.processes.shocks, problem.processes.rank
    degrees = (3, 5) if 2 * rank**2 < _MOST_BRANCHES else (3,)
    counts = [count for count in (3, 4, 6, 9, 13) if count**rank < _MOST_BRANCHES]
    if rank <= 2:
        return [shocks.gauss(count) for count in counts]
    return [*map(shocks.monomial, degrees), *map(shocks.gauss, counts[1:])]


@dataclass(frozen=True, eq=False)
class Probe:
    problem: Problem
    basis: PolynomialBasis
    coefficients: Array

    def errors(self, states: Array, quadrature: Quadrature) -> Array:
        """(points, equations), with their signs; NaN where the equations are undefined."""
        problem, processes = self.problem, self.problem.processes
        exogenous, values = states[: len(problem.form.exogenous)], self._unknowns(states).T
        grid = Grid(
            self.basis,
            None,
            states,
            np.zeros((0, 2)),
            np.arange(len(values)),
            *processes.branches(exogenous, quadrature),
            following=processes.following(exogenous, quadrature[0]),
        )
        out = PolicyBlock(problem.form, problem.stages, grid).linearise(
            np.nan_to_num(values),
            self.coefficients[:, : problem.form.forward],
            np.ones(values.shape[1]),
        )
        return out[:, :, -2] / problem.equation_sizes

    def mean_error(self, cloud: Array, quadrature: Quadrature) -> float:
        """Of the worst equation, where being undefined is wholly wrong."""
        errors = self.errors(_some(cloud, PROBES), quadrature)
        return float(np.fmin(np.abs(errors), 1.0).mean(axis=0).max())

    def quadrature_needed(self, cloud: Array, least: int) -> int:
        """The first of `quadratures`, from this one on, whose own error does not matter."""

        def size(errors: Array) -> float:
            return np.minimum(np.abs(errors[np.isfinite(errors).all(axis=1)]), 1).sum(axis=0).max()

        rules, states = quadratures(self.problem), _some(cloud, _COMPARED)
        coarse = self.errors(states, rules[least])
        for k in range(least, len(rules) - 1):
            fine = self.errors(states, rules[k + 1])
            if size(fine - coarse) <= _NEGLIGIBLE * size(fine):
                return k
            coarse = fine
        return len(rules) - 1

    def strays(self, nodes: Array, count: int, rng: np.random.Generator) -> Array:
        """Where the rule is worst, among the states to which it takes the economy.

        Its paths start at the `nodes`, mostly at the last, which are the outermost.
        """
        problem, x = self.problem, self.basis.frame.coordinates(nodes)
        low, high = x.min(axis=1, keepdims=True), x.max(axis=1, keepdims=True)
        reach = np.maximum(_REACH * (high - low), 2.0)
        states = starts = nodes[:, (len(nodes.T) * rng.power(4, _PATHS)).astype(int)]
        seen = []
        with np.errstate(all="ignore"):
            for _ in range(_PERIODS):
                draws = _INFLATION * rng.standard_normal((_PATHS, 1, problem.processes.rank))
                states = problem.following(states, self._unknowns(states), draws)
                x = self.basis.frame.coordinates(states)
                inside = ((low - reach <= x) & (x <= high + reach)).all(axis=0)
                seen.append(states[:, inside])
                states = np.where(inside, states, starts)
        states = _some(np.hstack([starts, *seen]), CANDIDATES)
        errors = np.abs(self.errors(states, quadratures(problem)[0])).max(axis=1)
        return states[:, np.argsort(-np.where(errors < _MENDABLE, errors, 0.0))[:count]]

    def instability(self, states: Array) -> float:
        """The mean excess over one of the largest root of the motion at these states."""
        problem, frame, (size, count) = self.problem, self.basis.frame, states.shape
        nudges = _NUDGE * np.eye(size, size + 1, k=1)
        near = frame.states(
            (frame.coordinates(states)[:, :, None] + nudges[:, None]).reshape(size, -1)
        )
        with np.errstate(all="ignore"):
            calm = np.zeros((1, problem.processes.rank))
            ahead = frame.coordinates(problem.following(near, self._unknowns(near), calm))
            ahead = ahead.reshape(size, count, -1).swapaxes(0, 1)
            slopes = (ahead[:, :, 1:] - ahead[:, :, :1]) / _NUDGE
        roots = np.abs(np.linalg.eigvals(np.nan_to_num(slopes, posinf=0.0, neginf=0.0))).max(axis=1)
        return float(np.clip(roots - 1, 0.0, 1.0).mean())

    def _unknowns(self, states: Array) -> Array:
        with np.errstate(all="ignore"):
            return self.coefficients.T @ self.basis.values(states)


def _some(cloud: Array, count: int) -> Array:
    return np.random.default_rng(0).permutation(cloud, axis=1)[:, :count]
