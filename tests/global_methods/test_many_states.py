"""Models of many states, which are solved by correcting a high-order local rule."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import globalsolve as gs
from globalsolve._bases import selection
from globalsolve._bases.polynomials import PolynomialBasis
from globalsolve._global.newton.sylvester import Sylvester
from globalsolve._global.strategy import attempts
from globalsolve._kernels.interpolant import Frame
from globalsolve._kernels.polynomials import differentiate
from globalsolve._storage import checks
from globalsolve._storage.container import Damage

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
    monkeypatch.setattr("globalsolve._global.strategy.choice._FEWEST_ANCHORED", 99)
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
        best = selection.ranked(terms, rng.random(len(terms)))[:count]
        best = best[selection.divisors_first(terms[best])]
        some, coefficients = replace(complete, terms=terms[best]), np.zeros((1, len(terms)))
        coefficients[:, best] = rng.normal(size=count)
        assert_allclose(some.values(x), complete.values(x)[best])
        ours = differentiate(some.monomials, coefficients[:, best], np.eye(4))
        theirs = differentiate(complete.monomials, coefficients, np.eye(4))
        assert_allclose(
            ours @ some.values(x)[: ours.shape[2]], theirs @ complete.values(x)[: theirs.shape[2]]
        )


def test_the_preconditioner_nearly_solves_a_persistent_system():
    rng = np.random.default_rng(2)
    transition, response = np.diag([1.0, 0.95, 0.5]), np.array([[-0.98, 0.1], [0.0, 0.3]])
    x = rng.normal(size=(3, 2))
    found = Sylvester(transition, response).solve(x + transition @ x @ response)
    assert_allclose(found, x, atol=0.05 * np.abs(x).max())
