"""Long chains of leads, against the model without them, whose forecasts they must equal."""

import numpy as np
import pytest
from mod_text import DATA
from numpy.testing import assert_allclose

import globalsolve as gs


def solved(name, length, order=1):
    model = gs.load(DATA / "chains" / f"{name}.mod", macros={"N": length})
    return gs.solve(model, gs.Perturbation(order=order))


def test_a_bond_of_thirty_periods_moves_as_in_dynare():
    assert solved("term_structure", 30).irf("e")["p30"][0] == pytest.approx(
        -7.020023e-05, abs=1e-11
    )


@pytest.mark.parametrize("length", [20, 200])
def test_bond_prices_are_expected_discount_factors(length):
    response = solved("term_structure", length).irf("e", length + 1)
    short = solved("term_structure", 1)
    c = short.irf("e", length + 1)["c"].to_numpy() / short.steady_state["c"]
    prices = [response[f"p{n}"][0] / 0.99**n for n in range(1, length + 1)]
    assert_allclose(prices, c[0] - c[1:], atol=1e-12)


def test_a_term_structure_leaves_the_economy_as_it_is_at_order_three():
    long, short = (solved("term_structure", n, 3).simulate(50) for n in (60, 2))
    assert_allclose(long[short.columns], short, atol=1e-10)


@pytest.mark.parametrize("length", [20, 200])
@pytest.mark.parametrize(
    ("name", "variable", "weights"),
    [
        ("reported_lead", "y", lambda n: np.eye(n + 1)[n]),
        ("distant_lead", "y", lambda n: np.eye(n + 1)[n]),
        ("sum_of_leads", "r", lambda n: np.ones(n + 1) / (n + 1)),
        ("discounted_leads", "p", lambda n: 0.5 ** np.arange(n + 1)),
    ],
)
def test_a_long_lead_is_what_then_happens(name, variable, weights, length):
    response = solved(name, length).irf("e", length + 1)
    assert response["far"][0] == pytest.approx(weights(length) @ response[variable], abs=1e-12)
