"""A file is read as Dynare reads it, or refused: what is not understood is unknown."""

import json

import numpy as np
import pytest
from generated_files import generate
from mod_text import BODY, DATA, HEAD, faults, load_text, steady_values
from numpy.testing import assert_allclose

import globalsolve as gs
from globalsolve._model.steady.steady_state import steady_state

FAULTS = DATA / "faults"
SIMULATE = "\nstoch_simul;"
PARAMETERS = ("rho", "level", "s")


def test_generated_files_give_dynares_values_or_are_refused():
    stored = json.loads((DATA / "dynare_generated.json").read_text())
    loaded = 0
    for seed, expected in stored.items():
        files = generate(int(seed))
        model_file = next(iter(files))
        files = {name.replace(model_file[:-4], "m"): text for name, text in files.items()}
        try:
            found = steady_state(load_text(files.pop("m.mod"), files))
        except gs.InputError:
            continue
        loaded += 1
        model = found.model
        parameters = [model.parameters.get(n, expected[i]) for i, n in enumerate(PARAMETERS)]
        values = [*parameters, *found.values[: model.declared], *model.covariance.ravel()]
        assert_allclose(values, expected, rtol=1e-5, atol=1e-9, err_msg=f"seed {seed}")
    assert loaded > len(stored) / 2


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("forgotten_deflator", "forgotten_deflator.mod:10: the trend `A` does not cancel"),
        ("expected_trend", "does not cancel in an `EXPECTATION`"),
        ("logical_index", "`rho` has no value: `w(...)`"),
        ("struct_copy", "`rho` has no value: `alt`"),
        ("shock_mean_after_steady", "shock `g` has no value: it uses the steady state"),
        ("stderr_on_variable", "only one in `varobs`"),
        ("helper_by_index", "helper_by_index_steadystate.m:3: the parameter `chi`"),
    ],
)
def test_files_that_are_refused_with_the_cause(name, message):
    with pytest.raises(gs.InputError) as caught:
        gs.load(FAULTS / name)
    assert message in str(caught.value)


def test_a_trend_that_cancels():
    text = (FAULTS / "forgotten_deflator.mod").read_text()
    model = load_text(text.replace("var g c;", "var g;").replace("A) y;", "A) y c;"))
    assert steady_values(model)["c"] == pytest.approx(0.4 / (1 - 0.5 / 1.02))


@pytest.mark.parametrize(
    ("term", "level"), [("A*EXPECTATION(-1)(y/A)", 1), ("diff(y)", 1 - 1 / 1.1)]
)
def test_trends_that_cancel_though_dynares_auxiliary_variables_hide_it(term, level):
    text = (FAULTS / "expected_trend.mod").read_text().replace("EXPECTATION(-1)(y)", term)
    assert steady_values(load_text(text))["f"] == pytest.approx(level)


def test_whether_a_trend_cancels_follows_the_parameters():
    text = """parameters a b; a = 0.3; b = 0.7; trend_var(growth_factor=1.02) A;
    var(deflator=A) y; varexo e; model; y = exp(e)*y(-1)^a*A^b; end;"""
    assert load_text(text).variables == ("y",)
    assert "does not cancel" in faults(text, parameters={"b": 0.6})[0]
    assert "its bound has none" in faults(text.replace("model;", "model; [mcp='y > 1']"))[0]


def test_a_homotopy_counts_only_when_steady_follows_it():
    model = gs.load(FAULTS / "homotopy_unused")
    assert model.parameters["rho"] == 0.5
    assert "`homotopy_setup` has no effect" in model.notes[0]


@pytest.mark.parametrize(("command", "deviation"), [("resid", 0.04), ("check", 0.01)])
def test_which_commands_keep_the_parameters_of_the_steady_state(command, deviation):
    text = (FAULTS / "resid_sets_parameter.mod").read_text().replace("resid;", f"{command};")
    assert_allclose(load_text(text).covariance, deviation**2)


def test_a_deviation_set_by_name():
    assert_allclose(gs.load(FAULTS / "set_stderr").covariance, 0.05**2)


