"""Calls by address, which must check types as numba no longer does; and compiling ahead."""

from types import SimpleNamespace

import numba
import numpy as np
import pytest
from numba.core import event
from numba.core.errors import TypingError

import globalsolve as gs
from globalsolve._analysis import compilation
from globalsolve._global.newton.kernels import solve_nodes
from globalsolve._global.strategy import budget
from globalsolve._kernels.apart import Apart
from globalsolve._kernels.points import sum_over_groups
from globalsolve._kernels.splines import fit_along
from globalsolve._kernels.tape import _run_points
from globalsolve._rules.stepping import _advance


def _double(source, out):
    for i in range(len(out)):
        out[i] = 2 * source[i]


DOUBLE = Apart(_double, lambda: (np.zeros(0), np.zeros(0)))
_call = DOUBLE.call


@numba.njit
def double(address, source, out):
    _call(address, (source, out))


def test_a_read_only_array_serves():
    source, out = np.arange(3.0), np.zeros(3)
    source.flags.writeable = False
    double(DOUBLE.address, source, out)
    assert out.tolist() == [0, 2, 4]


@pytest.mark.parametrize("source", [np.arange(3), np.arange(6.0)[::2], np.zeros((3, 1))])
def test_another_layout_or_type_is_refused(source):
    with pytest.raises(TypingError, match="_double takes"):
        double(DOUBLE.address, source, np.zeros(3))


def test_compiling_ahead_compiles_the_signatures_that_a_solve_uses():
    compilation._compile_late_kernels()
    kernels = _run_points, fit_along, solve_nodes, sum_over_groups, _advance
    before = [len(kernel.signatures) for kernel in kernels]
    gs.solve(gs.load("growth"), gs.TimeIteration(points=5, nodes=3))
    assert [len(kernel.signatures) for kernel in kernels] == before


def test_reported_seconds_leave_compiling_out(monkeypatch):
    now = [0.0]

    def compile_for_an_hour(_):
        with event.trigger_event("numba:compiler_lock"):
            now[0] += 3_600

    monkeypatch.setattr(budget, "time", SimpleNamespace(perf_counter=lambda: now[0]))
    solution = gs.solve(gs.load("growth"), progress=compile_for_an_hour)
    assert now[0] and solution.seconds == 0 and not solution.history["seconds"].any()
