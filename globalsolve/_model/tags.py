"""Check our tags on equations and declarations."""

import difflib
import re
from collections.abc import Iterator
from dataclasses import dataclass

from globalsolve._expressions import ZERO, Expr, dated, leaves, variable
from globalsolve._model.model import Equation
from globalsolve._model.translation import Translator
from globalsolve._reading.declarations import not_a
from globalsolve._reading.faults import Fault, Faults, quoted
from globalsolve._reading.model_file import Inequality, Kind, ModelFile, WrittenEquation
from globalsolve._reading.scanner import Scanner
from globalsolve._reading.syntax import expression
from globalsolve._support.errors import Location, did_you_mean

_ATTRIBUTES: dict[str, Kind] = {"range": "variable", "role": "variable", "locates": "parameter"}
_TAGS: tuple[str, ...] = ("holding", "state", "mcp")
_MOST_NOTES = 5


@dataclass(frozen=True)
class Interval:
    """Bounds on a variable, in terms of parameters; None where there is none."""

    variable: str
    lower: Expr | None
    upper: Expr | None
    where: Location


def _variable(file: ModelFile, tag: str, name: str, where: Location) -> str:
    if file.kind(name) != "variable":
        raise Fault(where, f"in the `{tag}` tag, {not_a(file, name, 'variable')}")
    return name


def holding(written: WrittenEquation, lhs: Expr, file: ModelFile) -> tuple[str | None, int]:
    """The equation's holding, and the side of the trade."""
    if "holding" not in written.tags:
        return None, 1
    text = written.tags["holding"].strip()
    name = text[1:].strip() if text.startswith(("-", "+")) else text
    _variable(file, "holding", name, written.where)
    if written.rhs is None or lhs is ZERO:
        raise Fault(
            written.where,
            "an equation tagged `holding` must read `cost = payoff`, "
            "with what one unit costs on the left.",
        )
    return name, -1 if text.startswith("-") else 1


def state(written: WrittenEquation, residual: Expr, file: ModelFile) -> str | None:
    if "state" not in written.tags:
        return None
    name = _variable(file, "state", written.tags["state"].strip(), written.where)
    found = dated(residual)
    rule = (
        f"The equation tagged `state='{name}'` must define today's `{name}` from lagged variables."
    )
    if variable(name) not in found:
        raise Fault(written.where, f"`{name}` does not appear here undated. {rule}")
    if lead := next((leaf for leaf in found if leaf.lag > 0), None):
        raise Fault(written.where, f"`{lead!r}` has a lead. {rule}")
    if all(leaf.lag == 0 for leaf in found):
        raise Fault(written.where, f"nothing here is lagged. {rule}")
    return name


def bounds(condition: Inequality, translator: Translator) -> Interval:
    sides = [translator.translate(code) for code in condition.sides]
    varying = [i for i, side in enumerate(sides) if any(x.op != "parameter" for x in leaves(side))]
    at = varying[0] if varying else 0
    bounded = sides[at]
    is_variable = bounded.op == "variable" and translator.file.kind(bounded.name) == "variable"
    if len(varying) != 1 or not is_variable or (len(sides) == 3 and at != 1):
        raise Fault(
            condition.where,
            "a complementarity must compare one variable with numbers or parameters, as in "
            "`mu > 0`. For a moving bound, define a variable for the gap.",
        )
    if bounded.lag != -translator.file.symbols[bounded.name].predetermined and bounded.lag:
        raise Fault(condition.where, "the variable of a complementarity takes no lead or lag.")
    lower = sides[at - 1] if at else None
    upper = sides[at + 1] if at + 1 < len(sides) else None
    return Interval(bounded.name, lower, upper, condition.where)


def check_repeats(equations: list[Equation], bounded: dict[str, Interval], faults: Faults) -> None:
    first: dict[tuple[str, str], Location] = {}
    for equation in equations:
        interval = bounded.get(equation.label)
        for tag, name in ("state", equation.state), ("mcp", interval and interval.variable):
            if name and (tag, name) in first:
                message = f"`{name}` already has a `{tag}` equation ({first[tag, name]})."
                faults.add(equation.where, f"{message} Keep one.")
            elif name:
                first[tag, name] = equation.where


