"""The strategy of a global solve: every attempt, in order, and all the tuning that steers it.

    for each opening in OPENINGS:
        for each method that suits the model:
            open: find a first solution, on a grid that covers its own simulation
            refine it until it is accurate, stops improving, or has had its share of the budget
    spend what is left on those that the budget held back

Once any attempt has given a solution, only the other methods' first opening is still tried.
A corrected local rule that is the first choice has all its openings first, and then no rival.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TypeVar

from globalsolve._global.anchored import AnchoredProjection, anchored
from globalsolve._global.fit import Fit, Guess, guess_from, piecewise_guess
from globalsolve._global.newton.method import Stopping
from globalsolve._global.newton.system import NotConverged
from globalsolve._global.problem import Problem
from globalsolve._global.scheme import Scheme
from globalsolve._global.strategy import work
from globalsolve._global.strategy.budget import BudgetSpent, HardStop
from globalsolve._global.strategy.run import FAILURES, Diverges, Run, Stage
from globalsolve._support.errors import InputError
from globalsolve._support.memory import usable_bytes

#: Grids after which one that still does not cover its simulation is accepted, or given up.
_MOST_MOVES = 7
_MOST_NARROWINGS = 5
#: Steps without progress that Newton's method gets: usually, for kinked policies, and as plain
#: iteration. Sound solves of kinked policies were seen to pause for over twenty.
_PATIENCE = (12, 30, 1_000)
#: In a corner of the grid today's equations may have two solutions or none, by turns, so that the
#: expectations there never settle. Below this they are left so: Euler errors show if it matters.
_TOLERABLE = 1e-3
#: A refinement that does not cut the error to this share has not helped. Two such end it, or one
#: that does as much harm.
_WORTHWHILE = 0.7
#: A method with this many times the error of another will not catch up.
_OUTCLASSED = 30.0
#: Another simulation gives somewhat other errors, and should meet the target too.
_SAMPLING_MARGIN = 0.7
#: No solution is this wrong on average.
NO_SOLUTION = 0.05
#: The share of what is left that an attempt may spend while another waits.
_SHARE = 2 / 3
#: The share of the budget that other methods get in any case, if a smooth model misses its target.
_FOR_RIVALS = 0.2
#: A grid that was not asked for may take this many bytes for each minute of the budget.
_OPTIONAL_BYTES = 1.5e9

#: The rough scheme of one method, for any problem.
Method = Callable[[Problem], Scheme]
T = TypeVar("T")


@dataclass
class Outcome:
    """What the attempts came to."""

    #: The best stage of each method that reached one, by its position; and why it got no better.
    stages: dict[int, Stage] = field(default_factory=dict)
    reasons: dict[int, str] = field(default_factory=dict)
    #: The largest share of the shocks' size at which a solution was found on the way.
    largest_share: float = 0.0
    out_of_budget: bool = False
    stopped_by_clock: bool = False

    @property
    def best(self) -> int | None:
        return min(self.stages, key=lambda k: self.stages[k].error, default=None)

    @property
    def error(self) -> float:
        return min((stage.error for stage in self.stages.values()), default=math.inf)


@dataclass
class Search:
    """The attempts of one method."""

    run: Run
    outcome: Outcome
    position: int
    method: Method
    problem: Problem
    #: The last stage at the full size of the shocks, measured or not.
    latest: Stage | None = None

    # The openings. Each returns the first stage at level 1, or raises.

    def from_a_rough_grid(self) -> Stage:
        """A rough grid is cheap, and shows where an equilibrium exists and where policies bend."""
        rough = self._rough
        start = guess_from(self.run.start, self.problem) if self.run.start else None
        # Plain iteration is the textbook's, and that has no rough grid either.
        if self.run.start or rough.level or not rough.settings.newton:
            return self._first_real(rough, None, None, start)
        # A rough polynomial says nothing of where wealth drifts, so it is not simulated.
        if self.problem.form.kinked and not (rough.name == "eds" and self.problem.model.holdings):
            stage = self._settle(rough, None)
            return self._first_real(stage.scheme, stage.fit, stage)
        rough, fit = self._narrowing(partial(self.fit, None), rough, None, "", _MOST_NARROWINGS)
        return self._first_real(rough, fit, None)

    def from_the_warm_start(self) -> Stage:
        """With constraints, from a solution that knows them; else without the rough grid."""
        rough = self._rough
        if (guess := piecewise_guess(self.problem)) is None:
            return self._first_real(rough, None, None)
        self.run.budget.charge(work.of_piecewise_guess(rough))
        stage = self._settle(rough, guess, ", from the piecewise-linear solution", 1)
        return self._first_real(stage.scheme, stage.fit, stage)

    def from_smaller_shocks(self) -> Stage:
        """Continuation: the shocks grow by steps, which shrink where one fails."""
        reached, step, stage = 0.0, 0.25, None
        while reached < 1:
            share = min(reached + step, 1.0)
            problem = self.problem if share == 1 else self.problem.with_smaller_shocks(share)
            why = f", shocks at {share:.0%}"
            rough = self._rough if share == 1 else self._placed(self.method(problem))
            try:
                stage = self._settle(rough, stage.fit if stage else None, why, 1)
            except FAILURES:
                if (step := (share - reached) / 3) < 0.02:
                    raise
                continue
            reached, step = share, 1.5 * step
            if share < 1 and not (stage.simulated.exploded or stage.undefined):
                self.outcome.largest_share = max(self.outcome.largest_share, share)
        assert stage
        return self._first_real(stage.scheme, stage.fit, stage)

    def refine(self, stage: Stage) -> None:
        """Raise the resolution of a measured stage while it is needed, helps and is affordable."""
        run, stalls, reason = self.run, 0, ""
        while stage.error > _SAMPLING_MARGIN * run.accuracy and not stage.scheme.fixed:
            if stage.error > _OUTCLASSED * self.outcome.error:
                self.outcome.reasons[self.position] = "another method was far ahead"
                return
            excess = min(stage.error / (_SAMPLING_MARGIN * run.accuracy), 1e3) * 30**stalls
            schemes = list(stage.scheme.refinements(stage.fit, stage.simulated, 2 * excess))
            scheme, reason = self._affordable(schemes, stage)
            self.outcome.reasons[self.position] = reason or "the time budget was spent"
            if scheme is None:
                return
            try:
                finer = self.measure(self._settle(scheme, stage.fit, "", 1))
            except FAILURES:
                self.outcome.reasons[self.position] = "a finer grid did not converge"
                return
            ratio = (
                finer.error / stage.error
                if stage.error < math.inf
                else float(finer.error == math.inf)
            )
            stalls = 2 if ratio > 1 / _WORTHWHILE else stalls + 1 if ratio > _WORTHWHILE else 0
            stage = finer
            if stalls == 2 or (stalls and stage.error <= run.accuracy):
                self.outcome.reasons[self.position] = "finer grids had stopped helping"
                return

    def measure(self, stage: Stage) -> Stage:
        """Only a stage that has passed here can be returned."""
        self.latest = None
        if stage.accuracy:
            return stage
        if any("narrowed" in row.grid for row in self.run.history):
            self.run.require_binding_region(stage)
        stage, best = self.run.measure(stage), self.outcome.stages.get(self.position)
        if best is None or stage.error <= best.error:
            self.outcome.stages[self.position] = stage
        return stage

    @cached_property
    def _rough(self) -> Scheme:
        return self._placed(self.method(self.problem))

    def _placed(self, rough: Scheme) -> Scheme:
        return self.run.place(rough) if isinstance(rough, AnchoredProjection) else rough

    def _first_real(
        self, rough: Scheme, fit: Fit | None, stage: Stage | None, start: Guess | None = None
    ) -> Stage:
        if rough.level:  # a method may need no rough grid
            return stage or self._settle(rough, start)
        schemes = list(rough.refinements(fit, stage.simulated if stage else None, 1.0))
        affordable = (s for s in schemes if self.run.budget.affords(2 * work.of_grid(s).solving))
        scheme = schemes[0] if rough.fixed else next(affordable, None)
        if scheme is None and fit is not None:  # the rough solution is all that the budget buys
            self.outcome.reasons[self.position] = "a finer grid would exceed the time budget"
            return stage or self._settle(rough, fit)
        return self._settle(scheme or schemes[-1], fit or start)

    def _settle(
        self, scheme: Scheme, guess: Guess | None, why: str = "", narrowings: int = _MOST_NARROWINGS
    ) -> Stage:
        """Solve, simulate, and move the grid until it covers the simulation."""
        stage = self._narrowing(partial(self._simulated, guess), scheme, None, why, narrowings)
        for _ in range(_MOST_MOVES):
            if (moved := stage.scheme.moved(stage.fit, stage.simulated)) is None:
                break
            self.run.remark(stage.row, "solved, but the simulation went elsewhere")
            if isinstance(moved, AnchoredProjection) and stage is self.latest:
                stage = self.measure(stage)  # the next fit is dear, and may be no better
            solve = partial(self._simulated, stage.fit)
            try:
                stage = self._narrowing(solve, moved, stage.scheme, f"{why}, moved", 3)
            except FAILURES:
                break
        self.latest, latest = None, self.latest  # it counts only if no draw strands it
        checked = self._within_tails(stage, why)
        self.latest = latest if checked is stage else self.latest
        return checked

    def _within_tails(self, stage: Stage, why: str) -> Stage:
        """Where the rarest draws leave no equilibrium, solve again with them cut off."""
        scheme = stage.scheme
        # What a coarser grid did without, a finer one may trim but not cut: its own wiggles far
        # from the nodes are then the likelier cause.
        narrowest = min(scheme.problem.tails - 0.25, 4.5) if scheme.level > 1 else 0.0
        if (tails := self.run.widest_tails(stage, narrowest)) == scheme.problem.tails:
            return stage
        return self._settle(
            replace(scheme, problem=replace(scheme.problem, tails=tails)), stage.fit, why, 1
        )

    def _narrowing(
        self,
        solve: Callable[[Scheme, str], T],
        scheme: Scheme,
        solved: Scheme | None,
        why: str,
        most: int,
    ) -> T:
        """A grid that fails is narrowed, towards the last one `solved` or else the centre."""
        remedy = ""
        for tries in range(most + 1):
            try:
                return solve(scheme, why + remedy)
            except FAILURES as failure:
                rival = self.outcome.error < NO_SOLUTION and self.outcome.best != self.position
                if tries == most or rival or self.run.budget.left <= 0:
                    raise
                if (safer := _safer(scheme, solved, failure)) is None:
                    raise
                scheme, remedy = safer
        raise AssertionError

    def _simulated(self, guess: Guess | None, scheme: Scheme, why: str) -> Stage:
        stage = self.run.simulate(*self.fit(guess, scheme, why))
        self.latest = stage if scheme.problem.local is self.problem.local else self.latest
        return stage

    def fit(self, guess: Guess | None, scheme: Scheme, why: str) -> tuple[Scheme, Fit]:
        settings, form = scheme.settings, scheme.problem.form
        # On a dear grid, a last step for the tenth digit is not worth its time.
        cheap = not form.kinked and scheme.size.nodes * scheme.size.branches <= 30_000
        usual = 1e-9 if scheme.name == "eds" else 1e-10 if cheap else 1e-8
        tol = settings.tol or min(self.run.accuracy / 100, usual)
        stop = Stopping(
            tol=tol if scheme.level else max(tol, 1e-3 if form.pairs else 1e-5),
            max_iter=self._most_steps(scheme),
            newton=settings.newton,
            patience=_PATIENCE[
                bool(form.pairs) and scheme.fitted == "policies" if settings.newton else 2
            ],
            damped=scheme.name == "eds",
            tolerable=_TOLERABLE * (scheme.fitted == "expectations" and not settings.tol),
        )
        return scheme, self.run.fit(scheme, guess, stop, why)

    def _most_steps(self, scheme: Scheme) -> int:
        """Least squares is of use after any step, so it stops in time to be simulated."""
        if not isinstance(scheme, AnchoredProjection):
            return scheme.settings.max_iter
        cost = work.of_grid(scheme)
        left = _SHARE * self.run.budget.left - cost.building
        return max(int(left / (cost.linearising + cost.product)), 1)

    def _affordable(self, schemes: Sequence[Scheme], last: Stage) -> tuple[Scheme | None, str]:
        """The first that the budget allows; or why there is none."""
        budget, reason = self.run.budget, "the method has no finer grid"
        # A finer grid takes about as many steps as the last, and its simulation is no cheaper.
        paid, usual = self.run.history[last.row].work, work.of_grid(last.scheme).solving
        for scheme in schemes:
            cost = work.of_grid(scheme)
            expected = paid + (cost.solving - usual) * min(max(paid / usual, 0.5), 1.5)
            if expected > budget.left or cost.bytes > _OPTIONAL_BYTES * max(budget.seconds / 60, 1):
                reason = f"a finer grid would exceed the time budget of {budget.seconds:g} s"
            elif cost.bytes > usable_bytes():
                return None, "a finer grid would not fit in this machine's memory"
            else:
                return scheme, ""
        return None, reason


def _safer(scheme: Scheme, solved: Scheme | None, failure: Exception) -> tuple[Scheme, str] | None:
    """What to try after this failure, and the word for it."""
    if isinstance(scheme, AnchoredProjection) and isinstance(failure, Diverges) and failure.fit:
        restrained = scheme.restrained(failure.fit)
        return (restrained, ", restrained") if restrained else None
    troubled = failure.trouble.where if isinstance(failure, NotConverged) else None
    narrower = scheme.narrowed(solved, troubled) or _with_shorter_tails(scheme)
    return (narrower, ", narrowed") if narrower else None


def _with_shorter_tails(scheme: Scheme) -> Scheme | None:
    """Fitted policies are defined everywhere: only a failure shows that tails are at fault."""
    problem = scheme.problem
    on_chain = "quadrature_nodes" not in scheme.details
    if isinstance(scheme, AnchoredProjection):  # its expansion is for whole normals
        return None
    shorter = [cut for cut in (3.5, 3.0) if cut < problem.tails]
    if scheme.fitted != "policies" or on_chain or not shorter:
        return None
    return replace(scheme, problem=replace(problem, tails=shorter[0]))


OPENINGS: tuple[Callable[[Search], Stage], ...] = (
    Search.from_a_rough_grid,
    Search.from_smaller_shocks,
    Search.from_the_warm_start,
)


def attempt_all(problem: Problem, methods: Sequence[Method], run: Run, owed: bool) -> Outcome:
    """If the first solution is `owed`, as on a grid that the user set, the budget spares it."""
    outcome, budget = Outcome(), run.budget
    searches = [Search(run, outcome, k, method, problem) for k, method in enumerate(methods)]
    rivals_end = math.inf
    try:
        for search, opening in _in_order(searches):
            solved, first = outcome.error < NO_SOLUTION, opening is OPENINGS[0]
            too_large = outcome.out_of_budget and not run.failures
            if outcome.error <= run.accuracy or (solved and _corrects(methods[0])):
                break
            if not first and (solved or too_large or budget.left <= 0):
                continue
            if solved:
                least = 1.0 if problem.form.kinked else max(_FOR_RIVALS * budget.seconds, 1.0)
                rivals_end = min(rivals_end, budget.used + max(budget.used / 2, least))
            last = search is searches[-1] and (solved or not run.failures)
            share = math.inf if last else _SHARE * max(budget.left, 1.0)
            with budget.limited_to(min(share, rivals_end - budget.used)):
                _attempt(search, opening, owed and first)
        for k, stage in sorted(outcome.stages.items(), key=lambda item: item[1].error):
            # A rival that began a grid and could not finish it has had its chance.
            held_back = "budget" if k == outcome.best else "would exceed"
            if outcome.error > run.accuracy and held_back in outcome.reasons.get(k, ""):
                _attempt(searches[k], lambda _: stage, owed=False)  # noqa: B023
    except HardStop:
        outcome.stopped_by_clock = True
    # What the budget cut short is measured after all, if nothing else was.
    for search in searches if not outcome.stages else ():
        if search.latest:
            with budget.waived(), suppress(*FAILURES):
                search.measure(search.latest)
            outcome.reasons[search.position] = "the time budget was spent"
    return outcome


def _in_order(searches: list[Search]) -> list[tuple[Search, Callable[[Search], Stage]]]:
    """A corrected local rule has no rough grid to do without. Where it is the first choice, even
    its continuation does better than complete polynomials."""
    pairs = [(search, opening) for opening in OPENINGS for search in searches]
    pairs = [(s, o) for s, o in pairs if not (_corrects(s.method) and o in OPENINGS[2:])]
    return sorted(pairs, key=lambda pair: bool(pair[0].position and _corrects(searches[0].method)))


def _corrects(method: Method) -> bool:
    return getattr(method, "func", None) is anchored


def _attempt(search: Search, opening: Callable[[Search], Stage], owed: bool) -> None:
    try:
        with search.run.budget.waived(owed):
            stage = search.measure(opening(search))
        search.refine(stage)
    except (*FAILURES, BudgetSpent) as failure:
        search.outcome.out_of_budget = isinstance(failure, BudgetSpent)
    except InputError:  # a method that nobody asked for need not apply
        if search.position == 0:
            raise
