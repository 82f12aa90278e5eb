"""Local portfolio methods: the same answer however a file is written, and clear refusals."""

import numpy as np
import pytest
from mod_text import load_text
from numpy.testing import assert_allclose

import globalsolve as gs
import perturb

#: Home is the more patient, so it is a creditor unless `tilt` is zero.
ECONOMY = """
var c cf q qf k kf l lf s sf {variables};
varexo ek ekf el elf;
parameters eta tilt;
eta = 0.01; tilt = 0.001;
model;
  # m = 0.95*(1 + tilt)*c^(-eta)*(c(+1)/c)^(-2);
  # mf = 0.95*cf^(-eta)*(cf(+1)/cf)^(-4);
  # d = 0.3*exp(k);
  # df = 0.3*exp(kf);
  # x = q(+1) + 0.3*exp(k(+1));
  # xf = qf(+1) + 0.3*exp(kf(+1));
  # wage = 0.7*exp(l);
  c + cf = d + df + wage + 0.7*exp(lf);
  k = 0.8*k(-1) + ek; kf = 0.6*kf(-1) + ekf; l = 0.7*l(-1) + el; lf = 0.8*lf(-1) + elf;
  {equations}
end;
initval; c = 1; cf = 1; q = 5.7; qf = 5.7; s = 0.5; sf = 0.5; {guess} end;
shocks;
  var ek; stderr 0.01; var ekf; stderr 0.02; var el; stderr 0.01; var elf; stderr 0.015;
  corr ek, el = 0.1; corr ekf, elf = -0.1;
end;
"""
BUDGET = "c + q*s + qf*sf = s(-1)*(q + d) + sf(-1)*(qf + df) + wage;"
RETURNS = "r = (q + d)/q(-1); rf = (qf + df)/qf(-1);"
INLINE = """[holding='{0}'] q = m*x; [holding='{1}'] qf = m*xf;
            [holding='-{0}'] q = mf*x; [holding='-{1}'] qf = mf*xf;"""
WRITINGS = {
    "shares": ("", BUDGET + INLINE.format("s", "sf"), ""),
    "logs of shares": (
        "a af",
        "s = exp(a) - 1; sf = exp(af) - 1;" + BUDGET + INLINE.format("a", "af"),
        "a = log(1.5); af = log(1.5);",
    ),
    "thousandths, one held by the other side": (
        "a af",
        "s = a/1000; sf = 1 - af/1000;"
        + BUDGET
        + """[holding='a'] q = m*x; [holding='-af'] qf = m*xf;
             [holding='-a'] q = mf*x; [holding='af'] qf = mf*xf;""",
        "a = 500; af = 500;",
    ),
    "values, with returns as variables": (
        "a af r rf",
        RETURNS
        + """a = (s - 1)*q; af = sf*qf; c + a + af = r*a(-1) + rf*af(-1) + d + wage;
        [holding='a'] 1 = m*r(+1); [holding='af'] 1 = m*rf(+1);
        [holding='-a'] 1 = mf*r(+1); [holding='-af'] 1 = mf*rf(+1);""",
        "r = 1/0.95; rf = 1/0.95;",
    ),
    "wealth and one tagged position": (
        "a w r rf",
        RETURNS
        + """a = (s - 1)*q; w = a + sf*qf; c + w = rf*w(-1) + (r - rf)*a(-1) + d + wage;
        [holding='a'] m*rf(+1) = m*r(+1); 1 = m*rf(+1);
        [holding='-a'] mf*rf(+1) = mf*r(+1); 1 = mf*rf(+1);""",
        "r = 1/0.95; rf = 1/0.95; a = -0.5*5.7;",
    ),
    "expectations and realised values in other equations": (
        "worth realised",
        BUDGET
        + """worth = m*x; realised = 0.95*cf(-1)^(-eta)*(cf/cf(-1))^(-4)*(qf + df)/qf(-1);
        [holding='s'] q = worth; [holding='sf'] qf = m*xf;
        [holding='-s'] q = mf*x; [holding='-sf'] 1 = realised(+1);""",
        "worth = 5.7; realised = 1;",
    ),
}


def economy(writing="shares", **parameters):
    variables, equations, guess = WRITINGS[writing]
    text = ECONOMY.format(variables=variables, equations=equations, guess=guess)
    return load_text(text, parameters=parameters)


def features(model):
    """The zero order, the corrected portfolio, its slopes, and second-order consumption."""
    solution, held = gs.solve(model, gs.Bifurcation(moving_average=False)), ["s", "sf"]
    draws = 0.01 * np.random.default_rng(0).standard_normal((30, 4))
    up, down = (solution.simulate(innovations=u, start="steady_state") for u in (draws, -draws))
    parts = solution.steady_state, solution.stochastic_steady_state, up - down
    return np.concatenate([*(np.ravel(part[held]) for part in parts), up["c"]])


