"""All of a model that does not depend on the parameters' values."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from globalsolve._expressions import ZERO, Expr, leaves
from globalsolve._model import occbin, ramsey, tags
from globalsolve._model.complementarities import Pairing, pairings_of
from globalsolve._model.distribution_labels import Label, read_labels
from globalsolve._model.long_lags import definition, shorten
from globalsolve._model.model import (
    Equation,
    OccbinConstraint,
    RegimeEquation,
    sides_of,
    with_sides,
)
from globalsolve._model.model_block import ModelBlock, check_counts
from globalsolve._model.saved_values import Saved
from globalsolve._model.translation import Translator
from globalsolve._model.trends import detrend, with_trend_levels
from globalsolve._reading import limits
from globalsolve._reading.faults import Faults
from globalsolve._reading.model_file import DISCOUNT, Assign, ModelFile, nested
from globalsolve._support.errors import Location


@dataclass(frozen=True)
class Recipe:
    """What `load` keeps, to give the model other parameters without parsing again."""

    file: ModelFile
    #: Without their bounds, and with a placeholder for the mean of each of `shifted`.
    equations: tuple[Equation, ...]
    shifted: tuple[str, ...]
    #: By the label of an equation: its bounds, and the `[static]` residual that stands in for it.
    bounds: Mapping[str, tags.Interval]
    static: Mapping[str, Expr]
    ranges: tuple[tags.Interval, ...]
    #: What each auxiliary variable equals, in terms of declared variables and earlier ones; zero
    #: for a planner's multiplier.
    auxiliary: Mapping[str, Expr]
    aliases: Mapping[str, tuple[str, int]]
    #: OccBin's, before it is known which are complementarities.
    constraints: tuple[OccbinConstraint, ...]
    regimes: tuple[RegimeEquation, ...]
    pairings: tuple[Pairing, ...]
    planner: ramsey.Planner | None
    #: The equations that hold a trend, with its level today as a parameter.
    trending: tuple[Equation, ...]
    #: The parameters that must have values.
    needed: tuple[str, ...]
    epsilon: str | None
    locates: Mapping[str, str]
    notes: tuple[str, ...]
    #: By shock, its `distribution`.
    labels: Mapping[str, Label]

    # The rest is set with the values.
    overrides: Mapping[str, float] = field(default_factory=dict)
    scale_shocks: float = 1.0
    saved: Saved | None = None
    means: Mapping[str, float] = field(default_factory=dict)
    calibrated_equations: tuple[Equation, ...] = ()
    #: The parameters that `steady_state_model` sets, as they stood before it (NaN if unset).
    before_steady_block: Mapping[str, float] = field(default_factory=dict)


def prepare(file: ModelFile, faults: Faults, with_means: Sequence[str] = ()) -> Recipe:
    """`with_means` are shocks that get a mean from elsewhere than the file."""
    if len(shocks := file.names("shock")) > limits.SHOCKS:
        faults.add(file.symbols[shocks[-1]].where, f"shocks are limited to {limits.SHOCKS:,}.")
        faults.raise_if_any()
    labels = read_labels(Translator(file, (), faults), faults)
    discrete = [name for name, label in labels.items() if label.is_discrete]
    shifted = tuple(dict.fromkeys([*_shocks_with_initval(file), *with_means, *discrete]))
    foreign = tags.set_aside_foreign(file)
    translator = Translator(file, shifted, faults)
    block = ModelBlock(translator, faults)
    problem = ramsey.read_problem(translator, block, faults)
    check_counts(file, block, faults)
    tags.check_repeats(block.equations, block.bounds, faults)
    epsilon, locates = tags.auxiliary_model(file, block.equations, faults)
    ranges = tags.ranges(translator, faults)
    constraints = occbin.translate_constraints(translator, faults)

    where = file.model_where or Location(file.file)
    expected = [definition(name, term, where) for term, name in translator.expectations.items()]
    switching = [regime.equation for regime in block.regimes]
    trending = with_trend_levels([*block.equations, *expected, *switching], translator)
    own, expected, switching = (
        _detrended(part, translator) for part in (block.equations, expected, switching)
    )
    static = detrend(block.static, translator)
    regimes = occbin.with_equations(block.regimes, switching)
    pairings = [] if faults else pairings_of(regimes, file.names("variable"), translator.fresh_name)
    slacks = [
        definition(p.variable, p.binding, where) for p in pairings if not file.kind(p.variable)
    ]

    auxiliary = {e.lhs.name: e.rhs for e in expected + slacks}
    planner, bounds = None, block.bounds
    if problem and file.policy.where and not faults:
        objective, limited = problem
        chosen = [*file.names("variable"), *auxiliary]
        planner = ramsey.derive(
            objective, own + expected, chosen, set(limited), translator, file.policy.where
        )
        own += planner.conditions.values()
        bounds = {planner.conditions[name].label: each for name, each in limited.items()}
        auxiliary = dict.fromkeys(planner.multipliers, ZERO) | auxiliary

    equations = [*own, *expected, *slacks]
    ends = [x for i in (*bounds.values(), *ranges) for x in (i.lower, i.upper) if x]
    conditions = [
        x for c in constraints for x in (c.bind, c.relax, c.error_bind, c.error_relax) if x
    ]
    found = leaves(*sides_of(equations + switching), *static, *ends, *conditions)
    shortened = shorten(switching + equations, found, set(shocks), translator.fresh_name)
    used = {leaf.name for leaf in found} | ({DISCOUNT} if planner else set())
    used |= {leaf.name for label in labels.values() for leaf in leaves(*label.arguments)}
    return Recipe(
        file=file,
        equations=tuple(shortened.equations[len(switching) :]),
        shifted=shifted,
        bounds=bounds,
        static=dict(zip(block.dynamic, static, strict=False)),
        ranges=tuple(ranges),
        auxiliary=auxiliary | shortened.definitions,
        aliases=shortened.aliases,
        constraints=tuple(constraints),
        regimes=occbin.with_equations(regimes, shortened.equations[: len(switching)]),
        pairings=tuple(pairings),
        planner=planner,
        trending=trending,
        needed=tuple(name for name in file.names("parameter") if name in used),
        epsilon=epsilon,
        locates=locates,
        notes=(*foreign, *tags.misspelt(file), *translator.notes.values()),
        labels=labels,
    )


def _detrended(equations: Sequence[Equation], translator: Translator) -> list[Equation]:
    return with_sides(equations, detrend(sides_of(equations), translator))


def _shocks_with_initval(file: ModelFile) -> Iterator[str]:
    for step in nested(file.steps):
        match step:
            case Assign(scope="initval" | "endval"):
                if file.kind(step.name) in ("shock", "fixed shock"):
                    yield step.name
