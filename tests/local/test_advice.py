"""Advice must fit the fault, and valid files get none."""

import pytest
from mod_text import DATA, load_text

import globalsolve as gs
from globalsolve._local.shock_size import unit_shock_advice
from globalsolve._local.warm_start import warm_start

GROWTH = """
var c k z; varexo e; parameters sig; sig = 0.01;
model;
1/c = 0.95/c(+1)*0.3*{level_ahead}*k^(-0.7);
c + k = {level}*k(-1)^0.3;
{law};
end;
initval; c = 0.4; k = 0.17; z = {rest}; end;
shocks; var e; stderr {deviation}; end;
"""
RECURSIVE_UTILITY = """
var v ev g; varexo e;
model;
v = 0.99*(g + log(ev)/(1 - 40));
ev = exp((1 - 40)*v(+1));
g = 0.98*g(-1) + {shock};
end;
initval; ev = 1; end;
shocks; var e; stderr {deviation}; end;
"""


def growth(law, level="exp(z)", deviation=1, rest=0):
    ahead = level.replace("z", "z(+1)")
    return GROWTH.format(law=law, level=level, level_ahead=ahead, deviation=deviation, rest=rest)


def advice(text):
    local = warm_start(load_text(text))
    return unit_shock_advice(local.model, local.steady_state, local.impact)


@pytest.mark.parametrize(
    "text",
    [
        growth("z = 0.9*z(-1) + e"),
        growth("z = 0.9*z(-1) + e", deviation=0.7),
        growth("log(z) = 0.9*log(z(-1)) + e", "z", rest=1),
        growth("z = z(-1)^0.9*exp(e)", "z", rest=1),
    ],
)
def test_unit_shocks_that_nothing_scales_are_named(text):
    assert "`e` (deviation" in advice(text) and "--scale-shocks 0.01" in advice(text)


@pytest.mark.parametrize(
    "text",
    [
        growth("z = 0.9*z(-1) + e", deviation=0.01),
        growth("z = 0.9999*z(-1) + sig*e"),
        growth("z = 0.9*z(-1) + e/100"),
        growth("z = 0.9*z(-1) + e", "exp(sig*z)"),
        growth("z = z(-1)^0.9*exp(sig*e)", "z", rest=1),
        RECURSIVE_UTILITY.format(shock="e", deviation=0.002),
        RECURSIVE_UTILITY.format(shock="0.002*e", deviation=1),
    ],
)
def test_valid_shocks_get_no_advice(text):
    assert advice(text) is None


def refusal(text):
    with pytest.raises(gs.ModelError) as caught:
        gs.solve(load_text(text))
    return str(caught.value)


def fault(name):
    return (DATA / "faults" / f"{name}.mod").read_text()


def test_a_degenerate_steady_state_is_shown():
    message = refusal(fault("zero_consumption"))
    assert "equation 1 holds only because `c` is zero" in message
    assert "c = 0, k = 1, z = 0" in message and "Blanchard" not in message


def test_a_process_written_with_a_lead_is_blamed():
    message = refusal(fault("process_with_lead"))
    assert "m.mod:11: " in message and "give z from z(-1)" in message and "k(-1)" not in message


@pytest.mark.parametrize(
    ("block", "verdict"),
    [
        (
            "p = 0.99*p(+1) + 0.1*y; y = y(+1) - (0.5*p - p(+1))",
            "indeterminacy): 1 stable roots for 0",
        ),
        ("p = 1.2*p(-1) + y; y = 0.1*p(-1) + z", "0 stable roots for 1 endogenous states (p(-1))"),
    ],
)
def test_only_the_equations_with_the_wrong_roots_are_blamed(block, verdict):
    text = growth(f"z = 0.9*z(-1) + e;\n{block}", deviation=0.01).replace("k z;", "k z p y;")
    message = refusal(text.replace("+ z;", "+ log(c/steady_state(c));"))
    assert "m.mod:7: " in message and verdict in message


def test_the_logarithm_of_a_negative_level_gets_a_remedy_that_works():
    text = fault("negative_log")
    assert "m.mod:8: equation 2 takes the logarithm of a negative number, -0.2," in refusal(text)
    mended = load_text(text.replace("log(tax) - log(tax(-1))", "log(tax/tax(-1))"))
    response = gs.solve(mended, gs.Perturbation(order=1)).irf("e", size=1)
    assert response["change"][0] == pytest.approx(-5)


@pytest.mark.parametrize("method", [gs.Perturbation(), gs.PiecewiseLinear()])
def test_a_constraint_that_overshoots_is_no_fault_of_the_file(method):
    with pytest.raises(gs.ModelError, match="The file may be right: a collateral constraint"):
        gs.solve(gs.load("overborrowing"), method)
