"""The one attempt of `resolve`: the same scheme at other parameters, and a quick check of it."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from globalsolve._accuracy.euler_errors import Accuracy, assess_at
from globalsolve._accuracy.survey import Survey
from globalsolve._global.carrying import Solved, can_carry, carry
from globalsolve._global.strategy.attempts import Outcome, Search
from globalsolve._global.strategy.budget import BudgetSpent, HardStop
from globalsolve._global.strategy.choice import Global, problem_for
from globalsolve._global.strategy.run import FAILURES, Run
from globalsolve._model.model import Model
from globalsolve._rules.global_rule import GlobalRule
from globalsolve._simulation.baseline import Baseline
from globalsolve._simulation.sampling import ErgodicSample, sample_ergodic_set
from globalsolve._support.errors import Error

#: Simulated states, and those at which errors are measured: enough to see them treble.
_SIMULATED, _POINTS = 256, 48
#: The error may be this many times that of the full solve, as a small sample alone can make it.
_ERROR_GROWTH = 3.0
#: The share of periods outside the grid may double, and grow by this.
_MORE_OUTSIDE = 0.01


def solve_again(
    solved: Solved, model: Model, run: Run, reference: Accuracy | None
) -> tuple[GlobalRule, Solved] | None:
    """None if the grid no longer serves. Without the full solve's `reference` it is not checked."""
    old = solved.scheme.problem
    with suppress(*FAILURES, BudgetSpent, HardStop, Error):  # a full solve will say what is wrong
        settings = solved.scheme.settings
        assert isinstance(settings, Global)
        problem = replace(problem_for(model, settings, like=old), tails=old.tails)
        if not can_carry(solved, problem):
            return None
        scheme, guess = carry(solved, problem)
        search = Search(run, Outcome(), 0, lambda _: scheme, problem)
        fit = search.fit(guess, scheme, ", kept")[1]
        rule = fit.rule({**scheme.details, "newton_steps": run.newton_steps, "sweeps": run.sweeps})
        if reference is None:
            return rule, Solved.of(scheme, fit, solved.baseline)
        baseline = solved.baseline
        if not (simulated := baseline and baseline.sample_under(rule)):
            simulated = sample_ergodic_set(rule, _SIMULATED, run.seed, run.pool, placing=False)
            baseline = Baseline.of(rule, simulated)
        if _serves(rule, simulated, run, reference):
            return rule, Solved.of(scheme, fit, baseline)
    return None


def _serves(rule: GlobalRule, simulated: ErgodicSample, run: Run, reference: Accuracy) -> bool:
    if (
        simulated.exploded > reference.exploded
        or simulated.outside > 2 * reference.outside + _MORE_OUTSIDE
    ):
        run.remark(-1, "solved, but the simulation went elsewhere")
        return False
    # A plain sample: a survey of rare regimes would cost more than the solve.
    rows = np.linspace(0, len(simulated.memory) - 1, _POINTS).astype(int)
    periods = simulated.before[rows], simulated.memory[rows], simulated.shocks[rows]
    every = np.ones(_POINTS, dtype=bool)
    sample = Survey(*periods, every / _POINTS, ~every, every, simulated.binding)
    error = assess_at(rule, sample, simulated, run.pool).worst
    accurate = error <= max(run.accuracy, _ERROR_GROWTH * reference.worst)
    outcome = "solved, and returned" if accurate else "solved, but no longer as accurately"
    run.history[-1] = replace(run.history[-1], error=error, outcome=outcome)
    return accurate
