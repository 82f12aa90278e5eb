"""The `distribution` label and `skew`: what they give, and what is refused."""

import numpy as np
import pytest
from mod_text import faults, load_text, steady_values
from numpy.testing import assert_allclose
from scipy import optimize, stats

import globalsolve as gs
from globalsolve._shocks.law import Shocks

TEXT = """var y w z;
varexo x (distribution='{}') u; parameters p; p = 0.1;
model; y = x; w = 0.5*w(+1) + y; z = 0.5*z(-1) + u; end;
shocks; var u = 1; {} end;"""


def skew_normal(skewness):
    shape = optimize.brentq(lambda a: stats.skewnorm(a).stats("s") - skewness, -200, 200)
    return stats.skewnorm(shape)


LAWS = [
    ("student_t(9)", "", stats.t(9)),
    ("truncated_normal(1.5)", "", stats.truncnorm(-1.5, 1.5)),
    ("uniform", "", stats.uniform()),
    ("normal", "skew x = 0.5;", skew_normal(0.5)),
    ("normal", "skew x = -0.99;", skew_normal(-0.99)),
]


def law_of(label, entries=""):
    model = load_text(TEXT.format(label, entries))
    return Shocks.of(model, np.zeros(len(model.variables)))


@pytest.mark.parametrize(("label", "skew", "law"), LAWS)
def test_draws_are_the_laws_quantiles(label, skew, law):
    normals = np.linspace(-4, 4, 17)
    found = law_of(label, f"var x; stderr 2; {skew}").innovations(np.array([normals, normals]))
    exact = 2 * (law.ppf(stats.norm.cdf(normals)) - law.mean()) / law.std()
    assert_allclose(found, [exact, normals], atol=1e-6)


@pytest.mark.parametrize(("label", "skew", "law"), LAWS)
@pytest.mark.parametrize("nodes", [(9, 64, False), (17, 256, False), (61, 400, True)])
def test_quadrature_has_the_laws_moments(label, skew, law, nodes):
    shocks = law_of(label, f"var x = 1; {skew}")
    normals, weights = shocks.quadrature(*nodes)
    x, u = shocks.innovations(normals.T)
    third, excess = law.stats("sk")
    found = np.array([x**0, x, x**2, x**3, x**4, x * u, x**2 * u**2]) @ weights
    assert_allclose(found, [1, 0, 1, third, 3 + excess, 0, 1], atol=1e-7)
    assert (weights > 0).all()


def test_many_laws_need_few_nodes():
    names = [f"e{k}" for k in range(12)]
    labelled = " ".join(f"{name} (distribution='uniform')" for name in names)
    model = load_text(
        f"var y; varexo {labelled}; model; y = {'+'.join(names)}; end; shocks; "
        + "".join(f"var {name} = 1;" for name in names)
        + "end;"
    )
    shocks = Shocks.of(model, np.zeros(1))
    normals, weights = shocks.quadrature(9, 64)
    x = shocks.innovations(normals.T)
    assert len(weights) < 40
    assert_allclose(x * weights @ x.T, np.eye(12), atol=1e-12)


@pytest.mark.parametrize("method", [None, gs.Perturbation(order=1), gs.PiecewiseLinear()])
def test_simulated_frequencies(method):
    model = load_text(TEXT.format("discrete(0.5: p/10, 0: 1 - p, 0.2: 0.9*p)", ""))
    assert steady_values(model)["w"] == pytest.approx(2 * 0.023)
    solution = gs.solve(model, method)
    values, counts = np.unique(solution.simulate(100_000)["y"].round(9), return_counts=True)
    assert_allclose(values, [0, 0.2, 0.5])
    assert_allclose(counts / 100_000, [0.9, 0.09, 0.01], rtol=0.1)
    assert_allclose(solution.stochastic_steady_state[["y", "w"]], [0, 0.023], atol=1e-12)


def test_simulated_moments():
    solution = gs.solve(load_text(TEXT.format("normal", "var x = 4; skew x = 0.8;")))
    moments = solution.moments(400_000).loc["y"]
    assert_allclose(moments[["mean", "std", "skewness"]], [0, 2, 0.8], atol=0.02)


