"""MATLAB's distributions, drifting levels, edits of the model block, and other people's labels."""

import pytest
from mod_text import DATA, faults, load_text, steady_values
from numpy.testing import assert_allclose
from scipy import stats

import globalsolve as gs

FAULTS = DATA / "faults"


def impact(name):
    solution = gs.solve(gs.load(FAULTS / name), gs.Perturbation(order=1))
    return solution, solution.simulate(innovations=[[1.0]]).iloc[0] - solution.steady_state


def test_the_lognormal_distribution():
    solution, response = impact("lognormal_cdf")
    assert_allclose([solution.steady_state["share"], response["share"]], [0.015367355, 0.12888619])


@pytest.mark.parametrize(
    ("name", "arguments", "law"),
    [
        ("logn", ", 0.1, 0.5", stats.lognorm(0.5, scale=1.1051709180756477)),
        ("wbl", ", 2, 3", stats.weibull_min(3, scale=2)),
        ("exp", ", 2", stats.expon(scale=2)),
        ("ev", ", 1, 2", stats.gumbel_l(1, 2)),
        ("unif", ", 0.5, 2", stats.uniform(0.5, 1.5)),
    ],
)
@pytest.mark.parametrize("x", [0.7, 2.5])
def test_distributions(name, arguments, law, x):
    equations = f"x = {x}; p = {name}cdf(x{arguments}); d = {name}pdf(x{arguments});"
    values = steady_values(load_text(f"var x p d; model; {equations} end;"))
    assert_allclose([values["p"], values["d"]], [law.cdf(x), law.pdf(x)], rtol=1e-12)


def test_another_external_function_is_not_taken_for_a_slip():
    text = "var x; external_function(name=logg); model; x = logg(x(-1)); end;"
    assert faults(text)[0].endswith(
        "External functions are not run: write the formula in the equation."
    )


def test_a_level_that_drifts():
    solution, response = impact("drifting_level")
    assert_allclose([*solution.steady_state, *response], [0.004, 1, 1, 1.004008], rtol=1e-7)
    assert any("there is growth in `level`" in note for note in solution.notes)


def test_drift_needs_nocheck_and_is_no_excuse_for_a_wrong_block():
    text = (FAULTS / "drifting_level.mod").read_text()
    assert "does not give a steady state" in faults(text.replace("(nocheck)", ""))[0]
    stationary = load_text(text.replace("level/level(-1)", "level/level(-1)^0.5"))
    assert steady_values(stationary)["level"] == pytest.approx(1.008032086)


EDITED = """var x y z; varexo e; parameters a b; a = 2;
model;
[name='first'] x = 1 + e;
[name='second', part='rest'] y = a*x;
[name='third', part='rest', endogenous='z'] z - y = 1;
end;
"""


@pytest.mark.parametrize(
    ("edit", "values", "shocks"),
    [
        ("model_replace('second'); y = 3*x; end;", {"x": 1, "y": 3, "z": 4}, ("e",)),
        ("model_replace(part='rest'); z = 5; y = z; end;", {"x": 1, "y": 5, "z": 5}, ("e",)),
        ("model_remove([name='third', part='rest']); var_remove b;", {"x": 1, "y": 2}, ("e",)),
        ("model_remove('first'); initval; x = 4; end;", {"y": 8, "z": 9}, ("x", "e")),
        ("stoch_simul; model_remove('second', 'third');", {"x": 1}, ("e",)),
    ],
)
def test_edits(edit, values, shocks):
    model = load_text(EDITED + edit)
    assert (steady_values(model), model.shocks) == (pytest.approx(values), shocks)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ("model_replace('secnd'); y = x; end;", "Did you mean `second`?"),
        ("var_remove a;", "`a` is used in the model"),
        ("var_remove c;", "`c` is not declared"),
        ("model_replace('third'); [name='n'] z + y = 1; end; model_remove('n');", "which variable"),
    ],
)
def test_faulty_edits(edit, message):
    (line,) = faults(EDITED + edit)
    assert line.startswith("m.mod:7: ")
    assert message in line


def test_leads_and_lags_on_a_local_variable():
    frame = "var c k; varexo e; model; #m = 1/c + k(-1)*e; c = {}; k = 1; end;"
    short = load_text(frame.format("m(+1) + m(-1)"))
    long = load_text(frame.format("(1/c(+1) + k*e(+1)) + (1/c(-1) + k(-2)*e(-1))"))
    assert [e.residual for e in short.equations] == [e.residual for e in long.equations]


def test_priors_are_estimated_parameters():
    text = "var x; parameters a; model; x = a*x(-1); end; priors; a, beta_pdf, 0.5, 0.1; end;"
    assert "it is estimated" in faults(text)[0]
    assert load_text(text + "a = 0.5;").parameters == {"a": 0.5}


def test_labels_that_are_not_ours():
    model = load_text("""var y (role='output', range='positive'); varexo e (role='supply');
    parameters a (range='0:1', locates='Europe'); a = 0.5;
    model; [state='normal times'] y = a*y(-1) + e; end; shocks; var e = 1; end;""")
    assert (model.epsilon, model.ranges, model.locates) == (None, {}, {})
    assert "`role='output'` is taken for a mere label" in model.notes[0]
