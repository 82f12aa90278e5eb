"""Choose a global method from a model's size, and fall back on the other."""

from __future__ import annotations

from dataclasses import replace

from globalsolve._expressions import dated, gradients, has_kinks
from globalsolve._global.collocation import MOST_ENDOGENOUS, TimeIteration, solve_by_collocation
from globalsolve._global.eds import EDS, solve_by_eds
from globalsolve._global.problem import Problem
from globalsolve._global.strategy.refinement import Solved
from globalsolve._global.strategy.run import Run
from globalsolve._support.errors import ConvergenceError, Error, InputError

Global = TimeIteration | EDS

#: The most exogenous states for which a tensor grid is the better choice, by endogenous states.
_SMOOTH_TENSORS = {0: 4, 1: 3, 2: 1}
_PORTFOLIO_TENSORS = {0: 4, 1: 4, 2: 1}
_KINKED_TENSORS = {0: 4, 1: 4, 2: 3, 3: 1}
#: The most states for which collocation is worth a second try.
_SECOND_TRY = 5
_MOST_LINEAR_STATES = 30
LINEAR_REASON = "the model is linear, so that its first-order solution is the global one"
_AFTER_FAILURE = "the first choice of method did not converge"
_MORE_ACCURATE = "it was the more accurate of the two global methods"


def choose(problem: Problem) -> tuple[Global, str]:
    """The method, and why."""
    form = problem.form
    if problem.drifting:
        return EDS(), "a state has a unit root, and polynomials extrapolate better than splines"
    endogenous, exogenous = len(form.endogenous), len(form.exogenous)
    size = f"{endogenous} endogenous and {exogenous} exogenous state{'s' * (exogenous != 1)}"
    smooth = _PORTFOLIO_TENSORS if problem.model.holdings else _SMOOTH_TENSORS
    if exogenous <= (_KINKED_TENSORS if form.kinked else smooth).get(endogenous, -1):
        kinks = ", and splines follow its kinks" if form.kinked else ""
        return TimeIteration(), f"{size} fit a tensor grid{kinks}"
    return EDS(), f"with {size}, most of a tensor grid would never be visited"


def needs_no_grid(problem: Problem) -> bool:
    """Whether the model is linear, so that its first order is exact, and yet fits on no grid."""
    curved = any(
        e.bounds or has_kinks(e.residual) or dated(*gradients([e.residual], dated(e.residual))[0])
        for e in problem.model.equations
    )
    return not curved and (
        len(problem.form.state_leaves) > _MOST_LINEAR_STATES
        or bool(problem.drifting)
        or problem.processes.has_unit_root
    )


def solve_globally(method: Global, problem: Problem, run: Run) -> Solved:
    if isinstance(method, EDS):
        return solve_by_eds(method, problem, run)
    return solve_by_collocation(method, problem, run)


def solve_automatically(problem: Problem, run: Run) -> Solved:
    form, (method, reason) = problem.form, choose(problem)
    small = len(form.endogenous) <= MOST_ENDOGENOUS and len(form.state_leaves) <= _SECOND_TRY
    small &= not problem.drifting
    other = EDS() if isinstance(method, TimeIteration) else TimeIteration() if small else None
    # Constraints need patience. Elsewhere, another grid or method is quicker than continuation.
    tries = [(m, False) for m in (method, other) if m and not form.pairs]
    tries += [(m, True) for m in (method, other) if m]
    solved, failures = _try_in_turn(tries, problem, run, once=form.kinked)
    if not solved:
        raise [error for tried, error in failures if tried is method][-1]
    tried, best = min(solved, key=lambda pair: pair[1].accuracy.worst)
    if tried is not method:
        reason = _MORE_ACCURATE if len(solved) > 1 else _AFTER_FAILURE
    details = {"chosen_because": reason, **best.rule.details}
    return replace(best, rule=replace(best.rule, details=details))


def _try_in_turn(
    tries: list[tuple[Global, bool]], problem: Problem, run: Run, once: bool
) -> tuple[list[tuple[Global, Solved]], list[tuple[Global, Error]]]:
    """Until one is accurate. After one that is not, only a quick try is still worth its time."""
    solved: list[tuple[Global, Solved]] = []
    failures: list[tuple[Global, Error]] = []
    for method, patient in tries:
        if solved and (once or patient or solved[-1][1].accuracy.worst <= run.accuracy):
            break
        if (solved or failures) and run.seconds_left < run.time_budget / 2:
            break
        run.patient, run.newton_steps, run.sweeps = patient, 0, 0
        try:
            solved.append((method, solve_globally(method, problem, run)))
        except (ConvergenceError, InputError) as error:
            if isinstance(error, InputError) and not (solved or failures):
                raise
            failures.append((method, error))
    return solved, failures
