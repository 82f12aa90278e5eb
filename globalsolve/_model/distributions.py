"""The law of a shock that is not normal, as plain data."""

from __future__ import annotations

from dataclasses import dataclass

from globalsolve._expressions import Expr
from globalsolve._support.errors import Location

DISCRETE_KINDS = ("bernoulli", "discrete")
#: A skew-normal's skewness tends to that of the half-normal, 0.99527.
MOST_SKEWNESS = 0.995


@dataclass(frozen=True)
class Distribution:
    """Independent of all other shocks. Its variance is in `Model.covariance`.

    Within the package a shock is its deviation from `mean`, which the equations add back.
    """

    kind: str
    where: Location
    #: The degrees of freedom, the deviations at the cut, or the skewness.
    shape: float = 0.0
    #: Of a discrete law, rising and in the file's units.
    values: tuple[float, ...] = ()
    probabilities: tuple[float, ...] = ()
    #: Of the higher value, in lagged processes, if it moves. `probabilities` are then those at the
    #: processes' steady state.
    moving: Expr | None = None

    @property
    def is_discrete(self) -> bool:
        return self.kind in DISCRETE_KINDS

    @property
    def mean(self) -> float:
        return sum((p * x for p, x in zip(self.probabilities, self.values, strict=True)), 0.0)

    @property
    def variance(self) -> float:
        """Of a discrete law."""
        pairs = zip(self.probabilities, self.values, strict=True)
        return sum(p * (x - self.mean) ** 2 for p, x in pairs) if len(self.values) > 1 else 0.0

    @property
    def resting(self) -> float:
        """Its value when "no shock comes": zero if that is among its values, and else its mean."""
        return 0.0 if 0.0 in self.values else self.mean
