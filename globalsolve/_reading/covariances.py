"""Dynare's `M_.Sigma_e` as a file's statements leave it."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from globalsolve._reading.arrays import subscripts
from globalsolve._reading.model_file import Moment, Shocks
from globalsolve._reading.scalars import Unknown, scalar
from globalsolve._reading.syntax import Code
from globalsolve._support.errors import Location


class Covariances:
    """`where` is the last statement that set any."""

    def __init__(self, shocks: Mapping[str, int], where: Location) -> None:
        self._shocks, self.where = shocks, where
        #: By the positions of two shocks. Every entry that is missing is `_others`.
        self._entries: dict[tuple[int, int], Any] = {}
        self._others: Any = 0.0
        #: The pairs that a `corr` has correlated, even while one of them had no variance.
        self.correlated: set[tuple[int, int]] = set()
        #: By shock: its `skew`, and where that was given.
        self.skewness: dict[str, tuple[Any, Location]] = {}

    def matrix(self) -> Any:
        """The matrix, or the first Unknown in it."""
        n = len(self._shocks)
        if isinstance(self._others, Unknown) and len(self._entries) < n * n:
            return self._others
        matrix = np.zeros((n, n))
        for (i, j), value in self._entries.items():
            if isinstance(value, Unknown):
                return value
            matrix[i, j] = value
        return matrix

    def any(self) -> bool:
        return any(self._entries.values())

    def set_matrix(self, matrix: Any) -> None:
        self._entries = {(int(i), int(j)): matrix[i, j] for i, j in np.argwhere(matrix)}
        self._others = 0.0

    def forget(self, why: Unknown) -> None:
        self._entries, self._others = {}, why

    def set_block(
        self, block: Shocks, value_of: Callable[[Code, Location], Any], doubt: Unknown | None
    ) -> None:
        self.where = block.where
        if block.overwrite:
            self._entries, self._others = {}, doubt or 0.0
            self.correlated = set()
            self.skewness = {name: (doubt, block.where) for name in self.skewness if doubt}
        # A correlation uses the variances as they stand at the end of its block.
        for moment in sorted(block.moments, key=lambda moment: moment.kind == "correlation"):
            i, j = (self._shocks.get(name, -1) for name in moment.names)
            if moment.kind == "skew" and i >= 0:
                value = doubt or value_of(moment.code, moment.where)
                self.skewness[moment.names[0]] = value, moment.where
            elif min(i, j) >= 0:
                given = doubt or value_of(moment.code, moment.where)
                self.correlated -= {(i, j), (j, i)}
                if moment.kind == "correlation" and given != 0:
                    self.correlated |= {(i, j), (j, i)}
                value = doubt or self._entry(moment, given, i, j)
                self._entries[i, j] = self._entries[j, i] = value

    def _entry(self, moment: Moment, value: Any, i: int, j: int) -> Any:
        if isinstance(value, Unknown) or moment.kind in ("variance", "covariance"):
            return value
        if moment.kind == "stderr":
            return value**2
        if abs(value) > 1:
            return Unknown(moment.where, f"the correlation {value:g} is not between -1 and 1")
        variances = [self._entries.get((k, k), self._others) for k in (i, j)]
        unknown = next((v for v in variances if isinstance(v, Unknown)), None)
        return unknown or value * np.sqrt(variances[0] * variances[1])

    def poke(self, indices: list[Any], value: Any, lost: Unknown) -> None:
        """`M_.Sigma_e(indices) = value`."""
        n, self.where = len(self._shocks), lost.where
        is_numeric = isinstance(value, float | np.ndarray)
        if not indices and is_numeric and np.atleast_2d(value).shape == (n, n):
            self.set_matrix(np.atleast_2d(value))
            return
        try:
            self._entries[subscripts((n, n), indices)] = scalar(value, lost.where)
        except LookupError:
            self.forget(lost)
