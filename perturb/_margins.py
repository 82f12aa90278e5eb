"""The two margins of a portfolio without risk: how much is saved, and in which assets."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from perturb._arrays import Array
from perturb._errors import ModelError, SteadyStateError
from perturb._newton import find_root
from perturb._scaling import equilibrate
from perturb._steady_state import Point, expansion_point
from perturb._system import System

#: Growth factors at which the linear model is probed; any that are not its roots would do.
_PROBES = (-0.6180339887, -1.4142135624)
#: Responses below this share of the largest, or of one, are rounding error.
_NULL, _STILL = 1e-10, 1e-8
#: A wedge this small needs no search; one this small is none.
_EXACT, NO_WEDGE = 1e-14, 1e-10


@dataclass(frozen=True, eq=False)
class Margins:
    """Directions among the n holdings, of which k leave the deterministic model unmoved.

    Attributes
    ----------
    trades, savings
        (n, k) reallocations that cost nothing, and (n, n - k) changes of wealth.
    mix, wealth
        (k, n) and (n - k, n): the coordinates of a change of holdings along each.
    gaps
        (n, k) wedges that no holdings could justify: those between the returns of assets.
    real
        Whether each variable is one that the trades leave alone, as consumption is.
    followers
        (variables, k): how the trades move the steady state, to first order.
    anchor
        (n - k, variables): the change of wealth that a change of the real variables reveals.
    """

    trades: Array
    savings: Array
    mix: Array
    wealth: Array
    gaps: Array
    real: NDArray[np.bool_]
    followers: Array
    anchor: Array


def holdings_at(system: System, point: Point) -> Array:
    return point.values[system.now[system.holdings]]


def margins(system: System, point: Point) -> Margins:
    """From the null spaces of the wedges' response to holdings that are imposed."""
    units = np.maximum(np.abs(holdings_at(system, point)), 1.0)
    responses = [_responses(system, point, z) for z in _PROBES]
    wedges = [response[system.holdings] * units for response in responses]
    _, sizes, right = np.linalg.svd(np.vstack(wedges))
    rank = int((sizes > _NULL * max(sizes[0], 1.0)).sum())
    left = np.linalg.svd(np.hstack(wedges))[0]
    trades, savings = (units[:, None] * part.T for part in (right[rank:], right[:rank]))

    levels = np.maximum(np.abs(point.values[system.now]), 1.0)
    real = np.abs(responses[0] @ trades).max(axis=1, initial=0.0) < _STILL * levels
    real[system.holdings] = False
    # Were all variables free to follow a trade, a unit root would let wealth slip.
    followers = _responses(system, point, 1.0, real) @ trades
    followers[system.holdings] = trades
    static = _responses(system, point, 1.0) / levels[:, None]
    anchor = np.linalg.pinv(real[:, None] * static @ savings) / levels
    mix, wealth = right[rank:] / units, right[:rank] / units
    return Margins(trades, savings, mix, wealth, left[:, rank:], real, followers, anchor)


def _responses(
    system: System, point: Point, z: float, fixed: NDArray[np.bool_] | None = None
) -> Array:
    """Variables (rows) when a holding (column) grows like z^t. Its row is that of its wedge."""
    jacobian = point.jacobian
    parts = [z * jacobian[:, system.lead], jacobian[:, system.now], jacobian[:, system.lag] / z]
    if z == 1:
        parts.append(jacobian[:, system.steady])
    matrix, magnitudes = np.sum(parts, axis=0), np.abs(parts).sum(axis=0)
    imposed = matrix[:, system.holdings].copy()
    matrix[:, system.holdings] = jacobian[:, system.wedges]
    magnitudes[:, system.holdings] = np.abs(jacobian[:, system.wedges])
    rows, columns = equilibrate(magnitudes)
    if fixed is not None:
        columns[fixed] = 0.0
    scaled = rows[:, None] * matrix * columns
    return columns[:, None] * np.linalg.lstsq(scaled, -rows[:, None] * imposed, rcond=1e-13)[0]


def moved(system: System, point: Point, change: Array) -> Point:
    """The steady state, wedges and all, once the holdings have changed by so much."""
    guess = point.values.copy()
    guess[system.now[system.holdings]] += change
    return expansion_point(system, guess)


def reallocated(system: System, point: Point, frame: Margins, trade: Array) -> Point:
    """After a trade, at the same wealth. Holdings in logs, say, would stray from it."""

    def strayed(other: Point) -> Array:
        return frame.anchor @ (other.values - point.values)[system.now]

    guess = point.values.copy()
    guess[system.now] += frame.followers @ trade
    after = expansion_point(system, guess)
    if np.abs(strayed(after)).max(initial=0.0) < _NULL:
        return after
    return _where(strayed, system, after, frame.savings)


def without_wedges(system: System, point: Point) -> tuple[Point, int]:
    """A steady state of the model itself, and in how many directions that pins down wealth."""
    units = np.maximum(np.abs(holdings_at(system, point)), 1.0)
    left, sizes, right = np.linalg.svd(_responses(system, point, 1.0)[system.holdings] * units)
    rank = int((sizes > _NULL).sum())
    if rank and np.abs(point.values[system.wedges]).max() > _EXACT:
        moves = units[:, None] * right[:rank].T
        point = _where(lambda p: p.values[system.wedges] @ left[:, :rank], system, point, moves)
    wedges = np.abs(point.values[system.wedges])
    if wedges.max() > NO_WEDGE:
        name = system.variables[system.holdings[wedges.argmax()]]
        raise ModelError(
            "The method expands around a deterministic steady state, and this model has none: the"
            f" conditions for `{name}` miss by {wedges.max():.3g} of its cost whatever is held."
            " Without risk all assets must pay the same return, and all agents be equally patient."
            " Use perturbation around the stochastic steady state, or a global method."
        )
    return point, rank


def _where(
    condition: Callable[[Point], Array], system: System, start: Point, moves: Array
) -> Point:
    """The point along `moves` at which `condition` is zero, or the nearest that was found."""

    def residual(amounts: Array) -> Array:
        try:
            return condition(moved(system, start, moves @ amounts))
        except SteadyStateError:
            return amounts * np.nan

    origin = np.zeros(moves.shape[1])
    return moved(system, start, moves @ find_root(residual, origin, origin + 1, tolerance=1e-12).x)
