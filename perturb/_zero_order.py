"""The zero-order portfolio: the mix of assets that agents choose as risk vanishes."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from perturb._arrays import Array
from perturb._errors import ModelError, SearchError
from perturb._expansion import Expansion
from perturb._macro import Macro
from perturb._margins import holdings_at, margins, moved, reallocated
from perturb._newton import find_root, find_stable_root
from perturb._steady_state import Point
from perturb._system import System

_MAX_ITER = 40
#: In units of the holdings: the step of differences, one that ends a search, and one that is noise.
_DIFFERENCE, _TOLERANCE, _NOISE = 1e-3, 1e-11, 1e-8
#: A trade that moves the gaps by less than this share of the economy's variance hedges nothing.
_REDUNDANT = 1e-11
#: The denominator's own zero is a false root, which a search must not settle on.
_AT_POLE = 1e-2
_RUNAWAY = 1e8
_OTHER_STARTS = (1.0, -1.0, 10.0, -10.0)


def zero_order(macro: Macro, point: Point) -> Point:
    """The steady state, at the wealth of `point`, whose gaps have no term in σ².

    This is Devereux and Sutherland's (2011) condition that excess returns be uncorrelated with
    the gap between agents' marginal utilities, and the bifurcation point of Judd and Guu (2001).
    """
    base, frame = macro.base, macro.frame
    if not len(frame.mix):
        return point
    failures: list[ModelError | SearchError] = []
    for trade, clear_pole in _attempts(len(frame.mix)):
        try:
            return _search(macro, reallocated(base, point, frame, trade), clear_pole)
        except (ModelError, SearchError) as error:
            if not failures:
                _refuse_riskless_trade(macro, point)
            failures.append(error)
    raise failures[0]


def _refuse_riskless_trade(macro: Macro, point: Point) -> None:
    """The usual cause of a failed search: a trade that changes no surprise in what is expected."""
    columns = _forward_and_real(macro)

    def surprises(trade: Array) -> Array:
        found = macro.expand(reallocated(macro.base, point, macro.frame, trade), 1)
        return _surprises(found)[columns].ravel()

    origin = np.zeros(len(macro.frame.mix))
    changes = _jacobian(surprises, origin)
    size = np.linalg.norm(surprises(origin))
    if np.linalg.matrix_rank(changes, _NOISE * size) < len(origin):
        raise redundant(macro, changes) from None


def _attempts(count: int) -> Iterator[tuple[Array, bool]]:
    yield from ((np.zeros(count), True), (np.zeros(count), False))
    for size in _OTHER_STARTS:
        yield np.full(count, size), True


def _search(macro: Macro, point: Point, clear_pole: bool) -> Point:
    """Newton's method on the gaps, times the square of the denominator that they share.

    A windfall moves returns, and so itself. That divides every response by `1 - feedback @ trade`,
    and may put a pole between the guess and the answer. With two agents the product is quadratic.
    """
    base, frame = macro.base, macro.frame

    def expansion(trade: Array) -> Expansion:
        return macro.expand(reallocated(base, point, frame, trade), 2)

    def cleared(trade: Array) -> Array:
        return np.asarray((1 - feedback @ trade) ** 2 * macro.gaps(expansion(trade), 2))

    trade = np.zeros(len(frame.mix))
    feedback = _feedback(macro, expansion) if clear_pole else trade
    variance, previous = (_surprises(expansion(trade)) ** 2).sum(axis=1).max(), np.inf
    for _ in range(_MAX_ITER):
        jacobian = _jacobian(cleared, trade)
        if np.linalg.svd(jacobian)[1][-1] <= _REDUNDANT * variance:
            raise redundant(macro, jacobian)
        step = np.linalg.lstsq(jacobian, -cleared(trade))[0]
        trade = trade + step
        length = float(np.abs(step).max() / np.abs(trade).max(initial=1.0))
        if not np.abs(trade).max() < _RUNAWAY or abs(1 - feedback @ trade) < _AT_POLE:
            break
        if length < _TOLERANCE or previous / 2 < length < _NOISE:
            return reallocated(base, point, frame, trade)
        previous = length
    raise SearchError(
        "No zero-order portfolio was found: the position that would hedge best may be unbounded."
        " Start the holdings closer, or use a global method.",
        _by_holding(base, holdings_at(base, point) + frame.trades @ trade),
    )


def _feedback(macro: Macro, expansion: Callable[[Array], Expansion]) -> Array:
    """Each ρ in `slopes(t) = slopes(0) + t G / (1 - ρ t)`, from the curvature of the slopes."""
    columns = _forward_and_real(macro)

    def slopes(trade: Array) -> Array:
        found = expansion(trade)
        return found.coefficients[found.monomials.of_degree(1), columns].ravel()

    steps, feedback = _DIFFERENCE * np.eye(len(macro.frame.mix)), []
    centre = slopes(0 * steps[0])
    for step in steps:
        up, down = slopes(step) - centre, slopes(-step) - centre
        change = up - down
        moves = np.linalg.norm(change) > _NOISE * np.linalg.norm(centre)
        feedback.append((up + down) @ change / (change @ change) / _DIFFERENCE if moves else 0.0)
    return np.array(feedback)


def _forward_and_real(macro: Macro) -> list[int]:
    return [i for i in macro.blocks.expected.tolist() if macro.frame.real[i]]


def _jacobian(function: Callable[[Array], Array], x: Array) -> Array:
    size = _DIFFERENCE * max(float(np.abs(x).max()), 1.0)
    columns = [function(x + step) - function(x - step) for step in size * np.eye(len(x))]
    return np.column_stack(columns) / (2 * size)


def _surprises(expansion: Expansion) -> Array:
    """Each variable's relative response on impact to independent shocks of unit variance."""
    from_shocks = expansion.state_maps()[1]
    impact = expansion.coefficients[1 : 1 + len(from_shocks)].T @ from_shocks
    impact /= np.maximum(np.abs(expansion.steady_state), 1.0)[:, None]
    variances, axes = np.linalg.eigh(expansion.point.covariance)
    return np.asarray(impact @ axes * np.sqrt(np.maximum(variances, 0.0)))


