"""Groups of options that several commands share."""

import dataclasses
import functools
import inspect
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

from typer import Argument, Option

import globalsolve as gs
from globalsolve._support.errors import InputError

ModelArgument = Annotated[str, Argument(help="A .mod file, or the name of a bundled model.")]
Seed = Annotated[int, Option(help="Seed of the random draws.")]
Jobs = Annotated[int | None, Option(help="Threads.  [default: one a core]")]
Accuracy = Annotated[float, Option(help="Refine to this mean Euler error.")]
TimeBudget = Annotated[
    float | None, Option(help="Seconds of one core's work that a solve may take.  [default: 60]")
]


def grouped(command: Callable[..., None]) -> Callable[..., None]:
    """Spread each parameter that is a dataclass into one option for each of its fields."""
    parameters: list[inspect.Parameter] = []
    groups: dict[str, Any] = {}
    for name, parameter in inspect.signature(command).parameters.items():
        own = [parameter]
        if dataclasses.is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
            own = list(inspect.signature(groups[name]).parameters.values())
        parameters += [p.replace(kind=p.KEYWORD_ONLY) for p in own]

    @functools.wraps(command)
    def spread(**given: Any) -> None:
        for name, group in groups.items():
            given[name] = group(**{f.name: given.pop(f.name) for f in dataclasses.fields(group)})
        command(**given)

    spread.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    spread.__annotations__ = {p.name: p.annotation for p in parameters}
    return spread


def rewording(**options: Any) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """For a `grouped` command in which some options of a group have a meaning of their own."""

    def reworded(command: Callable[..., None]) -> Callable[..., None]:
        types = command.__annotations__
        for name, option in options.items():
            types[name] = Annotated[types[name].__origin__, option]
        parameters = inspect.signature(command).parameters.values()
        signature = inspect.Signature([p.replace(annotation=types[p.name]) for p in parameters])
        command.__signature__ = signature  # type: ignore[attr-defined]
        return command

    return reworded


def assignments(flag: str, items: Sequence[str] | None) -> dict[str, str]:
    found = {}
    for item in items or ():
        name, equals, value = item.partition("=")
        if not (equals and name.strip() and value.strip()):
            raise InputError(f"{flag} takes NAME=VALUE, not `{item}`.")
        found[name.strip()] = value.strip()
    return found


def numbers(flag: str, items: Sequence[str] | None) -> dict[str, float]:
    return {name: number(f"{flag} {name}", text) for name, text in assignments(flag, items).items()}


