"""Move the grid to where the solution goes, and refine it until the errors are small."""

from __future__ import annotations

import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Protocol

from globalsolve._accuracy.euler_errors import Accuracy, assess
from globalsolve._global.fitting import Fit, Guess, fit, fit_somehow, guess_from
from globalsolve._global.grid import Grid
from globalsolve._global.newton.iteration import NotConverged, Stopping
from globalsolve._global.problem import Problem
from globalsolve._global.strategy.diagnosis import (
    broken_limits,
    explain,
    kinks_inside_expectations,
    sign_warnings,
    unit_root_warning,
    untagged_wealth_note,
)
from globalsolve._global.strategy.run import Run
from globalsolve._rules.global_rule import GlobalRule
from globalsolve._simulation.sampling import Visits, visit
from globalsolve._support.arrays import Array
from globalsolve._support.errors import ConvergenceError

_MOST_MOVES = 7
_ROUGH_TOL = 1e-5
_RETREATS = 5
#: A refinement that does not cut the error to this share is the last.
_WORTHWHILE = 0.7
#: No solution is this wrong on average.
_NO_SOLUTION = 0.05
_VISITS = 1_024
#: Another simulation gives somewhat other errors, and should meet the target too.
_SAMPLING_MARGIN = 0.7
_OFTEN_OUTSIDE = 0.05


class Plan(Protocol):
    """A method's grids, from the rough one at level 0 to the finest."""

    @property
    def levels(self) -> int: ...

    @property
    def fixed(self) -> bool:
        """Whether the user fixed the resolution, so that level 1 is final."""

    @property
    def uncharted(self) -> bool:
        """Whether the first region is so poor a guess that the rough grid should move first."""

    @property
    def nimble(self) -> bool:
        """Whether a failed grid costs so little that even an impatient solve tries another."""

    def visits(self, level: int) -> int:
        """How many simulated points the grids after this one need."""

    def grid(self, level: int, fraction: float = 1.0) -> Grid:
        """With shocks and region shrunk to `fraction` of their size."""

    def cost(self, level: int) -> float:
        """In any unit."""

    def details(self, level: int, grid: Grid) -> Mapping[str, Any]: ...

    def moved(self, visits: Visits) -> Plan | None:
        """A plan for where the solution went, or None if this one covers it."""

    def narrowed(self, towards: Plan | None, trouble: Array | None) -> Plan | None:
        """A region part of the way to another plan's, or to the centre; None if it is fixed.

        `trouble` holds the states (states, nodes) at which this one failed, if that is known.
        """

    def adapted(self, found: Fit, visits: Visits | None) -> Plan:
        """The same region, with what a solution has shown about where nodes are needed."""

    def raised(self, found: Fit, visits: Visits) -> Plan:
        """As `adapted`, for the next level."""


@dataclass(frozen=True, eq=False)
class Solved:
    rule: GlobalRule
    accuracy: Accuracy


@dataclass(frozen=True, eq=False)
class _Stage:
    plan: Plan
    found: Fit
    rule: GlobalRule
    visits: Visits
    seconds: float


def refine(problem: Problem, plan: Plan, stop: Stopping, run: Run) -> Solved:
    stop = replace(stop, patient=run.patient)
    try:
        plan, guess = _rough_start(problem, plan, stop, run)
        stage = _settle(problem, plan, 1, guess, stop, run)
    except NotConverged as failure:
        raise explain(problem, failure) from None
    accuracy, why = _assess(stage, run), "no finer grid is tried unasked"
    for level in range(2, plan.levels):
        if accuracy.worst <= _SAMPLING_MARGIN * run.accuracy and not accuracy.exploded:
            break
        if stage.seconds * plan.cost(level) / plan.cost(level - 1) > run.seconds_left:
            why = f"a finer grid would exceed the time budget of {run.time_budget:g} s"
            break
        try:
            adapted = stage.plan.raised(stage.found, stage.visits)
            guess, optional = stage.found.guess, _optional(problem, stop)
            finer = _settle(problem, adapted, level, guess, optional, run, retry=False)
            better = _assess(finer, run)
        except (NotConverged, ConvergenceError):
            why = "a finer grid did not converge"
            break
        gain = better.worst / accuracy.worst
        if (better.exploded, gain) < (accuracy.exploded, 1):
            stage, accuracy = finer, better
        if gain > _WORTHWHILE and accuracy.worst > run.accuracy and not accuracy.exploded:
            why = "finer grids had stopped helping"
            break
    return _conclude(problem, stage, accuracy, None if plan.fixed else why, run)


def _optional(problem: Problem, stop: Stopping) -> Stopping:
    """For a grid that can be done without. Constraints make even sound solves slow to settle."""
    return replace(stop, patient=bool(problem.form.pairs))


