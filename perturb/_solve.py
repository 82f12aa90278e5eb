"""From a model to its solution."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from numbers import Integral, Real

import numpy as np

from perturb._arrays import Array
from perturb._blocks import Blocks
from perturb._errors import ModelError
from perturb._expansion import Expansion, check_size, expand
from perturb._model import Model, unknown_names
from perturb._psi import DEFAULT_PSI, choose_psi, overshoot_notes
from perturb._search import Search, calibrate
from perturb._sensitivity import sensitivity_notes
from perturb._solution import Solution
from perturb._steady_state import expansion_point, first_guess, parameters_at
from perturb._system import System
from perturb._verification import verified

#: Beyond this, factorials overwhelm double precision whatever the model.
MAX_ORDER = 20
#: A rule that moves a variable by less than this share of it, or of one, leaves it at rest.
_AT_REST = 1e-12


def solve(
    model: Model,
    order: int = 2,
    *,
    sss_order: int | None = None,
    psi: float | Mapping[str, float] | None = None,
    targets: Mapping[str, float] | None = None,
    free: Sequence[str] = (),
    search: bool = True,
    keep_wealth: bool = False,
    check_psi: bool = True,
) -> Solution:
    """Expand a model's decision rule in its states and the perturbation parameters ε and σ.

    A model without holdings or `locates` is expanded at its deterministic steady state, as in
    Dynare. Otherwise the expansion point moves until it is the stochastic steady state (SSS): the
    point that the rule maps to itself at ε = σ = 1 (Hausmann-Guil 2024, section 5.3).

    Parameters
    ----------
    order
        The total degree of the polynomials.
    sss_order
        The order of the rule whose SSS is sought; by default `order`, and at least 2.
    psi
        The size of the device on each `Holding`: one number, or one by holding. Any left out are
        chosen for the smallest Euler errors.
    targets, free
        Calibration: fix the SSS of each variable in `targets`, and free as many parameters.
    search
        If false, expand where the model's guess and parameters put the holdings.
    keep_wealth
        Seek only the mix of assets, at the wealth of the guess: for models in which wealth has no
        SSS. The holdings found then stand in for it. ψ must be small; it is not chosen or checked.
    check_psi
        Whether to repeat the search with a far smaller ψ, and leave a note if the SSS moves much.

    Raises
    ------
    ModelError
        For a faulty model or setting, no steady state, no unique stable solution, or an order too
        large for memory.
    SearchError
        If the SSS or the calibration is not found.
    PrecisionError
        If the result fails its own check: each equation must hold at each order.
    """
    targets = dict(targets or {})
    system = System(model)
    _check(system, order, sss_order, psi, targets, free)
    if keep_wealth and (free or model.locates):
        raise ModelError("`keep_wealth` is for holdings alone, without `free` or `locates`.")
    sss_order = max(order, 2) if sss_order is None else sss_order
    blocks = Blocks(system)
    finder = Search(blocks, targets, free, locate=search)
    check_size(blocks, max(order, sss_order) if finder.names else order)

    holdings = system.names(system.holdings)
    given = psi if isinstance(psi, Mapping) else {} if psi is None else dict.fromkeys(holdings, psi)
    guess, notes = _with_psi(system, first_guess(system), given), list[str]()
    point = expansion_point(system, guess)
    if not finder.names:
        return _solution(verified(expand(blocks, point, order)), notes, False)

    guess = point.values
    found = calibrate(finder, guess, targets, free) if free else finder.run(guess, 2, keep_wealth)
    in_full = bool(len(finder.located)) and not keep_wealth
    left_out = system.psi[[name not in given for name in holdings]]
    if in_full and len(left_out):
        found = choose_psi(finder, found, left_out, order)
    warnings = overshoot_notes(found) if in_full and check_psi and given and order > 2 else []
    notes = sensitivity_notes(found) if in_full and check_psi else []
    # With symmetric shocks an odd order adds nothing to the even one, which is cheaper.
    for higher in sorted({sss_order - sss_order % 2, sss_order} - {2}):
        found = finder.run(found.point.values, higher, keep_wealth)
    if notes and sss_order > 2:
        notes = sensitivity_notes(found)
    if found.order != order:
        found = expand(blocks, found.point, order)
    at_rest = keep_wealth or (in_full and order == sss_order)
    return _solution(verified(found), notes + warnings, at_rest)


def _with_psi(system: System, guess: Array, given: Mapping[str, float]) -> Array:
    sizes = np.maximum(np.abs(guess[system.now[system.holdings]]), 1.0)
    defaults = DEFAULT_PSI / 10.0 ** np.floor(np.log10(sizes))
    for slot, name, default in zip(
        system.psi, system.names(system.holdings), defaults, strict=True
    ):
        guess[slot] = given.get(name, default)
    return guess


def _check(
    system: System,
    order: int,
    sss_order: int | None,
    psi: float | Mapping[str, float] | None,
    targets: Mapping[str, float],
    free: Sequence[str],
) -> None:
    model, faults = system.model, []
    for name, value, lowest in (("order", order, 1), ("sss_order", sss_order or 2, 2)):
        if not (isinstance(value, Integral) and lowest <= value <= MAX_ORDER) or sss_order == 0:
            faults.append(f"`{name}` must be a whole number from {lowest} to {MAX_ORDER}.")
    sizes = psi.values() if isinstance(psi, Mapping) else [] if psi is None else [psi]
    if not all(isinstance(size, Real) and 0 < float(size) < math.inf for size in sizes):
        faults.append("`psi` must be positive.")
    if isinstance(psi, Mapping):
        faults += unknown_names("psi", psi, system.names(system.holdings), "holding")
    faults += unknown_names("targets", targets, model.variables, "variable")
    faults += unknown_names("free", free, model.parameters, "parameter")
    faults += [
        f"`{name}` cannot be free: it locates a variable." for name in free if name in model.locates
    ]
    if len(set(free)) != len(targets) or len(set(free)) != len(free):
        faults.append(f"{len(targets)} targets need as many free parameters, not {len(set(free))}.")
    if faults:
        raise ModelError("\n".join(faults))


def _solution(expansion: Expansion, notes: list[str], hold: bool) -> Solution:
    system, point = expansion.blocks.system, expansion.point
    states = tuple(system.slot_name(slot) for slot in expansion.dynamic_states.tolist())
    deviations, remarks = _stochastic_steady_state(expansion, hold)
    from_lags, from_shocks = expansion.state_maps()

    def by_variable(values: Array) -> dict[str, float]:
        return dict(zip(system.variables, values.tolist(), strict=True))

    return Solution(
        variables=system.variables,
        shocks=tuple(system.model.shocks),
        states=states,
        arguments=(*states, *["ε"] * expansion.blocks.has_epsilon, "σ"),
        order=expansion.order,
        coefficients=expansion.coefficients,
        from_lags=from_lags,
        from_shocks=from_shocks,
        steady_state=by_variable(expansion.steady_state),
        stochastic_steady_state=by_variable(expansion.steady_state + deviations),
        parameters=parameters_at(system, point.values),
        covariance=point.covariance,
        psi=dict(
            zip(system.names(system.holdings), point.values[system.psi].tolist(), strict=True)
        ),
        notes=(*notes, *remarks),
    )


def _stochastic_steady_state(expansion: Expansion, hold: bool) -> tuple[Array, list[str]]:
    """The rule's fixed point as deviations, or the nearest thing to it and a note.

    With `hold`, the located variables are known to rest at the expansion point.
    """
    system, located = expansion.blocks.system, expansion.blocks.system.located.tolist()
    drifting = expansion.unit_roots(located)
    tolerance = _AT_REST * np.maximum(np.abs(expansion.steady_state), 1.0)
    deviations = expansion.fixed_point(located + drifting)
    if deviations is not None and not hold and (np.abs(deviations) > tolerance)[located].any():
        deviations = expansion.fixed_point(drifting)
    elif deviations is not None:
        deviations[located] = 0.0
    if deviations is None:
        return np.zeros(len(tolerance)), [
            f"The order-{expansion.order} rule has no fixed point near its expansion point, which"
            " stands in for the stochastic steady state. Risk may be too large for this order."
        ]
    moving = [i for i in drifting if abs(deviations[i]) > tolerance[i]]
    deviations[drifting] = 0.0
    if not moving:
        return deviations, []
    return deviations, [
        f"There is no stochastic steady state: risk makes {', '.join(system.names(moving))} drift"
        " along a unit root. The values reported hold that at its deterministic steady state."
    ]
