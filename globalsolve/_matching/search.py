"""One search: scipy's trust-region least squares on the weighted gaps, within the bounds."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from globalsolve._matching.inputs import Free
from globalsolve._matching.simulating import Simulator
from globalsolve._resolve import resolve
from globalsolve._solution import Solution
from globalsolve._support.arrays import Array
from globalsolve._support.errors import Error
from globalsolve._support.threads import Threads, available_cores

#: In units of each parameter's scale: the first trust radius.
_RADIUS = 0.3
#: The step of a difference, and one that ends a search: for moments that are smooth in the
#: parameters, and for those that count periods or states, and so move in small jumps.
_DIFFERENCE, _SETTLED = (1e-4, 1e-2), (1e-5, 3e-4)
#: Weighted gaps this small are a match: they are shares of a target, or standard errors.
_MATCHED = 1e-6
#: A step that cuts the sum of squares by a smaller share ends a search.
_STALLED = 1e-5
#: Rough slopes must cut it to this share at each step, or exact ones would be worth their cost.
_QUICK = 0.05


class Trial(NamedTuple):
    point: Array
    solution: Solution
    moments: Array


@dataclass
class Counts:
    evaluations: int = 0
    #: Of those, the points with no solution or no moments; and why the last had none.
    failures: int = 0
    reason: str = ""

    def add(self, other: Counts) -> None:
        self.evaluations += other.evaluations
        self.failures += other.failures
        self.reason = other.reason or self.reason


class _Settled(Exception):
    pass


@dataclass
class Search:
    """Minimises |weights @ (moments - targets)|², from `best`."""

    free: Free
    simulator: Simulator
    weights: Array
    best: Trial
    pool: Threads = field(default_factory=Threads)
    #: Hears of every trial.
    report: Callable[[Search], None] = lambda _: None
    counts: Counts = field(default_factory=Counts)
    #: Whether it settled; and whether that was only because the next point had no solution.
    converged: bool = False
    blocked: bool = False
    _slopes: tuple[Array, Array] | None = None

    @property
    def distance(self) -> float:
        return float(np.sum(self._gaps(self.best.moments) ** 2))

    @property
    def jumps(self) -> bool:
        chain = self.best.solution._rule.shocks.chain
        return self.simulator.goal.targets.counts_periods or chain is not None

    @property
    def known_slopes(self) -> Array | None:
        """At the best point, or at one before it."""
        return self._slopes[1] if self._slopes else None

    def run(self, max_iter: int, rough: Array | None = None) -> Search:
        """`rough` slopes, from a shorter simulation, serve while they close the gaps quickly."""
        steps = 0 if rough is None else self._follow(rough, max_iter - 1)
        self.converged = self.distance <= _MATCHED**2 or self._minimise(max_iter - steps)
        return self

    def _follow(self, slopes: Array, most: int) -> int:
        """Gauss-Newton steps with fixed slopes; returns how many."""
        free, scales = self.free, self._scales
        matrix = self.weights @ slopes * scales
        for steps in range(most):
            before, gaps = self.distance, self._gaps(self.best.moments)
            step = np.linalg.lstsq(matrix, -gaps, rcond=None)[0]
            point = self.best.point + scales * step
            inside = ((free.lower < point) & (point < free.upper)).all()
            hopeful = np.sum((gaps + matrix @ step) ** 2) < _QUICK * before
            if before <= _MATCHED**2 or not (inside and hopeful and np.abs(step).max() < _RADIUS):
                return steps
            self._try(point)
            if self.distance > _QUICK * before:
                return steps + 1
        return most

    def _minimise(self, max_iter: int) -> bool:
        """Whether it settled."""
        from scipy.optimize import least_squares

        free, origin, unit = self.free, self.best.point, _RADIUS * self._scales
        calls = 0

        def gaps(steps: Array) -> Array:
            nonlocal calls
            point, calls = np.clip(origin + unit * steps, free.lower, free.upper), calls + 1
            moments: Array | None = self.best.moments
            if calls > 1:  # the first is the start
                if (np.abs(point - self.best.point) <= _SETTLED[self.jumps] * self._scales).all():
                    raise _Settled
                moments = self._try(point)
            if moments is None:
                return np.full(len(self.weights), np.inf)  # scipy then shortens its step
            if self.distance <= _MATCHED**2:
                raise _Settled
            return self._gaps(moments)

        settled = True
        with suppress(_Settled):
            settled = least_squares(
                gaps,
                np.zeros(len(origin)),
                jac=lambda _: self.weights @ self.slopes() * unit,
                bounds=((free.lower - origin) / unit, (free.upper - origin) / unit),
                ftol=_STALLED,
                xtol=None,
                gtol=1e-12,
                max_nfev=max_iter + 1,
            ).success
        return bool(settled)

    def slopes(self) -> Array:
        """(targets, parameters) at the best point, by differences on its own grid."""
        best, free, simulator = self.best, self.free, self.simulator
        if self._slopes and self._slopes[0] is best.point:
            return self._slopes[1]
        steps = np.diag(_DIFFERENCE[self.jumps] * self._scales)

        def column(step: Array) -> tuple[Array, Counts]:
            counts = Counts()
            for point in (best.point + step, best.point - step):
                if ((free.lower <= point) & (point <= free.upper)).all():
                    trial = attempt(point, best.solution, free, simulator, counts, checked=False)
                    if trial:
                        return (trial.moments - best.moments) / (point - best.point).sum(), counts
            return 0 * best.moments, counts

        columns = self.pool.map(column, list(steps))
        for _, counts in columns:
            self.counts.add(counts)
        self._slopes = best.point, np.column_stack([slopes for slopes, _ in columns])
        return self._slopes[1]

    def _try(self, point: Array) -> Array | None:
        jobs = min(self.pool.jobs, available_cores())
        trial = attempt(
            point, self.best.solution, self.free, self.simulator, self.counts, jobs=jobs
        )
        if trial is None:
            self.blocked = True
        elif np.sum(self._gaps(trial.moments) ** 2) < self.distance:
            # Steps that are cut short by failures end up creeping along the edge.
            moved = np.abs(point - self.best.point) / self._scales
            self.best, self.blocked = trial, self.blocked and moved.max() < _DIFFERENCE[1]
        self.report(self)
        return trial.moments if trial else None

    def _gaps(self, moments: Array) -> Array:
        return self.weights @ (moments - self.simulator.goal.values)

    @property
    def _scales(self) -> Array:
        """Each parameter's own size, but no more than its range and no less than a 100th of it."""
        widths = self.free.upper - self.free.lower
        return np.clip(np.abs(self.best.point), widths / 100, widths)


def attempt(
    point: Array,
    near: Solution,
    free: Free,
    simulator: Simulator,
    counts: Counts,
    checked: bool = True,
    jobs: int = 1,
) -> Trial | None:
    counts.evaluations += 1
    try:
        solution = resolve(near, free.named(point), jobs, checked)
        if solution.converged:
            return Trial(point, solution, simulator.values(solution._rule))
        reason = solution.notes[-1]
    except Error as error:
        reason = str(error)
    counts.failures, counts.reason = counts.failures + 1, reason.splitlines()[0]
    return None
