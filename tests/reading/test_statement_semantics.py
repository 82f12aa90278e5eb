"""Statement order, raw MATLAB, and what is passed over or refused."""

import numpy as np
import pytest
from mod_text import BODY, HEAD, faults, load_text, steady_values
from numpy.testing import assert_allclose


@pytest.mark.parametrize(
    "statements",
    [
        "a = 5d-1;",
        "a = 1./2;",
        "a = -2^2 + 2^-1*4 + 2.5;",
        "b = 1; a = b/2; b = 3;",
        "phi = 0.25\na = 2*phi;",
        "p.rho = 0.5;\na = p.rho;",
        "phi = 2^-1^2*2; % MATLAB groups powers from the left\na = phi;",
        "v = [1 -2, 3]';\na = sum(v)/4;",
        "m = [1 2\n3 4];\na = m(2, 1)/6;",
        "g = linspace(0, 1, 5);\na = g(3);",
        "g = 0:0.25:1;\na = g(numel(g) - 2);",
        "phi = 0.2 + ... more\n 0.3;\na = phi;",
        "a = norminv(0.5) + normcdf(0);",
        "a = 0; set_param_value('a', 0.5)",
        "a = 0; M_.params(1) = 0.5;",
        "b = 0.5; a = M_.params(2);",
        "a = 0; M_.params(strcmp('a', M_.param_names)) = 0.5;",
        "k = 2;\nif k == 1, a = 0; end\nif k ~= 2\na = 1;\nelse\na = 0.5;\nend",
        "k = 'low';\nswitch k\ncase 'high'\na = 1;\ncase 'low'\na = 0.5;\notherwise\na = 0;\nend",
        "t = 0;\nfor i = 1:9\nif i > 2, break, end\nt = t + 0.25;\nend\na = t;",
        "t = 8;\nwhile t > 0.7\nt = t/2;\nend\na = t;",
        "try\na = 0.5;\ncatch\na = 1;\nend",
        "g = [0.5 0.9];\nfor i = 1:2\nset_param_value('a', g(i));\nstoch_simul;\nend",
        "if 0\na = 1;\nstoch_simul;\nend\na = 0.5;",
        "a = 0.5; stoch_simul(order=1) x; a = 0.9;",
        "a = 0.5;\n[info, oo_] = stoch_simul(M_, options_, oo_, []);\na = 0.9;",
        "verbatim;\nphi = 0.5;\n%{\nphi = 9;\n%}\nend;\na = phi;",
        "disp('a = 1; /* '); y = z'; % it's raw to the end\na = 0.5;",
        "a = 0.5; /* a = 1;\n a = 2; */ // a = 3;\n % a = 4;",
        "a = 0; homotopy_setup; a, 0.1, 0.5; end; steady(homotopy_mode=1);",
        "unused = fzero(@(x) x - 1, 0);\na = 0.5;",
        "v = [1 2];\nv(1) = 0.5;\na = v(1);",
        "for i = 1:3\nv(i) = i/4;\nend\nt = v(end - 1);\na = t;",
        "v = [];\nv(end + 1) = 2; v = [v, 4]; t = v(1)/v(end);\na = t;",
        "V = zeros(2);\nV(2, :) = [0.25 9]; V(3, 1) = 0.25; t = sum(V(:, 1));\na = t;",
        "V = [1 2; 3 4];\nV(3) = 0; c = V(:); t = (c(2) + c(3) - V(end, 1) + 2)/V(end);\na = t;",
        "v = [4 1 2];\nt = mean(v(2:end))*min(v)/max(v)*prod(v)/6;\na = t;",
        "L = chol([4 1; 1 2])';\na = L(2, 1);",
        "V = [2 1; 0 4];\ns = V\\[2; 4]; t = inv(V);\na = 2*s(1)*t(1, 1);",
        "t = min(real(roots([1 -2.5 1])));\na = t;",
        "if ~exist('t', 'var')\nt = 0.5;\nend\nif ~exist('t'), t = 0; end\na = t;",
    ],
)
def test_ways_to_give_a_parameter_its_value(statements):
    assert load_text(HEAD + statements + BODY).parameters["a"] == pytest.approx(0.5, abs=1e-15)


