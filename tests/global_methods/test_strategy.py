"""The list of attempts, its history and its budget."""

import json
import re

import numpy as np
import pytest
from global_methods.test_global_failures import UNDEFINED
from mod_text import load_text
from numpy.testing import assert_allclose, assert_array_equal

import globalsolve as gs
from globalsolve._cli.main import main
from globalsolve._global.anchored import AnchoredProjection
from globalsolve._global.newton.system import NotConverged, Trouble
from globalsolve._global.strategy import budget, work
from globalsolve._global.strategy.run import Run

COLUMNS = ["method", "grid", "outcome", "error", "seconds"]


@pytest.fixture
def failing(monkeypatch):
    """Makes every grid fail for which `condition(scheme, why)` holds."""
    fit = Run.fit

    def install(condition):
        def perhaps(run, scheme, guess, stop, why):
            def refuse(system, *_):
                nodes = np.ones(system.states.shape[1], bool)
                trouble = Trouble(system.states, system.states.T, nodes, np.ones(1))
                raise NotConverged("by order", trouble)

            with monkeypatch.context() as patch:
                if condition(scheme, why):
                    patch.setattr(run.journal, "solve", refuse)
                return fit(run, scheme, guess, stop, why)

        monkeypatch.setattr(Run, "fit", perhaps)

    return install


def spent(solution):
    return sum(attempt.work for attempt in solution._attempts)


def test_an_easy_model_takes_a_rough_grid_and_one_more(tmp_path):
    solution = gs.solve(gs.load("growth"))
    history = solution.history
    assert list(history.columns) == COLUMNS
    assert history.outcome.tolist() == ["solved", "solved, and returned"]
    assert history.grid.iloc[-1] == solution.details["grid"]
    assert_allclose(history.error.iloc[-1], 10 ** solution.euler_errors()["mean"].max())
    solution.save(tmp_path / "s.npz")
    assert gs.load_solution(tmp_path / "s.npz").history.equals(history)
    assert gs.solve(solution.model, gs.Perturbation()).history.empty


def test_a_grid_that_fails_is_narrowed_and_then_widened_again(failing):
    failing(lambda scheme, why: scheme.level == 0 and "narrowed" not in why)
    solution = gs.solve(gs.load("growth"))
    assert solution.history.outcome.iloc[0] == "failed: by order"
    assert solution.history.grid.str.contains("narrowed").iloc[1]
    assert solution.method == "time-iteration"
    assert solution.euler_errors().attrs["outside_grid"] < 1e-3


def test_the_other_method_comes_before_the_next_opening(failing):
    failing(lambda scheme, _: scheme.name == "time-iteration")
    solution = gs.solve(gs.load("growth"))
    assert solution.method == "eds"
    assert "did not converge" in solution.details["chosen_because"]
    assert not solution.history.grid.str.contains("shocks at").any()


def test_without_any_rough_grid_the_first_real_one_is_tried(failing):
    failing(lambda scheme, _: scheme.level == 0 or isinstance(scheme, AnchoredProjection))
    history = gs.solve(gs.load("growth")).history
    assert list(dict.fromkeys(history.method[:-1])) == ["time-iteration", "eds"]
    assert "shocks at" in history.grid.iloc[-2]
    assert history.outcome[:-1].str.match("failed|simulated").all()


def test_smaller_shocks_lead_to_the_same_solution(failing):
    model, continued = gs.load("growth"), []
    direct = gs.solve(model)
    failing(lambda _, why: not (continued.extend([why] * ("shocks" in why)) or continued))
    solution = gs.solve(model)
    assert continued[0] == ", shocks at 25%" and continued[-1].startswith(", shocks at 100%")
    assert_allclose(solution.stochastic_steady_state, direct.stochastic_steady_state, atol=1e-6)
    assert_array_equal(solution.model.covariance, model.covariance)


def test_a_failure_has_its_history_and_the_largest_shocks_that_solve(tmp_path, capsys):
    with pytest.raises(gs.ConvergenceError, match=r"solves with shocks at \d+% of") as caught:
        gs.solve(load_text(UNDEFINED))
    assert list(caught.value.history.columns) == COLUMNS
    assert caught.value.history.outcome.iloc[0].startswith("failed: ")
    (tmp_path / "m.mod").write_text(UNDEFINED)
    assert main(["solve", str(tmp_path / "m.mod"), "--json", "--verbose"]) == 3
    printed = capsys.readouterr()
    rows = json.loads(printed.out)["history"]
    assert [row["grid"] for row in rows] == caught.value.history.grid.tolist()
    assert all(row["outcome"] in printed.err for row in rows)


