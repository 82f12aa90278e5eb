"""A model file after parsing: declarations, equations, and the steps that give values to names."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from globalsolve._reading.syntax import Code
from globalsolve._support.errors import Location

Kind: TypeAlias = Literal["variable", "shock", "fixed shock", "parameter", "trend", "local"]


@dataclass
class Symbol:
    """A declared name. A "fixed shock" is a `varexo_det`, which stays at its `initval`."""

    kind: Kind
    where: Location
    tex: str | None = None
    attributes: dict[str, str] = field(default_factory=dict)
    predetermined: bool = False
    #: A nonstationary variable's deflator, or a trend's growth factor.
    trend: Code | None = None
    log_trend: bool = False


@dataclass(frozen=True)
class Inequality:
    """A complementarity condition as written: two or three sides, in increasing order."""

    sides: list[Code]
    where: Location


@dataclass(frozen=True)
class WrittenEquation:
    lhs: Code
    rhs: Code | None
    tags: dict[str, str]
    condition: Inequality | None
    where: Location


@dataclass(frozen=True)
class Assign:
    """`name = code`. A "helper" lives in MATLAB's workspace; the scope "block" is any of the
    names in `steady_state_model`, or a `#` definition."""

    scope: Literal["parameter", "helper", "initval", "endval", "block"]
    name: str
    code: Code
    where: Location


@dataclass(frozen=True)
class Poke:
    """A MATLAB statement that writes into Dynare's own data: `target(indices) = code`."""

    target: Literal["M_.params", "M_.Sigma_e"]
    indices: list[Code]
    code: Code
    where: Location


@dataclass(frozen=True)
class Moment:
    """An entry of a `shocks` block."""

    kind: Literal["stderr", "variance", "covariance", "correlation"]
    names: tuple[str, str]
    code: Code
    where: Location


@dataclass(frozen=True)
class Shocks:
    moments: list[Moment]
    overwrite: bool
    where: Location


@dataclass(frozen=True)
class Branch:
    """MATLAB's `if`: the first arm whose condition holds is run."""

    arms: list[tuple[Code, list[Step]]]
    where: Location


@dataclass(frozen=True)
class Loop:
    """MATLAB's `for name = code`; without a name, `while code`."""

    name: str
    code: Code
    body: list[Step]
    where: Location


@dataclass(frozen=True)
class Command:
    """Anything else that matters when it is reached.

    "stop" is `stoch_simul`, and "steady" whatever computes the steady state. "skipped" cannot
    change the model, "opaque" could, and "load" may overwrite any helper. "transition" is a
    perfect-foresight simulation, and "leave" is MATLAB's `break`, `continue` or `return`.
    """

    kind: Literal[
        "stop", "steady", "note", "refuse", "skipped", "opaque", "load", "transition", "leave"
    ]
    text: str
    where: Location


Step: TypeAlias = Assign | Poke | Shocks | Branch | Loop | Command


@dataclass
class ModelFile:
    file: str
    symbols: dict[str, Symbol] = field(default_factory=dict)
    #: Equations and `#` definitions, in order.
    model: list[WrittenEquation | Assign] = field(default_factory=list)
    model_where: Location | None = None
    steady_block: list[Assign] = field(default_factory=list)
    steady_where: Location | None = None
    #: Whether the file tells Dynare to skip or to loosen its check of the steady state.
    steady_unchecked: bool = False
    steps: list[Step] = field(default_factory=list)
    #: The helpers that MATLAB lines assign, and the parameters in `estimated_params`.
    helpers: dict[str, Location] = field(default_factory=dict)
    estimated: set[str] = field(default_factory=set)
    #: The name of the `_steadystate.m` beside the file, and the parameters that it sets.
    external: str | None = None
    set_externally: dict[str, Location] = field(default_factory=dict)
    #: Whether a statement was lost to a syntax error, so that counts would mislead.
    damaged: bool = False

    def names(self, *kinds: Kind) -> tuple[str, ...]:
        return tuple(name for name, symbol in self.symbols.items() if symbol.kind in kinds)

    def kind(self, name: str) -> Kind | None:
        symbol = self.symbols.get(name)
        return symbol.kind if symbol else None
