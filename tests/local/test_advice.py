"""Advice must fit the fault, and valid files get none."""

import pytest
from mod_text import load_text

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