@pytest.mark.parametrize(
    ("statements", "message"),
    [
        ("", "m.mod:1: the parameter `a` has no value. Assign it"),
        ("a = b; b = 1;", "`b` is used before it has a value"),
        ("a = log(-1);", "not a real number"),
        ("phi = 1; a = 0.5;", "is a raw MATLAB line"),
        ("a = 0.1;\nphi = fzero(@f, 1);\nset_param_value('a', phi)", "m.mod:3: the parameter `a`"),
        ("a = 0.1;\nload values\nset_param_value('a', a)", "may come from `load values`"),
        ("a = 0.1;\nif exist('z')\na = 0.2;\nend", "a condition that we cannot evaluate"),
        ("a = 0.1;\nfor i = list\na = 0.2;\nend", "loop that we cannot follow"),
        ("a = 0.1;\nset_param_value(names{1}, 2)", "cannot tell what this line writes"),
        ("v = [1 2];\nv{1} = 0;\na = v(1);", "`v{1} = 0` is MATLAB that we cannot evaluate"),
        ("load values\nv(1) = 0;\na = v(2);", "may come from `load values`"),
        ("t = max(roots([1 0 1]));\na = t;", "`roots(...)` is MATLAB that we cannot evaluate"),
        ("a = 0;\nmine\nif exist('t', 'var')\na = 1;\nend", "a condition that we cannot evaluate"),
        ("steady;\na = oo_.steady_state(1);", "uses the steady state"),
        ("t = mean([]);\na = t;", "`mean(...)` is MATLAB that we cannot evaluate"),
        ("steady;\na = x;", "uses the steady state"),
        ("estimated_params; a, beta_pdf, 0.5, 0.1; end;", "it is estimated"),
    ],
)
def test_a_value_that_we_cannot_know_is_never_guessed(statements, message):
    text = HEAD + statements + BODY
    assert message in faults(text)[0]
    assert load_text(text, parameters={"a": 0.3}).parameters["a"] == 0.3


def test_commands_and_plots_are_passed_over_with_one_note():
    extras = """
    varobs x; write_latex_dynamic_model(write_equation_tags); resid(1); model_diagnostics;
    histval; x(0) = 1; end;
    estimated_params; stderr e, inv_gamma_pdf, 0.01, inf; a, , 0, 1; end;
    a.prior(shape=beta, mean=0.5, stdev=0.1);
    shock_groups(name=g); 'Supply; demand' = e; end;
    options_.TeX = 1; close all; clc
    figure('Name', 'x; y'), plot(1:3, [1 2 3]', 'r-'); hold on
    fprintf('%4.2f\\n', 3)
    """
    model = load_text(HEAD + "a = 0.5;" + BODY + extras)
    assert model.parameters == {"a": 0.5}
    (note,) = model.notes
    assert "passed over `varobs` and" in note


@pytest.mark.parametrize(
    "line", ["my_calibration", "eval('a=1')", "M_.maximum_lag = 2;", "r = mine(1);", "estimation;"]
)
def test_a_skipped_line_that_could_change_the_model_is_named(line):
    notes = load_text(HEAD + "a = 0.5;" + BODY + line, {"mine.m": ""}).notes
    assert "m.mod:4: " in notes[0]
    assert "could change the model" in notes[0] or "is not run" in notes[0]


def test_options_that_change_what_dynare_reports_are_noted():
    (note,) = load_text(HEAD + "a = 0.5;" + BODY + "stoch_simul(order=1, loglinear);").notes
    assert "`loglinear` is ignored" in note


