"""Read the `distribution` labels of shocks and their `skew`, and give them their numbers."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

from globalsolve._expressions import Expr, dated, evaluate, leaves
from globalsolve._model.distributions import DISCRETE_KINDS, MOST_SKEWNESS, Distribution
from globalsolve._model.translation import Translator
from globalsolve._reading.covariances import Covariances
from globalsolve._reading.faults import Fault, Faults, quoted, suggestion
from globalsolve._reading.scalars import Unknown
from globalsolve._reading.scanner import Scanner
from globalsolve._reading.syntax import Code, expression
from globalsolve._support.errors import Location

_SPELLINGS = {
    "bernoulli": "bernoulli(p)",
    "discrete": "discrete(0: 0.95, 0.2: 0.05)",
    "student_t": "student_t(5)",
    "truncated_normal": "truncated_normal(3)",
    "uniform": "uniform",
    "normal": "normal",
}
_SYNONYMS = {"t": "student_t", "binomial": "bernoulli", "binary": "bernoulli"}
#: Probabilities may miss one by as much as three thirds written to six decimals do.
_ROUNDING = 2e-6


@dataclass(frozen=True)
class Label:
    """`arguments` of a discrete law are each value followed by its probability."""

    kind: str
    arguments: tuple[Expr, ...]
    where: Location

    @property
    def is_discrete(self) -> bool:
        return self.kind in DISCRETE_KINDS

    @property
    def moves(self) -> bool:
        return bool(dated(*self.arguments))


def read_labels(translator: Translator, faults: Faults) -> dict[str, Label]:
    """By shock, of those that are not normal."""
    found = {}
    for name, symbol in translator.file.symbols.items():
        text = symbol.attributes.get("distribution", "normal")
        if symbol.kind != "shock" or text.strip().lower() in ("normal", "gaussian"):
            continue
        try:
            found[name] = _label(name, text, symbol.where, translator)
        except Fault as fault:
            faults.record(fault)
    return found


def _label(name: str, text: str, where: Location, translator: Translator) -> Label:
    word, bracket, rest = (part.strip() for part in text.partition("("))
    if (kind := word.lower()) not in _SPELLINGS:
        known = f"The laws are {', '.join(_SPELLINGS.values())}."
        hint = suggestion(_SYNONYMS.get(kind, kind), _SPELLINGS)
        if re.match("skew", kind):
            hint = f" Did you mean `skew {name} = 0.5;`, in the `shocks` block?"
        raise Fault(where, f"the distribution {quoted(word)} of `{name}` is unknown.{hint} {known}")
    misspelt = Fault(where, f"the distribution of `{name}` must read as `{_SPELLINGS[kind]}` does.")
    scanner, codes = Scanner.over(rest, where), list[Code]()
    try:
        while bracket and rest != ")" and (not codes or scanner.accept(",")):
            codes.append(expression(scanner))
            if kind == "discrete":
                scanner.expect(":")
                codes.append(expression(scanner))
        scanner.expect(")" if bracket else "")
        scanner.expect("")
    except Fault:
        raise misspelt from None
    if not (codes if kind == "discrete" else len(codes) == ("(" in _SPELLINGS[kind])):
        raise misspelt
    arguments = tuple(map(translator.translate, codes))
    for leaf in (x for x in leaves(*arguments) if x.op != "parameter"):
        if kind != "bernoulli":
            raise Fault(
                where,
                f"the distribution of `{name}` takes numbers and parameters, and `{leaf.name}` is "
                "neither. Only the probability of `bernoulli` may move.",
            )
        if leaf.lag != -1 or translator.file.kind(leaf.name) != "variable":
            raise Fault(
                where,
                f"the probability of `{name}` must be known the period before. It may use "
                f"parameters and processes lagged once, as in `bernoulli(exp(lp(-1)))`, but not "
                f"`{leaf!r}`.",
            )
    return Label(kind, arguments, where)


def distribution(name: str, label: Label, values: Mapping[str, float]) -> Distribution:
    """At these values of the parameters, and of any processes that move its probability."""
    where = label.where
    numbers = [float(x) for x in evaluate(label.arguments, lambda leaf: values[leaf.name])]
    if not all(map(math.isfinite, numbers)):
        raise Fault(where, f"the distribution of `{name}` has an argument that is not finite.")
    if label.kind == "student_t" and numbers[0] <= 2:
        raise Fault(
            where,
            f"`{name}` is Student's t with {numbers[0]:g} degrees of freedom, and so has no "
            "variance. Give it more than 2.",
        )
    if label.kind == "truncated_normal" and numbers[0] <= 0:
        raise Fault(
            where, f"`{name}` is cut at {numbers[0]:g} deviations. Give a positive number of them."
        )
    if not label.is_discrete:
        return Distribution(label.kind, where, *numbers[:1])  # type: ignore[arg-type]
    pairs = list(zip(numbers[::2], numbers[1::2], strict=False))
    if label.kind == "bernoulli":
        pairs = [(1.0, numbers[0]), (0.0, 1 - numbers[0])]
    for _, p in pairs:
        if not (0 < p < 1 if label.moves else -1e-12 <= p <= 1 + 1e-12):
            at, strictly = (" at the steady state", "strictly ") if label.moves else ("", "")
            raise Fault(
                where,
                f"`{name}` has a probability of {p:g}{at}. Give one {strictly}between 0 and 1, as "
                "a share and not in percent.",
            )
    if abs((total := sum(p for _, p in pairs)) - 1) > _ROUNDING:
        raise Fault(
            where,
            f"the probabilities of `{name}` sum to {total:.7g}, not to one. Write each value and "
            "then its probability, and let one be what the others leave: `discrete(0: 1 - p, "
            "0.2: p)`.",
        )
    support = sorted({x for x, p in pairs if p > 0})
    return Distribution(
        label.kind,
        where,
        values=tuple(support),
        probabilities=tuple(sum(p for y, p in pairs if y == x) / total for x in support),
        moving=label.arguments[0] if label.moves else None,
    )


def scaled(law: Distribution, factor: float) -> Distribution:
    """With its deviation times `factor`: smaller disasters, as likely as before."""
    if factor == 1 or not law.is_discrete:
        return law
    if factor == 0:
        return replace(law, values=(law.resting,), probabilities=(1.0,), moving=None)
    return replace(law, values=tuple(law.resting + factor * (x - law.resting) for x in law.values))


def skew_normals(
    covariances: Covariances, labels: Mapping[str, Label], faults: Faults
) -> dict[str, Distribution]:
    found = {}
    for name, (value, where) in covariances.skewness.items():
        if isinstance(value, Unknown):
            faults.add(where, f"the skewness of `{name}` has no value: {value.reason}.")
        elif value and name in labels:
            faults.add(where, f"`{name}` has both a `skew` and a `distribution`. Keep one.")
        elif not abs(value) <= MOST_SKEWNESS:
            faults.add(
                where,
                f"the skewness of `{name}` is {value:g}, but a skew-normal's lies within "
                f"±{MOST_SKEWNESS}. For more, use `distribution='discrete(...)'`.",
            )
        elif value:
            found[name] = Distribution("skew_normal", where, float(value))
    return found
