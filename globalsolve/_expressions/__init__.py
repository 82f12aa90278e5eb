"""Expressions as a shared graph: built, differentiated and evaluated without executing text."""

from globalsolve._expressions.algebra import (
    derivative,
    gradients,
    has_kinks,
    isolate,
    must_be_positive,
    terms,
)
from globalsolve._expressions.evaluation import evaluate
from globalsolve._expressions.functions import EXTERNAL_FUNCTIONS, FUNCTION_ARITIES, call, compare
from globalsolve._expressions.graph import (
    ONE,
    ZERO,
    Expr,
    apply,
    constant,
    dated,
    leaves,
    parameter,
    shift,
    steady,
    substitute,
    variable,
    walk,
)
from globalsolve._expressions.operations import NUMPY_FUNCTIONS

__all__ = [
    "EXTERNAL_FUNCTIONS",
    "FUNCTION_ARITIES",
    "NUMPY_FUNCTIONS",
    "ONE",
    "ZERO",
    "Expr",
    "apply",
    "call",
    "compare",
    "constant",
    "dated",
    "derivative",
    "evaluate",
    "gradients",
    "has_kinks",
    "isolate",
    "leaves",
    "must_be_positive",
    "parameter",
    "shift",
    "steady",
    "substitute",
    "terms",
    "variable",
    "walk",
]
