"""Put the outcome of a global solve in the user's terms: its notes, or why there is no solution."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from globalsolve._accuracy.euler_errors import Accuracy
from globalsolve._expressions import dated, variable, walk
from globalsolve._global.eds import Projection
from globalsolve._global.fitting import signs_at_first_guess
from globalsolve._global.newton.system import NotConverged, Trouble
from globalsolve._global.problem import Problem
from globalsolve._global.settings import EDS
from globalsolve._global.strategy.attempts import Outcome
from globalsolve._global.strategy.budget import HARD_STOP
from globalsolve._global.strategy.local_rivals import LocalRival
from globalsolve._global.strategy.run import Diverges, Run, Stage, Stranded
from globalsolve._local.shock_size import unit_shock_advice
from globalsolve._support.arrays import Array
from globalsolve._support.errors import ConvergenceError, Error


def explain(
    problem: Problem, outcome: Outcome, run: Run, local: LocalRival | None
) -> ConvergenceError:
    """By the best thing that was found, or else by the first failure."""
    first = next(iter(run.failures), None)
    last_iterate, advice = None, "Raise --time-budget."
    if outcome.best is not None:
        stage = outcome.stages[outcome.best]
        lines = [_inaccurate(stage), *undefined_logarithms(stage)]
        advice = "Try a wider `range`, a finer grid, or smaller shocks (--scale-shocks)."
    elif isinstance(first, NotConverged):
        lines = [f"no equilibrium was found: {first}.", *_where(problem, first.trouble)]
        names = problem.form.state_names(problem.model) + problem.form.unknowns
        values = [*first.trouble.states, *first.trouble.unknowns.T]
        last_iterate = dict(zip(names, values, strict=False))
        advice = (
            "Try a narrower `range` for these states, smaller shocks (--scale-shocks), or another "
            "method; a model may also have no equilibrium there, as beyond a natural debt limit."
        )
    elif isinstance(first, Stranded):
        lines = [
            f"no equilibrium was found: {first}.",
            f"The trouble is after {_spans(first.states)}.",
        ]
        advice = "Try smaller shocks (--scale-shocks), or bounded ones (--chain 5)."
    elif isinstance(first, Diverges):
        lines = [f"the equations were solved, but {first}."]
        advice = (
            "The model may not be stationary; if it is, try a wider `range`, a higher degree or "
            "smaller shocks (--scale-shocks)."
        )
    else:
        lines = ["no solution was found in time."]
    signs = first.trouble.wrong_signs if isinstance(first, NotConverged) else ()
    lines += sign_warnings(problem, signs or _wrong_signs(problem))
    if outcome.largest_share:
        lines.append(f"It solves with shocks at {outcome.largest_share:.0%} of their size.")
    if local:
        lines.append(
            f"The best local rule that was tried, --order {local.order}, has a mean error of "
            f"{local.accuracy.worst:.0e}."
        )
    if outcome.stopped_by_clock:
        lines.append(_stopped_by_clock(run))
    elif outcome.out_of_budget:
        lines.append(f"The time budget of {run.budget.seconds:g} s was spent.")
    lines.append(volatility_warning(problem) or unit_root_warning(problem) or advice)
    return ConvergenceError(f"{problem.model.file}: " + "\n".join(lines), last_iterate, run.history)


def notes(stage: Stage, outcome: Outcome, reason: str | None, run: Run) -> list[str]:
    """What to know about a solution. `reason` says why it was refined no further."""
    problem, accuracy = stage.scheme.problem, stage.accuracy
    assert accuracy
    found = [*problem.local.start.notes, *sign_warnings(problem, stage.fit.wrong_signs)]
    found += untagged_wealth_note(problem) + broken_limits(problem, accuracy)
    if tails := stage.rule.tails:
        found.append(
            f"Normal shocks are cut at {tails:g} standard deviations, a probability of "
            f"{math.erfc(tails / math.sqrt(2)):.0e} each, as rarer draws can leave no equilibrium. "
            "Expectations, simulations and Euler errors all follow that law."
        )
    if left_out := stage.fit.left_out:
        found.append(
            f"Nodes with a probability of {left_out:.0e} were left out of the fit, as the "
            "equations are undefined there or after some shock. The Euler errors leave out nothing."
        )
    if accuracy.exploded:
        found.append(
            f"{accuracy.exploded:.0%} of long simulated paths end in a state from which this "
            "solution runs away, and the Euler errors are of the others. The model may have no "
            "equilibrium after such rare runs of shocks. Long simulations will fail there; try "
            "smaller shocks (--scale-shocks)."
        )
    found += undefined_logarithms(stage)
    found += kinks_inside_expectations(problem)
    found += filter(None, [volatility_warning(problem), unit_root_warning(problem)])
    if accuracy.outside > 0.05:
        found.append(
            f"The economy is outside the grid {accuracy.outside:.0%} of the time, where policies "
            "are extrapolated. Give its states a wider `range`; if no equilibrium exists there, "
            "the model needs a constraint that keeps it away."
        )
    if stage.scheme.fixed and stage.scheme.level == 0:
        found.append("This is only the rough grid's solution: yours was not reached.")
    if reason and accuracy.worst > run.accuracy:
        label = accuracy.labels[int(accuracy.mean.argmax())]
        found.append(
            f"The target accuracy of {run.accuracy:.0e} was not reached: the mean error of "
            f"`{label}` is {accuracy.worst:.1e}, and {reason}."
        )
    return found + [_stopped_by_clock(run)] * outcome.stopped_by_clock


def local_is_better(local: LocalRival, outcome: Outcome, returned: bool) -> str:
    errors = f"{local.accuracy.worst:.1e} against {outcome.error:.1e}"
    if returned:
        return (
            f"This is a local solution, of order {local.order}. Its mean error is below the "
            f"best global one's, {errors}. For that, name the method; or raise --time-budget."
        )
    return f"Perturbation of order {local.order} has a smaller mean error than this: {errors}."


def undefined_logarithms(stage: Stage) -> list[str]:
    """An unknown that is fitted as exp(x) may turn negative, and the file's x then has no value."""
    return [
        f"exp({name}) must be negative in {100 * share:.2g}% of periods for the equations to hold, "
        f"so `{name}` has no value there. If it is a multiplier, let its constraint go slack."
        for name, share in stage.undefined.items()
    ]


