"""Files as researchers write them, which a global method must take with no settings."""

import numpy as np
import pytest
from global_methods.support import simulate, states_along
from mod_text import load_text
from numpy.testing import assert_allclose

import globalsolve as gs

CALVO = """
var c pi star s num den R P v; varexo e; parameters beta theta eps;
beta = 0.99; theta = 0.75; eps = 9;
model;
  1 = beta*R*c/c(+1)/pi(+1);
  R = pi^1.5*exp(v)/beta;
  1 = theta*pi^(eps - 1) + (1 - theta)*star^(1 - eps);
  s = (1 - theta)*star^(-eps) + theta*pi^eps*s(-1);
  star = num/den;
  num = c^2*s + beta*theta*pi(+1)^eps*num(+1);
  den = 1 + beta*theta*pi(+1)^(eps - 1)*den(+1);
  pi = P/P(-1);
  v = 0.5*v(-1) + e;
end;
steady_state_model;
  c = 1; pi = 1; star = 1; s = 1; num = 1/(1 - beta*theta); den = num; R = 1/beta; P = 1; v = 0;
end;
shocks; var e; stderr 0.0025; end;
"""
CASH_IN_ADVANCE = """
var m p; varexo e;
model;
  1/p = 0.5/m + 0.4/p(+1);
  m = m(-1)*exp(e)*(1.2*m/p)^0.1;
end;
steady_state_model; m = 1; p = 1.2; end;
shocks; var e; stderr 0.01; end;
"""
SEARCH = """
var u n f J z; varexo e;
model;
  u = 1 - n;
  n = 0.9*n(-1) + f*u(-1);
  f = 0.6*(0.99*J(+1))^0.5;
  J = exp(z)*n^(-0.1) - 0.9 + 0.89*J(+1);
  z = 0.8*z(-1) + e;
end;
initval; n = 0.85; u = 0.15; f = 0.6; J = 1; end;
shocks; var e; stderr 0.003; end;
"""
COLLATERAL = """
var b c price lam mu y; varexo e;
model;
  lam = c^(-2);
  price = 2.2*c^1.2;
  lam = 0.91*1.04*lam(+1) + mu;
  b + c = y + 1.04*b(-1);
  [mcp='mu > 0'] b + 0.32*(price + y) = 0;
  log(y) = 0.5*log(y(-1)) + e;
end;
initval; b = -0.9; c = 0.96; price = 2; lam = 1; mu = 0.01; y = 1; end;
shocks; var e; stderr 0.05; end;
"""
SHOCK = "varexo e; shocks; var e; stderr 0.1; end;"


@pytest.mark.parametrize("method", [None, gs.EDS()], ids=["automatic", "eds"])
def test_price_dispersion_is_a_state_and_the_price_level_is_not(method):
    model = load_text(CALVO)
    solution, local = gs.solve(model, method), gs.solve(model, gs.Perturbation(order=4))
    assert solution.states == ("s(-1)", "v")
    assert solution.euler_errors()["mean"].max() < -6
    shocks = 0.0025 * np.random.default_rng(0).standard_normal((200, 1))
    ours, theirs = (
        simulate(found, innovations=shocks, start="steady_state") for found in (solution, local)
    )
    assert ours.s.std() > 1e-5
    assert_allclose(ours[["c", "pi", "s"]], theirs[["c", "pi", "s"]], rtol=0, atol=2e-6)


def test_a_lag_that_follows_from_another_is_no_state():
    model = load_text(SEARCH)
    solution, local = gs.solve(model), gs.solve(model, gs.Perturbation(order=5))
    assert len(solution.states) == 2
    shocks = 0.003 * np.random.default_rng(0).standard_normal((100, 1))
    ours, theirs = (
        simulate(found, innovations=shocks, start="steady_state") for found in (solution, local)
    )
    assert_allclose(ours, theirs, rtol=0, atol=1e-6)


def test_a_linear_model_with_a_random_walk_is_solved_exactly():
    solution = gs.solve(
        load_text(f"var x a; {SHOCK} model; x = 0.5*x(+1) + a; a = a(-1) + e; end;")
    )
    assert_allclose(solution({"a": [-50.0, 3.0]}).x, [-100, 6], rtol=1e-12)
    assert "linear" in solution.details["chosen_because"]


def test_a_kink_written_with_max_gets_the_grids_of_a_constraint():
    text = f"var x z; {SHOCK} model; x = max(z, 0) + 0.5*x(+1); z = e; end;"
    z = np.linspace(-0.3, 0.3, 61)
    found = gs.solve(load_text(text))({"z": z}).x
    assert_allclose(found, np.maximum(z, 0) + 0.1 / np.sqrt(2 * np.pi), rtol=0, atol=1e-3)


