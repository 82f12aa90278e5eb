from dataclasses import replace

import numpy as np
import pytest
from mod_text import DATA, faults, load_text, steady_values
from numpy.testing import assert_allclose

import globalsolve as gs
from globalsolve._expressions import call, parameter, variable
from globalsolve._model.loading import with_parameters
from globalsolve._model.steady.blocks import triangular_blocks
from globalsolve._model.steady.solver import solve_static
from globalsolve._model.steady.steady_state import steady_state

MODELS = sorted((DATA / "models").glob("*.mod"))


@pytest.mark.parametrize("guess", ["none", "poor"])
@pytest.mark.parametrize("path", MODELS, ids=lambda path: path.stem)
def test_the_steady_state_is_found_without_the_files_help(path, guess):
    known = steady_state(gs.load(path))
    poor = known.values * np.exp(np.random.default_rng(0).normal(size=len(known.values)))
    initval = dict(zip(known.model.variables, poor, strict=True)) if guess == "poor" else {}
    found = steady_state(replace(known.model, recipe=None, initval=initval))
    assert_allclose(found.values, known.values, rtol=1e-10, atol=1e-12)


@pytest.mark.parametrize("level", [1e-4, 1, 5e3])
def test_any_scale(level):
    model = load_text(f"""var c k y lambda; varexo e;
    model;
      lambda = c^(-5);
      lambda = 0.99*lambda(+1)*(0.975 + 0.36*y(+1)/k);
      y = {level}*exp(e)*k(-1)^0.36;
      c + k = y + 0.975*k(-1);
    end;""")
    k = (0.36 * level / (1 / 0.99 - 0.975)) ** (1 / 0.64)
    c = level * k**0.36 - 0.025 * k
    values = steady_values(model)
    assert_allclose([values["k"], values["c"], values["lambda"]], [k, c, c**-5], rtol=1e-10)


def test_the_empty_economy_is_not_taken():
    model = load_text("var k; varexo e; model; k = 0.9*k(-1) + 0.2*exp(e)*sqrt(k(-1)); end;")
    assert steady_values(model)["k"] == pytest.approx(4, rel=1e-12)


PERMANENT_INCOME = """var c b p; varexo e; parameters beta R; beta = 0.97; R = 1/beta;
model; (1 - beta*R)/c = beta*R*(1/c(+1) - 1/c); c + b = R*b(-1) + 1 + e; p = p(-1) + e; end;
initval; b = 2; c = {}; p = 7; end;"""


def test_a_unit_root_keeps_an_initval_that_is_a_steady_state():
    model = load_text(PERMANENT_INCOME.format("1 + (R - 1)*b"))
    assert steady_values(model) == model.initval


def test_a_unit_root_is_solved_near_its_guess():
    values = steady_values(load_text(PERMANENT_INCOME.format(1.1)))
    assert values["c"] == pytest.approx(1 + (1 / 0.97 - 1) * values["b"], rel=1e-12)
    assert values["p"] == 7
    assert 1 < values["c"] < 1.2


def test_a_price_level_without_a_guess_is_one():
    model = load_text("var p g x; varexo e; model; g = exp(e); g = p/p(-1); x = log(p); end;")
    assert steady_values(model) == pytest.approx({"p": 1, "g": 1, "x": 0}, abs=1e-12)


def test_a_later_equation_can_pin_down_a_unit_root():
    model = load_text("""var x y; varexo e; parameters one; one = 1;
    model; x = one*x(-1) + e; y = one*y(-1) + x - 3; end;""")
    assert steady_values(model)["x"] == pytest.approx(3, rel=1e-12)


@pytest.mark.parametrize(
    "equation",
    [
        "x = x(-1) + 0.01 + e",
        "x = one*x(-1) + 0.01 + e",
        "exp(x) = 0.5*exp(x(-1)) + e",
        "1/x = 0.99/x(+1) + e",
        "x^2 + one = e",
    ],
)
def test_a_slide_to_infinity_is_no_steady_state(equation):
    found = faults(f"var x; varexo e; parameters one; one = 1;\nmodel;\n{equation};\nend;")
    assert found[0].startswith("m.mod:3: no steady state was found for `x`")


