"""One call of `solve`: what it is given, and the steps of which its attempts are made."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from globalsolve._accuracy.euler_errors import Accuracy, assess, branches_assessed
from globalsolve._global import tails
from globalsolve._global.anchored import AnchoredProjection
from globalsolve._global.fit import Fit, Guess
from globalsolve._global.fitting import fit_correction, fit_expectations, fit_policies
from globalsolve._global.grid import AnchoredGrid, ExpectationGrid
from globalsolve._global.newton.blocks import Block, Part, ThreadedBlocks, partition
from globalsolve._global.newton.correction_block import CorrectionBlock
from globalsolve._global.newton.correction_system import CorrectionSystem
from globalsolve._global.newton.method import Stopping
from globalsolve._global.newton.policy_block import PolicyBlock
from globalsolve._global.newton.system import NotConverged, System
from globalsolve._global.scheme import Scheme
from globalsolve._global.strategy import work
from globalsolve._global.strategy.budget import Budget, BudgetSpent, HardStop
from globalsolve._global.strategy.checkpoint import Journal
from globalsolve._rules.global_rule import GlobalRule
from globalsolve._rules.rule import Rule
from globalsolve._simulation.binding import binding
from globalsolve._simulation.sampling import ErgodicSample, periods_sampled, sample_ergodic_set
from globalsolve._support.arrays import Array
from globalsolve._support.errors import ConvergenceError, InputError
from globalsolve._support.history import Attempt
from globalsolve._support.threads import Threads

#: The share of a corrected rule's paths that may explode; and the mean error as which a path that
#: does counts, for it is wholly wrong for some ten of its two thousand periods.
_MOST_EXPLODED, _EXPLOSION = 0.25, 5e-3


class Diverges(Exception):
    """The equations were solved, but the economy runs away."""

    def __init__(self, reason: str, fit: Fit) -> None:
        super().__init__(reason)
        #: If it can show where its nodes were lacking.
        self.fit = fit if isinstance(fit.grid, AnchoredGrid) else None


class Stranded(Exception):
    """From some simulated states, even draws that are not rare lead to no equilibrium."""

    def __init__(self, rule: GlobalRule, memories: Array, share: float, cut: float) -> None:
        super().__init__(
            f"in {100 * share:.2g}% of periods, a draw within {cut:g} deviations leaves "
            "today's equations without a solution"
        )
        names = [*rule.form.endogenous, *rule.form.exogenous]
        self.states = {n: memories[:, k] for k, n in enumerate(rule.model.variables) if n in names}


#: How an attempt on one grid can fail, short of the budget.
FAILURES = (NotConverged, Diverges, Stranded)


@dataclass(frozen=True, eq=False)
class Stage:
    """A solution on one grid, with its simulation and perhaps its errors."""

    scheme: Scheme
    fit: Fit
    rule: GlobalRule
    simulated: ErgodicSample
    #: Its row of the history.
    row: int
    accuracy: Accuracy | None = None

    @property
    def undefined(self) -> dict[str, float]:
        """The share of periods in which an unknown exp(x) is negative, by each x that has any."""
        shares = zip(
            self.rule.model.variables, np.isnan(self.simulated.memory).mean(axis=0), strict=False
        )
        return {x: share for x, share in shares if share and f"exp {x}" in self.rule.form.unknowns}

    @property
    def error(self) -> float:
        """Infinite if it is not known, or if paths explode; but a few may, under large risk."""
        exploded = self.simulated.exploded
        if not self.accuracy or exploded > _MOST_EXPLODED * isinstance(self.fit.grid, AnchoredGrid):
            return math.inf
        return self.accuracy.worst + _EXPLOSION * exploded


@dataclass
class Run:
    pool: Threads
    #: The mean Euler error to refine to.
    accuracy: float
    budget: Budget
    seed: int = 0
    start: Rule | None = None
    progress: Callable[[str], None] | None = None
    #: Puts a grid's blocks on a cluster's workers, or declines with None.
    spread: Callable[[Sequence[Part]], Block | None] | None = None
    journal: Journal = field(default_factory=Journal)
    history: list[Attempt] = field(default_factory=list)
    failures: list[Exception] = field(default_factory=list)
    best_error: float = math.inf
    newton_steps: int = 0
    sweeps: int = 0

    def fit(self, scheme: Scheme, guess: Guess | None, stop: Stopping, why: str) -> Fit:
        """Solve on the scheme's grid, from `guess` or else the linear law. It opens a row."""
        why = ", of expectations" * (scheme.fitted == "expectations") + why
        why += ", smooth tomorrow" * (not scheme.problem.kinked_tomorrow)
        why += f", tails cut at {scheme.problem.tails:g}" * (scheme.problem.tails < math.inf)
        self.history.append(Attempt(scheme.name, scheme.details["grid"] + why, "solved"))
        with self._recording(len(self.history) - 1):
            cost = work.of_grid(scheme)
            self.budget.charge(cost.building)
            grid, solve = scheme.grid(), partial(self._newton, stop)
            if isinstance(grid, ExpectationGrid):
                return fit_expectations(
                    scheme.problem, grid, guess, solve, self.pool, partial(self._charge, cost)
                )
            kind: Any = CorrectionBlock if isinstance(grid, AnchoredGrid) else PolicyBlock
            parts: list[Part] = [
                (
                    nodes,
                    partial(kind, scheme.problem.form, scheme.problem.stages, grid.part(nodes)),
                )
                for nodes in partition(grid.size, cost.linearising)
            ]
            block = (self.spread and self.spread(parts)) or ThreadedBlocks(parts, self.pool)
            block = _Metered(block, partial(self._charge, cost))
            if isinstance(grid, AnchoredGrid):
                return fit_correction(
                    scheme.problem,
                    grid,
                    guess,
                    solve,
                    block,
                    self.pool,
                    partial(self._charge, cost),
                )
            return fit_policies(scheme.problem, grid, guess, solve, block)

    def place(self, scheme: AnchoredProjection) -> AnchoredProjection:
        """On a simulation of its local rule, unless that diverges."""
        self.history.append(
            Attempt(scheme.name, "none: a local rule", "simulated, to place the nodes")
        )
        with self._recording(len(self.history) - 1):
            self.budget.charge(work.of_anchoring(scheme))
            scheme = scheme.with_best_order()
            self.history[-1] = replace(
                self.history[-1], grid=f"none: the local rule of order {scheme.order}"
            )
            fit = scheme.uncorrected()
        try:
            simulated = self.simulate(scheme, fit).simulated
        except Diverges:
            self.failures.pop()  # it was no attempt at a solution
            simulated = None
        return scheme.placed(simulated)

    def _newton(
        self,
        stop: Stopping,
        system: System | CorrectionSystem,
        guess: Array,
        fallbacks: Sequence[Array],
    ) -> Any:
        point, steps = self.journal.solve(system, guess, fallbacks, stop, self.budget, self.report)
        self.newton_steps += steps.newton_steps
        self.sweeps += steps.sweeps
        return point

    def _charge(self, cost: work.GridWork, linearisations: float, products: float) -> None:
        self.budget.charge(cost.linearising * linearisations + cost.product * products)

    def simulate(self, scheme: Scheme, fit: Fit) -> Stage:
        """The stage of the last fit."""
        with self._recording(row := len(self.history) - 1):
            self.report("simulating")
            hermite = scheme.settings.gauss_hermite
            try:
                rule = fit.rule(
                    {**scheme.details, **({"gauss_hermite": hermite} if hermite else {})}
                )
            except ConvergenceError as error:
                raise Diverges("without shocks the economy drifts away", fit) from error
            free = any(n not in rule.model.ranges for n in rule.form.endogenous)
            size, placing = max(scheme.sample_size, 1_024), free or scheme.sample_size > 0
            self.budget.charge(work.of_periods(rule, periods_sampled(rule, size, placing)))
            simulated = sample_ergodic_set(rule, size, self.seed, self.pool, placing)
            if simulated.exploded > 0.5:
                raise Diverges(
                    f"its simulation diverges on {simulated.exploded:.0%} of the paths", fit
                )
            return Stage(scheme, fit, rule, simulated, row)

    def widest_tails(self, stage: Stage, narrowest: float) -> float:
        """Within which every draw leaves the simulated economies an equilibrium."""
        rule, memory = stage.rule, stage.simulated.memory
        if rule.expectations is None or rule.chain:  # fitted policies are defined everywhere
            return rule.shocks.tails
        with self._recording(stage.row):
            self.budget.charge(work.of_periods(rule, 4 * rule.shocks.rank * len(memory)))
            for cut in (x for x in tails.CUTS if narrowest <= x <= rule.shocks.tails):
                if not len(memory := tails.stranded(rule, memory, cut)):
                    break
            else:
                raise Stranded(rule, memory, len(memory) / len(stage.simulated.memory), cut)
        if cut < rule.shocks.tails:
            self.remark(
                stage.row, f"solved, but draws beyond {cut:g} deviations have no equilibrium"
            )
        return cut

    def require_binding_region(self, stage: Stage) -> None:
        """A grid that was narrowed until it left out where constraints bind has solved nothing."""
        rule, seen = stage.rule, stage.simulated
        flags = binding(rule, seen.before, seen.memory[:, None], seen.shocks[:, None])
        outside = rule.outside(seen.memory[flags.any(axis=(0, 2))])
        with self._recording(stage.row):
            # EDS leaves out the thin tail on purpose, so there a few points prove nothing.
            if len(outside) > 5 * (stage.scheme.name == "eds") and outside.mean() > 0.5:
                raise Diverges("the constraints bind mostly outside the narrowed grid", stage.fit)

    def measure(self, stage: Stage) -> Stage:
        """With its Euler errors."""
        with self._recording(stage.row):
            self.report("measuring Euler errors")
            self.budget.charge(
                work.of_periods(stage.rule, branches_assessed(stage.rule, stage.simulated))
            )
            stage = replace(stage, accuracy=assess(stage.rule, stage.simulated, self.pool))
        assert stage.accuracy
        self.history[stage.row] = replace(self.history[stage.row], error=stage.accuracy.worst)
        self.best_error = min(self.best_error, stage.error)
        return stage

    def remark(self, row: int, outcome: str) -> None:
        self.history[row] = replace(self.history[row], outcome=outcome)

    def report(self, message: str) -> None:
        if self.progress:
            attempt = self.history[-1]
            best = f"{self.best_error:.0e}" if self.best_error < math.inf else "none yet"
            self.progress(
                f"Attempt {len(self.history)} ({attempt.method}, {attempt.grid}): {message}. Best "
                f"error {best}, target {self.accuracy:.0e}; {self.budget.used:.1f} of "
                f"{self.budget.seconds:g} s"
            )

    @contextmanager
    def _recording(self, row: int) -> Iterator[None]:
        began, used = self.budget.elapsed, self.budget.used
        try:
            yield
        except (*FAILURES, InputError) as failure:
            self.remark(row, f"failed: {failure}")
            self.failures.append(failure)
            raise
        except BudgetSpent:
            self.remark(row, "stopped: its share of the time budget was spent")
            raise
        except HardStop:
            self.remark(row, "stopped by the clock")
            raise
        finally:
            old = self.history[row]
            seconds, spent = self.budget.elapsed - began, self.budget.used - used
            self.history[row] = replace(old, seconds=old.seconds + seconds, work=old.work + spent)


@dataclass(frozen=True)
class _Metered:
    """A block that pays for its work, so that Newton's method need know no budget."""

    block: Block
    charge: Callable[[float, int], None]

    def linearise(self, unknowns: Array, coefficients: Array, scales: Array) -> Array:
        active = 1 - np.isnan(unknowns[:, :1]).mean() if unknowns.size else 1.0
        self.charge(0.2 + 0.8 * active, 0)
        return self.block.linearise(unknowns, coefficients, scales)

    def respond(self, change: Array) -> Array:
        self.charge(0.0, 1)
        return self.block.respond(change)
