"""Whatever the text, the reader gives a model or one of our errors, in good time."""

import contextlib
import re
import time

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mod_text import BODY, DATA, HEAD, faults, load_text, steady_values

from globalsolve._reading.tables import read_table
from globalsolve._support.errors import InputError

PIECES = re.findall(
    r"\s|\S+",
    """; ; , ( ) [ ] { } = == + - * / ^ : ' " $ # % // /* */ ... . | _|_ < > ~ 0 1 -1 1e999 .5
    x e a b c k var varexo parameters model end end; initval shocks stderr corr steady_state
    EXPECTATION diff adl max exp if else for while break verbatim; stoch_simul steady; M_.params
    M_.Sigma_e set_param_value zeros linspace 'a' mcp='x>0' [static] holding='x' range='0:1'
    @#define @#if @#else @#endif @#for @#endfor @#include @{ in when true length é""",
)
SOUP = st.lists(st.sampled_from([*PIECES, "\n", "\n"]), max_size=25).map("".join)
SAMPLES = [path.read_text() for path in sorted(DATA.glob("[cm]o*/*.mod"))]
FUZZ = settings(max_examples=150, deadline=5000, derandomize=True, database=None)


def assert_model_or_error(text):
    try:
        model = load_text(text)
    except InputError as error:
        assert "m.mod" in str(error)
    else:
        assert len(model.equations) == len(model.variables)


@FUZZ
@given(st.sampled_from(SAMPLES), st.floats(0, 1), st.integers(0, 12), SOUP)
def test_damaged_files(text, position, removed, inserted):
    at = int(position * len(text))
    assert_model_or_error(text[:at] + inserted[:15] + text[at + removed :])


@FUZZ
@given(st.sampled_from(["{}", "h = {}", "model; x = {}; end;", "@#define m = {}", "@{{{}}}"]), SOUP)
def test_token_soup(frame, soup):
    assert_model_or_error(HEAD + "a = 0.5;\n" + frame.format(soup) + BODY)


@FUZZ
@given(st.binary(max_size=60))
def test_any_bytes(content):
    assert_model_or_error(content)


@FUZZ
@given(st.text('0123456789.,;\t"e-/% \nab#=()', max_size=40))
def test_any_table(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "fuzz.csv"
    path.write_text(text)
    with contextlib.suppress(InputError):
        table = read_table(path)
        assert len({len(row) for row in table.rows}) == 1
        assert len(table.numbers()) == len(table.lines)


def test_a_sum_of_five_thousand_terms():
    terms = " + ".join(f"{i}*a" for i in range(5000))
    model = load_text(f"{HEAD}a = 1; b = {terms};\nmodel; x = b + e + {terms}; end;")
    assert steady_values(model) == {"x": 4999 * 5000}


def test_nesting_works_up_to_its_limit():
    def nested(depth):
        return f"{HEAD}model; x = e + {'1 + abs(' * depth}1{')' * depth}; end;"

    assert steady_values(load_text(nested(199))) == {"x": 200}
    assert "nested past the limit of 200" in faults(nested(5000))[0]


def test_shared_local_variables_do_not_explode():
    chain = "".join(f"#m{i + 1} = m{i}*m{i} + m{i};" for i in range(100))
    assert len(load_text(f"{HEAD}model; #m0 = x(-2); {chain} x = m100 + e; end;").variables) == 2


def test_reading_time_grows_linearly():
    def seconds(lines):
        text = f"""varexo e; parameters a; a = 0.3;
        @#for i in 0:{lines}
        var x@{{i}};
        @#endfor
        model; x0 = e;
        @#for i in 1:{lines}
        exp(x@{{i}})^(-a) = a*exp(x@{{i}}(+1))^(-a)*(1 + x@{{i - 1}}(-1));
        @#endfor
        end;"""
        start = time.process_time()
        load_text(text)
        return time.process_time() - start

    # Quadratic growth would give 64.
    assert seconds(2000) < 24 * min(seconds(250), seconds(250))


@pytest.mark.parametrize("loop", ["while 1\nend", "for i = 1:9999\nfor j = 1:9999\nend\nend"])
def test_endless_matlab_loops_are_refused(loop):
    assert "MATLAB loops are over the limit" in faults(f"{HEAD}a = 0;\n{loop}{BODY}")[0]
