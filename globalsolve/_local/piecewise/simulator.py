"""Paths of a piecewise-linear solution: the arrays that its kernel needs."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

import numpy as np

from globalsolve._expressions import Expr, dated, evaluate, substitute, walk
from globalsolve._kernels.compiled import PADDING, plain
from globalsolve._kernels.tape import lower
from globalsolve._local.piecewise import kernel
from globalsolve._local.piecewise.responses import Linearised, Responses
from globalsolve._local.piecewise.wedges import with_wedges
from globalsolve._model.model import Model
from globalsolve._model.recursive.form import numbers
from globalsolve._support.arrays import Array, Indices

#: Periods within which the reference regime must be back. Nearly all paths need only the first.
REACHES = (50, 150, 450)
#: Conditions are checked this much further, which makes at least the 200 periods of OccBin.
_BEYOND_REACH = 150
#: A longer reach is tried only while its responses are fewer numbers than this: 400 MB.
_MOST_NUMBERS = 5e7
#: Relative to the size of its terms, what rounding leaves of a zero.
_ROUNDING = 1e-12


class Simulator:
    def __init__(self, model: Model, steady_state: Array, sides: Sequence[int], policy: Array):
        """For `sides` see `with_wedges`; `policy` is the first order in lags and shocks."""
        self._values = {**model.parameters, **dict(zip(model.variables, steady_state, strict=True))}
        self.wedged = wedged = with_wedges(model, sides, lambda x: float(self._at_rest([x])[0]))
        self._linearised = Linearised(model, wedged, policy, self._at_rest)
        conditions = [x for switch in wedged.switches for x in (switch.enter, switch.leave)]
        linearised = [x for switch in wedged.switches for x in switch.linearised]
        outputs = conditions + linearised * (linearised != conditions)
        outputs = substitute(outputs, numbers(model, steady_state, *outputs))
        self._program = lower(wedged.watched_leaves, outputs)
        self._responses = cache(
            lambda reach: self._linearised.responses(reach, reach + _BEYOND_REACH)
        )

        named = dict(zip(wedged.watched_leaves, wedged.watched, strict=True))
        conditions = substitute(conditions, named)
        sizes = [np.abs(self._at_rest(dated(x))).max(initial=1.0) for x in conditions]
        patterns = [
            [int(a.pattern.get(k, -1)) for k in range(len(wedged.switches))]
            for a in wedged.alternatives
        ]
        limited, limits = self._limits(model)
        self._regimes = kernel.Regimes(
            np.array([a.wedge for a in wedged.alternatives], np.int64),
            np.array([a.watched for a in wedged.alternatives], np.int64),
            np.array(patterns, np.int64).reshape(len(patterns), len(wedged.switches)),
            len(wedged.wedges),
            self._program.tapes[0],
            _ROUNDING * np.array(sizes, float),
            plain(steady_state),
            limited,
            np.column_stack([limits, 10 * _ROUNDING * np.maximum(np.abs(limits), 1.0)]),
        )
        #: The switches that even the steady state turns on.
        wrong = (self._at_rest(conditions) < -self._regimes.margins)[::2]
        self.unsteady = [s.name for s, on in zip(wedged.switches, wrong, strict=True) if on]

    def advance(self, memory: Array, draws: Array) -> Array:
        """As `Rule.advance`. A path turns NaN where no sequence of regimes is found."""
        out = np.full((*draws.shape[:2], memory.shape[1]), np.nan)
        memory, draws, done = plain(memory), plain(draws), np.zeros(len(draws), np.int64)
        wedges, watched = len(self.wedged.wedges), len(self.wedged.watched)
        for reach in REACHES:
            size = reach * wedges * max(watched * (reach + _BEYOND_REACH), reach * wedges)
            if (done == draws.shape[1]).all() or (reach > REACHES[0] and size > _MOST_NUMBERS):
                break
            responses = self._responses(reach)
            work = self._workspace(responses, reach)
            kernel.advance(self._regimes, responses, work, memory, draws, done, out)
        return out

    def _workspace(self, responses: Responses, reach: int) -> kernel.Workspace:
        past, watched, periods = responses.watched_past.shape
        count = len(responses.to_wedges)
        return kernel.Workspace(
            np.repeat(self._program.registers(1)[:, :1], periods + PADDING, axis=1),
            np.empty((watched, periods)),
            np.zeros((reach, len(self.wedged.switches)), bool),
            np.zeros((reach, len(self.wedged.switches)), bool),
            np.full((count + 1, 3), -1, np.int64),
            np.empty((count, count)),
            np.empty(count, np.int64),
            np.empty(count),
            np.empty(past),
            np.zeros(1, np.int64),
        )

    def _limits(self, model: Model) -> tuple[Indices, Array]:
        """The variables that a bound or a `max` holds at a number, and those numbers."""
        found: list[tuple[str, float]] = []
        for e in model.equations:
            if e.bounds:
                found += [(e.bounds.variable, end) for end in (e.bounds.lower, e.bounds.upper)]
            for x, other in ((e.lhs, e.rhs), (e.rhs, e.lhs)):
                if x.op == "variable" and not x.lag and x.name in model.variables:
                    kinks = [node for node in walk([other]) if node.op in ("max", "min")]
                    ends = [arg for node in kinks for arg in node.args if not dated(arg)]
                    found += [(x.name, end) for end in self._at_rest(ends).tolist()]
        found = [(name, end) for name, end in found if np.isfinite(end)]
        columns = [model.variables.index(name) for name, _ in found]
        return np.array(columns, np.int64), np.array([end for _, end in found], float)

    def _at_rest(self, roots: Sequence[Expr]) -> Array:
        return np.array(evaluate(roots, lambda leaf: self._values.get(leaf.name, 0.0)), float)
