"""`Solution.resolve`: the same request at other parameters, from the solution at hand."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from globalsolve._analysis.origin import Origin, recovered
from globalsolve._global.strategy.again import solve_again
from globalsolve._global.strategy.budget import DEFAULT_SECONDS, Budget
from globalsolve._global.strategy.run import Run
from globalsolve._local.perturbation import Perturbation
from globalsolve._model.loading import with_parameters
from globalsolve._model.model import Model
from globalsolve._solution import Solution
from globalsolve._solve import solve
from globalsolve._support.arguments import positive_number, refuse
from globalsolve._support.errors import ConvergenceError, InputError, did_you_mean
from globalsolve._support.history import Attempt
from globalsolve._support.threads import threads

#: As in Dynare's `estimated_params`, "stderr e" names the standard deviation of the shock e.
DEVIATION = "stderr "


def resolve(
    solution: Solution, parameters: Mapping[str, float], jobs: int | None, checked: bool = True
) -> Solution:
    """A step that is too small to matter to the grid need not be `checked`."""
    origin = solution._origin or recovered(solution._rule)
    budget, history = Budget(origin.time_budget or DEFAULT_SECONDS), list[Attempt]()
    origin = changed(origin, parameters)
    if origin.solved:
        with threads(jobs) as pool, budget.not_counting_compilation():
            run = Run(pool, origin.accuracy, budget, origin.seed, history=history)
            reference = origin.reference if checked else None
            found = solve_again(origin.solved, origin.model, run, reference)
        if found:
            details = {**solution.details, **found[0].details}
            rule = replace(found[0], details=details, notes=solution._rule.notes)
            origin = replace(origin, solved=found[1])
            return Solution(rule, budget.elapsed, None, tuple(history), origin)
    method = origin.method
    if isinstance(method, Perturbation) and method.psi is None:  # its choice moves in jumps
        method = replace(method, psi=solution.details.get("psi"))
    with budget.not_counting_compilation():
        fresh = _afresh(replace(origin, method=method), solution, jobs)
    assert fresh._origin
    return replace(
        fresh,
        seconds=budget.elapsed,
        _attempts=(*history, *fresh._attempts),
        _origin=replace(fresh._origin, deviations=origin.deviations),
    )


def _afresh(origin: Origin, earlier: Solution, jobs: int | None) -> Solution:
    """A grid that has failed says that the parameters are too far off for the earlier solution."""

    def attempt(start: Solution | None) -> Solution:
        return solve(
            origin.model,
            origin.method,
            start=start,
            accuracy=origin.accuracy,
            time_budget=origin.time_budget,
            seed=origin.seed,
            jobs=jobs,
        )

    try:
        return attempt(None)
    except ConvergenceError:
        if not earlier._measured and not origin.solved:
            raise
    return attempt(earlier)


def changed(origin: Origin, parameters: Mapping[str, float]) -> Origin:
    if not hasattr(parameters, "items"):
        raise InputError('parameters must map names to numbers, as in {"beta": 0.99}.')
    own = {n: x for n, x in parameters.items() if not str(n).startswith(DEVIATION)}
    deviations = {n.removeprefix(DEVIATION): x for n, x in parameters.items() if n not in own}
    deviations = {**origin.deviations, **deviations}
    model = _with_deviations(with_parameters(origin.model, own), deviations)
    return replace(origin, model=model, deviations=deviations)


def _with_deviations(model: Model, deviations: Mapping[str, float]) -> Model:
    """Correlations stay as they are."""
    if not deviations:
        return model
    covariance = model.covariance.copy()
    for shock, deviation in deviations.items():
        if shock not in model.shocks:
            raise InputError(f"`{shock}` is not a shock.{did_you_mean(shock, model.shocks)}")
        refuse(positive_number(DEVIATION + shock, deviation))
        k = model.shocks.index(shock)
        factor = deviation / (np.sqrt(covariance[k, k]) or 1.0)
        covariance[k] *= factor
        covariance[:, k] *= factor
        covariance[k, k] = deviation**2
    return replace(model, covariance=covariance)