def ranges(translator: Translator, faults: Faults) -> list[Interval]:
    """The `range` attributes."""
    found = []
    for name, symbol in translator.file.symbols.items():
        if symbol.kind != "variable" or "range" not in symbol.attributes:
            continue
        scanner = Scanner.over(symbol.attributes["range"], symbol.where)
        try:
            lower = translator.translate(expression(scanner))
            scanner.expect(":")
            upper = translator.translate(expression(scanner))
            scanner.expect("")
            if any(leaf.op != "parameter" for leaf in leaves(lower, upper)):
                raise scanner.unexpected("numbers")
            found.append(Interval(name, lower, upper, symbol.where))
        except Fault:
            faults.add(symbol.where, f"the range of `{name}` must read `range='low:high'`.")
    return found


def auxiliary_model(
    file: ModelFile, equations: list[Equation], faults: Faults
) -> tuple[str | None, dict[str, str]]:
    """The variable with `role='epsilon'`, and what each parameter `locates`."""
    epsilon, locates = None, dict[str, str]()
    for name, symbol in file.symbols.items():
        attributes, where = symbol.attributes, symbol.where
        for key in attributes.keys() & _ATTRIBUTES.keys():
            if symbol.kind != _ATTRIBUTES[key]:
                faults.add(
                    where, f"`{key}` belongs on a {_ATTRIBUTES[key]}, which `{name}` is not."
                )
        if attributes.get("role", "").strip().lower() == "epsilon":
            if epsilon:
                faults.add(where, f"`{epsilon}` already has `role='epsilon'`. Keep one.")
            elif not any(_keeps_constant(name, e) for e in equations) and not file.damaged:
                faults.add(where, f"`role='epsilon'` needs the equation `{name} = {name}(-1);`.")
            epsilon = name
        if (target := attributes.get("locates")) is not None:
            if file.kind(target := target.strip()) != "variable":
                faults.add(where, f"in `locates`, {not_a(file, target, 'variable')}")
            elif target in locates.values():
                faults.add(where, f"another parameter already locates `{target}`. Keep one.")
            locates[name] = target
    if locates and not epsilon:
        where = file.symbols[next(iter(locates))].where
        faults.add(where, "`locates` needs a variable declared with `(role='epsilon')`.")
    return epsilon, locates


def _keeps_constant(name: str, equation: Equation) -> bool:
    now, before = variable(name), variable(name, -1)
    return equation.residual in (now - before, before - now, -(now - before), -(before - now))


def set_aside_foreign(file: ModelFile) -> list[str]:
    """Dynare takes any label. Remove those that share only a key with ours, and return notes."""
    variables, notes = file.names("variable")[:2000], list[str]()

    def set_aside(labels: dict[str, str], key: str, where: Location, ours: str) -> None:
        written = quoted(f"{key}='{labels.pop(key)}'")
        notes.append(f"{where}: {written} is taken for a mere label, as in Dynare; ours {ours}.")

    def names_nothing(text: str) -> bool:
        name = text.strip().lstrip("+-").strip()
        return name not in file.symbols and not did_you_mean(name[:60], variables)

    for symbol in file.symbols.values():
        labels, where = symbol.attributes, symbol.where
        if labels.get("role", "epsilon").strip().lower() != "epsilon":
            set_aside(labels, "role", where, "is `role='epsilon'`")
        if "range" in labels and not (symbol.kind == "variable" and _has_ends(labels["range"])):
            set_aside(labels, "range", where, "is a variable's `range='low:high'`")
        if "locates" in labels and names_nothing(labels["locates"]):
            set_aside(labels, "locates", where, "names a variable")
        if "distribution" in labels and symbol.kind != "shock":
            set_aside(labels, "distribution", where, "is the law of a `varexo`")
    for equation in (e for e in file.model if isinstance(e, WrittenEquation)):
        for key in ("holding", "state"):
            if key in equation.tags and names_nothing(equation.tags[key]):
                set_aside(equation.tags, key, equation.where, "names a variable")
    return notes[:_MOST_NOTES]


def _has_ends(text: str) -> bool:
    """Whether it is meant as a range of numbers, though perhaps misspelt."""
    return bool(re.search(r"[:\d]", text))


def misspelt(file: ModelFile) -> Iterator[str]:
    """Notes on tags that Dynare allows but that are probably meant as ours."""
    uses = [(e.tags, e.where, _TAGS) for e in file.model if isinstance(e, WrittenEquation)]
    uses += [(s.attributes, s.where, (*_ATTRIBUTES, "distribution")) for s in file.symbols.values()]
    for tags, where, ours in uses:
        for key in sorted(tags.keys() - {*ours, "name", "long_name", "static"}):
            close = [tag for tag in ours if sorted(tag) == sorted(key)]
            for tag in close or difflib.get_close_matches(key[:40], ours, n=1, cutoff=0.8):
                yield f"{where}: the tag {quoted(key)} has no effect. Did you mean `{tag}`?"
