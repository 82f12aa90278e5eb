"""Portfolios by EDS. Small Euler errors do not certify them, so each has a second source."""

import numpy as np
import pytest
from global_methods.support import rabitsch_model, simulate
from numpy.testing import assert_allclose

import globalsolve as gs

SWAP = {"a_h": "a_f", "v_h": "v_f", "w": "-w", "s": "-s", "c_h": "c_f", "r_h": "r_f"}
CALM = {"a_h": 0.0, "a_f": 0.0, "v_h": 0.0, "v_f": 0.0}
#: Processes and bonds due, then log E, both log rates and both new holdings, from a separate
#: solver of degree 16 in wealth.
POLICIES = [
    ({}, (0.3, 0.3), (0.0, 0.0099602, 0.0099602, 0.3076, 0.3076)),
    ({}, (0.8, -0.2), (-0.08505, 0.0099611, 0.0099584, 0.7559, -0.2479)),
    ({}, (1.2, -0.8), (-0.16913, 0.0099612, 0.0099556, 1.1037, -0.9137)),
    ({"a_h": 0.04}, (0.3, 0.3), (0.03191, 0.0080918, 0.0093894, 0.3151, 0.3133)),
    ({"v_h": 0.05}, (0.3, 0.3), (0.05124, 0.0084602, 0.0099603, 0.3152, 0.3149)),
]


@pytest.fixture(scope="module")
def bonds():
    model = gs.load("nominal_bonds")
    assert model.parameters["theta"] == 0, "no device may keep wealth stationary"
    return {degree: gs.solve(model, gs.EDS(degree=degree)) for degree in (2, 3)}


def backus_smith(path):
    return np.corrcoef(np.diff(path.q), np.diff(path.c_h - path.c_f))[0, 1]


@pytest.mark.parametrize(("degree", "room"), [(3, (1e-4, 1e-6, 0.002)), (2, (0.002, 1e-5, 0.01))])
@pytest.mark.parametrize(("processes", "due", "expected"), POLICIES)
def test_nominal_bond_policies(bonds, degree, room, processes, due, expected):
    w = 0.0
    for _ in range(30):  # what the bonds are worth depends on the exchange rate
        x = bonds[degree]({**CALM, **processes, "w": w}).iloc[0]
        w = (due[0] - np.exp(x.e) * due[1]) / np.exp(x.v_h + x.s / 2)
    assert_allclose(x.e, expected[0], rtol=0, atol=room[0])
    assert_allclose([x.r_h, x.r_f], expected[1:3], rtol=0, atol=room[1])
    assert_allclose([x.B_h, x.B_f], expected[3:], rtol=0, atol=room[2])


def test_nominal_bonds_on_a_fixed_path(bonds):
    covariance = np.kron([[0.00017, -0.00009], [-0.00009, 0.00015]], np.eye(2))
    draws = np.random.default_rng(1).standard_normal((10**6, 4)) @ np.linalg.cholesky(covariance).T
    assert_allclose(draws[1], [0.0118044, 0.00582001, -0.01168172, 0.00279797], rtol=1e-5)
    x = simulate(bonds[3], innovations=draws[1:], start={**CALM, "w": 0.0})[9_999:]
    assert_allclose(
        [x.B_h.mean(), x.home_bias.mean(), backus_smith(x)],
        [0.3383, 0.5188, -0.2057],
        rtol=0,
        atol=0.005,
    )
    assert_allclose(x.w.std(), 0.961, rtol=0, atol=0.02)
    assert_allclose(1e4 * ((x.r_h + x.r_f).mean() / 2 + np.log(0.99)), -1.162, rtol=0, atol=0.01)
    pairs = [("q", "a_h"), ("e", "a_h"), ("c_h", "a_h"), ("q", "c_h"), ("q", "e")]
    correlations = [x[a].corr(x[b]) for a, b in pairs]
    assert_allclose(correlations, [-0.105, 0.084, 0.276, -0.925, 0.778], rtol=0, atol=0.01)
    assert bonds[3].euler_errors()["mean"].max() < -6


def test_complete_markets_tie_consumption_to_the_real_exchange_rate():
    solution = gs.solve(gs.load("nominal_bonds", macros={"MARKETS": "complete"}), gs.EDS(degree=3))
    assert_allclose(backus_smith(simulate(solution, 5_000)), 1, rtol=0, atol=1e-8)


def test_a_declared_symmetry_holds_to_rounding(bonds):
    symmetry = {**SWAP, "B_h": "B_f"}
    solution = gs.solve(bonds[2].model, gs.EDS(degree=3, symmetry=symmetry), start=bonds[3])
    x = simulate(solution, 300)
    mirror = solution({"a_h": x.a_f, "a_f": x.a_h, "v_h": x.v_f, "v_f": x.v_h, "w": -x.w})
    assert_allclose(mirror[["c_f", "r_f"]], x[["c_h", "r_h"]], rtol=0, atol=1e-8)
    assert_allclose(mirror.s, -x.s, rtol=0, atol=1e-8)
    assert_allclose(mirror[["B_f", "B_h"]], x[["B_h", "B_f"]], rtol=0, atol=1e-5)
    assert_allclose(solution.stochastic_steady_state[["B_h", "B_f"]], 0.3076, rtol=0, atol=0.002)


