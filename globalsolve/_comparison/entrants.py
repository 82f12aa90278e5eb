"""The methods of a comparison: which, under what names, and what became of each."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any

import numpy as np

from globalsolve._accuracy.euler_errors import DEFAULT_POINTS, Accuracy, assess_at, survey_for
from globalsolve._accuracy.portfolio_errors import portfolio_errors
from globalsolve._accuracy.survey import Survey
from globalsolve._global.settings import EDS, TimeIteration
from globalsolve._local.perturbation import Perturbation
from globalsolve._local.piecewise.method import PiecewiseLinear
from globalsolve._local.portfolio_methods import Bifurcation, DevereuxSutherland
from globalsolve._model.constraints import constraint_names
from globalsolve._model.model import Model
from globalsolve._rules.global_rule import GlobalRule
from globalsolve._simulation.lockstep import innovations_behind
from globalsolve._simulation.sampling import ErgodicSample, chain_of, sample_ergodic_set
from globalsolve._solution import Solution
from globalsolve._solve import Method, solve
from globalsolve._support.arrays import Array
from globalsolve._support.errors import ConvergenceError, Error, InputError
from globalsolve._support.threads import threads

#: None stands for the global method that `solve` chooses.
Choice = Method | Solution | None
Choices = Sequence[Choice] | Mapping[str, Choice]

_NAMES = {
    "TimeIteration": "time-iteration",
    "DevereuxSutherland": "ds",
    "PiecewiseLinear": "piecewise-linear",
}


@dataclass(frozen=True, eq=False)
class Entrant:
    """One method's solution and its errors; or why it has none."""

    is_global: bool
    seconds: float
    solution: Solution | None = None
    error: Error | None = None
    #: None if every path explodes.
    accuracy: Accuracy | None = None
    #: (holdings, [mean, max]).
    moves: Array | None = None
    #: Whether it solves the model with other parameters than those given.
    altered: bool = False
    #: Its own simulation, and the states from it at which its errors were measured.
    ergodic: ErgodicSample | None = None
    states: Survey | None = None
    #: Whether the solver chose its own resolution, and so would use a larger budget.
    chosen_freely: bool = False


def perturbation_orders(model: Model) -> tuple[int, ...]:
    """Holdings move as in the true model only from order 3 on."""
    return (3,) if model.holdings else (1, 2, 3)


def default_methods(model: Model) -> list[Choice]:
    portfolio: list[Choice] = [DevereuxSutherland(), Bifurcation()] if model.holdings else []
    piecewise: list[Choice] = [PiecewiseLinear()] if constraint_names(model) else []
    return [
        None,
        *piecewise,
        *portfolio,
        *(Perturbation(order=k) for k in perturbation_orders(model)),
    ]


def named(model: Model, methods: Choices | None) -> dict[str, Choice]:
    """The methods by name, global ones first."""
    methods = default_methods(model) if methods is None else methods
    if not isinstance(methods, Sequence | Mapping) or isinstance(methods, str) or not methods:
        raise InputError(
            "`methods` must be a list, as in [TimeIteration(), Perturbation(order=2)], or a "
            "mapping from your own names to methods."
        )
    given = list(methods.values() if isinstance(methods, Mapping) else methods)
    for method in given:
        _check(model, method)
    names = map(str, methods) if isinstance(methods, Mapping) else map(_name, given)
    found: dict[str, Choice] = {}
    for name, method in zip(names, given, strict=True):
        numbered = (f"{name} ({k})" for k in range(2, len(given) + 2))
        found[next(n for n in (name, *numbered) if n not in found)] = method
    return dict(sorted(found.items(), key=lambda item: not _is_global(item[1])))


def _check(model: Model, method: object) -> None:
    if isinstance(method, type) or not isinstance(method, Choice):
        raise InputError(
            "Each method must be one with its settings, as in EDS(degree=3); a solution; or None "
            f"for the global method that `solve` chooses. {method!r} is not."
        )
    if isinstance(method, Solution):
        other = method.model
        if (other.variables, other.shocks) != (model.variables, model.shocks):
            raise InputError(f"{method!r} has other variables or shocks than {model.name}.")


