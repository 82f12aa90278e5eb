"""All of a model that does not depend on the parameters' values."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from globalsolve._expressions import ZERO, Expr, leaves
from globalsolve._model import tags
from globalsolve._model.long_lags import definition, shorten
from globalsolve._model.model import Equation
from globalsolve._model.translation import Translator
from globalsolve._model.trends import detrend, with_trend_levels
from globalsolve._reading import limits
from globalsolve._reading.faults import Fault, Faults, listed
from globalsolve._reading.model_file import Assign, ModelFile, WrittenEquation, nested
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
    #: What each auxiliary variable equals, in terms of declared variables and earlier ones.
    auxiliary: Mapping[str, Expr]
    aliases: Mapping[str, tuple[str, int]]
    #: The equations that hold a trend, with its level today as a parameter.
    trending: tuple[Equation, ...]
    #: The parameters that must have values.
    needed: tuple[str, ...]
    epsilon: str | None
    locates: Mapping[str, str]
    notes: tuple[str, ...]

    # The rest is set with the values.
    overrides: Mapping[str, float] = field(default_factory=dict)
    scale_shocks: float = 1.0
    means: Mapping[str, float] = field(default_factory=dict)
    calibrated_equations: tuple[Equation, ...] = ()
    #: The parameters that `steady_state_model` sets, as they stood before it (NaN if unset).
    before_steady_block: Mapping[str, float] = field(default_factory=dict)


def prepare(file: ModelFile, faults: Faults) -> Recipe:
    if len(shocks := file.names("shock")) > limits.SHOCKS:
        faults.add(file.symbols[shocks[-1]].where, f"shocks are limited to {limits.SHOCKS:,}.")
        faults.raise_if_any()
    shifted = tuple(dict.fromkeys(_shocks_with_initval(file)))
    translator = Translator(file, shifted, faults)
    block = _ModelBlock(translator, faults)
    _check_counts(file, block, faults)
    equations = block.equations
    tags.check_repeats(equations, block.bounds, faults)
    epsilon, locates = tags.auxiliary_model(file, equations, faults)
    ranges = tags.ranges(translator, faults)
    where = file.model_where or Location(file.file)
    expectations = {name: term for term, name in translator.expectations.items()}
    equations = equations + [definition(name, term, where) for name, term in expectations.items()]
    trending = with_trend_levels(equations, translator)
    sides = detrend([*(s for e in equations for s in (e.lhs, e.rhs)), *block.static], translator)
    equations = [
        replace(e, lhs=sides[2 * i], rhs=sides[2 * i + 1]) for i, e in enumerate(equations)
    ]
    expectations = {e.lhs.name: e.rhs for e in equations[len(block.equations) :]}
    ends = [x for i in (*block.bounds.values(), *ranges) for x in (i.lower, i.upper) if x]
    found = leaves(*sides, *ends)
    shortened = shorten(equations, found, set(shocks), translator.fresh_name)
    used = {leaf.name for leaf in found}
    return Recipe(
        file=file,
        equations=tuple(shortened.equations),
        shifted=shifted,
        bounds=block.bounds,
        static=dict(zip(block.dynamic, sides[2 * len(equations) :], strict=False)),
        ranges=tuple(ranges),
        auxiliary=expectations | shortened.definitions,
        aliases=shortened.aliases,
        trending=trending,
        needed=tuple(name for name in file.names("parameter") if name in used),
        epsilon=epsilon,
        locates=locates,
        notes=tuple(tags.misspelt(file)),
    )


def _shocks_with_initval(file: ModelFile) -> Iterator[str]:
    for step in nested(file.steps):
        match step:
            case Assign(scope="initval" | "endval"):
                if file.kind(step.name) in ("shock", "fixed shock"):
                    yield step.name


class _ModelBlock:
    """The file's equations as written, with their tags checked."""

    def __init__(self, translator: Translator, faults: Faults) -> None:
        self.translator, self.faults = translator, faults
        self.equations: list[Equation] = []
        self.bounds: dict[str, tags.Interval] = {}
        self.static: list[Expr] = []
        self.dynamic: list[str] = []
        self._labels: set[str] = set()
        for entry in translator.file.model:
            if isinstance(entry, Assign):
                translator.define(entry)
            else:
                self._add(entry)

    def _add(self, written: WrittenEquation) -> None:
        lhs = self.translator.translate(written.lhs)
        rhs = self.translator.translate(written.rhs) if written.rhs else ZERO
        if "static" in written.tags:
            self.static.append(lhs - rhs)
            return
        equation = Equation(lhs, rhs, self._label(written), written.where)
        if "dynamic" in written.tags:
            self.dynamic.append(equation.label)
        try:
            file = self.translator.file
            holding, side = tags.holding(written, lhs, file)
            state = tags.state(written, equation.residual, file)
            if holding or state:
                equation = replace(equation, holding=holding, side=side, state=state)
            if written.condition:
                self.bounds[equation.label] = tags.bounds(written.condition, self.translator)
        except Fault as fault:
            self.faults.record(fault)
        self.equations.append(equation)

    def _label(self, written: WrittenEquation) -> str:
        number = f"equation {len(self.equations) + 1}"
        label = " ".join(written.tags.get("name", "").split()) or number
        while label in self._labels:
            label = f"{label} ({number})"
        self._labels.add(label)
        return label


def _check_counts(file: ModelFile, block: _ModelBlock, faults: Faults) -> None:
    where, variables = file.model_where, file.names("variable")
    if file.damaged:
        return
    if where is None:
        remedy = "A Dynare file lists its equations between `model;` and `end;`."
        faults.add(Location(file.file), f"there is no `model` block. {remedy}")
        faults.raise_if_any()
        return
    if len(block.static) != len(block.dynamic):
        counts = f"{len(block.static)} `[static]` and {len(block.dynamic)} `[dynamic]` equations"
        faults.add(where, f"the model has {counts}. They must come in pairs.")
    absent = [name for name in variables if name not in block.translator.mentioned]
    if len(block.equations) != len(variables) or not variables:
        more = len(block.equations) < len(variables) or not variables
        remedy = "Add an equation or remove a" if more else "Remove an equation or declare a"
        cause = f" No equation has {listed(absent)}." if absent else ""
        counts = f"{len(block.equations)} equations for {len(variables)} variables"
        faults.add(where, f"the model has {counts}.{cause} {remedy} variable.")
    elif not faults:
        for name in absent:
            remedy = "Use it, or remove it from `var`."
            faults.add(file.symbols[name].where, f"`{name}` appears in no equation. {remedy}")
        for e in block.equations:
            if not _has_variable(e.residual, file):
                faults.add(
                    e.where, "no variable is left in this equation, so it determines nothing."
                )


def _has_variable(residual: Expr, file: ModelFile) -> bool:
    # The search usually ends within a few nodes, where a full walk would double the reading time.
    seen, pending = set(), [residual]
    while pending:
        node = pending.pop()
        if node.op == "variable" and file.kind(node.name) in ("variable", None):
            return True
        if node not in seen:
            seen.add(node)
            pending.extend(node.args)
    return False