def test_a_collateral_constraint_with_no_stable_local_solution():
    solution = gs.solve(load_text(COLLATERAL), gs.TimeIteration(chain=3))
    x = solution(states_along(solution, simulate(solution, 3_000)))
    room = x.b + 0.32 * (x.price + x.y)
    assert 0.01 < (x.mu > 0).mean() < 0.6
    assert room.min() > -1e-10
    assert (room * x.mu).abs().max() < 1e-10
    assert solution.euler_errors()["mean"].max() < -4


@pytest.mark.parametrize("method", [None, gs.Perturbation()], ids=["global", "local"])
def test_a_shock_that_is_also_lagged_is_one_state(method):
    model = load_text(f"var x; {SHOCK} model; x = 0.5*x(+1) + e + 0.3*e(-1); end;")
    solution = gs.solve(model, method)
    assert sorted(solution.states) == ["e", "e(-1)"]
    assert_allclose(solution({"e": 0.1, "e(-1)": 0.1}).x, 0.145, rtol=1e-8)


def test_a_model_with_no_leads_is_evaluated_at_its_lags_and_processes():
    text = f"""var k z; {SHOCK} initval; k = 2; end;
    model; k = 0.2*exp(z)*k(-1)^0.3 + 0.9*k(-1); z = 0.5*z(-1) + e; end;"""
    solution, k = gs.solve(load_text(text)), np.array([1.0, 2.0, 5.0])
    assert solution.states == ("k(-1)", "z")
    assert_allclose(solution({"k(-1)": k, "z": 0.1}).k, 0.2 * np.exp(0.1) * k**0.3 + 0.9 * k)


def test_a_process_that_only_a_report_reads_can_be_given():
    text = """var x y z v; varexo e u; shocks; var e = 0.01; var u = 0.01; end;
    model; x = 0.5*x(+1) + z; y = x*exp(v); z = 0.5*z(-1) + e; v = 0.5*v(-1) + u; end;"""
    solution = gs.solve(load_text(text))
    assert_allclose(solution({"z": 0.15, "v": 0.1}).y, 0.2 * np.exp(0.1), rtol=1e-8)


def test_a_nominal_unit_root_is_fitted_in_logarithms_and_reported():
    solution, m = gs.solve(load_text(CASH_IN_ADVANCE)), np.array([0.2, 1.0, 5.0])
    prices = solution({"m(-1)": m, "e": 0.01}).p
    assert_allclose(prices / m, prices[1], rtol=1e-6)  # money is neutral
    assert any("unit root" in note for note in solution.notes)


def test_a_report_that_is_undefined_in_a_simulation_is_named():
    text = f"var z r; {SHOCK} model; z = 0.5*z(-1) + e; r = log(0.1 + z); end;"
    solution = gs.solve(load_text(text), gs.Perturbation(order=1))
    assert np.isfinite(solution.simulate(100).r).all()
    with pytest.warns(gs.GridWarning, match="`r`: undefined"):
        gs.solve(load_text(text.replace("0.1 + z", "0.35 + z"))).simulate(20_000)


EXPECTED_POWER = """
var v ev z; varexo e; parameters gamma; gamma = 100;
model;
  v = (3*exp(z))^0.02*ev^(0.98/(1 - gamma));
  ev = v(+1)^(1 - gamma);
  z = 0.9*z(-1) + e;
end;
steady_state_model; z = 0; v = 3; ev = v^(1 - gamma); end;
shocks; var e; stderr 0.02; end;
"""


@pytest.mark.parametrize("method", [gs.TimeIteration(), gs.EDS()], ids=["splines", "eds"])
def test_an_expectation_of_1e_minus_47_is_solved_by_newton(method):
    """log v is linear in z, and risk lowers its constant."""
    solution, z = gs.solve(load_text(EXPECTED_POWER), method), np.linspace(-0.1, 0.1, 5)
    slope = 0.02 / (1 - 0.98 * 0.9)
    constant = np.log(3) - 0.98 / 0.02 * 99 * (0.02 * slope) ** 2 / 2
    assert_allclose(np.log(solution({"z": z}).v), constant + slope * z, rtol=0, atol=1e-6)
    assert solution.details["sweeps"] == 0


def test_euler_errors_do_not_depend_on_a_variable_being_tiny():
    def error(scale):
        text = f"""var x z; {SHOCK} steady_state_model; z = 0; x = 2*{scale}; end;
        model; x = {scale}*exp(z) + 0.5*x(+1); z = 0.5*z(-1) + e; end;"""
        return gs.solve(load_text(text), gs.Perturbation(order=1)).euler_errors()["mean"].max()

    assert error(1) > -3
    assert_allclose(error(1e-20), error(1), rtol=0, atol=1e-6)
