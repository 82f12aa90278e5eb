"""Choose the size ψ of the auxiliary devices."""

from __future__ import annotations

import numpy as np

from perturb._arrays import Indices
from perturb._errors import Error
from perturb._expansion import Expansion, bytes_needed
from perturb._proxy import euler_proxy
from perturb._search import REALLOCATION, Search

#: ψ for a holding of order one, where it is not chosen.
DEFAULT_PSI = 1e-5
#: The factors by which ψ is moved, and how often at most, while Euler errors fall.
_WALK = ((10.0, 2), (3.0, 1), (1.5, 1))
#: The factors by which ψ is lowered to find a risk that it hides.
_SOFTER = (1e-2, 1e-4)
#: The gain in log10 Euler errors that is worth a move.
_WORTHWHILE = 0.03
#: For a larger model ψ is not refined by the proxy, which takes several expansions.
_PROXY_BYTES = 50 * 2**20
#: A portfolio whose third-order response is this many times too strong deserves a warning.
_OVERSHOOT = 3.0


def choose_psi(search: Search, found: Expansion, slots: Indices, order: int) -> Expansion:
    """Move the ψ in `slots` while Euler errors fall (Hausmann-Guil 2024, section 4.2).

    `found` and the result are at the order-2 stochastic steady state. From order 3 on, a portfolio
    responds to the states in proportion to 1/ψ, and rightly so only if the device is as stiff as
    risk itself: that ψ is tried first.
    """
    order, blocks = min(max(order, 2), 3), found.blocks
    found, stiffness = _soft_enough(search, found, slots) if order == 3 else (found, 0.0)
    if stiffness:
        found = _rescaled(search, found, slots, stiffness) or found
    if blocks.system.model.moments or bytes_needed(blocks, order) > _PROXY_BYTES:
        return found
    lowest = euler_proxy(found, order, bool(stiffness))
    for step, times in _WALK:
        before = found
        for factor in (step, 1 / step):
            for _ in range(times):
                trial = _rescaled(search, found, slots, factor)
                error = euler_proxy(trial, order, bool(stiffness)) if trial else np.inf
                if not (trial and error < lowest - _WORTHWHILE):
                    break
                found, lowest = trial, error
            if found is not before:
                break
    return found


def overshoot_notes(found: Expansion) -> list[str]:
    """A warning if the given ψ is so small that portfolios overreact from order 3 on."""
    stiffness = _stiffness(found) if len(found.blocks.system.holdings) else 0.0
    if stiffness < _OVERSHOOT:
        return []
    return [
        f"ψ is about {stiffness:.3g} times too small for portfolio dynamics: the stochastic steady"
        " state is sound, but holdings overreact around it. Raise ψ, or leave it to be chosen."
    ]


def _soft_enough(search: Search, found: Expansion, slots: Indices) -> tuple[Expansion, float]:
    """With its stiffness. Small risks show in a choice of assets only beside a softer device."""
    stiffness = _stiffness(found)
    for factor in _SOFTER if len(slots) > 1 and not stiffness else ():
        softer = _rescaled(search, found, slots, factor)
        if softer and (stiffness := _stiffness(softer)):
            return softer, stiffness
    return found, stiffness


def _stiffness(found: Expansion) -> float:
    """The factor on ψ that makes the device as stiff as risk; zero without a choice of assets."""
    steepest = float(Search(found.blocks, {}, ()).steepness(found)[0])
    return steepest if steepest > REALLOCATION else 0.0


def _rescaled(search: Search, found: Expansion, slots: Indices, factor: float) -> Expansion | None:
    guess = found.point.values.copy()
    guess[slots] = [float(f"{psi * factor:.3g}") for psi in guess[slots]]
    try:
        return search.run(guess, 2)
    except Error:
        return None