def test_laws_follow_parameters_and_the_scale_of_shocks():
    text = TEXT.format("bernoulli(p)", "")
    assert load_text(text, parameters={"p": 0.5}).covariance[0, 0] == 0.25
    assert load_text(text, scale_shocks=0.5).distributions["x"].values == (0, 0.5)
    assert not gs.solve(load_text(text, parameters={"p": 0})).simulate(50)["y"].any()
    assert (
        "not the one in `shocks`" in load_text(TEXT.format("bernoulli(p)", "var x = 1;")).notes[0]
    )


@pytest.mark.parametrize(
    ("label", "entries", "line", "message"),
    [
        ("bernouli(p)", "", 2, "Did you mean `bernoulli`?"),
        ("fat", "", 2, "The laws are bernoulli(p), "),
        ("bernoulli", "", 2, "must read as `bernoulli(p)`"),
        ("discrete(0, 1)", "", 2, "must read as `discrete(0: 0.95"),
        ("uniform(0, 1)", "", 2, "must read as `uniform`"),
        ("bernoulli(pp)", "", 2, "`pp` is not declared"),
        ("bernoulli(17*p)", "", 2, "a probability of 1.7. Give one between 0 and 1"),
        ("discrete(0: 1.1, 1: -p)", "", 2, "a probability of 1.1"),
        ("discrete(0: 0.8, 1: p)", "", 2, "sum to 0.9, not to one"),
        ("bernoulli(z)", "", 2, "must be known the period before"),
        ("bernoulli(w(-1))", "", 2, "`w`, which is not an exogenous process"),
        ("bernoulli(2 + z(-1))", "", 2, "a probability of 2 at the steady state"),
        ("student_t(z(-1))", "", 2, "Only the probability of `bernoulli` may move"),
        ("student_t(2)", "", 2, "has no variance"),
        ("truncated_normal(0)", "", 2, "Give a positive number"),
        ("bernoulli(p)", "var x = 0.09; corr x, u = 0.5;", 4, "cannot be correlated with `u`"),
        ("bernoulli(p)", "corr x, u = 0.5;", 4, "cannot be correlated with `u`"),
        ("uniform", "skew x = 0.5;", 4, "both a `skew` and a `distribution`"),
        ("normal", "skew x = 1.5;", 4, "a skew-normal's lies within"),
        ("normal", "skew x, x, u = 0.1;", 4, "co-skewness"),
    ],
)
def test_refusals(label, entries, line, message):
    (fault,) = faults(TEXT.format(label, entries))
    assert fault.startswith(f"m.mod:{line}: ")
    assert message in fault


T_MODEL = """var z p; varexo e (distribution='student_t(5)');
model; {};
{};
end; initval; z = 1; p = 1; end; shocks; var e; stderr 0.01; end;"""


@pytest.mark.parametrize(
    "equations",
    [
        ("z = 0.9*z(-1) + e", "p = exp(z(+1) - z)"),
        ("z = 0.9*z(-1) + e", "p = 0.9*p(+1) + 2^(-z)"),
        ("log(z) = 0.9*log(z(-1)) + e", "p = z(+1)"),
        ("z = 1", "p = exp(e(+1))"),
    ],
)
def test_the_exponential_of_students_t_has_no_expectation(equations):
    assert faults(T_MODEL.format(*equations))[0].startswith("m.mod:3: this equation takes the exp")


def test_what_students_t_allows():
    for formula in ("z(+1)^2", "1/(1 + exp(z(+1)))", "exp(-z(+1)^2)"):
        assert not load_text(T_MODEL.format("z = 0.9*z(-1) + e", f"p = {formula}")).notes
    model = load_text(T_MODEL.format("z = 0.9*z(-1) + e", "p = exp(z)"))
    assert "has no mean" in model.notes[0]
    with pytest.raises(gs.InputError, match="order 5 needs as many moments"):
        gs.solve(model, gs.Perturbation(order=5))
