from dataclasses import replace

import numpy as np
import pytest
from mod_text import load_text
from numpy.testing import assert_allclose

import globalsolve as gs
from globalsolve._analysis.slices import policies
from globalsolve._simulation.lockstep import Lockstep, common_start

SMALL = {"paths": 200, "periods": 20_000}
ORDERS = [gs.Perturbation(order=k) for k in (1, 2)]
#: y is exactly quadratic in a process, so order 1 misses it by a known amount.
QUADRATIC = """var y z; varexo e; parameters a rho; a = 1; rho = 0;
model; y = z + a*z^2; z = rho*z(-1) + e; end; shocks; var e; stderr 0.1; end;"""
#: The exact x is bounded; its Taylor polynomial of order 2 is not.
BOUNDED = """var x; varexo e;
model; x = 0.5*x(-1) + 2*x(-1)^2/(1 + x(-1)^2)^3 + e; end; shocks; var e; stderr 0.1; end;"""
LIMITED = """var x z; varexo e;
model; [mcp='x > -0.05'] x = z; z = 0.5*z(-1) + e; end; shocks; var e; stderr 0.1; end;"""


@pytest.fixture(scope="module")
def equities():
    model = gs.load("two_equities")
    reference = gs.solve(model, gs.TimeIteration(points=11, chain=3))
    return model, reference, gs.solve(model, gs.DevereuxSutherland())


def test_gaps_are_those_of_the_closed_form():
    comparison = gs.compare(load_text(QUADRATIC), [*ORDERS, None], **SMALL)
    found = comparison.tables["verdict"]
    # The gap is z², with mean σ² and root mean square √3 σ²; y has variance σ² + 2σ⁴.
    std = np.sqrt(0.01 + 2e-4)
    assert_allclose(found.loc["order 1", "gap"], [np.sqrt(3) * 0.01 / std, 0.01 / std], rtol=0.05)
    assert list(found["grade"]) == ["poor", "poor", "good", "good"]
    assert comparison.reference == "global"
    assert "order 2 is good enough at short horizons and in the long run" in comparison.verdict
    assert comparison.verdict.endswith(
        "order 1 is not good enough at short horizons or in the long run "
        "(y off by up to 17% of its s.d.)."
    )


def test_the_tolerance_moves_the_grades():
    model = load_text(QUADRATIC)

    def grades(tolerance):
        comparison = gs.compare(model, [None, ORDERS[0]], tolerance=tolerance, **SMALL)
        return comparison.tables["verdict"], comparison.notes

    found, _ = grades(0.13)
    assert list(found["grade"]) == ["poor", "good"]
    found, notes = grades(found["gap"].iloc[1])
    assert list(found["grade"]) == ["poor", "unclear"]
    assert "Take more `periods`" in notes[-1]


def test_without_a_global_solution_nothing_is_called_good():
    comparison = gs.compare(load_text(QUADRATIC), ORDERS, **SMALL)
    assert comparison.reference == "order 2"
    assert comparison.verdict.startswith("There is no global solution")
    assert set(comparison.tables["verdict"]["grade"]) == {"unclear"}


def test_an_inaccurate_reference_certifies_nothing():
    model = gs.load("growth", scale_shocks=3)
    comparison = gs.compare(model, [gs.EDS(degree=1), gs.Perturbation(order=3)], **SMALL)
    assert comparison.verdict.startswith("The global solution is itself in doubt: its mean Euler")
    assert set(comparison.tables["verdict"]["grade"]) == {"unclear"}


def test_methods_that_fail_or_explode_leave_the_rest():
    methods = [None, gs.DevereuxSutherland(), *ORDERS]
    comparison = gs.compare(load_text(BOUNDED), methods, **SMALL)
    status = comparison.tables["methods"]["status"].to_dict()
    assert status == {
        "global": "reference",
        "ds": "failed",
        "order 1": "solved",
        "order 2": "failed",
    }
    assert "`holding` tag" in comparison.failures["ds"]
    assert "explode" in comparison.failures["order 2"]
    assert "(explosive" in comparison.verdict
    moments = comparison.tables["ergodic_moments"].loc["std"]
    assert moments["order 2"].isna().all()
    assert moments.loc["x", "order 1"] == pytest.approx(0.1 / np.sqrt(0.75), rel=0.03)


