"""`compare`: a model and some methods in, a `Comparison` out."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from types import MappingProxyType

import numpy as np

from globalsolve._analysis.lineup import Lineup, check_sizes, chosen_variables
from globalsolve._comparison import tables, wording
from globalsolve._comparison.comparison import Comparison
from globalsolve._comparison.entrants import Choices, Entrant, enter, named, on_states_of
from globalsolve._comparison.preferences import Formulas, read_agents
from globalsolve._comparison.verdict import judge
from globalsolve._comparison.welfare import certainty_equivalents
from globalsolve._model.model import Model
from globalsolve._rules.rule import Rule
from globalsolve._simulation.lockstep import Lockstep, common_start
from globalsolve._support.arguments import positive_number, refuse
from globalsolve._support.errors import ConvergenceError, Error, InputError

_TRIAL_PATHS, _TRIAL_PERIODS = 32, 100


def compare(
    model: Model,
    methods: Choices | None = None,
    *,
    variables: Sequence[str] | None = None,
    tolerance: float = 0.05,
    horizon: int = 100,
    paths: int = 1_000,
    periods: int = 500_000,
    hp: float | None = None,
    utility: Formulas = None,
    discount: Formulas = None,
    value: Formulas = None,
    consumption: Formulas = None,
    accuracy: float = 1e-6,
    time_budget: float | None = None,
    seed: int = 0,
    jobs: int | None = None,
    progress: Callable[[str], None] | None = None,
) -> Comparison:
    """Solve by several methods, drive all with the same shocks, and judge the gaps.

    The reference is the first global method that succeeds; without one, the local method with the
    smallest Euler errors. The design follows Rabitsch, Stepanchuk and Tsyrennikov (2015).

    Parameters
    ----------
    model
        From `load`.
    methods
        A list of methods or solutions, or a mapping from your own names to them. None among them
        is the global method that `solve` chooses. By default that one and perturbation of orders
        1 to 3; with holdings, that one, `DevereuxSutherland`, `Bifurcation` and order 3. A model
        with a constraint also gets `PiecewiseLinear`.
    variables
        Those to report and judge; by default all that are not exogenous. Holdings are always
        judged.
    tolerance
        The largest gap that is good enough, as a share of the variable's standard deviation, or
        of a holding's size.
    horizon, paths
        The short panel: this many periods on each of this many paths.
    periods
        The length of the long run, in all.
    hp
        Report second moments of the Hodrick-Prescott cycle with this smoothing, say 1600.
    utility, discount
        For welfare: period utility and the discount factor, as variables or as formulas in the
        language of the model block. Give lists for several agents.
    value
        In their place: the variable that is lifetime utility.
    consumption
        In what welfare is stated: a variable, or a function of one such as "exp(c)".
    accuracy, time_budget, seed, jobs, progress
        As in `solve`. The seed also fixes the shocks.

    Raises
    ------
    InputError
        If an argument is at fault, or the model is for every method.
    ConvergenceError
        If no method gives a solution. Where only some fail, `Comparison.failures` says why.
    """
    if not isinstance(model, Model):
        raise InputError(f"`compare` takes a model, as in compare(load({str(model)[:60]!r})).")
    check_sizes(horizon, paths, periods, seed, jobs)
    positive = {"tolerance": tolerance, "accuracy": accuracy, "time_budget": time_budget}
    positive = {name: value for name, value in positive.items() if value is not None}
    refuse(*(positive_number(name, x) for name, x in positive.items()), _smoothing(hp))
    chosen, shown = named(model, methods), chosen_variables(model, variables)
    agents = read_agents(model, utility, value, consumption, discount)

    def report(stage: str, message: str) -> None:
        if progress:
            progress(f"{stage}: {message}")

    options = {"accuracy": accuracy, "time_budget": time_budget, "seed": seed, "jobs": jobs}
    entrants = {n: enter(model, m, partial(report, n), **options) for n, m in chosen.items()}
    rules = _in_order(entrants)
    entrants |= _unable_to_follow(rules, entrants)
    rules = {name: rule for name, rule in rules.items() if not entrants[name].error}
    reference = entrants[next(iter(rules))]
    entrants = {name: on_states_of(reference, x, jobs) for name, x in entrants.items()}
    measured = {name: x for name in rules if (x := entrants[name].accuracy)}
    lineup = Lineup(
        rules=rules,
        variables=shown,
        horizon=horizon,
        paths=paths,
        periods=periods,
        hp=hp,
        seed=seed,
        jobs=jobs,
        measured=measured,
    )
    report("All methods", "simulating with the same shocks")
    welfare = dict(
        zip((a.label for a in agents), certainty_equivalents(lineup, agents), strict=True)
    )
    findings = judge(lineup, entrants, tolerance)
    built = tables.build(lineup, entrants, findings, welfare)
    return Comparison(
        wording.verdict(lineup, entrants, findings, tolerance),
        lineup.reference,
        MappingProxyType({name: x.solution for name, x in entrants.items() if x.solution}),
        MappingProxyType({n: why for n, why in built["methods"]["message"].items() if why}),
        MappingProxyType(built),
        tuple(wording.notes(model, lineup, entrants, findings, tolerance)),
        lineup,
        tolerance,
    )


def _smoothing(hp: float | None) -> list[str]:
    if hp is None:
        return []
    return ["`hp` must be finite."] if hp == math.inf else positive_number("hp", hp)


def _in_order(entrants: Mapping[str, Entrant]) -> dict[str, Rule]:
    """The rules, with the reference first."""
    rules = {name: x.solution._rule for name, x in entrants.items() if x.solution}
    if not rules:
        raise _nothing_solved({name: x.error for name, x in entrants.items() if x.error})

    def rank(name: str) -> tuple[bool, bool, float]:
        accuracy, is_global = entrants[name].accuracy, entrants[name].is_global
        error = accuracy.worst if accuracy and not is_global else 0.0
        return not is_global, accuracy is None or accuracy.exploded > 0, error

    reference = min(rules, key=rank)
    return {reference: rules[reference]} | rules


def _nothing_solved(errors: Mapping[str, Error]) -> Error:
    messages = {str(error) for error in errors.values()}
    lines = [f"{name}: {error}" for name, error in errors.items()]
    text = messages.pop() if len(messages) == 1 else "\n".join(["Every method failed.", *lines])
    at_fault = all(isinstance(error, InputError) for error in errors.values())
    return InputError(text) if at_fault else ConvergenceError(text)


def _unable_to_follow(
    rules: Mapping[str, Rule], entrants: Mapping[str, Entrant]
) -> dict[str, Entrant]:
    """Those that cannot take the reference's shocks, as with two different chains."""
    (reference, first), *others = rules.items()
    failed = {}
    for name, rule in others:
        pair = {reference: first, name: rule}
        try:
            with np.errstate(all="ignore"):
                rng = np.random.default_rng(0)
                Lockstep(pair, common_start(pair), _TRIAL_PATHS, rng).run(_TRIAL_PERIODS)
        except Error as error:
            failed[name] = replace(entrants[name], error=error)
    return failed
