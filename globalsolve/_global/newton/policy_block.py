"""The equations at a share of the nodes, given tomorrow's policy; and their Jacobian."""

from __future__ import annotations

import numpy as np

from globalsolve._global.grid import Grid
from globalsolve._global.newton.kernels import Pairs, linearise, solve_nodes
from globalsolve._global.newton.stages import Stages
from globalsolve._kernels.compiled import LANES, PADDING, plain
from globalsolve._kernels.complementarity import regime_space
from globalsolve._kernels.implicit import implicit_space
from globalsolve._kernels.interpolant import Interpolant, Workspace, workspace
from globalsolve._kernels.points import Points, sum_over_groups
from globalsolve._model.recursive.form import RecursiveForm
from globalsolve._support.arrays import Array


class PolicyBlock:
    def __init__(self, form: RecursiveForm, stages: Stages, grid: Grid) -> None:
        self._stages, self._grid = stages, grid
        self._lags, self._constraints = len(form.lags), len(form.pairs)
        self._forward = form.forward
        q, count = grid.weights.shape[1], grid.size
        self._tagged_today = np.repeat(
            grid.states[len(grid.states) - len(form.tagged) :], q, axis=1
        )
        self._pairs = Pairs(
            q=q,
            weights=grid.weights[grid.rows].ravel(),
            targets=grid.targets[grid.rows].ravel().astype(np.int64),
            by_shock=stages.shock(grid.following),
            ahead=np.full((len(form.endogenous), count * q), np.nan),
            coupling=np.empty(
                (-(-count * q // LANES), int(stages.slots.max(initial=-1)) + 1, LANES)
            ),
            slots=np.array(stages.slots),
        )
        self._tomorrow = grid.basis.at_targets(grid.following, on_nodes=grid.chain is not None)
        self._registers = stages.pair.registers()
        self._fitted: tuple[Array, Interpolant] | None = None
        self._workspaces: dict[int, Workspace] = {}
        self._inverses = np.zeros((count, len(form.unknowns), len(form.residuals)))

    def linearise(self, unknowns: Array, policy: Array, scales: Array) -> Array:
        """(nodes, unknowns, [local step | response to each multiplier | residual | its scale]).

        `policy` is tomorrow's coefficients. The residuals fill the rows after the multipliers.
        Nodes whose unknowns are NaN cost nothing; `respond` needs a call that had none.
        """
        m, guesses = self._constraints, self._pairs.ahead[self._lags :]
        np.copyto(guesses, self._tagged_today, where=~np.isfinite(guesses))
        active = ~np.isnan(unknowns[:, :1]).any(axis=1)
        if active.all():
            out = self._solve(self._grid.states, unknowns, self._pairs, policy, scales)
            self._inverses = out[:, :, 3 + m :]
            return out[:, :, : 3 + m]
        out, every = np.full((*unknowns.shape, 3 + m), np.nan), self._pairs
        if active.any():
            chosen = np.flatnonzero(np.repeat(active, every.q))
            pairs = every._replace(
                weights=every.weights[chosen],
                targets=every.targets[chosen],
                ahead=every.ahead.take(chosen, axis=1),
            )
            states = self._grid.states[:, active]
            out[active] = self._solve(states, unknowns[active], pairs, policy, scales)[..., : 3 + m]
            every.ahead[:, chosen] = pairs.ahead
        return out

    def _solve(
        self, states: Array, unknowns: Array, pairs: Pairs, policy: Array, scales: Array
    ) -> Array:
        stages, m, tagged = self._stages, self._constraints, len(self._tagged_today)
        (nodes, size), count = unknowns.shape, len(stages.slots)
        today = stages.today(np.vstack([states, unknowns.T]))
        if self._fitted is None or self._fitted[0] is not policy:  # a sweep keeps its policy
            self._fitted = policy, self._tomorrow(policy, m * (policy.shape[-1] > self._forward))
        f = self._fitted[1]
        sums = np.zeros((count, 1 + size + self._lags, nodes))
        linearise(
            f,
            stages.pair.tapes,
            np.diff(self._grid.region[self._lags :], axis=1).ravel() / 10,
            pairs,
            today[len(today) - stages.carried :],
            self._registers,
            self._workspace(f),
            implicit_space(tagged),
            np.zeros((1 + tagged + self._forward, LANES + PADDING)),
            sums,
        )
        sums = sums.transpose(2, 0, 1)
        poles = today[self._lags * size :][: stages.poles]
        sums[(poles * stages.signs < 0).any(axis=0)] = np.nan
        slopes = np.ascontiguousarray(sums[:, :, 1 : 1 + size])
        if self._lags:
            lag_slopes = today[: self._lags * size].T.reshape(nodes, self._lags, size)
            with np.errstate(all="ignore"):
                slopes += sums[:, :, 1 + size :] @ np.ascontiguousarray(lag_slopes)
        return self._steps(sums[:, :, 0], slopes, unknowns, scales)

    def _steps(self, residuals: Array, slopes: Array, unknowns: Array, scales: Array) -> Array:
        (nodes, count, size), m = slopes.shape, self._constraints
        out = np.zeros((nodes, size, 3 + m + count))
        arrays = [plain(a) for a in (residuals, slopes, unknowns, scales)]
        solve_nodes(*arrays, np.empty((count, 2 * count + 1 + m)), regime_space(m), out)
        return out

    def respond(self, change: Array) -> Array:
        """A⁻¹B times a change of tomorrow's coefficients: (nodes, unknowns)."""
        f = self._tomorrow(change, 0)
        pairs, out = self._pairs, np.zeros((self._inverses.shape[2], self._grid.size))
        points = Points(pairs.targets, pairs.by_shock, pairs.ahead)
        space = self._registers, self._workspace(f)
        sum_over_groups(f, points, pairs.q, pairs.slots, pairs.coupling, *space, out)
        return np.einsum("nue,en->nu", self._inverses, out)

    def _workspace(self, f: Interpolant) -> Workspace:
        if f.constraints not in self._workspaces:
            self._workspaces[f.constraints] = workspace(f)
        return self._workspaces[f.constraints]