def test_progress_shows_the_attempt_the_error_and_the_budget():
    lines = []
    gs.solve(gs.load("multi_country"), accuracy=1e-8, progress=lines.append)
    assert lines[0].startswith("Attempt 1 (eds, ") and "Best error none yet" in lines[0]
    assert re.search(r"Best error \de-0[78], target 1e-08; ", "".join(lines))
    assert lines[-1].endswith(" of 60 s")


def test_a_small_budget_gives_the_best_so_far_with_a_note():
    model = gs.load("multi_country", macros={"N": 4})
    method = gs.EDS(monomial=3)
    small, larger = (gs.solve(model, method, accuracy=1e-12, time_budget=t) for t in (2, 6))
    assert spent(small) <= 2 < spent(larger) <= 6
    assert larger.history.error.min() < small.history.error.min()
    assert any("was not reached" in note and "time budget" in note for note in small.notes)


def test_a_budget_that_buys_nothing_fails_unless_the_grid_is_the_users(monkeypatch):
    monkeypatch.setattr(work, "_OPERATION", 1.0)
    model = gs.load("growth")
    for method, seconds in [(None, None), (gs.TimeIteration(points=9), 60)]:
        with pytest.raises(gs.ConvergenceError, match="time budget of 60 s was spent"):
            gs.solve(model, method, time_budget=seconds)
    assert gs.solve(model, gs.TimeIteration(points=9)).details["grid"].startswith("9 knots")


def test_the_clock_steers_nothing_but_the_hard_stop(monkeypatch):
    model, now, tick = gs.load("multi_country"), [0.0], [0.0]

    class Clock:
        @staticmethod
        def perf_counter():
            now[0] += tick[0]
            return now[0]

    def slow_down(line):
        tick[0] = 100.0 * ("Attempt 3" in line)

    monkeypatch.setattr(budget, "time", Clock)
    monkeypatch.setattr(budget, "HARD_STOP", 1.25)
    quick = gs.solve(model, accuracy=1e-8, jobs=1)
    tick[0] = 0.05
    slow = gs.solve(model, accuracy=1e-8, jobs=2)
    assert_array_equal(slow._rule.coefficients, quick._rule.coefficients)
    assert slow.history[COLUMNS[:-1]].equals(quick.history[COLUMNS[:-1]])
    stopped = gs.solve(model, accuracy=1e-8, progress=slow_down)
    assert stopped.history.outcome.iloc[-1] == "stopped by the clock"
    assert any("The clock stopped this solve" in note for note in stopped.notes)
    assert stopped.details["degree"] < quick.details["degree"]


@pytest.mark.parametrize(
    ("name", "method"),
    [("two_equities", gs.TimeIteration(points=13, nodes=3)), ("zero_lower_bound", None)],
)
def test_one_thread_and_three_agree_to_the_last_digit(name, method):
    one, three = (gs.solve(gs.load(name), method, jobs=jobs) for jobs in (1, 3))
    assert_array_equal(one._rule.coefficients, three._rule.coefficients)
    assert one.history[COLUMNS[:-1]].equals(three.history[COLUMNS[:-1]])


def test_a_grid_narrowed_to_exclude_the_binding_region_is_no_solution(failing):
    text = """var a c z; varexo e; initval; c = 1; end; shocks; var e; stderr 0.05; end;
    model; c + a = 1.02*a(-1) + exp(z); z = 0.5*z(-1) + e;
    [mcp='a > -0.02'] 1 = c^(-0.5)*(c(+1)/c)^(-2); end;"""
    failing(lambda scheme, _: scheme.region.ends[0, 0] < -0.01)
    with pytest.raises(gs.ConvergenceError) as caught:
        gs.solve(load_text(text), gs.TimeIteration(points=15, nodes=9), time_budget=1)
    assert caught.value.history.outcome.str.contains("bind mostly outside").any()
