"""`Solution.resolve` against a closed form and against full solves."""

import pickle
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

import globalsolve as gs

BROCK_MIRMAN = """var k c z; varexo e; parameters alpha beta rho sigma rate;
alpha = 0.3; rate = 0.04; beta = 1/(1 + rate); rho = 0.9; sigma = 0.02;
model;
  1 = beta*c/c(+1)*alpha*exp(z(+1))*k^(alpha - 1);
  c + k = exp(z)*k(-1)^alpha;
  z = rho*z(-1) + e;
end;
initval; k = 0.2; c = 0.4; end;
shocks; var e; stderr sigma; end;
"""


@pytest.fixture
def file(tmp_path):
    (path := tmp_path / "m.mod").write_text(BROCK_MIRMAN)
    return path


def assert_exact(solution, alpha, rate, rtol=1e-5):
    k = (alpha / (1 + rate)) ** (1 / (1 - alpha)) * np.array([0.95, 1, 1.05])
    assert_allclose(solution({"k(-1)": k, "z": 0.0})["k"], alpha / (1 + rate) * k**alpha, rtol)


@pytest.mark.parametrize("method", [None, gs.EDS(degree=4), gs.TimeIteration(chain=5)])
def test_the_grid_follows_the_steady_state_and_derived_parameters(file, method):
    first = gs.solve(gs.load(file), method)
    again = first.resolve({"rate": 0.06}).resolve({"alpha": 0.36})
    assert_exact(again, 0.36, 0.06)
    assert again.history["grid"].str.endswith("kept").tolist() == [True]
    assert again.details["grid"] == first.details["grid"]
    assert_exact(first, 0.3, 0.04)
    assert_exact(pickle.loads(pickle.dumps(again)).resolve({"rate": 0.05}), 0.36, 0.05)


@pytest.mark.parametrize("method", [gs.TimeIteration(points=7), gs.EDS(degree=2)])
def test_results_are_smooth_even_where_the_grid_is_coarse(method):
    first = gs.solve(gs.load("growth"), method)
    gammas = first.model.parameters["gamma"] + 0.002 * np.arange(5)
    k = [first.resolve({"gamma": x}).stochastic_steady_state["k"] for x in gammas]
    assert k[0] == pytest.approx(first.stochastic_steady_state["k"], rel=1e-8)
    assert np.abs(np.diff(k, 3)).max() < 1e-2 * np.abs(np.diff(k)).min()


def test_a_grid_that_no_longer_serves_gives_way_to_a_full_solve(file):
    again = gs.solve(gs.load(file, parameters={"sigma": 0.001}), gs.EDS()).resolve({"sigma": 0.06})
    afresh = gs.solve(gs.load(file, parameters={"sigma": 0.06}), gs.EDS())
    assert again.euler_errors()["mean"].max() < max(afresh.euler_errors()["mean"].max() + 0.5, -6)
    wide = gs.solve(gs.load("growth"), gs.EDS()).resolve({"gamma": 10, "stderr e": 0.03})
    assert len(wide.history) > 1 and wide.model.covariance[0, 0] == pytest.approx(0.03**2)


def test_fitted_expectations_are_carried():
    first = gs.solve(gs.load("income_fluctuation", parameters={"gamma": 2.1}), accuracy=1e-4)
    change = {"gamma": 2.15}
    again = first.resolve(change)
    afresh = gs.solve(gs.load("income_fluctuation", parameters=change), accuracy=1e-4)
    assert len(again.history) == 1 and again.details["fitted"] == "expectations"
    assert_allclose(again.simulate(200), afresh.simulate(200), rtol=2e-3, atol=2e-3)


@pytest.mark.parametrize("method", [None, gs.Perturbation(order=3, pruning="standard")])
def test_a_saved_solution_finds_its_file_and_its_overrides(file, method, tmp_path):
    gs.solve(gs.load(file, parameters={"rate": 0.05, "alpha": 0.4}), method).save(tmp_path / "s")
    saved = gs.load_solution(tmp_path / "s")
    assert_exact(again := saved.resolve({"rate": 0.07}), 0.4, 0.07)
    assert again.method == saved.method
    file.write_text(BROCK_MIRMAN.replace("c + k", "1.1*c + k"))
    with pytest.raises(gs.InputError, match="no longer gives the model"):
        saved.resolve({"rate": 0.07})


def test_settings_that_a_file_lacks_are_not_guessed(file, tmp_path):
    model = gs.load("growth")
    gs.solve(model, gs.Perturbation(order=3, skewness={"e": 2.0})).save(tmp_path / "s")
    with pytest.raises(gs.InputError, match="all the settings"):
        gs.load_solution(tmp_path / "s").resolve({"gamma": 3})


@pytest.mark.parametrize(
    ("change", "message"),
    [({"alfa": 1}, "`alpha`"), ({"stderr u": 1}, "not a shock"), (3, "must map")],
)
def test_bad_parameters_are_refused(file, change, message):
    with pytest.raises(gs.InputError, match=message):
        gs.solve(gs.load(file), gs.Perturbation(order=1)).resolve(change)


def test_a_sweep_may_keep_one_grid(file, tmp_path):
    rates, out = np.array([0.03, 0.05]), tmp_path / "sweep"
    table = gs.sweep(gs.load(file), vary={"rate": rates}, resolve=True, out=out, jobs=1)
    assert_allclose(table["k"], (0.3 / (1 + rates)) ** (1 / 0.7), rtol=1e-5)
    with pytest.raises(gs.InputError, match="another method"):
        gs.sweep(gs.load(file), vary={"rate": rates}, out=out, jobs=1)


def test_the_long_simulation_is_repeated_only_if_the_ergodic_set_may_have_moved():
    first = gs.solve(gs.load("growth"), gs.TimeIteration())
    baseline = first._origin.solved.baseline
    assert first.resolve({"gamma": 2.02})._origin.solved.baseline is baseline
    for change in ({"beta": 0.985}, {"stderr e": 0.02}, {"rho": 0.99}):
        again = first.resolve(change)
        assert again._origin.solved.baseline.rule.model.parameters == again.model.parameters
        assert again._origin.solved.baseline is not baseline


def test_small_steps_that_add_up_to_leaving_a_range_are_noticed(file):
    file.write_text(BROCK_MIRMAN.replace("var k c", "var k (range='0.13:0.22') c"))
    solution = gs.solve(gs.load(file), gs.TimeIteration(points=15))
    for alpha in np.arange(0.301, 0.38, 0.001):
        with warnings.catch_warnings(action="ignore", category=gs.GridWarning):
            solution = solution.resolve({"alpha": alpha})
        if len(solution.history) > 1:
            break
    assert solution.history["outcome"].iloc[0] == "solved, but the simulation went elsewhere"
