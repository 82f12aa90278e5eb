"""Fitted policies: the equations hold at every node, given tomorrow's policy through the nodes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from globalsolve._global.grid import Grid
from globalsolve._global.newton.blocks import Block
from globalsolve._global.newton.system import STEP_LENGTHS, NotConverged, Point, System, Trouble
from globalsolve._model.neighbourhood import ROUNDING, typical_sizes
from globalsolve._model.recursive.form import RecursiveForm
from globalsolve._support.arrays import Array

#: Halvings of the way from a guess at which the equations are undefined to a safer one.
_REPAIRS = 6
#: In a sweep: the most steps at one node, and the longest as a share of an unknown's size.
_NODE_STEPS = 20
_LONGEST_STEP = 0.5
#: A sweep solves each node until its step is this share of the first.
_SWEEP_SHARE = 0.02


class PolicySystem(System):
    def __init__(
        self,
        form: RecursiveForm,
        grid: Grid,
        block: Block,
        holdings: Sequence[str],
        kinks: bool = True,
    ) -> None:
        """Without `kinks`, tomorrow's policy is left smooth: less exact, but always defined."""
        self._kinks = kinks and bool(form.pairs)
        self._grid, self._block, self._pairs = grid, block, len(form.pairs)
        self.states = grid.states
        self._least_scales = np.array([float(name in holdings) for name in form.unknowns])
        self._is_multiplier = np.arange(len(form.unknowns)) < self._pairs
        # A slack may be an ill-conditioned holding, so pairs count only if nothing else does.
        paired, self.forward = 2 * self._pairs, form.forward
        self.judged = slice(paired if form.forward > paired else 0, form.forward or None)

    def coefficients(self, unknowns: Array, responses: Array, width: int) -> Array:
        """The fit of the first `width` unknowns, in the columns that interpolants expect."""
        columns = np.concatenate([unknowns[:, :width, None], responses[:, :width]], axis=2)
        flat = columns.transpose(0, 2, 1).reshape(len(columns), width * columns.shape[2])
        return self._grid.fit(flat)

    def start(self, guess: Array, fallbacks: Sequence[Array]) -> Point:
        for fallback in fallbacks:
            if not (point := self._repaired(guess, fallback)).failed.any():
                return self._within_constraints(point) if self._kinks else point
        raise NotConverged("the equations cannot be solved or evaluated", self.trouble(point))

    def at(self, unknowns: Array, responses: Array) -> Point:
        policy = self.coefficients(unknowns, responses, self.forward)
        point = self._against(unknowns, responses, policy, self._scales(unknowns, responses))
        if not self._pairs:
            return point
        # Multipliers may all be zero as yet, so where they are heading counts too.
        heading = np.where(np.isfinite(point.step), point.step, 0.0) * self._is_multiplier
        return replace(point, scales=self._scales(unknowns + heading, point.new_responses))

    def coupling(self, change: Array) -> Array:
        return self._block.respond(self._grid.fit(change))

    def next_responses(self, point: Point) -> Array:
        return _usable_responses(point) if self._kinks else point.responses

    def final_responses(self, point: Point) -> Array:
        """The policy itself must keep to its bounds, even if tomorrow's did not."""
        return point.responses if self._kinks or not self._pairs else _usable_responses(point)

    def trials(self, point: Point, step: Array, responses: Array) -> Iterator[tuple[float, Point]]:
        """Ever shorter steps. The first that can be evaluated is also tried with a sweep after it,
        which mends the few nodes that changed regime or whose holdings overshot."""
        swept = False
        for length in STEP_LENGTHS:
            trial = self.at(point.unknowns + length * step, responses)
            yield length, trial
            if self._pairs and not swept:  # a multiplier or a slack may have been sent far astray
                smooth = point.unknowns.copy()
                smooth[:, self.judged] += length * step[:, self.judged]
                trial = self.at(smooth, responses)
            if not swept and not trial.failed.any():
                swept = True
                yield length, self.at(self.sweep(trial), responses)

    def sweep(self, point: Point) -> Array:
        policy = self.coefficients(point.unknowns, point.responses, self.forward)
        goals = _SWEEP_SHARE * np.minimum(point.distances, 0.05)
        goals = np.maximum(goals, _SWEEP_SHARE * np.median(goals))
        best, lengths = point, np.ones(len(goals))
        for _ in range(_NODE_STEPS):
            moved = best.unknowns + lengths[:, None] * self._limited(best.step, best.scales)
            moved[:, self._is_multiplier] = np.maximum(moved[:, self._is_multiplier], 0.0)
            moved[best.distances <= goals] = np.nan
            trial = self._against(moved, point.responses, policy, point.scales)
            before, after = (self._violations(x, point) for x in (best, trial))
            # The step alone would mislead near a pole, and the residual alone misses holdings.
            smaller = after < before
            closer = (trial.distances < best.distances) & (after < 30 * before)
            better = ~trial.failed & (closer | smaller)
            best = replace(
                best,
                unknowns=np.where(better[:, None], moved, best.unknowns),
                step=np.where(better[:, None], trial.step, best.step),
                residuals=np.where(better[:, None], trial.residuals, best.residuals),
            )
            lengths = np.minimum(lengths * np.where(better, 1.0 + smaller, 0.3), 1.0)
            lengths[lengths < 0.01] = 1.0
            if (best.distances <= goals).all():
                break
        return best.unknowns + np.where((best.distances <= goals)[:, None], best.step, 0.0)

    def trouble(self, point: Point) -> Trouble:
        nodes = point.failed if point.failed.any() else point.distances >= 0.5 * point.distance
        with np.errstate(all="ignore"):
            residuals = np.abs(point.residuals / point.sizes)[nodes]
        largest = np.where(np.isfinite(residuals), residuals, np.inf).max(axis=0, initial=0.0)
        return Trouble(self._grid.states, point.unknowns, nodes, largest, wrong_signs(point))

    def _repaired(self, guess: Array, fallback: Array) -> Point:
        guess = np.where(np.isfinite(guess), guess, fallback)
        point = self.at(guess, np.zeros((*guess.shape, 0)))
        for repair in range(_REPAIRS):
            if not point.failed.any():
                break
            # A node may fail through its neighbours' policies, so in the end all move.
            moved = point.failed | (repair >= _REPAIRS // 2)
            guess = np.where(moved[:, None], (point.unknowns + fallback) / 2, point.unknowns)
            point = self.at(guess, point.responses)
        return point

    def _within_constraints(self, point: Point) -> Point:
        """Steps and responses mean little until every node is, so a sweep comes first."""
        for _ in range(_REPAIRS):
            point = self.at(self.sweep(point), point.responses)
            if point.failed.any():
                break
            if not (kinked := self.at(point.unknowns, _usable_responses(point))).failed.any():
                return kinked
        raise NotConverged("the constrained equations have no solution", self.trouble(point))

    def _limited(self, step: Array, scales: Array) -> Array:
        """Each node's step, shortened. Holdings are cut alone: they must wait for prices."""
        most = np.where(self._least_scales > 0, _LONGEST_STEP * scales, np.inf)
        step = np.clip(step, -most, most)
        sizes = np.abs(step / scales / _LONGEST_STEP)[:, self.judged].max(axis=1, initial=1.0)
        return step / sizes[:, None]

    def _violations(self, point: Point, units: Point) -> Array:
        """By node, how far the equations and the complementarities are from holding."""
        m, scaled = self._pairs, point.unknowns / units.scales
        overlap = np.abs(np.minimum(scaled[:, :m], scaled[:, m : 2 * m])).sum(axis=1)
        return np.abs(point.residuals / units.sizes).sum(axis=1) + overlap

    def _against(self, unknowns: Array, responses: Array, policy: Array, scales: Array) -> Point:
        out = self._block.linearise(unknowns, policy, scales)
        residuals, sizes = out[:, self._pairs :, -2:].transpose(2, 0, 1)
        return Point(unknowns, out[:, :, 0], scales, residuals, sizes, responses, out[:, :, 1:-2])

    def _scales(self, unknowns: Array, responses: Array) -> Array:
        """Typical sizes. A multiplier's is at least what moves its slack by the slack's size."""
        with np.errstate(all="ignore"):
            sizes = np.maximum(np.abs(unknowns).mean(axis=0), self._least_scales)
        m = self._pairs
        for j in range(m):
            own = np.abs(responses[:, m + j, j : j + 1])
            rate = (float(np.nanmedian(own)) if np.isfinite(own).any() else 0.0) or 1.0
            sizes[j] = np.abs(unknowns[:, j]).max()
            if sizes[m + j] <= ROUNDING:
                sizes[m + j] = rate * sizes[j]
            sizes[j] = max(sizes[j], sizes[m + j] / rate)
        tiny = ~(sizes > ROUNDING)
        if tiny.any():
            sizes[tiny] = typical_sizes(unknowns.T[tiny])
        return sizes


def _own_responses(point: Point) -> Array:
    """(nodes, constraints): how each multiplier moves its own slack."""
    m = point.new_responses.shape[2]
    return point.new_responses[:, np.arange(m, 2 * m), np.arange(m)]


def wrong_signs(point: Point) -> tuple[int, ...]:
    """The constraints whose multiplier lowers their slack at most nodes."""
    return tuple(np.flatnonzero((_own_responses(point) < 0).mean(axis=0) > 0.5).tolist())


def _usable_responses(point: Point) -> Array:
    """The new responses where a node is nearly solved and a multiplier raises its own slack.

    Elsewhere the old ones; or, if there are none yet, those of the nearest such node.
    """
    new, own = point.new_responses, _own_responses(point)
    sound = (own > 0) & (point.distances < 0.3)[:, None] & np.isfinite(new).all(axis=1)
    if point.responses.shape == new.shape:
        return np.where(sound[:, None, :], new, point.responses)
    filled, m = np.zeros_like(new), new.shape[2]
    for j in range(m):
        good = np.flatnonzero(sound[:, j] if sound[:, j].any() else own[:, j] > 0)
        if len(good):
            nearest = np.rint(np.interp(np.arange(len(new)), good, np.arange(len(good))))
            filled[:, :, j] = new[good[nearest.astype(int)], :, j]
        else:  # a constraint with the wrong sign can only be clipped
            filled[:, [j, m + j], j] = 1.0
    return filled
