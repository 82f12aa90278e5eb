"""A model's occasionally binding constraints, however they are spelled, and when each binds."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

from globalsolve._expressions import (
    ZERO,
    Expr,
    dated,
    evaluate,
    shift,
    terms,
    variable,
    walk,
)
from globalsolve._model.model import PLANNERS_CONDITION, Bounds, Equation, Model, OccbinConstraint
from globalsolve._support.arrays import Array

KINKS = ("max", "min", "abs")
#: Comparisons and signs switch an equation too, but limit nothing.
JUMPS = ("lt", "le", "sign")


@dataclass(frozen=True, eq=False)
class Constraint:
    """A complementarity, which is `equation.bounds`; a `max`, `min` or `abs`; or OccBin's."""

    #: OccBin's name; else the equation's label, numbered if it has several.
    name: str
    #: What is so while it binds: "mu is not 0". OccBin's name says enough.
    condition: str
    #: The one whose bounds say the same, if any does.
    equation: Equation | None
    #: Of a complementarity: whether it binds while its variable is off its bound.
    on_multiplier: bool = False
    #: It binds where this is positive.
    excess: Expr | None = None
    #: OccBin's does not bind where this is positive, though its variable be at another bound.
    relief: Expr | None = None

    @property
    def key(self) -> str:
        """As results list it."""
        return f"{self.name} ({self.condition})" if self.condition else self.name


def name_in(key: str) -> str:
    return key.rpartition(" (")[0] or key


def has_constraints(model: Model) -> bool:
    """Or a comparison, or anything else that makes its equations switch."""
    bounded = model.occbin_constraints or any(e.bounds for e in model.equations)
    sides = [side for e in model.equations for side in (e.lhs, e.rhs)]
    return bool(bounded) or any(x.op in KINKS + JUMPS and dated(x) for x in walk(sides))


def switching_nodes(equation: Equation, operations: Sequence[str] = KINKS) -> list[Expr]:
    """Those that a variable or a shock moves; inner ones first."""
    return [x for x in walk([equation.lhs, equation.rhs]) if x.op in operations and dated(x)]


@lru_cache(maxsize=16)
def constrained_equations(model: Model) -> dict[Equation, list[Expr]]:
    """Those with bounds or kinks, with their kinks. One that recurs, at any date, counts once."""
    equations = model.equations_in(())
    if not has_constraints(model):
        return {}
    found: dict[Expr, tuple[bool, Equation, Expr]] = {}
    for equation in equations:
        for node in switching_nodes(equation):
            lag = max(leaf.lag for leaf in dated(node))
            known = found.setdefault(today := shift(node, -lag), (lag == 0, equation, node))
            if lag == 0 and not known[0]:
                found[today] = (True, equation, node)
    kinks = {e: [node for _, home, node in found.values() if home is e] for e in equations}
    return {e: nodes for e, nodes in kinks.items() if nodes or e.bounds}


def constraint_names(model: Model) -> list[str]:
    """Those of `constraints`, which need no steady state."""
    names = [constraint.name for constraint in model.occbin_constraints]
    for equation, kinks in constrained_equations(model).items():
        count = len(kinks) + bool(equation.bounds)
        names += [equation.label + f" #{k + 1}" * (count > 1) for k in range(count)]
    return names


def constraints(model: Model, steady_state: Array) -> list[Constraint]:
    """OccBin's, and then the others in the order of the equations."""
    roles = _Roles(model, steady_state)
    names = iter(constraint_names(model)[len(model.occbin_constraints) :])
    return [_of_occbin(model, each) for each in model.occbin_constraints] + [
        constraint
        for equation, kinks in constrained_equations(model).items()
        for constraint in roles.constraints_in(equation, kinks, names)
    ]


def _of_occbin(model: Model, constraint: OccbinConstraint) -> Constraint:
    equation = next((e for e in model.equations if e.label == constraint.equation), None)
    excess, relief = (x.args[1] - x.args[0] for x in (constraint.bind, constraint.relax))
    return Constraint(constraint.name, "", equation, excess=excess, relief=relief)


