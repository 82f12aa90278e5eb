"""Kernels are compiled as they are first met. A spare core works ahead."""

from __future__ import annotations

import gc
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numpy as np

from globalsolve._analysis.statistics import Request, statistics
from globalsolve._global.newton.kernels import solve_nodes
from globalsolve._global.settings import EDS
from globalsolve._kernels import lagrange, splines
from globalsolve._kernels.complementarity import regime_space
from globalsolve._kernels.interpolant import empty_interpolant
from globalsolve._kernels.points import values_at
from globalsolve._kernels.tape import lower
from globalsolve._local.perturbation import Perturbation
from globalsolve._model.loading import load
from globalsolve._model.model import Model
from globalsolve._model.recursive.form import RecursiveForm
from globalsolve._rules.stepping import Stepper
from globalsolve._shocks.chains import Chain
from globalsolve._solve import solve
from globalsolve._support.threads import available_cores


@contextmanager
def compiling_ahead() -> Iterator[None]:
    """On a spare core, another process fills the cache with what the command may reach later."""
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
    """Those of any global solve; on no points, which leaves interpolation to the first process."""
    policy, nothing, cube = empty_interpolant(), np.zeros((0, 0)), np.zeros((0, 0, 0))
    lower([], [])(nothing)
    splines.fit_along(splines.factorise(np.arange(4.0)), cube)
    lagrange.interpolation_matrix(policy.lagrange, nothing)
    model = Model("", "", (), 0, (), nothing, {}, ())
    form = RecursiveForm((), (), (), (), 0, (), (), {}, {}, (), (), ())
    chain = nothing.astype(np.int64), nothing, np.zeros(0, np.int64)
    Stepper(model, form).advance(policy, None, np.zeros(0), nothing, cube, *chain)
    solve_nodes(nothing, cube, nothing, np.zeros(0), nothing, regime_space(0), cube)
    values_at(policy, nothing)


def _compile_the_rest() -> None:
    """If the command lasts so long. Each kernel has one signature, so any small use will do."""
    model = load("growth")
    solve(model, EDS(degree=1), jobs=1)
    Chain(np.zeros((1, 1)), np.ones((1, 1)), 0).wander(np.zeros(1, np.int64), np.zeros((1, 1)))
    statistics(Perturbation().solve(model), Request(periods=2, hp=1.0), jobs=1)


if __name__ == "__main__":
    gc.set_threshold(100_000)  # as in the command itself, for numba makes many objects
    _compile_late_kernels()
    _compile_the_rest()
