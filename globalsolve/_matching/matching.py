"""`match_moments`: the simulated method of moments.

1. Search from the model's own values, on a short simulation. Unless that matches every target,
   search from other starts too.
2. With data, weight the targets by the inverse of their covariance at the best point.
3. Search on from there, on the whole simulation; at first with the slopes of the short one.
"""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from globalsolve._analysis.origin import Origin
from globalsolve._cluster.connection import Scheduler
from globalsolve._cluster.signals import exiting_on_sigterm
from globalsolve._cluster.tasks import threads_or_workers
from globalsolve._global.strategy.budget import DEFAULT_SECONDS
from globalsolve._matching import inference
from globalsolve._matching.checkpoint import Checkpoint
from globalsolve._matching.conclusion import conclude
from globalsolve._matching.inputs import Free, Goal, free_of, goal_of
from globalsolve._matching.match import Match
from globalsolve._matching.search import Counts, Search, Trial, attempt
from globalsolve._matching.simulating import Simulator, burn_for
from globalsolve._model.model import Model
from globalsolve._resolve import changed, resolve
from globalsolve._solution import Solution
from globalsolve._solve import Method, check_arguments, solve
from globalsolve._storage.fingerprints import fingerprint, method_fingerprint, model_fingerprint
from globalsolve._support.arguments import positive_number, refuse, whole_number
from globalsolve._support.arrays import Array
from globalsolve._support.errors import ConvergenceError, GridWarning, InputError, InputWarning
from globalsolve._support.threads import Threads

#: The first searches simulate this share of the periods, but no fewer than so many.
_SHORT, _FEWEST_PERIODS = 1 / 16, 20_000
#: A sum of squares that no other start could usefully better.
_EXACT = 1e-6
#: A full solve at a trial point may do this many times the work of the first, or a second's.
_TRIAL_WORK = 5.0


def match_moments(
    model: Model,
    method: Method | None = None,
    *,
    targets: Mapping[str, float] | Sequence[str] | str | os.PathLike[str] | None = None,
    free: Mapping[str, Sequence[float]] | None = None,
    data: Any = None,
    hp: float | None = None,
    periods: int = 10**6,
    starts: int = 3,
    max_iter: int = 50,
    accuracy: float = 1e-6,
    time_budget: float | None = None,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: Scheduler | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: Callable[[str], None] | None = None,
) -> Match:
    """Choose the `free` parameters so that the solution's simulated moments fit the `targets`.

    Parameters
    ----------
    model, method, accuracy, time_budget, seed, progress
        As for `solve`. Every trial point is simulated with the same draws.
    targets
        Values by name, or a CSV file of them; with `data`, only the names. A name is "mean(x)",
        "std(x)", "autocorrelation(x)", "corr(x,y)", "binding(name)", or a ratio of two. By default
        they are the file's `matched_moments`.
    free
        (lower, upper) or (lower, upper, start) by parameter, or by "stderr e" for a shock. By
        default they are the file's `estimated_params`.
    data
        A CSV file or a table: a column a variable, in the model's units, and a row a period. It
        brings efficient weights, standard errors and the J test.
    hp
        The smoothing of a Hodrick-Prescott filter, for deviations and correlations.
    periods
        Simulated at each trial point of the last search.
    starts, max_iter
        The most starting points, and the most trial steps from each.
    jobs, scheduler
        Threads, or a Dask cluster, that share derivatives and starts. The result is the same.
    checkpoint
        A JSON file that has the best point so far, and from which the search resumes.

    Raises
    ------
    InputError
        If a target, a parameter, the data or a setting is at fault.
    ConvergenceError
        If the search does not settle, or misses targets that are no more than the parameters. Its
        `last_iterate` has the best parameters.
    """
    found = best_match(**locals())
    if found.unidentified:
        warnings.warn(found.notes[0], InputWarning, stacklevel=2)
    if found._failure:
        raise ConvergenceError(found._failure, dict(found.parameters))
    return found


