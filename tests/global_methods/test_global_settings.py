"""Each route to a solution must end at the same one."""

import numpy as np
import pytest
from global_methods.support import rabitsch_model, simulate, states_along
from numpy.testing import assert_allclose, assert_array_equal

import globalsolve as gs


@pytest.fixture(scope="module")
def growth():
    """Impatience makes plain iteration quick."""
    model = gs.load("growth", parameters={"beta": 0.9, "delta": 0.2, "rho": 0.8})
    reference = gs.solve(model, gs.TimeIteration())
    return model, reference, states_along(reference, simulate(reference, 500))


def test_newton_finds_what_plain_time_iteration_does():
    model = gs.load("two_equities", parameters={"sd_f": 0.04, "beta": 0.8, "eta": 0.02})
    newton, plain = (
        gs.solve(model, gs.TimeIteration(points=9, chain=2, newton=flag)) for flag in (True, False)
    )
    assert plain.details["newton_steps"] == 0
    assert plain.details["sweeps"] > 4 * (newton.details["newton_steps"] + newton.details["sweeps"])
    states, shown = {"w": np.linspace(0.1, 0.9, 17)}, ["c_h", "theta_h", "theta_f", "q_h", "q_f"]
    assert_allclose(plain(states)[shown], newton(states)[shown], rtol=0, atol=1e-6)


@pytest.mark.parametrize(
    ("settings", "reported"),
    [
        ({"newton": False}, {"newton_steps": 0}),
        ({"gauss_hermite": 5}, {"quadrature_nodes": 5}),
        ({"monomial": 3}, {"quadrature_nodes": 2}),
        ({"monomial": 5}, {"quadrature_nodes": 3}),
        ({"grid": "cluster", "points": 80}, {"grid": "80 cluster points for 15 coefficients"}),
        ({"points": 60}, {"grid": "60 ε-distinguishable points for 15 coefficients"}),
    ],
    ids=str,
)
def test_eds_settings_agree_with_collocation(growth, settings, reported):
    model, reference, states = growth
    solution = gs.solve(model, gs.EDS(degree=4, **settings))
    assert {key: solution.details[key] for key in reported} == reported
    assert_allclose(solution(states)["c"], reference(states)["c"], rtol=1e-6)


def test_damped_iteration_finds_newtons_portfolio():
    model = gs.load("two_equities", parameters={"sd_f": 0.04, "beta": 0.8, "eta": 0.02})
    newton, damped = (gs.solve(model, gs.EDS(degree=2, newton=flag)) for flag in (True, False))
    states = simulate(newton, 200)[list(newton.states)]
    assert damped.details["newton_steps"] == 0
    shown = ["c_h", "theta_h", "theta_f"]
    assert_allclose(damped(states)[shown], newton(states)[shown], rtol=0, atol=1e-4)


def test_each_degree_is_more_accurate_than_the_last(growth):
    model, _, states = growth
    reference = gs.solve(model, gs.TimeIteration(points=321, nodes=17, tol=1e-13))
    solutions = [gs.solve(model, gs.EDS(degree=degree, tol=1e-13)) for degree in range(1, 6)]
    errors = [(found(states).c / reference(states).c - 1).abs().mean() for found in solutions]
    assert (np.diff(np.log10(errors)) < -0.5).all()


def test_collocation_with_its_own_nodes_and_quadrature(growth):
    model, reference, states = growth
    solution = gs.solve(model, gs.TimeIteration(points=25, nodes=7, gauss_hermite=5))
    assert solution.details["quadrature_nodes"] == 5
    assert_allclose(solution(states)["c"], reference(states)["c"], rtol=1e-6)


@pytest.mark.parametrize("countries", [2, 3])
def test_collocation_in_several_endogenous_states(countries):
    model = gs.load("multi_country", macros={"N": countries}, parameters={"rho": 0.5})
    splines = gs.solve(model, gs.TimeIteration(points=6, nodes=3))
    polynomials = gs.solve(model, gs.EDS(degree=3))
    states = states_along(splines, simulate(splines, 300))
    assert_allclose(splines(states), polynomials(states), rtol=0, atol=1e-4)


@pytest.mark.parametrize("method", [gs.TimeIteration(), gs.EDS(degree=4)], ids=["splines", "eds"])
def test_a_start_from_another_calibration_leaves_no_trace(growth, method):
    model, reference, states = growth
    other = gs.solve(gs.load("growth", parameters={"beta": 0.89, "delta": 0.2, "gamma": 4}))
    assert_allclose(gs.solve(model, method, start=other)(states).c, reference(states).c, rtol=1e-6)


@pytest.mark.parametrize(
    "method",
    [gs.TimeIteration(points=11, chain=2), gs.EDS(degree=2), gs.EDS(degree=2, grid="cluster")],
    ids=["splines", "eds", "cluster"],
)
def test_the_same_seed_gives_the_same_solution_on_any_number_of_threads(method):
    model, states = rabitsch_model("asymmetric"), {"w": np.linspace(0.4, 0.6, 9), "zk_h": 0.01}
    first, second = (gs.solve(model, method, seed=4, jobs=jobs) for jobs in (1, 2))
    assert_array_equal(first(states), second(states))
    assert_array_equal(first.euler_errors(), second.euler_errors())


def test_another_seed_moves_the_grid_but_hardly_the_solution(growth):
    model, _, states = growth
    first, second = (gs.solve(model, gs.EDS(degree=3), seed=seed)(states).c for seed in (0, 1))
    assert 0 < (first / second - 1).abs().max() < 1e-5
