"""Put an expansion back into the model's equations, before anyone relies on it.

The check runs along one line through the states, t·d, with σ = t·s. Every coefficient bears on it,
yet its series are in t and tomorrow's innovations alone, so it costs little beside the expansion.
"""

from __future__ import annotations

import numpy as np

from perturb._arrays import Array
from perturb._composition import compose
from perturb._errors import PrecisionError
from perturb._expansion import Expansion
from perturb._higher_orders import innovation_moments
from perturb._monomials import ONE, basis, renaming
from perturb._system import EPSILON_SLOT

#: The share of its terms by which an equation may fail.
TOLERANCE = 1e-7
#: A variable that does not move has only rounding error to be measured against. It counts as
#: moving by this share of what the others do.
_STILL = 1e-3


def verified(expansion: Expansion) -> Expansion:
    """The expansion with its reports, if each equation holds at each order."""
    expansion = expansion.with_reports()
    with np.errstate(all="ignore"):
        errors = equation_errors(expansion)
    failed = ~(errors <= TOLERANCE)
    if failed.any():
        degree = int(failed.any(axis=1).argmax())
        worst = np.argsort(-np.nan_to_num(errors[degree], nan=np.inf))[: failed[degree].sum()]
        lower = f"Order {degree} is sound. " if degree else ""
        raise PrecisionError(
            f"Rounding spoils the solution at order {degree + 1}: equation {worst[0] + 1} is off by"
            f" {errors[degree, worst[0]]:.1g} of its terms. {lower}Look for equations that nearly"
            " repeat one another, a root very near one, or variables in very different units.",
            worst.tolist(),
        )
    return expansion


def equation_errors(expansion: Expansion) -> Array:
    """(orders, equations): each order's expected residual, over the size of its terms."""
    system, point, order = expansion.blocks.system, expansion.point, expansion.order
    units = np.maximum(np.abs(expansion.steady_state), 1.0)
    deviations = np.sqrt(np.diag(point.covariance))
    shocks = np.flatnonzero(deviations * (order > 1))  # their mean is all that order 1 sees
    line = basis(1 + len(shocks), order)
    in_t = line.starts[1:-1]  # the monomials t, t², ...

    from_lags, from_shocks = expansion.state_maps()
    to_states, count = np.hstack([from_lags, from_shocks]), len(from_lags)
    slopes = np.abs(expansion.coefficients[1 : 1 + count].T @ to_states)
    effects = (slopes / units[:, None]).max(axis=0)
    past = _direction(effects, np.concatenate([units, np.maximum(deviations, 1.0)]))
    sigma = 1 / ((effects[len(units) :] * deviations).max(initial=0.0) or 1.0)
    arguments = np.concatenate([to_states @ past, [1.0] * expansion.blocks.has_epsilon, [sigma]])

    now = np.zeros((line.size, len(units)))
    now[in_t] = _along(expansion, arguments)
    tomorrow = np.zeros((line.size, len(arguments)))
    tomorrow[:, :count] = now @ from_lags.T
    tomorrow[1, count:] = arguments[count:]
    tomorrow[2 : 1 + line.count, :count] = sigma * from_shocks[:, shocks].T
    expected = expansion.blocks.expected
    lead = compose(expansion.coefficients[:, expected], expansion.monomials, tomorrow, line, order)
    given = np.zeros((line.size, len(past) + 1))
    given[1, :-1], given[1, -1] = past, expansion.blocks.has_epsilon
    slots = np.concatenate(
        [system.lag, system.shocks, [EPSILON_SLOT], system.now, system.lead[expected]]
    )
    inputs = np.hstack([given, now, lead])
    residuals = system.tape.expand(point.values, slots, inputs, line, order)

    innovations = renaming(line, basis(len(shocks), order), (ONE, *range(len(shocks))))
    moments = innovation_moments(system.model, point.covariance, shocks, order)[innovations.index]
    expect = moments * (line.degree == np.arange(1, order + 1)[:, None])
    degrees = np.arange(1, order + 1)[:, None]
    growth = ((np.abs(now[in_t]) / units) ** (1 / degrees)).max(initial=1.0)
    still = np.zeros(system.size)
    still[system.lag] = still[system.now] = still[system.lead] = _STILL * units
    moves = np.abs(expect) @ np.abs(inputs) + growth**degrees * still[slots]
    sizes = moves @ np.abs(point.jacobian[:, slots]).T
    return np.abs(expect @ residuals) / np.maximum(sizes, np.finfo(float).tiny)


def _direction(effects: Array, units: Array) -> Array:
    """A step in each lag and shock that moves no variable by much more than its unit.

    The factors are irregular, so that errors do not cancel.
    """
    irregular = np.sin(np.arange(1, len(units) + 1) ** 2.0)
    return (irregular + np.sign(irregular)) / 2 / np.maximum(effects, 1 / units)


def _along(expansion: Expansion, arguments: Array) -> Array:
    """(orders, variables): the terms of each degree at these arguments."""
    monomials = expansion.monomials
    values = monomials.values_and_slopes(arguments, np.zeros((len(arguments), 0)))[0]
    blocks = [monomials.of_degree(degree) for degree in range(1, expansion.order + 1)]
    return np.array([values[block] @ expansion.coefficients[block] for block in blocks])
