"""Exact derivatives, additive terms, and solving an equation for one variable."""

import math
from collections.abc import Sequence

from globalsolve._expressions.graph import ONE, ZERO, Expr, apply, substitute, walk


def gradients(roots: Sequence[Expr], targets: Sequence[Expr]) -> list[list[Expr]]:
    """The derivative of each root (rows) with respect to each target leaf (columns)."""
    wanted = set(targets)
    slopes: dict[Expr, dict[Expr, Expr]] = {}
    for node in walk(roots):
        slope = slopes[node] = {node: ONE} if node in wanted else {}
        for position, arg in enumerate(node.args):
            if slopes[arg]:
                partial = _partial(node, position)
                for target, inner in slopes[arg].items():
                    slope[target] = slope.get(target, ZERO) + partial * inner
    return [[slopes[root].get(target, ZERO) for target in targets] for root in roots]


def derivative(root: Expr, target: Expr) -> Expr:
    return gradients([root], [target])[0][0]


def _partial(node: Expr, position: int) -> Expr:
    """The derivative of an operation with respect to one of its arguments."""
    a, b, first = node.args[0], node.args[-1], position == 0
    match node.op:
        case "add":
            return ONE
        case "sub":
            return ONE if first else -ONE
        case "neg":
            return -ONE
        case "mul":
            return b if first else a
        case "div":
            return 1 / b if first else -(node * (1 / b))
        case "pow":
            return b * a ** (b - 1) if first else node * apply("log", a)
        case "exp":
            return node
        case "log":
            return 1 / a
        case "sin":
            return apply("cos", a)
        case "cos":
            return -apply("sin", a)
        case "atan":
            return 1 / (1 + a * a)
        case "erfc":
            return -2 / math.sqrt(math.pi) * apply("exp", -(a * a))
        case "abs":
            return apply("sign", a)
        # At a tie both follow their second argument, as in Dynare.
        case "max":
            return apply("lt", b, a) if first else apply("le", a, b)
        case "min":
            return apply("lt", a, b) if first else apply("le", b, a)
    return ZERO


def terms(root: Expr) -> list[Expr]:
    """The additive terms of an expression, without their signs."""
    found, seen, stack = [], set(), [root]
    while stack:
        node = stack.pop()
        if node not in seen:
            seen.add(node)
            if node.op in ("add", "sub", "neg"):
                stack.extend(reversed(node.args))
            else:
                found.append(node)
    return found


def isolate(residual: Expr, target: Expr) -> Expr | None:
    """Solve `residual = 0` for the leaf `target` in closed form, or return None.

    Operations are undone from the outside in, and a part that is linear in the target, or in one
    function of it, is solved as such. A root takes its positive branch, so check the result at a
    known solution.
    """
    holds = {target}
    for node in walk([residual]):
        if any(arg in holds for arg in node.args):
            holds.add(node)
    if residual not in holds:
        return None
    node, value = residual, ZERO
    while node is not target:
        inside = [i for i, arg in enumerate(node.args) if arg in holds]
        step = _undo(node, inside[0], value) if len(inside) == 1 else _collect(node, holds, value)
        if step is None:
            return None
        node, value = step
    return value


def _undo(node: Expr, position: int, value: Expr) -> tuple[Expr, Expr] | None:
    inner, other, first = node.args[position], node.args[position - 1], position == 0
    match node.op:
        case "add":
            return inner, value - other
        case "sub":
            return inner, value + other if first else other - value
        case "neg":
            return inner, -value
        case "mul":
            return inner, value / other
        case "div":
            return inner, value * other if first else other / value
        case "exp":
            return inner, apply("log", value)
        case "log":
            return inner, apply("exp", value)
        case "pow" if first:
            return inner, value ** (1 / other)
        case "pow":
            return inner, apply("log", value) / apply("log", other)
    return None


def _collect(node: Expr, holds: set[Expr], value: Expr) -> tuple[Expr, Expr] | None:
    """Solve `node = value` for the one part that `node` is linear in."""
    atoms, seen, stack = set(), set(), [node]
    while stack:
        part = stack.pop()
        if part in seen:
            continue
        seen.add(part)
        inside = [arg for arg in part.args if arg in holds]
        scaled = len(inside) == 1 and (
            part.op == "mul" or (part.op == "div" and part.args[0] in holds)
        )
        if scaled or part.op in ("add", "sub", "neg"):
            stack.extend(inside)
        else:
            atoms.add(part)
    if len(atoms) != 1 or node in atoms:
        return None
    (atom,) = atoms
    slope = derivative(node, atom)
    if slope is ZERO:
        return None
    return atom, (value - substitute([node], {atom: ZERO})[0]) / slope


def has_kinks(*roots: Expr) -> bool:
    return any(node.op in ("max", "min", "abs", "sign", "lt", "le") for node in walk(roots))


def must_be_positive(roots: Sequence[Expr]) -> list[Expr]:
    """What stands under a logarithm, or under a power that is not known to be whole."""

    def is_whole(power: Expr) -> bool:
        return power.op == "constant" and power.value % 1 == 0

    found = (
        node.args[0]
        for node in walk(roots)
        if node.op == "log" or (node.op == "pow" and not is_whole(node.args[1]))
    )
    return list(dict.fromkeys(found))
