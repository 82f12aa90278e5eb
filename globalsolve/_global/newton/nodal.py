"""The equations at all nodes, and the two steps that solve them: Newton's, and a sweep."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from globalsolve._global.grid import Grid
from globalsolve._global.newton.blocks import Blocks
from globalsolve._global.newton.krylov import gmres
from globalsolve._model.neighbourhood import ROUNDING, typical_sizes
from globalsolve._model.recursive.form import RecursiveForm
from globalsolve._support.arrays import Array

_NEARLY_SOLVED = 0.3
_WORSE_RESIDUAL = 30.0
_LOOSEST_KRYLOV, _TIGHTEST_KRYLOV = 0.02, 1e-7
_NODE_STEPS, _SHORTEST_STEP = 20, 0.01
#: In a sweep, as a share of an unknown's typical size.
_LONGEST_STEP = 0.5
#: A sweep solves each node until its step is this share of the first, and no larger than this.
_SWEEP_SHARE, _LOOSEST_SWEEP = 0.02, 1e-3


@dataclass(frozen=True, eq=False)
class Point:
    """Unknowns (nodes, unknowns), and what each node would do about them by itself."""

    unknowns: Array
    #: (nodes, unknowns, constraints): the responses that tomorrow's policy was fitted with, and
    #: those that the equations now imply. Without the first, tomorrow's kinks are not restored.
    responses: Array
    new_responses: Array
    step: Array
    scales: Array
    #: (nodes, residuals), and the most that an unknown of typical size contributes to each.
    residuals: Array
    sizes: Array

    @cached_property
    def failed(self) -> NDArray[np.bool_]:
        return np.asarray(~np.isfinite(self.step).all(axis=1))

    @cached_property
    def distances(self) -> Array:
        """By node; infinite where the equations are undefined."""
        return np.where(self.failed, np.inf, np.abs(self.step / self.scales).max(axis=1, initial=0))

    @property
    def distance(self) -> float:
        return float(self.distances.max())

    @property
    def own_responses(self) -> Array:
        """(nodes, constraints): how each push moves its own gap."""
        m = self.new_responses.shape[2]
        return self.new_responses[:, np.arange(m, 2 * m), np.arange(m)]

    @property
    def perverse(self) -> tuple[int, ...]:
        """The constraints whose push closes their gap at most nodes."""
        return tuple(np.flatnonzero((self.own_responses < 0).mean(axis=0) > 0.5).tolist())


class NodalSystem:
    def __init__(
        self, form: RecursiveForm, grid: Grid, blocks: Blocks, holdings: tuple[str, ...]
    ) -> None:
        self.form, self.grid, self._blocks = form, grid, blocks
        self._least_scales = np.array([float(name in holdings) for name in form.unknowns])
        self._is_push = np.arange(len(form.unknowns)) < len(form.pairs)
        # A gap may be a holding, so pairs count only where nothing else does.
        paired = 2 * len(form.pairs)
        self.judged = slice(paired if form.forward > paired else 0, form.forward or None)

    def coefficients(self, unknowns: Array, responses: Array, width: int) -> Array:
        """The fit of the first `width` unknowns, in the columns that interpolants expect."""
        columns = np.concatenate([unknowns[:, :width, None], responses[:, :width]], axis=2)
        flat = columns.transpose(0, 2, 1).reshape(len(columns), width * columns.shape[2])
        return self.grid.fit(flat)

    def at(self, unknowns: Array, responses: Array) -> Point:
        """Linearise with tomorrow's policy through these same unknowns."""
        policy = self.coefficients(unknowns, responses, self.form.forward)
        point = self._against(unknowns, responses, policy, self._scales(unknowns, responses))
        if not self.form.pairs:
            return point
        # Pushes may all be zero as yet, so where they are heading counts too.
        heading = unknowns + np.where(np.isfinite(point.step), point.step, 0.0) * self._is_push
        return replace(point, scales=self._scales(heading, point.new_responses))

    def merit(self, point: Point) -> float:
        """The size of the steps in what tomorrow depends on; holdings are too ill-conditioned."""
        if point.failed.any():
            return np.inf
        steps = (point.step / point.scales)[:, self.judged]
        return float(np.sqrt(np.mean(np.minimum(np.abs(steps), 1e100) ** 2))) if steps.size else 0.0

    def newton_step(self, point: Point, tol: float) -> Array:
        """Solve (I + A⁻¹B) du = -A⁻¹R by GMRES. `point` must be the last one linearised."""
        width = self.form.forward
        if width == 0:
            return point.step
        scales = point.scales[:width]

        def product(vector: Array) -> Array:
            change = self.grid.fit(vector.reshape(-1, width) * scales)
            return vector + (self._blocks.respond(change)[:, :width] / scales).ravel()

        wanted = max(self.merit(point), 0.1 * tol / point.distance, _TIGHTEST_KRYLOV)
        with np.errstate(all="ignore"):
            local = (point.step[:, :width] / scales).ravel()
            solution = gmres(product, local, min(wanted, _LOOSEST_KRYLOV))
            return point.step - self._blocks.respond(
                self.grid.fit(solution.reshape(-1, width) * scales)
            )

    def sweep(self, point: Point) -> Array:
        """Time iteration: the unknowns that solve every node, with tomorrow's policy held fixed."""
        policy = self.coefficients(point.unknowns, point.responses, self.form.forward)
        goals = np.minimum(_SWEEP_SHARE * point.distances, _LOOSEST_SWEEP)
        goals = np.maximum(goals, _SWEEP_SHARE * np.median(goals))
        best, lengths = point, np.ones(len(goals))
        for _ in range(_NODE_STEPS):
            moved = best.unknowns + lengths[:, None] * self.limited(best.step, best.scales)
            moved[:, self._is_push] = np.maximum(moved[:, self._is_push], 0.0)
            moved[best.distances <= goals] = np.nan
            trial = self._against(moved, point.responses, policy, point.scales)
            before, after = (self._violations(x, point) for x in (best, trial))
            # The step alone would mislead near a pole, and the residual alone misses holdings.
            smaller = after < before
            closer = (trial.distances < best.distances) & (after < _WORSE_RESIDUAL * before)
            better = ~trial.failed & (closer | smaller)
            best = replace(
                best,
                unknowns=np.where(better[:, None], moved, best.unknowns),
                step=np.where(better[:, None], trial.step, best.step),
                residuals=np.where(better[:, None], trial.residuals, best.residuals),
            )
            lengths = np.minimum(lengths * np.where(better, 1.0 + smaller, 0.3), 1.0)
            lengths[lengths < _SHORTEST_STEP] = 1.0
            if (best.distances <= goals).all():
                break
        return best.unknowns + np.where((best.distances <= goals)[:, None], best.step, 0.0)

    def limited(self, step: Array, scales: Array) -> Array:
        """Each node's step, shortened. Holdings are cut alone: they must wait for prices."""
        most = np.where(self._least_scales > 0, _LONGEST_STEP * scales, np.inf)
        step = np.clip(step, -most, most)
        sizes = np.abs(step / scales / _LONGEST_STEP)[:, self.judged].max(axis=1, initial=1.0)
        return step / sizes[:, None]

    def _violations(self, point: Point, units: Point) -> Array:
        """By node, how far the equations and the complementarities are from holding."""
        m, scaled = len(self.form.pairs), point.unknowns / units.scales
        overlap = np.abs(np.minimum(scaled[:, :m], scaled[:, m : 2 * m])).sum(axis=1)
        return np.abs(point.residuals / units.sizes).sum(axis=1) + overlap

    def _against(self, unknowns: Array, responses: Array, policy: Array, scales: Array) -> Point:
        out = self._blocks.linearise(unknowns, policy, scales)
        equations = out[:, len(self.form.pairs) :, -2:].transpose(2, 0, 1)
        return Point(unknowns, responses, out[:, :, 1:-2], out[:, :, 0], scales, *equations)

    def _scales(self, unknowns: Array, responses: Array) -> Array:
        """Typical sizes. A push is at least as large as would move its gap by the gap's size."""
        with np.errstate(all="ignore"):
            sizes = np.maximum(np.abs(unknowns).mean(axis=0), self._least_scales)
        m = len(self.form.pairs)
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


def usable_responses(point: Point) -> Array:
    """The new responses where a node is nearly solved and a push opens its gap, as it should.

    Elsewhere the old ones; or, if there are none yet, those of the nearest such node.
    """
    new = point.new_responses
    sound = (point.own_responses > 0) & (point.distances < _NEARLY_SOLVED)[:, None]
    sound &= np.isfinite(new).all(axis=1)
    if point.responses.shape == new.shape:
        return np.where(sound[:, None, :], new, point.responses)
    filled, m = np.zeros_like(new), new.shape[2]
    for j in range(m):
        good = np.flatnonzero(sound[:, j] if sound[:, j].any() else point.own_responses[:, j] > 0)
        if len(good):
            nearest = np.rint(np.interp(np.arange(len(new)), good, np.arange(len(good))))
            filled[:, :, j] = new[good[nearest.astype(int)], :, j]
        else:  # a constraint with the wrong sign can only be clipped
            filled[:, [j, m + j], j] = 1.0
    return filled
