"""MATLAB's operators, functions and indexing, on numbers and small two-dimensional arrays.

What cannot be computed raises an arithmetic, lookup, type or value error.
"""

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from globalsolve._reading import limits
from globalsolve._reading.syntax import ASSIGNED, COLUMN, EXTENT


def sized(*shape: float) -> tuple[int, ...]:
    if not math.prod(shape) <= limits.MATLAB_ELEMENTS:
        raise ValueError("too large")
    return tuple(int(length) for length in shape)


def _span(start: Any, *rest: Any) -> Any:
    step, stop = rest if len(rest) == 2 else (1.0, rest[0])
    (count,) = sized(max(np.floor((stop - start) / step + 1e-10) + 1, 0))
    return np.atleast_2d(start + step * np.arange(count))


def _unary(function: Callable[..., Any]) -> Callable[..., Any]:
    """Refuse a second argument, which numpy would take as the place for the result."""
    return lambda x: function(x)


def _filled(fill: Callable[..., Any]) -> Callable[..., Any]:
    return lambda rows, columns=None: fill(*sized(rows, rows if columns is None else columns))


@dataclass(frozen=True)
class Mask:
    """What `strcmp` gives for a list of names that holds one match. It can only be an index."""

    position: float


def _strcmp(a: Any, b: Any) -> Any:
    if isinstance(a, str) and isinstance(b, str):
        return float(a == b)
    name, names = (a, b) if isinstance(a, str) else (b, a)
    return Mask(_strmatch(name, names, "exact"))


def _strmatch(name: str, names: Any, exact: str = "") -> float:
    """The place of the one name that is `name`, or that starts with it."""
    if not isinstance(names, tuple):
        raise TypeError("not a list of names")
    (at,) = (i for i, n in enumerate(names) if (n == name if exact else n.startswith(name)))
    return at + 1.0


def _remainder(function: Callable[..., Any]) -> Callable[..., Any]:
    """MATLAB rounds a quotient that is nearly whole, by a rule of its own."""

    def remainder(a: float, b: float) -> Any:
        quotient = float(a) / float(b)
        if b % 1 and quotient and abs(quotient - round(quotient)) < 1e-9 * abs(quotient):
            raise ValueError("depends on rounding")
        return function(a, b)

    return remainder


def _linspace(a: float, b: float, n: float = 100) -> Any:
    (count,) = sized(n)
    return np.linspace(float(a), float(b), count)[None, :] if count > 1 else [b][count - 1]


def _is_equal(a: Any, b: Any) -> bool:
    if isinstance(a, str) and isinstance(b, str):
        return a == b
    return np.array_equal(a + 0, b + 0)


def _times(a: Any, b: Any) -> Any:
    if isinstance(a, np.ndarray) and isinstance(b, np.ndarray):
        sized(len(a), b.shape[1])
        return a @ b
    return a * b


def _diagonal(a: Any) -> Any:
    if min(np.shape(a)) > 1:
        return np.diag(a)[:, None]
    sized(a.size, a.size)
    return np.diag(a.ravel())


def _norminv(p: float, mean: float = 0.0, sd: float = 1.0) -> float:
    from statistics import NormalDist

    return NormalDist(mean, sd).inv_cdf(p)