def _is_global(method: Choice) -> bool:
    if isinstance(method, Solution):
        return isinstance(method._rule, GlobalRule)
    return isinstance(method, TimeIteration | EDS | None)


def _name(method: Choice) -> str:
    if method is None:
        return "global"
    if isinstance(method, Solution):
        name, settings = method.method, dict(method.details)
    else:
        name = _NAMES.get(type(method).__name__, type(method).__name__.lower())
        settings = (
            {f.name: getattr(method, f.name) for f in fields(method)}
            if is_dataclass(method)
            else {}
        )
    if name != "perturbation":
        return name
    pruned = settings.get("pruning", "none") != "none"
    return (
        f"order {settings['order']}{' pruned' * pruned}{' linear' * bool(settings.get('linear'))}"
    )


def enter(model: Model, method: Choice, report: Callable[[str], None], **options: Any) -> Entrant:
    """Solve, and measure the errors. `options` are those of `solve`."""
    began, is_global = time.perf_counter(), _is_global(method)
    try:
        solution = (
            method
            if isinstance(method, Solution)
            else solve(model, method, progress=report, **options)
        )
    except Error as error:
        return Entrant(is_global, time.perf_counter() - began, error=error)
    report("measuring its errors")
    rule = solution._rule
    altered = "calibrated" in rule.details or (method is solution and _differ(model, rule.model))
    with threads(options["jobs"]) as pool, np.errstate(all="ignore"):
        # Not the seed of the simulation that placed the grid.
        ergodic = sample_ergodic_set(rule, DEFAULT_POINTS, options["seed"] + 1, pool)
        try:
            states = survey_for(rule, ergodic, pool)
        except ConvergenceError:
            return Entrant(is_global, solution.seconds, solution, altered=altered)
        accuracy = assess_at(rule, states, ergodic, pool)
        moves = portfolio_errors(rule, ergodic) if model.holdings else np.zeros((0, 0))
    ends = np.column_stack([moves.mean(axis=1), moves.max(axis=1)]) if moves.size else None
    free = method in (None, TimeIteration(), EDS())
    return Entrant(
        is_global, solution.seconds, solution, None, accuracy, ends, altered, ergodic, states, free
    )


def on_states_of(reference: Entrant, entrant: Entrant, jobs: int | None) -> Entrant:
    """With its errors measured where the reference goes, after the same past and the same shocks.

    A local rule may stay clear of the states at which it is wrong. One that moves on a chain of its
    own has no expectations elsewhere, and keeps its own states.
    """
    states, ergodic = reference.states, entrant.ergodic
    if not (reference.solution and entrant.solution and states and ergodic and entrant.accuracy):
        return entrant
    first, rule, draws = reference.solution._rule, entrant.solution._rule, states.shocks[:, None]
    if entrant is reference or entrant.error or chain_of(rule):
        return entrant
    if chain_of(first):
        draws = innovations_behind(first, states.before, states.memory[:, None], draws)
    before = rule.memory_at(states.before[:, : len(rule.model.variables)])
    with threads(jobs) as pool, np.errstate(all="ignore"):
        memory, own = rule.advance(before, draws)[:, 0], entrant.accuracy.binding
        states = replace(states, before=before, memory=memory, shocks=draws[:, 0], binding=own)
        return replace(entrant, accuracy=assess_at(rule, states, ergodic, pool))


def _differ(model: Model, other: Model) -> bool:
    """A parameter that only locates the expansion point does not count."""
    names = model.parameters.keys() - model.locates.keys()
    values = [(model.parameters[name], other.parameters.get(name, np.nan)) for name in names]
    pairs = [*values, *zip(model.covariance.flat, other.covariance.flat, strict=True)]
    return not all(np.isclose(a, b, rtol=1e-12, atol=0, equal_nan=True) for a, b in pairs)
