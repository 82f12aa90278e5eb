"""Each fault names its line, its cause and a remedy."""

import pytest
from mod_text import faults

import globalsolve as gs

GOOD = """var c k;
varexo e;
parameters beta alpha;
beta = 0.95;
alpha = 0.3;
model;
1/c = beta*alpha*k^(alpha - 1)/c(+1);
c + k = exp(e)*k(-1)^alpha;
end;
shocks; var e; stderr 0.01; end;
"""


@pytest.mark.parametrize(
    ("old", "new", "line", "message"),
    [
        ("c + k", "c + kk", 8, "`kk` is not declared. Did you mean `k`?"),
        ("k(-1)", "K(-1)", 8, "`K` is not declared. Did you mean `k`?"),
        ("k(-1)", "k[-1]", 8, "round brackets"),
        (")^alpha;", ")**alpha;", 8, "Powers are written with `^`"),
        ("0.95", "0,95", 4, "Decimals take a point"),
        ("exp(e)", "expp(e)", 8, "Did you mean `exp`?"),
        ("exp(e)", "exp(e, 1)", 8, "takes 1 argument(s), not 2"),
        ("exp(e)", "exp(e", 8, "parentheses balance"),
        ("beta*alpha", "beta alpha", 7, "operator such as `*` missing"),
        ("beta*alpha*k", "beta(alpha)*k", 7, "For a product, write `beta*(...)`"),
        ("k(-1)^alpha", "k(-1)^alpha^2", 8, "`a^b^c` is ambiguous"),
        ("k(-1)", "k(-0.5)", 8, "whole number of periods"),
        ("k(-1)", "k(-999)", 8, "limited to 200 periods"),
        ("c(+1);", "c(+1)", 7, "End this line with `;`"),
        ("0.95;", "0.95", 4, "End this line with `;`"),
        ("c k;", "c k", 1, "End this line with `;`"),
        ("c k;", "c k y;", 6, "2 equations for 3 variables. No equation has `y`."),
        ("model;", "model; c = 1;", 6, "3 equations for 2 variables"),
        ("end;\nshocks", "shocks", 6, "block is not closed. Add `end;`"),
        ("varexo e;", "varexo e k;", 2, "`k` is declared as a shock, but is already a variable"),
        ("beta = ", "betta = ", 3, "sets `betta`, which is not declared"),
        ("0.3;", "1 - labour;", 5, "`labour` is not declared"),
        ("0.3;", "0.3; k = 1;", 5, "guesses in `initval`"),
        ("model;", "/* model;", 6, "comment is never closed"),
        ("model;\n1/c", "model; #m = 1/c(+1);\nm(+200)", 7, "limited to 200 periods"),
        ("var e;", "var ee;", 10, "`ee` is not declared. Did you mean `e`?"),
        ("; stderr 0.01", " = -1", 10, "variance of `e` is -1"),
        ("shocks;", "initval; kk = 1; end; shocks;", 10, "Did you mean `k`?"),
        ("shocks;", "steady_state_model; k = r; end; shocks;", 10, "`r` is not declared"),
        ("1/c =", "[holding='kk'] 1/c =", 7, "in the `holding` tag, `kk` is not declared"),
        ("1/c =", "[holding='k'] 1/c -", 7, "must read `cost = payoff`"),
        ("1/c =", "[holding=k] 1/c =", 7, "a value in quotes"),
        ("1/c =", "[state='k'] 1/c =", 7, "`c(+1)` has a lead"),
        ("1/c =", "[mcp='k = 0'] 1/c =", 7, "must read `x > low`"),
        ("1/c =", "[mcp='k > c'] 1/c =", 7, "compare one variable with numbers or parameters"),
        ("1/c =", "[mcp='2 < k < 1'] 1/c =", 7, "first must be below the second"),
        ("1/c =", "[static] c = 1; 1/c =", 6, "must come in pairs"),
        ("c k;", "c k (range='1');", 1, "must read `range='low:high'`"),
        ("c k;", "c k (role='epsilon');", 1, "needs the equation `k = k(-1);`"),
        ("beta alpha;", "beta alpha (locates='k');", 3, "needs a variable declared with"),
        ("beta*alpha*k", "-beta*alpha*k", 7, "no steady state was found"),
    ],
)
def test_one_slip_gives_one_fault(old, new, line, message):
    found = faults(GOOD.replace(old, new, 1))
    assert found[0].startswith(f"m.mod:{line}: ")
    assert message in found[0]
    assert len(found) == 1 or "steady state" in message


def test_a_misspelt_keyword_is_not_taken_for_matlab():
    found = faults(GOOD.replace("parameters", "paramters"))
    assert found[0] == "m.mod:3: `paramters` is not a statement. Did you mean `parameters`?"


def test_faults_come_together_in_order():
    text = GOOD.replace("0.3;", "0.3 +;").replace("1/c =", "1/cc =").replace("c + k", "c + * k")
    assert [line.split(":")[1] for line in faults(text.replace("var e;", "var u;"))] == [
        *("5", "7", "8", "10")
    ]


def test_an_impossible_covariance_is_refused():
    text = "var x; varexo e u; model; x = e + u; end;\nshocks; var e = 1; var u = 1; {}; end;"
    assert "not positive semidefinite" in faults(text.format("var e, u = 2"))[0]
    assert "not between -1 and 1" in faults(text.format("corr e, u = 2"))[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"parameters": {"alfa": 1}}, "no parameter `alfa`. Did you mean `alpha`?"),
        ({"parameters": {"k": 1}}, "`k` is a variable"),
        ({"parameters": {"beta": "high"}}, "must be a number"),
        ({"parameters": {"beta": float("nan")}}, "must be a number"),
        ({"scale_shocks": -1}, "not negative"),
    ],
)
def test_bad_arguments(options, message):
    assert message in faults(GOOD, **options)[0]


def test_a_missing_file_suggests_a_neighbour_or_a_bundled_model(tmp_path):
    (tmp_path / "economy.mod").write_text(GOOD)
    assert gs.load(tmp_path / "economy").name == "economy"
    with pytest.raises(gs.InputError, match=r"Did you mean `economy\.mod`"):
        gs.load(tmp_path / "economi.mod")
    with pytest.raises(gs.InputError, match="Did you mean `growth`"):
        gs.load("grwth")
    with pytest.raises(gs.InputError, match="folder"):
        gs.load(tmp_path)
