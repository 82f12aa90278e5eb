"""Perturbation of a recursive form: its unknowns as Taylor polynomials in its own states."""

from __future__ import annotations

import math
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

import perturb
from globalsolve._bases import selection
from globalsolve._expressions import Expr, apply, dated, evaluate, gradients, substitute, variable
from globalsolve._global.problem import Problem
from globalsolve._kernels.polynomials import term_count
from globalsolve._local.translation import ON_SYMBOLS
from globalsolve._model.neighbourhood import Neighbourhood
from globalsolve._model.recursive.form import numbers
from globalsolve._support.arrays import Array

HIGHEST_ORDER = 5
#: An order above the second may have this many coefficients, which take a second or two.
_MOST_COEFFICIENTS = 1_000_000


class Taylor:
    """`perturb` is given the states as s0, s1, ..., in logarithms where the problem has them so.

    It takes a curved process's lag and shock as its states. So each process gets one more shock,
    added and of no variance: with all else at rest, that shock is the process itself.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, form, model = problem, problem.form, problem.model
        self._names = [f"s{k}" for k in range(len(form.state_leaves))]
        self._names += [f"u{k}" for k in range(len(form.unknowns))]
        self._shocks = [f"e{k}" for k in range(len(model.shocks))]
        self._shocks += [f"d{k}" for k in range(len(form.exogenous))]
        at_rest = dict(zip(model.variables, problem.local.start.steady_state, strict=True))
        roots = [*form.state_leaves, *form.origins]
        points = {x: at_rest.get(x.name, 0.0) for x in dated(*roots)} | problem.local.constants
        levels = Neighbourhood(points, 1).values(roots)[:, 0]
        logged = np.flatnonzero(problem.in_logs)
        levels[logged] = np.log(levels[logged])
        self._steady = dict(zip(self._names, levels.tolist(), strict=True))
        #: The expansion point, in the states or their logarithms.
        self.point = levels[: len(form.state_leaves)]

    @cached_property
    def order(self) -> int:
        """The highest that is affordable; zero if the form has no local solution."""
        try:
            self._arguments  # noqa: B018
        except perturb.Error:
            return 0
        orders = range(3, HIGHEST_ORDER + 1)
        return max((k for k in orders if self.size(k) <= _MOST_COEFFICIENTS), default=2)

    def size(self, order: int) -> int:
        return term_count(self._arguments, order) * len(self._names)

    def coefficients(self, order: int) -> Array:
        """(complete terms, unknowns) in deviations from `point`, and zero beyond this order."""
        states, split, solution = len(self.point), len(self._problem.form.exogenous), self._solution
        factor = {f"s{k}(-1)": k + 1 for k in range(split, states)} | {"σ": 0}
        factor |= {f"{letter}{k}": k + 1 for k in range(split) for letter in "sd"}
        factors = np.array([factor.get(name, -1) for name in solution.arguments])
        powers = solution.powers
        used = ~powers[:, factors < 0].any(axis=1) & (powers.sum(axis=1) <= order)
        counts = np.column_stack([powers[used], self.order - powers[used].sum(axis=1)])
        terms = np.repeat(np.tile([*factors, 0], len(counts)), counts.ravel())
        every = selection.all_terms(states, self.order)
        found = np.zeros((len(every), len(self._names) - states))
        rows = selection.positions(every, terms.reshape(-1, self.order))
        np.add.at(found, rows, solution.coefficients[used, states:])
        found[0] += [solution.steady_state[name] for name in self._names[states:]]
        return found

    @cached_property
    def _solution(self) -> perturb.Solution:
        for order in range(self.order, 1, -1):
            with suppress(perturb.Error):  # rounding may spoil a high order
                return perturb.solve(self._model, order)
        return perturb.solve(self._model, 1)

    @cached_property
    def _arguments(self) -> int:
        return len(perturb.solve(self._model, 1).arguments)

    @cached_property
    def _model(self) -> perturb.Model:
        residuals, own = self._residuals(), self._problem.model.covariance
        covariance = np.zeros((len(self._shocks),) * 2)
        covariance[: len(own), : len(own)] = own

        def equations(lead: Any, now: Any, lag: Any, shocks: Any, _: Any) -> list[Any]:
            def value_of(x: Expr) -> Any:
                return ((now, lead, lag)[x.lag] if x.name in self._steady else shocks)[x.name]

            return evaluate(residuals, value_of, ON_SYMBOLS)

        return perturb.Model(
            equations=equations,
            variables=self._names,
            shocks=self._shocks,
            covariance=covariance,
            steady_state=self._steady,
        )

    def _residuals(self) -> list[Expr]:
        problem, form, split = self._problem, self._problem.form, len(self._problem.form.exogenous)

        def level(k: int, lag: int) -> Expr:
            x = variable(self._names[k], lag)
            return apply("exp", x) if k < len(self.point) and problem.in_logs[k] else x

        def renamed(roots: list[Expr], names: dict[Expr, Expr]) -> list[Expr]:
            known = numbers(problem.model, problem.local.start.steady_state, *roots)
            return substitute(roots, known | names)

        past = {variable(name, -1): level(k, -1) for k, name in enumerate(form.exogenous)}
        past |= {variable(name): variable(f"e{k}") for k, name in enumerate(problem.model.shocks)}
        present = {
            variable(name, lag): level(k, lag)
            for k, name in enumerate((*form.exogenous, *form.lags, *form.unknowns))
            for lag in ((-1,) if split <= k < len(self.point) else (0, 1))
        }
        laws = renamed([form.laws.get(name, variable(name)) for name in form.exogenous], past)
        laws += renamed([form.values.get(name, variable(name)) for name in form.lags], present)
        laws = [apply("log", x) if log else x for x, log in zip(laws, problem.in_logs, strict=True)]
        laws[:split] = [self._plain(x) + variable(f"d{k}") for k, x in enumerate(laws[:split])]
        moves = [variable(f"s{k}") - law for k, law in enumerate(laws)]
        return moves + renamed(list(form.residuals), present)

    def _plain(self, law: Expr) -> Expr:
        """A law that is linear in disguise, such as log(z(-1)^ρ exp(e)), written as linear."""
        used = dated(law)
        moves = 0.01 * np.random.default_rng(0).standard_normal((len(used), 2)) * [0, 1]
        points = {x: self._steady.get(x.name, 0.0) + d for x, d in zip(used, moves, strict=True)}
        values = Neighbourhood(points, 2).values([law, *gradients([law], used)[0]])
        if not all(math.isclose(*slope, rel_tol=1e-11, abs_tol=1e-14) for slope in values[1:]):
            return law
        linear = apply("add", values[0, 0], 0.0)
        for x, slope in zip(used, values[1:, 0].tolist(), strict=True):
            linear = linear + slope * (x - float(points[x][0]))
        return linear
