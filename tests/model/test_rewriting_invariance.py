"""Reordering, renaming or rescaling a model file changes no steady state and no path."""

import re
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mod_text import DATA, load_text
from numpy.testing import assert_allclose

import globalsolve as gs

NAMES = [
    "habits_adjustment",
    "stochastic_volatility",
    "reporting_lags",
    "long_leads",
    "new_keynesian",
    "linear_nk",
]


def paths(text):
    model = load_text(text)
    draws = np.random.default_rng(0).normal(size=(8, len(model.shocks)))
    solution = gs.solve(model, gs.Perturbation(order=2))
    innovations = draws * np.sqrt(np.diag(model.covariance))
    return solution.steady_state, solution.simulate(innovations=innovations, start="steady_state")


@cache
def original(name):
    text = re.sub(r"//.*|\[name=.*\]", "", (DATA / "models" / f"{name}.mod").read_text())
    return text, *paths(text)


def rewritten(text, variables, random):
    """The file with its variables and equations shuffled, scaled and renamed; and the new names."""
    block = re.search(r"(?s)\bmodel(?:\(linear\))?;(.*?)end;", text)
    entries = [entry.strip() for entry in block[1].split(";")[:-1]]
    equations = [entry.split("=") for entry in entries if not entry.startswith("#")]
    random.shuffle(equations)
    lines = [entry for entry in entries if entry.startswith("#")]
    for sides in equations:
        factor = random.choice([-1, 1]) * 10.0 ** random.randint(-9, 9)
        lines.append(" = ".join(f"{factor}*({side})" for side in random.sample(sides, 2)))
    text = text.replace(block[1], ";\n".join([*lines, ""]))
    shuffled = random.sample(variables, len(variables))
    text = re.sub(r"\bvar [^;]*;", f"var {' '.join(shuffled)};", text, count=1)
    names = dict(zip(variables, shuffled, strict=True))
    return re.sub(r"\w+", lambda word: names.get(word[0], word[0]), text), shuffled


@pytest.mark.parametrize("name", NAMES)
@settings(max_examples=5, deadline=None, derandomize=True, database=None)
@given(random=st.randoms(use_true_random=True))
def test_rewriting_changes_nothing(name, random):
    text, steady, simulated = original(name)
    new_text, names = rewritten(text, list(simulated.columns), random)
    new_steady, new_simulated = paths(new_text)
    assert_allclose(new_steady[names], steady[simulated.columns], rtol=1e-10, atol=1e-11)
    assert_allclose(new_simulated[names], simulated, rtol=1e-8, atol=1e-9)
