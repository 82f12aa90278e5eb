"""Put a failed solve, or a suspect constraint, in the user's terms."""

from __future__ import annotations

import numpy as np

from globalsolve._accuracy.euler_errors import Accuracy
from globalsolve._expressions import dated, variable, walk
from globalsolve._global.newton.iteration import NotConverged
from globalsolve._global.problem import Problem
from globalsolve._support.errors import ConvergenceError

_MOST_EQUATIONS = 3
_BROKEN = 0.01


def explain(problem: Problem, failure: NotConverged) -> ConvergenceError:
    model, form, point = problem.model, problem.form, failure.point
    worst = failure.troubled
    names, states = form.state_names(model), failure.grid.states
    where = ", ".join(
        f"{name} = {row.min():.4g}" + (f" to {row.max():.4g}" if np.ptp(row) else "")
        for name, row in zip(names, states[:, worst], strict=True)
    )
    lines = [
        f"{model.file}: no equilibrium was found: {failure}.",
        f"The trouble is at {worst.sum()} of {len(worst)} nodes, with {where or 'no state'},",
        f"in {_equations(problem, failure, np.flatnonzero(worst))}.",
    ]
    if failure.reached:
        lines.append(f"It solves with shocks and grid at {failure.reached:.0%} of their size.")
    lines += sign_warnings(problem, point.perverse)
    lines.append(
        problem.volatility_warning
        or unit_root_warning(problem)
        or "Try a narrower `range` for these states, smaller shocks (--scale-shocks), or another "
        "method; a model may also have no equilibrium there, as beyond a natural debt limit."
    )
    if form.kinked and failure.grid.chain is None and form.exogenous:
        lines.append(
            "A limit may leave no equilibrium after a normal shock's rarest draws; a Markov chain "
            "has none of those: --chain 5."
        )
    last = dict(zip(names + form.unknowns, [*states, *point.unknowns.T], strict=True))
    return ConvergenceError("\n".join(lines), last)


def _equations(problem: Problem, failure: NotConverged, nodes: np.ndarray) -> str:
    """Those that are undefined there, or else those furthest from holding."""
    with np.errstate(all="ignore"):
        sizes = np.abs(failure.point.residuals / failure.point.sizes)[nodes]
    scores = np.where(np.isfinite(sizes), sizes, np.inf).max(axis=0, initial=0.0)
    chosen = [k for k in np.argsort(-scores, kind="stable") if scores[k] >= 0.1 * scores.max()]
    equations = [problem.model.equations[problem.form.equations[k]] for k in chosen]
    return ", ".join(f"`{e.label}` ({e.where})" for e in equations[:_MOST_EQUATIONS])


def sign_warnings(problem: Problem, perverse: tuple[int, ...]) -> list[str]:
    warnings = []
    for j in perverse:
        equation = problem.model.equations[problem.form.pairs[j].equation]
        assert equation.bounds is not None
        name = equation.bounds.variable
        own = variable(name) in dated(equation.residual)
        warnings.append(
            f"{equation.where}: the sign of this constraint looks wrong: a higher `{name}` lowers "
            "the left side against the right, where it should raise it. Swap the two sides"
            + ("." if own else f", or check the sign of `{name}` in the other equations.")
        )
    return warnings


def broken_limits(problem: Problem, accuracy: Accuracy) -> list[str]:
    """Limits hold by construction, unless no regime was found for them between the nodes."""
    errors = dict(zip(accuracy.labels, accuracy.largest, strict=True))
    return [
        f"{e.where}: `{e.label}` is off by up to {errors[e.label]:.0%} at some states. Try a "
        "Markov chain (--chain 3), or more --points."
        for e in problem.model.equations
        if e.bounds and errors[e.label] > _BROKEN and all(x.lag <= 0 for x in dated(e.residual))
    ]


def kinks_inside_expectations(problem: Problem) -> list[str]:
    """A limit written as max(x(+1), y) is no limit on E[x(+1)], and Euler errors cannot tell."""
    return [
        f"{e.where}: `{e.label}` takes `max` or `min` of tomorrow's outcome, and the expectation "
        "afterwards. If you mean a limit on the expected value, give that value an equation of its "
        "own, or use an `mcp` tag."
        for e in problem.model.equations
        if any(
            node.op in ("max", "min")
            and sorted(any(x.lag > 0 for x in dated(side)) for side in node.args) == [False, True]
            for node in walk([e.residual])
        )
    ]


def unit_root_warning(problem: Problem) -> str | None:
    if not problem.drifting:
        return None
    return (
        f"{', '.join(f'`{name}`' for name in problem.drifting)}: a unit root takes this beyond "
        "any grid in the end. Write the model in stationary variables (inflation for prices, "
        "say), close it with a stationarity device, or use --method perturbation."
    )


def untagged_wealth_note(problem: Problem) -> list[str]:
    held = [name for name in problem.model.holdings if name in problem.form.lags]
    if len(held) < 2:
        return []
    return [
        f"The holdings {', '.join(held)} are separate states, though only the wealth that they pay "
        "matters. Define wealth in an equation tagged state='w': that is faster and more reliable."
    ]
