"""Choose the size ψ of the auxiliary devices, and check how much hangs on it."""

from __future__ import annotations

from itertools import combinations

import numpy as np

from perturb._arrays import Array, Indices
from perturb._blocks import Blocks
from perturb._errors import Error
from perturb._expansion import Expansion, bytes_needed, expand
from perturb._monomials import ONE, basis, renaming
from perturb._rule import Rule
from perturb._search import Search
from perturb._system import EPSILON_SLOT
from perturb._tape import Tape

#: ψ for a holding of order one, where it is not chosen; and how many decades a choice may go.
DEFAULT_PSI = 1e-5
_DECADES_UP, _DECADES_DOWN = 3, 2
#: The gain in log10 Euler errors that is worth a decade.
_WORTHWHILE = 0.03
#: A short path cannot see a misplaced centre, so no choice may move it by more than this share.
_HARMLESS = 5e-4
_PROXY_PERIODS = 40
#: A larger model keeps the default: the proxy takes several expansions of order 3.
_PROXY_BYTES = 50 * 2**20
#: A stochastic steady state that moves by this share, for a tenth of ψ, depends on it much.
_SENSITIVE = 0.01


def choose_psi(search: Search, found: Expansion, slots: Indices) -> Expansion:
    """Walk the ψ in `slots` by decades while Euler errors fall (Hausmann-Guil 2024, section 4.2).

    `found` and the result are at the order-2 stochastic steady state.
    """
    blocks = found.blocks
    if blocks.system.model.moments or bytes_needed(blocks, 3) > _PROXY_BYTES:
        return found
    best, lowest = found, euler_proxy(found)
    for factor, decades in ((10.0, _DECADES_UP), (0.1, _DECADES_DOWN)):
        for _ in range(decades):
            guess = best.point.values.copy()
            guess[slots] = [float(f"{psi * factor:.12g}") for psi in guess[slots]]
            try:
                trial = search.run(guess, 2)
            except Error:
                break
            if factor > 1 and _moves(found, trial).max() > _HARMLESS:
                break
            error = euler_proxy(trial)
            if not error < lowest - _WORTHWHILE:
                break
            best, lowest = trial, error
        if best is not found:
            break
    return best


def _moves(before: Expansion, after: Expansion) -> Array:
    """How far each located variable moves, as a share of its size or of one."""
    located = before.blocks.system.located
    start = before.steady_state[located]
    return np.abs(after.steady_state[located] - start) / np.maximum(np.abs(start), 1.0)


def euler_proxy(found: Expansion) -> float:
    """The mean log10 Euler error of the order-3 rule over a short path with fixed innovations.

    Errors are relative to each asset's cost. Their differences count too: those are what
    determines a portfolio, and they are far smaller than the error that all assets share.
    """
    system, point = found.blocks.system, found.point
    try:
        rule = _core_rule(expand(found.blocks, point, 3))
    except Error:
        return np.inf
    variances, axes = np.linalg.eigh(point.covariance)
    factor = axes * np.sqrt(np.maximum(variances, 0.0)) @ axes.T
    draws = np.random.default_rng(0).standard_normal((_PROXY_PERIODS, len(factor))) @ factor
    now = rule.advance(rule.centre[None], draws[None])[0]
    nodes, weights = _quadrature(len(factor))
    lead = rule(np.repeat(now, len(nodes), axis=0), np.tile(nodes @ factor, (len(now), 1)))

    inputs: list[Array | float] = point.values.tolist()
    inputs[EPSILON_SLOT] = 1.0
    for slots, values in (
        (system.lead, lead.reshape(len(now), len(nodes), -1)),
        (system.now, now[:, None]),
        (system.lag, np.vstack([rule.centre, now[:-1]])[:, None]),
        (system.shocks, draws[:, None]),
    ):
        for j, slot in enumerate(slots):
            inputs[slot] = values[..., j]
    outputs = Tape([*(system.residuals[i] for i in system.costs), *system.costs.values()])
    with np.errstate(all="ignore"):
        shape = (len(now), len(nodes))
        expected = [np.broadcast_to(value, shape) @ weights for value in outputs.evaluate(inputs)]
        residuals, costs = np.split(np.array(expected), 2)
        errors = list(residuals / np.where(costs == 0, 1.0, costs))
        errors += [a - b for a, b in combinations(errors, 2)]
        proxy = float(np.log10(np.abs(errors) + 1e-15).mean())
    return proxy if np.isfinite(proxy) else np.inf


