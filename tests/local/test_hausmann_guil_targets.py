"""The stochastic steady states and calibrations of Hausmann-Guil's models.

The expected values were computed independently with Dynare 5.3; the paper prints them rounded.
"""

import math

import numpy as np
import pytest
from pytest import approx

import globalsolve as gs


def solve(name, parameters=None, macros=None, **settings):
    """The stochastic steady state and the parameters, by name."""
    rule = gs.Perturbation(**settings).solve(gs.load(name, parameters=parameters, macros=macros))
    return {**rule.model.parameters, **dict(zip(rule.model.variables, rule.rest, strict=True))}


@pytest.mark.parametrize(("rho", "expected"), [(0, 0.7470059880), (0.51, 1.4635697258)])
@pytest.mark.parametrize(
    ("kappa", "psi", "order"),
    [(0.007, 5e-6, 2), (0.007, 5e-6, 3), (0.007, 1e-3, 2), (0, 5e-6, 2), (0, 1e-3, 2)],
)
def test_devereux_sutherland(rho, expected, kappa, psi, order):
    found = solve("devereux_sutherland", {"rho": rho, "kappa": kappa}, psi=psi, order=order)
    assert (found["a_h"], found["a_f"]) == approx((expected, -expected), abs=1e-8, rel=0)


@pytest.mark.parametrize(("rho", "expected"), [(0, 0.7455117), (0.51, 1.4590762)])
@pytest.mark.parametrize("order", [4, 5])
def test_devereux_sutherland_at_higher_orders(rho, expected, order):
    found = solve("devereux_sutherland", {"rho": rho}, order=order)
    assert found["a_h"] == approx(expected, abs=1e-6)


def test_devereux_sutherland_price():
    assert solve("devereux_sutherland", order=3)["z_h"] == approx(0.16035268, abs=1e-7)


def holding_after_redistribution(rho, **macros):
    model = gs.load("devereux_sutherland", parameters={"rho": rho}, macros={"SHARE": 1, **macros})
    rule = gs.Perturbation(order=3).solve(model)
    after = rule.advance(rule.rest[None], np.array([[[0, 0, 0, 0, 0.01]]]))[0, 0]
    return rule.rest[model.variables.index("a_h")], after[model.variables.index("a_h")]


@pytest.mark.parametrize(("rho", "expected"), [(0, 0.7047846), (0.51, 1.3942856)])
def test_devereux_sutherland_portfolio_dynamics(rho, expected):
    assert holding_after_redistribution(rho)[1] == approx(expected, abs=1e-6)


def test_the_wealth_notation_gives_the_same_portfolio():
    rest, after = holding_after_redistribution(0, WEALTH=1)
    assert rest == approx(0.7470059880, abs=1e-8)
    # The response is proportional to 1 - beta, which the extra patience psi2 lowers by 0.5%.
    assert after - rest == approx(0.7047846 - 0.7470060, rel=0.005)


@pytest.mark.parametrize("skewness", [0, -0.5, 1.5])
def test_judd(skewness):
    found = solve("judd_portfolio", order=3, skewness={"e": skewness})
    gamma, omega = found["gamma"], found["omega"]
    mu2, mu3 = found["sd"] ** 2, skewness * found["sd"] ** 3
    condition = found["premium"] - gamma * mu2 * omega + gamma * (gamma + 1) / 2 * mu3 * omega**2
    assert condition == approx(0, abs=1e-11)
    assert omega == approx(found["premium"] / (gamma * mu2), rel=0.3 * abs(skewness) + 1e-9)


EXTREME = {"gamma": 20, "eta": 0.025}


@pytest.mark.parametrize(
    ("parameters", "variant", "order", "expected", "tolerance"),
    [
        ({}, "AUXILIARY", 2, 34.4220126, 1e-6),
        ({}, "AUXILIARY", 3, 34.4220159, 1e-6),
        ({}, "AUXILIARY", 4, 34.4220059, 1e-6),
        ({}, "AUXILIARY", 5, 34.4220059, 1e-6),
        (EXTREME, "AUXILIARY", 2, 48.018002, 1e-5),
        (EXTREME, "AUXILIARY", 3, 49.2197115, 1e-5),
        (EXTREME, "AUXILIARY", 4, 49.338568, 1e-5),
        (EXTREME, "AUXILIARY", 5, 49.079550, 1e-5),
        ({}, "LOGS", 3, 34.422016, 1e-5),
        (EXTREME, "LOGS", 3, 48.296304, 1e-5),
    ],
)
def test_growth(parameters, variant, order, expected, tolerance):
    found = solve("growth", parameters, {variant: 1}, order=order)
    assert math.exp(found["k"]) == approx(expected, abs=tolerance)


