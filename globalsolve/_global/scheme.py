"""What the strategy needs of a method: one grid, and the ways to move, narrow and refine it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol, Self

from globalsolve._global.fit import Fit
from globalsolve._global.grid import ExpectationGrid, Grid
from globalsolve._global.problem import Problem
from globalsolve._global.settings import GlobalMethod
from globalsolve._simulation.sampling import ErgodicSample
from globalsolve._support.arrays import Array


@dataclass(frozen=True)
class Size:
    """Of a grid, before it is built. Operations count as additions."""

    nodes: int
    #: Quadrature nodes after each.
    branches: float
    #: Operations at one point tomorrow, for so many fitted functions and slopes of each.
    interpolating: Callable[[int, int], float]
    #: Operations to fit one function, and to build the grid; and the bytes of the basis's tables.
    fitting: float
    building: float
    tables: float


class Scheme(Protocol):
    """A method at one resolution, on one region. It begins rough, at level 0."""

    __dataclass_fields__: ClassVar[dict[str, Any]]

    @property
    def name(self) -> str: ...

    @property
    def fitted(self) -> str:
        """Either "policies" or "expectations"."""

    @property
    def problem(self) -> Problem: ...

    @property
    def settings(self) -> GlobalMethod: ...

    @property
    def level(self) -> int: ...

    @property
    def fixed(self) -> bool:
        """Whether the user's settings leave nothing to refine after level 1."""

    @property
    def size(self) -> Size: ...

    @property
    def sample_size(self) -> int:
        """How many simulated states the next grid needs."""

    @property
    def details(self) -> Mapping[str, Any]:
        """For the summary; "grid" describes it in a few words."""

    def grid(self) -> Grid | ExpectationGrid: ...

    def moved(self, fit: Fit, simulated: ErgodicSample) -> Self | None:
        """To where the solution went; None if it covers that already."""

    def narrowed(self, towards: Self | None, troubled: Array | None) -> Self | None:
        """Part of the way back to a scheme that was solved, or to the centre; None if it is fixed.

        `troubled` holds the states (states, nodes) at which this one failed, if they are known.
        """

    def refinements(
        self, fit: Fit | None, simulated: ErgodicSample | None, excess: float
    ) -> Iterator[Self]:
        """Schemes of the next level, the finest first. The error is `excess` times its target."""