def _rough_start(
    problem: Problem, plan: Plan, stop: Stopping, run: Run
) -> tuple[Plan, Guess | None]:
    """A cheap solution to start from. Plain iteration goes without, as the textbook's does."""
    guess = guess_from(run.start, problem)
    if guess is not None or not stop.newton:
        return plan, guess
    run.stage = "Rough grid"
    rough = replace(stop, tol=max(stop.tol, _ROUGH_TOL), patient=False)
    if not plan.uncharted:
        try:
            found = fit(problem, plan.grid(0), None, _optional(problem, rough), run)
            return plan.adapted(found, None), found.guess
        except NotConverged:
            if not (stop.patient or plan.nimble):
                raise
    if problem.form.kinked:  # where there is an equilibrium is cheaper to learn on this grid
        try:
            stage = _settle(problem, plan, 0, None, replace(rough, patient=stop.patient), run)
            return stage.plan, stage.found.guess
        except ConvergenceError:
            pass  # a rough solution may well diverge where a finer one does not
        except NotConverged:
            if not plan.fixed:  # a grid that the user asked for is always tried
                raise
    return plan, None


def _settle(
    problem: Problem,
    plan: Plan,
    level: int,
    guess: Guess | None,
    stop: Stopping,
    run: Run,
    retry: bool = True,
) -> _Stage:
    """Solve, simulate, and move the grid until it covers the simulation."""
    stage: _Stage | None = None
    moves = retreats = 0
    while True:
        run.stage = f"Grid {level}" + (f", moved {moves}" if moves else "")
        try:
            stage = _solve(problem, plan, level, guess, stop, run, retry and stage is None)
        except (NotConverged, ConvergenceError) as error:
            retreats += 1
            trouble = error.troubled_states if isinstance(error, NotConverged) else None
            insists = retry and (stop.patient or plan.nimble)
            allowed = (insists or stage) and retreats <= _RETREATS and run.seconds_left > 0
            smaller = plan.narrowed(stage.plan if stage else None, trouble) if allowed else None
            if smaller is None and stage is None:
                raise
            if smaller is None:
                assert stage is not None
                return stage
            plan, guess = smaller, stage.found.guess if stage else None
            continue
        moved = plan.moved(stage.visits) if moves < _MOST_MOVES and retreats < _RETREATS else None
        if moved is None:
            return stage
        plan, guess, moves = moved.adapted(stage.found, stage.visits), stage.found.guess, moves + 1


def _solve(
    problem: Problem,
    plan: Plan,
    level: int,
    guess: Guess | None,
    stop: Stopping,
    run: Run,
    insist: bool,
) -> _Stage:
    began = time.perf_counter()
    if insist or guess is None:
        found = fit_somehow(problem, lambda share: plan.grid(level, share), guess, stop, run)
    else:
        found = fit(problem, plan.grid(level), guess, _optional(problem, stop), run)
    seconds = time.perf_counter() - began
    run.report("simulating")
    rule = found.rule(plan.details(level, found.grid))
    placing = plan.visits(level) > 0 or any(
        n not in problem.model.ranges for n in problem.form.endogenous
    )
    visits = visit(rule, max(plan.visits(level), _VISITS), run.seed, run.pool, placing)
    if visits.exploded > 0.5:
        raise _diverging(problem, visits)
    return _Stage(plan, found, rule, visits, seconds)


def _assess(stage: _Stage, run: Run) -> Accuracy:
    run.report("measuring Euler errors")
    return assess(stage.rule, stage.visits, run.pool)


def _diverging(problem: Problem, visits: Visits) -> ConvergenceError:
    advice = (
        problem.volatility_warning
        or unit_root_warning(problem)
        or (
            "The model may not be stationary; if it is, try a wider `range`, a higher degree or "
            "smaller shocks (--scale-shocks)."
        )
    )
    return ConvergenceError(
        f"{problem.model.file}: the simulation of the solution diverges on {visits.exploded:.0%} "
        f"of its paths. {advice}"
    )


def _conclude(
    problem: Problem, stage: _Stage, accuracy: Accuracy, why: str | None, run: Run
) -> Solved:
    if stage.visits.exploded:
        raise _diverging(problem, stage.visits)
    label = accuracy.labels[int(accuracy.mean.argmax())]
    if accuracy.worst > _NO_SOLUTION:
        raise ConvergenceError(
            f"{problem.model.file}: the equations hold at the nodes, but `{label}` is wrong by "
            f"{accuracy.worst:.0%} on average in a simulation, which is outside the grid "
            f"{accuracy.outside:.0%} of the time. "
            + (problem.volatility_warning or "Try a wider `range` or a finer grid.")
        )
    notes = [*problem.local.notes, *sign_warnings(problem, stage.found.perverse)]
    notes += untagged_wealth_note(problem) + broken_limits(problem, accuracy)
    notes += kinks_inside_expectations(problem)
    notes += filter(None, [problem.volatility_warning, unit_root_warning(problem)])
    if accuracy.outside > _OFTEN_OUTSIDE:
        notes.append(
            f"The economy is outside the grid {accuracy.outside:.0%} of the time, where policies "
            "are extrapolated. Give its states a wider `range`; if no equilibrium exists there, "
            "the model needs a constraint that keeps it away."
        )
    if why and accuracy.worst > run.accuracy:
        notes.append(
            f"The target accuracy of {run.accuracy:.0e} was not reached: the mean error of "
            f"`{label}` is {accuracy.worst:.1e}, and {why}."
        )
    details = {**stage.rule.details, "newton_steps": run.newton_steps, "sweeps": run.sweeps}
    return Solved(replace(stage.rule, notes=tuple(notes), details=details), accuracy)
