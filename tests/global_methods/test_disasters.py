"""Shocks that are not normal, against closed forms."""

import numpy as np
import pytest
from global_methods.support import normal_nodes, simulate
from mod_text import load_text
from numpy.testing import assert_allclose

import globalsolve as gs

METHODS = pytest.mark.parametrize("method", [gs.TimeIteration(), gs.EDS()], ids=["splines", "eds"])
TREE = """var g pd bond er; varexo u x (distribution='discrete(0: 1 - p, 0.2: 0.7*p, 0.5: 0.3*p)');
parameters beta theta p; beta = 0.97; theta = 4; p = 0.017;
model;
  g = 0.025 + u + log(1 - x);
  pd = beta*exp((1 - theta)*g(+1))*(1 + pd(+1));
  bond = beta*exp(-theta*g(+1));
  er = exp(g(+1))*(1 + pd(+1))/pd;
end;
initval; pd = 10; bond = 1; er = 1; end; shocks; var u; stderr 0.02; end;"""
GROWTH = """var k c z; varexo e x (distribution='{law}'); parameters p; p = 0.02;
model;
  1/c = 0.96/c(+1)*0.3*exp(z(+1))*(1 - 0.3*x(+1))*k^(0.3 - 1);
  c + k = exp(z)*(1 - 0.3*x)*k(-1)^0.3;
  z = 0.8*z(-1) + e;
end;
initval; k = 0.17; c = 0.4; end; shocks; var e; stderr 0.01; end;"""
MOVING = """var lp chance bond hit; varexo e x (distribution='bernoulli({chance})');
model;
  lp = 0.1*log(0.02) + 0.9*lp(-1) + e;
  chance = exp(lp);
  bond = 0.97*(1 - 0.3*x(+1))^(-3);
  hit = x;
end;
initval; lp = -4; bond = 1; end; shocks; var e; stderr {size}; end;"""


def tree_prices(p):
    """Barro's (2006) equations for the price of equity, of a bill, and the expected return."""

    def growth(power):
        disasters = 1 - p + p * (0.7 * 0.8**power + 0.3 * 0.5**power)
        return np.exp(0.025 * power + (0.02 * power) ** 2 / 2) * disasters

    ratio = 0.97 * growth(-3) / (1 - 0.97 * growth(-3))
    return [ratio, 0.97 * growth(-4), growth(1) * (1 + ratio) / ratio]


@METHODS
def test_barros_tree(method):
    solution = gs.solve(load_text(TREE), method)
    prices = solution({"g": [0.025, -0.2, -0.67]})[["pd", "bond", "er"]]
    assert_allclose(prices, [tree_prices(0.017)] * 3, rtol=1e-8)
    assert solution.stochastic_steady_state["g"] == pytest.approx(0.025)


def test_perturbation_nears_barros_prices_with_each_moment():
    model, exact = load_text(TREE), tree_prices(0.017)[1]
    rests = [gs.solve(model, gs.Perturbation(order=k)).stochastic_steady_state for k in (2, 3, 5)]
    misses = [abs(rest["bond"] - exact) for rest in rests]
    assert misses[2] < 0.6 * misses[1] < 0.6 * 0.8 * misses[0]


@METHODS
@pytest.mark.parametrize("law", ["bernoulli(1e-5)", "discrete(-0.2: 0.5, 0.3: 0.5)"])
def test_growth_with_a_discrete_shock(method, law):
    solution = gs.solve(load_text(GROWTH.format(law=law)), method, accuracy=1e-7)
    x = np.array([0, 1, 0, 0, 0] if "bern" in law else [0.3, -0.2, 0.3, 0.05, 0.3])
    path = solution.simulate(innovations={"x": x})
    k = np.append(solution.stochastic_steady_state["k"], path["k"])
    assert_allclose(k[1:], 0.288 * (1 - 0.3 * x) * k[:-1] ** 0.3, rtol=1e-6)
    assert k[0] == pytest.approx((0.288 * (1 - 0.3 * x[3])) ** (1 / 0.7), rel=1e-6)
    assert_allclose(solution({"k(-1)": k[:-1], "z": 0, "x": x})["k"], k[1:], rtol=1e-9)


def test_the_response_is_to_the_disaster_itself():
    model = load_text(GROWTH.format(law="bernoulli(p)"))
    solution = gs.solve(model)
    falls = 100 * (0.7 ** np.array([1, 0.3, 0.09]) - 1)
    assert_allclose(solution.irf("x", 3, percent=True)["k"], falls, rtol=1e-5)
    assert_allclose(solution.irf("x", 1, percent=True, paths=200)["k"], -30, rtol=0.01)


def test_errors_cover_a_disaster_that_no_simulation_meets():
    model = load_text(GROWTH.format(law="bernoulli(1e-9)"))
    errors = gs.solve(model, gs.Perturbation(order=1)).euler_errors()
    assert errors["max"].max() > -2


@METHODS
def test_a_moving_probability_is_priced(method):
    model = load_text(MOVING.format(chance="exp(lp(-1))", size=0.1))
    solution = gs.solve(model, method, accuracy=1e-7)
    lp = np.log(0.02) + np.linspace(-0.4, 0.4, 5)
    assert_allclose(solution({"lp": lp})["bond"], 0.97 * (1 + np.exp(lp) * (0.7**-3 - 1)), 1e-6)


@pytest.mark.parametrize("method", [None, gs.Perturbation(order=1)])
def test_disasters_come_as_often_as_their_probability_says(method, tmp_path):
    solution = gs.solve(load_text(MOVING.format(chance="chance(-1)", size=0.3)), method)
    solution.save(tmp_path / "s.npz")
    path = simulate(gs.load_solution(tmp_path / "s.npz"), 200_000)
    chance, hit = np.exp(path["lp"].to_numpy()[:-1]), path["hit"].to_numpy()[1:]
    assert set(hit.round(9)) == {0, 1}
    for part in (chance < 0.02, chance > 0.04):
        assert hit[part].mean() == pytest.approx(chance[part].mean(), rel=0.08)
    assert any("moving probability is beyond" in n for n in solution.notes) == bool(method)


