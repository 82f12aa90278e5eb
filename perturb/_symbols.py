"""What a model's function is called with: symbols that record the arithmetic done to them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, NoReturn

from perturb._errors import ModelError
from perturb._taylor import (
    ADD,
    ATAN,
    CONSTANT,
    COS,
    EQUAL,
    ERFC,
    EXP,
    LESS,
    LOAD,
    LOG,
    MAX,
    MUL,
    POWER,
    SIN,
    SUB,
)

#: How a symbol depends on dated variables and shocks.
FIXED, LINEAR, NONLINEAR = range(3)


class Symbol:
    """A quantity in a model's equations.

    It takes Python's arithmetic, `abs`, comparisons (which give one or zero), and numpy's `exp`,
    `log`, `sqrt`, `sin`, `cos`, `tan`, `tanh` and `arctan`. It also has the methods `erfc` and
    `sign`. Its constructor and its data attributes are private.
    """

    __slots__ = ("args", "form", "op", "steady", "uses", "value", "varies")

    def __init__(self, op: int, args: tuple[Symbol, ...] = (), value: float = 0.0) -> None:
        self.op, self.args, self.value = op, args, value
        #: Bit s is set if input s enters.
        self.uses: int = args[0].uses | args[-1].uses if args else 0
        #: Whether anything enters but numbers and parameters.
        self.varies: bool = bool(args) and (args[0].varies or args[-1].varies)
        self.form: int = _form(op, args[0].form, args[-1].form) if args else FIXED
        self.steady: Symbol | None = None

    def __add__(self, other: Operand) -> Symbol:
        return apply(ADD, self, other)

    def __radd__(self, other: float) -> Symbol:
        return apply(ADD, other, self)

    def __sub__(self, other: Operand) -> Symbol:
        return apply(SUB, self, other)

    def __rsub__(self, other: float) -> Symbol:
        return apply(SUB, other, self)

    def __mul__(self, other: Operand) -> Symbol:
        return apply(MUL, self, other)

    def __rmul__(self, other: float) -> Symbol:
        return apply(MUL, other, self)

    def __truediv__(self, other: Operand) -> Symbol:
        return self * other**-1.0

    def __rtruediv__(self, other: float) -> Symbol:
        return other * self**-1.0

    def __pow__(self, other: Operand) -> Symbol:
        if isinstance(other, Symbol) and other.varies:
            return (other * self.log()).exp()
        return apply(POWER, self, other)

    def __rpow__(self, other: float) -> Symbol:
        return as_symbol(other) ** self

    def __neg__(self) -> Symbol:
        return self * -1.0

    def __pos__(self) -> Symbol:
        return self

    def __abs__(self) -> Symbol:
        return self * self.sign()

    def __lt__(self, other: Operand) -> Symbol:
        return apply(LESS, self, other)

    def __gt__(self, other: Operand) -> Symbol:
        return apply(LESS, other, self)

    def __le__(self, other: Operand) -> Symbol:
        return 1 - (self > other)

    def __ge__(self, other: Operand) -> Symbol:
        return 1 - (self < other)

    def __eq__(self, other: Operand) -> Symbol:  # type: ignore[override]
        return apply(EQUAL, self, other)

    def __ne__(self, other: Operand) -> Symbol:  # type: ignore[override]
        return 1 - (self == other)

    __hash__ = object.__hash__

    def __bool__(self) -> NoReturn:
        raise ModelError(
            "The equations are recorded once, so they cannot branch on a variable or a parameter."
            " Use perturb.maximum or perturb.minimum, or multiply by a comparison."
        )

    def __float__(self) -> NoReturn:
        raise ModelError(
            "The equations are recorded once, with symbols in place of numbers."
            " Use numpy's functions (np.exp, np.log) rather than those of `math`."
        )

    def sign(self) -> Symbol:
        return (self > 0) - (self < 0)

    def exp(self) -> Symbol:
        return Symbol(EXP, (self,))

    def log(self) -> Symbol:
        return Symbol(LOG, (self,))

    def sqrt(self) -> Symbol:
        return self**0.5

    def sin(self) -> Symbol:
        return Symbol(SIN, (self,))

    def cos(self) -> Symbol:
        return Symbol(COS, (self,))

    def tan(self) -> Symbol:
        return self.sin() / self.cos()

    def tanh(self) -> Symbol:
        return 1 - 2 / ((2 * self).exp() + 1)

    def arctan(self) -> Symbol:
        return Symbol(ATAN, (self,))

    def erfc(self) -> Symbol:
        return Symbol(ERFC, (self,))


Operand = Symbol | float


def _form(op: int, a: int, b: int) -> int:
    if op in (ADD, SUB):
        return max(a, b)
    return min(a + b, NONLINEAR) if op == MUL else NONLINEAR if a or b else FIXED


def as_symbol(value: Operand) -> Symbol:
    return value if isinstance(value, Symbol) else Symbol(CONSTANT, value=float(value))


def apply(op: int, a: Any, b: Any) -> Symbol:
    if getattr(b, "ndim", 0):
        return NotImplemented  # numpy then applies the operation to each element
    return Symbol(op, (as_symbol(a), as_symbol(b)))


def input_symbol(slot: int, form: int, varies: bool = True) -> Symbol:
    symbol = Symbol(LOAD, value=slot)
    symbol.uses, symbol.form, symbol.varies = 1 << slot, form, varies
    return symbol


#: The second perturbation parameter: 0 at the expansion point, 1 in the model of interest.
EPSILON = input_symbol(0, NONLINEAR)


def maximum(a: Operand, b: Operand) -> Symbol:
    """The larger of two quantities; at a tie the derivatives are those of `b`."""
    return apply(MAX, a, b)


def minimum(a: Operand, b: Operand) -> Symbol:
    """The smaller of two quantities; at a tie the derivatives are those of `b`."""
    return -maximum(-a, -b)


def steady(variable: Symbol) -> Symbol:
    """The deterministic steady state of a variable, `steady(now.c)`: a constant in the dynamics."""
    if not isinstance(variable, Symbol) or variable.steady is None:
        raise ModelError("perturb.steady takes a single variable, as in perturb.steady(now.c).")
    return variable.steady


class Names:
    """Values by name, as `now.k` or `now["k"]`, or unpacked in order."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        self.__dict__.update(values)

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f"`{name}` is not among {', '.join(self.__dict__) or 'no names'}")

    def __getitem__(self, name: str) -> Any:
        return self.__dict__[name]

    def __iter__(self) -> Iterator[Any]:
        return iter(self.__dict__.values())
