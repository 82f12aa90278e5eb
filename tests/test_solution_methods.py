"""What a `Solution` offers, by every kind of method, on a model with a closed form."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import globalsolve as gs

ALPHA, BETA, RHO, SD = 0.3, 0.95, 0.8, 0.02
# With log utility and full depreciation, log capital is exactly linear.
MODEL = f"""
var k c z growth; varexo e; parameters alpha beta rho;
alpha = {ALPHA}; beta = {BETA}; rho = {RHO};
model;
  exp(-c) = beta*exp(-c(+1))*alpha*exp(z(+1) + (alpha - 1)*k);
  exp(c) + exp(k) = exp(z + alpha*k(-1));
  z = rho*z(-1) + e;
  growth = c - c(-1);
end;
initval; k = -1.8; c = -0.9; end;
shocks; var e; stderr {SD}; end;
"""
K = np.log(ALPHA * BETA) / (1 - ALPHA)
METHODS = [gs.TimeIteration(), gs.EDS(), gs.Perturbation(order=2)]


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "linear_growth.mod"
    path.write_text(MODEL)
    return gs.load(path)


@pytest.fixture(scope="module", params=METHODS, ids=lambda method: type(method).__name__)
def solution(request, model):
    return gs.solve(model, request.param)


def exact_path(innovations, k=0.0):
    z, path = 0.0, []
    for e in innovations:
        z = RHO * z + e
        k = ALPHA * k + z
        path.append(k)
    return np.array(path)


def test_call_gives_the_policy_and_reports_only_with_their_lags(solution):
    assert solution.states == ("k(-1)", "z")
    table = solution({"k(-1)": K + np.array([-0.05, 0.05]), "z": 0.01})
    assert_allclose(table["k"], K + ALPHA * np.array([-0.05, 0.05]) + 0.01, atol=1e-8)
    assert table["growth"].isna().all()
    with_lag = solution({"z": 0.01, "c(-1)": -1.0})
    assert with_lag["growth"][0] == pytest.approx(with_lag["c"][0] + 1)


def test_given_innovations_hit_row_zero(solution):
    u = np.random.default_rng(0).normal(0, SD, 50)
    assert_allclose(solution.simulate(innovations=u[:, None])["k"], K + exact_path(u), atol=1e-8)
    by_name = solution.simulate(innovations={"e": u}, start={"k(-1)": K + 0.1}, burn=1)
    assert_allclose(by_name["k"], K + exact_path(u, ALPHA * 0.1)[1:], atol=1e-8)


def test_impulse_response(solution):
    assert_allclose(solution.irf("e", 10)["k"], exact_path([SD] + [0] * 9), atol=1e-8)
    averaged = solution.irf("e", 10, size=-0.01, paths=20)
    assert_allclose(averaged["k"], exact_path([-0.01] + [0] * 9), atol=1e-8)


def test_moments_are_within_their_standard_errors(solution):
    weights = exact_path([SD] + [0] * 300)
    row = solution.moments(400_000, seed=1).loc["k"]
    assert abs(row["mean"] - K) < 4 * row["mean_se"]
    assert abs(row["std"] - np.linalg.norm(weights)) < 4 * row["std_se"]
    assert row["mean_se"] == pytest.approx(weights.sum() / np.sqrt(400_000), rel=0.4)
    exact = weights[1:] @ weights[:-1] / (weights @ weights)
    assert row["autocorrelation"] == pytest.approx(exact, abs=0.005)


def test_seeds_belong_to_paths_not_to_threads(solution):
    panel = solution.simulate(20, paths=200, seed=3, jobs=2)
    assert_allclose(panel.loc[0], solution.simulate(20, seed=3), atol=1e-12)
    assert_allclose(panel.loc[:4], solution.simulate(20, paths=5, seed=3, jobs=1), atol=1e-12)
    assert_array_equal(solution.moments(10_000, jobs=1), solution.moments(10_000, jobs=2))


def test_a_saved_solution_is_the_same_solution(solution, tmp_path):
    solution.save(tmp_path / "saved")
    loaded = gs.load_solution(tmp_path / "saved")
    assert_array_equal(loaded.simulate(50), solution.simulate(50))
    assert_array_equal(loaded.euler_errors(seed=2), solution.euler_errors(seed=2))
    assert "linear_growth" in loaded._repr_html_()


def test_euler_errors_measure_a_known_mistake():
    """The linear rule of the growth model in levels misses production by its second-order term."""
    solution = gs.solve(gs.load("growth"), gs.Perturbation(order=1))
    path = solution.simulate(100_000)
    output = np.exp(path["z"]) * path["k"].shift() ** solution.model.parameters["alpha"]
    expected = np.log10((path["y"] / output - 1).abs().mean())
    assert solution.euler_errors().loc["Production", "mean"] == pytest.approx(expected, abs=0.1)


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda s: s({"k": 1.0}), r"Did you mean `k\(-1\)`"),
        (lambda s: s({"growth(-1)": 1.0}), "not a state"),
        (lambda s: s({"k(-1)": [1, 2], "z": [0, 0, 0]}), "as many numbers"),
        (lambda s: s.irf("ee"), "Did you mean `e`"),
        (lambda s: s.simulate(0), "`periods` must be"),
        (lambda s: s.simulate(start="mean"), "`start` must be"),
        (lambda s: s.simulate(innovations=np.zeros((5, 2))), "a column for each shock"),
        (lambda s: s.simulate(innovations=[[0.0], [np.nan]]), "period 1"),
        (lambda s: s.simulate(10**12), "constant memory"),
    ],
)
def test_misuse_is_explained(solution, misuse, message):
    with pytest.raises(gs.InputError, match=message):
        misuse(solution)