def best_match(
    *,
    model: Model,
    method: Method | None,
    targets: Any,
    free: Any,
    data: Any,
    hp: float | None,
    periods: int,
    starts: int,
    max_iter: int,
    accuracy: float,
    time_budget: float | None,
    seed: int,
    jobs: int | None,
    scheduler: Scheduler | None,
    checkpoint: str | os.PathLike[str] | None,
    progress: Callable[[str], None] | None,
) -> Match:
    """Converged or not."""
    check_arguments(model, method, None, accuracy, time_budget, seed)
    refuse(
        whole_number("periods", periods or 0, 1_000, 10**8),
        whole_number("starts", starts or 0, 1, 1_000),
        whole_number("max_iter", max_iter or 0, 1),
        [] if hp is None else positive_number("hp", hp),
        ["`hp` may be at most 1e8."] * (isinstance(hp, int | float) and hp > 1e8),
        ["`checkpoint` must be a file's name."]
        * (not isinstance(checkpoint, str | os.PathLike | None)),
        ["This model was saved with a solution. Load its file."] * (model.recipe is None),
    )
    goal, chosen = goal_of(model, targets, data, hp), free_of(model, free)
    if len(chosen.names) > len(goal.values):
        raise InputError(
            f"There are more parameters ({len(chosen.names)}) than targets ({len(goal.values)}), "
            "so many values would fit. Add targets, or free fewer parameters."
        )
    identity = {
        "equations or values": model_fingerprint(model),
        "settings": fingerprint([method_fingerprint(method, model), accuracy, periods, seed]),
        "targets": fingerprint(
            [goal.targets.names, hp, goal.observations, [f"{x:.10g}" for x in goal.values]]
        ),
        "free parameters": fingerprint(asdict(chosen)),
    }
    kept = Checkpoint(checkpoint, identity)
    origin = changed(Origin(model, method, accuracy, time_budget, seed), chosen.named(chosen.start))
    with (
        threads_or_workers(jobs, scheduler, progress) as pool,
        exiting_on_sigterm(),
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("ignore", GridWarning)  # a trial point's is no news
        first = _first_solution(origin, jobs, progress)
        stages = _Stages(goal, chosen, first, max_iter, pool, kept, progress)
        search = stages.run(periods, starts, seed)
        return conclude(search, stages.counts, stages.scales, max_iter, time_budget)


def _first_solution(
    origin: Origin, jobs: int | None, progress: Callable[[str], None] | None
) -> Solution:
    """With a budget for the full solves that follow: where there is no solution, all is spent."""
    found = solve(
        origin.model,
        origin.method,
        accuracy=origin.accuracy,
        time_budget=origin.time_budget,
        seed=origin.seed,
        jobs=jobs,
        progress=progress,
    )
    assert found._origin
    work = max(_TRIAL_WORK * sum(attempt.work for attempt in found._attempts), 1.0)
    budget = origin.time_budget or (work if work < DEFAULT_SECONDS else None)
    return replace(
        found, _origin=replace(found._origin, deviations=origin.deviations, time_budget=budget)
    )


@dataclass
class _Stages:
    """Each begins from the first solution and a point, so that it can be resumed from those."""

    goal: Goal
    free: Free
    first: Solution
    max_iter: int
    pool: Threads
    kept: Checkpoint
    progress: Callable[[str], None] | None
    counts: Counts = field(default_factory=Counts)
    #: The unit of each target's gap, before any efficient weights.
    scales: Array = field(init=False)

    def run(self, periods: int, starts: int, seed: int) -> Search:
        short = min(max(int(_SHORT * periods), _FEWEST_PERIODS), periods)
        simulator = Simulator(self.goal, short, burn_for(self.first._rule), seed)
        moments = simulator.moments(self.first._rule)
        self.scales = inference.plain_scales(self.goal, moments)
        if moments.covariance is not None:
            self.scales = inference.deviations_of(moments.covariance, self.scales)
        weights = np.diag(1 / self.scales)
        ends = [self._from_the_start(simulator, weights)]
        if ends[0]["distance"] > _EXACT:
            ends += self._from_elsewhere(simulator, weights, starts - 1)
        for end in ends:
            self.counts.add(Counts(**end["counts"]))
        best = min((end for end in ends if end["point"]), key=lambda end: end["distance"])

        solution = self._solution_at(best["point"])
        simulator = Simulator(self.goal, periods, burn_for(solution._rule), seed)
        if self.goal.observations:
            covariance = simulator.moments(solution._rule).covariance
            assert covariance is not None
            efficient = inference.efficient_weights(covariance, self.scales)
            weights = efficient if len(efficient) else weights
        rough = np.array(best["slopes"]) if best.get("slopes") else None
        search = self._search("last", best["point"], simulator, weights, solution, rough)
        search.slopes()
        self.counts.add(search.counts)
        return search

    def _from_the_start(self, simulator: Simulator, weights: Array) -> dict[str, Any]:
        if not self.kept.stages.get("1", {}).get("converged"):
            self._search("1", self.free.start.tolist(), simulator, weights, self.first)
        return dict(self.kept.stages["1"])

    def _from_elsewhere(
        self, simulator: Simulator, weights: Array, count: int
    ) -> list[dict[str, Any]]:
        """From Halton's points, within the middle of the bounds."""
        from scipy.stats.qmc import Halton

        free, first, max_iter = self.free, self.first, self.max_iter
        shares = Halton(len(free.names), scramble=False).random(count + 1)[1:]
        points = {
            str(k): free.lower + (0.1 + 0.8 * x) * (free.upper - free.lower)
            for k, x in enumerate(shares, 2)
        }

        def search_from(point: Array) -> dict[str, Any]:
            counts = Counts()
            if (trial := attempt(point, first, free, simulator, counts)) is None:
                return {"point": None, "counts": asdict(counts)}
            return _state(Search(free, simulator, weights, trial, counts=counts).run(max_iter))

        missing = [name for name in points if name not in self.kept.stages]
        for k in range(0, len(missing), self.pool.jobs):
            names = missing[k : k + self.pool.jobs]
            self._say(f"Searching from start {', '.join(names)} of {count + 1}")
            for name, end in zip(
                names, self.pool.map(search_from, [points[n] for n in names]), strict=True
            ):
                self.kept.keep(name, end)
        return [self.kept.stages[name] for name in points]

    def _search(
        self,
        stage: str,
        point: list[float],
        simulator: Simulator,
        weights: Array,
        solution: Solution,
        rough: Array | None = None,
    ) -> Search:
        counts = Counts()
        if earlier := self.kept.stages.get(stage):
            point, counts = earlier["point"], Counts(**earlier["counts"])
            self._say("Resuming from the checkpoint")
            solution = self._solution_at(point)

        def report(search: Search) -> None:
            self.kept.keep(stage, _state(search))
            values = ", ".join(
                f"{n} = {x:.5g}" for n, x in self.free.named(search.best.point).items()
            )
            name = "Last search" if stage == "last" else "First search"
            self._say(
                f"{name}, trial {search.counts.evaluations}: {values}; gap {search.distance:.2g}"
            )

        trial = Trial(np.array(point), solution, simulator.values(solution._rule))
        search = Search(self.free, simulator, weights, trial, self.pool, report, counts)
        report(search.run(self.max_iter, rough))
        return search

    def _solution_at(self, point: list[float]) -> Solution:
        return resolve(self.first, self.free.named(np.array(point)), self.pool.jobs)

    def _say(self, message: str) -> None:
        if self.progress:
            self.progress(message)


def _state(search: Search) -> dict[str, Any]:
    return {
        "point": search.best.point.tolist(),
        "parameters": search.free.named(search.best.point),
        "distance": search.distance,
        "converged": bool(search.converged),
        "counts": asdict(search.counts),
        "slopes": None if (slopes := search.known_slopes) is None else slopes.tolist(),
    }
