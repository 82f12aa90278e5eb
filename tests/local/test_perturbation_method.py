"""`Perturbation` on model files: tags, constraints, notes and refusals."""

import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import globalsolve as gs


@pytest.fixture
def load(tmp_path):
    def from_text(text, **options):
        path = tmp_path / "test.mod"
        path.write_text(text)
        return gs.load(path, **options)

    return from_text


def bundled(name):
    return Path(gs.load(name).file).read_text()


def solve(model, **settings):
    return gs.solve(model, gs.Perturbation(**settings))


def has_note(solution, text):
    return any(text in note for note in solution.notes)


SAVER = """
var c b y; varexo e; parameters beta R cbar; beta = 0.9999/1.04; R = 1.04;
model;
  [holding='b'] 1/R = beta*(c/cbar)^(-0.0001)*(c(+1)/c)^(-4);
  c + b/R = exp(y) + b(-1);
  y = 0.85*y(-1) + e;
end;
steady_state_model; b = 1; c = 1 + (1 - 1/R)*b; cbar = c; y = 0; end;
shocks; var e; stderr 0.02; end;
"""


def test_parameters_of_the_steady_state_block_follow_the_holdings(load):
    by_parameter = solve(load(SAVER), psi=1e-6)
    by_operator = solve(load(SAVER.replace("c/cbar", "c/steady_state(c)")), psi=1e-6)
    assert by_parameter.model.parameters["cbar"] == approx(by_parameter.steady_state["c"])
    assert by_parameter.steady_state["b"] == approx(by_operator.steady_state["b"], abs=1e-7)
    assert by_parameter.steady_state["b"] < 0


def test_the_automatic_device_solves_an_impatient_economy(load):
    solution = solve(load(SAVER.replace("*(c/cbar)^(-0.0001)", "")), order=4)
    # An endogenous grid of 4,000 nodes gives -2.05868.
    assert solution.stochastic_steady_state["b"] == approx(-2.05868, abs=1e-3)


def test_a_far_guess_still_finds_the_portfolio():
    model = gs.load("coeurdacier_gourinchas", parameters={"tau": 0.125})
    rest = solve(model).stochastic_steady_state
    # Holdings are close to linear in tau, between those at 0 and at 0.25.
    assert rest["s_h"] == approx((0.8285623 + 1.0012776) / 2, abs=2e-3)


def test_the_chosen_psi_is_near_the_papers(load):
    untagged = load(re.sub(", psi='[^']*'", "", bundled("devereux_sutherland")))
    assert solve(untagged, order=3).details["psi"] == approx(5e-6, rel=0.5)


@pytest.mark.parametrize("shrink", [10, 40])
def test_the_chosen_psi_shrinks_with_the_variance(shrink):
    small = gs.load("two_equities", parameters=dict.fromkeys(["sd_h", "sd_f"], 0.02 / shrink))
    psi = [solve(model, order=3).details["psi"] for model in (gs.load("two_equities"), small)]
    assert 1 / 3 < psi[0] / psi[1] / shrink**2 < 3  # the proxy moves it in steps of up to three


def test_notes_on_psi():
    assert not solve(gs.load("devereux_sutherland"), order=3).notes
    assert has_note(solve(gs.load("devereux_sutherland"), order=3, psi=1e-7), "overreact")
    strong = gs.load("small_open_economy", parameters={"psi1": 1e-4})
    assert has_note(solve(strong), "depends on `psi1`: with a far smaller one, `b` is -2.05")
    assert not has_note(solve(strong, order=4), "depends on")
    assert has_note(
        solve(gs.load("two_equities", parameters={"sd_f": 0.04}), psi=0.1), "depends on ψ"
    )


def test_a_redundant_asset_never_passes_quietly():
    model = gs.load("devereux_sutherland", parameters={"sd_k": 0})
    try:
        notes = " ".join(solve(model).notes)
    except gs.ConvergenceError as error:
        notes = str(error)
    assert "redundant" in notes


def test_an_untagged_portfolio_is_told_how_to_tag(load):
    untagged = load(re.sub(", holding='[^']*'", "", bundled("devereux_sutherland")))
    with pytest.raises(
        gs.ModelError, match=r"test.mod:\d+: .*collinear.*\[holding='a'\]"
    ) as caught:
        solve(untagged)
    named = re.findall(r"test.mod:\d+: the equation `(.*)` is one", str(caught.value))
    assert len(named) == 4 and all("buys" in name for name in named)


@pytest.mark.parametrize(
    ("equation", "message"),
    [
        ("x = 2*x(+1) + e", "many stable solutions.*policy"),
        ("x = 2*x(-1) + e", "no stable solution"),
    ],
)
def test_blanchard_kahn_failures_give_the_line(load, equation, message):
    with pytest.raises(gs.ModelError, match=f"test.mod:3: {message}"):
        solve(load(f"var x; varexo e;\nmodel;\n{equation};\nend;"))


def test_a_failed_search_carries_its_last_point():
    with pytest.raises(gs.ConvergenceError, match=r"calibration failed.*free parameters") as caught:
        solve(gs.load("growth"), targets={"z": 1}, free=["beta"])
    assert set(caught.value.last_iterate) == {"beta"}


def test_calibration_moves_derived_parameters(load):
    model = load(
        "var y; varexo e; parameters a b; a = 1; b = 2*a;"
        "model; y = b + 0.5*y(-1) + e^2 + e(+1)^2; end; shocks; var e; stderr b/10; end;"
    )
    solution = solve(model, targets={"y": 22}, free=["a"])
    assert solution.model.parameters == approx({"a": 5, "b": 10})
    assert solution.model.covariance[0, 0] == approx(1)


