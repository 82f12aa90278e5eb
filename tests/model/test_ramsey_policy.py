"""Optimal policy under commitment. `test_dynare_paths.py` compares three models with Dynare."""

import numpy as np
import pytest
from mod_text import faults, load_text
from numpy.testing import assert_allclose

import globalsolve as gs
from globalsolve._expressions import derivative, evaluate, variable
from globalsolve._model.constraints import constraints
from globalsolve._model.steady.steady_state import steady_state

TEXTBOOK = """var x pi r u; varexo e; parameters beta; beta = 0.99;
model;
pi = beta*pi(+1) + 0.1*x + u;
x = x(+1) - (r - 0.01 - pi(+1));
u = 0.5*u(-1) + e;
end;
shocks; var e; stderr 0.01; end;
planner_objective pi^2 + 0.25*x^2;
ramsey_model(planner_discount=beta, instruments=(r));
"""


@pytest.mark.parametrize("method", [gs.Perturbation(order=1), None])
def test_the_textbook_targeting_rule(method):
    path = gs.solve(load_text(TEXTBOOK), method).simulate(50)
    assert_allclose(path["x"].diff()[1:], -0.1 / 0.25 * path["pi"][1:], atol=1e-10)


def test_only_multipliers_that_matter_become_states():
    assert load_text(TEXTBOOK).variables == ("x", "pi", "r", "u", "MULT_1")
    bounded = load_text(TEXTBOOK + "ramsey_constraints; r > 0; end;")
    assert bounded.variables[4:] == ("MULT_1", "MULT_2")


def test_ramsey_policy_is_also_the_first_simulation():
    text = TEXTBOOK.replace("ramsey_model(", "ramsey_policy(order=1, ") + "beta = 0.5;"
    parameters = load_text(text, parameters={"beta": 0.9}).parameters
    assert parameters["optimal_policy_discount_factor"] == 0.9
    assert load_text(text).parameters["beta"] == 0.99


@pytest.mark.parametrize(
    ("objective", "sign"), [("pi^2 + x^2", 1), ("-pi^2 - x^2", -1), ("loss", 1), ("exp(-loss)", -1)]
)
def test_a_bound_pushes_the_right_way_for_a_loss_and_for_a_utility(objective, sign):
    text = TEXTBOOK.replace("pi^2 + 0.25*x^2", objective).replace("var x", "var loss x")
    text = text.replace("end;", "loss = pi^2 + x^2; end;", 1) + "ramsey_constraints; r > 0; end;"
    (condition,) = (e for e in load_text(text).equations if e.bounds)
    # At the floor the residual is positive: a higher rate would add to a loss, or lower a utility.
    assert evaluate([derivative(condition.residual, variable("MULT_2"))], float) == [sign]


def test_a_floor_that_is_solved_globally():
    # Without expectations the planner sets r = max(u, 0), to bring x = u - r to zero if it can.
    model = load_text("""var x r u; varexo e;
    model; x = u - r; u = 0.005 + 0.5*u(-1) + e; end;
    shocks; var e; stderr 0.01; end;
    planner_objective x^2; ramsey_model(planner_discount=0.99); ramsey_constraints; r > 0; end;""")
    path = gs.solve(model).simulate(300)
    assert (path["u"] < 0).any()
    assert_allclose(path["r"], np.maximum(path["u"], 0), atol=1e-8)


def test_the_floor_binds_when_the_instrument_is_at_it():
    model = load_text(TEXTBOOK + "ramsey_constraints; r > 0; end;")
    (floor,) = constraints(model, steady_state(model).values)
    assert floor.condition == "r at its bound"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("planner_objective pi^2 + 0.25*x^2;", "", "needs a `planner_objective`"),
        ("model;", "model; r = 1.5*pi;", "the planner has no choice"),
        (
            "x = x(+1)",
            "[mcp='r > 0'] x = x(+1)",
            "Put a bound on a variable in `ramsey_constraints",
        ),
        ("(r));", "(rr));", "`rr` is not declared"),
        ("(r));", "(r)); ramsey_constraints; r > 0; r > -1; end;", "already has this bound"),
        ("+ 0.25*x^2;", "+ 0.25*xx^2;", "`xx` is not declared"),
        ("ramsey_model", "discretionary_policy", "under discretion is not supported"),
    ],
)
def test_faults(old, new, message):
    assert message in faults(TEXTBOOK.replace(old, new, 1))[0]