def test_a_constraint_that_binds_shows_in_the_verdict():
    comparison = gs.compare(load_text(LIMITED), [None, ORDERS[1]], **SMALL)
    assert set(comparison.tables["verdict"]["grade"]) == {"poor"}
    assert any("binds in 3" in note for note in comparison.notes)  # Φ(-0.05/0.1155) = 33%


@pytest.mark.parametrize("law", ["z = 0.7*z(-1) + e", "log(z) = 0.7*log(z(-1)) + e"])
def test_other_methods_follow_the_chain_of_the_reference(law):
    text = f"""var y z; varexo e; model; y = z + 0.5*y(+1); {law}; end;
    initval; z = 1; y = 2; end; shocks; var e; stderr 0.3; end;"""
    model = load_text(text)
    methods = {"chain": gs.TimeIteration(chain=3), "smooth": gs.TimeIteration(nodes=5)}
    rules = {name: gs.solve(model, method)._rule for name, method in methods.items()}
    paths = Lockstep(rules, common_start(rules), 4, np.random.default_rng(0)).run(50)
    assert len(np.unique(paths["chain"][..., 1].round(9))) == 3
    assert_allclose(paths["smooth"][..., 1], paths["chain"][..., 1], atol=1e-8)


@pytest.mark.parametrize(("state", "values"), [("w", [0.4, 0.6]), ("zl_h", [-0.04, 0.04])])
def test_lags_and_wealth_describe_the_same_state(equities, state, values):
    model, reference, local = equities
    found = policies({"a": reference._rule, "b": local._rule}, state, np.array(values))
    columns = [model.variables.index(name) for name in ("w", "zl_h", "zk_f", "c_h")]
    direct = reference({state: values}).to_numpy()[:, columns]
    assert_allclose(found["a"][:, columns], direct, atol=1e-12)
    # Wealth is an outcome of the local rule, right to third order in the deviation.
    assert_allclose(found["b"][:, columns], direct, atol=3e-5)


def test_a_wrong_portfolio_is_caught_though_all_else_is_right(equities):
    model, reference, local = equities
    coefficients = local._rule.coefficients.copy()
    # A portfolio that does not respond to income, while prices and wealth do.
    income = [1 + k for k, name in enumerate(local._rule.arguments) if name.startswith("z")]
    held = [model.variables.index(name) for name in model.holdings]
    swap = (coefficients[income, held[0]] - coefficients[income, held[1]]) / 2
    coefficients[income, held[0]] -= swap
    coefficients[income, held[1]] += swap
    sluggish = replace(local, _rule=replace(local._rule, coefficients=coefficients))
    methods = {"global": reference, "ds": local, "sluggish": sluggish}
    comparison = gs.compare(model, methods, tolerance=0.1, paths=100, periods=1_000)
    grades = comparison.tables["verdict"]["grade"]
    assert set(grades["ds"].drop("long run")) == {"good"}
    assert grades["sluggish", "short horizons"] == grades["sluggish", "portfolio levels"] == "good"
    assert grades["sluggish", "portfolio moves"] == "poor"
    holdings = comparison.tables["portfolios"].loc["stochastic_steady_state"]
    assert holdings.loc["theta_h", "ds"] == pytest.approx(4 / 15, abs=1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"methods": "eds"}, "must be a list"),
        ({"methods": [gs.EDS]}, "with its settings"),
        ({"methods": [gs.DevereuxSutherland()]}, "`holding` tag"),
        ({"variables": ["yy"]}, "Did you mean `y`"),
        ({"paths": 1, "hp": 1600}, "`paths` must be"),
        ({"hp": -1}, "`hp` must be a positive"),
        ({"tolerance": float("nan")}, "`tolerance` must be a positive"),
    ],
)
def test_bad_arguments_are_refused(options, message):
    with pytest.raises(gs.InputError, match=message):
        gs.compare(load_text(QUADRATIC), **options)