def _along(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    """Along a vector, or down each column of a matrix."""

    def reduced(a: Any) -> Any:
        a = np.atleast_2d(a + 0)
        if function is np.mean and not a.size:
            raise ValueError("empty")
        return function(a, axis=int(len(a) == 1), **options)

    return reduced


def _small(a: Any) -> Any:
    if max(np.shape(a + 0), default=1) > limits.MATLAB_ALGEBRA:
        raise ValueError("too large")
    return np.atleast_2d(a)


def _roots(coefficients: Any) -> Any:
    found = np.roots(_small(coefficients).ravel())
    if np.iscomplexobj(found):
        raise ValueError("complex")
    return found[:, None]


def _left_division(a: Any, b: Any) -> Any:
    return b / a if isinstance(a, float) else np.linalg.solve(_small(a), _small(b))


def _extent(a: Any, axis: float) -> int:
    """What `end` stands for in the first or second of two indices, or (0) in a lone one."""
    return int(np.atleast_2d(a + 0).shape[int(axis) - 1] if axis else np.size(a + 0))


def _positions(index: Any) -> Any:
    numbers = np.ravel(index.position if isinstance(index, Mask) else index + 0.0, order="F")
    # True and false are kept as one and zero, so a mask that is all true looks like positions.
    if len(numbers) > 1 and (numbers == 1).all():
        raise IndexError("perhaps a mask")
    if not ((numbers >= 1) & (numbers <= limits.MATLAB_ELEMENTS) & (numbers % 1 == 0)).all():
        raise IndexError("not an index")
    return numbers.astype(int) - 1


def pick(a: Any, indices: list[Any]) -> Any:
    """`a(i)` or `a(i, j)`, where each index is a number or a vector."""
    a = np.atleast_2d(a + 0.0)
    if len(indices) == 2:
        sized(*map(np.size, indices))
        return a[np.ix_(*map(_positions, indices))]
    (index,) = indices
    values = a.ravel(order="F")[_positions(index)]
    if min(a.shape) == 1 < a.size and min(np.atleast_2d(index).shape) == 1:
        return values.reshape((1, -1) if len(a) == 1 else (-1, 1))
    return values.reshape(np.shape(index), order="F")


def _assigned(a: Any, value: Any, *indices: Any) -> Any:
    """`a` after `a(indices) = value`, grown with zeros if need be."""
    a = np.atleast_2d(a + 0.0)
    if len(indices) == 1:
        (at,) = map(_positions, indices)
        if min(a.shape) > 1:
            flat = a.flatten(order="F")
            flat[at] = np.ravel(value + 0.0, order="F")
            return flat.reshape(a.shape, order="F")
        indices = (indices[0], 1.0) if len(a) > 1 else (1.0, indices[0])
    rows, columns = map(_positions, indices)
    sized(len(rows), len(columns))
    grown = np.zeros(sized(max(len(a), rows.max() + 1), max(a.shape[1], columns.max() + 1)))
    grown[: len(a), : a.shape[1]] = a
    if min(len(rows), len(columns)) == 1 < np.size(value):
        value = np.reshape(value, (len(rows), len(columns)))
    grown[np.ix_(rows, columns)] = value + 0.0
    return grown


OPERATORS: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "negate": operator.neg,
    ".*": operator.mul,
    "./": operator.truediv,
    ".^": operator.pow,
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "&": np.logical_and,
    "|": np.logical_or,
    "&&": lambda a, b: bool(float(a)) and bool(float(b)),
    "||": lambda a, b: bool(float(a)) or bool(float(b)),
    "not": np.logical_not,
    "*": _times,
    # Dividing by a matrix and a matrix's power are not elementwise: `item` refuses them.
    "/": lambda a, b: a / (b if isinstance(b, float) else b.item()),
    "^": lambda a, b: a**b if isinstance(a + b, float) else a.item() ** b.item(),
    "\\": _left_division,
    ":": _span,
}
FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: _unary(getattr(np, name)) for name in ("exp", "log", "sqrt", "abs", "expm1")},
    **{name: _unary(getattr(np, name)) for name in ("floor", "ceil", "log2", "log1p")},
    "fix": _unary(np.trunc),
    "round": lambda x: np.sign(x) * np.floor(np.abs(x) + 0.5),
    "mod": lambda a, b: _remainder(np.mod)(a, b) if b else a,
    "rem": _remainder(np.fmod),
    "power": lambda a, b: a ** float(b),
    "gamma": math.gamma,
    "gammaln": math.lgamma,
    "norminv": _norminv,
    "linspace": _linspace,
    "zeros": _filled(lambda *shape: np.zeros(shape)),
    "ones": _filled(lambda *shape: np.ones(shape)),
    "eye": _filled(np.eye),
    "diag": _diagonal,
    "transpose": lambda a: np.transpose(a),
    **{n: _along(getattr(np, n), keepdims=True) for n in ("sum", "prod", "mean", "max", "min")},
    **{name: _along(getattr(np, name)) for name in ("cumsum", "cumprod", "sort")},
    # A complex number is never computed: it is NaN here, and stays so.
    "real": lambda x: x + 0,
    "nthroot": lambda x, n: np.sign(x) * abs(x) ** (1 / n) if n % 2 == 1 else x ** (1 / n),
    "factorial": lambda n: math.gamma(n + 1),
    "inv": lambda a: np.linalg.inv(_small(a)),
    "det": lambda a: np.linalg.det(_small(a)),
    "chol": lambda a: np.linalg.cholesky(_small(a).T).T,
    "trace": lambda a: np.trace(_small(a)),
    "roots": _roots,
    "isempty": lambda a: np.size(a + 0) == 0,
    EXTENT: _extent,
    ASSIGNED: _assigned,
    COLUMN: lambda a: np.reshape(a + 0, (-1, 1), order="F"),
    "length": lambda a: max(np.shape(a + 0), default=1) if np.size(a) else 0,
    "numel": lambda a: np.size(a + 0),
    "size": lambda a, axis: dict(enumerate(np.atleast_2d(a + 0).shape, 1))[axis],
    "isequal": _is_equal,
    "strcmp": _strcmp,
    "strmatch": _strmatch,
}


def subscripts(shape: tuple[int, ...], indices: list[Any]) -> tuple[int, int]:
    """The row and column that one or two MATLAB indices pick. Raises LookupError if none."""
    indices = [i.position if isinstance(i, Mask) else i for i in indices]
    if not all(isinstance(i, float) and i >= 1 and i.is_integer() for i in indices):
        raise IndexError("not an index")
    if len(indices) not in (1, 2) or not shape[0]:
        raise IndexError("not an element")
    picked = [int(i) - 1 for i in indices]
    column, row = divmod(picked[0], shape[0]) if len(picked) == 1 else picked[::-1]
    if row >= shape[0] or column >= shape[1]:
        raise IndexError("out of range")
    return row, column
