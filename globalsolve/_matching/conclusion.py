"""From the end of the last search to a `Match`: its table, its tests and what to beware of."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from globalsolve._matching import inference
from globalsolve._matching.match import Match
from globalsolve._matching.search import Counts, Search
from globalsolve._matching.simulating import Moments
from globalsolve._reading.faults import listed
from globalsolve._support.arrays import Array

#: A parameter this near a bound, as a share of its range, is at it.
_AT_BOUND = 1e-4
#: A target is missed by more than this share of its scale, and more than its simulation's error.
_MISSED = 1e-3
#: An EDS grid leaves out this share of periods on purpose.
_OUTSIDE = 0.05


def conclude(
    search: Search, counts: Counts, scales: Array, max_iter: int, time_budget: float | None
) -> Match:
    import pandas as pd

    free, goal, (point, solution, _) = search.free, search.simulator.goal, search.best
    moments, slopes = search.simulator.moments(solution._rule), search.slopes()
    columns = {"target": goal.values, "model": moments.values, "simulation_se": moments.errors}
    widths, noise = free.upper - free.lower, np.maximum(moments.errors, 1e-5 * scales)
    lost = inference.unidentified(slopes * widths / noise[:, None], search.jumps)
    bounded = np.minimum(point - free.lower, free.upper - point) <= _AT_BOUND * widths
    errors = test = None
    if moments.covariance is not None:
        columns["se"] = np.sqrt(np.diag(moments.covariance))
        moving, found = ~bounded & slopes.any(axis=0), np.full(len(point), np.nan)
        if moving.any():
            found[moving] = inference.standard_errors(
                slopes[:, moving], search.weights, moments.covariance
            )
        errors = free.named(np.where(lost, np.nan, found))
        test = inference.j_test(search.distance, len(search.weights) - len(point))
    assert solution._origin
    return Match(
        parameters=free.named(point),
        solution=replace(solution, _origin=replace(solution._origin, time_budget=time_budget)),
        table=pd.DataFrame(columns, index=pd.Index(goal.targets.names, name="moment")),
        standard_errors=errors,
        j_test=test,
        unidentified=tuple(compress(free.names, lost)),
        evaluations=counts.evaluations,
        failures=counts.failures,
        notes=tuple(_notes(search, counts, moments, lost, bounded, errors)),
        _failure=_failure(search, counts, moments, scales, lost, bounded, max_iter),
    )


def _notes(
    search: Search,
    counts: Counts,
    moments: Moments,
    lost: NDArray[np.bool_],
    bounded: NDArray[np.bool_],
    errors: dict[str, float] | None,
) -> Iterator[str]:
    free = search.free
    if lost.any():
        yield (
            f"The targets do not identify {_some(free.names, lost)}: other values fit as well. Add "
            "a target that depends on each in a way of its own, or free fewer parameters."
        )
    if errors and (weak := np.array(list(errors.values())) > (free.upper - free.lower) / 2).any():
        yield f"The data hardly identify {_some(free.names, weak)}: its whole range would fit."
    if bounded.any():
        yield f"The best point has {_some(free.names, bounded)} at a bound."
    if len(search.weights) < len(moments.values):
        yield "Some targets repeat others in this model, so the weights leave the repeats out."
    if counts.failures:
        yield (
            f"{counts.failures} of {counts.evaluations} trial points had no solution, and the "
            f"search stepped back from them. The last: {counts.reason}"
        )
    if moments.outside > _OUTSIDE:
        yield f"The simulation is outside the solution's grid in {moments.outside:.0%} of periods."


def _failure(
    search: Search,
    counts: Counts,
    moments: Moments,
    scales: Array,
    lost: NDArray[np.bool_],
    bounded: NDArray[np.bool_],
    max_iter: int,
) -> str:
    goal, free = search.simulator.goal, search.free
    values = ", ".join(f"{n} = {x:.6g}" for n, x in free.named(search.best.point).items())
    gaps = np.abs(moments.values - goal.values)
    missed = gaps > np.maximum(_MISSED * scales, moments.errors)
    # With targets to spare, or data, a gap is a finding. Without, the user asked for a match.
    exact = len(gaps) == len(free.names) and not goal.observations
    # What is not identified cannot close a gap, though that be only the simulation's noise.
    missed &= ~(lost.any() & (gaps < 6 * moments.errors))
    if not search.converged:
        cause = f"it had not settled after `max_iter` = {max_iter} steps. Allow more"
    elif search.blocked and missed.any():
        cause = f"it stopped where the model ceases to have a solution. {counts.reason.rstrip('.')}"
    elif exact and missed.any():
        remedy = (
            f"Widen the bounds of {_some(free.names, bounded)}"
            if bounded.any()
            else "Free other parameters, or try more `starts`"
        )
        cause = f"no point that it found matches {_some(goal.targets.names, missed)}. {remedy}"
    else:
        return ""
    return f"The search did not converge: {cause}. Its best point is {values}."


def _some(names: Sequence[str], chosen: NDArray[np.bool_]) -> str:
    return listed(list(compress(names, chosen)))
