"""The tables of `stoch_simul`: Dynare's at first order, and closed forms beyond it."""

import json

import numpy as np
import pytest
from dynare_tables import TOLERANCES, gaps
from mod_text import DATA, load_text
from numpy.testing import assert_allclose

import globalsolve as gs

STORED = sorted((DATA / "dynare_tables").glob("*.json"))
#: x and w are independent normals of variance one, so the second order is exact.
QUADRATIC = """var x w square product fixed; varexo e u idle;
model; x = 0.6*x(-1) + e; w = u; square = x^2; product = x + x*w; fixed = 2; end;
shocks; var e = 0.64; var u = 1; end;"""


def stored_model(name):
    return gs.load(next(DATA.glob(f"[mc]*/{name}.mod")))


@pytest.fixture(scope="module")
def quadratic():
    return gs.solve(load_text(QUADRATIC), gs.Perturbation(order=2))


@pytest.mark.parametrize("file", STORED, ids=lambda file: file.stem)
def test_first_order_tables_and_the_policy_table_equal_dynares(file):
    model, theirs = stored_model(file.stem), json.loads(file.read_text())
    found, table = gaps(model, theirs), gs.solve(model, gs.Perturbation(order=2)).coefficients()
    rows = [row for row in theirs["policy"] if "EXPECT" not in row]
    assert rows and [row for row in table.index if row in rows] == rows
    assert {table: gap for table, gap in found.items() if not gap <= TOLERANCES[table]} == {}


@pytest.mark.parametrize("hp", [None, 1600])
def test_simulated_tables_agree_with_the_exact_ones(hp):
    solution = gs.solve(stored_model("fiscal_correlated"), gs.Perturbation(order=1))
    for table in ("moments", "correlations", "autocorrelations", "variance_decomposition"):
        simulated, exact = (
            getattr(solution, table)(periods=100_000, hp=hp, exact=exact) for exact in (False, True)
        )
        if table == "moments":
            assert (abs(simulated["std"] - exact["std"]) <= 4 * simulated["std_se"]).all()
        else:
            assert_allclose(simulated, exact, atol=0.04)


def test_higher_moments_and_the_interaction_match_closed_forms(quadratic):
    moments = quadratic.moments(400_000)
    shape = moments.loc[["x", "square"], ["skewness", "kurtosis"]]
    assert_allclose(shape, [[0, 0], [np.sqrt(8), 12]], rtol=0.08, atol=0.03)  # a χ² of one degree
    assert moments.loc["fixed", "std"] == 0 and np.isnan(moments.loc["fixed", "skewness"])
    serial = quadratic.autocorrelations(3, periods=400_000)
    assert list(serial.columns) == [1, 2, 3]
    assert_allclose(serial.loc["square"], 0.36 ** np.arange(1, 4), atol=0.01)
    assert quadratic.correlations(400_000).loc["x", "product"] == pytest.approx(0.5**0.5, abs=0.01)
    shares = quadratic.variance_decomposition(400_000)
    assert list(shares.columns) == ["e", "u", "idle", "interaction"]
    assert_allclose(shares.loc[["square", "product"]], [[1, 0, 0, 0], [0.5, 0, 0, 0.5]], atol=0.01)


def test_moments_are_those_that_the_first_release_gave_and_compare_gives():
    solution = gs.load_solution(DATA / "solutions/format_1/pruned.npz")
    ours = solution.moments(20_000, seed=3).loc["k"]
    released = [34.44595879, 1.952385902, 0.9991689513, 0.1416951313, 0.08875635491]
    assert_allclose(ours[:5], released, rtol=1e-7)
    model, method = gs.load("growth"), gs.Perturbation(order=2, pruning="standard")
    tables = gs.compare(model, [method], periods=20_000, seed=3, paths=2).tables
    assert_allclose(tables["ergodic_moments"].xs("k", level=1).iloc[:, 0][ours.index[:5]], ours[:5])