@pytest.mark.parametrize(
    "statements",
    [
        "t = 1 | 0 && 0;\na = 0.5 + t;",
        "t = 0 && 0 | 1;\na = 0.5 + t;",
        "t = sum([1 -\t0.5]);\na = t;",
        "t = linspace(0, 0.5, 1);\na = t;",
        "v = [1 1 1];\nclear v\nv(2) = 0.5; t = sum(v);\na = t;",
        "s.r = 1;\na = 1;\nif exist('s', 'var')\na = 0.5;\nend",
        "a = 0.5;\nif mine(1)\nstoch_simul;\nend\nb = 1;\nstoch_simul;",
        "a = 0.5;\nif mine(1)\nstoch_simul;\nelse\nstoch_simul;\nend\na = 1;",
        "a = 0.5; t = 1;\nu = mine(1);\nquiet\na = a*t;",
        "a = 0.5;\n# a comment; set_param_value('a', 1)",
        "a = 0.5;\noptions_.homotopy_mode = 0;\nhomotopy_setup; a, 0.9; end; steady;",
    ],
)
def test_what_is_certain_is_kept(statements):
    files = {"mine.m": "function r = mine(x)\nt = 2; M_.params(1) = 1; r = x;", "quiet.m": "w = a"}
    assert load_text(HEAD + BODY + statements + SIMULATE, files).parameters["a"] == 0.5


@pytest.mark.parametrize(
    "statements",
    [
        "t = 1;\nt++;\na = t;",
        "t = 1;\nu = t = 2;\na = t;",
        "s.r = 1;\ns.('r') = 2;\nt = s.r;\na = t;",
        "s.p.r = 1;\n[s.p, u] = deal(1, 2);\nt = s.p.r;\na = t;",
        "v = [1 2];\nv(v > 0) = 3;\na = v(2);",
        "t = sqrt(-1) ~= 0;\na = t;",
        "t = sum(strcmp('b', M_.param_names));\na = t;",
        "t = oo_.steady_state(end);\na = t;",
        "t = mod(0.3, 0.1);\na = t;",
        "t = 1;\neval('t = 2');\na = t;",
        "t = 1;\nscript\na = t;",
        "t = 1;\nglobal t\nu = shares(1);\na = t;",
        "t = mean(1);\na = t;",
        "if (1) set_param_value('a', 1); end",
        "if unknown\nstoch_simul;\nend\na = 1;",
        "for i = 1:2\nif unknown, break, end\na = i;\nend",
        "k = 0;\nfor i = unknown\nif k > 1\na = 1;\nend\nk = k + 1;\nend",
        "try\nt = unknown(1);\ncatch\na = 1;\nend",
        "disp(sets(1))",
        "t = fzero('sets', 1);",
        "f = @sets;\na = 1;\nt = f(1);",
        "addpath('more');\nt = deeper(1);",
        "eval(['set_param_value(''' name ''', 1)'])",
        "eval(command)",
        "a_script_from_elsewhere",
        "M_ = other;",
        "estimated_params; a, 0.1; end; estimation(datafile=d);",
        "osr_params a; osr;",
    ],
)
def test_what_may_have_changed_is_unknown(statements):
    files = {
        "script.m": "if rand > 0.5, [u, t] = deal(1, 2); end",
        "shares.m": "function r = shares(x)\nglobal t\nt = 2;",
        "mean.m": "function r = mean(x)\nr = 2;",
        "sets.m": "function r = sets(x)\nglobal M_\nM_.params(1) = x;",
        "more/deeper.m": "function r = deeper(x)\nr = sets(x);",
    }
    found = faults(HEAD + "a = 0.5;" + BODY + statements + SIMULATE, files)
    assert any("the parameter `a` has no value" in line for line in found)


@pytest.mark.parametrize(
    ("statements", "message"),
    [
        ("shocks; var e = 1; var e; stderr 1; end;", "variance of `e` twice"),
        ("shocks; var e, u = 0; corr u, e = 0; end;", "covariance of `e`, `u` twice"),
        ("M_.Sigma_e(1, 2) = 0.1;", "not symmetric"),
        ("if unknown\nshocks(overwrite); var u = 1; end;\nend", "covariance has no value"),
        ("oo_.exo_steady_state(1) = 1;", "the shock `e` has no value"),
        ("resid; a = 1;", "a line of its own"),
    ],
)
def test_doubtful_shocks(statements, message):
    text = "var x; varexo e u; parameters a; model; x = e + u; end; shocks; var e = 1; end;\n"
    assert message in faults(text + statements + SIMULATE)[0]


STORE = "\nfor i = 1:2\neval(['params(' int2str(i) ') = ' M_.param_names{i} ';']);\nend"
UNPACK = "for i = 1:2\neval([M_.param_names{i} ' = M_.params(' int2str(i) ');']);\nend\n"


