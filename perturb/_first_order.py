"""The first order: the stable solution of the linearised core, by the QZ decomposition."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from perturb._arrays import Array, Indices, indices
from perturb._blocks import Blocks
from perturb._determinacy import STABLE, rank_failure, undetermined, wrong_count
from perturb._errors import CollinearityError, DeterminacyError
from perturb._scaling import enlarge_units, equilibrate
from perturb._steady_state import Point
from perturb._system import EPSILON_SLOT

#: Scaled equations are collinear below this singular value; a small ψ needs the lower one.
_COLLINEAR, _COLLINEAR_WITH_DEVICE = 1e-11, 1e-14
_SINGULAR = 1e-13
_MAX_DOUBLINGS = 60
#: Rounding grows as the square of the scaled responses: beyond this, it would pass 1e-10. A small
#: cost of adjusting a portfolio makes them large, as it passes for a matter of units.
_LARGEST_RESPONSE = 1e3
#: The effect of a scaled coefficient below this keeps fewer than ten digits in the decomposition.
_FAINT = 1e-6


@dataclass(frozen=True, eq=False)
class Impact:
    """B + A G: how the core's equations respond to today's variables, given tomorrow's policy.

    It is kept as LU factors in scaled units. An inverse would leave the equations unsatisfied
    where a small ψ makes it ill conditioned.
    """

    factors: Array
    pivots: Indices
    rows: Array
    columns: Array
    #: The equations that hold one variable alone, those variables, and their slopes. Such a one, a
    #: slack constraint's multiplier say, is to take no rounding from the others.
    lone: tuple[Indices, Indices, Array]

    def solve(self, right: Array) -> Array:
        if not right.size:
            return right
        scaled = lapack.dgetrs(self.factors, self.pivots, self.rows[:, None] * right)[0]
        solution, (equations, variables, slopes) = self.columns[:, None] * scaled, self.lone
        if len(equations):
            solution[variables] = right[equations] / slopes[:, None]
        return solution


@dataclass(frozen=True, eq=False)
class FirstOrder:
    """`y = policy @ x` and `x' = transition @ x + loading @ e'`, in deviations.

    Here x is `Blocks.core_states` and y is all variables, with zeros for the reports. At every
    higher order the core's coefficients G are `-impact.solve(R) + feedback @ E[G_forward(x')]`,
    where R is the residual without them. `doublings` are the powers 1, 2, 4, ... of the forward
    rows of `feedback` and of `transition`, until their product is negligible.
    """

    policy: Array
    transition: Array
    loading: Array
    impact: Impact
    feedback: Array
    doublings: list[tuple[Array, Array]]


def exogenous_law(blocks: Blocks, point: Point) -> tuple[Array, Array]:
    """`persistence, loading` of the linear processes: `z = persistence @ z(-1) + loading @ e`."""
    system, laws = blocks.system, point.jacobian[blocks.laws]
    own = -laws[np.arange(len(laws)), system.now[blocks.exogenous], None]
    if not own.all():
        raise DeterminacyError(
            "A process has a coefficient of zero on its current value, so nothing determines it.",
            blocks.laws[own[:, 0] == 0].tolist(),
        )
    return laws[:, system.lag[blocks.exogenous]] / own, laws[:, system.shocks] / own


def first_order(blocks: Blocks, point: Point, order: int) -> FirstOrder:
    """Solve `A y' + B y + C y(-1) + ... = 0`, and prepare for the orders up to `order`."""
    system, core, states = blocks.system, blocks.core, blocks.core_states
    own = len(blocks.predetermined)
    policy, transition, loading = _given_motion(blocks, point)
    jacobian = point.jacobian[blocks.equations]
    slopes = np.array([jacobian[:, slots[core]] for slots in (system.lead, system.now, system.lag)])
    lagged, rows, columns = _response_to_lags(blocks, point, slopes)
    impact, feedback = _impact(blocks, slopes, lagged, rows, columns)
    policy[core, :own] = lagged

    # The response to the other states solves a Sylvester equation in their own law of motion.
    motion = transition[own:, own:]
    direct = np.where(states < system.lag[0], 0.0, jacobian[:, states])
    direct[:, states == EPSILON_SLOT] = jacobian[:, [EPSILON_SLOT]]
    known = policy[:, own:]
    residual = jacobian[:, system.now] @ known + jacobian[:, system.lead] @ known @ motion
    units = np.concatenate([columns[blocks.predetermined], np.ones(len(motion))])
    policy[core, own:] = _sylvester(
        blocks, impact, feedback, direct[:, own:] + residual, motion, units[own:]
    )
    transition[:own] = policy[core[blocks.predetermined]]

    forward = feedback[blocks.forward], transition, columns[blocks.forward], units
    doublings = _doublings(*forward, order) if order > 1 else []
    return FirstOrder(policy, transition, loading, impact, feedback, doublings)


