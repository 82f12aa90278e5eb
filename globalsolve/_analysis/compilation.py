"""Compile all the kernels at the first run, so that no later one waits."""

from __future__ import annotations

import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numpy as np

from globalsolve._analysis.statistics import Request, statistics
from globalsolve._global.ergodic_grid import distinguishable
from globalsolve._global.newton.kernels import solve_nodes
from globalsolve._global.problem import prepare
from globalsolve._global.settings import TimeIteration
from globalsolve._kernels.complementarity import regime_space
from globalsolve._kernels.interpolant import empty_interpolant
from globalsolve._kernels.points import values_at
from globalsolve._local.perturbation import Perturbation
from globalsolve._model.loading import load
from globalsolve._rules.stepping import Stepper
from globalsolve._shocks.chains import Chain
from globalsolve._solve import solve
from globalsolve._support.threads import available_cores


def compile_kernels() -> None:
    """Each kernel has one signature, so any small use of it will do."""
    _compile_late_kernels()
    solve(load("growth"), TimeIteration(points=5, nodes=3))


@contextmanager
def compiling_ahead() -> Iterator[None]:
    """On a spare core, another process fills the cache with what a solve reaches last."""
    with ExitStack() as stack:
        if available_cores() > 1:
            quiet = subprocess.DEVNULL
            # -P keeps the user's working directory out of the import path.
            command = [sys.executable, "-P", "-m", __name__]
            helper = subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet)
            stack.callback(helper.wait)
            stack.callback(helper.kill)
        yield


def _compile_late_kernels() -> None:
    """On no points, so that `interpolate` is left to the first process."""
    policy, nothing, cube = empty_interpolant(), np.zeros((0, 0)), np.zeros((0, 0, 0))
    solve_nodes(nothing, cube, nothing, np.zeros(0), nothing, regime_space(0), cube)
    model, chain = load("growth"), (nothing.astype(np.int64), nothing, np.zeros(0, np.int64))
    Stepper(model, prepare(model).form).advance(policy, None, np.zeros(0), nothing, cube, *chain)
    values_at(policy, nothing)
    Chain(np.zeros((1, 1)), np.ones((1, 1)), 0).wander(np.zeros(1, np.int64), np.zeros((1, 1)))
    distinguishable(np.eye(2), 1)
    statistics(Perturbation().solve(model), Request(periods=2, hp=1.0), jobs=1)


if __name__ == "__main__":
    _compile_late_kernels()