def test_a_probability_beyond_one_is_reported():
    solution = gs.solve(load_text(MOVING.format(chance="0.5 + lp(-1) - log(0.02)", size=0.11)))
    (note,) = (note for note in solution.notes if "outside 0 to 1" in note)
    assert float(note.split(" in ")[1].split("%")[0]) == pytest.approx(4.75, abs=0.6)
    with pytest.warns(UserWarning, match="outside 0 to 1"):
        simulate(solution, 2_000)


@METHODS
@pytest.mark.parametrize(
    ("label", "skew", "third", "fourth"),
    [("student_t(6)", 0, 0, 6), ("uniform", 0, 0, 1.8), ("normal", 0.5, 0.5, 3.3471)],
)
def test_expectations_have_the_laws_moments(method, label, skew, third, fourth):
    model = load_text(f"""var z a b; varexo e (distribution='{label}');
        model; z = 0.5*z(-1) + e; a = z(+1)^3; b = z(+1)^4; end;
        shocks; var e = 1; skew e = {skew}; end;""")
    m = np.array([0.0, 0.5])
    found = gs.solve(model, method)({"z": 2 * m})
    assert_allclose(found["a"], m**3 + 3 * m + third, atol=1e-7)
    assert_allclose(found["b"], m**4 + 6 * m**2 + 4 * m * third + fourth, atol=1e-4)


@METHODS
def test_a_kink_with_a_discrete_shock(method):
    model = load_text("""var z y p; varexo e x (distribution='bernoulli(0.1)');
        model; z = 0.5*z(-1) + e; y = max(z - x + 0.3, 0); p = y(+1); end;
        shocks; var e; stderr 0.3; end;""")
    nodes = np.linspace(-8, 8, 4_001)
    weights = np.exp(-(nodes**2) / 2) / np.exp(-(nodes**2) / 2).sum()
    exact = sum(p * np.maximum(0.3 * nodes - x + 0.3, 0) @ weights for x, p in [(0, 0.9), (1, 0.1)])
    assert gs.solve(model, method, accuracy=1e-3)({"z": 0})["p"][0] == pytest.approx(exact, 2e-3)


@pytest.fixture(scope="module")
def economy():
    return gs.solve(gs.load("rare_disasters"))


def test_the_bundled_economy_prices_its_bond(economy):
    assert economy.euler_errors()["mean"].max() < -6
    now, (nodes, weights) = economy.stochastic_steady_state, normal_nodes(5)
    e, ep, x = (a.ravel() for a in np.meshgrid(nodes, nodes, [0, 1], indexing="ij"))
    chances = np.einsum("i,j,k->ijk", weights, weights, [1 - 0.00425, 0.00425]).ravel()
    states = {"k(-1)": now["k"], "g": 0.0025 + 0.01 * e, "lp": now["lp"] + 0.2 * ep}
    then, growth = economy({**states, "d": np.log(0.57) * x}), np.exp(states["g"]) * 0.57**x
    utility = (growth * then["c"] / now["c"]) ** 0.3 * ((1 - then["n"]) / (1 - now["n"])) ** 0.7
    m = 0.994 * now["c"] / (growth * then["c"]) * utility**0.5
    m *= (growth**0.3 * then["v"] / now["ce"]) ** (0.5 - 1 - 2 / 0.3)
    assert chances @ m == pytest.approx(now["bond"], rel=1e-6)


def test_rouwenhorsts_chain_is_only_for_normal_shocks():
    with pytest.raises(gs.InputError, match="mimics normal shocks, and `x` is not"):
        gs.solve(load_text(TREE), gs.TimeIteration(chain=3))


def test_solving_again_follows_the_new_law():
    solution = gs.solve(load_text(TREE)).resolve({"p": 0.01})
    assert_allclose(solution({"g": 0})[["pd", "bond", "er"]], [tree_prices(0.01)], rtol=1e-8)


def test_figures_show_a_disaster_that_moves_only_the_trend(economy):
    figure = economy.plot("irf", shock="x", length=2)
    assert figure.get_suptitle() == "Response to $x$ of 1 in place of 0"
    (ax,) = figure.axes
    assert_allclose(ax.lines[0].get_ydata(), [np.log(0.57), 0])
    (ax,) = economy.plot(state="d", variables=["c"], periods=5_000).axes
    assert_allclose(ax.get_xlim(), [np.log(0.57), 0], atol=1e-12)


def test_a_premium_that_perturbation_holds_constant_has_no_deviation(economy):
    methods = {"global": economy, "order 2": gs.Perturbation(order=2)}
    found = gs.compare(economy.model, methods, variables=["premium"], paths=8, periods=2_000)
    for table in ("panel_moments", "ergodic_moments"):
        stds = found.tables[table].loc["std", "premium"]
        assert stds["order 2"] == 0 and stds["global"] > 1


def test_a_discrete_state_is_shown_in_its_own_values():
    model = load_text(GROWTH.format(law="discrete(0: 0.96, 0.3: 0.04)"))
    solution = gs.solve(model, gs.TimeIteration(points=9, nodes=3), accuracy=1e-2)
    figure = solution.plot(state="x", variables=["c"], periods=2_000)
    assert figure.get_suptitle() == "Solved only at x = 0, 0.3"
    with pytest.warns(gs.GridWarning, match=r"x reaches -0\.3, and was solved from 0 to 0\.3\."):
        solution({"x": -0.3})
