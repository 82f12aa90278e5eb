"""Why a linearised model has no unique stable solution, and which equations are at fault."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from perturb._arrays import Array, Indices
from perturb._blocks import Blocks
from perturb._errors import CollinearityError, DeterminacyError, InstabilityError

#: Roots of smaller modulus count as stable, as in Dynare.
STABLE = 1 + 1e-6


def rank_failure() -> DeterminacyError:
    return DeterminacyError(
        "No unique stable solution: the Blanchard-Kahn rank condition fails, so the stable roots do"
        " not belong to the lagged variables. Look for a stock that explodes whatever the"
        " forward-looking variables do, and check the timing of each stock."
    )


def undetermined(blocks: Blocks, stacked: Array) -> DeterminacyError:
    _, sizes, right = np.linalg.svd(stacked, full_matrices=False)
    free = blocks.core[np.abs(right[sizes < 1e-10 * sizes[0]]).max(axis=0, initial=0.0) > 1e-6]
    which = ", ".join(f"`{name}`" for name in blocks.system.names(free)) or "some variables"
    reads = blocks.system.incidence[:, blocks.system.now[free]].any(axis=1)
    return CollinearityError(
        f"The linearised equations leave {which} undetermined: one of them repeats others, perhaps"
        " at another date. If they price assets that differ only in risk, mark each as a Holding.",
        np.flatnonzero(reads).tolist(),
    )


def wrong_count(blocks: Blocks, slopes: Array, too_many: bool) -> DeterminacyError:
    """For the first set of simultaneous equations that has too many stable roots, or too few.

    `slopes` are A, B and C. The model's roots are those of all such sets together.
    """
    everything = np.arange(len(blocks.core))
    for rows, columns in (*_simultaneous(slopes), (everything, everything)):
        moduli = _moduli(slopes[:, rows][:, :, columns])
        excess = int((moduli < STABLE).sum()) - len(columns)
        if excess and (excess > 0) == too_many:
            break
    system, equations, variables = blocks.system, blocks.equations[rows], blocks.core[columns]
    states = system.lag[blocks.core[np.intersect1d(columns, blocks.predetermined)]]
    lags = ", ".join(system.slot_name(slot) for slot in states.tolist()) or "none"
    counts = f"{len(states) + excess} stable roots for {len(states)} endogenous states ({lags})"
    root = moduli[len(columns) + excess - too_many]
    slots = (system.lead if too_many else system.lag)[variables]
    guilty = equations[system.incidence[np.ix_(equations, slots)].any(axis=1)].tolist()
    if not too_many:
        return InstabilityError(
            f"No stable solution (Blanchard-Kahn): {counts}. The root {root:.6g} would have to be"
            " at most one. Check the parameters that stabilise each stock, and the timing of leads"
            " and lags.",
            guilty,
        )
    if len(variables) == 1 and not len(states):
        name = system.variables[variables[0]]
        return DeterminacyError(
            f"Many stable solutions: equation {equations[0] + 1} says what `{name}` is expected to"
            f" be next period, with the stable root {root:.6g}, so nothing determines it today. If"
            f" it is a process or a stock, date it a period earlier: give {name} from {name}(-1),"
            f" not {name}(+1) from {name}. Otherwise check its policy coefficient.",
            guilty,
        )
    return DeterminacyError(
        f"Many stable solutions (Blanchard-Kahn indeterminacy): {counts}. The root {root:.6g} would"
        " have to exceed one. Check policy coefficients, and that each stock is dated when it is"
        " chosen: production uses k(-1).",
        guilty,
    )


def _simultaneous(slopes: Array) -> Iterator[tuple[Indices, Indices]]:
    """The equations and the variables of each diagonal block of the block-triangular form."""
    from scipy.sparse import csgraph, csr_array

    reads = np.abs(slopes).sum(axis=0) > 0
    rows = csgraph.maximum_bipartite_matching(csr_array(reads), "row").astype(np.int64)
    count, labels = csgraph.connected_components(csr_array(reads[rows]), connection="strong")
    for label in range(count):
        yield np.sort(rows[labels == label]), np.flatnonzero(labels == label)


def _moduli(slopes: Array) -> Array:
    """Of the roots of det(A λ² + B λ + C), ascending; half of them should be stable."""
    from scipy.linalg import eigvals

    (a, b, c), one = slopes, np.eye(slopes.shape[1])
    today, tomorrow = np.block([[0 * one, one], [-c, -b]]), np.block([[one, 0 * one], [0 * one, a]])
    return np.sort(np.abs(eigvals(today, tomorrow)))
