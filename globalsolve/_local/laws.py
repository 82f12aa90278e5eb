"""What a local solution takes from shocks that are not normal, and what is beyond it."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TypeVar

import numpy as np

from globalsolve._model.model import Model
from globalsolve._rules.rule import Rule
from globalsolve._shocks.marginals import marginal
from globalsolve._support.errors import InputError

#: Runs of this many periods without a discrete shock, of which a root of 0.999 needs them all.
_SETTLING_PERIODS, _SETTLING_RUNS = 1_000, 25
R = TypeVar("R", bound=Rule)


def law_moments(model: Model, order: int) -> dict[str, list[float]]:
    """By shock, its standardised moments from the third to this `order`."""
    found = {}
    for name, law in model.distributions.items():
        j = model.shocks.index(name)
        if order > 2 and model.covariance[j, j]:
            found[name] = [marginal(law).moment(k) for k in range(3, order + 1)]
            if math.inf in found[name]:
                raise InputError(
                    f"{law.where}: order {order} needs as many moments of `{name}`, but Student's "
                    f"t with {law.shape:g} degrees of freedom has only {math.ceil(law.shape) - 1}. "
                    "Take a lower order, or a global method."
                )
    return found


def with_laws(rule: R, higher_moments: bool = False, calibrated: bool = False) -> R:
    """With notes, and resting where no discrete shock comes. A `calibrated` rest point stays."""
    laws = rule.model.distributions
    if not laws:
        return rule
    notes = [
        f"{law.where}: a moving probability is beyond a local solution. Its agents take that of "
        f"`{name}` to be {law.probabilities[-1]:.4g} for ever, so prices and choices ignore its "
        "changes. Simulations and Euler errors let it move; a global method solves for it."
        for name, law in laws.items()
        if law.moving is not None
    ]
    if not higher_moments:
        names = ", ".join(f"`{name}`" for name in laws)
        notes.append(
            f"This method takes no more than the mean and variance of {names}. Simulations and "
            "Euler errors follow the whole distribution."
        )
    rest = None if calibrated else _rest(rule)
    if rest is None and rule.shocks.resting.any():
        notes.append("The stochastic steady state has the discrete shocks at their means.")
    return replace(rule, rest=rule.rest if rest is None else rest, notes=(*rule.notes, *notes))


def _rest(rule: Rule) -> np.ndarray | None:
    """The expansion has each shock at its mean. A level that then drifts keeps its place."""
    if not rule.shocks.resting.any():
        return None
    names = {state.partition("(")[0] for state in rule.states}
    states = [i for i, name in enumerate(rule.model.variables) if name in names]
    memory, draws = rule.rest[None], np.tile(rule.shocks.resting, (1, _SETTLING_PERIODS, 1))
    for _ in range(_SETTLING_RUNS):
        path = rule.advance(memory, draws)
        memory, still = path[:, -1], np.isclose(path[0, -1], path[0, -2], rtol=1e-13, atol=1e-15)
        if still.all() or not np.isfinite(memory[0, states]).all():
            break
    return np.where(still, memory[0], rule.rest) if still[states].all() else None
