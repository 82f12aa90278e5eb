"""Compile the kernels that a first solve may not have needed, so that no later one waits."""

import numpy as np

from globalsolve._analysis.moments import Group, accumulate
from globalsolve._analysis.solving import solve
from globalsolve._approximation.chains import Chain
from globalsolve._local.perturbation import Perturbation
from globalsolve._model.loading import load
from globalsolve._solvers.collocation import TimeIteration
from globalsolve._solvers.ergodic_grid import distinguishable


def compile_kernels() -> None:
    """Each kernel has one signature, so any small use of it will do."""
    model = load("growth")
    for method in (TimeIteration(points=5, nodes=3), Perturbation()):
        accumulate(solve(model, method)._rule, Group(0, 0, 1, 1, 2))
    Chain(np.zeros((1, 1)), np.ones((1, 1)), 0).wander(np.zeros(1, np.int64), np.zeros((1, 1)))
    distinguishable(np.eye(2), 1)
