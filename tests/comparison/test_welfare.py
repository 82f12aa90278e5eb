import numpy as np
import pytest
from mod_text import load_text

import globalsolve as gs

BETA, GAMMA, SD = 0.9, 3.0, 0.2
ENDOWMENT = f"""var c u v z; varexo e; parameters beta gamma; beta = {BETA}; gamma = {GAMMA};
model; c = exp(z); z = e; u = c^(1 - gamma)/(1 - gamma); v = u + beta*v(+1); end;
steady_state_model; z = 0; c = 1; u = 1/(1 - gamma); v = u/(1 - beta); end;
shocks; var e; stderr {SD}; end;"""
RECURSIVE = f"""var c v ce z; varexo e; parameters beta gamma; beta = {BETA}; gamma = {GAMMA};
model; c = exp(z); z = e; log(v) = (1 - beta)*log(c) + beta*log(ce);
1 = (v(+1)/ce)^(1 - gamma); end;
initval; c = 1; v = 1; ce = 1; end; shocks; var e; stderr {SD}; end;"""
METHODS = [None, gs.Perturbation(order=1)]
#: E[c^(1 - gamma)], for a lognormal c.
MOMENT = np.exp((1 - GAMMA) ** 2 * SD**2 / 2)


def welfare(text, methods=METHODS, **options):
    found = gs.compare(load_text(text), methods, periods=1_000, horizon=4, **options)
    return found.tables["welfare"].droplevel(1)


@pytest.mark.parametrize(
    ("utility", "consumption"), [("u", "c"), ("-c^(1 - gamma)", "c"), ("-exp(-2*z)", "exp(z)")]
)
def test_utility_gives_the_lognormal_certainty_equivalent(utility, consumption):
    options = {"utility": utility, "discount": "beta", "consumption": consumption}
    found = welfare(ENDOWMENT, [None], paths=4_000, **options)["global"]
    assert 0 < found["consumption_se"] < 1e-3
    assert abs(found["consumption"] - MOMENT ** (1 / (1 - GAMMA))) < 4 * found["consumption_se"]


def test_the_gap_in_linear_utility_is_the_gap_in_mean_consumption():
    found = welfare(ENDOWMENT, utility="c", discount=BETA, consumption="c")["order 1"]
    assert (
        abs(found["gap_percent"] - 100 * (np.exp(-(SD**2) / 2) - 1)) < 4 * found["gap_percent_se"]
    )
    # The same shocks make a gap far more precise than a level.
    assert found["gap_percent_se"] < 100 * found["consumption_se"] / 4


def test_a_value_is_read_from_each_solution():
    found = welfare(ENDOWMENT, value="v", consumption="c", paths=2).loc["consumption"]
    assert found["global"] == pytest.approx((1 - BETA + BETA * MOMENT) ** (1 / (1 - GAMMA)), 1e-6)
    assert found["order 1"] == pytest.approx(1.0, abs=1e-10)


def test_an_epstein_zin_value_brings_its_certainty_equivalent_along():
    found = welfare(RECURSIVE, [None], value="v", consumption="c", paths=2)["global"]
    truth = np.exp(BETA * (1 - BETA) * (1 - GAMMA) * SD**2 / 2)
    assert found["consumption"] == pytest.approx(truth, rel=1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"utility": "u", "consumption": "c"}, "needs a `discount`"),
        ({"utility": "u", "discount": "beta"}, "one `consumption` for each"),
        ({"consumption": "c"}, "also name the `utility`"),
        ({"utility": "uu", "discount": 0.9, "consumption": "c"}, "`uu` is not declared"),
        ({"utility": "log(c", "discount": 0.9, "consumption": "c"}, r"utility `log\(c`"),
        ({"utility": "c(+1)", "discount": 0.9, "consumption": "c"}, "today and of one period ago"),
        ({"utility": "v", "discount": 0.9, "consumption": "c"}, "name it as `value`"),
        ({"utility": "u", "discount": "gamma", "consumption": "c"}, "between 0 and 1"),
        ({"value": "u", "consumption": "c"}, "name it as `utility`"),
        ({"value": "v", "consumption": "c*z"}, "give one variable"),
    ],
)
def test_unclear_preferences_are_refused(options, message):
    with pytest.raises(gs.InputError, match=message):
        welfare(ENDOWMENT, METHODS[1:], **options)