def number(what: str, text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{what}: `{text}` is not a number.")
    return value


def integer(flag: str, text: str) -> int:
    """Long runs are easier to write as 1e8."""
    value = number(flag, text)
    if not value.is_integer():
        raise InputError(f"{flag}: `{text}` is not a whole number.")
    return int(value)


def comma_separated(items: Sequence[str] | None) -> list[str]:
    """The values of an option that may be repeated, or list several between commas."""
    return [part.strip() for item in items or () for part in item.split(",")]


def _each(metavar: str, text: str, *names: str) -> Any:
    return Option(*names, metavar=metavar, help=f"{text} Repeatable.")


@dataclass(frozen=True)
class ModelOptions:
    overrides: Annotated[list[str] | None, _each("NAME=VALUE", "Set a parameter.", "--set")] = None
    define: Annotated[list[str] | None, _each("NAME=VALUE", "Define a macro variable.")] = None
    scale_shocks: Annotated[float, Option(help="Multiply every shock's deviation.")] = 1.0
    values: Annotated[
        str | None, Option(metavar="FILE", help="Take values from Dynare's NAME_results.mat.")
    ] = None

    def load(self, model: str) -> "gs.Model":
        return gs.load(model, **self.arguments())

    def arguments(self) -> dict[str, Any]:
        macros = {name: _macro(text) for name, text in assignments("--define", self.define).items()}
        parameters = numbers("--set", self.overrides)
        chosen = {"scale_shocks": self.scale_shocks, "values": self.values}
        return {"parameters": parameters, "macros": macros, **chosen}


def _macro(text: str) -> Any:
    """A number, a truth value, a list or a string, written as in the macro language."""
    import json

    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        try:
            return float(text)
        except ValueError:
            return text


#: The class of each method; the first that has all the settings given is the default.
METHODS = {
    "time-iteration": "TimeIteration",
    "eds": "EDS",
    "perturbation": "Perturbation",
    "ds": "DevereuxSutherland",
    "bifurcation": "Bifurcation",
    "piecewise-linear": "PiecewiseLinear",
}
GLOBAL_METHODS = ("time-iteration", "eds")


@dataclass(frozen=True)
class MethodOptions:
    """Each setting is the field of the same name of a method."""

    points: Annotated[
        int | None, Option(help="Knots for each state; for eds, the grid's size.")
    ] = None
    chain: Annotated[
        str | None,
        Option(metavar="N|FILE", help="N Rouwenhorst states for each process, or a CSV chain."),
    ] = None
    nodes: Annotated[int | None, Option(help="Interpolation nodes for each process.")] = None
    degree: Annotated[int | None, Option(help="Degree of the polynomials, for eds.")] = None
    grid: Annotated[
        str | None,
        Option(metavar="eds|cluster", help="An epsilon-distinguishable set, or cluster centres."),
    ] = None
    symmetry: Annotated[list[str] | None, _each("NAME=IMAGE", "As in a_h=a_f or w=-w.")] = None
    monomial: Annotated[int | None, Option(metavar="3|5", help="Monomial quadrature.")] = None
    gauss_hermite: Annotated[int | None, Option(help="Gauss-Hermite nodes for each shock.")] = None
    newton: Annotated[bool | None, Option(help="Newton steps, or plain iteration.")] = None
    tol: Annotated[float | None, Option(help="Relative step at which to stop.")] = None
    max_iter: Annotated[int | None, Option(help="The most steps on one grid.")] = None
    order: Annotated[int | None, Option(help="Order of perturbation.")] = None
    sss_order: Annotated[
        int | None, Option(help="Order at which the stochastic steady state is sought.")
    ] = None
    psi: Annotated[
        list[str] | None,
        _each("[HOLDING=]VALUE", "Size of perturbation's auxiliary holding cost."),
    ] = None
    pruning: Annotated[str | None, Option(metavar="none|standard|corrected")] = None
    linear: Annotated[bool | None, Option("--linear", help="The risk-corrected linear rule.")] = (
        None
    )
    targets: Annotated[
        list[str] | None, _each("NAME=VALUE", "A stochastic steady state to hit.", "--target")
    ] = None
    free: Annotated[list[str] | None, _each("PARAMETER", "A parameter to calibrate.")] = None
    skewness: Annotated[list[str] | None, _each("SHOCK=VALUE", "For perturbation.")] = None
    kurtosis: Annotated[list[str] | None, _each("SHOCK=VALUE", "For perturbation.")] = None
    fifth_moment: Annotated[list[str] | None, _each("SHOCK=VALUE", "For perturbation.")] = None
    search: Annotated[
        bool | None, Option(help="Whether perturbation seeks the stochastic steady state.")
    ] = None
    update_wealth: Annotated[bool | None, Option(help="Iterate on wealth, for ds.")] = None
    moving_average: Annotated[bool | None, Option(help="The form of bifurcation.")] = None
    risk_correction: Annotated[bool | None, Option(help="Of the portfolio, for bifurcation.")] = (
        None
    )

    def settings(self) -> dict[str, Any]:
        """Those that were given, as the methods take them."""
        given = {name: value for name, value in vars(self).items() if value not in (None, [])}
        for name in given.keys() & {"targets", "skewness", "kurtosis", "fifth_moment"}:
            given[name] = numbers(flag(name), given[name])
        if self.symmetry:
            given["symmetry"] = assignments("--symmetry", comma_separated(self.symmetry))
        if self.psi:
            single = len(self.psi) == 1 and "=" not in self.psi[0]
            given["psi"] = number("--psi", self.psi[0]) if single else numbers("--psi", self.psi)
        if self.chain and self.chain.removeprefix("-").isdecimal():
            given["chain"] = int(self.chain)
        return given

    def build(self, name: str | None) -> Any:
        """The method `name`; without one, what the settings imply, or None to choose by size."""
        settings = self.settings()
        if name is None and not settings:
            return None
        for candidate in [name] if name else METHODS:
            if settings.keys() <= settings_of(candidate):
                return getattr(gs, METHODS[candidate])(**settings)
        if name is None:
            raise InputError(f"No one method has all of {', '.join(map(flag, settings))}.")
        extra = ", ".join(flag(key) for key in settings if key not in settings_of(name))
        raise InputError(f"--method {name} has no setting {extra}.")


def settings_of(method: str) -> set[str]:
    if method not in METHODS:
        raise InputError(f"`{method}` is not a method. The methods are {', '.join(METHODS)}.")
    return {field.name for field in dataclasses.fields(getattr(gs, METHODS[method]))}


def flag(setting: str) -> str:
    return "--target" if setting == "targets" else f"--{setting.replace('_', '-')}"


@dataclass(frozen=True)
class SolveOptions:
    method: Annotated[
        str | None,
        Option(
            metavar="|".join(METHODS), help="By default a global one, chosen by the model's size."
        ),
    ] = None
    accuracy: Accuracy = 1e-6
    time_budget: TimeBudget = None
