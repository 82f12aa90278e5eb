"""What perturb says when it cannot give an answer."""

import math
import os
import pickle
import subprocess
import sys

import numpy as np
import pytest

import perturb
from perturb import Holding


def model_of(equations, variables="x", **more):
    return perturb.Model(equations=equations, variables=list(variables), shocks=["e"], **more)


@pytest.mark.parametrize(
    ("equation", "error", "message"),
    [
        (lambda f, x, b, e: x - 2 * f - e, perturb.DeterminacyError, "Many stable.*root 0.5"),
        (lambda f, x, b, e: x - 2 * b - x * e, perturb.DeterminacyError, "No stable.*root 2"),
        (lambda f, x, b, e: x - 2 * b - e, perturb.DeterminacyError, "exogenous.*root 2"),
        (lambda f, x, b, e: np.exp(x) + f**2 + 1, perturb.SteadyStateError, "No deterministic"),
        (lambda f, x, b, e: np.log(x) - e, perturb.SteadyStateError, "not finite"),
        (lambda f, x, b, e: x - f**1.5 - e, perturb.ModelError, "higher derivative"),
        (lambda f, x, b, e: x**2 - e**2, perturb.DeterminacyError, "does not move"),
        (lambda f, x, b, e: math.exp(x), perturb.ModelError, "numpy's functions"),
        (lambda f, x, b, e: x if b == 0 else f, perturb.ModelError, "cannot branch"),
        (lambda f, x, b, e: Holding(b, x, f), perturb.ModelError, "chosen today"),
        (lambda f, x, b, e: x - perturb.steady(2 * x), perturb.ModelError, "single variable"),
    ],
)
def test_faulty_equations(equation, error, message):
    model = model_of(lambda lead, now, lag, u, p: [equation(lead.x, now.x, lag.x, u.e)])
    with pytest.raises(error, match=message):
        perturb.solve(model)


def test_collinear_equations_are_named():
    model = model_of(
        lambda lead, now, lag, u, p: [
            now.x - 0.5 * lead.y,
            now.z - 0.5 * lead.z - now.x - u.e,
            np.exp(now.x) - np.exp(0.5 * lead.y),
        ],
        "xyz",
    )
    with pytest.raises(perturb.CollinearityError, match="Equations 1, 3") as caught:
        perturb.solve(model)
    assert caught.value.equations == (0, 2)


def test_the_rank_condition():
    model = model_of(
        lambda lead, now, lag, u, p: [now.x - 2 * lag.x - now.x * u.e, now.y - 2 * lead.y], "xy"
    )
    with pytest.raises(perturb.DeterminacyError, match="rank condition"):
        perturb.solve(model)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"order": 0}, "`order` must be"),
        ({"order": 2.5}, "`order` must be"),
        ({"sss_order": 1}, "`sss_order` must be"),
        ({"psi": -1.0}, "positive"),
        ({"psi": {"x": 1.0}}, "`x` in `psi` is not a holding"),
        ({"targets": {"y": 1.0}, "free": ["b"]}, "not a variable.\n.*not a parameter"),
        ({"targets": {"x": 1.0}}, "as many free parameters"),
    ],
)
def test_faulty_settings(settings, message):
    with pytest.raises(perturb.ModelError, match=message):
        perturb.solve(model_of(lambda lead, now, lag, u, p: [now.x - u.e]), **settings)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"variables": "xy"}, "1 equations for 2 variables"),
        ({"variables": "xx"}, "more than once: x"),
        ({"covariance": -1.0}, "semidefinite"),
        ({"covariance": np.nan}, "finite"),
        ({"covariance": np.eye(2)}, "shape"),
        ({"steady_state": {"y": 1}}, "not a variable"),
        ({"moments": {"e": (2, 3)}}, "No distribution"),
    ],
)
def test_faulty_models(fields, message):
    with pytest.raises(perturb.ModelError, match=message):
        perturb.solve(model_of(lambda lead, now, lag, u, p: [now.x - u.e], **fields))


def test_an_order_too_large_is_refused_before_anything_is_allocated():
    names = [f"x{i}" for i in range(60)]
    model = model_of(
        lambda lead, now, lag, u, p: [
            x - 0.5 * b - f**2 for f, x, b in zip(lead, now, lag, strict=True)
        ],
        names,
    )
    with pytest.raises(perturb.TooLargeError, match=r"Order 9 in 60 states .* GB.* Order \d fits"):
        perturb.solve(model, 9)


def test_an_arbitrage_has_no_stochastic_steady_state():
    model = model_of(lambda lead, now, lag, u, p: [Holding(now.x, 1.0, 1.01)])
    with pytest.raises(perturb.SearchError, match="risk pins down every holding") as caught:
        perturb.solve(model)
    assert set(caught.value.last_iterate) == {"x"}
    from_a_worker = pickle.loads(pickle.dumps(caught.value))
    assert (from_a_worker.args, vars(from_a_worker)) == (caught.value.args, vars(caught.value))


def test_kernels_have_one_signature_each():
    from perturb import _composition, _scaling, _simulation, _taylor

    model = model_of(lambda lead, now, lag, u, p: [now.x - 0.3 * np.sin(lag.x + lead.x) - u.e])
    frozen = np.broadcast_to(np.float32(0.1), (5, 1))
    for pruning in ("none", "standard", "corrected"):
        perturb.solve(model, 3).simulate(frozen, pruning=pruning)
    kernels = (_taylor.run, _composition._fold, _scaling._match)
    for kernel in (*kernels, _simulation.simulate, _simulation.simulate_pruned):
        assert len(kernel.signatures) == 1


def test_kernels_run_where_nothing_can_be_cached():
    script = (
        "import numba.core.caching as caching; caching.CacheImpl._locator_classes = []\n"
        "from perturb._scaling import equilibrate\n"
        "import numpy, sys\n"
        "rows, columns = equilibrate(numpy.array([[4.0]]))\n"
        "print(rows[0] * columns[0], 'globalsolve' in sys.modules)"
    )
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, env=environment)
    assert done.stdout.split() == [b"0.25", b"False"], done.stderr