@pytest.mark.parametrize("parameters", [{}, {"eta": 0, "tilt": 0}], ids=["stationary", "unit root"])
@pytest.mark.parametrize("writing", list(WRITINGS)[1:])
def test_the_writing_does_not_matter(writing, parameters):
    expected = features(economy(**parameters))
    assert_allclose(features(economy(writing, **parameters)), expected, atol=1e-8)


def test_wealth_is_that_of_the_deterministic_steady_state():
    found = gs.solve(economy(), gs.DevereuxSutherland()).steady_state
    assert_allclose(found["c"] / found["cf"], 1.001**100, rtol=1e-10)


def three_countries(labour):
    rows = []
    for i in range(3):
        rows += [f"k{i} = 0.7*k{i}(-1) + ek{i}; l{i} = 0.7*l{i}(-1) + el{i};"]
        for j in range(3):
            tag = f"s{i}{j}" if i < 2 else f"-s0{j}"
            payoff = f"(q{j}(+1) + 0.3*exp(k{j}(+1)))"
            rows += [f"[holding='{tag}'] q{j} = 0.95*c{i}^1.99/c{i}(+1)^2*{payoff};"]
    for i in range(2):
        trades = "+".join(f"q{j}*s{i}{j} - s{i}{j}(-1)*(q{j} + 0.3*exp(k{j}))" for j in range(3))
        rows += [f"c{i} + {trades} = 0.7*exp(l{i});"]
    rows += ["c0 + c1 + c2 = " + "+".join(f"0.3*exp(k{i}) + 0.7*exp(l{i})" for i in range(3)) + ";"]
    shares = [f"s{i}{j}" for i in range(2) for j in range(3)]
    each = "".join
    return load_text(
        f"var {' '.join(shares)} {each(f'c{i} q{i} k{i} l{i} ' for i in range(3))};"
        f"varexo {each(f'ek{i} el{i} ' for i in range(3))}; model; {each(rows)} end;"
        f"initval; {each(f'c{i} = 1; q{i} = 5.7;' for i in range(3))}"
        f"{each(f'{s} = 0.3;' for s in shares)} end; shocks;"
        + each(
            f"var ek{i}; stderr 0.0{i + 1}; var el{i}; stderr 0.0{i + 1}; corr ek{i}, el{i} = {x};"
            for i, x in enumerate(labour)
        )
        + "end;"
    )


def test_three_countries_hedge_their_labour_income():
    """Each takes a third of the risk that equities span, and keeps the rest of its wealth in the
    mix of least variance."""
    labour = np.array([0.2, -0.3, 0.5])
    spanned = np.diag(labour * 0.7 / 0.3)
    hedge, safest = (1 + spanned.sum(axis=0)) / 3 - spanned, 1 / np.array([1, 4, 9])
    expected = hedge + np.outer(1 - hedge.sum(axis=1), safest / safest.sum())
    found = gs.solve(three_countries(labour), gs.DevereuxSutherland()).steady_state
    assert_allclose(found.iloc[:6], expected[:2].ravel(), atol=1e-9)


@pytest.mark.parametrize(
    "method", [gs.DevereuxSutherland(), gs.Bifurcation(), gs.Bifurcation(moving_average=False)]
)
def test_a_solution_does_all_that_others_do(method, tmp_path):
    solution = gs.solve(gs.load("two_equities", parameters={"sd_f": 0.04, "eta": 0.05}), method)
    rest = solution.stochastic_steady_state
    assert_allclose(solution.simulate(innovations=np.zeros((50, 4))).iloc[-1], rest, atol=1e-12)
    # The state-space polynomial is not pruned in a call, which is a difference of third order.
    assert_allclose(solution({})[["c_h", "theta_h"]].iloc[0], rest[["c_h", "theta_h"]], atol=1e-4)
    assert solution.euler_errors().loc["Home buys Home equity", "mean"] < -4
    assert (solution.portfolio_errors()["mean"] < 0.05).all()
    solution.save(tmp_path / "local.npz")
    loaded = gs.load_solution(tmp_path / "local.npz")
    assert (
        loaded.method == solution.method == {gs.Bifurcation: "bifurcation"}.get(type(method), "ds")
    )
    assert loaded.simulate(20).equals(solution.simulate(20))


def test_both_forms_drift_alike_along_a_unit_root():
    model, calm = economy(eta=0, tilt=0), np.zeros((100, 4))
    solutions = [gs.solve(model, gs.Bifurcation(moving_average=form)) for form in (True, False)]
    one, other = (solution.simulate(innovations=calm)["c"] for solution in solutions)
    assert_allclose(one, other, atol=1e-12)
    assert abs(one.iloc[-1] - one[0]) > 1e-5
    assert "drift along a unit root" in " ".join(solutions[0].notes)


