"""The expression graph. Equal expressions are one object, and nothing here recurses."""

from __future__ import annotations

import threading
import weakref
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from globalsolve._expressions.operations import NUMPY_FUNCTIONS

LEAF_KINDS = ("constant", "variable", "parameter", "steady")


class Expr:
    """An immutable node; build them with the functions below and with Python's operators.

    `op` is one of `LEAF_KINDS` or a key of `NUMPY_FUNCTIONS`. A constant has a `value`; the other
    leaves have a `name`. A "variable" (shocks too) has a `lag`: -1 for `x(-1)`, 1 for `x(+1)`.
    A "steady" leaf is `steady_state(name)`.
    """

    __slots__ = ("__weakref__", "args", "lag", "name", "op", "value")
    op: str
    args: tuple[Expr, ...]
    value: float
    name: str
    lag: int

    def __add__(self, other: Expr | float) -> Expr:
        return apply("add", self, other)

    def __radd__(self, other: float) -> Expr:
        return apply("add", other, self)

    def __sub__(self, other: Expr | float) -> Expr:
        return apply("sub", self, other)

    def __rsub__(self, other: float) -> Expr:
        return apply("sub", other, self)

    def __mul__(self, other: Expr | float) -> Expr:
        return apply("mul", self, other)

    def __rmul__(self, other: float) -> Expr:
        return apply("mul", other, self)

    def __truediv__(self, other: Expr | float) -> Expr:
        return apply("div", self, other)

    def __rtruediv__(self, other: float) -> Expr:
        return apply("div", other, self)

    def __pow__(self, other: Expr | float) -> Expr:
        return apply("pow", self, other)

    def __neg__(self) -> Expr:
        return apply("neg", self)

    def __repr__(self) -> str:
        if self.op == "constant":
            return repr(self.value)
        if self.args:
            return f"<{self.op}>"
        return f"{self.name}({self.lag:+d})" if self.lag else self.name

    def __reduce__(self) -> tuple[Callable[..., Expr], tuple[Any, ...]]:
        """Travel to workers as a flat table: pickle would recurse, and would not share nodes."""
        return _from_table_root, to_table([self])


_NODES: weakref.WeakValueDictionary[tuple[Any, ...], Expr] = weakref.WeakValueDictionary()
_LOCK = threading.Lock()


def _node(
    op: str, args: tuple[Expr, ...] = (), value: float = 0.0, name: str = "", lag: int = 0
) -> Expr:
    key = (op, args, value if value == value else "nan", name, lag)
    if (node := _NODES.get(key)) is not None:
        return node
    with _LOCK:
        node = _NODES.get(key)
        if node is None:
            node = _NODES[key] = Expr()
            node.op, node.args, node.value, node.name, node.lag = op, args, value, name, lag
        return node


def constant(value: float) -> Expr:
    return _node("constant", value=float(value))


def variable(name: str, lag: int = 0) -> Expr:
    return _node("variable", name=name, lag=lag)


def parameter(name: str) -> Expr:
    return _node("parameter", name=name)


def steady(name: str) -> Expr:
    return _node("steady", name=name)


ZERO, ONE = constant(0.0), constant(1.0)


def apply(op: str, *operands: Expr | float) -> Expr:
    """A primitive operation, with constants folded and identities such as `x*1` removed."""
    args = tuple([a if isinstance(a, Expr) else constant(a) for a in operands])
    if args[0].op == args[-1].op == "constant":
        with np.errstate(all="ignore"):
            return constant(NUMPY_FUNCTIONS[op](*(np.float64(a.value) for a in args)))
    return _simplified(op, args[0], args[-1]) or _node(op, args)


def _simplified(op: str, a: Expr, b: Expr) -> Expr | None:
    if op == "add":
        return b if a is ZERO else a if b is ZERO else None
    if op == "sub":
        return ZERO if a is b else a if b is ZERO else -b if a is ZERO else None
    if op == "mul":
        return ZERO if ZERO in (a, b) else b if a is ONE else a if b is ONE else None
    if op == "div":
        return a if a is ZERO or b is ONE else None
    if op == "pow":
        return ONE if b is ZERO else a if b is ONE else None
    if (op, a.op) in (("neg", "neg"), ("log", "exp"), ("exp", "log")):
        return a.args[0]
    return None


