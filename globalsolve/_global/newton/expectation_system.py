"""Fitted expectations: at every node, Φ is the expectation of what it makes tomorrow's policy do.

Tomorrow's states after a node do not depend on Φ. So they are fixed *points*, at each of which
today's equations are solved exactly; a sweep is then one step of time iteration.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from globalsolve._bases.polynomials import PolynomialBasis
from globalsolve._expressions import dated
from globalsolve._global.grid import ExpectationGrid
from globalsolve._global.newton.system import NotConverged, Point, System, Trouble
from globalsolve._kernels.compiled import LANES, PADDING
from globalsolve._kernels.interpolant import Interpolant, Workspace, workspace
from globalsolve._kernels.points import Points, sum_over_groups
from globalsolve._kernels.tape import Program
from globalsolve._kernels.today import MOST_STEPS, Guide, today_for
from globalsolve._model.neighbourhood import typical_sizes
from globalsolve._model.recursive.separation import Separation, expectation
from globalsolve._rules.fitted_expectations import Findings, solve_points
from globalsolve._support.arrays import Array, Indices
from globalsolve._support.threads import Threads

#: Points that one thread takes at a time. It ignores the cores, so that no result depends on them.
_CHUNK = 64 * LANES
#: A point that has had no equilibrium at this many steps is left out for good.
_STRIKES = 3
#: Towards a pole an integrand grows without bound, and would make the spline ring. It is capped at
#: this many times its usual size, which only states on the brink of having no equilibrium reach.
_CAP = 1e3


class ExpectationSystem(System):
    """`Point.responses` counts, for each point, the steps at which it has had no equilibrium."""

    def __init__(
        self,
        separation: Separation,
        program: Program,
        grid: ExpectationGrid,
        policy: Array,
        central: Array,
        pool: Threads,
        meter: Callable[[float, int], None],
    ) -> None:
        """`policy` (unknowns, points) is the guess, and `central` the unknowns at the centre.

        `meter` hears of the work: Newton steps at a point on average, and products.
        """
        self.states, self.forward, self.judged = grid.states, len(separation.signs), slice(None)
        self._separation, self._program, self._grid = separation, program, grid
        self._pool, self._meter, self._central = pool, meter, central
        self._signs, self._pairs = (
            np.array(separation.signs),
            len(policy) - len(separation.residuals),
        )
        self.policy, size, width = np.ascontiguousarray(policy), policy.shape[1], self.forward
        self.scales = typical_sizes(self.policy[:, :: 1 + size // 5_000])
        self.orientation, self.beyond = 0.0, np.zeros((0, 0))
        self._exogenous = grid.points.exogenous
        if isinstance(grid.basis, PolynomialBasis):
            nodes = grid.states[: len(self._exogenous)]
            ends = nodes.min(axis=1, keepdims=True), nodes.max(axis=1, keepdims=True)
            self._exogenous = np.clip(self._exogenous, *ends)
        self.found = Findings(
            np.zeros(size, dtype=bool),
            np.zeros((len(grid.points.endogenous), size)),
            np.zeros((width, size)),
            np.zeros((-(-size // LANES), width**2, LANES)),
        )
        #: The points without an equilibrium, and the nearest with one, which stand in for them.
        self._unsolved = self._stand_ins = np.zeros(0, dtype=np.int64)
        self._means, self._capped = np.zeros((0, 0)), np.zeros((0, 0), dtype=bool)
        self._spaces: dict[int, tuple[Array, Workspace]] = {}

    def first_guess(self) -> Array:
        """Φ (nodes, expectations), if tomorrow's policy were the guess."""
        points = self._grid.points
        m, policy = self._pairs, self.policy
        binding = (
            policy[:m] / self.scales[:m, None] > policy[m : 2 * m] / self.scales[m : 2 * m, None]
        )
        policy[: 2 * m] = np.maximum(policy[: 2 * m], 0.0) * np.vstack([binding, ~binding])
        inputs = np.vstack([points.states, policy])
        values = self._program.outputs(2, inputs)[:: 1 + len(policy)]
        self.found.integrands[:] = values
        self.found.solved[:] = (np.isfinite(values) & (values * self._signs[:, None] >= 0)).all(0)
        self._meter(1.0, 0)
        return self._expected()

    def orient(self, guess: Array, centre: Array) -> None:
        """Keep to the branch of today's solutions that most points near the `centre` are on."""
        f, points = self._grid.tomorrow(self._grid.fit(guess), 0), self._grid.points
        some = np.arange(0, len(points.targets), 1 + len(points.targets) // 2_000)
        states = Points(points.targets[some], points.exogenous, points.endogenous[:, some]).states
        distances = np.abs(states - centre[:, None]) / (states.std(axis=1, keepdims=True) + 1e-300)
        near = some[np.argsort(distances.sum(axis=0), kind="stable")[:LANES]]
        today = today_for(f, self._program, self._pairs, Guide(self.scales, self._central, 0.0))
        solve_points(
            today, self._program.tapes[2], points, near, MOST_STEPS, self.policy.copy(), self.found
        )
        self.orientation = float(np.sign(today.steps[5, : len(near)] @ today.solved[: len(near)]))

    def start(self, guess: Array, fallbacks: Sequence[Array]) -> Point:
        point = self.at(guess, np.zeros(len(self.found.solved), dtype=np.int8))
        if point.failed.any():
            raise NotConverged("the equations cannot be solved or evaluated", self.trouble(point))
        return point

    def at(self, unknowns: Array, responses: Array) -> Point:
        f = self._grid.tomorrow(self._grid.fit(unknowns), 0)
        if isinstance(self._grid.basis, PolynomialBasis):
            self.beyond = _straight_on(self.states, unknowns)
        solved, before = self.found.solved, self.policy.copy()
        solved[:] = False
        # Most points need two steps; those that need many would hold up their neighbours' lanes.
        hopeful = responses < _STRIKES
        for most in (3, MOST_STEPS // 2):
            self._solve(f, np.flatnonzero(hopeful & ~solved), most)
        if solved.any() and (again := np.flatnonzero(hopeful & ~solved)).size:
            self.policy[:, again] = self.policy[:, self._nearest_solved()[again]]
            self._solve(f, again, MOST_STEPS // 2)
        solved &= np.isfinite(self.found.integrands).all(axis=0)
        self.policy[:, ~solved] = before[:, ~solved]
        self._rescale()
        step = self._expected() - unknowns
        scales = np.where(self._signs, 1.0, typical_sizes(self.found.integrands))
        return Point(unknowns, step, scales, step, scales, responses, responses + ~solved)

    def coupling(self, change: Array) -> Array:
        """It leaves out how the slopes beyond the nodes change, which few points reach."""
        self._meter(0.0, 1)
        f, found, points = (
            self._grid.tomorrow(self._grid.fit(change), 0),
            self.found,
            self._grid.points,
        )
        slots = np.arange(self.forward**2).reshape(self.forward, -1)

        def moves(start: int) -> Array:
            some = slice(start, start + 4 * _CHUNK)
            here = Points(points.targets[some], self._exogenous, found.stocks[:, some].copy())
            out = np.zeros((self.forward, len(here.targets)))
            if (space := self._spaces.get(start)) is None:
                space = np.zeros((len(self.states), LANES + PADDING)), workspace(f)
                self._spaces[start] = space
            sum_over_groups(f, here, 1, slots, found.slopes[start // LANES :], *space, out)
            return out

        moved = np.hstack(self._pool.map(moves, range(0, len(found.solved), 4 * _CHUNK)))
        moved[self._capped] = 0.0
        moved[:, self._unsolved] = moved[:, self._stand_ins]
        return -self._grid.integrate(moved) / np.where(self._signs, self._means, 1.0)

    def sweep(self, point: Point) -> Array:
        return point.unknowns + point.step

    def next_responses(self, point: Point) -> Array:
        return point.new_responses

    def trouble(self, point: Point) -> Trouble:
        nodes = point.failed if point.failed.any() else point.distances >= 0.5 * point.distance
        errors = np.nan_to_num(np.abs(point.step / point.scales)[nodes], nan=np.inf).max(axis=0)
        by_name = {expectation(k): error for k, error in enumerate(errors)}
        residuals = self._separation.residuals
        scores = [max(by_name.get(x, 0.0) for x in dated(residual)) for residual in residuals]
        return Trouble(self.states, np.zeros((len(nodes), 0)), nodes, np.array(scores))

    def policy_at(self, points: Indices) -> Array:
        """(unknowns, points), with stand-ins where there is no equilibrium."""
        self.policy[:, self._unsolved] = self.policy[:, self._stand_ins]
        return self.policy[:, points]

    def quadrature_errors(self) -> Array:
        """(shocks, nodes): how far Φ moves, relatively, if one shock gets half of its nodes."""
        scales = np.where(self._signs, self._means, typical_sizes(self.found.integrands))
        halved = [integrate(self.found.integrands) for integrate in self._grid.coarser]
        errors = [np.abs((means - self._means) / scales).max(axis=1) for means in halved]
        return np.array(errors).reshape(len(errors), len(self._means))

    def _solve(self, f: Interpolant, chosen: Indices, most: int) -> None:
        guide = Guide(self.scales, self._central, self.orientation, self.beyond)

        def solve(start: int) -> int:
            today = today_for(f, self._program, self._pairs, guide)
            these, tape = chosen[start : start + _CHUNK], self._program.tapes[2]
            return solve_points(
                today, tape, self._grid.points, these, most, self.policy, self.found
            )

        steps = sum(self._pool.map(solve, range(0, len(chosen), _CHUNK)))
        self._meter(steps / len(self.found.solved), 0)

    def _expected(self) -> Array:
        """What is fitted, by the integrands just found."""
        values, solved = self.found.integrands, self.found.solved
        if not solved.any():
            return np.full((self.states.shape[1], self.forward), np.nan)
        self._unsolved = np.flatnonzero(~solved)
        self._stand_ins = (
            self._nearest_solved()[self._unsolved] if len(self._unsolved) else self._unsolved
        )
        values[:, self._unsolved] = values[:, self._stand_ins]
        usual = np.quantile(np.abs(values[:, :: 1 + len(solved) // 2_000]), 0.75, axis=1)
        caps = np.where(self._signs, _CAP * usual, np.inf)[:, None]
        self._capped = np.abs(values) > caps
        np.clip(values, -caps, caps, out=values)
        self._means = self._grid.integrate(values)
        with np.errstate(all="ignore"):
            return np.where(self._signs, np.log(self._signs * self._means), self._means)

    def _nearest_solved(self) -> Indices:
        """For each point; along the first axis of the grid only as a last resort."""
        from scipy.ndimage import distance_transform_edt

        shape = self._grid.shape
        nearest = distance_transform_edt(
            ~self.found.solved.reshape(shape),
            sampling=[1e3] + [1.0] * (len(shape) - 1),
            return_distances=False,
            return_indices=True,
        )
        return np.ravel_multi_index(tuple(nearest), shape).ravel()

    def _rescale(self) -> None:
        """A multiplier or a slack is as large as it usually is where it is not zero."""
        some = np.abs(self.policy[: 2 * self._pairs, :: 1 + self.policy.shape[1] // 5_000])
        for k, row in enumerate(some):
            if (row > 0).any():
                self.scales[k] = np.median(row[row > 0])


def _straight_on(states: Array, values: Array) -> Array:
    """The `beyond` of `Today`: the box around the nodes, and the slopes of a regression on them."""
    spans = np.ptp(states, axis=1)
    units = np.where(spans > 1e-9 * np.abs(states).max(axis=1), spans, np.inf)[:, None]
    centred = (states - states.mean(axis=1, keepdims=True)) / units
    slopes = np.linalg.lstsq(centred.T, np.nan_to_num(values - values.mean(axis=0)), rcond=1e-9)[0]
    return np.column_stack([states.min(axis=1), states.max(axis=1), slopes / units])