def test_a_false_symmetry_is_refused():
    swap = {"zk_h": "zk_f", "zl_h": "zl_f", "w": "1-w", "c_h": "c_f", "q_h": "q_f"}
    with pytest.raises(gs.InputError, match=r"does not have this symmetry.*zk_h"):
        gs.solve(rabitsch_model("asymmetric"), gs.EDS(symmetry=swap))


def test_a_symmetry_with_a_wrong_sign_is_refused(bonds):
    with pytest.raises(gs.InputError, match="does not have this symmetry"):
        gs.solve(bonds[2].model, gs.EDS(degree=2, symmetry={**SWAP, "w": "w"}))


@pytest.mark.parametrize("case", ["symmetric", "asymmetric"])
def test_eds_agrees_with_collocation(case):
    model = rabitsch_model(case)
    splines, polynomials = gs.solve(model, gs.TimeIteration()), gs.solve(model, gs.EDS())
    panel = simulate(splines, 1, paths=256, burn=4_000)
    wealth = np.linspace(*np.quantile(panel.w, [0.025, 0.975]), len(panel))
    states = {**panel[list(splines.states)], "w": wealth}
    exact, found = splines(states), polynomials(states)
    assert np.ptp(wealth) > 0.15, "the sample must span the ergodic set"
    assert_allclose(found[["theta_h", "theta_f"]], exact[["theta_h", "theta_f"]], rtol=0, atol=1e-3)
    assert_allclose(found[["c_h", "c_f"]], exact[["c_h", "c_f"]], rtol=0, atol=1e-4)


def test_four_assets():
    model, holdings = gs.load("coeurdacier_gourinchas"), ["s_h", "s_f", "b_h", "b_f"]
    solution = gs.solve(model, gs.EDS(), accuracy=1e-7)
    assert solution.euler_errors(seed=5)["mean"].max() < -7
    rest = solution.stochastic_steady_state[holdings]
    local = gs.solve(model, gs.Perturbation(order=2)).stochastic_steady_state
    assert_allclose(rest, local[holdings], rtol=0, atol=0.005)

    other = gs.solve(model, gs.EDS(degree=3, points=500, grid="cluster", monomial=5), seed=1)
    assert other.details["degree"] != solution.details["degree"]
    assert_allclose(other.stochastic_steady_state[holdings], rest, rtol=0, atol=0.005)
    states = simulate(solution, 2_000)[list(solution.states)]
    assert (other(states) - solution(states))[holdings].abs().mean().max() < 0.005


@pytest.mark.parametrize(("countries", "degree", "target"), [(2, 3, 1e-6), (4, 2, 2e-5)])
def test_multi_country_euler_errors(countries, degree, target):
    model = gs.load("multi_country", macros={"N": countries})
    solution, numbers = gs.solve(model, gs.EDS(degree=degree)), range(1, countries + 1)
    today = simulate(solution, 10_000, seed=2)[::50]
    k, z = (today[[f"{name}{j}" for j in numbers]].to_numpy() for name in "kz")
    axes = np.sqrt(countries + 1) * np.vstack([np.eye(countries + 1), -np.eye(countries + 1)])
    following = 0.95 * z + 0.01 * (axes[:, :1] + axes[:, 1:])[:, None]
    states = {f"k{j}(-1)": k[:, j - 1] for j in numbers}
    then = solution(states | {f"z{j}": following[..., j - 1] for j in numbers})
    growth = then.c.to_numpy().reshape(len(axes), -1, 1) / today[["c"]].to_numpy()
    returns = 0.975 + (1 / 0.99 - 0.975) * np.exp(following) * k**-0.64
    assert np.abs((0.99 * returns / growth).mean(axis=0) - 1).mean(axis=0).max() < target


def test_the_method_is_chosen_from_the_size_with_a_reason():
    small = gs.solve(gs.load("growth"))
    large = gs.solve(gs.load("multi_country", macros={"N": 4}), accuracy=1e-4)
    assert (small.method, large.method) == ("time-iteration", "eds")
    assert "1 endogenous" in small.details["chosen_because"]
    assert "4 endogenous" in large.details["chosen_because"]


def test_one_bond_is_stationary_without_a_device():
    solution = gs.solve(gs.load("nominal_bonds", macros={"MARKETS": "one_bond"}), gs.EDS())
    panel = simulate(solution, 2_000, paths=8, burn=20_000)
    assert panel.w.abs().max() < 40
    assert solution.euler_errors()["mean"].max() < -5
    assert (panel.r_h + panel.r_f).mean() / 2 < -np.log(0.99), "precautionary saving"
