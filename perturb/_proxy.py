"""Euler errors in a few periods of one path: a quick way to rank auxiliary models."""

from __future__ import annotations

from itertools import combinations

import numpy as np

from perturb._arrays import Array
from perturb._errors import Error
from perturb._expansion import Expansion, expand
from perturb._first_order import first_order
from perturb._monomials import ONE, basis, renaming
from perturb._rule import Rule
from perturb._system import EPSILON_SLOT
from perturb._tape import Tape

#: Wealth moves slowly, so the few periods that are checked lie far apart.
_PERIODS, _SPACING = 2000, 50


def euler_proxy(found: Expansion, order: int, of_portfolio: bool) -> float:
    """The mean log10 Euler error of the rule along a path with fixed innovations.

    Errors are relative to each asset's cost. With `of_portfolio` only the combinations of them
    that determine the holdings count. Those are far smaller than the error that all assets share,
    which a device too stiff to let the portfolio move would minimise. And only the part counts that
    changes sign with the innovations: the rest is of fourth order, where no ψ is right.
    """
    blocks, point, system = found.blocks, found.point, found.blocks.system
    try:
        expansion = expand(blocks, point, order)
    except Error:
        return np.inf
    with np.errstate(all="ignore"):
        residuals, costs = _expected_conditions(expansion, 1.0)
        errors = residuals / np.where(costs == 0, 1.0, costs)
        if of_portfolio:
            residuals = (residuals - _expected_conditions(expansion, -1.0)[0]) / 2
            rows = np.searchsorted(blocks.core, system.holdings)
            columns = np.searchsorted(blocks.equations, list(system.costs))
            impact = first_order(blocks, point, 1).impact
            moves = impact.solve(np.eye(len(blocks.core))[:, columns])[rows] @ residuals
            errors = point.values[system.psi, None] * moves
        proxy = float(np.log10(np.abs(errors) + 1e-15).mean())
    return proxy if np.isfinite(proxy) else np.inf


def _expected_conditions(expansion: Expansion, sign: float) -> list[Array]:
    """The residuals and the costs of the holdings' equations at ε = 1, (equations, periods)."""
    system, point, rule = expansion.blocks.system, expansion.point, _core_rule(expansion)
    variances, axes = np.linalg.eigh(point.covariance)
    factor = axes * np.sqrt(np.maximum(variances, 0.0)) @ axes.T
    draws = sign * np.random.default_rng(0).standard_normal((_PERIODS, len(factor))) @ factor
    path = rule.advance(rule.centre[None], draws[None])[0]
    lag, now, draws = path[:-1:_SPACING], path[1::_SPACING], draws[1::_SPACING]
    nodes, weights = _quadrature(len(factor))
    lead = rule(np.repeat(now, len(nodes), axis=0), np.tile(nodes @ factor, (len(now), 1)))

    inputs: list[Array | float] = point.values.tolist()
    inputs[EPSILON_SLOT] = 1.0
    for slots, values in (
        (system.lead, lead.reshape(len(now), len(nodes), -1)),
        (system.now, now[:, None]),
        (system.lag, lag[:, None]),
        (system.shocks, draws[:, None]),
    ):
        for j, slot in enumerate(slots):
            inputs[slot] = values[..., j]
    outputs = Tape([*(system.residuals[i] for i in system.costs), *system.costs.values()])
    with np.errstate(all="ignore"):
        shape = (len(now), len(nodes))
        expected = [np.broadcast_to(value, shape) @ weights for value in outputs.evaluate(inputs)]
    return np.split(np.array(expected), 2)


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