def _response_to_lags(blocks: Blocks, point: Point, slopes: Array) -> tuple[Array, Array, Array]:
    """G in `y = G y(-1)[predetermined]`, and the units of equations and variables that suit it.

    `slopes` are A, B and C.
    """
    own, magnitudes = blocks.predetermined, _magnitudes(blocks, point, np.abs(slopes).max(axis=0))
    rows, columns = equilibrate(magnitudes)
    lagged = _stable_solution(blocks, rows[:, None] * slopes * columns)
    if np.abs(lagged).max(initial=0.0) > _LARGEST_RESPONSE:
        rows, columns = enlarge_units(magnitudes, columns, np.abs(lagged).max(axis=1, initial=1.0))
        lagged = _stable_solution(blocks, rows[:, None] * slopes * columns)
    lagged = columns[:, None] * lagged / columns[own]
    if (rows[:, None] * magnitudes * columns)[magnitudes > 0].min(initial=1.0) < _FAINT:
        # One Newton step on A G G + B G + C = 0 brings out what QZ's rounding has drowned.
        residual = slopes[0] @ lagged @ lagged[own] + slopes[1] @ lagged + slopes[2][:, own]
        impact, feedback = _impact(blocks, slopes, lagged, rows, columns)
        lagged += _sylvester(blocks, impact, feedback, residual, lagged[own], columns[own])
    alone = _lone(np.hstack([slopes[1], slopes[0], slopes[2]]))[1]
    lagged[alone[alone < len(lagged)]] = 0.0
    return lagged, rows, columns


def _impact(
    blocks: Blocks, slopes: Array, lagged: Array, rows: Array, columns: Array
) -> tuple[Impact, Array]:
    """And the feedback: the response of today's variables to the expected ones."""
    matrix = slopes[1].copy()
    matrix[:, blocks.predetermined] += slopes[0] @ lagged
    scaled = rows[:, None] * matrix * columns
    factors, pivots, singular = lapack.dgetrf(scaled) if len(scaled) else (scaled, indices([]), 0)
    if singular:
        raise rank_failure()
    equations, variables = _lone(matrix)
    impact = Impact(
        factors, pivots, rows, columns, (equations, variables, matrix[equations, variables])
    )
    return impact, -impact.solve(slopes[0][:, blocks.forward])


def _lone(matrix: Array) -> tuple[Indices, Indices]:
    """The rows with one entry that is not zero, and its column."""
    rows = np.flatnonzero((matrix != 0).sum(axis=1) == 1)
    return rows, np.nonzero(matrix[rows])[1]


def _sylvester(
    blocks: Blocks, impact: Impact, feedback: Array, residual: Array, motion: Array, units: Array
) -> Array:
    """X in `(B + A G) X + A X motion + residual = 0`; `units` are those of motion's states."""
    response = -impact.solve(residual)
    forward, forward_units = response[blocks.forward], impact.columns[blocks.forward]
    for left, right in _doublings(feedback[blocks.forward], motion, forward_units, units, 1):
        forward = forward + left @ forward @ right
    return response + feedback @ forward @ motion


def _magnitudes(blocks: Blocks, point: Point, magnitudes: Array) -> Array:
    """Those that choose the units. A device's ψ is small on purpose, so it counts as one."""
    system, core = blocks.system, blocks.core
    if blocks.has_epsilon and len(system.located):
        levels = np.abs(point.values[system.now[core]])
        terms = (magnitudes * np.where(levels > 0, levels, 1.0)).max(axis=1, initial=0.0)
        devices = system.incidence[blocks.equations, EPSILON_SLOT, None] & (magnitudes > 0)
        devices &= (core[:, None] == system.located).any(axis=1)
        return np.maximum(magnitudes, devices * terms[:, None] / np.maximum(levels, 1.0))
    return magnitudes


