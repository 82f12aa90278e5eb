"""A fixed point on a grid: the values at the nodes must be what their own fit implies there."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from globalsolve._global.newton.krylov import gmres
from globalsolve._support.arrays import Array

#: Of a Newton step. If all fail, shorter ones gain less than a sweep.
STEP_LENGTHS = (1.0, 0.5, 0.2)
#: The range of GMRES's relative tolerance, which follows the distance from the solution.
_KRYLOV_TOLERANCES = (1e-7, 0.02)


@dataclass(frozen=True, eq=False)
class Point:
    """Unknowns (nodes, unknowns), and the `step` that each node would take by itself."""

    unknowns: Array
    step: Array
    scales: Array
    #: (nodes, equations), and the most that an unknown of typical size contributes to each.
    residuals: Array
    sizes: Array
    #: (nodes, unknowns, constraints): how the unknowns respond to each multiplier, as the fit had
    #: it and as the equations now imply. Only a fit of policies with kinks has any.
    responses: Array
    new_responses: Array

    @cached_property
    def failed(self) -> NDArray[np.bool_]:
        return np.asarray(~np.isfinite(self.step).all(axis=1))

    @cached_property
    def distances(self) -> Array:
        """By node; infinite where the equations are undefined."""
        return np.where(self.failed, np.inf, np.abs(self.step / self.scales).max(axis=1, initial=0))

    @property
    def distance(self) -> float:
        return float(self.distances.max())


@dataclass(frozen=True, eq=False)
class Trouble:
    """Where a system could not be solved, as plain data."""

    #: (states, nodes) and (nodes, unknowns).
    states: Array
    unknowns: Array
    #: The nodes at which the equations are undefined, or else furthest from solved.
    nodes: NDArray[np.bool_]
    #: By equation, the largest residual at those.
    residuals: Array
    #: The constraints, by position, whose multiplier tightens them.
    wrong_signs: tuple[int, ...] = ()

    @property
    def where(self) -> Array:
        return self.states[:, self.nodes]


class NotConverged(Exception):
    """Why Newton's method stopped, and where."""

    def __init__(self, reason: str, trouble: Trouble) -> None:
        super().__init__(reason)
        self.trouble = trouble


class System(ABC):
    """R(u) = 0, with a Jacobian A + B: A is block-diagonal, and B acts through the fit of u."""

    #: Of the nodes: (states, nodes).
    states: Array
    #: How many of the first unknowns B acts on, and which of those measure progress.
    forward: int
    judged: slice

    @abstractmethod
    def start(self, guess: Array, fallbacks: Sequence[Array]) -> Point:
        """A point near `guess` at which the equations are defined."""

    @abstractmethod
    def at(self, unknowns: Array, responses: Array) -> Point:
        """Linearise, with the fit through these same unknowns."""

    @abstractmethod
    def coupling(self, change: Array) -> Array:
        """A⁻¹B times a change (nodes, forward), at the last point linearised."""

    @abstractmethod
    def sweep(self, point: Point) -> Array:
        """Time iteration: the unknowns that solve every node, with the fit held fixed."""

    @abstractmethod
    def trouble(self, point: Point) -> Trouble: ...

    def next_responses(self, point: Point) -> Array:
        return point.responses

    def trials(self, point: Point, step: Array, responses: Array) -> Iterator[tuple[float, Point]]:
        """Points along a Newton step, each with its length, in the order to try them."""
        for length in STEP_LENGTHS:
            yield length, self.at(point.unknowns + length * step, responses)

    def merit(self, point: Point) -> float:
        """The root mean square of the judged steps."""
        if point.failed.any():
            return np.inf
        steps = (point.step / point.scales)[:, self.judged]
        return float(np.sqrt(np.mean(np.minimum(np.abs(steps), 1e100) ** 2))) if steps.size else 0.0

    def newton_step(self, point: Point, tol: float) -> Array:
        """Solve (I + A⁻¹B) du = -A⁻¹R by GMRES. `point` must be the last one linearised."""
        width = self.forward
        if width == 0:
            return point.step
        scales = point.scales[:width]

        def product(vector: Array) -> Array:
            change = vector.reshape(-1, width) * scales
            return ((change + self.coupling(change)[:, :width]) / scales).ravel()

        wanted = np.clip(max(self.merit(point), 0.1 * tol / point.distance), *_KRYLOV_TOLERANCES)
        with np.errstate(all="ignore"):
            solution = gmres(product, (point.step[:, :width] / scales).ravel(), wanted)
            change = solution.reshape(-1, width) * scales
            return point.step - self.coupling(change)
