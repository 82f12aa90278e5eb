"""Choose a global method from a model's size, and fall back on the other."""

from __future__ import annotations

from dataclasses import replace

from globalsolve._errors import ConvergenceError, InputError
from globalsolve._local.warm_start import WarmStart
from globalsolve._model.recursive import RecursiveForm
from globalsolve._solvers.collocation import MOST_ENDOGENOUS, TimeIteration, solve_by_collocation
from globalsolve._solvers.eds import EDS, solve_by_eds
from globalsolve._solvers.problem import Problem
from globalsolve._solvers.refinement import Solved
from globalsolve._solvers.run import Run

#: The most exogenous states for which a tensor grid is the better choice, by endogenous states.
_SMOOTH_TENSORS = {0: 4, 1: 4, 2: 1}
_KINKED_TENSORS = {0: 4, 1: 4, 2: 3, 3: 1}
#: The most states for which collocation is worth a second try.
_SECOND_TRY = 5


def choose(form: RecursiveForm) -> tuple[TimeIteration | EDS, str]:
    """The method, and why."""
    endogenous, exogenous = len(form.endogenous), len(form.exogenous)
    size = f"{endogenous} endogenous and {exogenous} exogenous state{'s' * (exogenous != 1)}"
    if exogenous <= (_KINKED_TENSORS if form.pairs else _SMOOTH_TENSORS).get(endogenous, -1):
        kinks = ", and splines follow the constraints' kinks" if form.pairs else ""
        return TimeIteration(), f"{size} fit a tensor grid{kinks}"
    return EDS(), f"with {size}, most of a tensor grid would never be visited"


def solve_globally(method: TimeIteration | EDS, local: WarmStart, run: Run) -> Solved:
    if isinstance(method, EDS):
        return solve_by_eds(method, local, run)
    return solve_by_collocation(method, local, run)


def solve_automatically(local: WarmStart, run: Run) -> Solved:
    form = Problem(local).form
    method, reason = choose(form)
    small = len(form.endogenous) <= MOST_ENDOGENOUS and len(form.state_leaves) <= _SECOND_TRY
    other = EDS() if isinstance(method, TimeIteration) else TimeIteration() if small else None
    try:
        first = _with_reason(solve_globally(method, local, run), reason)
    except ConvergenceError:
        second = _second_try(other, local, run)
        if second is None:
            raise
        return _with_reason(second, "the first choice of method did not converge")
    if first.accuracy.worst <= run.accuracy or (form.pairs and isinstance(other, EDS)):
        return first
    second = _second_try(other, local, run)
    if second is None or second.accuracy.worst >= first.accuracy.worst:
        return first
    return _with_reason(second, "it was the more accurate of the two global methods")


def _second_try(method: TimeIteration | EDS | None, local: WarmStart, run: Run) -> Solved | None:
    if method is None or run.seconds_left < run.time_budget / 2:
        return None
    run.newton_steps = run.sweeps = 0
    try:
        return solve_globally(method, local, run)
    except (ConvergenceError, InputError):
        return None


def _with_reason(solved: Solved, reason: str) -> Solved:
    details = {"chosen_because": reason, **solved.rule.details}
    return replace(solved, rule=replace(solved.rule, details=details))