def redundant(macro: Macro, jacobian: Array) -> ModelError:
    trade = np.abs(macro.frame.trades @ np.linalg.svd(jacobian)[2][-1])
    names = macro.base.names(macro.base.holdings[trade > 1e-4 * trade.max()])
    return ModelError(
        f"Risk does not determine the holdings of {', '.join(f'`{name}`' for name in names)}: to"
        " first order, some trade among them changes nobody's risk. Check that each shock has a"
        " variance and that the assets do not outnumber the shocks by more than one."
    )


def updated_wealth(base: System, point: Point) -> Point:
    """Move wealth, and the portfolio with it, until the second order leaves it where it is.

    This is the fixed point of Devereux and Sutherland's (2009) iteration. Wedges make each trial
    a steady state, as recentring an endogenous discount factor does.
    """
    frame, last = margins(base, point), [point]
    if not len(frame.wealth):
        raise ModelError(
            "Wealth cannot be updated, as the tagged holdings only change the mix of assets. Tag"
            " the conditions of every asset."
        )

    def at(wealth: Array) -> tuple[Macro, Point]:
        change = holdings_at(base, last[0]) - holdings_at(base, point)
        trial = moved(base, last[0], frame.savings @ (wealth - frame.wealth @ change))
        macro = Macro(base, margins(base, trial))
        last[0] = zero_order(macro, trial)
        return macro, last[0]

    def drift(wealth: Array) -> Array:
        try:
            macro, trial = at(wealth)
            deviations = macro.expand(trial, 2).fixed_point(base.holdings.tolist())
        except (ModelError, SearchError):
            deviations = None
        if deviations is None:
            return wealth * np.nan
        return frame.wealth @ deviations[base.holdings]

    start = np.zeros(len(frame.wealth))
    outcome = find_root(drift, start, start + 1, tolerance=_NOISE)
    if outcome.failure:
        last[0] = point
        outcome = find_stable_root(drift, start, start + 1)
    if outcome.failure:
        raise SearchError(
            f"The updating of wealth failed: {outcome.failure}. Risk may push wealth the same way"
            " at every level. Do without the updating, or use a global method.",
            _by_holding(base, holdings_at(base, last[0])),
        )
    return at(outcome.x)[1]


def _by_holding(base: System, values: Array) -> dict[str, float]:
    return dict(zip(base.names(base.holdings), values.tolist(), strict=True))
