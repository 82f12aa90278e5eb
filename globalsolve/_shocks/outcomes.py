"""Where exogenous states go whose law is not normal, as their grids need to know it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from globalsolve._support.arrays import Array

#: A state with no more values than this gets a node at each, and so no error of interpolation.
_MOST_VALUES = 12
_SAME_VALUE = 1e-9


@dataclass(frozen=True, eq=False)
class Outcomes:
    #: (states, points): a sample of the ergodic set, in which rare events are far more frequent.
    cloud: Array
    #: (states, 2): as far as the next period's shocks take it.
    ends: Array
    #: By state, its values if it has only a few.
    supports: dict[int, Array]

    @classmethod
    def of(cls, cloud: Array, following: Array) -> Outcomes:
        seen = np.hstack([cloud, following])
        seen = np.sort(seen[:, np.isfinite(seen).all(axis=0)], axis=1)
        new = np.diff(seen, axis=1, prepend=-np.inf) > _SAME_VALUE * np.ptp(seen, axis=1)[:, None]
        supports = {k: row[new[k]] for k, row in enumerate(seen) if new[k].sum() <= _MOST_VALUES}
        return cls(cloud[:, np.isfinite(cloud).all(axis=0)], seen[:, [0, -1]], supports)

    def on_supports(self, states: Array) -> Array:
        """With each discrete state at the nearest of its values."""
        states = states.copy()
        for k, values in self.supports.items():
            states[k] = values[np.abs(states[k, :, None] - values).argmin(axis=1)]
        return states

    def in_place_of(self, normal: Array) -> Array:
        """A sample (states, points) that was drawn with normal shocks, given these exogenous
        states instead. The endogenous ones follow by their regression on them."""
        split = len(self.cloud)
        exogenous = self.cloud[:, np.arange(normal.shape[1]) % self.cloud.shape[1]]
        old, stocks = normal[:split], normal[split:].copy()
        logged = (stocks > 0).all(axis=1)
        stocks[logged] = np.log(stocks[logged])
        spreads = old.std(axis=1, keepdims=True)
        units = np.where(spreads > 1e-3 * exogenous.std(axis=1, keepdims=True), spreads, np.inf)
        regressors = (old - old.mean(axis=1, keepdims=True)) / units
        slopes = np.linalg.lstsq(regressors.T, stocks.T, rcond=1e-3)[0].T
        stocks += slopes @ ((exogenous - old) / units)
        stocks[logged] = np.exp(stocks[logged])
        return np.vstack([exogenous, stocks])