def _given_motion(blocks: Blocks, point: Point) -> tuple[Array, Array, Array]:
    """The policy, transition and loading of all that the core does not choose."""
    system, states = blocks.system, blocks.core_states
    persistence, impact = exogenous_law(blocks, point)
    if len(persistence) and (root := np.abs(np.linalg.eigvals(persistence)).max()) >= STABLE:
        raise DeterminacyError(
            f"No stable solution (Blanchard-Kahn): an exogenous process has the explosive root"
            f" {root:.6g}. Give it a persistence of at most one.",
            [blocks.laws[np.abs(persistence).sum(axis=1).argmax()]],
        )
    policy = 1.0 * (system.now[:, None] == states)
    processes = policy[blocks.exogenous]
    transition = (states[:, None] == system.lag) @ policy + processes.T @ persistence @ processes
    if blocks.has_epsilon:
        transition[-1, -1] = 1.0
    return policy, transition, processes.T @ impact + (states[:, None] == system.shocks)


def _orthonormaliser(blocks: Blocks, stacked: Array) -> Array:
    """The combinations of the equations that are orthonormal.

    A portfolio's equations differ only by ψ, which leaves the pencil too near singular for QZ.
    """
    left, sizes, _ = np.linalg.svd(stacked, full_matrices=False)
    floor = _COLLINEAR_WITH_DEVICE if blocks.has_epsilon else _COLLINEAR
    null = sizes <= floor * sizes[0]
    if null.any():
        guilty = blocks.equations[np.abs(left[:, null]).max(axis=1) > 1e-6]
        raise CollinearityError(
            f"Equations {', '.join(str(i + 1) for i in guilty)} are collinear to first order, so"
            " some variable is undetermined. If they price assets that differ only in risk, mark"
            " each as a Holding; otherwise one of them is redundant.",
            guilty.tolist(),
        )
    return left.T / sizes[:, None]


def _stable_solution(blocks: Blocks, slopes: Array) -> Array:
    """G in `y = G y(-1)[predetermined]`, from the pencil in (those lags, y); Klein (2000)."""
    count, own = slopes.shape[1], len(blocks.predetermined)
    if not count:
        return np.zeros((0, 0))
    a, b, c = _orthonormaliser(blocks, np.hstack(tuple(slopes))) @ slopes
    today, tomorrow = np.zeros((2, own + count, own + count))
    tomorrow[:own, :own], tomorrow[own:, own:] = np.eye(own), a
    today[np.arange(own), own + blocks.predetermined] = 1.0
    today[own:, :own], today[own:, own:] = -c[:, blocks.predetermined], -b
    _, _, stable, real, imaginary, scale, _, vectors, _, status = lapack.dgges(
        lambda re, im, beta: re * re + im * im < (STABLE * beta) ** 2,
        today,
        tomorrow,
        jobvsl=0,
        sort_t=1,
    )
    moduli = np.hypot(real, imaginary)
    if (np.maximum(moduli, np.abs(scale)) < _SINGULAR).any() or status:
        raise undetermined(blocks, np.vstack([a, b, c]))
    if stable != own:
        raise wrong_count(blocks, slopes, stable > own)
    return vectors[own:, :own] @ _inverse(vectors[:own, :own])


def _inverse(matrix: Array) -> Array:
    try:
        inverse = np.linalg.inv(matrix)
    except np.linalg.LinAlgError:
        inverse = matrix + np.inf
    if not np.abs(inverse).max(initial=0.0) < 1 / _SINGULAR:
        raise rank_failure()
    return np.asarray(inverse, float)


def _doublings(
    left: Array, right: Array, left_units: Array, right_units: Array, degree: int
) -> list[tuple[Array, Array]]:
    """The powers 2^i of both matrices, for summing `left^n X(right^n x)` over n by doubling."""
    weights = [(units / units[:, None]).ravel() for units in (left_units, right_units)]
    powers: list[tuple[Array, Array]] = []
    with np.errstate(all="ignore"):
        for _ in range(_MAX_DOUBLINGS):
            size = np.abs(left).ravel() @ weights[0]
            if size < 1e-17 and size * (np.abs(right).ravel() @ weights[1]) ** degree < 1e-17:
                return powers
            powers.append((left, right))
            left, right = left @ left, right @ right
    raise DeterminacyError(
        "The largest stable root and the smallest unstable one are too close to tell apart at this"
        " order. Move the parameter that puts a root on the unit circle."
    )
