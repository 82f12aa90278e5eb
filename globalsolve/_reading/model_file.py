"""A model file after parsing: declarations, equations, and the steps that give values to names."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, TypeAlias

from globalsolve._reading.reporting import Reporting
from globalsolve._reading.syntax import Code
from globalsolve._support.errors import Location

Kind: TypeAlias = Literal["variable", "shock", "fixed shock", "parameter", "trend", "local"]
#: The parameter that Dynare declares for `planner_discount`.
DISCOUNT = "optimal_policy_discount_factor"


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
    text: str = ""


@dataclass(frozen=True)
class WrittenConstraint:
    """An entry of `occbin_constraints`. `parts` are `bind`, `relax` and their errors."""

    name: str
    parts: dict[str, Code]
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

    target: Literal["M_.params", "M_.Sigma_e", "options_.homotopy_mode"]
    indices: list[Code]
    code: Code
    where: Location


@dataclass(frozen=True)
class Moment:
    """An entry of a `shocks` block."""

    kind: Literal["stderr", "variance", "covariance", "correlation", "skew"]
    names: tuple[str, str]
    code: Code
    where: Location


@dataclass(frozen=True)
class Shocks:
    moments: list[Moment]
    overwrite: bool
    where: Location


class Spell(NamedTuple):
    """A shock's values from one period to another."""

    name: str
    first: int
    last: int
    code: Code
    where: Location


@dataclass(frozen=True)
class ShockPath:
    """Values are innovations that come as a "surprise", "level"s, or a "factor" on the mean."""

    kind: Literal["surprise", "level", "factor"]
    spells: list[Spell]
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
class Attempt:
    """MATLAB's `try` and `catch`."""

    body: list[Step]
    handler: list[Step]
    where: Location


@dataclass(frozen=True)
class Homotopy:
    """`homotopy_setup`: where each name ends, once a `steady` follows the path."""

    ends: list[Assign]
    where: Location


@dataclass
class Effects:
    """What MATLAB code may change, and where."""

    helpers: dict[str, Location] = field(default_factory=dict)
    every_helper: bool = False
    parameters: dict[str, Location] = field(default_factory=dict)
    every_parameter: Location | None = None
    covariance: bool = False
    means: bool = False
    steady_state: bool = False
    #: Whether it may call `stoch_simul`, change what `load` finds, or assign its caller's names.
    simulates: bool = False
    saves: bool = False
    reaches_caller: bool = False
    #: Whether it runs the user's own code, of which a look proves little.
    runs_code: bool = False

    @classmethod
    def everything(cls, where: Location) -> Effects:
        return cls({}, True, {}, where, True, True, True, saves=True, reaches_caller=True)

    @property
    def touches_model(self) -> bool:
        return bool(self.parameters or self.every_parameter or self.covariance or self.means)

    def include(self, other: Effects) -> None:
        for name, value in vars(other).items():
            mine = getattr(self, name)
            setattr(self, name, value | mine if isinstance(value, dict) else mine or value)


@dataclass(frozen=True)
class Unrun:
    """MATLAB that we do not run. If it is not `inspected`, it calls code that we cannot see."""

    effects: Effects
    text: str
    where: Location
    inspected: bool = True


@dataclass(frozen=True)
class Load:
    """`load`, or `target = load(...)`: the helpers in a file, unless there is a `failure`."""

    stem: str
    target: str
    values: dict[str, Any]
    text: str
    where: Location
    failure: str = ""


@dataclass(frozen=True)
class Command:
    """Anything else that matters when it is reached.

    "stop" is `stoch_simul`. "steady" stores the steady state, and "resid" only the parameters
    that come with it; "check" keeps neither. A "computation" may store it too, as may a
    perfect-foresight "transition" and an "estimation". "leave" is MATLAB's `break`, `continue` or
    `return`, and "clear" removes helpers. What is "skipped" cannot change the model.
    """

    kind: Literal[
        "stop",
        "steady",
        "resid",
        "check",
        "computation",
        "transition",
        "estimation",
        "leave",
        "clear",
        "note",
        "skipped",
    ]
    text: str
    where: Location


Step: TypeAlias = (
    Assign | Poke | Shocks | ShockPath | Homotopy | Branch | Loop | Attempt | Unrun | Load | Command
)


def nested(steps: list[Step]) -> Iterator[Step]:
    """Every step, at any depth."""
    for step in steps:
        yield step
        match step:
            case Loop():
                yield from nested(step.body)
            case Attempt():
                yield from nested(step.body + step.handler)
            case Homotopy():
                yield from step.ends
            case Branch():
                for _, body in step.arms:
                    yield from nested(body)


@dataclass
class Policy:
    """A Ramsey problem, if `where` gives the place of `ramsey_model` or `ramsey_policy`."""

    where: Location | None = None
    objective: Assign | None = None
    instruments: list[str] = field(default_factory=list)
    bounds: list[Inequality] = field(default_factory=list)


@dataclass
class PlainFunction:
    """The assignments of a MATLAB function, from its first argument to its first result."""

    argument: str = ""
    result: str = "ys"
    steps: list[Assign] = field(default_factory=list)
    #: By position, the steps that only start a search for a root of another function.
    roots: dict[int, PlainFunction] = field(default_factory=dict)


@dataclass
class ModelFile:
    file: str
    symbols: dict[str, Symbol] = field(default_factory=dict)
    #: Equations and `#` definitions, in order.
    model: list[WrittenEquation | Assign] = field(default_factory=list)
    model_where: Location | None = None
    constraints: dict[str, WrittenConstraint] = field(default_factory=dict)
    policy: Policy = field(default_factory=Policy)
    #: The periods of the file's own simulation of a path of shocks, if it says.
    horizon: int | None = None
    steady_block: list[Assign] = field(default_factory=list)
    steady_where: Location | None = None
    #: Whether the file tells Dynare to skip or to loosen its check of the steady state.
    steady_unchecked: bool = False
    steps: list[Step] = field(default_factory=list)
    #: The helpers that MATLAB lines assign, and the names in `estimated_params` and `osr_params`.
    helpers: dict[str, Location] = field(default_factory=dict)
    estimated: set[str] = field(default_factory=set)
    optimised: set[str] = field(default_factory=set)
    #: The entries of `matched_moments` and of `estimated_params` and its kin, as tokens.
    estimation_blocks: dict[str, list[tuple[list[str], Location]]] = field(default_factory=dict)
    #: The name of the `_steadystate.m` beside the file, the parameters that it may set, and its
    #: plain assignments.
    external: str | None = None
    set_externally: dict[str, Location] = field(default_factory=dict)
    steady_function: PlainFunction | None = None
    external_functions: set[str] = field(default_factory=set)
    #: The user's own functions that the file calls, which may hide MATLAB's.
    programs: set[str] = field(default_factory=set)
    #: Whether a statement was lost to a syntax error, so that counts would mislead.
    damaged: bool = False
    reporting: Reporting | None = None

    def names(self, *kinds: Kind) -> tuple[str, ...]:
        return tuple(name for name, symbol in self.symbols.items() if symbol.kind in kinds)

    def kind(self, name: str) -> Kind | None:
        symbol = self.symbols.get(name)
        return symbol.kind if symbol else None

    def used(self) -> set[str]:
        """The names in the model block so far."""
        codes = (
            [*e.lhs, *(e.rhs or [])] if isinstance(e, WrittenEquation) else e.code
            for e in self.model
        )
        return {step.value for code in codes for step in code if step.op in ("name", "call")}
