"""Where a global method starts: the stochastic steady state, and the linear law around it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

import perturb
from globalsolve._errors import ConvergenceError
from globalsolve._expressions import Expr, evaluate
from globalsolve._local import regimes
from globalsolve._local.expansion import Local, expand
from globalsolve._local.translation import Translation
from globalsolve._model.model import Model
from globalsolve._rules.rule import Array

#: ψ for a holding of order one: small enough to leave the portfolio to risk.
_PSI = 1e-5
#: Beyond this many variables and shocks together, the second order is not worth its time.
_MOST_FOR_ORDER_2 = 400


@dataclass(frozen=True, eq=False)
class WarmStart:
    """`y - centre = transition @ (y(-1) - centre) + impact @ e`, by `model.variables`.

    Attributes
    ----------
    model
        With its final parameters.
    steady_state
        The expansion point, with ε at one.
    centre
        The order-2 stochastic steady state; or the expansion point, and `notes` say why.
    transition, impact
        The first order of the auxiliary model. The row and column of ε are zero.
    binding
        For each equation with a complementarity, whether its variable is at a bound.
    """

    model: Model
    steady_state: Array
    centre: Array
    transition: Array
    impact: Array
    binding: tuple[bool, ...]
    notes: tuple[str, ...]


def warm_start(model: Model) -> WarmStart:
    """A quick local solution. It raises only if the model has no first-order one."""
    notes = list[str]()
    try:
        local = expand(model, partial(_second_order, notes))
    except ConvergenceError:
        notes = [_START_ONLY.format(cause="no stochastic steady state was found")]
        local = expand(model, _first_order)
    translation, solution = local.translation, local.solution
    steady = translation.by_position(solution.steady_state)
    centre = translation.by_position(solution.stochastic_steady_state)
    if solution.order == 1:
        centre = steady
    elif not np.array_equal(centre, steady) and not _admissible(local):
        centre = steady
        notes.append(_START_ONLY.format(cause="its correction for risk is too large to trust"))
    kept = [i for i, name in enumerate(model.variables) if name != model.epsilon]
    transition = np.zeros((len(steady), len(steady)))
    impact = np.zeros((len(steady), len(model.shocks)))
    transition[np.ix_(kept, kept)], impact[kept] = solution.first_order()
    binding = tuple(bound is not None for bound in local.regime)
    notes += solution.notes if solution.order > 1 else ()
    return WarmStart(
        local.model, steady, centre, transition, impact, binding, tuple(dict.fromkeys(notes))
    )


_START_ONLY = (
    "The second-order solution was set aside, as {cause}. The first guess is centred on a"
    " deterministic steady state, with any holdings where the file puts them."
)


def _second_order(
    notes: list[str], model: perturb.Model, translation: Translation
) -> perturb.Solution:
    cause = "the model is too large"
    if len(model.variables) + len(model.shocks) <= _MOST_FOR_ORDER_2 or translation.holdings:
        try:
            return perturb.solve(model, 2, psi=_psi(translation), check_psi=False)
        except (perturb.SteadyStateError, perturb.DeterminacyError):
            raise
        except perturb.ModelError as error:
            if not isinstance(error, perturb.TooLargeError):
                cause = "a second derivative is not finite"
    notes.append(_START_ONLY.format(cause=cause))
    return _first_order(model, translation)


def _first_order(model: perturb.Model, translation: Translation) -> perturb.Solution:
    return perturb.solve(model, 1, psi=_psi(translation), search=False)


def _psi(translation: Translation) -> dict[str, float]:
    guess = translation.model.initval
    return {name: _PSI / max(abs(guess.get(name, 0.0)), 1.0) for name in translation.holdings}


def _admissible(local: Local) -> bool:
    """Whether the stochastic steady state is within every bound and every function's domain."""
    model, solution = local.model, local.solution
    values = {model.epsilon or "": 1.0, **model.parameters, **solution.stochastic_steady_state}

    def value_of(leaf: Expr) -> float:
        return (solution.steady_state if leaf.op == "steady" else values).get(leaf.name, 0.0)

    sides = evaluate([side for e in model.equations for side in (e.lhs, e.rhs)], value_of)
    free = zip(regimes.constraints(model), local.regime, strict=True)
    return bool(np.isfinite(sides).all()) and all(
        bound is not None or b.lower <= values[b.variable] <= b.upper for (_, b), bound in free
    )
