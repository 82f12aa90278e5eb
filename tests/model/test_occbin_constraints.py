"""OccBin's spelling gives the same complementarity as an `mcp` tag, or says why it gives none."""

import numpy as np
import pytest
from mod_text import faults, load_text, steady_values
from numpy.testing import assert_allclose

import globalsolve as gs
from globalsolve._expressions import evaluate
from globalsolve._model.model import Bounds

# With x = max(z + 1, low), where z is a process and n stands for z + 1.
FLOOR = """var x n z; varexo e; parameters low; low = 0.9;
model;
z = 0.5*z(-1) + e;
n = z + 1;
[name='rule', relax='floor'] {};
[name='rule', bind='floor'] {};
end;
occbin_constraints; name 'floor'; {} end;
initval; x = 1; n = 1; end;
shocks; var e; stderr 0.1; end;
"""
BORROWING = """var c b mu y; varexo e; parameters m;
m = 1;
model;
c = y + b - 1.05*b(-1);
1/c = 0.945*1.05/c(+1) + mu;
log(y) = 0.9*log(y(-1)) + e;
{}
end;
initval; c = 0.95; b = 1; y = 1; mu = 0.008; end;
shocks; var e; stderr 0.0131; end;
"""
REGIMES = """[name='limit', relax='slack'] b = m*y;
[name='limit', bind='slack'] mu = 0;
end;
occbin_constraints; name 'slack'; bind mu < 0; relax b > m*y;"""


@pytest.mark.parametrize(
    "spelling",
    [
        ("x = n", "x = low", "bind n <= low; relax n > low;"),
        ("x = n", "x = low", "bind n < low;"),
        ("n = x", "0 = low - x", "bind x < low; relax x < n;"),
        ("x = z + 1", "x = low", "bind n < low;"),
        ("log(x) = log(n)", "log(x) = log(low)", "bind low > x + 1e-8; relax z > low - 1;"),
        ("x = n", "x = low*steady_state(x)", "bind n < low*steady_state(x); error_bind abs(x);"),
        ("x = n", "low*n/(z + 1) = x", "bind x < low*n/(z + 1); relax n > x;"),
    ],
)
def test_spellings_of_a_floor(spelling):
    model = load_text(FLOOR.format(*spelling))
    (constraint,) = model.occbin_constraints
    assert (constraint.equation, constraint.obstacle) == ("floor", "")
    # Whichever variable is bounded, x = max(n, low) satisfies the complementarity.
    rule, slack = model.equations[2], model.equations[-1]
    for n in (0.8, 1.2):
        values = {"x": max(n, 0.9), "n": n, "z": n - 1, "low": 0.9}

        def value_of(leaf, values=values):
            return 1.0 if leaf.op == "steady" else values[leaf.name]

        bounded = slack.rhs if rule.bounds.variable != "x" else None
        level = evaluate([bounded], value_of)[0] if bounded else values["x"]
        residual = evaluate([rule.residual], value_of)[0]
        middle = np.clip(level - residual, rule.bounds.lower, rule.bounds.upper)
        assert middle == pytest.approx(level)


def test_a_global_solution_equals_that_of_the_mcp_tag():
    method = gs.TimeIteration(points=41, chain=3)
    tagged = gs.solve(load_text(BORROWING.format("[mcp='mu > 0'] m*y = b;")), method)
    model = load_text(BORROWING.format(REGIMES))
    assert model.equations[3].bounds == Bounds("mu", lower=0)
    solution = gs.solve(model, method)
    assert_allclose(solution.simulate(200), tagged.simulate(200), atol=1e-9)
    assert any(name.startswith("slack") for name in solution.euler_errors().attrs["binding"])


def test_regimes_are_kept_and_stored(tmp_path):
    model = load_text(BORROWING.format(REGIMES))
    gs.solve(model, gs.Perturbation(order=1)).save(tmp_path / "s.npz")
    stored = gs.load_solution(tmp_path / "s.npz").model
    assert stored.occbin_constraints == model.occbin_constraints
    assert [repr(stored.equations_in(r)[3].lhs) for r in ([], ["slack"])] == ["b", "mu"]
    assert steady_values(model)["b"] == pytest.approx(1)


def test_a_floor_and_a_ceiling_on_one_equation():
    model = load_text("""var x n; varexo e; model; n = e;
    [name='x', relax='lo,hi'] x = n;
    [name='x', bind='lo', relax='hi'] x = -1;
    [name='x', bind='hi'] x = 2;
    end;
    occbin_constraints; name 'lo'; bind n < -1; name 'hi'; bind n > 2; end;""")
    assert (model.equations[1].label, model.equations[1].bounds) == ("lo or hi", Bounds("x", -1, 2))


def test_any_number_of_constraints_with_long_lags():
    equations = "".join(
        f"[name='{i}', relax='c{i}'] x{i} = e; [name='{i}', bind='c{i}'] x{i} = n(-2) - 1;"
        for i in range(4)
    )
    conditions = "".join(f"name 'c{i}'; bind x{i} < -1;" for i in range(4))
    model = load_text(
        f"var n x0 x1 x2 x3; varexo e; model; n = e; {equations} end;"
        f"occbin_constraints; {conditions} end;"
    )
    assert len(model.equations_in(["c0", "c3"])) == len(model.variables)
    assert "AUX_ENDO_LAG_n_1" in model.variables


@pytest.mark.parametrize(
    "spelling",
    [
        ("x = n", "x = 0.5", "bind n < low;"),
        ("x = n", "x = low", "bind n < low; relax n > low + 0.01;"),
        ("x = n", "x = low", "bind x < low;"),
        ("x = n", "x = 0.5*n", "bind n < low;"),
    ],
)
def test_a_switch_that_is_no_complementarity_is_refused_by_global_methods_alone(spelling):
    model = load_text(FLOOR.format(*spelling))
    assert gs.solve(model, gs.Perturbation(order=1)).steady_state["x"] == pytest.approx(1)
    with pytest.raises(gs.InputError, match=r"m\.mod:5: .* `floor` \(lines 5, 6\) are no compl"):
        gs.solve(model)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "name='rule', bind",
            "bind",
            "m.mod:6: an equation tagged `bind` or `relax` needs a `name`",
        ),
        ("bind='floor'", "bind='flor'", "no constraint `flor`. Did you mean `floor`?"),
        ("bind='floor'", "relax='floor'", "both give `rule` in one regime"),
        ("'rule', bind", "'other', bind", "has no equation for some regime of `floor`"),
        ("bind n < low", "bind n(-1) < low", "today's variables only"),
        ("bind n < low", "bind n == low", "must be one inequality"),
        ("bind n < low", "relax n < low", "needs a condition"),
        ("bind n < low", "bind n < lo", "`lo` is not declared"),
        ("name 'floor';", "name 'floor'; name 'floor';", "two constraints are named"),
    ],
)
def test_faults(old, new, message):
    text = FLOOR.format("x = n", "x = low", "bind n < low;")
    assert any(message in line for line in faults(text.replace(old, new)))