@pytest.mark.parametrize(
    ("program", "sets"),
    [
        (UNPACK + "ys = b;" + STORE, False),
        ("a = M_.params(1); params = M_.params; b = 2;" + STORE, False),
        ("a = 1; params = M_.params;", False),
        ("params(2) = 1;", False),
        (UNPACK + "[a, f] = fzero(@g, 1);" + STORE, True),
        ("a = M_.params(1)*2;" + STORE, True),
        ("a = M_.params(2);" + STORE, True),
        ("load values" + STORE, True),
        ("script" + STORE, True),
        ("params(k) = 1;", True),
        ("params = [1; 2];", True),
        ("[ys, params] = other(ys);", True),
        ("M_.params(strmatch('a', M_.param_names, 'exact')) = 1;", True),
    ],
)
def test_routes_by_which_a_steady_state_file_sets_a_parameter(program, sets):
    head = "function [ys, params, check] = m_steadystate(ys, exo, M_, options_)\n"
    files = {"m_steadystate.m": head + program, "script.m": "a = 1;"}
    text = HEAD + "a = 0.5;" + BODY
    if sets:
        assert "the parameter `a` has no value" in faults(text, files)[0]
    else:
        assert load_text(text, files).parameters["a"] == 0.5


def test_a_lost_guess_is_not_called_needless():
    notes = load_text(HEAD + "a = 0.5;" + BODY + "t = fzero(f);\ninitval; x = t; end;").notes
    assert "a guess of the steady state is left out" in notes[0]
    assert not any("does not need" in note for note in notes)


def test_each_run_of_a_block_that_feeds_on_itself_counts():
    block = "steady_state_model; a = a/2; x = 0; end;\nsteady;\nresid;\ncheck;"
    model = load_text(HEAD + "a = 0.8;" + BODY + block + SIMULATE)
    assert np.isclose(steady_state(model).model.parameters["a"], 0.1)


@pytest.mark.parametrize("equation", ["x^2 = 4 + e", "x = x(-1) + (z - 1)^3 + z - 1"])
def test_a_steady_state_file_chooses_among_steady_states(equation):
    text = f"var x z; varexo e; model; {equation}; z = 1 + e; end;"
    files = {"m_steadystate.m": "ys = my_solver(-2);"}
    assert "several steady states, which differ in `x`" in faults(text, files)[0]
    given = load_text(text + "initval; x = -2; z = 1; end;", files)
    assert steady_values(given)["x"] == -2


@pytest.mark.parametrize(
    ("program", "expected"),
    [
        ("ys = [-2; 1];", -2),
        ("function out = m_steadystate(out, e)\na = M_.params(1);\nout = [-sqrt(a) 1]';", -2),
        ("x_ss = sqrt(a);\nx = x_ss; z = 1;\nfor i = 1:2\neval('ys(i) = 0');\nend", 2),
        ("x0 = [-1; 3];\n[s, f] = fsolve(@(v) g(v, a), x0, options);\nx = s(1); z = s(2);", -2),
        ("z = 1;\nif rand > 0.5\nx = 2;\nelse\nx = -2;\nend", None),
    ],
)
def test_a_steady_state_files_own_numbers_single_one_out(program, expected):
    text = "var x z; varexo e; parameters a; a = 4; model; x^2 = a + e; z = 1 + e; end;"
    files = {"m_steadystate.m": program}
    if expected is None:
        assert "several steady states" in faults(text, files)[0]
        return
    found = steady_state(load_text(text, files))
    assert found.values[0] == pytest.approx(expected, rel=1e-12)
    assert "--values" in " ".join(found.model.notes)
    assert ("starting values" in found.model.notes[-1]) == ("fsolve" in program)


def test_a_level_that_only_the_steady_state_file_pins_down():
    text = """var y phi; varexo e; parameters a; a = 3;
    model; phi = steady_state(phi); y = a - phi + e; end;"""
    files = {"m_steadystate.m": "phi = fsolve(@share, 0.3);\ny = a - phi;"}
    assert "several steady states" in faults(text, files)[0]
    files["share.m"] = "function gap = share(p)\nglobal a\ngap = p/(a - p) - 0.5;"
    assert steady_values(load_text(text, files)) == pytest.approx({"y": 2, "phi": 1})
