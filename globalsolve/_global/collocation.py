"""Spline collocation (Rabitsch, Stepanchuk and Tsyrennikov, 2015)."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass, replace

import numpy as np

from globalsolve._global.memory import system_bytes
from globalsolve._global.newton.iteration import Stopping
from globalsolve._global.problem import Problem
from globalsolve._global.settings import GlobalMethod
from globalsolve._global.spline_plan import Discretised, Resolution, SplinePlan, first_region
from globalsolve._global.strategy.refinement import Solved, refine
from globalsolve._global.strategy.run import Run
from globalsolve._kernels.interpolant import Frame
from globalsolve._kernels.splines import FEWEST_KNOTS
from globalsolve._shocks import quadrature
from globalsolve._shocks.chain_file import read_chain
from globalsolve._support.arguments import refuse, whole_number
from globalsolve._support.errors import InputError
from globalsolve._support.memory import in_gigabytes, usable_bytes

MOST_ENDOGENOUS = 3

# From the rough grid to the finest, by the number of states of each kind.
_KNOTS = {0: (4,), 1: (9, 25, 41, 81, 161), 2: (6, 11, 15, 21, 31), 3: (5, 7, 9, 12, 16)}
_KNOTS_AT_KINKS = {**_KNOTS, 1: (31, 101, 201, 401, 801), 2: (9, 21, 31, 45, 61)}
_NODES = {1: (5, 11, 13, 17, 41), 2: (3, 7, 9, 11, 13), 3: (3, 5, 6, 7, 9), 4: (3, 4, 5, 6)}
_NODES_AT_KINKS = {
    **_NODES,
    1: (11, 41, 61, 101),
    2: (5, 15, 25, 35),
    3: (3, 5, 9, 13),
    4: (3, 3, 4, 5),
}
_FEW_NODES = (2, 3, 4)
_HERMITE = {1: 9, 2: 5, 3: 4}
_EVEN_AT_KINKS = {1: (21, 61, 101), 2: (9, 15, 21)}
#: With one endogenous state and one process, knots are too cheap to spare.
_KNOTS_OF_SMALL_MODELS = (9, 61, 101, 161, 321)
#: Finer grids than the first are tried only below this share of the memory.
_OPTIONAL_MEMORY = 0.1
_LEVELS = 5
#: On a dear grid, a last step for the tenth digit is not worth its time.
_CHEAP_TOL, _DEAR_TOL = 1e-10, 1e-8
#: Pairs of a node and a shock: too few to matter, and the most that a second of the time budget
#: buys on a finer grid with kinks. Unlike the clock, that gives every run the same grid.
_CHEAP_PAIRS, _KINKED_PAIRS_A_SECOND = 30_000, 30_000


@dataclass(frozen=True, kw_only=True)
class TimeIteration(GlobalMethod):
    """Cubic splines in up to three endogenous states, solved at every node of a tensor grid.

    The policy u(s) satisfies E[f(s, u(s), s', u(s'))] = 0 at the nodes. Newton's method on all
    nodes at once finds it, and sweeps of time iteration take over wherever a Newton step fails.

    Parameters
    ----------
    points : int, optional
        Knots for each endogenous state. By default they are added until the solution is accurate.
    chain : int or path, optional
        Replace the processes by a Markov chain: this many Rouwenhorst states for each, or those
        of a CSV file. By default shocks are continuous, as the model has them.
    nodes : int, optional
        With continuous shocks, the interpolation nodes for each exogenous state.
    gauss_hermite : int, optional
        With continuous shocks, the quadrature nodes for each.
    newton : bool
        False gives plain time iteration.
    tol : float, optional
        Stop when no node's unknowns would move by more than this share of their typical size. By
        default 1e-10; 1e-8 on large grids and at kinks; and at most a hundredth of `accuracy`.
    max_iter : int
        The most Newton steps and sweeps on one grid.
    """

    points: int | None = None
    chain: int | str | os.PathLike[str] | None = None
    nodes: int | None = None

    def __post_init__(self) -> None:
        from_file = isinstance(self.chain, str | os.PathLike)
        unused = self.chain is not None and (self.nodes or self.gauss_hermite)
        refuse(
            self._faults(),
            whole_number("points", self.points, FEWEST_KNOTS),
            whole_number("nodes", self.nodes, 2),
            [] if from_file else whole_number("chain", self.chain, 2),
            ["`nodes` and `gauss_hermite` are for continuous shocks, not a `chain`."]
            if unused
            else [],
        )


def solve_by_collocation(method: TimeIteration, problem: Problem, run: Run) -> Solved:
    source = method.chain if isinstance(method.chain, str | os.PathLike) else None
    own = read_chain(source, problem.model) if source is not None else None
    if own:
        problem = Problem(problem.local, driven=own.columns)
    form = problem.form
    if len(form.endogenous) > MOST_ENDOGENOUS:
        names = ", ".join(form.state_names(problem.model)[len(form.exogenous) :])
        raise InputError(
            f"{problem.model.file}: collocation takes up to {MOST_ENDOGENOUS} endogenous states, "
            f"and this model has {len(form.endogenous)} ({names}). Use --method eds."
        )
    discretised = None
    if own:
        no_frame = Frame(np.zeros(0, dtype=bool), np.zeros(0), np.zeros((0, 0)))
        discretised = Discretised(no_frame, (), own.chain(form.exogenous))
    elif method.chain is not None and form.exogenous:
        _refuse_huge_chain(int(str(method.chain)), len(form.exogenous))
        frame, axes, chain = problem.processes.chain(int(str(method.chain)))
        discretised = Discretised(frame, tuple(axes), chain)
    fixed = bool((method.points or not form.endogenous) and (discretised or method.nodes))
    chain_states = len(discretised.chain.transitions) if discretised else 0
    resolutions = [
        _resolution(method, problem, chain_states, level)
        for level in range(2 if fixed else _LEVELS)
    ]
    if form.kinked and form.endogenous and not (method.points or method.nodes or discretised):
        resolutions.insert(1, _between(*resolutions[:2]))
    plan = SplinePlan(
        problem, tuple(resolutions), fixed, discretised, method.gauss_hermite, first_region(problem)
    )
    dear = form.kinked or plan.cost(1) > _CHEAP_PAIRS
    tol = method._tolerance(run.accuracy, _DEAR_TOL if dear else _CHEAP_TOL)
    stop = Stopping(tol, method.max_iter, method.newton)
    return refine(problem, _affordable(plan, run.time_budget), stop, run)


def _resolution(
    method: TimeIteration, problem: Problem, chain_states: int, level: int
) -> Resolution:
    def pick(ladder: tuple[int, ...], chosen: int | None = None) -> int:
        usual = ladder[min(level, len(ladder) - 1)]
        return usual if chosen is None else chosen if level else min(chosen, usual)

    form, shocks = problem.form, problem.processes.rank
    knots = (_KNOTS_AT_KINKS if form.kinked else _KNOTS)[len(form.endogenous)]
    if not form.kinked and len(form.endogenous) == 1 and len(form.exogenous) <= 1:
        knots = _KNOTS_OF_SMALL_MODELS
    if form.kinked and len(form.endogenous) == 1 and chain_states and level:
        # A small chain affords many knots, so it skips the coarser grids.
        knots = (
            0,
            *(k for k in knots[1:] if 2 * k * chain_states**2 > _CHEAP_PAIRS or k == knots[-1]),
        )
    nodes = (_NODES_AT_KINKS if form.kinked else _NODES).get(len(form.exogenous), _FEW_NODES)
    if method.gauss_hermite:
        _refuse_huge_chain(method.gauss_hermite, shocks)
        normals = quadrature.gauss_hermite(shocks, method.gauss_hermite)
    elif form.kinked and shocks in _EVEN_AT_KINKS:
        normals = quadrature.lattice(shocks, pick(_EVEN_AT_KINKS[shocks]) ** shocks)
    elif shocks in _HERMITE and level:
        normals = quadrature.gauss_hermite(shocks, _HERMITE[shocks])
    else:
        normals = quadrature.monomial(shocks, 5 if level and shocks <= 5 else 3)
    return Resolution(pick(knots, method.points), pick(nodes, method.nodes), normals)


def _between(rough: Resolution, fine: Resolution) -> Resolution:
    """A cheap grid on which to find the ranges. If the kinks are out of reach, it will do."""
    return Resolution((rough.knots + fine.knots) // 2, rough.nodes, rough.normals)


def _refuse_huge_chain(count: int, processes: int) -> None:
    if 24 * float(count) ** (2 * processes) > usable_bytes():
        raise InputError(
            f"{count} nodes for each of {processes} processes make {count**processes:,} in all, "
            "too many for memory. Take fewer, or use --method eds."
        )


def _affordable(plan: SplinePlan, time_budget: float) -> SplinePlan:
    """Drop the levels that repeat the one before or would not fit; refuse if the first does not."""
    needs, usable = [_bytes(plan, level) for level in range(plan.levels)], usable_bytes()
    if needs[1] > usable:
        states = max(len(plan.problem.form.endogenous), 1)
        fits = int(plan.resolutions[1].knots * (usable / needs[1]) ** (1 / states))
        raise InputError(
            f"This grid needs about {in_gigabytes(needs[1])}, and {in_gigabytes(usable)} is "
            f"available. Use {f'--points {fits}, or ' if fits >= FEWEST_KNOTS else ''}--method eds."
        )
    most = _KINKED_PAIRS_A_SECOND * time_budget if plan.problem.form.kinked else math.inf
    kept = [
        resolution
        for level, resolution in enumerate(plan.resolutions)
        if level < 2
        or (
            plan.cost(level - 1) < plan.cost(level) <= most
            and needs[level] < _OPTIONAL_MEMORY * usable
        )
    ]
    return replace(plan, resolutions=tuple(kept))


def _bytes(plan: SplinePlan, level: int) -> float:
    nodes, knots, q = map(float, plan.size(level))
    form = plan.problem.form
    tables = (
        0.0
        if plan.discretised
        else nodes * q * (nodes + knots * form.forward * (1 + len(form.pairs)))
    )
    return system_bytes(plan.problem, nodes * knots, q) + 8 * tables