@pytest.mark.parametrize(
    ("uzawa", "psi1", "order", "expected"),
    [
        (0, 1e-5, 2, -2.0514119),
        (0, 1e-5, 4, -2.0587120),
        (1, 1e-5, 2, -2.0859292),
        (1, 1e-5, 4, -2.0588268),
        (0, 1e-4, 2, -1.7330786),
        (0, 1e-4, 4, -2.0478258),
    ],
)
def test_small_open_economy(uzawa, psi1, order, expected):
    found = solve("small_open_economy", {"psi1": psi1}, {"UZAWA": uzawa}, order=order)
    assert found["b"] == approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("parameters", "order", "expected"),
    [
        ({}, 2, (0.9850945162, 0.9850948723)),
        ({}, 4, (0.9850924212, 0.9850922279)),
        ({"eta_y": 0.018, "eta_r": 0.0161}, 2, (0.9850912650, 0.9850916172)),
    ],
)
@pytest.mark.parametrize("uzawa", [0, 1])
def test_mexico_is_calibrated(uzawa, parameters, order, expected):
    found = solve(
        "small_open_economy",
        {"beta": 0.9851, **parameters},
        {"MEXICO": 1, "UZAWA": uzawa},
        order=order,
        targets={"b": -0.44},
        free=["beta"],
    )
    assert (found["beta"], found["b"]) == approx((expected[uzawa], -0.44), abs=1e-9, rel=0)


@pytest.mark.parametrize(
    ("additive", "order", "expected"),
    [(0, 2, 2.369362e-5), (1, 2, 2.334058e-5), (1, 4, 2.380759e-5)],
)
def test_one_bond_is_calibrated(additive, order, expected):
    settings = {"order": order, "targets": {"b": 1}, "free": ["delta"]}
    found = solve("one_bond", {"delta": 0}, {"ADDITIVE": additive}, **settings)
    assert found["delta"] == approx(expected, abs=1e-10)
    assert order > 2 or found["R"] == approx(1.01495769, abs=1e-7)


def test_one_bond_with_the_published_gap():
    assert solve("one_bond", macros={"ADDITIVE": 1})["b"] == approx(1.015375, abs=1e-5)


@pytest.mark.parametrize(
    ("parameters", "eta_q", "bonds"),
    [
        ({}, 0.0066705071, 0.7211830),
        ({"phi": 4}, 0.0024031925, 1.9001141),
        ({"alpha": 0.75}, 0.0047212090, 1.3392141),
        ({"rho_q": 0.42}, 0.0069879978, 0.7170439),
    ],
)
def test_home_bias_is_calibrated(parameters, eta_q, bonds):
    found = solve("coeurdacier_gourinchas", parameters, targets={"s_h": 0.83}, free=["eta_q"])
    assert found["eta_q"] == approx(eta_q, abs=1e-8)
    assert (found["b_h"], found["home_bias"]) == approx((bonds, 0.66), abs=1e-6, rel=0)


@pytest.mark.parametrize(
    ("eta_q", "psi", "expected"),
    [
        (0.0067, None, (0.8285623, 0.7197966)),
        (0.007, None, (0.8136466, 0.7054128)),
        (0.0001, None, (0.9999600, 0.8850798)),
        (0.0067, 1e-6, (0.8286248, 0.7202181)),
    ],
)
def test_equities_and_bonds(eta_q, psi, expected):
    found = solve("coeurdacier_gourinchas", {"eta_q": eta_q}, psi=psi)
    assert (found["s_h"], found["b_h"]) == approx(expected, abs=1e-6, rel=0)


@pytest.mark.parametrize(
    ("eta_q", "expected"), [(0.0001, 0.5203355), (0.0066705071, 0.4554614), (0.0067, 0.4548874)]
)
def test_equities_only(eta_q, expected):
    found = solve("coeurdacier_gourinchas", {"eta_q": eta_q}, {"BONDS": 0})
    assert found["s_h"] == approx(expected, abs=1e-6)


def test_unequal_risk_aversion():
    model = gs.load("coeurdacier_gourinchas", parameters={"tau": 0.25})
    rule = gs.Perturbation().solve(model)
    point = dict(zip(model.variables, rule.steady_state, strict=True))
    holdings = [point[name] for name in ("s_h", "s_f", "b_h", "b_f")]
    assert holdings == approx([1.0012776, 0.3499010, 0.6934367, -0.7425140], abs=1e-6, rel=0)
    levels = [math.exp(point[name]) for name in ("c_h", "c_f", "tot")]
    assert levels == approx([1.0137327, 0.9861761, 0.9812691], abs=1e-6, rel=0)