def test_without_its_correction_bifurcation_is_devereux_sutherland():
    plain = gs.solve(economy(), gs.Bifurcation(moving_average=False, risk_correction=False))
    assert plain.simulate(20).equals(gs.solve(economy(), gs.DevereuxSutherland()).simulate(20))


def test_pseudo_euler_errors_equal_their_definition():
    solution = gs.solve(economy(), gs.DevereuxSutherland())
    today = solution({"k": 0.03}).iloc[0]
    nodes, weights = np.polynomial.hermite_e.hermegauss(4)
    grid = np.stack(np.meshgrid(*[nodes] * 4), axis=-1).reshape(-1, 4)
    weights = np.prod(np.meshgrid(*[weights / weights.sum()] * 4), axis=0).ravel()
    shocks = grid @ np.linalg.cholesky(solution.model.covariance).T
    means = [0.8 * 0.03, 0, 0, 0]
    states = dict(zip(("k", "kf", "l", "lf"), (shocks + means).T, strict=True))
    then = solution({"s(-1)": today["s"], "sf(-1)": today["sf"], **states})
    discount = 0.95 * 1.001 * today["c"] ** 1.99 / then["c"] ** 2
    payoff = (today["s"] - 1) * (then["q"] + 0.3 * np.exp(then["k"]))
    payoff += today["sf"] * (then["qf"] + 0.3 * np.exp(then["kf"]))
    value = (today["s"] - 1) * today["q"] + today["sf"] * today["qf"]
    found = gs.pseudo_euler_errors(solution, {"k": 0.03}, endowment={"s": 1})
    assert_allclose(found["holder"], value - weights @ (discount * payoff), rtol=1e-5)


def test_pseudo_euler_errors_tell_agents_from_the_signs_of_tags():
    solution = gs.solve(gs.load("nominal_bonds", parameters={"theta": 0.01}), gs.Bifurcation())
    home = {"holder": ["Home buys the Home bond", "Home buys the Foreign bond"]}
    states = {"a_h": [0.0, 0.05]}
    named = gs.pseudo_euler_errors(solution, states, agents=home)
    assert named["holder"].equals(gs.pseudo_euler_errors(solution, states)["holder"])
    with pytest.raises(gs.InputError, match="`B_x` is not a holding"):
        gs.pseudo_euler_errors(solution, states, endowment={"B_x": 1})
    with pytest.raises(gs.InputError, match="Say whose each condition is"):
        gs.pseudo_euler_errors(gs.solve(three_countries([0.2] * 3), gs.DevereuxSutherland()), {})


@pytest.mark.parametrize("method", [gs.DevereuxSutherland(), gs.Bifurcation()])
@pytest.mark.parametrize(
    ("model", "message"),
    [
        (lambda: gs.load("growth"), "no equation has a `holding` tag"),
        (lambda: gs.load("judd_portfolio"), "deterministic steady state, and this model has none"),
        (lambda: economy(eta=0), "deterministic steady state, and this model has none"),
        (
            lambda: gs.load("two_equities", parameters={"sd_h": 0, "sd_f": 0}),
            "does not determine the holdings of `theta_h`, `theta_f`",
        ),
        (
            lambda: gs.load("coeurdacier_gourinchas", parameters={"eta_d": 0, "eta_q": 0}),
            "does not determine the holdings",
        ),
    ],
)
def test_models_to_which_the_methods_do_not_apply(method, model, message):
    with pytest.raises(gs.InputError, match=message):
        gs.solve(model(), method)


def test_wealth_cannot_be_updated_unless_it_is_held():
    with pytest.raises(gs.InputError, match="Tag the conditions of every asset"):
        gs.solve(
            economy("wealth and one tagged position"), gs.DevereuxSutherland(update_wealth=True)
        )


def test_settings_are_checked():
    with pytest.raises(gs.InputError, match="moving_average must be true or false"):
        gs.Bifurcation(moving_average="no")
    with pytest.raises(TypeError):
        gs.DevereuxSutherland(True)


def test_perturb_alone_finds_the_hedge_of_a_small_economy():
    """With fair returns, the holding offsets the part of income that they span."""

    def equations(lead, now, lag, shocks, _):
        discount = 0.96 * now.c**1.99 / lead.c**2
        return [
            now.c + now.b + now.a - (lag.b + lag.a * (1 + now.x)) / 0.96 - 1 - shocks.u,
            now.x - shocks.e,
            perturb.Holding(now.b, 1, discount / 0.96),
            perturb.Holding(now.a, 1, discount * (1 + lead.x) / 0.96),
        ]

    model = perturb.Model(
        equations=equations,
        variables=["c", "b", "a", "x"],
        shocks=["u", "e"],
        covariance=[[4e-4, 1e-4], [1e-4, 9e-4]],
        steady_state={"c": 1},
    )
    assert_allclose(perturb.solve_portfolio(model).steady_state["a"], -0.96 / 9, atol=1e-12)
