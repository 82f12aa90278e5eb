"""What a grid needs of memory."""

from globalsolve._global.problem import Problem

_KRYLOV_VECTORS = 125


def system_bytes(problem: Problem, nodes: float, q: float) -> float:
    """What the Jacobian and the Krylov solver hold."""
    form = problem.form
    per_pair = (problem.stages.slots >= 0).sum() + 2 * len(form.endogenous) + 3
    size = len(form.unknowns)
    return 8.0 * nodes * (q * float(per_pair) + 4 * size**2 + _KRYLOV_VECTORS * form.forward)