@dataclass(frozen=True, eq=False)
class _Roles:
    """Tells a limit from its multiplier, though a complementarity treats both alike."""

    model: Model
    steady_state: Array

    def constraints_in(
        self, equation: Equation, kinks: list[Expr], names: Iterator[str]
    ) -> Iterator[Constraint]:
        if bounds := equation.bounds:
            multiplier = self._bounds_a_multiplier(equation, bounds)
            condition = f"{bounds.variable} {'is not 0' if multiplier else 'at its bound'}"
            yield Constraint(next(names), condition, equation, multiplier)
        for node in kinks:
            condition, excess = self._kink(equation, node)
            yield Constraint(next(names), condition, None, excess=excess)

    def _bounds_a_multiplier(self, equation: Equation, bounds: Bounds) -> bool:
        if equation.label.startswith(PLANNERS_CONDITION):
            return False
        finite = [end for end in (bounds.lower, bounds.upper) if math.isfinite(end)]
        return finite == [0] and self._is_multiplier(variable(bounds.variable), equation.residual)

    def _is_multiplier(self, x: Expr, slack: Expr) -> bool:
        """Of two that are complementary. Quantities are carried over, or move what is."""
        used = dated(slack)
        if x.op != "variable" or x in used or x.name in self._lagged:
            return False
        if any(leaf.lag > 0 for leaf in used):
            return False
        if len(used) == 1 and used[0].name in self._lagged:
            return True
        if x.name in self._accumulated:
            return False
        if any(leaf.name in self._lagged | self._accumulated for leaf in used):
            return True
        # `mu = 0` against `x > 0` is all symmetry: the constraint is taken to be slack at rest.
        return not _is_lone_variable(slack) or abs(self._at_rest(x)) <= abs(self._at_rest(slack))

    def _kink(self, equation: Equation, node: Expr) -> tuple[str, Expr]:
        if node.op == "abs":
            if self._at_rest(node.args[0]) < 0:
                return "the argument of abs is positive", node.args[0]
            return "the argument of abs is negative", -node.args[0]
        sides = equation.lhs, equation.rhs
        other_side = sides[sides[0] is node] if node in sides else None
        limit = self._limit(node, other_side)
        taken, left = node.args[limit], node.args[1 - limit]
        excess = taken - left if node.op == "max" else left - taken
        if other_side is not None and other_side.op == "variable":
            idle = left is ZERO
            return f"{other_side.name} {'is not 0' if idle else 'at its bound'}", excess
        return f"{node.op} takes its {('first', 'second')[limit]} argument", excess

    def _limit(self, node: Expr, other_side: Expr | None) -> int:
        """Which argument of a `max` or `min` it takes while the constraint binds."""
        first, second = node.args
        values = self._at_rest(first), self._at_rest(second)
        at_rest = int(not (values[0] > values[1] if node.op == "max" else values[0] < values[1]))
        if other_side is ZERO:  # as in min(mu, b + limit) = 0
            for k in (0, 1):
                x = dated(node.args[k])
                if _is_lone_variable(node.args[k]) and self._is_multiplier(x[0], node.args[1 - k]):
                    return 1 - k
            return 1 - at_rest
        floor_of_zero = node.args[at_rest] is ZERO and other_side is not None
        if floor_of_zero and {x.name for x in dated(other_side or ZERO)}.isdisjoint(
            self._lagged | self._accumulated
        ):
            return 1 - at_rest  # as in mu = max(0, ...), which is zero at rest
        # A limit is known sooner than what it limits: a number, a lag, or today's against a lead.
        dates = [max((x.lag for x in dated(arg)), default=-2) for arg in node.args]
        return 1 - at_rest if dates[0] == dates[1] else int(dates[1] < dates[0])

    def _at_rest(self, root: Expr) -> float:
        return float(evaluate([root], lambda leaf: self._values.get(leaf.name, 0.0))[0])

    @cached_property
    def _values(self) -> dict[str, float]:
        named = zip(self.model.variables, self.steady_state.tolist(), strict=True)
        return {**self.model.parameters, **dict(named)}

    @cached_property
    def _lagged(self) -> set[str]:
        return {x.name for x in dated(*(e.residual for e in self.model.equations)) if x.lag < 0}

    @cached_property
    def _accumulated(self) -> set[str]:
        """All that appears in a law of motion, such as a budget constraint."""
        found = set[str]()
        for equation in self.model.equations:
            used = dated(equation.residual)
            moves = any(x.lag < 0 and variable(x.name) in used for x in used)
            if moves and all(x.lag <= 0 for x in used):
                found.update(x.name for x in used)
        return found


def _is_lone_variable(expression: Expr) -> bool:
    found = [term for term in terms(expression) if term is not ZERO]
    return len(found) == 1 and found[0].op == "variable"
