"""Perturbation as the standard that a global solution must beat, and as advice if there is none."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from globalsolve._accuracy.euler_errors import Accuracy, assess
from globalsolve._global.problem import Problem
from globalsolve._global.strategy import work
from globalsolve._global.strategy.run import Run
from globalsolve._local.perturbation import Perturbation
from globalsolve._rules.rule import Rule
from globalsolve._simulation.sampling import sample_ergodic_set
from globalsolve._support.errors import Error

#: The share of the budget that is kept back for measuring local rules, at most.
_SHARE = 0.15
#: Enough for a mean error to about a fifth.
_SIMULATED, _POINTS = 1_024, 200


class LocalRival(NamedTuple):
    order: int
    rule: Rule
    accuracy: Accuracy


def affordable_orders(problem: Problem, seconds: float) -> dict[int, float]:
    """The work of each, up to 3. Local rules ignore kinks, and portfolios need a long search."""
    model, form = problem.model, problem.form
    if form.kinked or model.holdings or model.locates or model.epsilon or problem.drifting:
        return {}
    costs = {order: work.of_local_rule(problem, order, _POINTS) for order in (1, 2, 3)}
    while costs and sum(costs.values()) > _SHARE * seconds:
        costs.popitem()
    return costs


def best_local_rule(problem: Problem, orders: dict[int, float], run: Run) -> LocalRival | None:
    """Orders are tried from the highest down, while that helps."""
    best = None
    for rival in _measured(problem, orders, run):
        if best and best.accuracy.worst <= rival.accuracy.worst:
            break
        best = rival
    return best


def _measured(problem: Problem, orders: dict[int, float], run: Run) -> Iterator[LocalRival]:
    for order, cost in reversed(orders.items()):
        run.budget.used += cost
        with suppress(Error):
            rule = Perturbation(order=order).solve(problem.model)
            ergodic = sample_ergodic_set(rule, _SIMULATED, run.seed, run.pool, placing=False)
            if not ergodic.exploded:
                yield LocalRival(order, rule, assess(rule, ergodic, run.pool, _POINTS))
