"""What cannot be solved is refused or reported, and never passes for a solution."""

import re
import warnings

import numpy as np
import pytest
from mod_text import load_text
from numpy.testing import assert_allclose

import globalsolve as gs
from globalsolve._cli.main import main

# In a bad year the square root has no value.
UNDEFINED = """var p z; varexo e;
model;
  [name='Price'] p = sqrt(1 + z) + 0.5*p(+1) + 0.01*p^2;
  z = 0.5*z(-1) + e;
end;
initval; p = 2; end;
shocks; var e; stderr 1; end;
"""
# Stable near zero, but a large shock throws x beyond the unstable steady state at one.
DIVERGING = """var x p z; varexo e;
model;
  x = 0.5*x(-1) + 0.5*x(-1)^3 + z;
  p = x + 0.5*p(+1);
  z = e;
end;
shocks; var e; stderr 0.5; end;
"""
NARROW = """var x (range='-0.1:0.1') p z; varexo e;
model;
  x = 0.8*x(-1) + z;
  p = x + 0.5*p(+1);
  z = e;
end;
shocks; var e; stderr 0.06; end;
"""


@pytest.mark.parametrize("method", [gs.TimeIteration(), gs.EDS()], ids=["splines", "eds"])
def test_no_equilibrium_names_the_states_and_the_equation(method):
    with pytest.raises(gs.ConvergenceError) as caught:
        gs.solve(load_text(UNDEFINED), method, time_budget=1)
    message = str(caught.value)
    assert "no equilibrium" in message
    assert re.search(r"z = -\d", message)
    assert re.search(r"`Price` \(.*m\.mod:3\)", message)
    assert set(caught.value.last_iterate) >= {"z", "p"}


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (UNDEFINED, ["--method", "time-iteration"], "no equilibrium"),
        (UNDEFINED, ["--method", "eds"], "no equilibrium"),
        (DIVERGING, ["--method", "eds"], "diverges"),
        (DIVERGING, ["--method", "time-iteration"], "no equilibrium"),
        (None, ["--no-newton", "--max-iter", "3"], "no equilibrium"),
    ],
    ids=["nan", "nan-eds", "diverging-eds", "diverging", "too-few-steps"],
)
def test_a_failure_exits_3_and_spares_a_good_file(tmp_path, capsys, text, options, cause):
    out, model = tmp_path / "solution.npz", tmp_path / "m.mod"
    assert main(["solve", "growth", "--out", str(out), "--quiet"]) == 0
    good = out.read_bytes()
    model.write_text(text or "")
    capsys.readouterr()
    # A budget that is spent at once, so that the clock cannot decide which fallbacks are tried.
    arguments = [str(model) if text else "growth", "--out", str(out), "--time-budget", "1e-9"]
    assert main(["solve", *arguments, *options]) == 3
    printed = capsys.readouterr()
    assert cause in printed.err
    assert not printed.out
    assert out.read_bytes() == good
    assert sorted(tmp_path.iterdir()) == [model, out]


def refusal(model, method):
    """The message, once it is clear that no step was taken."""
    steps = []
    with pytest.raises(gs.InputError) as caught:
        gs.solve(model, method, progress=steps.append)
    assert not steps
    return str(caught.value)


def test_a_degree_beyond_memory_is_refused_with_one_that_fits():
    message = refusal(gs.load("multi_country", macros={"N": 20}), gs.EDS(degree=5))
    assert re.search(r"degree 5 in 40 states \(1,221,759 coefficients.* GB", message)
    assert re.search(r"--degree [123]\b", message)


def test_too_few_points_are_refused_with_enough():
    model = gs.load("multi_country")
    message = refusal(model, gs.EDS(degree=3, points=30))
    assert "35 coefficients, more than the 30 points" in message
    enough = int(re.search(r"--points (\d+)", message)[1])
    assert gs.solve(model, gs.EDS(degree=3, points=enough)).euler_errors()["mean"].max() < -5


@pytest.mark.parametrize(
    ("countries", "method", "message"),
    [
        (3, gs.TimeIteration(points=5_000), r"GB is available\. Use --points \d+"),
        (3, gs.TimeIteration(chain=200), "8,000,000 in all, too many for memory"),
        (4, gs.TimeIteration(), "up to 3 endogenous states.*--method eds"),
        (10, gs.EDS(degree=2, gauss_hermite=9), "--monomial 3"),
    ],
)
def test_grids_that_cannot_fit_are_refused(countries, method, message):
    assert re.search(message, refusal(gs.load("multi_country", macros={"N": countries}), method))


@pytest.mark.parametrize("method", [gs.TimeIteration(), gs.EDS()], ids=["splines", "eds"])
def test_leaving_the_grid_is_reported(method):
    solution = gs.solve(load_text(NARROW), method)
    with pytest.warns(gs.GridWarning, match=r"outside the grid in 3\d\.?\d*% of its periods"):
        path = solution.simulate(20_000)
    assert_allclose(path.attrs["outside_grid"], (path.x.abs() > 0.1).mean(), rtol=0, atol=0.01)
    with pytest.warns(gs.GridWarning):
        moments = solution.moments(100_000)
    # The range is one standard deviation each way.
    assert_allclose(moments.attrs["outside_grid"], 0.3173, rtol=0, atol=0.02)
    assert_allclose(path.p, path.x / 0.6, rtol=0, atol=1e-7)


def test_staying_on_the_grid_is_silent():
    solution = gs.solve(load_text(NARROW), gs.TimeIteration())
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        path = solution.simulate(innovations=np.full(50, 0.01))
    assert path.attrs["outside_grid"] == 0