@pytest.mark.parametrize("method", [gs.Perturbation(order=3), gs.DevereuxSutherland()])
def test_the_policy_table_is_the_rule(method):
    solution = gs.solve(gs.load("two_equities"), method)
    draws = 0.01 * np.random.default_rng(0).standard_normal((1, len(solution.model.shocks)))
    table = solution.coefficients().drop("(correction)")
    values = {"Constant": 1.0, **dict(zip(solution.model.shocks, draws[0], strict=True))}
    terms = [np.prod([values.get(x, 0.0) for x in term.split(",")]) for term in table.index]
    path = solution.simulate(innovations=draws, start="steady_state")
    assert_allclose(terms @ table, path.iloc[0], atol=1e-10)


def test_responses_of_any_size_and_sign_from_anywhere(quadratic):
    decay = 0.6 ** np.arange(4)
    down = quadratic.irf("e", 4, deviations=-2, start={"x": 1.0})
    assert_allclose(down["square"], ((0.6 - 1.6) * decay) ** 2 - (0.6 * decay) ** 2, atol=1e-12)
    assert down.attrs["impulse"] == "-2 standard deviations (-1.6 in its own units)"
    # From the ergodic distribution x has mean zero, which leaves the square of the impulse.
    general = quadratic.irf("e", 4, size=2, start="ergodic", paths=20_000)
    assert_allclose(general["square"], (2 * decay) ** 2, atol=0.1)
    growth = gs.solve(gs.load("growth"), gs.Perturbation(order=1))
    percent = growth.irf("e", 1, percent=True)
    assert_allclose(percent[["y", "z"]], [[1, 1]])
    assert percent.attrs["times_100"] == ["z"]


def test_what_cannot_be_had_is_refused(quadratic):
    on_a_grid = gs.load_solution(DATA / "solutions/format_1/splines.npz")
    for call, fault in [
        (lambda: quadratic.moments(exact=True), "Only a first-order"),
        (lambda: quadratic.moments(hp=-1), "positive"),
        (lambda: quadratic.autocorrelations(0), "from 1 to"),
        (lambda: quadratic.irf("e", size=1, deviations=1), "not both"),
        (lambda: quadratic.irf("e", size=float("nan")), "finite"),
        (on_a_grid.coefficients, "no policy table"),
    ]:
        with pytest.raises(gs.InputError, match=fault):
            call()


@pytest.mark.parametrize("pruning", ["none", "standard", "corrected"])
def test_a_path_has_the_same_digits_alone_and_in_a_panel(pruning):
    solution = gs.solve(gs.load("growth"), gs.Perturbation(order=3, pruning=pruning))
    assert np.array_equal(solution.simulate(30, paths=20).loc[0], solution.simulate(30))


def test_the_file_keeps_what_stoch_simul_asks_for_and_its_equations_text():
    text = """var x y; varexo e; model; [name='Law'] x = 0.5*x(-1) + e;
    y = 2*x  // doubled
        + 1; end; stoch_simul(order=1, irf=12, irf_shocks=(e), hp_filter=1600) y, x;
    stoch_simul(irf=99) x;"""
    model = load_text(text)
    assert vars(model.reporting) == {"variables": ("y", "x"), "irf": 12, "hp_filter": 1600}
    captions = [model.caption(equation.label) for equation in model.equations]
    assert captions == ["Law", "equation 2, line 2: y = 2*x + 1"]


@pytest.mark.parametrize("hp", [6.25, 1600, 129_600])
def test_filtered_moments_are_the_spectrums_at_any_scale_and_with_a_unit_root(hp):
    text = """var walk big tiny seasonal; varexo e; model; walk = walk(-1) + e;
    big = 0.9*big(-1) + 1e6*e; tiny = 0.5*tiny(-1) + 1e-30*big(-1) + 1e-6*e;
    seasonal = -seasonal(-1) + e; end; shocks; var e = 1; end;"""
    std = gs.solve(load_text(text), gs.Perturbation(order=1)).moments(hp=hp)["std"]
    omega = np.pi * (np.arange(4096) + 0.5) / 4096
    gain = 1 - 1 / (1 + 4 * hp * (1 - np.cos(omega)) ** 2)
    spectra = (gain / np.abs(1 - np.outer([1, 0.9, 0.5], np.exp(1j * omega)))) ** 2
    assert_allclose(std, [*np.sqrt(spectra.mean(axis=1)) * [1, 1e6, 1e-6], np.nan], rtol=1e-9)
