"""The warm start: its centre, its linear law, and what it falls back on."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import globalsolve as gs
from globalsolve._local.warm_start import warm_start


def centre(start):
    return dict(zip(start.model.variables, start.centre, strict=True))


def test_asymmetric_portfolio():
    start = warm_start(gs.load("two_equities", parameters={"sd_f": 0.04}))
    found = centre(start)
    assert (found["theta_h"], found["theta_f"]) == approx((0.234814, 0.717502), abs=1e-6)
    assert (start.notes, start.binding) == ((), ())


def test_the_linear_law_of_the_closed_form():
    start = warm_start(gs.load("growth", parameters={"gamma": 1, "delta": 1}))
    k = start.steady_state[0]
    assert_allclose(start.transition[0], [0.35, 0, 0, 0, 0.95 * k], atol=1e-12)
    assert_allclose(start.impact[0], [k])


def test_epsilon_is_one_and_inert():
    start = warm_start(gs.load("one_bond"))
    assert start.steady_state[-1] == start.centre[-1] == 1
    assert not (
        start.transition[-1].any() or start.transition[:, -1].any() or start.impact[-1].any()
    )
    assert start.model.parameters["bbar"] == approx(centre(start)["b"])


def test_slack_limits_with_holdings():
    start = warm_start(gs.load("two_equities", macros={"LIMIT": 1}))
    assert start.binding == (True, True)
    assert centre(start)["theta_h"] == approx(4 / 15, abs=1e-7)


def test_the_mix_of_assets_is_found_where_wealth_has_no_resting_point():
    start = warm_start(gs.load("two_equities", parameters={"sd_f": 0.04}, macros={"LIMIT": 1}))
    assert (centre(start)["w"], centre(start)["theta_h"]) == approx((0.5, 4 / 15), abs=1e-4)
    assert "wealth in `initval`" in start.notes[0]


def test_without_risk_the_holdings_stay_at_their_guess():
    start = warm_start(gs.load("two_equities", scale_shocks=0))
    assert (centre(start)["theta_h"], centre(start)["c_h"]) == approx((0.5, 1))


@pytest.mark.parametrize(
    ("beta", "bonds", "binding"), [(0.9999 / 1.04, -2.0514119, False), (0.95, -20, True)]
)
def test_a_borrowing_limit_binds_only_for_the_very_impatient(beta, bonds, binding):
    start = warm_start(
        gs.load("small_open_economy", parameters={"beta": beta}, macros={"LIMIT": 1})
    )
    assert (centre(start)["b"], start.binding) == (approx(bonds, abs=1e-6), (binding,))


@pytest.mark.parametrize(
    ("equation", "cause"),
    [("x = 1 - 5*z(+1)^2", "out of bounds"), ("x = 1 + z(+1)^1.5", "no second-order")],
)
def test_a_useless_second_order_is_set_aside(tmp_path, equation, cause):
    path = tmp_path / "risky.mod"
    path.write_text(
        f"var x y z; varexo e; model; {equation}; y = log(x); z = e; end;"
        "initval; x = 1; end; shocks; var e = 1; end;"
    )
    start = warm_start(gs.load(path))
    assert_allclose(start.centre, [1, 0, 0], atol=1e-12)
    assert cause in start.notes[0]
    assert np.isfinite(start.transition).all()


def test_a_collateral_constraint_that_overshoots_still_gives_a_stable_guess(tmp_path):
    path = tmp_path / "collateral.mod"
    path.write_text(
        "var b c mu; varexo e; model; c + b = exp(e) + 1.04*b(-1); 1/c = 0.95/c(+1) + mu;"
        "[mcp='mu > 0'] b = -0.8*c; end; initval; c = 1; end; shocks; var e = 1e-4; end;"
    )
    with pytest.raises(gs.Error, match="no stable solution"):
        gs.solve(gs.load(path), gs.Perturbation(order=1))
    start = warm_start(gs.load(path))
    assert_allclose(start.centre, [-0.8 / 1.032, 1 / 1.032, 0.05 * 1.032])
    assert np.abs(np.linalg.eigvals(start.transition)).max() < 1
    assert "give way" in start.notes[0]


def test_a_centre_at_which_static_equations_fail_is_set_aside(tmp_path):
    path = tmp_path / "power.mod"
    path.write_text(
        "var v s z; varexo e; model; v = 1 - z(+1)^2; s = v^(-80); z = e; end;"
        "initval; v = 1; s = 1; end; shocks; var e = 0.04; end;"
    )
    start = warm_start(gs.load(path))
    assert_allclose(start.centre, [1, 1, 0], atol=1e-12)
    assert "risk is too large" in start.notes[0]
    assert centre(warm_start(gs.load(path, scale_shocks=0.1)))["v"] == approx(1 - 0.0004)
