"""Parse the expressions of the macro language into small trees."""

import re
from typing import NamedTuple

from globalsolve._reading import limits
from globalsolve._reading.macro_values import MacroError, Value

_TOKEN = re.compile(
    r"""\s*(?:(?://|%).*|;(?=\s*+(?:$|//|%))|("[^"]*"|(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?|[A-Za-z_]\w*"""
    r"""|[<>=!]=|&&|\|\||\S))""",
    re.ASCII,
)
NAME = re.compile(r"[A-Za-z_]\w*", re.ASCII)
_LEVELS = ("||", "&&", "== !=", "< > <= >=", "in", ":", "|", "&", "+ -", "* /")
_PRECEDENCE = {symbol: i for i, level in enumerate(_LEVELS) for symbol in level.split()}
_CASTS = ("bool", "real", "string", "tuple", "array")
_LITERALS: dict[str, Value] = {"true": True, "false": False, "inf": float("inf")}


class Node(NamedTuple):
    """A piece of an expression: `kind` says how `label` and `parts` are read."""

    kind: str
    label: str = ""
    parts: tuple["Node", ...] = ()
    value: Value = True


ALWAYS = Node("literal")


class MacroParser:
    """A cursor over one directive's tokens."""

    def __init__(self, text: str) -> None:
        self.tokens = [token for token in _TOKEN.findall(text.strip()) if token]
        self.position = 0
        self.depth = 0

    def peek(self, ahead: int = 0) -> str:
        """A coming token; empty past the end."""
        position = self.position + ahead
        return self.tokens[position] if position < len(self.tokens) else ""

    def accept(self, token: str) -> bool:
        """Step over the token if it is next."""
        found = self.peek().lower() == token
        self.position += found
        return found

    def expect(self, token: str) -> None:
        """Step over the token, which must be next; the empty token is the end of the line."""
        if not self.accept(token):
            raise self._unexpected(f"`{token}`" if token else "the end of the line")

    def _unexpected(self, wanted: str) -> MacroError:
        found = f"`{self.peek()[:40]}`" if self.peek() else "the end of the line"
        return MacroError(f"expected {wanted} in this macro expression, found {found}.")

    def name(self) -> str:
        """Read a name."""
        if not NAME.fullmatch(self.peek()):
            raise self._unexpected("a name")
        self.position += 1
        return self.peek(-1)

    def whole(self) -> Node:
        """Read an expression that fills the rest of the line."""
        node = self.expression()
        self.expect("")
        return node

    def expression(self, lowest: int = 0) -> Node:
        """Read operators of precedence `lowest` and above."""
        self._descend()
        node = self._unary()
        while (level := _PRECEDENCE.get(self.peek().lower(), -1)) >= lowest:
            # One flat node for a run of equal operators keeps long sums shallow.
            symbols, parts = [], [node]
            while _PRECEDENCE.get(self.peek().lower()) == level:
                symbols.append(self.peek().lower())
                self.position += 1
                parts.append(self.expression(level + 1))
            kind = "range" if symbols[0] == ":" else "chain"
            node = Node(kind, " ".join(symbols), tuple(parts))
        self.depth -= 1
        return node

    def _descend(self) -> None:
        self.depth += 1
        if self.depth > limits.MACRO_DEPTH:
            raise MacroError(f"nesting is over the limit of {limits.MACRO_DEPTH} levels.")

    def _unary(self) -> Node:
        token = self.peek()
        if token in ("-", "+", "!"):
            kind, label, width = "unary", token, 1
        elif token == "(" and self.peek(1) in _CASTS and self.peek(2) == ")":
            kind, label, width = "cast", self.peek(1), 3
        else:
            base = self._primary()
            if not self.accept("^"):
                return base
            return Node("chain", "^", (base, self.expression(len(_LEVELS))))
        self.position += width
        return Node(kind, label, (self.expression(len(_LEVELS)),))

    def _primary(self) -> Node:
        token = self.peek()
        if self.accept("["):
            return self._array()
        if self.accept("("):
            parts = self.items(")")
            alone = len(parts) == 1 and self.peek(-2) != ","
            return parts[0] if alone else Node("tuple", parts=parts)
        value = _literal(token)
        if value is not None:
            self.position += 1
            return Node("literal", value=value)
        if not NAME.fullmatch(token):
            raise self._unexpected("a value")
        name = self.name()
        if self.accept("("):
            return Node("call", name, self.items(")"))
        if self.accept("["):
            return Node("index", parts=(Node("name", name), *self.items("]")))
        return Node("name", name)

    def items(self, closing: str) -> tuple[Node, ...]:
        """Read expressions separated by commas, and the closing bracket."""
        parts = []
        while not self.accept(closing):
            parts.append(self.expression())
            if self.peek() != closing and not self.accept(","):
                raise self._unexpected(f"`,` or `{closing}`")
        return tuple(parts)

    def _array(self) -> Node:
        if self.accept("]"):
            return Node("array")
        first = self.expression()
        if self.accept("for"):
            node = Node("comprehension", parts=(first, *self.loop()))
        elif first.label == "in" and first.kind == "chain" and self.accept("when"):
            target, source = first.parts
            node = Node("comprehension", parts=(target, target, source, self.expression()))
        elif self.accept(","):
            return Node("array", parts=(first, *self.items("]")))
        else:
            node = Node("array", parts=(first,))
        self.expect("]")
        return node

    def loop(self) -> tuple[Node, Node, Node]:
        """Read `target in source [when condition]`."""
        target = self.expression(_PRECEDENCE["in"] + 1)
        self.expect("in")
        source = self.expression()
        return target, source, self.expression() if self.accept("when") else ALWAYS


def _literal(token: str) -> "Value | None":
    if len(token) > 1 and token[0] == '"':
        return token[1:-1]
    if re.match(r"\.?[0-9]", token):
        return float(token.lower().replace("d", "e"))
    return _LITERALS.get(token.lower())
