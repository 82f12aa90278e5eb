"""The settings that both global methods have."""

from __future__ import annotations

from dataclasses import dataclass

from globalsolve._support.arguments import positive_number, whole_number

#: Unless it is given, `tol` is at most this share of the accuracy that is asked for.
_TOL_SHARE = 0.01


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
