"""OccBin's constraints, and the equations that `bind` and `relax` tags assign to each regime."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import combinations

from globalsolve._expressions import Expr, apply, dated, substitute, variable
from globalsolve._model.model import Equation, Model, OccbinConstraint, RegimeEquation
from globalsolve._model.translation import Translator
from globalsolve._reading.faults import Fault, Faults, listed, quoted, suggestion
from globalsolve._reading.model_file import WrittenConstraint, WrittenEquation
from globalsolve._reading.syntax import Code
from globalsolve._support.errors import ModelError


def require_complementarities(model: Model) -> None:
    """Global methods know a constraint only as a complementarity."""
    if obstacles := dict.fromkeys(c.obstacle for c in model.occbin_constraints if c.obstacle):
        raise ModelError("\n".join(obstacles))


def regime_of(written: WrittenEquation, equation: Equation, known: Sequence[str]) -> RegimeEquation:
    """An equation with a `bind` or a `relax` tag. Its label is still its `name` tag."""
    bind, relax = (
        tuple(name.strip() for name in written.tags.get(tag, "").split(",") if name.strip())
        for tag in ("bind", "relax")
    )
    name = " ".join(written.tags.get("name", "").split())
    if not name:
        raise Fault(written.where, "an equation tagged `bind` or `relax` needs a `name` tag too.")
    for each in (*bind, *relax):
        if each not in known:
            remedy = suggestion(each, known, "Define it in an `occbin_constraints` block.")
            raise Fault(written.where, f"there is no constraint {quoted(each)}.{remedy}")
    if both := set(bind) & set(relax):
        raise Fault(written.where, f"{listed(sorted(both))} is in both `bind` and `relax`.")
    if other := written.tags.keys() & {"static", "dynamic", "state"} or written.condition:
        what = f"a {listed(sorted(other))} tag" if isinstance(other, set) else "a complementarity"
        raise Fault(written.where, f"an equation tagged `bind` or `relax` cannot have {what}.")
    return RegimeEquation(replace(equation, label=name), bind, relax)


def check_coverage(regimes: Sequence[RegimeEquation], faults: Faults) -> None:
    """Each name must have exactly one equation in every regime."""
    for label, group in by_label(regimes).items():
        for a, b in combinations(group, 2):
            if set(a.bind).isdisjoint(b.relax) and set(a.relax).isdisjoint(b.bind):
                message = f"this and {a.equation.where} both give {quoted(label)} in one regime."
                faults.add(b.equation.where, f"{message} Tag one `bind` and the other `relax`.")
                return
        names = constraints_of(group)
        covered = sum(2 ** (len(names) - len({*r.bind, *r.relax})) for r in group)
        if covered < 2 ** len(names):
            faults.add(
                group[0].equation.where,
                f"{quoted(label)} has no equation for some regime of {listed(names)}. "
                "Give it one tagged `bind` and one tagged `relax`.",
            )


def with_equations(
    regimes: Sequence[RegimeEquation], equations: Sequence[Equation]
) -> tuple[RegimeEquation, ...]:
    return tuple(replace(r, equation=e) for r, e in zip(regimes, equations, strict=True))


def by_label(regimes: Iterable[RegimeEquation]) -> dict[str, list[RegimeEquation]]:
    groups: dict[str, list[RegimeEquation]] = {}
    for regime in regimes:
        groups.setdefault(regime.equation.label, []).append(regime)
    return groups


def constraints_of(group: Iterable[RegimeEquation]) -> list[str]:
    return list(dict.fromkeys(name for each in group for name in (*each.bind, *each.relax)))


def translate_constraints(translator: Translator, faults: Faults) -> list[OccbinConstraint]:
    constraints = []
    for written in translator.file.constraints.values():
        try:
            constraints.append(_constraint(written, translator))
        except Fault as fault:
            faults.record(fault)
    return constraints


def _constraint(written: WrittenConstraint, translator: Translator) -> OccbinConstraint:
    parts = {key: _today(code, written, translator) for key, code in written.parts.items()}
    if "bind" not in parts:
        raise Fault(written.where, f"{quoted(written.name)} needs a condition: `bind x < 0;`.")
    for key in parts.keys() & {"bind", "relax"}:
        if parts[key].op not in ("lt", "le"):
            raise Fault(
                written.where,
                f"the `{key}` condition of {quoted(written.name)} must be one inequality in the "
                "model's variables, with `<`, `<=`, `>` or `>=`.",
            )
    bind = parts["bind"]
    relax = parts.get("relax") or apply("le" if bind.op == "lt" else "lt", *reversed(bind.args))
    errors = parts.get("error_bind"), parts.get("error_relax")
    return OccbinConstraint(written.name, bind, relax, written.where, *errors)


def _today(code: Code, written: WrittenConstraint, translator: Translator) -> Expr:
    """A condition is on the variables as results report them."""
    term, symbols = translator.translate(code), translator.file.symbols
    for leaf in dated(term):
        symbol = symbols.get(leaf.name)
        if not symbol or symbol.kind != "variable" or leaf.lag != -symbol.predetermined:
            raise Fault(
                written.where,
                f"the conditions of {quoted(written.name)} may hold today's variables only, and "
                f"not `{leaf!r}`. Define a variable for it in the model.",
            )
    return substitute([term], {leaf: variable(leaf.name) for leaf in dated(term)})[0]
