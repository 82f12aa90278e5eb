"""The macro processor. Expected expansions are those of Dynare 5.3."""

from pathlib import Path

import pytest
from mod_text import BODY, HEAD, faults, load_text

from globalsolve._reading.macros import expand

DEFINITIONS = """@#define a = [1, 2, 3]
@#define v = \\\\
  ["a", "b"]  // continued
@#define s = "ab" + "c"
@#define f(x) = 2*x + q
@#define q = 1
@#define flag
"""


def expanded(text, **macros):
    return expand(text, Path("m.mod"), macros).text.split()


@pytest.mark.parametrize(
    ("expression", "text"),
    [
        ("flag", "1"),
        ("f(2)", "5"),
        ("1/3", "0.333333333333333"),
        ("1e-7", "1e-07"),
        ("-2^2", "-4"),
        ("2^-1", "0.5"),
        ("1:2+1", "[1, 2, 3]"),
        ("6:-2:1", "[6, 4, 2]"),
        ("3:2", "[]"),
        ("[1:3]", "[[1, 2, 3]]"),
        ("a[2:3]", "[2, 3]"),
        ("a[1,3]", "[1, 3]"),
        ("s[2]", "b"),
        ("v^2", "[(a, a), (a, b), (b, a), (b, b)]"),
        ("[1]*v", "[(1, a), (1, b)]"),
        ("a - [2]", "[1, 3]"),
        ("a | [5, 1]", "[1, 2, 3, 5]"),
        ("a & [5, 1]", "[1]"),
        ('"a" in v && !(2 > 3)', "true"),
        ("true == 1", "false"),
        ("defined(nothing) && nothing", "false"),
        ('(string)1 + "a"', "1a"),
        ('(real)"2" + length(s) + sum(a)', "11"),
        ("mod(-1, 3) + round(2.5)", "2"),
        ("[x^2 for x in 1:4 when x > 2]", "[9, 16]"),
        ("[x in 1:4 when x > 2]", "[3, 4]"),
        ("[j for (i, j) in a*v when i == 2]", "[a, b]"),
        ('"a}b"', "a}b"),
    ],
)
def test_expressions(expression, text):
    assert expand(f"{DEFINITIONS}@{{{expression}}}", Path("m.mod")).text == text


def test_branches_and_loops_nest():
    text = """@#define zero = 0
    @# for i in 1:4 when i != 3
      @#IF i == 1
        one
      @#elseif i == 2
        @#ifdef zero
          defined
        @#endif
      @#else
        x@{i}
      @#endif
    @#endfor"""
    assert expanded(text) == ["one", "defined", "x4"]


def test_directives_act_inside_comments():
    assert expanded("/*\n@#define n = 2\n*/ // @{n}") == ["/*", "*/", "//", "2"]


@pytest.mark.parametrize("text", ["@#define N = 2\n", "@#ifndef N\n@#define N = 2\n@#endif\n", ""])
@pytest.mark.parametrize("value", [3, "3"])
def test_a_given_macro_replaces_the_files_own(text, value):
    assert expanded(text + "@{N + 1}", N=value) == ["4"]


def test_given_strings_and_lists():
    assert expanded("@{name} @{cs[2]}", name="us", cs=["h", "f"]) == ["us", "f"]


def test_first_line_options_define_macros():
    assert expanded("// --+ options: nolog, -DN=7 +--\n@{N}")[-1] == "7"


def test_a_given_macro_that_the_file_never_uses_is_an_error():
    (line,) = faults("@#define size = 2\n" + HEAD + "a = 1/@{size};" + BODY, macros={"Size": 3})
    assert "no macro variable `Size`. Did you mean `size`?" in line


def test_includes_are_found_and_keep_their_own_lines():
    text = HEAD + '@#includepath "parts"\n@#include "values.inc"' + BODY
    assert load_text(text, {"parts/values.inc": "a = 0.25;"}).parameters["a"] == 0.25
    assert faults(text, {"parts/values.inc": "\n\na = * 2;"})[0].startswith("values.inc:3: syntax")


def test_a_fault_in_a_loop_has_its_original_line():
    text = HEAD + "a = 0;\nmodel; x = e\n@#for i in 1:2\n + y@{i}\n@#endfor\n; end;"
    assert [line[:14] for line in faults(text)] == ["m.mod:5: `y1` ", "m.mod:5: `y2` "]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("@#define total = 1\n@{totl}", "m.mod:2: the macro variable `totl` is not defined. Did"),
        ("\n@#if 1\n", "m.mod:2: `@#if` is not closed"),
        ("@#endfor", "has no matching `@#for`"),
        ("@#defin a = 1", "Did you mean `define`?"),
        ('@#if "yes"\n@#endif', "not a string"),
        ('@{1 + "a"}', "cannot combine a number with a string"),
        ("@#define a = [1]\n@{a[2]}", "index 2 is not one of 1 to 1"),
        ("@{1", "not closed on its line"),
        ('@#error "choose a regime"', "choose a regime"),
        ('@#include "absent.mod"', "`absent.mod` was not found"),
        ('@#include "m.mod"', "include itself"),
        ("@#define f(x) = f(x)\n@{f(1)}", "call itself"),
        ("@{1:1e12}", "limit of 100,000 elements"),
        ('@#define s = "ab"\n@#for i in 1:99\n@#define s = s + s\n@#endfor', "limit"),
        ("@#define a = [1]\n@#for i in 1:99\n@#define a = [a, a]\n@#endfor", "limit"),
        (f"@#for i in 1:99999\n{'x' * 1000}\n@#endfor", "limit of 2,000,000 characters"),
        ("@{" + "(" * 500 + "1" + ")" * 500 + "}", "nesting is over the limit"),
        ("@#if 1\n" * 500, "nested past the limit"),
    ],
    ids=lambda value: value[:30],
)
def test_faults(text, message):
    assert message in "\n".join(faults(text))