class _Walks:
    """Recent walks, for every solve goes over the same equations many times."""

    #: Nodes in all, at about 8 bytes each and what they keep alive; then all are forgotten.
    _MOST = 200_000

    def __init__(self) -> None:
        self._known: dict[tuple[Expr, ...], list[Expr]] = {}
        self._size = 0

    def __getitem__(self, roots: tuple[Expr, ...]) -> list[Expr]:
        if (order := self._known.get(roots)) is None:
            if self._size > self._MOST:
                self._known, self._size = {}, 0
            order = self._known[roots] = _depth_first(roots)
            self._size += len(order) + len(roots)
        return order


_WALKS = _Walks()


def walk(roots: Iterable[Expr]) -> list[Expr]:
    """Every node under `roots` once, arguments before the nodes that use them."""
    return _WALKS[tuple(roots)].copy()


def _depth_first(roots: Sequence[Expr]) -> list[Expr]:
    order: list[Expr] = []
    seen: set[Expr] = set()
    stack = [(root, False) for root in reversed(roots)]
    while stack:
        node, expanded = stack.pop()
        if expanded:
            order.append(node)
        elif node not in seen:
            seen.add(node)
            stack.append((node, True))
            stack.extend([(arg, False) for arg in reversed(node.args) if arg not in seen])
    return order


def leaves(*roots: Expr) -> list[Expr]:
    """The named leaves, in order of first appearance."""
    return [node for node in walk(roots) if node.name]


def dated(*roots: Expr) -> list[Expr]:
    """The variables and shocks, with their dates, in order of first appearance."""
    return [node for node in walk(roots) if node.op == "variable"]


def substitute(roots: Sequence[Expr], replacements: Mapping[Expr, Expr]) -> list[Expr]:
    """Replace nodes, all at once: what is put in is not searched again."""
    new: dict[Expr, Expr] = {}
    for node in walk(roots):
        if node in replacements:
            new[node] = replacements[node]
        elif not node.args:
            new[node] = node
        else:
            args = tuple([new[arg] for arg in node.args])
            new[node] = node if args == node.args else apply(node.op, *args)
    return [new[root] for root in roots]


def shift(root: Expr, periods: int) -> Expr:
    """The expression `periods` later."""
    moved = {leaf: variable(leaf.name, leaf.lag + periods) for leaf in dated(root)}
    return substitute([root], moved)[0]


def to_table(roots: Sequence[Expr]) -> tuple[list[list[Any]], list[int]]:
    """Plain data: a row a node, and the row of each root."""
    rows: list[list[Any]] = []
    index: dict[Expr, int] = {}
    for node in walk(roots):
        index[node] = len(rows)
        if node.args:
            rows.append([node.op, *(index[arg] for arg in node.args)])
        else:
            rows.append([node.op, node.name, node.lag] if node.name else [node.op, node.value])
    return rows, [index[root] for root in roots]


def from_table(rows: Sequence[Sequence[Any]]) -> list[Expr]:
    """The node of each row of `to_table`. Malformed rows raise LookupError or ValueError."""
    nodes: list[Expr] = []
    for op, *fields in rows:
        if op == "constant":
            nodes.append(constant(fields[0]))
        elif op in LEAF_KINDS:
            nodes.append(_node(op, name=str(fields[0]), lag=int(fields[1])))
        elif op in NUMPY_FUNCTIONS:
            nodes.append(_node(op, tuple(nodes[i] for i in fields)))
        else:
            raise ValueError(f"unknown operation {op!r}")
    return nodes


def _from_table_root(rows: Sequence[Sequence[Any]], roots: Sequence[int]) -> Expr:
    return from_table(rows)[roots[0]]
