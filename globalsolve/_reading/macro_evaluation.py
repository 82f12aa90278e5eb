"""Evaluate macro expressions, within a budget of work."""

from collections.abc import Iterator

from globalsolve._reading import limits
from globalsolve._reading import macro_values as values
from globalsolve._reading.faults import quoted, suggestion
from globalsolve._reading.macro_syntax import Node
from globalsolve._reading.macro_values import MacroError, MacroLimit, Value

# Frames per level are few, so this stays within Python's recursion limit.
_DEEPEST_EVALUATION = 3 * limits.MACRO_DEPTH


class Environment:
    """The macro variables and functions defined so far."""

    def __init__(self) -> None:
        self.variables: dict[str, Value] = {}
        self.functions: dict[str, tuple[tuple[str, ...], Node]] = {}
        self._steps = 0
        self._depth = 0

    def spend(self, steps: int = 1) -> None:
        self._steps += steps
        if self._steps > limits.MACRO_STEPS:
            raise MacroLimit(
                f"macro expansion is over the limit of {limits.MACRO_STEPS:,} steps. "
                "Check the ranges of the loops."
            )

    def defines(self, name: str) -> bool:
        return name in self.variables or name in self.functions

    def evaluate(self, node: Node) -> Value:
        self._depth += 1
        try:
            if self._depth > _DEEPEST_EVALUATION:
                raise MacroLimit("macro calls are nested past the limit. Does one call itself?")
            value = self._value(node)
        finally:
            self._depth -= 1
        self.spend(1 if node.kind == "name" else 1 + values.weight(value))
        return value

    def _value(self, node: Node) -> Value:
        match node.kind:
            case "literal":
                return node.value
            case "name":
                return self._variable(node.label)
            case "chain":
                return self._chain(node)
            case "call":
                return self._call(node)
            case "comprehension":
                return self._comprehension(node)
        return _combine(node, [self.evaluate(part) for part in node.parts])

    def _variable(self, name: str) -> Value:
        if name not in self.variables:
            remedy = suggestion(name, self.variables, "Add `@#define`, or pass it with --define.")
            raise MacroError(f"the macro variable {quoted(name)} is not defined.{remedy}")
        return self.variables[name]

    def _chain(self, node: Node) -> Value:
        value = self.evaluate(node.parts[0])
        for symbol, part in zip(node.label.split(), node.parts[1:], strict=True):
            if symbol in ("&&", "||"):
                if values.truth(value) == (symbol == "||"):
                    return symbol == "||"
                value = values.truth(self.evaluate(part))
            else:
                other = self.evaluate(part)
                self.spend(values.weight(value) + values.weight(other))
                value = values.binary(symbol, value, other)
        return value

    def _call(self, node: Node) -> Value:
        name = node.label
        if name == "defined" and len(node.parts) == 1:
            return self.defines(node.parts[0].label)
        arguments = [self.evaluate(part) for part in node.parts]
        if name not in self.functions:
            if name.lower() not in values.FUNCTIONS:
                remedy = suggestion(name, [*self.functions, *values.FUNCTIONS])
                raise MacroError(f"the macro function {quoted(name)} is not defined.{remedy}")
            self.spend(sum(map(values.weight, arguments)) if name.lower() == "sum" else 1)
            return values.call(name.lower(), arguments)
        names, body = self.functions[name]
        if len(names) != len(arguments):
            raise MacroError(f"`{name}` takes {len(names)} argument(s), not {len(arguments)}.")
        outer = self.variables
        self.spend(len(outer) // 50)
        self.variables = outer | dict(zip(names, arguments, strict=True))
        try:
            return self.evaluate(body)
        finally:
            self.variables = outer

    def _comprehension(self, node: Node) -> Value:
        return [self.evaluate(node.parts[0]) for _ in self.iterate(*node.parts[1:])]

    def iterate(self, target: Node, source: Node, condition: Node) -> Iterator[None]:
        """Bind the target to each element that meets the condition; it stays bound after."""
        items = self.evaluate(source)
        if not isinstance(items, list):
            raise MacroError(f"a loop runs over an array, not {values.kind(items)}.")
        names = target.parts if target.kind == "tuple" else (target,)
        if any(name.kind != "name" for name in names):
            raise MacroError("a loop's index must be a name or a tuple of names.")
        for item in items:
            parts = item if target.kind == "tuple" else (item,)
            if not isinstance(parts, tuple) or len(parts) != len(names):
                raise MacroError(f"each element of this loop must be a tuple of {len(names)}.")
            self.spend(len(names))
            self.variables.update(zip((name.label for name in names), parts, strict=True))
            if values.truth(self.evaluate(condition)):
                yield


def _combine(node: Node, parts: list[Value]) -> Value:
    match node.kind:
        case "array":
            return parts
        case "tuple":
            return tuple(parts)
        case "index":
            return values.index(parts[0], parts[1:])
        case "cast":
            return values.cast(node.label, parts[0])
        case "range" if len(parts) > 3:
            raise MacroError("a range is `start:stop` or `start:step:stop`.")
        case "range":
            return values.span(parts[0], parts[1] if len(parts) == 3 else 1.0, parts[-1])
    if node.label == "!":
        return not values.truth(parts[0])
    return -values.real(parts[0]) if node.label == "-" else values.real(parts[0])
