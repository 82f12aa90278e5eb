"""Equations without dates, compiled to be evaluated at one point or at many at once."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from globalsolve._expressions import (
    NUMPY_FUNCTIONS,
    ZERO,
    Expr,
    apply,
    gradients,
    leaves,
    must_be_positive,
    walk,
)
from globalsolve._support.arrays import Array


class _Tape:
    """Expressions as a list of calls, so that repeated evaluation does not walk the graph."""

    def __init__(self, roots: Sequence[Expr], unknowns: Sequence[str]) -> None:
        nodes = walk(roots)
        slot = {node: i for i, node in enumerate(nodes)}
        column = {name: j for j, name in enumerate(unknowns)}
        self.initial: list[Any] = [np.float64(node.value) for node in nodes]
        self.inputs = [(slot[n], column[n.name]) for n in nodes if n.name in column]
        self.constants = [(slot[n], n.name) for n in nodes if n.name and n.name not in column]
        self.calls = [
            (slot[n], NUMPY_FUNCTIONS[n.op], slot[n.args[0]], slot[n.args[1]] if n.args[1:] else -1)
            for n in nodes
            if n.args
        ]
        self.outputs = [slot[root] for root in roots]

    def __call__(self, x: Array, constants: Mapping[str, float]) -> Array:
        """Points × unknowns to points × roots."""
        values = self.initial.copy()
        # Scalars are several times faster than arrays of one element.
        columns = x[0] if len(x) == 1 else np.ascontiguousarray(x.T)
        for i, j in self.inputs:
            values[i] = columns[j]
        for i, name in self.constants:
            values[i] = np.float64(constants[name])
        for i, function, a, b in self.calls:
            values[i] = function(values[a]) if b < 0 else function(values[a], values[b])
        result = np.empty((len(self.outputs), len(x)))
        for row, i in enumerate(self.outputs):
            result[row] = values[i]
        return result.T


class _Jacobian:
    def __init__(self, roots: Sequence[Expr], unknowns: Sequence[str]) -> None:
        column = {name: j for j, name in enumerate(unknowns)}
        targets = [leaf for leaf in leaves(*roots) if leaf.name in column]
        slopes: dict[tuple[int, int], Expr] = {}
        for i, row in enumerate(gradients(roots, targets)):
            for target, slope in zip(targets, row, strict=True):
                if slope is not ZERO:
                    key = i, column[target.name]
                    slopes[key] = slopes.get(key, ZERO) + slope
        self.rows, self.columns = np.array(list(slopes), dtype=int).reshape(-1, 2).T
        self.shape = len(roots), len(unknowns)
        self.tape = _Tape(list(slopes.values()), unknowns)

    def __call__(self, x: Array, constants: Mapping[str, float]) -> Array:
        result = np.zeros((len(x), *self.shape))
        result[:, self.rows, self.columns] = self.tape(x, constants)
        return result


def magnitudes(residuals: Sequence[Expr]) -> list[Expr]:
    """Each residual with its products multiplied out and every term made positive."""
    size: dict[Expr, Expr] = {}
    for node in walk(residuals):
        inner = [size[arg] for arg in node.args]
        match node.op:
            case "add" | "sub" | "max" | "min":
                size[node] = inner[0] + inner[1]
            case "neg" | "abs":
                size[node] = inner[0]
            case "mul":
                size[node] = inner[0] * inner[1]
            case "div":
                size[node] = inner[0] / apply("abs", node.args[1])
            case "exp":
                size[node] = node
            case "log":
                # A relative error in the argument is an absolute one in its logarithm.
                size[node] = apply("abs", node) + 1
            case _:
                size[node] = apply("abs", node)
    return [size[residual] for residual in residuals]


class System:
    """Residuals in some unknowns; every other name is a constant. Parts compile on first use."""

    def __init__(self, residuals: Sequence[Expr], unknowns: Sequence[str]) -> None:
        self.residuals, self.unknowns = residuals, unknowns
        self._sizes = magnitudes(residuals)
        self._values = _Tape([*residuals, *self._sizes], unknowns)

    def values(self, x: Array, constants: Mapping[str, float]) -> tuple[Array, Array]:
        """The residuals and their magnitudes, each points × equations."""
        both = self._values(x, constants)
        return both[:, : len(self.residuals)], both[:, len(self.residuals) :]

    @cached_property
    def jacobian(self) -> _Jacobian:
        return _Jacobian(self.residuals, self.unknowns)

    @cached_property
    def magnitude_jacobian(self) -> _Jacobian:
        return _Jacobian(self._sizes, self.unknowns)

    @cached_property
    def positive(self) -> NDArray[np.bool_]:
        """The unknowns that stand under a logarithm or a fractional power, alone or as factors."""
        pending = must_be_positive(self.residuals)
        seen: set[Expr] = set()
        while pending:
            node = pending.pop()
            if node not in seen:
                seen.add(node)
                pending.extend(node.args if node.op in ("mul", "div") else ())
        names = {node.name for node in seen}
        return np.array([name in names for name in self.unknowns], dtype=bool)