def _stopped_by_clock(run: Run) -> str:
    return (
        f"The clock stopped this solve at {HARD_STOP:g} times its time budget of "
        f"{run.budget.seconds:g} s, with {run.budget.used:.1f} s of work done. This machine is "
        "slow or busy, so another may get further."
    )


def _inaccurate(stage: Stage) -> str:
    accuracy = stage.accuracy
    assert accuracy
    if accuracy.exploded:
        return f"the simulation of the solution diverges on {accuracy.exploded:.0%} of its paths."
    size = f"{accuracy.worst:.0%}" if accuracy.worst < 10 else "far more than its size"
    return (
        f"the equations hold at the nodes, but `{accuracy.labels[int(accuracy.mean.argmax())]}` is "
        f"wrong by {size} on average in a simulation, which is outside the grid "
        f"{accuracy.outside:.0%} of the time."
    )


def _where(problem: Problem, trouble: Trouble) -> list[str]:
    """The states, and the equations that are undefined or furthest from holding."""
    model, form, scores = problem.model, problem.form, trouble.residuals
    where = _spans(dict(zip(form.state_names(model), trouble.where, strict=True)))
    worst = [k for k in np.argsort(-scores, kind="stable") if scores[k] >= 0.1 * scores.max()]
    equations = [model.equations[form.equations[k]] for k in worst[:3]]
    return [
        f"The trouble is at {trouble.nodes.sum()} of {len(trouble.nodes)} nodes"
        + f", with {where}" * bool(where)
        + ",",
        f"in {', '.join(f'`{e.label}` ({e.where})' for e in equations)}.",
    ]


def _wrong_signs(problem: Problem) -> tuple[int, ...]:
    if problem.form.pairs and not (problem.own_chain or problem.model.holdings):
        with suppress(Error):
            grid = Projection(problem, EDS(points=100), None, 0).grid()
            return signs_at_first_guess(problem, grid)
    return ()


def _spans(states: Mapping[str, Array]) -> str:
    return ", ".join(
        f"{name} = {row.min():.4g}" + (f" to {row.max():.4g}" if np.ptp(row) else "")
        for name, row in states.items()
    )


def volatility_warning(problem: Problem) -> str | None:
    start = problem.local.start
    return unit_shock_advice(start.model, start.steady_state, start.impact)


def sign_warnings(problem: Problem, wrong_signs: tuple[int, ...]) -> list[str]:
    warnings = []
    for j in wrong_signs:
        equation = problem.model.equations[problem.form.pairs[j].equation]
        if equation.bounds is None:  # a `max` or a `min` has no sign to get wrong
            continue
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
        if e.bounds and errors[e.label] > 0.01 and all(x.lag <= 0 for x in dated(e.residual))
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
