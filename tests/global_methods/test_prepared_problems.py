"""The form and tapes serve any parameters, and the Jacobian is that of the equations."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import globalsolve as gs
from globalsolve._global.newton.policy_block import PolicyBlock
from globalsolve._global.newton.policy_system import PolicySystem
from globalsolve._global.problem import prepare
from globalsolve._global.region import Region
from globalsolve._global.solving import solve_globally
from globalsolve._global.strategy.budget import Budget
from globalsolve._global.strategy.choice import rough_scheme
from globalsolve._global.strategy.run import Run
from globalsolve._model.neighbourhood import normal_draws
from globalsolve._support.threads import Threads


def test_other_parameters_reuse_the_form_and_give_their_own_solution():
    first = prepare(gs.load("growth", parameters={"gamma": 2.5}))
    model = gs.load("growth", parameters={"gamma": 3.5, "beta": 0.95, "rho": 0.5})
    second = prepare(model, like=first)
    assert second.form is first.form and second.stages.pair.tapes is first.stages.pair.tapes
    rule, *_ = solve_globally(second, None, Run(Threads(), 1e-6, Budget(60)), budgeted=False)
    assert_allclose(rule.rest, gs.solve(model).stochastic_steady_state, rtol=1e-8, atol=1e-12)


@pytest.mark.parametrize("change", [{"gamma": 3}, {"delta": 1}])
def test_parameters_that_change_the_equations_shape_get_a_new_form(change):
    first = prepare(gs.load("growth", parameters={"gamma": 2.5}))
    other = gs.load("growth", parameters={"gamma": 2.5} | change)
    assert prepare(other, like=first).form is not first.form


@pytest.mark.parametrize(
    ("name", "method"),
    [
        ("growth", gs.TimeIteration()),
        ("multi_country", gs.EDS()),
        ("two_equities", gs.TimeIteration(chain=2)),
        ("two_equities", gs.EDS(points=60)),
    ],
)
def test_the_newton_step_cancels_the_residuals_by_differences(name, method):
    """If du solves J du = -R, then R moves along du at the rate -R."""
    problem = prepare(gs.load(name))
    form, grid = problem.form, rough_scheme(method, problem, 0).grid()
    block = PolicyBlock(form, problem.stages, grid)
    system = PolicySystem(form, grid, block, problem.model.holdings)
    point = system.start(problem.first_guess(grid.states), [problem.central_unknowns])
    step = point.step
    for _ in range(5):  # each pass solves for what GMRES's tolerance left
        system.at(point.unknowns, point.responses)
        left = point.step - step - system.coupling(step[:, : form.forward])
        step = step + system.newton_step(replace(point, step=left), 1e-14)
    ahead, behind = (system.at(point.unknowns + h * step, point.responses) for h in (1e-3, -1e-3))
    rate = (ahead.residuals - behind.residuals) / 2e-3
    assert_allclose(rate, -point.residuals, rtol=0, atol=1e-4 * np.abs(point.residuals).max())


def test_rounding_does_not_decide_the_draws_of_a_symmetric_law():
    noise = 1e-15 * np.random.default_rng(1).standard_normal((2, 4, 4))
    first, second = (
        normal_draws(np.eye(4) + 0.5 + x + x.T, 100, np.random.default_rng(0)) for x in noise
    )
    assert_allclose(first, second, rtol=0, atol=1e-12)


def test_a_simulation_wholly_beyond_a_wall_gives_no_range_without_width():
    problem = prepare(gs.load("small_open_economy"))
    region = Region(np.array([[-22.0, -12.0]]), np.array([[-27.0, np.inf]]))
    seen = np.array([[-29.5, -28.5]])
    assert region.covering(problem, seen, seen) is None
