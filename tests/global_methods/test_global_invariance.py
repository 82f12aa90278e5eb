"""Reordering, renaming and rescaling a model changes no global result."""

import re
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mod_text import load_text
from numpy.testing import assert_allclose

import globalsolve as gs

#: Each model: first guesses, equations as (tags, left, right), and points to compare at.
MODELS = {
    "labour": (
        {"k": 0.5, "c": 0.5, "n": 0.6, "y": 0.6, "z": 0, "g": 0},
        [
            ("", "c^(-2)", "0.9*c(+1)^(-2)*(0.3*y(+1)/k + 0.8)"),
            ("", "c + k + g", "y + 0.8*k(-1)"),
            ("", "y", "exp(z)*k(-1)^0.3*n^0.7"),
            ("", "4*n*c^2", "0.7*y/n"),
            ("", "z", "0.7*z(-1) + e1"),
            ("", "g", "0.4*g(-1) + 0.3*e2"),
        ],
        {"k(-1)": [0.57, 0.59, 0.6], "z": [-0.02, 0, 0.02], "g": [0.004, 0, -0.004]},
    ),
    "portfolio": (
        {"w": 0.5, "c": 1, "cf": 1, "s": 0.5, "b": 0, "p": 4, "q": 0.8, "z": 0, "g": 0},
        [
            ("[state='w']", "w*(p + exp(z))", "s(-1)*(p + exp(z)) + b(-1)"),
            ("", "c + s*p + b*q", "w*(p + exp(z)) + 0.5*exp(g)"),
            ("", "c + cf", "exp(z) + 0.5*exp(g) + 0.5"),
            ("[holding='s']", "p", "0.8*c^1.95*c(+1)^(-2)*(p(+1) + exp(z(+1)))"),
            ("[holding='-s']", "p", "0.8*cf^1.95*cf(+1)^(-2)*(p(+1) + exp(z(+1)))"),
            ("[holding='b']", "q", "0.8*c^1.95*c(+1)^(-2)"),
            ("[holding='-b']", "q", "0.8*cf^1.95*cf(+1)^(-2)"),
            ("", "z", "0.7*z(-1) + e1"),
            ("", "g", "0.4*g(-1) + e2"),
        ],
        {"w": [0.495, 0.5, 0.505], "z": [-0.02, 0, 0.02], "g": [0.01, 0, -0.01]},
    ),
    "limit": (
        {"a": 0, "c": 1, "mu": 0.1, "z": 0},
        [
            ("", "c + a", "1.02*a(-1) + exp(3*z)"),
            ("", "c^(-2)", "0.95*c(+1)^(-2) + mu"),
            ("[mcp='mu > 0']", "a", "0"),
            ("", "z", "0.3*z(-1) + e1"),
        ],
        {"a(-1)": [0, 0.005, 0.01], "z": [-0.02, 0.01, 0.02]},
    ),
}
METHODS = {"splines": gs.TimeIteration(points=21, nodes=5), "eds": gs.EDS(degree=4, points=300)}
NAMES = ["A", "zz", "x_1", "Kap", "m0", "b", "c", "w", "mu", "k", "lambda_", "q", "z"]


def results(model, method, order, equations, names, scales):
    """Policies at the model's points, then the stochastic steady state, under the first names."""
    guesses, written, points = MODELS[model]

    def renamed(text):
        return re.sub(r"[A-Za-z_]\w*", lambda word: names.get(word[0], word[0]), text)

    lines = [
        f"{tags} {scales[k]:g}*({left}) = {scales[k]:g}*({right});"
        if scales[k] != 1
        else f"{tags} {left} = {right};"
        for k, (tags, left, right) in ((k, written[k]) for k in equations)
    ]
    text = (
        f"var {' '.join(order)}; varexo e1 e2;\nmodel;\n{chr(10).join(lines)}\nend;\n"
        f"initval; {' '.join(f'{name} = {guesses[name]};' for name in order)} end;\n"
        "shocks; var e1; stderr 0.02; var e2; stderr 0.02; end;"
    )
    solution = gs.solve(load_text(renamed(text)), METHODS[method])
    columns = [renamed(name) for name in guesses]
    policies = solution({renamed(state): values for state, values in points.items()})
    return np.vstack([policies[columns], solution.stochastic_steady_state[columns]])


@cache
def as_written(model, method):
    guesses, equations, _ = MODELS[model]
    return results(model, method, guesses, range(len(equations)), {}, [1] * len(equations))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("model", MODELS)
@settings(max_examples=4, derandomize=True, deadline=None, database=None, phases=["generate"])
@given(seed=st.integers(0, 2**32))
def test_rewriting_changes_nothing(model, method, seed):
    rng, variables = np.random.default_rng(seed), list(MODELS[model][0])
    size = len(variables)
    names = dict(zip(variables, map(str, rng.permutation(NAMES)), strict=False))
    scales = 10.0 ** rng.choice([-8, -3, 0, 0, 4, 8], size)
    found = results(model, method, rng.permutation(variables), rng.permutation(size), names, scales)
    # Another order draws another simulation, hence another grid: what may change is the error of
    # approximation, which is larger for a polynomial at a kink.
    tolerance = {"splines": 1e-6, "eds": 1e-5}[method] * (100 if model == "limit" else 1)
    assert_allclose(found, as_written(model, method), rtol=0, atol=tolerance)
