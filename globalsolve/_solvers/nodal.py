"""The equations at all nodes, and the two steps that solve them: Newton's, and a sweep."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from globalsolve._model.recursive import RecursiveForm
from globalsolve._solvers.blocks import Blocks
from globalsolve._solvers.grid import Grid

Array = NDArray[np.float64]

_NOISE = 1e-12
_KRYLOV_VECTORS, _KRYLOV_RESTARTS = 120, 3
_LOOSEST_KRYLOV, _TIGHTEST_KRYLOV = 0.02, 1e-7
_NODE_STEPS = 25
#: A sweep solves each node until its step is this share of the first.
_SWEEP_TOLERANCE = 0.02


@dataclass(frozen=True, eq=False)
class Point:
    """Unknowns (nodes, unknowns), and what each node would do about them by itself."""

    unknowns: Array
    #: (nodes, unknowns, constraints): the responses that tomorrow's policy was fitted with, and
    #: those that the equations now imply.
    responses: Array
    new_responses: Array
    step: Array
    scales: Array
    #: (nodes, residuals), relative to what the unknowns contribute to each.
    errors: Array

    @property
    def failed(self) -> NDArray[np.bool_]:
        return ~np.isfinite(self.step).all(axis=1)

    @property
    def distances(self) -> Array:
        """By node; infinite where the equations are undefined."""
        return np.where(self.failed, np.inf, np.abs(self.step / self.scales).max(axis=1, initial=0))

    @property
    def distance(self) -> float:
        return float(self.distances.max())

    @property
    def own_responses(self) -> Array:
        """(nodes, constraints): how each push moves its own gap."""
        m = self.responses.shape[2]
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

    def coefficients(self, unknowns: Array, responses: Array, width: int) -> Array:
        """The fit of the first `width` unknowns, in the columns that interpolants expect."""
        columns = np.concatenate([unknowns[:, :width, None], responses[:, :width]], axis=2)
        flat = columns.transpose(0, 2, 1).reshape(len(columns), width * columns.shape[2])
        return self.grid.fit(flat)

    def at(self, unknowns: Array, responses: Array) -> Point:
        """Linearise with tomorrow's policy through these same unknowns."""
        policy = self.coefficients(unknowns, responses, self.form.forward)
        return self._against(unknowns, responses, policy, self._scales(unknowns, responses))

    def merit(self, point: Point) -> float:
        """The size of the steps in what tomorrow depends on; holdings are too ill-conditioned."""
        if point.failed.any():
            return np.inf
        steps = (point.step / point.scales)[:, : self.form.forward or None]
        return float(np.sqrt(np.mean(np.minimum(np.abs(steps), 1e100) ** 2))) if steps.size else 0.0

    def newton_step(self, point: Point, tol: float) -> Array:
        """Solve (I + A⁻¹B) du = -A⁻¹R by GMRES. `point` must be the last one linearised."""
        from scipy.sparse.linalg import LinearOperator, gmres

        width = self.form.forward
        if width == 0:
            return point.step
        scales = point.scales[:width]

        def product(vector: Array) -> Array:
            change = self.grid.fit(vector.reshape(-1, width) * scales)
            return vector + (self._blocks.respond(change)[:, :width] / scales).ravel()

        size = self.grid.size * width
        wanted = max(self.merit(point), 0.1 * tol / point.distance, _TIGHTEST_KRYLOV)
        with np.errstate(all="ignore"):
            solution, _ = gmres(
                LinearOperator((size, size), product, dtype=np.float64),
                (point.step[:, :width] / scales).ravel(),
                rtol=min(wanted, _LOOSEST_KRYLOV),
                restart=_KRYLOV_VECTORS,
                maxiter=_KRYLOV_RESTARTS,
            )
            return point.step - self._blocks.respond(
                self.grid.fit(solution.reshape(-1, width) * scales)
            )

    def sweep(self, point: Point) -> Array:
        """Time iteration: the unknowns that solve every node, with tomorrow's policy held fixed."""
        policy = self.coefficients(point.unknowns, point.responses, self.form.forward)
        unknowns, step, distances = point.unknowns, point.step, point.distances
        goal, lengths = _SWEEP_TOLERANCE * point.distance, np.ones(len(step))
        for _ in range(_NODE_STEPS):
            moved = unknowns + lengths[:, None] * step
            trial = self._against(moved, point.responses, policy, point.scales)
            better = trial.distances <= np.maximum(distances * (1 + lengths), goal)
            unknowns = np.where(better[:, None], moved, unknowns)
            step = np.where(better[:, None], trial.step, step)
            cycling = better & (trial.distances > 0.9 * distances)
            distances = np.where(better, trial.distances, distances)
            lengths = np.where(better & ~cycling, np.minimum(2 * lengths, 1.0), lengths / 2)
            if distances.max() <= goal:
                break
        return unknowns + np.where(distances[:, None] <= goal, step, 0.0)

    def _against(self, unknowns: Array, responses: Array, policy: Array, scales: Array) -> Point:
        out = self._blocks.linearise(unknowns, policy, scales)
        errors = out[:, responses.shape[2] :, -1]
        return Point(unknowns, responses, out[:, :, 1:-1], out[:, :, 0], scales, errors)

    def _scales(self, unknowns: Array, responses: Array) -> Array:
        """Typical sizes. A push and its gap share one, converted by the gap's response."""
        with np.errstate(all="ignore"):
            sizes = np.maximum(np.abs(unknowns).mean(axis=0), self._least_scales)
        m = len(self.form.pairs)
        for j in range(m):
            rate = float(np.median(np.abs(responses[:, m + j, j]))) or 1.0
            sizes[m + j] = max(sizes[m + j], rate * sizes[j])
            sizes[j] = sizes[m + j] / rate
        return np.where(sizes > _NOISE, sizes, 1.0)


def neutral_responses(nodes: int, unknowns: int, constraints: int) -> Array:
    """Each push moves its own gap one for one, and nothing else."""
    responses = np.zeros((nodes, unknowns, constraints))
    for j in range(constraints):
        responses[:, [j, constraints + j], j] = 1.0
    return responses


def usable_responses(point: Point) -> Array:
    """The new responses, where a push opens its gap as it should; elsewhere the old ones."""
    sound = (point.own_responses > 0) & np.isfinite(point.new_responses).all(axis=1)
    return np.where(sound[:, None, :], point.new_responses, point.responses)
