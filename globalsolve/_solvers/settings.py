"""Checks on a method's settings, and the settings that both global methods have."""

from __future__ import annotations

import math
import numbers
from dataclasses import dataclass
from typing import Any

from globalsolve._errors import InputError

#: Unless it is given, `tol` is at most this share of the accuracy that is asked for.
_TOL_SHARE = 0.01


def whole_number(name: str, value: Any, least: int, most: float = math.inf) -> list[str]:
    """The fault, if any, of a setting that may be left at None."""
    whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if value is None or (whole and least <= value <= most):
        return []
    span = f"at least {least}" if most == math.inf else f"from {least} to {most}"
    return [f"`{name}` must be a whole number, {span}, not {value!r}."]


def positive_number(name: str, value: Any) -> list[str]:
    if isinstance(value, numbers.Real) and float(value) > 0:
        return []
    return [f"`{name}` must be a positive number, not {value!r}."]


def refuse(*faults: list[str]) -> None:
    found = [fault for some in faults for fault in some]
    if found:
        raise InputError("\n".join(found))


@dataclass(frozen=True, kw_only=True)
class GlobalMethod:
    gauss_hermite: int | None = None
    newton: bool = True
    tol: float | None = None
    max_iter: int = 5_000

    def _tolerance(self, accuracy: float, usual: float) -> float:
        return self.tol or min(_TOL_SHARE * accuracy, usual)

    def _faults(self) -> list[str]:
        return [
            *whole_number("gauss_hermite", self.gauss_hermite, 2, 101),
            *([] if self.tol is None else positive_number("tol", self.tol)),
            *whole_number("max_iter", self.max_iter, 1),
        ]