CAPPED = """
var x mu z; varexo e; parameters wish; wish = 2;
model; x + mu = wish + z; [mcp='mu > 0'] 1 = x; z = 0.5*z(-1) + e; end;
shocks; var e; stderr 0.1; end;
"""


@pytest.mark.parametrize(
    ("wish", "expected", "regime"),
    [(2, (1, 1.1), "always binds"), (0.5, (0.6, 0), "never binds")],
)
def test_the_regime_of_the_steady_state_is_used(load, wish, expected, regime):
    solution = solve(load(CAPPED, parameters={"wish": wish}))
    assert_allclose(solution({"z": 0.1}).loc[0, ["x", "mu"]], expected, atol=1e-12)
    assert has_note(solution, regime)


def test_a_constraint_with_no_steady_state(load):
    with pytest.raises(gs.SteadyStateError, match="right sign"):
        solve(load("var x; varexo e;\nmodel; [mcp='x > 0'] 0 = x + 1 + e; end;"))


def test_a_stock_that_only_its_own_equation_has_is_a_state(load):
    solution = solve(
        load(
            "var c d p y; varexo e; model; 1 = 1.04/(1 + 0.04*c)*c/c(+1);"
            "d = 1.04*d(-1) + c - exp(y); p = 0.9*p(-1) + c; y = 0.5*y(-1) + e; end;"
            "initval; c = 1; end; shocks; var e; stderr 0.01; end;"
        )
    )
    assert solution.states == ("d(-1)", "y")
    found = solution({"d(-1)": [0, 0.1]})
    assert found.c[1] < found.c[0] and found.p.isna().all()


def test_a_nonlinear_law_is_inverted(load):
    solution = solve(
        load(
            "var k c A; varexo e; model; 1/c = 0.99*0.35*A(+1)*k^(-0.65)/c(+1);"
            "c + k = A*k(-1)^0.35; log(A) = 0.9*log(A(-1)) + e; end;"
            "initval; k = 0.2; c = 0.4; A = 1; end; shocks; var e; stderr 0.02; end;"
        ),
        order=4,
    )
    productivity = np.array([0.9, 1, 1.1])
    found = solution({"k(-1)": 0.2, "A": productivity})
    assert solution.states == ("k(-1)", "A")
    assert_allclose(found.A, productivity, atol=1e-11)
    assert_allclose(found.k, 0.35 * 0.99 * productivity * 0.2**0.35, rtol=1e-6)


@pytest.mark.parametrize(
    "settings", [{}, {"pruning": "standard"}, {"pruning": "corrected"}, {"linear": True}]
)
def test_each_rule_rests_saves_and_stays_near_the_full_one(tmp_path, settings):
    model = gs.load("small_open_economy", macros={"MEXICO": 1})
    solution = solve(model, order=3, **settings)
    calm = solution.simulate(innovations=np.zeros((5, 2)))
    assert_allclose(calm, np.tile(solution.stochastic_steady_state, (5, 1)), atol=1e-9)
    solution.save(tmp_path / "saved.npz")
    path = gs.load_solution(tmp_path / "saved.npz").simulate(30)
    assert path.equals(solution.simulate(30))
    assert_allclose(path.c, solve(model, order=3).simulate(30).c, atol=2e-3)


def test_an_explosion_is_reported(load):
    model = load(
        "var x; varexo e; model; x = 0.9*x(-1) + x(-1)^2 + e; end; shocks; var e = 1; end;"
    )
    with pytest.raises(gs.ConvergenceError, match="explo"):
        solve(model).simulate(1000)
    assert np.isfinite(solve(model, pruning="standard").simulate(1000).x).all()


@pytest.mark.parametrize(
    ("parameters", "expected"), [({}, 34.422006), ({"gamma": 20, "eta": 0.025}, 48.88225)]
)
def test_collocation_from_this_seed_finds_the_global_resting_point(parameters, expected):
    solution = gs.solve(gs.load("growth", parameters=parameters), gs.TimeIteration(chain=15))
    assert solution.stochastic_steady_state["k"] == approx(expected, abs=2e-3)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"order": 0}, "order must be"),
        ({"order": True}, "order must be"),
        ({"sss_order": 1}, "sss_order must be"),
        ({"psi": float("nan")}, "psi must be"),
        ({"psi": 1e-4}, "has its own"),
        ({"pruning": "yes"}, "one of none, standard, corrected"),
        ({"pruning": "standard", "linear": True}, "nothing to prune"),
        ({"targets": {"b": 1}}, "one free parameter for each target"),
        ({"targets": {"b": 1}, "free": "delta"}, "list of parameters"),
        ({"targets": {"B": 1}, "free": ["delt"]}, "mean `b`.\n.*mean `delta`"),
        ({"targets": {"b": 1}, "free": ["bbar"]}, "locates a variable"),
        ({"skewness": {"u": 1}}, "not a shock"),
        ({"kurtosis": {"u_h": 0.5}}, "kurtosis is at least"),
    ],
)
def test_faulty_settings(settings, message):
    with pytest.raises(gs.InputError, match=message):
        solve(gs.load("one_bond"), **settings)


def test_a_faulty_psi_tag(load):
    with pytest.raises(gs.ModelError, match=r"test.mod:4: the `psi` tag"):
        solve(load(SAVER.replace("holding='b'", "holding='b', psi='small'")))


def test_an_order_too_large_for_memory():
    with pytest.raises(gs.ModelError, match=r"order 20 .* GB of memory"):
        solve(gs.load("coeurdacier_gourinchas"), order=20)
