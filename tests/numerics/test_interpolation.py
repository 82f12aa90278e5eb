"""Splines against scipy, polynomials and quadrature against closed forms."""

import itertools
import math

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import CubicSpline

from globalsolve._bases.halves import in_halves
from globalsolve._bases.polynomials import PolynomialBasis
from globalsolve._bases.splines import SplineBasis
from globalsolve._kernels import lagrange
from globalsolve._kernels.interpolant import Frame, interpolate, workspace
from globalsolve._kernels.points import values_at
from globalsolve._kernels.polynomials import basis_matrix
from globalsolve._shocks import quadrature
from globalsolve._shocks.chains import tensor_grid


def plain_frame(size):
    return Frame(np.zeros(size, dtype=bool), np.zeros(size), np.eye(size))


def spline(function, knots, axes=(), local=False, pairs=0):
    basis = SplineBasis(plain_frame(len(axes)), axes, local, knots, straight=False)
    values = np.atleast_2d(function(basis.states(tensor_grid(list(axes))))).T
    policy = basis.interpolant(basis.fit(values), len(axes), pairs)
    return lambda states: values_at(policy, states)


@pytest.mark.parametrize("count", [4, 5, 30])
def test_spline_is_scipys_not_a_knot_spline_on_uneven_knots(count):
    rng = np.random.default_rng(count)
    knots = np.cumsum(rng.uniform(0.001, 0.3, count))
    x = np.concatenate([rng.uniform(knots[0], knots[-1], 500), knots])
    ours = spline(lambda s: np.sin(s[0]), (knots,))(x[None])[0]
    assert_allclose(ours, CubicSpline(knots, np.sin(knots))(x), atol=1e-11)


def test_spline_extrapolates_a_parabola():
    x = np.array([[-3.0, 7.0]])
    assert_allclose(spline(lambda s: s[0] ** 2, (np.linspace(0, 1, 9),))(x), x**2, rtol=1e-11)


@pytest.mark.parametrize("local", [False, True])
@pytest.mark.parametrize("endogenous", [0, 1, 2, 3])
def test_tensor_products_reproduce_cubics(endogenous, local):
    def cubic(s):
        return np.array([np.prod(1 + s + 0.3 * s**3, axis=0), s.sum(axis=0)])

    knots = tuple(np.linspace(-1, 1, 5 + k) for k in range(endogenous))
    axes = (np.linspace(-1, 1, 6), np.linspace(-1, 1, 5))
    states = np.random.default_rng(0).uniform(-1, 1, (2 + endogenous, 300))
    assert_allclose(spline(cubic, knots, axes, local)(states), cubic(states), atol=1e-11)


def test_a_kink_between_knots_is_restored_exactly():
    def columns(s):
        push, gap, one = np.maximum(0.37 - s[0], 0), np.maximum(s[0] - 0.37, 0), 1 + 0 * s[0]
        return np.array([push, gap, s[0] + 2 * push, one, one, 2 * one])

    x = np.linspace(0, 1, 401)[None]
    assert_allclose(
        spline(columns, (np.linspace(0, 1, 6),), pairs=1)(x), columns(x)[:3], atol=1e-13
    )


def test_polynomials_match_their_basis_matrix():
    rng = np.random.default_rng(0)
    frame = Frame(np.array([True, False, False]), rng.normal(size=3), rng.normal(size=(3, 3)))
    basis, states = PolynomialBasis(frame, 4), rng.uniform(0.5, 1.5, (3, 200))
    coefficients = rng.normal(size=(math.comb(7, 4), 2))
    expected = coefficients.T @ basis_matrix(basis.monomials, frame.coordinates(states))
    assert_allclose(values_at(basis.interpolant(coefficients, 1, 0), states), expected, rtol=1e-9)


@pytest.mark.parametrize("shocks", [1, 3, 4, 5])
@pytest.mark.parametrize(
    ("rule", "setting", "degree"),
    [(quadrature.monomial, 3, 3), (quadrature.monomial, 5, 5), (quadrature.gauss_hermite, 3, 5)],
)
def test_quadrature_gives_the_normal_moments(rule, setting, degree, shocks):
    nodes, weights = rule(shocks, setting)
    for powers in itertools.product(range(degree + 1), repeat=min(shocks, 3)):
        if sum(powers) <= degree:
            exact = math.prod((1, 0, 1, 0, 3, 0)[power] for power in powers)
            ours = weights @ np.prod(nodes[:, : len(powers)] ** np.array(powers), axis=1)
            assert ours == pytest.approx(exact, abs=1e-12)


def test_interpolating_in_halves_is_the_same_as_all_at_once():
    axes = tuple(np.linspace(-1, 1, count) for count in (3, 4, 3, 4))
    shocks = quadrature.monomial(4, 5)[0].T
    targets = (0.8 * tensor_grid(list(axes))[:, :, None] + 0.1 * shocks[:, None]).reshape(4, -1)
    values = np.random.default_rng(0).standard_normal((144, 5))
    whole = lagrange.interpolation_matrix(lagrange.tabulate(axes, False), targets)
    assert_allclose(in_halves(axes, False, targets) @ values, whole @ values, atol=1e-11)
    assert in_halves(axes, False, np.random.default_rng(0).random((4, 500))) is None


@numba.njit
def slopes_at(f, states, work):
    interpolate(f, states, work, states.shape[1], states.size > 0, f.endogenous)
    return work.slopes


@pytest.mark.parametrize("axes", [1, 2, 3, 4])
def test_slopes_of_a_product_of_cubics_are_exact(axes):
    rng = np.random.default_rng(axes)
    knots = tuple(np.cumsum(rng.uniform(0.1, 0.3, 5 + a)) for a in range(axes))
    basis, powers = SplineBasis(plain_frame(0), (), False, knots, False), rng.integers(1, 4, axes)
    values = np.prod(basis.states(np.zeros((0, 1))).T ** powers, axis=1)[:, None] * [1, -2]
    f = basis.tables(basis.fit(values), 0, 0)
    x = np.array([rng.uniform(each[0], each[-1], 20) for each in knots])
    exact = powers[:, None] * np.prod(x.T**powers, axis=1) / x
    assert_allclose(slopes_at(f, x, workspace(f))[..., :20], [exact, -2 * exact], atol=1e-9)
