"""How the linearised reference regime responds to the past, and to wedges that are foreseen.

With A y(+1) + B y + C y(-1) + D e + W w = 0, and the stable solution y = P y(-1) + Q e,

    y(t) = P y(t-1) + Q e(t) + Σ_s F^s G w(t+s),   F = -(B + A P)⁻¹ A,   G = -(B + A P)⁻¹ W.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from globalsolve._expressions import Expr, dated, gradients
from globalsolve._local.piecewise.wedges import Wedged
from globalsolve._model.model import Model
from globalsolve._support.arrays import Array, Indices
from globalsolve._support.errors import ModelError


class Responses(NamedTuple):
    """A *past* is last period's deviations at `lagged`, and then today's shocks."""

    lagged: Indices
    #: Today's variables: (past, variables), and (periods ahead × wedges, variables).
    to_past: Array
    to_wedges: Array
    #: The watched expressions: at rest; and from today on, (·, watched, periods) as above.
    levels: Array
    watched_past: Array
    watched_wedges: Array


class Linearised:
    """The wedged model at its steady state. `policy` is P beside Q."""

    def __init__(
        self,
        model: Model,
        wedged: Wedged,
        policy: Array,
        at_rest: Callable[[Sequence[Expr]], Array],
    ) -> None:
        count = len(model.variables)
        slopes = _slopes(model, wedged, [*wedged.residuals, *wedged.watched], at_rest)
        self._levels = at_rest(list(wedged.watched))
        if not (np.isfinite(slopes).all() and np.isfinite(self._levels).all()):
            raise ModelError(
                f"{model.file}: the piecewise-linear method linearises every regime at the steady "
                "state, but an equation of another regime is not finite there."
            )
        ends = np.cumsum([count, count, count, len(model.shocks)])
        a, b, _, _, w = np.hsplit(slopes[:count], ends)
        self._lead, self._now, lag, shocks, self._wedges = np.hsplit(slopes[count:], ends)
        self._transition = policy[:, :count]
        self._lagged = np.flatnonzero(self._transition.any(axis=0) | lag.any(axis=0))
        past = np.concatenate([self._lagged, np.arange(count, policy.shape[1])])
        self._lag, self._direct = lag, np.hstack([lag, shocks])[:, past]
        self._to_past = policy[:, past]
        impact = b + a @ self._transition
        rows = np.abs(impact).max(axis=1, keepdims=True)
        solved = -np.linalg.solve(impact / rows, np.hstack([a, w]) / rows)
        self._feedback, self._to_wedge = np.hsplit(solved, [count])

    def responses(self, reach: int, periods: int) -> Responses:
        """To wedges in the next `reach` periods, over so many `periods`."""
        wedges, watched = self._wedges.shape[::-1]
        ahead = np.empty((reach, wedges, len(self._transition)))
        ahead[0] = self._to_wedge.T
        for s in range(1, reach):
            ahead[s] = ahead[s - 1] @ self._feedback.T
        # What a move in today's variables does to the watched expressions, from yesterday on.
        effects = np.empty((periods + 1, watched, len(self._transition)))
        effects[0] = self._lead
        for t in range(1, periods + 1):
            own = (self._now, self._lag)[t - 1] if t < 3 else 0.0
            effects[t] = effects[t - 1] @ self._transition + own
        by_variable = effects.transpose(2, 1, 0)
        past = np.tensordot(self._to_past.T, by_variable[..., 1:], 1)
        past[..., 0] += self._direct.T
        news = np.tensordot(ahead, by_variable, 1)
        news[0, :, :, 1] += self._wedges.T
        # Tomorrow, a wedge s periods ahead is s - 1 periods ahead.
        for s in range(1, reach):
            news[s, ..., 1:] += news[s - 1, ..., :-1]
        return Responses(
            self._lagged.astype(np.int64),
            np.array(self._to_past.T, order="C"),
            ahead.reshape(reach * wedges, len(self._transition)),
            self._levels,
            np.array(past, order="C"),
            np.array(news[..., 1:], order="C").reshape(reach * wedges, watched, periods),
        )


def _slopes(
    model: Model, wedged: Wedged, roots: list[Expr], at_rest: Callable[[Sequence[Expr]], Array]
) -> Array:
    """In leads, today's variables, lags, shocks and wedges."""
    count = len(model.variables)
    names = [*model.variables, *[""] * count, *model.shocks, *(w.name for w in wedged.wedges)]
    position = {name: count + k for k, name in enumerate(names)}
    rows, columns, derivatives = list[int](), list[int](), list[Expr]()
    for row, root in enumerate(roots):
        leaves = dated(root)
        rows += [row] * len(leaves)
        columns += [position[leaf.name] - count * leaf.lag for leaf in leaves]
        derivatives += gradients([root], leaves)[0]
    slopes = np.zeros((len(roots), count + len(names)))
    slopes[rows, columns] = at_rest(derivatives)
    return slopes
