"""Solve undated equations: block by block where possible, otherwise all together."""

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from globalsolve._expressions import Expr, leaves
from globalsolve._model.steady.blocks import triangular_blocks
from globalsolve._model.steady.newton import TOLERANCE, Attempt, newton, relative
from globalsolve._model.steady.search import search
from globalsolve._model.steady.system import System
from globalsolve._support.arrays import Array
from globalsolve._support.errors import SteadyStateError

_SEARCHES = 5
_THREADS_HURT = range(40, 1000)
# A guess this close is a solution as it stands, but for rounding.
_EXACT = 1e-14


class Unsolved(SteadyStateError):
    """`failing` gives each equation's residual at the best point found, plain and relative to
    its terms, by position and worst first. `unknowns` are those being solved for."""

    def __init__(
        self,
        message: str,
        failing: Mapping[int, tuple[float, float]] | None = None,
        unknowns: Sequence[str] = (),
    ) -> None:
        super().__init__(message)
        self.failing, self.unknowns = failing or {}, unknowns


def solve_static(
    residuals: Sequence[Expr], guess: Mapping[str, float], constants: Mapping[str, float]
) -> tuple[dict[str, float], dict[str, float]]:
    """Values for the names in `guess` at which every residual is zero, and their rivals.

    A rival is the value that another solution, if any was met, gave one of those names.
    Leaves are matched by name alone; those not in `guess` must be in `constants`. A guess that
    solves the equations is kept, and what they leave undetermined stays near its guess.
    Raises `Unsolved` if no solution is found.
    """
    problem, rivals = _problem(tuple(residuals), tuple(guess)), dict[str, float]()
    start = np.nan_to_num(np.array(list(guess.values()), dtype=float), posinf=0, neginf=0)
    with np.errstate(all="ignore"), _one_thread(len(start)):
        solution = problem.solve(start, constants, rivals)
    return dict(zip(guess, map(float, solution), strict=True)), rivals


def _one_thread(unknowns: int) -> AbstractContextManager[object]:
    """On a busy machine, BLAS's threads made these mid-sized problems ten times slower."""
    if unknowns not in _THREADS_HURT:
        return nullcontext()
    from threadpoolctl import threadpool_limits

    return threadpool_limits(limits=1)


def static_errors(
    residuals: Sequence[Expr], values: Mapping[str, float], constants: Mapping[str, float]
) -> tuple[Array, Array]:
    """The residuals at a point, and their sizes relative to the terms of their equations."""
    system = _problem(tuple(residuals), tuple(values)).whole
    with np.errstate(all="ignore"):
        (found,), (sizes,) = system.values(np.array([list(values.values())]), constants)
        return found, relative(found, sizes)


class _Problem:
    def __init__(self, residuals: tuple[Expr, ...], unknowns: tuple[str, ...]) -> None:
        self.residuals, self.unknowns = residuals, unknowns
        self.whole = System(residuals, unknowns)

    @cached_property
    def blocks(self) -> list[tuple[list[int], list[int], System]]:
        """Equations, unknowns and their system, each block needing only those before it."""
        column = {name: j for j, name in enumerate(self.unknowns)}
        uses = [[column[x.name] for x in leaves(r) if x.name in column] for r in self.residuals]
        return [
            (
                rows,
                cols,
                System([self.residuals[i] for i in rows], [self.unknowns[j] for j in cols]),
            )
            for rows, cols in triangular_blocks(uses, len(column))
        ]

    def solve(
        self, start: Array, constants: Mapping[str, float], rivals: dict[str, float]
    ) -> Array:
        (found,), (sizes,) = self.whole.values(start[None], constants)
        if (relative(found, sizes) <= _EXACT).all() and (start[self.whole.positive] != 0).all():
            return start
        x, known = start.copy(), dict(constants)
        for rows, columns, system in self.blocks:
            attempt = _solve_block(system, x[columns], known)
            x[columns] = attempt.x
            if not attempt.solved:
                rivals.clear()
                return self._solve_together(start, x, constants, rows, system, attempt)
            known.update(zip(system.unknowns, attempt.x, strict=True))
            if attempt.rival is not None:
                j = int(np.argmax(np.abs(np.arcsinh(attempt.rival) - np.arcsinh(attempt.x))))
                rivals[system.unknowns[j]] = float(attempt.rival[j])
        return x

    def _solve_together(
        self,
        start: Array,
        reached: Array,
        constants: Mapping[str, float],
        rows: list[int],
        system: System,
        failed: Attempt,
    ) -> Array:
        """An earlier block may have taken the wrong root, or left a unit root misplaced."""
        depends = any(
            leaf.name in self.unknowns
            for leaf in leaves(*system.residuals)
            if leaf.name not in system.unknowns
        )
        if depends:
            attempt = newton(self.whole, start, constants)
            attempt = attempt if attempt.solved else _solve_block(self.whole, reached, constants)
            if attempt.solved:
                return attempt.x
        # As a last resort, a solution on the edge of the equations' domain will do.
        for x in start, reached:
            with suppress(FloatingPointError), np.errstate(under="raise"):
                if (relative(*self.whole.values(x[None], constants)) <= _EXACT).all():
                    return x
        (found,), (sizes,) = self.whole.values(reached[None], constants)
        order = np.argsort(-failed.errors, kind="stable")
        worst = [rows[i] for i in order if failed.errors[i] > TOLERANCE] or [rows[order[0]]]
        raise Unsolved(
            f"No steady state was found: equation {worst[0] + 1} is off by {found[worst[0]]:.3g} "
            "at the best point.",
            {i: (float(found[i]), float(relative(found, sizes)[i])) for i in worst},
            system.unknowns,
        )


@lru_cache(maxsize=16)
def _problem(residuals: tuple[Expr, ...], unknowns: tuple[str, ...]) -> _Problem:
    """Calibration loops solve the same equations again and again."""
    return _Problem(residuals, unknowns)


def _solve_block(system: System, guess: Array, constants: Mapping[str, float]) -> Attempt:
    best = first = newton(system, guess, constants)
    for attempt in range(_SEARCHES if len(guess) else 0):
        if best.solved:
            break
        best = min(best, search(system, guess, constants, attempt), key=lambda each: each.rank)
    if best.solved and best.flat and not first.solved:
        # A search stops anywhere along a unit root; a price level without a guess belongs at one.
        plain = newton(system, np.where(guess == 0, 1.0, guess), constants)
        best = replace(plain, rival=best.rival) if plain.solved else best
    # Along a unit root a search only wanders off, so the fault shows best near the guess.
    return first if first.flat and not best.solved else best
