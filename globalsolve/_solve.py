"""`solve`: a model and a method in, a `Solution` out."""

from __future__ import annotations

import os
import time
import warnings
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import Protocol, runtime_checkable

from globalsolve._analysis.origin import Origin
from globalsolve._cluster.connection import Scheduler, connect
from globalsolve._cluster.nodes import on_workers
from globalsolve._global.settings import EDS, TimeIteration
from globalsolve._global.solving import solve_globally
from globalsolve._global.strategy.budget import DEFAULT_SECONDS, Budget
from globalsolve._global.strategy.choice import LINEAR_REASON, needs_no_grid, problem_for
from globalsolve._global.strategy.run import Run
from globalsolve._local.perturbation import Perturbation
from globalsolve._model.model import Model
from globalsolve._model.occbin import require_complementarities
from globalsolve._rules.rule import Rule
from globalsolve._solution import Solution
from globalsolve._storage.checkpoints import checkpointed
from globalsolve._support.arguments import positive_number, refuse, whole_number
from globalsolve._support.errors import GridWarning, InputError
from globalsolve._support.threads import threads


@runtime_checkable
class LocalMethod(Protocol):
    def solve(self, model: Model) -> Rule: ...


Method = TimeIteration | EDS | LocalMethod


def solve(
    model: Model,
    method: Method | None = None,
    *,
    start: Solution | None = None,
    accuracy: float = 1e-6,
    time_budget: float | None = None,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: Scheduler | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    checkpoint_every: float = 60.0,
    progress: Callable[[str], None] | None = None,
) -> Solution:
    """Solve E[f(y(+1), y, y(-1), e)] = 0 for y as a function of the states.

    Parameters
    ----------
    model
        From `load`.
    method
        `TimeIteration`, `EDS`, `Perturbation`, `PiecewiseLinear`, `DevereuxSutherland` or
        `Bifurcation`. By default a global one, chosen from the model's size.
    start
        A solution of this model, perhaps with other parameters, for a global method to start from.
    accuracy
        Settings left open are refined until the worst equation's mean Euler error is this small.
        If it is not reached, `Solution.notes` says so.
    time_budget
        The most work that a global solve may do, in seconds of one core; 60 by default. Work is
        counted, not timed, so the result is the same on every machine; the clock only stops a solve
        at 1.25 times this. Without it, settings of your own get their first solution in any case.
    seed
        Of the simulations that place the grid and measure the errors.
    jobs
        Threads; by default one for each core that this process may use.
    scheduler
        The address of a Dask scheduler, or a Dask client or cluster. Its workers share the nodes
        of a global method.
    checkpoint
        A file in which a global method keeps its progress, and from which it resumes. It is
        written every `checkpoint_every` seconds, on Ctrl-C or SIGTERM, and at the end.
    progress
        Called with a line of text at each step.

    Raises
    ------
    InputError
        If the model or a setting is at fault.
    ConvergenceError
        If no solution is found; it says where, and what to try.
    """
    check_arguments(model, method, start, accuracy, time_budget, seed)
    refuse(positive_number("checkpoint_every", checkpoint_every))
    if isinstance(method, LocalMethod) and not (scheduler is None and checkpoint is None):
        raise InputError("A `checkpoint` and a cluster are for global methods; this one is local.")
    if not isinstance(checkpoint, str | os.PathLike | None):
        raise InputError(f"`checkpoint` must be the name of a file, not {checkpoint!r}.")
    origin = Origin(model, method, accuracy, time_budget, seed)
    budget = Budget(time_budget or DEFAULT_SECONDS)
    with threads(jobs) as pool, budget.not_counting_compilation(), ExitStack() as stack:
        if isinstance(method, LocalMethod):
            return Solution(method.solve(model), budget.elapsed, _origin=origin)
        require_complementarities(model)
        run = Run(pool, accuracy, budget, seed, start._rule if start else None, progress)
        if checkpoint is not None:
            journal = checkpointed(checkpoint, checkpoint_every, model, method, seed, run.start)
            run.journal = stack.enter_context(journal)
        problem = problem_for(model, method)
        if method is None and needs_no_grid(problem):
            exact = Perturbation(order=1).solve(model)
            exact = replace(exact, details={"chosen_because": LINEAR_REASON, **exact.details})
            return Solution(exact, budget.elapsed, _origin=origin)
        queued = time.perf_counter()
        if cluster := stack.enter_context(connect(scheduler, progress)):
            run.spread = partial(on_workers, cluster)
            budget.extend_clock(time.perf_counter() - queued)
        rule, errors, solved = solve_globally(
            problem, method, run, budgeted=time_budget is not None
        )
    origin = replace(origin, solved=solved, reference=errors)
    solution = Solution(rule, budget.elapsed, errors, tuple(run.history), origin)
    if not solution.converged:
        warnings.warn(solution.notes[-1], GridWarning, stacklevel=2)
    return solution


def check_arguments(
    model: object,
    method: object,
    start: object,
    accuracy: float,
    time_budget: float | None,
    seed: int,
) -> None:
    _check_types(model, method, start)
    refuse(
        positive_number("accuracy", accuracy),
        [] if time_budget is None else positive_number("time_budget", time_budget),
        whole_number("seed", seed, 0),
    )


def _check_types(model: object, method: object, start: object) -> None:
    if not isinstance(model, Model):
        raise InputError(f"`solve` takes a model, as in solve(load({str(model)[:60]!r})).")
    if isinstance(method, type) or not isinstance(method, Method | None):
        raise InputError(
            f"`method` must be a method with its settings, as in EDS(degree=3), not {method!r}."
        )
    if not isinstance(start, Solution | None):
        raise InputError("`start` must be a solution, from `solve` or `load_solution`.")
