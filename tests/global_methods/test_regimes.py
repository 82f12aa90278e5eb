"""Chains that replace only some processes, against closed forms."""

import numpy as np
import pytest
from global_methods.support import simulate, write_chain
from mod_text import load_text
from numpy.testing import assert_allclose

import globalsolve as gs

KINDS = pytest.mark.parametrize("kind", [gs.TimeIteration, gs.EDS])
MOVES = np.array([[0.95, 0.05], [0.3, 0.7]])
PHI = np.array([2.0, 0.9])
FISHER = """var pi r phi; varexo e s;
model; phi*pi = pi(+1) + r; r = 0.9*r(-1) + e; phi = 1.5 + s; end;
shocks; var e; stderr 0.01; end;"""
#: Davig and Leeper's: pi = SLOPES[regime] * r. The second regime alone would be indeterminate.
SLOPES = np.linalg.solve(np.diag(PHI) - 0.9 * MOVES, np.ones(2))


@pytest.fixture(scope="module", params=[gs.TimeIteration, gs.EDS])
def fisher(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("fisher")
    chain = write_chain(folder / "c.csv", {"phi": PHI}, MOVES)
    gs.solve(load_text(FISHER), request.param(chain=chain)).save(folder / "s.npz")
    return gs.load_solution(folder / "s.npz")


def test_a_switching_coefficient(fisher):
    assert_allclose(fisher({"r": 0.02, "phi": PHI})["pi"], 0.02 * SLOPES, rtol=1e-8)
    assert fisher.euler_errors()["max"].max() < -8
    with pytest.raises(gs.InputError, match=r"phi = 1\.5 is not a state of your Markov chain"):
        fisher({"phi": 1.5})


def test_regimes_come_as_the_chain_says(fisher):
    path = simulate(fisher, 100_000)
    passive = path["phi"].to_numpy() == PHI[1]
    assert passive.mean() == pytest.approx(1 / 7, rel=0.06)
    assert passive[1:][passive[:-1]].mean() == pytest.approx(0.7, abs=0.02)
    assert path["r"].std() == pytest.approx(0.01 / 0.19**0.5, rel=0.03)


def test_a_given_path_of_regimes(fisher):
    regimes = np.array([1, 2, 2, 1])
    for options in ({}, {"innovations": {"e": [0.01, 0, 0, 0]}}):
        path = fisher.simulate(regimes=regimes, **options)
        assert_allclose(path["pi"], SLOPES[regimes - 1] * path["r"], rtol=1e-8)
        assert path["r"].all()
    with pytest.raises(gs.InputError, match="counted from 1 to 2, and not 0"):
        fisher.simulate(regimes=[0, 1])
    with pytest.raises(gs.InputError, match="has 2 periods"):
        fisher.simulate(5, regimes=[1, 2])


def test_responses(fisher):
    r = 0.01 * 0.9 ** np.arange(4)
    assert_allclose(fisher.irf("e", 4)["pi"], SLOPES[0] * r, rtol=1e-7)
    assert_allclose(fisher.irf("e", 4, start={"phi": 0.9})["pi"], SLOPES[1] * r, rtol=1e-7)
    switch = fisher.irf(periods=4, switch_to=2, start={"r": 0.01})
    assert_allclose(switch["pi"], np.diff(SLOPES) * 0.9 * r, rtol=1e-7)
    expected = fisher.irf(periods=4, switch_to=2, paths=4_000)["phi"]
    assert_allclose(expected, -1.1 * 0.65 ** np.arange(4), rtol=0.1)
    with pytest.raises(gs.InputError, match="replaces `s`"):
        fisher.irf("s", size=1)
    with pytest.raises(gs.InputError, match="no switch"):
        fisher.irf(switch_to=1)


@KINDS
def test_a_chain_on_a_shock_without_variance(kind, tmp_path):
    chain = write_chain(tmp_path / "c.csv", {"s": PHI - 1.5}, MOVES)
    path = gs.solve(load_text(FISHER), kind(chain=chain)).simulate(regimes=[1, 2])
    assert_allclose(path["pi"], SLOPES * path["r"], rtol=1e-8)


@KINDS
def test_a_switching_volatility(kind, tmp_path):
    model = load_text("""var z sd p; varexo e;
        model; sd = 0.01; z = 0.5*z(-1) + sd*e; p = exp(z(+1)); end; shocks; var e = 1; end;""")
    sd = np.array([0.01, 0.05])
    solution = gs.solve(model, kind(chain=write_chain(tmp_path / "c.csv", {"sd": sd}, MOVES)))
    exact = np.exp(0.01) * MOVES @ np.exp(sd**2 / 2)
    assert_allclose(solution({"z": 0.02, "sd": sd})["p"], exact, rtol=1e-6)
    path = solution.simulate(regimes=[2, 1], innovations=[1, 1])
    assert_allclose(path["z"], [0.05, 0.035])


@KINDS
def test_a_chain_may_move_a_disasters_probability(kind, tmp_path):
    model = load_text("""var p bond hit; varexo x (distribution='bernoulli(p(-1))');
        model; p = 0.02; bond = 1 + x(+1); hit = x; end;""")
    p = np.array([0.01, 0.3])
    solution = gs.solve(model, kind(chain=write_chain(tmp_path / "c.csv", {"p": p}, MOVES)))
    assert_allclose(solution({"p": p})["bond"], 1 + p, rtol=1e-9)
    assert solution.moments(200_000)["mean"]["hit"] == pytest.approx(p @ [6, 1] / 7, rel=0.05)


def test_eds_on_a_chain_for_everything(tmp_path):
    chain = write_chain(tmp_path / "c.csv", {"z": [-0.02, 0.03]}, MOVES)
    model = gs.load("growth", parameters={"gamma": 1, "delta": 1})
    path = simulate(gs.solve(model, gs.EDS(chain=chain)), 50)
    assert_allclose(path["k"], 0.35 * 0.99 * path["y"], rtol=1e-6)


def test_the_bundled_model_by_both_methods():
    model = gs.load("switching_policy")
    both = [gs.solve(model, kind(chain="switching_policy")) for kind in (gs.TimeIteration, gs.EDS)]
    assert all(solution.euler_errors()["mean"].max() < -6 for solution in both)
    splines, eds = (simulate(solution, 200)[["pi", "y", "phi"]] for solution in both)
    assert_allclose(splines, eds, atol=2e-5)


def test_figures_have_a_line_for_each_regime_and_draw_a_switch(fisher):
    figure = fisher.plot(variables=["pi"], periods=2_000)
    assert [text.get_text().strip() for text in figure.legends[0].texts] == ["phi = 2", "phi = 0.9"]
    for line, slope in zip(figure.axes[0].lines, SLOPES, strict=False):
        assert_allclose(line.get_ydata(), slope * line.get_xdata(), atol=1e-9)
    figure = fisher.plot("irf", variables=["pi"], switch_to=2, start={"r": 0.01}, length=3)
    assert figure.get_suptitle().startswith("Response to a switch to regime 2\n")
    exact = (SLOPES[1] - SLOPES[0]) * 0.01 * 0.9 ** np.arange(1, 4)
    assert_allclose(figure.axes[0].lines[0].get_ydata(), exact, rtol=1e-7)


def test_a_chain_for_every_shock_has_only_figures_of_a_switch(tmp_path):
    text = """var fixed p d; varexo e; model; fixed = 0.5*fixed(+1); p = d + 0.9*p(+1);
    d = 0.5*d(-1) + e; end; shocks; var e; stderr 0.1; end;"""
    chain = write_chain(tmp_path / "c.csv", {"d": [-0.1, 0.2]}, MOVES)
    solution = gs.solve(load_text(text), gs.TimeIteration(chain=chain))
    with pytest.raises(gs.InputError, match=r"replaces every shock.*`switch_to`"):
        solution.plot("irf")
    (ax,) = solution.plot("irf", switch_to=2, length=3).axes
    prices = np.linalg.solve(np.eye(2) - 0.9 * MOVES, [-0.1, 0.2])
    assert_allclose(ax.lines[0].get_ydata(), prices[1] - prices[0], rtol=1e-8)
