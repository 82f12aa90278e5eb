"""A model in Dynare's form, E[f(y(+1), y, y(-1), e)] = 0, as plain data."""

from __future__ import annotations

import os
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from globalsolve._expressions import Expr
from globalsolve._model.distributions import Distribution
from globalsolve._reading.reporting import Reporting
from globalsolve._support.errors import Location

#: How the label of a planner's first-order condition starts; the variable's name follows.
PLANNERS_CONDITION = "the planner's condition for "


@dataclass(frozen=True)
class Bounds:
    """A complementarity: `lhs = rhs` while the variable is strictly within its bounds,
    `lhs >= rhs` at the lower one and `lhs <= rhs` at the upper one."""

    variable: str
    lower: float = -np.inf
    upper: float = np.inf


@dataclass(frozen=True)
class Equation:
    """`lhs = rhs`, with local variables written out. Variables have lags -1, 0 or 1; shocks 0."""

    lhs: Expr
    rhs: Expr
    #: Unique in the model: the `name` tag, else "equation N" by position in the file.
    label: str
    where: Location
    holding: str | None = None
    #: -1 for `holding='-a'`.
    side: int = 1
    state: str | None = None
    bounds: Bounds | None = None
    #: The beginning of it, as the file has it.
    text: str = field(default="", compare=False)

    @property
    def residual(self) -> Expr:
        return self.lhs - self.rhs


def sides_of(equations: Sequence[Equation]) -> list[Expr]:
    return [side for equation in equations for side in (equation.lhs, equation.rhs)]


def with_sides(equations: Sequence[Equation], sides: Sequence[Expr]) -> list[Equation]:
    """The inverse of `sides_of`."""
    pairs = zip(equations, sides[::2], sides[1::2], strict=True)
    return [replace(equation, lhs=lhs, rhs=rhs) for equation, lhs, rhs in pairs]


@dataclass(frozen=True)
class OccbinConstraint:
    """When a regime starts and ends. Conditions are `lt` or `le` nodes in today's variables."""

    name: str
    bind: Expr
    relax: Expr
    where: Location
    #: None stands for the distance between the two sides of the condition.
    error_bind: Expr | None = None
    error_relax: Expr | None = None
    #: The label of the equation whose `bounds` say the same: the variable is at one if it binds.
    equation: str | None = None
    #: Why there is no such equation, as a message.
    obstacle: str = ""


@dataclass(frozen=True)
class RegimeEquation:
    """Replaces the equation of its label while all of `bind` bind, and none of `relax` does."""

    equation: Equation
    bind: tuple[str, ...]
    relax: tuple[str, ...]

    def holds(self, binding: Collection[str]) -> bool:
        return all(n in binding for n in self.bind) and not any(n in binding for n in self.relax)


@dataclass(frozen=True, eq=False)
class Model:
    """A model file as it stands at its first `stoch_simul`. Get one from `load`.

    Public attributes: `name`, `variables`, `shocks`, `covariance`, `parameters`, `notes` and
    `shock_path`.
    """

    name: str
    #: The file as messages name it.
    file: str
    #: As declared, followed by the auxiliary variables for multipliers, and long leads and lags.
    variables: tuple[str, ...]
    #: How many of `variables` the file declares.
    declared: int
    #: In declared order. They have mean zero: an `initval`, or a discrete law's mean, is added in
    #: the equations.
    shocks: tuple[str, ...]
    covariance: NDArray[np.float64]
    parameters: Mapping[str, float]
    #: The file's own, in order; then a planner's conditions; then the auxiliary variables'.
    equations: tuple[Equation, ...]
    #: What an auxiliary variable equals, if it is one dated name: ("x", -1) or ("e", 0).
    aliases: Mapping[str, tuple[str, int]] = field(default_factory=dict)
    initval: Mapping[str, float] = field(default_factory=dict)
    long_names: Mapping[str, str] = field(default_factory=dict)
    tex_names: Mapping[str, str] = field(default_factory=dict)
    ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    #: The variable with `role='epsilon'`, and the variable that each parameter `locates`.
    epsilon: str | None = None
    locates: Mapping[str, str] = field(default_factory=dict)
    #: `equations` are those of the regime in which none of these binds.
    occbin_constraints: tuple[OccbinConstraint, ...] = ()
    regime_equations: tuple[RegimeEquation, ...] = ()
    #: The file's own innovations, periods × shocks; and whether Dynare's agents would foresee them.
    shock_path: NDArray[np.float64] | None = None
    path_foreseen: bool = False
    reporting: Reporting | None = None
    #: By shock, the law of each that is not normal.
    distributions: Mapping[str, Distribution] = field(default_factory=dict)
    #: What the user should know about how the file was read.
    notes: tuple[str, ...] = ()
    #: What the reader keeps to run the file's assignments again. Not saved with a solution.
    recipe: Any = field(default=None, repr=False, metadata={"saved": False})

    @property
    def declared_variables(self) -> tuple[str, ...]:
        return self.variables[: self.declared]

    @property
    def holdings(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(e.holding for e in self.equations if e.holding))

    def discrete_mean(self, state: str) -> float:
        """Users give a discrete shock its own values, also as a state such as "x(-1)": this much
        more than the deviations that the equations take. For any other name it is zero."""
        law = self.distributions.get(state.partition("(")[0])
        return law.mean if law else 0.0

    def equations_in(self, binding: Collection[str]) -> tuple[Equation, ...]:
        """The equations while these OccBin constraints bind. Those that switch have no bounds."""
        chosen = {r.equation.label: r.equation for r in self.regime_equations if r.holds(binding)}
        return tuple(chosen.get(equation.label, equation) for equation in self.equations)

    def caption(self, label: str, width: int = 60) -> str:
        """How to show an equation: by its name, or if it has none by its line and its text.

        What follows the label is kept, as in a constraint's "equation 4 (mu is not 0)".
        """
        numbered = re.match(r"equation \d+", label)
        found = numbered and next((e for e in self.equations if e.label == numbered[0]), None)
        if not found:
            return label
        file, line = found.where.file, found.where.line
        place = f"line {line}" if file == self.file else f"{os.path.basename(file)}:{line}"
        whole = f"{found.label}, {place}" + f": {found.text}" * bool(found.text)
        short = whole if len(whole) <= width else f"{whole[: width - 3].rstrip()}..."
        return short + label.removeprefix(found.label)

    def dated_name(self, name: str, lag: int = 0) -> str:
        """How the user writes a variable, auxiliary or not, at a lag: "k(-1)", "e(-3)", "z"."""
        name, offset = self.aliases.get(name, (name, 0))
        return f"{name}({lag + offset:+d})" if lag + offset else name

    def __repr__(self) -> str:
        return f"<Model {self.name}: {self.declared} variables, {len(self.shocks)} shocks>"
