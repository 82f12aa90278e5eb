"""A global solve from end to end: prepare, attempt, and conclude."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

from globalsolve._accuracy.euler_errors import Accuracy
from globalsolve._global.anchored import anchored
from globalsolve._global.carrying import Solved
from globalsolve._global.problem import Problem
from globalsolve._global.scheme import Scheme
from globalsolve._global.settings import EDS, TimeIteration
from globalsolve._global.strategy import diagnosis, work
from globalsolve._global.strategy.attempts import NO_SOLUTION, Method, attempt_all
from globalsolve._global.strategy.choice import Global, anchors_place, choose, fits, rough_scheme
from globalsolve._global.strategy.local_rivals import affordable_orders, best_local_rule
from globalsolve._global.strategy.run import Run
from globalsolve._kernels.polynomials import term_count
from globalsolve._kernels.splines import FEWEST_KNOTS
from globalsolve._rules.rule import Rule
from globalsolve._simulation.baseline import Baseline
from globalsolve._support.errors import InputError
from globalsolve._support.memory import in_gigabytes, usable_bytes


def solve_globally(
    problem: Problem, method: Global | None, run: Run, budgeted: bool
) -> tuple[Rule, Accuracy | None, Solved | None]:
    """Unless the user `budgeted` the time, settings of theirs are solved however long it takes.

    If they named no method and a local rule is the more accurate, they get that, with a note.
    """
    settings, reason = ([method], None) if method else choose(problem)
    methods: list[Method] = [
        partial(rough_scheme, each, seed=run.seed, fit=fit)
        for each in settings
        for fit in fits(each, problem)
    ]
    if (position := anchors_place(method, settings[0], problem)) is not None:
        methods.insert(position, partial(anchored, seed=run.seed))
    first = methods[0](problem)  # it refuses what cannot be solved, before any work is done
    chosen = method is not None and method != type(method)()
    if chosen:
        _refuse_beyond_memory(next(first.refinements(None, None, 1.0)))
    run.budget.used += work.of_preparing(problem)
    orders = {} if chosen else affordable_orders(problem, run.budget.left)
    with run.budget.limited_to(run.budget.left - sum(orders.values()) if orders else math.inf):
        outcome = attempt_all(problem, methods, run, owed=chosen and not budgeted)
    local = best_local_rule(problem, orders, run) if outcome.error > run.accuracy else None
    if outcome.best is None or not outcome.error < NO_SOLUTION:
        raise diagnosis.explain(problem, outcome, run, local)
    beaten = local if local and local.accuracy.worst < outcome.error else None
    if beaten and method is None:
        reason = "no global solution was as accurate"
        notes: tuple[str, ...] = (
            *beaten.rule.notes,
            diagnosis.local_is_better(beaten, outcome, returned=True),
        )
        details: dict[str, object] = {"chosen_because": reason, **beaten.rule.details}
        return replace(beaten.rule, notes=notes, details=details), None, None

    stage = outcome.stages[outcome.best]
    run.remark(stage.row, "solved, and returned")
    if reason and stage.scheme.name != first.name:
        compared = any(x.scheme.name == first.name for x in outcome.stages.values())
        reason = (
            "it was the more accurate of the two global methods"
            if compared
            else "the first choice of method did not converge"
        )
    details = {"chosen_because": reason} if reason else {}
    details |= {"fitted": stage.scheme.fitted} if problem.form.kinked else {}
    details |= {"tails": stage.rule.tails} if stage.rule.tails else {}
    details |= {**stage.rule.details, "newton_steps": run.newton_steps, "sweeps": run.sweeps}
    asked_for = first.fixed and stage.scheme.level > 0
    why = None if asked_for else outcome.reasons.get(outcome.best, "the time budget was spent")
    assert stage.accuracy
    notes = (diagnosis.local_is_better(beaten, outcome, returned=False),) if beaten else ()
    notes += tuple(diagnosis.notes(stage, outcome, why, run))
    rule = replace(stage.rule, notes=notes, details=details)
    baseline = Baseline.of(stage.rule, stage.simulated)
    return rule, stage.accuracy, Solved.of(stage.scheme, stage.fit, baseline)


def _refuse_beyond_memory(scheme: Scheme) -> None:
    need, usable, settings = work.of_grid(scheme).bytes, usable_bytes(), scheme.settings
    if need <= usable:
        return
    sizes = f"needs about {in_gigabytes(need)}, and {in_gigabytes(usable)} is available."
    problem, size = scheme.problem, scheme.size
    if isinstance(settings, TimeIteration):
        states = max(len(problem.form.endogenous), 1)
        fits = int((settings.points or 0) * (usable / need) ** (1 / states))
        fewer = f"--points {fits}, or " * (fits >= FEWEST_KNOTS)
        raise InputError(f"This grid {sizes} Use {fewer}--method eds.")
    assert isinstance(settings, EDS)
    degree = scheme.details["degree"]
    lower = [
        f" Degree {d} would do: --degree {d}."
        for d in range(degree - 1, 0, -1)
        for rough in [rough_scheme(replace(settings, degree=d), problem, 0)]
        if work.of_grid(next(rough.refinements(None, None, 1.0))).bytes <= usable
    ]
    raise InputError(
        f"{problem.model.file}: degree {degree} in {len(problem.centre)} states "
        f"({term_count(len(problem.centre), degree):,} coefficients, {size.nodes:,} points, "
        f"{size.branches:,} quadrature nodes) {sizes}"
        + " Use --monomial 3." * (size.branches > 2 * problem.processes.rank**2 + 1)
        + "".join(lower[:1])
    )
