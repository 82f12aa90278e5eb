"""Overrides, tags, and the normal form of leads and lags."""

import math
import pickle

import numpy as np
import pytest
from mod_text import DATA, load_text, steady_values
from numpy.testing import assert_allclose

import globalsolve as gs
from globalsolve._expressions import dated
from globalsolve._model.loading import with_parameters
from globalsolve._model.model import Bounds

DERIVED = """var x; varexo e; parameters a half sd floor;
scale = 2;
a = 0.5; half = a/2; sd = scale*half; floor = -a;
model; [mcp='x > floor'] x = half*x(-1) + e; end;
initval; e = a; x = half; end;
shocks; var e; stderr sd; end;
"""


@pytest.mark.parametrize("late", [False, True])
def test_all_that_derives_from_an_override_follows(late):
    changes = {"a": 0.8, "scale": 3}
    if late:
        first = with_parameters(load_text(DERIVED, scale_shocks=2), {"a": 0.8})
        model = with_parameters(first, {"scale": 3})
    else:
        model = load_text(DERIVED, parameters=changes, scale_shocks=2)
    assert model.parameters == pytest.approx({"a": 0.8, "half": 0.4, "sd": 1.2, "floor": -0.8})
    assert_allclose(model.covariance, [[2.4**2]])
    assert model.initval == {"x": 0.4}
    assert model.equations[0].bounds == Bounds("x", -0.8)
    assert steady_values(model)["x"] == pytest.approx(0.8 / 0.6)


def test_a_model_can_travel_to_a_worker():
    model = pickle.loads(pickle.dumps(load_text(DERIVED)))
    assert with_parameters(model, {"a": 0.2}).parameters["half"] == 0.1


@pytest.mark.parametrize(
    ("equation", "bounds"),
    [
        ("[mcp='x>0'] x = e", Bounds("x", 0)),
        ('[mcp = "x <= 2*a"] x = e', Bounds("x", upper=4)),
        ("[mcp='-1 < x'] x = e", Bounds("x", -1)),
        ("x = e _|_ -a < x < a", Bounds("x", -2, 2)),
        ("x = e ⟂ a > x > 1", Bounds("x", 1, 2)),
    ],
)
def test_complementarity(equation, bounds):
    model = load_text(f"var x; varexo e; parameters a; a = 2; model; {equation}; end;")
    assert model.equations[0].bounds == bounds


def test_tags_and_labels():
    model = load_text("""
    var w $w_t$ (long_name='wealth; // net', range='-0.5:top'), s, q, eps (role='epsilon');
    varexo e; parameters top sbar (locates='s'); top = 1.5; sbar = 0;
    model;
      [state='w', name='same'] w = s(-1)*q + e;
      [holding='s', name='same'] q = w(+1);
      [holding='-s'] [holdng='s'] q = 1 - w(+1);
      eps = eps(-1);
    end;""")
    assert [(e.label, e.state, e.holding, e.side) for e in model.equations] == [
        ("same", "w", None, 1),
        ("same (equation 2)", None, "s", 1),
        ("equation 3", None, "s", -1),
        ("equation 4", None, None, 1),
    ]
    assert (model.long_names, model.tex_names) == ({"w": "wealth; // net"}, {"w": "w_t"})
    assert (model.ranges, model.epsilon) == ({"w": (-0.5, 1.5)}, "eps")
    assert model.locates == {"sbar": "s"}
    assert "`holdng` has no effect. Did you mean `holding`?" in model.notes[0]


@pytest.mark.parametrize("name", ["constructs/expectations", "models/long_leads"])
def test_leads_and_lags_are_one_period_at_most(name):
    model = gs.load(DATA / f"{name}.mod")
    for leaf in dated(*(equation.residual for equation in model.equations)):
        assert abs(leaf.lag) <= (leaf.name in model.variables)


def test_auxiliary_lags_are_named_as_the_user_writes_them():
    model = load_text("var x; varexo e; model; x = 0.5*x(-3) + e(-2); end;")
    names = [model.dated_name(name, -1) for name in model.variables]
    assert names == ["x(-1)", "x(-2)", "x(-3)", "e(-1)", "e(-2)"]


def test_an_expectation_covers_the_whole_term():
    model = load_text("""var x y; varexo e;
    model; x = 0.5*x(-1) + e; y = exp(x(+2)); end;
    shocks; var e = 1; end;""")
    paths = gs.solve(model, gs.Perturbation(order=2)).simulate(
        innovations=np.zeros((1, 1)), start="steady_state"
    )
    assert paths["y"].iloc[0] == pytest.approx(1 + (1 + 0.5**2) / 2, abs=1e-12)


def test_a_shocks_initval_is_its_mean_at_every_date():
    model = load_text("""var y; varexo e;
    model; y = exp(e(+1)) + e(-1) + steady_state(e); end;
    initval; e = 0.2; end; shocks; var e = 0.01; end;""")
    paths = gs.solve(model, gs.Perturbation(order=3)).simulate(
        innovations=np.array([[0.1], [0.0]]), start="steady_state"
    )
    assert_allclose(paths["y"], math.exp(0.2) * 1.005 + np.array([0.4, 0.5]), rtol=1e-12)


def test_a_led_shock_keeps_its_name_as_a_state():
    model = load_text("var x; varexo e; model; x = e(+1) + e; end;")
    assert [model.dated_name(name) for name in model.variables] == ["x", "e"]


def test_factors_known_today_stay_out_of_a_long_lead():
    model = load_text(
        "var p q c; varexo e; model; log(c) = log(c(-1))/2 + e; p = c/c(+3);"
        "q = c*c(+2)/(p*c(+2)^2); end; initval; p = 1; q = 1; c = 1; end; "
        "shocks; var e = 0.01; end;"
    )
    solution = gs.solve(model)
    assert solution.states == ("c",)
    p = 1.1 ** (1 - 1 / 8) * math.exp(0.005 * (1 + 1 / 4 + 1 / 16))
    q = 1.1 ** (1 - 1 / 4) * math.exp(0.005 * (1 + 1 / 4)) / p
    assert solution({"c": 1.1})[["p", "q"]].to_numpy()[0] == pytest.approx([p, q], rel=1e-5)
