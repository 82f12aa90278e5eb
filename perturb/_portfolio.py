"""Portfolios around the deterministic steady state: Devereux-Sutherland, and bifurcation."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from perturb._arrays import Array, floats
from perturb._errors import ModelError
from perturb._expansion import Expansion
from perturb._macro import Macro
from perturb._margins import NO_WEDGE, margins, without_wedges
from perturb._model import Model
from perturb._rule import Rule
from perturb._solution import Solution
from perturb._steady_state import Point, expansion_point, first_guess, parameters_at
from perturb._system import System
from perturb._verification import verified
from perturb._zero_order import redundant, updated_wealth, zero_order

_MAX_ITER = 20
_SINGULAR = 1e10
#: Relative to the slopes, or to one: a change in them that ends their search.
_TOLERANCE = 1e-7
#: A root this close to one has no long run that a second-order rule could describe.
_UNIT_ROOT = 1e-8
#: A drift below this share of a variable, or of one, is rounding error.
_AT_REST = 1e-12


def solve_portfolio(
    model: Model, *, risk_correction: bool = False, update_wealth: bool = False
) -> Solution:
    """A second-order solution, with the portfolio of Devereux and Sutherland (2010, 2011).

    The mix of assets is `ā + a_x x + a_σσ σ² / 2`. Its three terms make the portfolio conditions
    hold to orders σ², x σ² and σ⁴. They are the Taylor coefficients of the true portfolio, by the
    bifurcation theorem (Judd and Guu 2001, Długoszek 2017).

    Parameters
    ----------
    model
        With at least one `Holding`, Gaussian shocks, and a deterministic steady state. If that
        leaves wealth undetermined, wealth stays at the guess.
    risk_correction
        Whether to find `a_σσ`, as Długoszek does. Devereux and Sutherland leave it at zero.
    update_wealth
        Move the expansion point to the wealth at which risk makes nobody save, as in Devereux and
        Sutherland (2009). Constant wedges on the holdings' conditions make it a steady state.

    Returns
    -------
    Solution
        `steady_state` has the zero-order portfolio, and `stochastic_steady_state` is that of the
        pruned rule. Simulate it with `pruning="standard"`, or take its `moving_average`.

    Raises
    ------
    ModelError
        If the method does not apply, or risk does not determine the portfolio.
    SearchError
        If the portfolio or the updated wealth is not found.
    """
    base = System(model)
    if not len(base.holdings) or model.locates or model.moments:
        raise ModelError("The method needs a Holding, and takes neither `locates` nor `moments`.")
    point, pinned = without_wedges(base, expansion_point(base, first_guess(base)))
    frame = margins(base, point)
    point = zero_order(Macro(base, frame), point)
    if update_wealth:
        point = updated_wealth(base, point)
    states, slopes, correction = _dynamics(base, point, risk_correction)
    macro = Macro(base, margins(base, point), states, slopes, correction)
    expansion = verified(macro.expand(point, 2))
    solution = _solution(base, point, expansion)
    guessed = not update_wealth and bool(pinned < len(frame.wealth) or expansion.unit_roots())
    return replace(solution, notes=(*_notes(base, point, guessed), *solution.notes))


def _dynamics(
    base: System, point: Point, risk_correction: bool
) -> tuple[tuple[str, ...], Array | None, Array | None]:
    """The states, the mix's slopes in them, and its coefficient of σ².

    A gap's term in x σ² is linear in the slope in x, and its term in σ⁴ in the correction, with
    the same matrix: the response to a nudge. So one step finds the slopes, and one checks them.
    """
    frame = margins(base, point)
    states: tuple[str, ...] = ()
    slopes: Array | None = None
    if not len(frame.mix):
        return states, None, None
    for _ in range(_MAX_ITER):
        macro = Macro(base, frame, states, slopes, nudged=True)
        expansion = macro.expand(point, 4 if risk_correction and states else 3)
        terms = macro.gap_slopes(expansion)
        response = np.column_stack([terms.pop(name) for name in macro.nudges])
        if np.linalg.cond(response) > _SINGULAR:
            raise redundant(macro, response)
        cancel = -floats(np.linalg.inv(response))
        states = states or tuple(terms)
        step = cancel @ np.column_stack([terms[name] for name in states])
        if slopes is not None and np.abs(step).max() < _TOLERANCE * max(np.abs(slopes).max(), 1.0):
            if not risk_correction:
                return states, slopes, None
            return states, slopes, cancel @ macro.gaps(expansion, 4)
        slopes = step if slopes is None else slopes + step
    raise ModelError(
        "The portfolio's dynamics do not settle. The method needs the mix of assets to matter only"
        " through excess returns. Use perturbation around the stochastic steady state instead."
    )


def _solution(base: System, point: Point, expansion: Expansion) -> Solution:
    """Without the gaps, which are zero."""
    count, system = len(base.variables), expansion.blocks.system
    states = tuple(system.slot_name(slot) for slot in expansion.dynamic_states.tolist())
    from_lags, from_shocks = expansion.state_maps()
    steady_state = dict(zip(base.variables, point.values[base.now].tolist(), strict=True))
    solution = Solution(
        variables=base.variables,
        shocks=tuple(base.model.shocks),
        states=states,
        arguments=(*states, *["ε"] * expansion.blocks.has_epsilon, "σ"),
        order=2,
        coefficients=expansion.coefficients[:, :count].copy(),
        from_lags=from_lags[:, :count].copy(),
        from_shocks=from_shocks,
        steady_state=steady_state,
        stochastic_steady_state=steady_state,
        parameters=parameters_at(base, point.values),
        covariance=point.covariance,
        psi={},
        notes=(),
    )
    shift, drifts = _cumulated_risk(solution)
    rest = dict(zip(base.variables, (point.values[base.now] + shift).tolist(), strict=True))
    note = (
        "There is no stochastic steady state: risk makes the economy drift along a unit root."
        " The values reported leave that drift out, and simulations include it."
    )
    return replace(solution, stochastic_steady_state=rest, notes=(note,) if drifts else ())


def _cumulated_risk(solution: Solution) -> tuple[Array, bool]:
    """Where the constant term of the pruned rule leads in the end, and if it drifts as well."""
    rule, count = solution.rule(pruning="standard"), len(solution.states)
    push, slopes = rule.coefficients[-1], rule.coefficients[1 : 1 + count].T
    pull = np.eye(count) - solution.from_lags @ slopes
    lasting = np.zeros((count, count))
    if roots := int((np.abs(np.linalg.eigvals(pull)) < _UNIT_ROOT).sum()):
        left, _, right = np.linalg.svd(pull)
        left, right = left[:, -roots:].T, right[-roots:].T
        lasting = right @ np.linalg.pinv(left @ right) @ left
    drift = lasting @ solution.from_lags @ push
    states = np.linalg.solve(pull + lasting, solution.from_lags @ push - drift)
    drifts = np.abs(slopes @ drift) > _AT_REST * np.maximum(np.abs(rule.centre), 1.0)
    return push + slopes @ (states - drift), bool(drifts.any())


def moving_average(solution: Solution) -> Rule:
    """A second-order solution of `solve_portfolio` as a nonlinear moving average.

    In the recursive form of Lan and Meyer-Gohde (2013), the variables are the stochastic steady
    state plus increments of order one and two, so the risk correction is cumulated from the start.
    Only a drift along a unit root remains as a constant in the recursion.
    """
    if solution.order != 2:
        raise ModelError(f"The moving average is of order 2, not {solution.order}.")
    rule = solution.rule(pruning="standard")
    shift, _ = _cumulated_risk(solution)
    coefficients = rule.coefficients.copy()
    slopes = coefficients[1 : 1 + len(solution.states)].T
    coefficients[-1] += slopes @ solution.from_lags @ shift - shift
    return replace(rule, centre=rule.centre + shift, coefficients=coefficients)


def _notes(base: System, point: Point, guessed: bool) -> Iterator[str]:
    if guessed:
        yield (
            "The deterministic steady state does not determine wealth, so the expansion is at the"
            " wealth that the first guess implies."
        )
    if (wedge := np.abs(point.values[base.wedges]).max()) > NO_WEDGE:
        yield (
            "The updated wealth is a steady state only if the discount factors are tilted, by"
            f" {wedge:.3g}. The solution is that of the tilted model, and may be far from the true"
            " one."
        )