def test_several_steady_states_are_noted_and_a_guess_chooses():
    model = load_text("var x; varexo e; model; log(x)^2 = 1 + e; end;")
    assert "several steady states" in steady_state(model).model.notes[-1]
    assert steady_values(model, {"x": 2})["x"] == pytest.approx(np.e, rel=1e-12)


BLOCK = """var x y; varexo e; parameters a chi; a = 2; chi = 1;
model;
x = a + e;
[name='target'] y = chi*x;
end;
steady_state_model; x = {}; y = 6; chi = chi*y/x; end;"""


def test_the_block_sets_parameters_once():
    model = load_text(BLOCK.format("a"))
    assert (
        model.parameters["chi"] == steady_state(steady_state(model).model).model.parameters["chi"]
    )
    assert model.parameters["chi"] == 3
    assert steady_state(with_parameters(model, {"a": 3})).model.parameters["chi"] == 2


def test_an_override_beats_the_block():
    result = steady_state(load_text(BLOCK.format("a"), parameters={"chi": 5}))
    assert result.values.tolist() == [2, 10]
    assert "only a guess" in result.model.notes[-1]


def test_a_wrong_block_is_an_error_but_a_rounded_one_is_refined():
    head, line = faults(BLOCK.format(3))
    assert head.startswith("m.mod:6: `steady_state_model` does not give a steady state")
    assert line.startswith("m.mod:3: equation 1 is off by 1 ")
    assert steady_values(load_text(BLOCK.format(2.000001)))["x"] == 2


def test_a_block_that_dynare_would_not_check_is_a_guess():
    assert steady_values(load_text(BLOCK.format(3) + "steady(nocheck);"))["x"] == 2


def test_an_exact_block_is_kept_even_for_the_empty_economy():
    text = "var k; varexo e; model; k = sqrt(k(-1)) + e; end; steady_state_model; k = 0; end;"
    assert steady_values(load_text(text)) == {"k": 0}


def test_a_knife_edge_spoilt_by_rounding_keeps_the_files_values_with_a_note():
    result = steady_state(
        load_text("""var c b; varexo e;
        model; 1/c = 0.96*1.041667/c(+1); c + b = 1.041667*b(-1) + 1 + e; end;
        initval; c = 1; end;""")
    )
    assert result.values.tolist() == [1, 0]
    assert "no exact steady state" in result.model.notes[-1]


def test_the_block_is_a_guess_for_changed_equations():
    model = load_text(BLOCK.format("a"))
    first = replace(model.equations[0], rhs=parameter("a") + 1)
    assert steady_values(replace(model, equations=(first, model.equations[1]))) == {"x": 3, "y": 9}


def test_a_function_that_we_cannot_run_is_replaced_by_the_solver():
    text = "var x; varexo e; model; x^3 = 8 + e; end; steady_state_model; x = helper(8); end;"
    result = steady_state(load_text(text))
    assert_allclose(result.values, [2], rtol=1e-12)
    assert "`helper(...)` is MATLAB that we cannot evaluate" in result.model.notes[-1]


def test_static_equations_must_agree_with_the_dynamic_ones():
    text = "var x; varexo e; model; [dynamic] x = 0.5*x(-1) + e; [static] x = 1; end;"
    assert "not a steady state of the `[dynamic]` ones" in faults(text)[0]


def test_solve_static():
    x, y = variable("x"), parameter("y")
    residuals = [call("log", x) - y, y * parameter("a") - 4]
    found, _ = solve_static(residuals, {"x": 0, "y": 0}, {"a": 2})
    assert found == pytest.approx({"x": np.exp(2), "y": 2}, rel=1e-13)
    with pytest.raises(gs.SteadyStateError, match="equation 2"):
        solve_static(residuals, {"x": 0, "y": 0}, {"a": 0})


@pytest.mark.parametrize("seed", range(20))
def test_each_block_needs_only_earlier_ones(seed):
    rng = np.random.default_rng(seed)
    uses = [rng.choice(12, rng.integers(4), replace=False).tolist() for _ in range(12)]
    known, done = set(), []
    for rows, columns in triangular_blocks(uses, 12):
        assert known.isdisjoint(columns)
        known |= set(columns)
        assert all(known.issuperset(uses[i]) for i in rows)
        done += rows
    assert sorted(done) == list(range(12))
