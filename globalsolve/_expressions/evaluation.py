"""Evaluate expressions over any number type."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from globalsolve._expressions.graph import Expr, walk
from globalsolve._expressions.operations import NUMPY_FUNCTIONS


def evaluate(
    roots: Sequence[Expr],
    value_of: Callable[[Expr], Any],
    functions: Mapping[str, Callable[..., Any]] = NUMPY_FUNCTIONS,
) -> list[Any]:
    """The value of each root, given the value of each named leaf.

    Floats, arrays or anything that `functions` accepts will do. Outside a function's domain the
    result is NaN or infinite, without a warning.
    """
    values: dict[Expr, Any] = {}
    with np.errstate(all="ignore"):
        for node in walk(roots):
            if node.args:
                values[node] = functions[node.op](*[values[arg] for arg in node.args])
            else:
                value = value_of(node) if node.name else node.value
                # Python's own floats raise on 1/0 and turn (-1)^0.5 complex.
                values[node] = np.float64(value) if isinstance(value, int | float) else value
    return [values[root] for root in roots]
