"""How much a stochastic steady state owes to the auxiliary model, or to the first guess."""

from __future__ import annotations

import numpy as np

from perturb._arrays import Array
from perturb._errors import Error
from perturb._expansion import Expansion
from perturb._search import Search
from perturb._system import EPSILON_SLOT, System

#: A move by this share of a variable, or of one, deserves a warning.
_SENSITIVE = 0.01
#: The second search starts this far away, so that a holding which nothing pins down shows.
_DISPLACEMENT = 0.05
#: The effect of a large ψ levels off, so it is compared with one no larger than this.
_SMALL_PSI = 1e-5


def _moves(before: Expansion, after: Expansion) -> Array:
    """How far each located variable moves, as a share of its size or of one."""
    located = before.blocks.system.located
    start = before.steady_state[located]
    return np.abs(after.steady_state[located] - start) / np.maximum(np.abs(start), 1.0)


def sensitivity_notes(found: Expansion) -> list[str]:
    """A warning if the stochastic steady state moves much when the devices shrink."""
    system, guess = found.blocks.system, found.point.values.copy()
    by_hand = _device_parameters(system, guess)
    if not (len(system.psi) or by_hand):
        return []
    guess[system.psi] = np.minimum(guess[system.psi] / 10, _SMALL_PSI)
    guess[list(by_hand.values())] /= 10
    devices = " and ".join(["ψ"] * bool(len(system.psi)) + [f"`{name}`" for name in by_hand])

    displaced, held = guess.copy(), system.now[system.holdings]
    pattern = np.cos(2.0 * np.arange(len(held)) ** 2)
    displaced[held] += _DISPLACEMENT * pattern * np.maximum(np.abs(guess[held]), 1.0)
    from_afar = _search(found, displaced)
    if from_afar and _moves(found, from_afar).max() < _SENSITIVE:
        return []
    from_here = _search(found, guess) if len(held) else from_afar
    if from_here is None:
        return [
            f"With {devices} far smaller no stochastic steady state was found, so this one"
            " may be an effect of the auxiliary model. Check it with a global method."
        ]
    if _moves(found, from_here).max() >= _SENSITIVE:
        return [
            f"The stochastic steady state depends on {devices}: with a far smaller one,"
            f" {_largest_change(found, from_here)}. Lower it, or seek that state at a higher order."
        ]
    change = _largest_change(found, from_afar) if from_afar else "none was found"
    return [
        f"The stochastic steady state may not be unique: from a nearby guess, {change}."
        " An asset may be redundant, as when there are more assets than shocks to span."
    ]


def _search(found: Expansion, guess: Array) -> Expansion | None:
    try:
        return Search(found.blocks, {}, (), tolerance=_SENSITIVE / 100).run(guess, found.order)
    except Error:
        return None


def _largest_change(before: Expansion, after: Expansion) -> str:
    system = before.blocks.system
    i = int(system.located[_moves(before, after).argmax()])
    return (
        f"`{system.variables[i]}` is {after.steady_state[i]:.5g}, not {before.steady_state[i]:.5g}"
    )


def _device_parameters(system: System, values: Array) -> dict[str, int]:
    """The names and slots of the parameters that size hand-written devices.

    They move the Jacobian at ε = 0 but not the steady state, and do not matter at ε = 1.
    """
    if not system.model.locates:
        return {}
    away = values.copy()
    away[system.varying] += (
        1e-3 * np.cos(system.varying) * np.maximum(np.abs(away[system.varying]), 1.0)
    )
    away[EPSILON_SLOT] = 1.0
    at_rest, jacobian = system.tape.linearise(values, system.varying)
    of_interest = system.tape.linearise(away, system.varying)[0]
    found = {}
    for name, slot in zip(system.model.parameters, system.parameters.tolist(), strict=True):
        factors = np.where(np.arange(len(values)) == slot, 0.1, 1.0)
        residuals, slopes = system.tape.linearise(values * factors, system.varying)
        if (
            name not in system.model.locates
            and (slopes != jacobian).any()
            and np.allclose(residuals, at_rest, rtol=0, atol=1e-14)
            and (system.tape.linearise(away * factors, system.varying)[0] == of_interest).all()
        ):
            found[name] = slot
    return found
