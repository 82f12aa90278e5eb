"""Every regime of a model as its reference regime with wedges.

The reference regime is that of the steady state. Wherever another differs from it, we add an
unknown wedge: zero in the reference regime, and else whatever makes the other regime's equation
hold. All regimes then share one linear system, which is solved once (Holden, 2016).
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from globalsolve._expressions import (
    ONE,
    ZERO,
    Expr,
    apply,
    dated,
    gradients,
    substitute,
    terms,
    variable,
    walk,
)
from globalsolve._model.constraints import JUMPS, KINKS
from globalsolve._model.model import Equation, Model, OccbinConstraint
from globalsolve._support.errors import ModelError

#: A term with this many kinks has 64 regimes, and each needs its own responses.
_MOST_KINKS_IN_A_TERM = 6


@dataclass(frozen=True)
class Switch:
    """Off in the reference regime. It goes on where `enter` is negative, and off where `leave` is.

    Both are functions of the `watched` expressions. `linearised` is the same two, in step with the
    linearised equations.
    """

    name: str
    enter: Expr
    leave: Expr
    linearised: tuple[Expr, Expr]


@dataclass(frozen=True)
class Alternative:
    """While the switches are as in `pattern`, this wedge makes this watched expression zero."""

    wedge: int
    pattern: Mapping[int, bool]
    watched: int


@dataclass
class Wedged:
    """`watched` are to be linearised, as `residuals` are. The first alternative that fits holds."""

    residuals: list[Expr] = field(default_factory=list)
    wedges: list[Expr] = field(default_factory=list)
    watched: dict[Expr, int] = field(default_factory=dict)
    switches: list[Switch] = field(default_factory=list)
    alternatives: list[Alternative] = field(default_factory=list)

    @property
    def watched_leaves(self) -> list[Expr]:
        return [_watched_leaf(k) for k in range(len(self.watched))]


def without_abs(model: Model) -> Model:
    """At zero `abs` has no slope, whereas a `max` follows its second argument."""

    def rewritten(equation: Equation) -> Equation:
        new: dict[Expr, Expr] = {}
        for node in walk([equation.lhs, equation.rhs]):
            args = [new[arg] for arg in node.args]
            if node.op == "abs":
                new[node] = apply("max", -args[0], args[0])
            else:
                new[node] = apply(node.op, *args) if args else node
        return replace(equation, lhs=new[equation.lhs], rhs=new[equation.rhs])

    return replace(
        model,
        equations=tuple(map(rewritten, model.equations)),
        regime_equations=tuple(
            replace(each, equation=rewritten(each.equation)) for each in model.regime_equations
        ),
    )


def with_wedges(model: Model, sides: Sequence[int], at_rest: Callable[[Expr], float]) -> Wedged:
    """OccBin's constraints are the first switches.

    `sides` has, for each other complementarity, the bound at which its variable rests: -1 for the
    lower, 1 for the upper, 0 for neither.
    """
    model = without_abs(model)
    builder, remaining = _Builder(at_rest), iter(sides)
    switch_of = {c.name: k for k, c in enumerate(model.occbin_constraints)}
    for constraint in model.occbin_constraints:
        builder.add_occbin_switch(constraint)
    for equation in model.equations_in(()):
        residual = builder.without_kinks(equation)
        others = [
            (dict.fromkeys(each.relax, False) | dict.fromkeys(each.bind, True), each.equation)
            for each in model.regime_equations
            if each.equation.label == equation.label and each.bind
        ]
        if others:
            residual = residual - builder.add_wedge(
                [
                    (
                        {switch_of[name]: on for name, on in pattern.items()},
                        builder.without_kinks(e),
                    )
                    for pattern, e in others
                ]
            )
        elif equation.bounds:
            residual = builder.complementarity(equation, residual, next(remaining))
        builder.result.residuals.append(residual)
    return builder.result


class _Builder:
    def __init__(self, at_rest: Callable[[Expr], float]) -> None:
        self.result, self._at_rest = Wedged(), at_rest
        #: For each kink: its switch, and its value while that is off and on.
        self._kinks: dict[Expr, tuple[int, Expr, Expr]] = {}
        self._terms: dict[Expr, Expr] = {}

    def add_switch(self, name: str, enter: Expr, leave: Expr) -> int:
        self.result.switches.append(Switch(name, enter, leave, (enter, leave)))
        return len(self.result.switches) - 1

    def add_wedge(self, alternatives: Sequence[tuple[Mapping[int, bool], Expr]]) -> Expr:
        """Each alternative is what the wedge makes zero, and may hold `_next_wedge`."""
        result, wedge = self.result, self._next_wedge
        for pattern, residual in alternatives:
            result.alternatives.append(
                Alternative(len(result.wedges), pattern, self._row(residual))
            )
        result.wedges.append(wedge)
        return wedge

    def add_occbin_switch(self, constraint: OccbinConstraint) -> None:
        written, linearised = [], []
        for inequality in (constraint.bind, constraint.relax):
            gap = inequality.args[0] - inequality.args[1]
            # As in Dynare, the condition is not linearised, though its variables are.
            written.append(substitute([gap], {x: self._watch(x) for x in dated(gap)})[0])
            curved = dated(*gradients([gap], dated(gap))[0])
            linearised.append(self._condition(gap) if curved else written[-1])
        self.result.switches.append(
            Switch(constraint.name, written[0], written[1], (linearised[0], linearised[1]))
        )

    def complementarity(self, equation: Equation, residual: Expr, side: int) -> Expr:
        """The reference regime's equation, with its wedge."""
        assert equation.bounds is not None
        x, ends = (
            variable(equation.bounds.variable),
            {-1: equation.bounds.lower, 1: equation.bounds.upper},
        )
        alternatives = []
        for end in sorted((end for end in ends if math.isfinite(ends[end])), key=side.__eq__):
            beyond, pulled = -end * self._watch(x - ends[end]), -end * self._watch(residual)
            if end == side:
                alternatives.append(
                    ({self.add_switch(equation.label, pulled, beyond): True}, residual)
                )
            else:
                switch = self.add_switch(equation.label, beyond, pulled)
                alternatives.append(({switch: True}, x - ends[end]))
        return (x - ends[side] if side else residual) - self.add_wedge(alternatives)

    def without_kinks(self, equation: Equation) -> Expr:
        """Each term that has kinks becomes its reference version plus a wedge."""
        kinked = [term for term in terms(equation.residual) if _kinks_in(term)]
        for term in kinked:
            if term not in self._terms:
                self._terms[term] = self._wedged_term(term, equation)
        return substitute([equation.residual], {term: self._terms[term] for term in kinked})[0]

    def _wedged_term(self, term: Expr, equation: Equation) -> Expr:
        nodes = _kinks_in(term)
        if len(nodes) > _MOST_KINKS_IN_A_TERM:
            raise ModelError(
                f"{equation.where}: one term has {len(nodes)} kinks, and the piecewise-linear "
                f"method takes {_MOST_KINKS_IN_A_TERM}. Give some of them variables of their own."
            )
        for node in nodes:
            if node not in self._kinks:
                self._kinks[node] = self._kink(node, equation.label)
        switches = [self._kinks[node][0] for node in nodes]
        patterns = [
            dict(zip(switches, flags, strict=True))
            for flags in itertools.product((False, True), repeat=len(nodes))
        ]
        reference, *others = (self._in_regime(term, pattern) for pattern in patterns)
        wedged = reference + self._next_wedge
        self.add_wedge([(p, x - wedged) for p, x in zip(patterns[1:], others, strict=True)])
        return wedged

    def _kink(self, node: Expr, name: str) -> tuple[int, Expr, Expr]:
        a, b = (node.args[0], ZERO) if node.op == "sign" else node.args
        # Below zero and above it, the node has these values. At zero `le` has the first of them.
        below, above = {
            "max": (b, a),
            "min": (a, b),
            "sign": (-ONE, ONE),
        }.get(node.op, (ONE, ZERO))
        gap, level = self._condition(a - b), self._at_rest(a - b)
        if level < 0 or (level == 0 and node.op in ("max", "le")):
            return self.add_switch(name, -gap, gap), below, above
        return self.add_switch(name, gap, -gap), above, below

    def _condition(self, root: Expr) -> Expr:
        """With its smooth parts linearised as the equations are, so that both agree."""
        if not dated(root):
            return root
        if not _kinks_in(root):
            return self._watch(root)
        return apply(root.op, *map(self._condition, root.args))

    def _in_regime(self, root: Expr, pattern: Mapping[int, bool]) -> Expr:
        new: dict[Expr, Expr] = {}
        for node in walk([root]):
            if node in self._kinks:
                switch, *values = self._kinks[node]
                value = values[pattern[switch]]
                new[node] = new.get(value, value)
            else:
                new[node] = apply(node.op, *(new[x] for x in node.args)) if node.args else node
        return new[root]

    @property
    def _next_wedge(self) -> Expr:
        return variable(f"wedge {len(self.result.wedges)}")

    def _row(self, expression: Expr) -> int:
        return self.result.watched.setdefault(expression, len(self.result.watched))

    def _watch(self, expression: Expr) -> Expr:
        return _watched_leaf(self._row(expression))


def _watched_leaf(row: int) -> Expr:
    return variable(f"watched {row}")


def _kinks_in(root: Expr) -> list[Expr]:
    return [node for node in walk([root]) if node.op in (*KINKS, *JUMPS) and dated(node)]
