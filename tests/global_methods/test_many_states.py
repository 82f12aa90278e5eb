"""Models of many states, which are solved by correcting a high-order local rule."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import globalsolve as gs
from globalsolve._bases import selection
from globalsolve._bases.polynomials import PolynomialBasis
from globalsolve._global.anchored import anchored
from globalsolve._global.newton.correction_block import CorrectionBlock
from globalsolve._global.newton.correction_system import CorrectionSystem
from globalsolve._global.problem import prepare
from globalsolve._global.strategy import attempts
from globalsolve._kernels.interpolant import Frame
from globalsolve._kernels.polynomials import differentiate
from globalsolve._storage import checks
from globalsolve._storage.container import Damage
from globalsolve._support.threads import Threads

BANK = Path(__file__).parents[1] / "data" / "faults" / "leveraged_bank.mod"
#: Three economies of Brock and Mirman. The third has volatility shocks, and so a curved process.
ISLANDS = """
var v; varexo ev;
@#for j in 1:3
var c@{j} k@{j} z@{j}; varexo e@{j};
@#endfor
model;
v = 0.5*v(-1) + ev;
log(z1) = 0.9*log(z1(-1)) + e1; z2 = 0.2 + 0.8*z2(-1) + e2; z3 = 0.5 + 0.5*z3(-1) + exp(v)*e3;
@#for j in 1:3
1/c@{j} = 0.96*0.3*z@{j}(+1)*k@{j}^(-0.7)/c@{j}(+1);
c@{j} + k@{j} = z@{j}*k@{j}(-1)^0.3;
@#endfor
end;
steady_state_model;
@#for j in 1:3
z@{j} = 1; k@{j} = 0.288^(1/0.7); c@{j} = k@{j}^0.3 - k@{j};
@#endfor
end;
shocks; var ev = 0.1^2; var e1 = 0.02^2; var e2 = 0.02^2; var e3 = 0.02^2; end;
"""


@cache
def bank():
    return gs.solve(gs.load(BANK))


def plain_frame(size):
    return Frame(np.zeros(size, bool), np.zeros(size), np.eye(size))


def test_islands_save_a_constant_share(tmp_path):
    (file := tmp_path / "islands.mod").write_text(ISLANDS)
    solution = gs.solve(gs.load(file))
    assert "simulated points" in solution.details["grid"]
    path = solution.simulate(300, seed=1)
    for j in "123":
        assert_allclose(path[f"k{j}"] / path[f"c{j}"], 0.288 / 0.712, rtol=2e-5)


def test_a_leveraged_bank_is_solved_far_beyond_order_3():
    local = gs.solve(gs.load(BANK), gs.Perturbation(order=3))
    assert bank().method == "eds"
    assert bank().euler_errors()["mean"].max() < -6 < -3 < local.euler_errors()["mean"].max()


def test_a_better_local_rule_is_returned_as_local_unless_a_method_is_named(monkeypatch):
    # The straight lines of a rough grid stand for a solve that the budget cut short.
    monkeypatch.setattr("globalsolve._global.eds.HIGHEST_DEGREE", 1)
    monkeypatch.setattr("globalsolve._global.eds.Projection.first_degree", 1)
    monkeypatch.setattr(attempts, "OPENINGS", attempts.OPENINGS[:1])
    monkeypatch.setattr("globalsolve._global.solving.anchors_place", lambda *_: None)
    model = gs.load("multi_country", macros={"N": 3})
    unnamed, named = gs.solve(model), gs.solve(model, gs.EDS())
    assert unnamed.method == "perturbation" and "This is a local solution" in unnamed.notes[-1]
    assert named.method == "eds" and "order 3 has a smaller mean error" in named.notes[0]
    assert unnamed.euler_errors()["mean"].max() < named.euler_errors()["mean"].max()


def test_chosen_terms_are_saved(tmp_path):
    bank().save(tmp_path / "bank.npz")
    again = gs.load_solution(tmp_path / "bank.npz")
    assert_allclose(again.simulate(50, seed=0), bank().simulate(50, seed=0), rtol=1e-12)


@pytest.mark.parametrize(
    "terms", [[[0, 0], [1, 1]], [[0, 0], [0, 3]], [[0, 1], [0, 0]], [[0, 0], [0, 1], [0, 1]]]
)
def test_stored_terms_must_be_closed_under_division(terms):
    with pytest.raises(Damage, match="terms"):
        checks.polynomial_basis(PolynomialBasis(plain_frame(2), 2, np.array(terms)))


def test_a_change_of_coordinates_keeps_a_polynomial():
    rng, basis = np.random.default_rng(0), PolynomialBasis(plain_frame(3), 4)
    old, matrix, shift, y = (rng.normal(size=s) for s in [(35, 2), (3, 3), 3, (3, 9)])
    new = selection.substituted(old, 4, matrix, shift)
    assert_allclose(new.T @ basis.values(y), old.T @ basis.values(shift[:, None] + matrix @ y))


def test_any_leading_terms_have_the_values_and_slopes_of_the_complete_polynomial():
    rng, complete = np.random.default_rng(1), PolynomialBasis(plain_frame(4), 4)
    terms, x = selection.all_terms(4, 4), rng.normal(size=(4, 7))
    for count in (5, 12, 30, 70):
        best = selection.positions(terms, selection.ranked(terms, rng.random(len(terms)), count, 4))
        best = best[selection.divisors_first(terms[best])]
        some, coefficients = replace(complete, terms=terms[best]), np.zeros((1, len(terms)))
        coefficients[:, best] = rng.normal(size=count)
        assert_allclose(some.values(x), complete.values(x)[best])
        ours = differentiate(some.monomials, coefficients[:, best], np.eye(4))
        theirs = differentiate(complete.monomials, coefficients, np.eye(4))
        assert_allclose(
            ours @ some.values(x)[: ours.shape[2]], theirs @ complete.values(x)[: theirs.shape[2]]
        )


def test_terms_beyond_the_known_degree_follow_the_coordinate_that_bends():
    terms = selection.all_terms(2, 3)
    sizes = 0.5 ** (terms == 1).sum(axis=1) * 0.01 ** (terms == 2).sum(axis=1)
    ranked = selection.ranked(terms, sizes, 80, 8)[:12]
    powers = {((term == 1).sum(), (term == 2).sum()) for term in ranked}
    assert powers == {(k, 0) for k in range(9)} | {(0, 1), (1, 1), (2, 1)}


def test_the_gradient_of_the_loss_agrees_with_differences():
    problem, rng = prepare(gs.load("growth")), np.random.default_rng(0)
    grid = replace(anchored(problem, 0), curved=6).grid()  # three branches, so no pattern is lost
    block = CorrectionBlock(problem.form, problem.stages, grid)
    system = CorrectionSystem(problem, grid, block, Threads(), lambda *_: None)
    start, move = 1e-3 * system.scales * rng.normal(size=(2, 9, len(system.scales)))
    point = system.at(start)
    usual = float(np.median(point.distances))
    hessian, gradient = system.normal_equations(point, usual)
    up, down = (
        system.loss(system.at(start + h * move, point.responses), usual) for h in (1e-4, -1e-4)
    )
    assert gradient @ move.T.ravel() == pytest.approx((up - down) / 2e-4, rel=1e-5)
    assert np.linalg.eigvalsh(hessian).min() > 0


def test_the_quadrature_follows_the_risk(tmp_path, monkeypatch):
    """E[exp(-8 z')] has a closed form, which three nodes miss by 1%."""
    (file := tmp_path / "price.mod").write_text(
        "var w q z; varexo e; model; w = q(+1); exp(q) = exp(-8*z(+1)); z = 0.5*z(-1) + e; end;"
        "shocks; var e = 0.15^2; end;"
    )
    monkeypatch.setattr("globalsolve._global.solving.anchors_place", lambda *_: 0)
    solution, z = gs.solve(gs.load(file)), np.linspace(-0.4, 0.4, 5)
    assert "simulated points" in solution.details["grid"]
    assert_allclose(solution({"z": z})["q"], -4 * z + 1.2**2 / 2, atol=2e-6)


def test_a_correction_is_the_same_on_two_threads_and_after_a_checkpoint(tmp_path):
    (file := tmp_path / "islands.mod").write_text(ISLANDS)
    model, options = gs.load(file, scale_shocks=3), {"accuracy": 1e-3}

    def interrupt(line):
        if "step 1," in line:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        gs.solve(model, checkpoint=tmp_path / "c.npz", progress=interrupt, jobs=1, **options)
    told = []
    resumed = gs.solve(
        model, checkpoint=tmp_path / "c.npz", progress=told.append, jobs=1, **options
    )
    assert any("resuming after step 1" in line for line in told)
    assert_array_equal(
        resumed._rule.coefficients, gs.solve(model, jobs=2, **options)._rule.coefficients
    )


def test_a_correction_is_carried_to_other_parameters(tmp_path):
    text = ISLANDS.replace("0.96", "beta").replace("0.288", "(0.3*beta)")
    (file := tmp_path / "islands.mod").write_text("parameters beta; beta = 0.96;" + text)
    again = gs.solve(gs.load(file)).resolve({"beta": 0.95})
    assert list(again.history["grid"].str.endswith("kept")) == [True]
    path = again.simulate(300, seed=1)
    assert_allclose(path["k3"] / path["c3"], 0.285 / 0.715, rtol=2e-5)


def test_habits_and_adjustment_costs_are_solved_where_complete_polynomials_fail():
    file = Path(__file__).parents[2] / "scripts" / "benchmarks" / "models" / "jermann.mod"
    solution = gs.solve(gs.load(file))
    assert "simulated points" in solution.details["grid"]
    assert solution.euler_errors(seed=1)["mean"].max() < -5.5