def _core_rule(expansion: Expansion) -> Rule:
    count, monomials = len(expansion.dynamic_states), expansion.monomials
    names = (*range(count), *[ONE] * (monomials.count - count))
    filled_in = renaming(monomials, basis(count, expansion.order), names)
    from_lags, from_shocks = expansion.state_maps()
    return Rule(
        centre=expansion.steady_state,
        from_lags=from_lags,
        from_shocks=from_shocks,
        offset=np.zeros(count),
        coefficients=filled_in(expansion.coefficients),
        order=expansion.order,
    )


def _quadrature(count: int) -> tuple[Array, Array]:
    """Nodes and weights of the degree-5 monomial rule for independent standard normals."""
    axes, radius = np.eye(count), np.sqrt(count + 2)
    pairs = [a + sign * b for a, b in combinations(axes, 2) for sign in (1, -1)]
    half = np.vstack([radius * axes, radius / np.sqrt(2) * np.reshape(pairs, (len(pairs), count))])
    weights = np.concatenate([np.full(count, (4 - count) / 2), np.ones(len(pairs))]) / radius**4
    return np.vstack([np.zeros(count), half, -half]), np.hstack([2 / radius**2, weights, weights])


def sensitivity_notes(found: Expansion) -> list[str]:
    """A warning if the stochastic steady state moves much when the devices shrink tenfold."""
    blocks, system = found.blocks, found.blocks.system
    by_hand = _device_parameters(blocks, found.point.values)
    slots = np.concatenate([system.psi, system.parameters[by_hand]])
    if not len(slots):
        return []
    guess = found.point.values.copy()
    guess[slots] /= 10
    names = list(system.model.parameters)
    devices = " and ".join(["ψ"] * bool(len(system.psi)) + [f"`{names[i]}`" for i in by_hand])
    try:
        after = Search(blocks, {}, ()).run(guess, found.order)
    except Error:
        return [
            f"With {devices} ten times smaller no stochastic steady state was found, so this one"
            " may be an effect of the auxiliary model. Check it with a global method."
        ]
    moves = _moves(found, after)
    if moves.max() < _SENSITIVE:
        return []
    worst = int(system.located[moves.argmax()])
    return [
        f"The stochastic steady state depends on {devices}: with a tenth of it,"
        f" `{system.variables[worst]}` is {after.steady_state[worst]:.5g}, not"
        f" {found.steady_state[worst]:.5g}. Lower it, or seek that state at a higher order."
    ]


def _device_parameters(blocks: Blocks, values: Array) -> list[int]:
    """The parameters of hand-written devices: they move the Jacobian at ε = 0, and nothing else.

    So they leave the steady state where it is, and do not matter at ε = 1.
    """
    system = blocks.system
    if not system.model.locates:
        return []
    away = values.copy()
    away[system.varying] *= 1 + 1e-3 * np.cos(system.varying)
    away[EPSILON_SLOT] = 1.0
    at_rest, jacobian = system.tape.linearise(values, system.varying)
    of_interest = system.tape.linearise(away, system.varying)[1]
    found = []
    for i, slot in enumerate(system.parameters):
        factors = np.where(np.arange(len(values)) == slot, 0.1, 1.0)
        residuals, slopes = system.tape.linearise(values * factors, system.varying)
        if (
            (slopes != jacobian).any()
            and np.allclose(residuals, at_rest, rtol=0, atol=1e-14)
            and (system.tape.linearise(away * factors, system.varying)[1] == of_interest)[
                :, 1:
            ].all()
            and list(system.model.parameters)[i] not in system.model.locates
        ):
            found.append(i)
    return found
