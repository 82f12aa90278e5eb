"""Bring leads and lags to one period at most, with auxiliary variables as in Dynare."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace

from globalsolve._expressions import ONE, Expr, dated, shift, substitute, variable, walk
from globalsolve._model.model import Equation
from globalsolve._reading import limits
from globalsolve._support.errors import Location, ModelError


@dataclass(frozen=True)
class Shortened:
    """The equations, with one more for each of `definitions`.

    A definition uses the file's variables and earlier auxiliaries only, at any dates.
    """

    equations: list[Equation]
    definitions: dict[str, Expr]
    aliases: dict[str, tuple[str, int]]


def definition(name: str, term: Expr, where: Location) -> Equation:
    return Equation(variable(name), term, f"definition of {name}", where)


def shorten(
    equations: list[Equation],
    found: list[Expr],
    shocks: Collection[str],
    fresh_name: Callable[[str], str],
) -> Shortened:
    """Leads of variables go first, then leads of shocks, then lags, which the leads may add to.

    `found` are the equations' leaves.
    """
    if all(abs(leaf.lag) <= (leaf.name not in shocks) for leaf in found):
        return Shortened(equations, {}, {})
    work = _Shortener(list(equations), set(shocks), fresh_name)
    work.rewrite(lambda side, where: work.leads(side, where, of_shocks=False))
    work.rewrite(lambda side, where: work.leads(side, where, of_shocks=True))
    work.rewrite(work.lags)
    return Shortened(work.equations, work.definitions, work.aliases)


class _Shortener:
    def __init__(
        self, equations: list[Equation], shocks: set[str], fresh_name: Callable[[str], str]
    ) -> None:
        self.equations, self.shocks, self.fresh_name = equations, shocks, fresh_name
        self.definitions: dict[str, Expr] = {}
        self.aliases: dict[str, tuple[str, int]] = {}
        self._names: dict[Expr, str] = {}

    def rewrite(self, rule: Callable[[Expr, Location], Expr]) -> None:
        for i, equation in enumerate(list(self.equations)):
            lhs, rhs = rule(equation.lhs, equation.where), rule(equation.rhs, equation.where)
            self.equations[i] = replace(equation, lhs=lhs, rhs=rhs)

    def _auxiliary(self, stem: str, term: Expr, where: Location) -> str:
        """The variable that equals `term`, made if it is new."""
        if term not in self._names:
            if len(self._names) >= limits.AUXILIARY_VARIABLES:
                raise ModelError(
                    f"{where}: long leads and lags need more auxiliary variables than the limit "
                    f"of {limits.AUXILIARY_VARIABLES:,}. Shorten them."
                )
            name = self._names[term] = self.fresh_name(stem)
            self.definitions[name] = term
            self.equations.append(definition(name, term, where))
        return self._names[term]

    def lags(self, side: Expr, where: Location) -> Expr:
        replacements = {}
        for leaf in dated(side):
            first = 0 if leaf.name in self.shocks else 1
            kind = "EXO" if leaf.name in self.shocks else "ENDO"
            term = variable(leaf.name, -first)
            for lag in range(first, -leaf.lag):
                name = self._auxiliary(f"AUX_{kind}_LAG_{leaf.name}_{lag}", term, where)
                self.aliases[name] = (leaf.name, -lag)
                replacements[leaf] = term = variable(name, -1)
        return substitute([side], replacements)[0] if replacements else side

    def leads(self, side: Expr, where: Location, of_shocks: bool) -> Expr:
        """Replace the smallest terms that an expectation can be taken of on their own."""
        allowed = 0 if of_shocks else 1
        reach = self._reach(side)
        replacements: dict[Expr, Expr] = {}
        seen, pending = set(), [side]
        while pending:
            node = pending.pop()
            excess = reach[node][of_shocks] - allowed
            if excess <= 0 or node in seen:
                continue
            seen.add(node)
            if _is_linear_in_the_future(node, reach):
                pending.extend(reversed(node.args))
                continue
            known, future = _factors(node, reach)
            term = shift(future, -excess)
            for _ in range(excess):
                stem = f"AUX_{'EXO' if of_shocks else 'ENDO'}_LEAD_{len(self._names) + 1}"
                name = self._auxiliary(stem, term, where)
                if term.op == "variable" and term.name in self.shocks:
                    self.aliases.setdefault(name, (term.name, term.lag))
                term = variable(name, 1)
            replacements[node] = known * term
        return substitute([side], replacements)[0] if replacements else side

    def _reach(self, side: Expr) -> dict[Expr, tuple[int, int]]:
        """The longest lead of a variable, and of a shock, under each node."""
        reach: dict[Expr, tuple[int, int]] = {}
        for node in walk([side]):
            if node.args:
                a, b = reach[node.args[0]], reach[node.args[-1]]
                reach[node] = max(a[0], b[0]), max(a[1], b[1])
            else:
                lead = max(node.lag, 0)
                reach[node] = (0, lead) if node.name in self.shocks else (lead, 0)
        return reach


def _is_linear_in_the_future(node: Expr, reach: dict[Expr, tuple[int, int]]) -> bool:
    """Whether the expectation passes through the node: a sum, or a factor known today."""
    if node.op in ("mul", "div"):
        known = [reach[arg] == (0, 0) for arg in node.args]
        return known[1] or (known[0] and node.op == "mul")
    return node.op in ("add", "sub", "neg")


def _factors(product: Expr, reach: dict[Expr, tuple[int, int]]) -> tuple[Expr, Expr]:
    """What is known today, and the rest. Left in an auxiliary, the first would become a state."""
    parts: dict[Expr, tuple[Expr, Expr]] = {}
    pending = [product]
    while pending:
        node = pending[-1]
        if reach[node] == (0, 0):
            parts[node] = node, ONE
        elif node.op not in ("mul", "div"):
            parts[node] = ONE, node
        elif waiting := [arg for arg in node.args if arg not in parts]:
            pending.extend(waiting)
            continue
        else:
            (a, x), (b, y) = (parts[arg] for arg in node.args)
            parts[node] = (a * b, x * y) if node.op == "mul" else (a / b, x / y)
        pending.pop()
    return parts[product]
