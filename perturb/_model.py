"""A model, as the user states it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import ArrayLike

from perturb._errors import ModelError
from perturb._symbols import Names, Operand, Symbol


@dataclass(frozen=True, eq=False)
class Holding:
    """The first-order condition `cost = payoff` for an asset that risk alone makes determinate.

    In the auxiliary model the cost is multiplied by `1 + side (1 - ε²) (w + ψ (a - ā))`, where
    `a` is the holding, `ā` its value at the expansion point, and the wedge `w` is whatever makes
    `ā` a deterministic steady state (Hausmann-Guil 2024, section 3.3).

    Attributes
    ----------
    variable
        The holding chosen today, such as `now.a`.
    cost, payoff
        What one unit costs today, and what it is expected to pay.
    side
        1 for the agent who holds `variable`, -1 for the other side of the trade.
    """

    variable: Symbol
    cost: Operand
    payoff: Operand
    side: int = 1


Equations = Callable[[Names, Names, Names, Names, Names], Iterable[Operand | Holding]]


@dataclass(frozen=True, eq=False, kw_only=True)
class Model:
    """The conditions `E_t f(y(+1), y, y(-1), e) = 0`, in Dynare's timing.

    Attributes
    ----------
    equations
        `equations(lead, now, lag, shocks, parameters)` returns a residual or a `Holding` for each
        variable. Its arguments give values by name: `lag.k`, `parameters["lambda"]`. It is called
        once, with symbols. `EPSILON` may enter, for an auxiliary model written by hand.
    variables, shocks, parameters
        Names, and for parameters their values.
    covariance
        Of the shocks; or a function of the parameters that returns it. By default the identity.
    steady_state
        A guess by variable, zero where it is left out. Or a function that is called at every trial
        point with the parameters and the trial holdings, by name; it returns a guess, and any
        parameters that it wants to set. Its first call has holdings of zero, and may return others
        to start from. Newton's method refines every guess.
    locates
        For a hand-written auxiliary model: each parameter that moves the deterministic steady
        state, and the variable whose stochastic steady state it is to match.
    moments
        For shocks that are not Gaussian. Either, by shock, its standardised moments from the third
        on (skewness, kurtosis, ...), all other cumulants beyond the covariance being zero; or a
        function that takes a power for each shock and returns the expectation of their product.
    """

    equations: Equations
    variables: Sequence[str]
    shocks: Sequence[str] = ()
    parameters: Mapping[str, float] = field(default_factory=dict)
    covariance: ArrayLike | Callable[[Any], ArrayLike] | None = None
    steady_state: Mapping[str, float] | Callable[[Any], Mapping[str, float]] = field(
        default_factory=dict
    )
    locates: Mapping[str, str] = field(default_factory=dict)
    moments: Mapping[str, Sequence[float]] | Callable[[tuple[int, ...]], float] = field(
        default_factory=dict
    )

    def __post_init__(self) -> None:
        if isinstance(self.variables, str) or isinstance(self.shocks, str):
            raise ModelError("`variables` and `shocks` are sequences of names, not one string.")
        names = [*self.variables, *self.shocks, *self.parameters]
        faults = [] if self.variables else ["The model has no variables."]
        if len(set(names)) < len(names):
            twice = sorted({name for name in names if names.count(name) > 1})
            faults.append(f"Declared more than once: {', '.join(twice)}.")
        faults += unknown_names("locates", self.locates, self.parameters, "parameter")
        faults += unknown_names("locates", self.locates.values(), self.variables, "variable")
        if not callable(self.steady_state):
            faults += unknown_names("steady_state", self.steady_state, self.variables, "variable")
        if not callable(self.moments):
            faults += unknown_names("moments", self.moments, self.shocks, "shock")
            faults += [
                f"No distribution of `{name}` has skewness {given[0]:g} and kurtosis {given[1]:g}:"
                " kurtosis is at least one plus the square of skewness."
                for name, given in self.moments.items()
                if len(given) > 1 and given[1] < 1 + given[0] ** 2 - 1e-9
            ]
        if faults:
            raise ModelError("\n".join(faults))


def unknown_names(setting: str, names: Iterable[str], known: Iterable[str], kind: str) -> list[str]:
    """A sentence for each of `names` that is not `known`."""
    allowed = set(known)
    return [f"`{name}` in `{setting}` is not a {kind}." for name in names if name not in allowed]
