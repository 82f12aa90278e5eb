"""The tape against numpy, and exact derivatives against finite differences."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from globalsolve._expressions import (
    FUNCTION_ARITIES,
    call,
    compare,
    evaluate,
    gradients,
    isolate,
    variable,
)
from globalsolve._kernels.tape import lower

X, Y = variable("x"), variable("y")


def random_expression(rng, depth):
    """Positive wherever x and y are, so that every operation is defined."""
    if depth == 0:
        return [X, Y, X * float(rng.uniform(0.5, 2))][rng.integers(3)]
    a, b = random_expression(rng, depth - 1), random_expression(rng, depth - 1)
    power = float(rng.choice([-3, -1, -0.7, 0.5, 2, 2.4]))
    options = [a + b, a * b, a / b, a**power, call("exp", -a / (1 + b)), call("log", 1 + a)]
    options += [(1 + a) ** (1 / (1 + b)), call("max", a, b), 2 + call("sin", a - b)]
    return options[rng.integers(len(options))]


def by_numpy(expressions, points):
    values = evaluate(expressions, {X: points[0], Y: points[1]}.__getitem__)
    return np.array([np.broadcast_to(value, points[0].shape) for value in values])


@pytest.mark.parametrize("seed", range(10))
def test_tape_and_derivatives_of_random_expressions(seed):
    rng = np.random.default_rng(seed)
    expressions = [random_expression(rng, 4) for _ in range(5)]
    points = rng.uniform(0.7, 1.4, (2, 300))
    assert_allclose(lower([X, Y], expressions)(points), by_numpy(expressions, points), rtol=1e-11)
    slopes = lower([X, Y], [row[0] for row in gradients(expressions, [X])])(points)
    step = np.array([[1e-6], [0.0]])
    difference = by_numpy(expressions, points + step) - by_numpy(expressions, points - step)
    assert_allclose(slopes, difference / 2e-6, rtol=1e-5, atol=1e-6)


def test_every_function_and_comparison():
    points = np.random.default_rng(0).uniform(-2, 2, (2, 200))
    expressions = [call(name, *[X, Y][: counts[0]]) for name, counts in FUNCTION_ARITIES.items()]
    expressions += [compare(op, X, Y) for op in ("<", "<=", ">", ">=", "==", "!=")]
    assert_allclose(
        lower([X, Y], expressions)(points), by_numpy(expressions, points), rtol=1e-9, atol=1e-14
    )


def test_exp_and_log_are_right_to_rounding_and_at_their_limits():
    rng = np.random.default_rng(0)
    program = lower([X, Y], [call("exp", X), call("log", Y)])
    x = np.concatenate([rng.uniform(-700, 700, 5_000), rng.normal(0, 1e-3, 5_000)])
    assert_allclose(program(np.array([x, np.exp(x)])), [np.exp(x), np.log(np.exp(x))], rtol=1e-15)
    edges = np.array([[np.nan, np.inf, -np.inf, 1e4, 0.0], [np.nan, np.inf, 0.0, -1.0, 1.0]])
    expected = [[np.nan, np.inf, 0.0, np.inf, 1.0], [np.nan, np.inf, -np.inf, np.nan, 0.0]]
    assert_array_equal(program(edges), expected)


@pytest.mark.parametrize(
    "left", [2 * X + Y * X, call("exp", X) * Y + call("exp", X), Y / (1 + X**-2.5), Y ** (X / 3)]
)
def test_isolate_inverts_an_equation(left):
    points = np.array([[0.8, 1.7], [1.3, 2.1]])
    known = {Y: points[1], variable("value"): by_numpy([left], points)[0]}
    solved = isolate(left - variable("value"), X)
    assert_allclose(evaluate([solved], known.__getitem__)[0], points[0], rtol=1e-13)


def test_isolate_declines_what_has_no_closed_form():
    assert isolate(X + call("exp", X) - Y, X) is None
