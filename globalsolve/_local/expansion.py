"""Hand a model to `perturb`, in the regime that holds at its steady state."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import perturb
from globalsolve._local import regimes
from globalsolve._local.failures import explain, overshooting
from globalsolve._local.translation import Translation, first_guess
from globalsolve._model.loading import with_parameters
from globalsolve._model.model import Model
from globalsolve._model.steady.steady_state import SteadyState
from globalsolve._support.errors import ConvergenceError, Error, SteadyStateError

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
    searches = bool(model.holdings or model.locates or free)
    trusted = bool(model.holdings or Translation(model).has_steady_block)
    pending = list(regimes.candidates(model, first_guess(model), trusted))
    failures: dict[regimes.Regime, Error] = {}
    while pending:
        regime = pending.pop(0)
        if regime in failures:
            continue
        try:
            right = regime if searches else _regime_at_rest(model, regime)
            if right == regime:
                # Once a regime has had a steady state, the others get no lengthy search for one.
                thorough = all(isinstance(error, SteadyStateError) for error in failures.values())
                local = _in_regime(model, regime, solver, free, moments, thorough)
                if (right := _regime_at_solution(local)) == regime:
                    return local
            pending.insert(0, right)
            failures[regime] = _wrong_signs(model)
        except Error as error:
            if not (searches or isinstance(error, SteadyStateError)):
                raise
            failures[regime] = error
    telling = [error for error in failures.values() if not isinstance(error, SteadyStateError)]
    raise telling[0] if telling else _no_regime(model, next(iter(failures.values())))


def _regime_at_rest(model: Model, regime: regimes.Regime) -> regimes.Regime:
    translation = Translation(regimes.impose(model, regime))
    found = translation.steady_state(translation.model)
    values = {model.epsilon or "": 1.0, **translation.by_name(found.values)}
    return regimes.corrected(replace(model, parameters=found.model.parameters), regime, values)


def _regime_at_solution(local: Local) -> regimes.Regime:
    model, inner = local.model, local.translation.model
    values = {model.epsilon or "": 1.0, **local.solution.steady_state}
    # Any holding is a steady state, so a limit must really push to claim one.
    pins = (inner.holdings, inner.locates) != (model.holdings, model.locates)
    return regimes.corrected(model, local.regime, values, strict=pins)


def _wrong_signs(model: Model) -> Error:
    if model.holdings or model.locates:
        return ConvergenceError(
            f"{regimes.constraints(model)[0][0].where}: the stochastic steady state lies beyond a"
            " constraint that does not bind without risk, so no local solution describes it."
            " Use a global method."
        )
    return SteadyStateError()


def _no_regime(model: Model, first: Error) -> Error:
    return SteadyStateError(
        f"{regimes.constraints(model)[0][0].where}: no steady state was found at which every"
        " complementarity has the right sign. At a lower bound the left side must exceed the right;"
        " check that, and put each bounded variable near its steady state in `initval`."
        + (f"\n{first}" if str(first) else "")
    )


def _in_regime(
    model: Model,
    regime: regimes.Regime,
    solver: Solver,
    free: Sequence[str],
    moments: Moments | None,
    thorough: bool = True,
) -> Local:
    translation = Translation(regimes.impose(model, regime), free)
    inner, solution, start = translation.model, None, None
    try:
        if not thorough or (translation.holdings and not translation.has_steady_block):
            # Newton's method from the file's guess nearly always does, and is quick.
            start = SteadyState(translation.by_position(first_guess(inner)), inner)
            try:
                solution = solver(translation.for_perturb(start, moments), translation)
            except perturb.SteadyStateError:
                if not thorough:
                    raise
        if solution is None:
            start = translation.steady_state(inner)
            solution = solver(translation.for_perturb(start, moments), translation)
    except perturb.Error as error:
        values = start.values if start else None
        failure = explain(error, inner, translation.equations, values)
        if regime and isinstance(error, perturb.InstabilityError):
            failure = overshooting(model, failure)
        raise failure from None
    if translation.inputs:
        model = with_parameters(model, {n: solution.parameters[n] for n in translation.inputs})
    assert start is not None
    final = replace(model, parameters=dict(solution.parameters), notes=start.model.notes)
    return Local(final, translation, regime, solution)
