"""Local portfolios against closed forms, Dynare and global solutions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import globalsolve as gs


def ds(name, parameters=None, macros=None, **settings):
    model = gs.load(name, parameters=parameters or {}, macros=macros or {})
    return gs.solve(model, gs.DevereuxSutherland(**settings))


def responses(solution, periods):
    """First-order responses (shocks, periods) by variable: the second order cancels."""
    impulses = np.linalg.cholesky(solution.model.covariance).T
    draws = np.zeros((2 * len(impulses), periods, len(impulses)))
    draws[:, 0] = np.vstack([impulses, -impulses])
    paths = solution.simulate(innovations=draws, start="steady_state")
    up, down = paths.to_numpy().reshape(2, len(impulses), periods, -1)
    return dict(zip(paths.columns, np.moveaxis(up - down, 2, 0) / 2, strict=True))


def correlation(one, other):
    return (one * other).sum() / np.linalg.norm(one) / np.linalg.norm(other)


@pytest.mark.parametrize(
    ("share", "corr_kl", "sd_l", "kappa"),
    [(0.167, -0.5, 0.018, 0.007), (0.167, -0.5, 0.018, 0), (0.4, 0.3, 0.05, 0.02)],
)
def test_hausmann_guils_formula(share, corr_kl, sd_l, kappa):
    parameters = {"rho": 0, "share": share, "corr_kl": corr_kl, "sd_l": sd_l, "kappa": kappa}
    formula = -(1 + corr_kl * sd_l / 0.018 * (1 - share) / share) / 2
    found = ds("devereux_sutherland", parameters).steady_state
    assert_allclose(found[["a_h", "a_f"]], [formula, -formula], atol=1e-11)


@pytest.mark.parametrize("macros", [{}, {"SHARE": 1}, {"WEALTH": 1}])
def test_persistent_incomes_also_with_a_hand_written_auxiliary_model(macros):
    found = ds("devereux_sutherland", macros=macros).steady_state
    assert_allclose(found["a_h"], 1.4635697258, atol=1e-9)
    assert found.get("eps", 1) == 1


@pytest.mark.parametrize("method", [gs.DevereuxSutherland(), gs.Bifurcation()])
@pytest.mark.parametrize("macros", [{}, {"LIMIT": 1}, {"EPSTEIN_ZIN": 1}])
@pytest.mark.parametrize("sd_f", [0.02, 0.04])
def test_two_equities_hold_four_fifteenths(method, macros, sd_f):
    model = gs.load("two_equities", parameters={"sd_f": sd_f}, macros=macros)
    found = gs.solve(model, method).steady_state
    assert_allclose(found[["theta_h", "theta_f", "nfa"]], [4 / 15, 11 / 15, 0], atol=1e-10)


def test_four_assets_of_coeurdacier_and_gourinchas():
    found = ds("coeurdacier_gourinchas").steady_state
    assert_allclose(found[["s_h", "b_h"]], [0.8286251, 0.7202201], atol=1e-7)


@pytest.mark.parametrize(
    ("parameters", "share"),
    [
        ({}, 0.90217745),
        ({"theta": 0.5}, 0.7990334),
        ({"theta": 0.8}, 0.9859929),
        ({"theta": 0.9}, 1.1139408),
        ({"theta": 1.5}, -0.5592011),
        ({"lambda": 0.6}, 0.6615746),
        ({"lambda": 0.7}, 0.8000546),
        ({"lambda": 0.9}, 0.9666950),
        ({"psi1": 0.001}, 0.6204145),
        ({"psi1": 0.02}, 0.9622712),
    ],
)
def test_civellis_home_bias(parameters, share):
    assert_allclose(ds("civelli", parameters).steady_state["v_h"], share, atol=1e-7)


@pytest.mark.parametrize(
    ("loadings", "deviations", "with_output", "others"),
    [
        (
            1,
            [0.5776, 2.7154, 0.0574, 0.0466, 0.1795],
            [0.7932, 0.9133, -0.4128, -0.4284, 0.1252],
            [0.6765, 0.3640, 0.7696],
        ),
        (
            0,
            [0.6341, 2.8136, 0.0937, 0.1019, 0.2142],
            [0.6947, 0.8846, -0.3256, -0.2496, 0.1357],
            [0.4092, 0.1800, 0.5617],
        ),
    ],
)
def test_civellis_moments(loadings, deviations, with_output, others):
    solution = ds("civelli", macros={"LOADINGS": loadings})
    x, level = responses(solution, 5_000), solution.steady_state
    y = x["y_h"] / level["y_h"]
    series = [x[name] / level[name] for name in ("c_h", "i_h")]
    series += [x[name] / level["y_h"] for name in ("nx", "ca", "d_nfa")]
    pairs = [(x["c_h"], x["c_f"]), (y, x["y_f"]), (x["c_h"] - x["c_f"], x["rer"])]
    assert_allclose([np.linalg.norm(s) / np.linalg.norm(y) for s in series], deviations, atol=1e-4)
    assert_allclose([correlation(s, y) for s in series], with_output, atol=1e-4)
    assert_allclose([correlation(*pair) for pair in pairs], others, atol=1e-4)


def test_civellis_investment_shock_crowds_out_consumption():
    impact = ds("civelli", macros={"INVESTMENT_SHOCK": 1}).irf("eeta_h").iloc[0]
    assert impact["i_h"] > 0 > impact["c_h"]
    assert impact["p_h"] > 0


def test_civelli_solved_globally_has_the_corrected_portfolio():
    model = gs.load("civelli")
    exact = gs.solve(model, gs.EDS(degree=3))
    corrected = gs.solve(model, gs.Bifurcation())
    truth = exact.stochastic_steady_state["v_h"]
    assert exact.euler_errors()["mean"].max() < -7
    error = abs(corrected.stochastic_steady_state["v_h"] - truth)
    assert error < 0.2 * abs(corrected.steady_state["v_h"] - truth) < 2e-6


def backus_smith(solution):
    x = responses(solution, 10_000)
    return correlation(*(np.diff(s, prepend=0) for s in (x["q"], x["c_h"] - x["c_f"])))


@pytest.mark.parametrize(
    ("theta", "holding", "two_bonds", "one_bond"),
    [
        (0, 0.30883, -0.01168, -0.35996),
        (0.0001, 0.30861, -0.01666, -0.36838),
        (0.001, 0.30666, -0.06117, -0.43953),
        (0.01, 0.28871, -0.43868, -0.80842),
        (0.05, 0.22565, -0.91937, -0.98147),
        (0.1, 0.15826, -0.98441, -0.99604),
    ],
)
def test_nominal_bonds(theta, holding, two_bonds, one_bond):
    solution = ds("nominal_bonds", {"theta": theta})
    single = ds("nominal_bonds", {"theta": theta}, {"MARKETS": "one_bond"})
    assert_allclose(solution.steady_state[["B_h", "B_f"]], holding, atol=1e-5)
    assert_allclose(
        [backus_smith(solution), backus_smith(single)], [two_bonds, one_bond], atol=1e-4
    )


def test_nominal_bonds_correlations_in_levels():
    x = responses(ds("nominal_bonds", {"theta": 0.01}), 10_000)
    pairs = [("q", "a_h"), ("e", "a_h"), ("c_h", "a_h"), ("q", "c_h"), ("q", "e")]
    found = [correlation(x[one], x[other]) for one, other in pairs]
    assert_allclose(found, [-0.3774, 0.1064, 0.6564, -0.5508, 0.3096], atol=1e-4)


def test_dlugoszeks_net_foreign_assets():
    model = gs.load("two_equities", parameters={"sd_f": 0.04})
    cumulated = gs.solve(model, gs.Bifurcation()).stochastic_steady_state["nfa"]
    state_space = gs.solve(model, gs.Bifurcation(moving_average=False))
    one_step = state_space.simulate(innovations=np.zeros((1, 4)), start="steady_state")["nfa"]
    assert_allclose(cumulated, -0.2857, atol=5e-5)
    assert_allclose(one_step, 1.3021e-4, atol=5e-9)


def test_the_risk_correction_reaches_the_global_portfolio():
    """An independent global solution has 0.266795, which is 1.3e-4 above the zero order."""
    found = gs.solve(gs.load("two_equities"), gs.Bifurcation()).stochastic_steady_state
    assert_allclose(found["theta_h"], 0.266795, atol=1e-6)


def test_updating_finds_the_wealth_that_risk_alone_would_choose():
    updated = ds("two_equities", {"sd_f": 0.04}, update_wealth=True)
    free = gs.load("two_equities", parameters={"sd_f": 0.04, "eta": 0})
    check = gs.solve(free, gs.Perturbation(order=2, psi=1e-6)).stochastic_steady_state
    assert_allclose(updated.steady_state["nfa"], check["nfa"], rtol=5e-3)
    assert_allclose(updated.stochastic_steady_state["nfa"], check["nfa"], rtol=5e-3)
    assert "tilted" in " ".join(updated.notes)


def portfolio_slopes(solution):
    """Of Home equity, on impact and a period later, in each shock at its unscaled size."""
    draws = np.zeros((8, 2, 4))
    draws[:, 0] = 1e-4 * np.vstack([np.eye(4), -np.eye(4)])
    up, down = solution.simulate(innovations=draws)["theta_h"].to_numpy().reshape(2, -1)
    return (up - down) / 2e-4


def test_global_slopes_approach_the_first_order_dynamics():
    gaps = []
    for scale in (1, 0.5, 0.25):
        model = gs.load("two_equities", parameters={"eta": 0.01}, scale_shocks=scale)
        local = portfolio_slopes(gs.solve(model, gs.DevereuxSutherland()))
        exact = portfolio_slopes(gs.solve(model, gs.EDS(degree=4)))
        gaps.append(np.abs(exact - local).max() / np.abs(local).max())
    # The gap is of second order in risk.
    assert_allclose(np.divide(gaps[:-1], gaps[1:]), 4, rtol=0.1)
    assert gaps[-1] < 1e-3
