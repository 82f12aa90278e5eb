"""Hand a model to `perturb`, in the regime that holds at its steady state."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import perturb
from globalsolve._errors import ConvergenceError, Error, SteadyStateError
from globalsolve._local import regimes
from globalsolve._local.failures import explain
from globalsolve._local.translation import Translation, first_guess
from globalsolve._model.loading import with_parameters
from globalsolve._model.model import Model
from globalsolve._model.steady_state import SteadyState

Solver = Callable[[perturb.Model, Translation], perturb.Solution]
Moments = Mapping[str, Sequence[float]]


@dataclass(frozen=True, eq=False)
class Local:
    """perturb's solution of `translation`, which is `model` in one regime.

    `model` has its final parameters.
    """

    model: Model
    translation: Translation
    regime: regimes.Regime
    solution: perturb.Solution


def expand(
    model: Model, solver: Solver, free: Sequence[str] = (), moments: Moments | None = None
) -> Local:
    """Apply `solver` in the first regime whose steady state has the right signs."""
    if not regimes.constraints(model):
        return _in_regime(model, (), solver, free, moments)
    moves = bool(model.holdings or model.locates or free)
    trusted = bool(model.holdings or (model.recipe and model.recipe.file.steady_where))
    pending = list(regimes.candidates(model, first_guess(model), trusted))
    tried, failures = set[regimes.Regime](), list[Error]()
    while pending:
        regime = pending.pop(0)
        if regime in tried:
            continue
        tried.add(regime)
        try:
            right = regime if moves else _regime_at_rest(model, regime)
            if right == regime:
                local = _in_regime(model, regime, solver, free, moments)
                values = {model.epsilon or "": 1.0, **local.solution.steady_state}
                # Any holding is a steady state, so a limit must really push to claim one.
                inner = local.translation.model
                pins = (inner.holdings, inner.locates) != (model.holdings, model.locates)
                right = regimes.corrected(local.model, regime, values, strict=pins)
                if right == regime:
                    return local
            pending.insert(0, right)
        except Error as error:
            if not (moves or isinstance(error, SteadyStateError)):
                raise
            failures.append(error)
    raise _no_regime(model, failures, len(tried) > len(failures))


def _regime_at_rest(model: Model, regime: regimes.Regime) -> regimes.Regime:
    translation = Translation(regimes.impose(model, regime))
    found = translation.steady_state(translation.model)
    values = {model.epsilon or "": 1.0, **translation.by_name(found.values)}
    return regimes.corrected(replace(model, parameters=found.model.parameters), regime, values)


def _no_regime(model: Model, failures: Sequence[Error], wrong_signs: bool) -> Error:
    if failures and not isinstance(failures[0], SteadyStateError):
        return failures[0]
    where = regimes.constraints(model)[0][0].where
    if wrong_signs and (model.holdings or model.locates):
        return ConvergenceError(
            f"{where}: the stochastic steady state lies beyond a constraint that does not bind"
            " without risk, so no local solution describes it. Use a global method."
        )
    message = (
        f"{where}: no steady state was found at which every"
        " complementarity has the right sign. At a lower bound the left side must exceed the right;"
        " check that, and put each bounded variable near its steady state in `initval`."
    )
    return SteadyStateError("\n".join([message, *map(str, failures[:1])]))


def _in_regime(
    model: Model,
    regime: regimes.Regime,
    solver: Solver,
    free: Sequence[str],
    moments: Moments | None,
) -> Local:
    translation = Translation(regimes.impose(model, regime), free)
    inner, solution = translation.model, None
    try:
        if translation.holdings and not translation.has_steady_block:
            # Newton's method from `initval` nearly always does, and is quicker than a search.
            start = SteadyState(translation.by_position(first_guess(inner)), inner)
            with contextlib.suppress(perturb.SteadyStateError):
                solution = solver(translation.for_perturb(start, moments), translation)
        if solution is None:
            start = translation.steady_state(inner)
            solution = solver(translation.for_perturb(start, moments), translation)
    except perturb.Error as error:
        raise explain(error, inner, translation.equations) from None
    if translation.inputs:
        model = with_parameters(model, {n: solution.parameters[n] for n in translation.inputs})
    final = replace(model, parameters=dict(solution.parameters), notes=start.model.notes)
    return Local(final, translation, regime, solution)
