"""Checks on arguments and settings, whose faults are reported together."""

from __future__ import annotations

import math
import numbers
from typing import Any

from globalsolve._support.errors import InputError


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
