"""Monomials, Taylor series, composition and moments, each against a direct computation."""

import itertools
import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special

from perturb import maximum, minimum
from perturb._composition import compose, transform
from perturb._moments import cumulants_from, moments
from perturb._monomials import ONE, basis, renaming
from perturb._symbols import LINEAR, input_symbol
from perturb._tape import Tape


def value(polynomial, monomials, x):
    return np.prod(np.asarray(x) ** monomials.powers[: len(polynomial)], axis=1) @ polynomial


@pytest.mark.parametrize(("count", "order"), [(0, 3), (1, 6), (3, 4), (7, 3)])
def test_products_add_exponents(count, order):
    monomials = basis(count, order)
    powers, (rows, table) = monomials.powers, monomials.products
    assert len({tuple(row) for row in powers}) == math.comb(count + order, order)
    for i in range(monomials.size):
        width = monomials.up_to(order - monomials.degree[i])
        assert_array_equal(powers[table[rows[i] : rows[i] + width]], powers[i] + powers[:width])


FUNCTIONS = {
    "quotient": lambda x, y: (x - 2 * y) / (1 + x * y),
    "powers": lambda x, y: x**-2.5 + (-y) ** 3 + x**y + 2**x,
    "exp and log": lambda x, y: np.exp(x * y) * np.log(x + y) + np.sqrt(x),
    "angles": lambda x, y: np.sin(x * y) + np.cos(x) * np.tan(y) + np.arctan(x / y) + np.tanh(y),
    "erfc": lambda x, y: special.erfc(x * y) if isinstance(x, np.ndarray) else (x * y).erfc(),
}


@pytest.mark.parametrize("order", [5, 6])
@pytest.mark.parametrize("name", FUNCTIONS)
def test_series_equal_cauchy_integrals(name, order):
    function, point, radius = FUNCTIONS[name], np.array([1.3, 0.7]), 0.25
    tape = Tape([function(input_symbol(0, LINEAR), input_symbol(1, LINEAR))])
    monomials = basis(2, order)
    series = tape.expand(point, np.arange(2), np.eye(monomials.size, 2, -1), monomials, order)

    circle = radius * np.exp(2j * np.pi * np.arange(64) / 64)
    integrals = np.fft.fft2(function(point[0] + circle[:, None], point[1] + circle)).real / 64**2
    expected = integrals[tuple(monomials.powers.T)] / radius**monomials.degree
    assert_allclose(series[:, 0], expected, rtol=1e-9, atol=1e-10)
    assert_allclose(tape.evaluate(list(point[:, None]))[0], expected[0])


def test_kinks_follow_the_active_branch_and_ties_the_second():
    x, y = input_symbol(0, LINEAR), input_symbol(1, LINEAR)
    tape = Tape([maximum(x, y), minimum(x, y), abs(x - 3), (x >= y) * y, maximum(x, 5.0), x**2])
    _, apart = tape.linearise(np.array([2.0, 1.0]), np.arange(2))
    assert_array_equal(apart, [[1, 0], [0, 1], [-1, 0], [0, 1], [0, 0], [4, 0]])
    _, tied = tape.linearise(np.zeros(2), np.arange(2))
    assert_array_equal(tied, [[0, 1], [0, 1], [-1, 0], [0, 1], [0, 0], [0, 0]])


def test_composition_is_exact_when_nothing_is_cut_off():
    rng = np.random.default_rng(0)
    source, target = basis(3, 2), basis(2, 4)
    outer, inner = rng.normal(size=(source.size, 2)), rng.normal(size=(target.up_to(2), 3))
    inner[0] = 0
    composed, x = compose(outer, source, inner, target, 4), [0.3, -0.8]
    assert_allclose(value(composed, target, x), value(outer, source, value(inner, target, x)))
    assert_allclose(compose(outer, source, inner, target, 3), composed[: target.up_to(3)])


def test_linear_substitution_keeps_the_degree():
    rng = np.random.default_rng(1)
    source, target, matrix = basis(3, 4), basis(4, 4), rng.normal(size=(3, 4))
    outer, result = np.zeros((source.size, 2)), np.zeros((target.size, 2))
    outer[source.of_degree(3)] = rng.normal(size=(10, 2))
    result[target.of_degree(3)] = transform(outer[source.of_degree(3)], 3, source, matrix, target)
    x = rng.normal(size=4)
    assert_allclose(value(result, target, x), value(outer, source, matrix @ x))


def test_renaming_merges_variables_and_sets_them_to_one():
    source, target = basis(4, 3), basis(2, 3)
    polynomial = np.random.default_rng(2).normal(size=(source.size, 1))
    renamed = renaming(source, target, (1, ONE, 0, 1))(polynomial)
    assert_allclose(value(renamed, target, [0.5, 2]), value(polynomial, source, [2, 1, 0.5, 2]))


def test_gaussian_moments_use_the_full_covariance():
    factor = np.array([[1.0, 0, 0], [-0.5, 0.8, 0], [0.2, 0.3, 2]])
    nodes, weights = np.polynomial.hermite_e.hermegauss(4)
    draws = np.array(list(itertools.product(nodes, repeat=3))) @ factor.T
    mass = np.prod(list(itertools.product(weights / weights.sum(), repeat=3)), axis=1)
    monomials = basis(3, 6)
    expected = mass @ np.prod(draws[:, None] ** monomials.powers, axis=2)
    assert_allclose(moments(monomials, factor @ factor.T, {}), expected, atol=1e-11)


def test_cumulants_give_the_moments_of_independent_exponentials():
    central = np.array([1, 0, 1, 2, 9, 44, 265.0])
    found = cumulants_from(central[3:])
    assert_allclose(found, [2, 6, 24, 120])
    monomials = basis(2, 6)
    computed = moments(monomials, np.eye(2), {n: [c, c] for n, c in enumerate(found, 3)})
    assert_allclose(computed, central[monomials.powers].prod(axis=1))
