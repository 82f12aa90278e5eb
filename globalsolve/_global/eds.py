"""Projection on an ε-distinguishable set (Maliar and Maliar, 2015; Adams and Barrett, 2018)."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from globalsolve._expressions import variable
from globalsolve._global.memory import system_bytes
from globalsolve._global.newton.iteration import Stopping
from globalsolve._global.polynomial_plan import Level, PolynomialPlan
from globalsolve._global.problem import Problem
from globalsolve._global.settings import GlobalMethod
from globalsolve._global.strategy.refinement import Solved, refine
from globalsolve._global.strategy.run import Run
from globalsolve._global.symmetry import Symmetry, parse_symmetry
from globalsolve._kernels.polynomials import term_count
from globalsolve._local.warm_start import WarmStart
from globalsolve._shocks import quadrature
from globalsolve._support.arguments import refuse, whole_number
from globalsolve._support.errors import InputError
from globalsolve._support.memory import in_gigabytes, usable_bytes

_HIGHEST_DEGREE = 5
#: The first degree is 3 up to this many coefficients, and no degree unasked has more than that.
_CHEAP_TERMS, _MOST_TERMS = 250, 2_500
_POINTS_PER_TERM, _FEWEST_POINTS, _FEWEST_AT_KINKS = 2.5, 1_000, 1_500
_HERMITE = {1: 7, 2: 4}
_EVEN_AT_KINKS = {1: 31, 2: 11}
#: By degree: points times coefficients times nodes, up to which the degree-5 rule is worth it.
_WORTHWHILE_WORK = {3: 2.5e7, 4: 1e8, 5: 2.5e8}
_ASYMMETRY = 0.02
_TOL = 1e-9


@dataclass(frozen=True, kw_only=True)
class EDS(GlobalMethod):
    """Complete polynomials, fitted on points that cover the ergodic set.

    The equations are solved exactly at each point, given tomorrow's policy, and the policy is the
    least-squares polynomial through those solutions. Newton's method finds that fixed point, and
    the grid is rebuilt from a simulation of it until it settles.

    Parameters
    ----------
    degree : int, optional
        From 1 to 5. By default it is raised until the solution is accurate.
    points : int, optional
        The size of the grid; by default two and a half points a coefficient, and at least 1,000.
    grid : {"eds", "cluster"}
        An ε-distinguishable subset of the simulation, or the centres of its k-means clusters.
    monomial : {3, 5}, optional
        The degree of a monomial quadrature rule, of 2n or 2n² + 1 nodes for n shocks.
    gauss_hermite : int, optional
        Gauss-Hermite quadrature instead, with this many nodes for each shock.
    symmetry : mapping, optional
        What each variable becomes when the countries swap: ``{"a_h": "a_f", "w": "-w"}``. States
        left out stay as they are.
    newton : bool
        False gives the papers' damped iteration, with an adaptive gain.
    tol, max_iter
        As for `TimeIteration`, but `tol` is 1e-9 by default.
    """

    degree: int | None = None
    points: int | None = None
    grid: str = "eds"
    monomial: int | None = None
    symmetry: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        checks = {
            f"`grid` must be 'eds' or 'cluster', not {self.grid!r}.": self.grid
            in ("eds", "cluster"),
            f"`monomial` must be 3 or 5, not {self.monomial!r}.": self.monomial in (None, 3, 5),
            "Give `monomial` or `gauss_hermite`, not both.": not (
                self.monomial and self.gauss_hermite
            ),
            "`symmetry` must map names to their images.": isinstance(self.symmetry, Mapping),
        }
        refuse(
            self._faults(),
            whole_number("degree", self.degree, 1, _HIGHEST_DEGREE),
            whole_number("points", self.points, 2),
            [fault for fault, passed in checks.items() if not passed],
        )


def solve_by_eds(method: EDS, problem: Problem, run: Run) -> Solved:
    symmetry = parse_symmetry(method.symmetry, problem.model) if method.symmetry else None
    if symmetry:
        problem = _symmetric_problem(problem.local, symmetry)
    problem.processes.moments  # noqa: B018  (refuses a unit root)
    ladder = [_level(method, problem, degree) for degree in _degrees(method, problem)]
    plan = PolynomialPlan(
        problem=problem,
        ladder=tuple(ladder),
        fixed=method.degree is not None,
        clustered=method.grid == "cluster",
        symmetry=symmetry,
        gauss_hermite=method.gauss_hermite,
        seed=run.seed,
    )
    if symmetry:
        _refuse_false_symmetry(problem, symmetry)
    stop = Stopping(
        method._tolerance(run.accuracy, _TOL), method.max_iter, method.newton, damped=True
    )
    return refine(problem, plan, stop, run)


def _degrees(method: EDS, problem: Problem) -> list[int]:
    """A rough degree to start from, the first real one, and those that may follow."""
    states = len(problem.centre)
    first = method.degree or (3 if term_count(states, 3) <= _CHEAP_TERMS else 2)
    while not method.degree and first > 1 and _obstacle(method, problem, first):
        first -= 1
    if obstacle := _obstacle(method, problem, first):
        possible = [d for d in range(1, first) if not _obstacle(method, problem, d)]
        lower = f" Degree {possible[-1]} would do: --degree {possible[-1]}." if possible else ""
        raise InputError(f"{problem.model.file}: {obstacle}{lower}")
    later = [
        degree
        for degree in range(first + 1, 0 if method.degree else _HIGHEST_DEGREE + 1)
        if term_count(states, degree) <= _MOST_TERMS and not _obstacle(method, problem, degree)
    ]
    return [max(min(first - 1, 2), 1), first, *later]


def _obstacle(method: EDS, problem: Problem, degree: int) -> str | None:
    states, shocks = len(problem.centre), problem.processes.rank
    terms, points = term_count(states, degree), _points(method, problem, degree)
    if points < terms:
        return (
            f"degree {degree} in {states} states has {terms:,} coefficients, more than the "
            f"{points:,} points. Use --points {int(_POINTS_PER_TERM * terms)}."
        )
    hermite = method.gauss_hermite
    q = float(hermite) ** shocks if hermite else len(_normals(method, problem, degree)[1])
    need = system_bytes(problem, points, q) + 24.0 * points * terms + 24.0 * points * q * states
    if need <= usable_bytes():
        return None
    return (
        f"degree {degree} in {states} states ({terms:,} coefficients, {points:,} points, {q:,.0f} "
        f"quadrature nodes) needs about {in_gigabytes(need)}, and {in_gigabytes(usable_bytes())} "
        "is available." + (" Use --monomial 3." if q > 2 * shocks**2 + 1 else "")
    )


def _points(method: EDS, problem: Problem, degree: int) -> int:
    least = _FEWEST_AT_KINKS if problem.form.kinked else _FEWEST_POINTS
    return method.points or max(
        int(_POINTS_PER_TERM * term_count(len(problem.centre), degree)), least
    )


def _normals(method: EDS, problem: Problem, degree: int) -> quadrature.Quadrature:
    shocks = problem.processes.rank
    if method.gauss_hermite:
        return quadrature.gauss_hermite(shocks, method.gauss_hermite)
    if method.monomial:
        return quadrature.monomial(shocks, method.monomial)
    if problem.form.kinked and shocks in _EVEN_AT_KINKS:
        return quadrature.lattice(shocks, _EVEN_AT_KINKS[shocks] ** shocks)
    if shocks in _HERMITE:
        return quadrature.gauss_hermite(shocks, _HERMITE[shocks])
    work = (
        _points(method, problem, degree) * term_count(len(problem.centre), degree) * 2 * shocks**2
    )
    return quadrature.monomial(shocks, 5 if work <= _WORTHWHILE_WORK.get(degree, 0) else 3)


def _level(method: EDS, problem: Problem, degree: int) -> Level:
    return Level(degree, _points(method, problem, degree), _normals(method, problem, degree))


def _symmetric_problem(local: WarmStart, symmetry: Symmetry) -> Problem:
    """Fit a variable and its image alike: a mirrored grid then gives a mirrored solution."""
    kept: set[str] = set()
    twins = {name: symmetry.partner(name) for name in local.model.holdings}
    while True:
        problem = Problem(local, kept=kept, twins=twins)
        wanted = {n for name in problem.form.unknowns for n in (name, symmetry.partner(name))}
        wanted -= set(twins)  # the budget must hold exactly, so one of them follows
        if wanted <= kept or wanted <= set(problem.form.unknowns):
            return problem
        kept |= wanted


def _refuse_false_symmetry(problem: Problem, symmetry: Symmetry) -> None:
    """The linear law must already have it."""
    form, model = problem.form, problem.model
    states = problem.ergodic_sample(2_000, np.random.default_rng(0))
    mirrored = symmetry.mirror(form.state_leaves, states, model)
    listed = [k for k, name in enumerate(form.unknowns) if name in symmetry.images]
    listed = [k for k in listed if symmetry.partner(form.unknowns[k]) in form.unknowns]
    own = problem.first_guess(states).T[listed]
    image = symmetry.mirror([variable(form.unknowns[k]) for k in listed], own, model)
    gaps = np.abs(problem.first_guess(mirrored).T[listed] - image).mean(axis=1)
    wrong = [
        form.unknowns[k]
        for k, gap, row in zip(listed, gaps, own, strict=True)
        if gap > _ASYMMETRY * row.std() + 1e-6
    ]
    spread = np.abs(mirrored.std(axis=1) - states.std(axis=1)) + np.abs(
        mirrored.mean(axis=1) - problem.centre
    )
    wrong += [
        n
        for n, gap, row in zip(form.state_names(model), spread, states, strict=True)
        if gap > 0.15 * row.std() + 1e-9
    ]
    if wrong:
        raise InputError(
            f"{model.file}: the model does not have this symmetry: {', '.join(wrong)} differ from "
            "their images. List every state that changes when the countries swap, or leave it out."
        )