@pytest.mark.parametrize(
    ("statements", "name"),
    [
        ("discretionary_policy(instruments=(x));", "discretion"),
        ("pac_model(model_name=p);", "PAC"),
    ],
)
def test_what_we_do_not_do_is_refused_by_name(statements, name):
    (line,) = faults(HEAD + "a = 0.5;" + BODY + statements)
    assert line.startswith("m.mod:4: ")
    assert name in line


def test_nothing_after_the_first_simulation_is_refused():
    text = "stoch_simul;\nshocks; var e; periods 1; values 1; end;\nx = oo_.mean(1);"
    assert load_text(HEAD + "a = 0.5;" + BODY + text).notes == ()


@pytest.mark.parametrize(
    ("statements", "expected"),
    [
        ("shocks; corr e, u = 0.5; var e = 4; var u; stderr 3; end;", [[4, 3], [3, 9]]),
        ("shocks; var e = 4; end; shocks; var u = 1; var u, e = -1; end;", [[4, -1], [-1, 1]]),
        ("shocks; var e = 4; end; shocks(overwrite); var u = 1; end;", [[0, 0], [0, 1]]),
        ("shocks; var e=1; var u=1; corr e,u=.5; end; shocks; var e=4; end;", [[4, 0.5], [0.5, 1]]),
        ("a = 2; shocks; var e; stderr a; var x=9; end; a = 3; varobs x;", [[4, 0], [0, 0]]),
        ("M_.Sigma_e(2, 2) = 5;", [[0, 0], [0, 5]]),
        ("M_.Sigma_e = 2*eye(M_.exo_nbr);", [[2, 0], [0, 2]]),
        ("Sigma_e = [4; 1 9];", [[4, 1], [1, 9]]),
    ],
)
def test_covariance(statements, expected):
    text = "var x; varexo e u; parameters a; model; x = e + u; end;\n" + statements
    assert_allclose(load_text(text).covariance, expected, rtol=1e-15)
    assert_allclose(load_text(text, scale_shocks=0.5).covariance, np.divide(expected, 4))


def test_declarations_in_place_and_changes_of_type():
    model = load_text("""
    var y; parameters level; varexo_det tax; change_type(var) level;
    model;
      [endogenous='c'] c = rho|p*c(-1) + u|x + tax;
      y = 2*c; level = y;
    end;
    rho = 0.5;
    initval; tax = 1; end;""")
    assert model.shocks == ("u",)
    assert steady_values(model) == pytest.approx({"y": 4, "level": 4, "c": 2})


def test_saved_parameters_are_loaded():
    text = HEAD + BODY + "load_params_and_steady_state('saved.txt');"
    model = load_text(text, {"saved.txt": "a 0.5\nx 2\ngone 1\n"})
    assert (model.parameters, model.initval) == ({"a": 0.5}, {"x": 2})


def test_an_external_steady_state_file_is_replaced_unless_it_sets_parameters():
    text = HEAD + "a = 0.5;" + BODY
    (note,) = load_text(text, {"m_steadystate.m": "a = M_.params(1);\nx = 0;"}).notes
    assert "cannot run `m_steadystate.m`" in note
    (line,) = faults(text, {"m_steadystate.m": "x = 0;\na = 0.9;\nparams(1) = a;"})
    assert line.startswith("m_steadystate.m:2: the parameter `a` has no value")


def test_the_steady_state_is_there_for_later_lines():
    model = load_text(
        "var x; varexo e; model; x = 1 + x(-1)/2 + e; end; steady_state_model; x = 2; end; steady;"
        "\nlevel = oo_.steady_state(strmatch('x', M_.endo_names, 'exact'));\n"
        "shocks; var e; stderr level/4; end;"
    )
    assert model.covariance.tolist() == [[0.25]]


def test_a_model_without_risk_says_so():
    late = "stoch_simul; shocks; var e = 1; end;"
    (note,) = load_text("var x; varexo e; model; x = e; end;" + late).notes
    assert "every shock has zero variance" in note
