import numpy as np
import pytest
from mod_text import load_text
from numpy.testing import assert_allclose

import globalsolve as gs
from globalsolve._simulation.filters import hp_cycle

RHO, SD = 0.8, 0.1
LINEAR = f"""var x y; varexo e u;
model; x = 1 + {RHO}*(x(-1) - 1) + e; y = x + u; end;
initval; x = 1; y = 1; end; shocks; var e; stderr {SD}; var u; stderr 0.2; end;"""


def compared(**options):
    methods = [gs.Perturbation(order=1)]
    return gs.compare(load_text(LINEAR), methods, variables=["x", "y"], **options)


def test_hp_cycle_solves_the_penalised_least_squares():
    x = np.random.default_rng(0).standard_normal((2, 30, 3)).cumsum(axis=1)
    second = np.diff(np.eye(30), 2, axis=0)
    trend = np.linalg.solve(np.eye(30) + 1600 * second.T @ second, x)
    assert_allclose(hp_cycle(x, 1600), x - trend, atol=1e-10)


def test_ergodic_moments_and_their_errors_match_the_closed_forms():
    periods = 200_000
    tables = compared(periods=periods, paths=2).tables
    found, variance = tables["ergodic_moments"]["order 1"], SD**2 / (1 - RHO**2)
    for key, truth in {"mean": 1.0, "std": np.sqrt(variance), "autocorrelation": RHO}.items():
        assert abs(found[key, "x"] - truth) < 4 * found[f"{key}_se", "x"]
    # From 32 paths a standard error is itself uncertain by an eighth.
    assert found["mean_se", "x"] == pytest.approx(SD / (1 - RHO) / np.sqrt(periods), rel=0.4)
    expected = np.sqrt((1 - RHO**2) / periods)
    assert found["autocorrelation_se", "x"] == pytest.approx(expected, rel=0.4)
    pair = tables["ergodic_correlations"]["order 1"]
    truth = np.sqrt(variance / (variance + 0.04))
    assert abs(pair["correlation", "x", "y"] - truth) < 4 * pair["correlation_se", "x", "y"]


def test_filtered_moments_match_the_spectrum_and_leave_the_mean():
    found = compared(periods=200_000, paths=2, hp=1600).tables["ergodic_moments"]["order 1"]
    omega = np.linspace(0, 2 * np.pi, 4096, endpoint=False)
    gain = 1 - 1 / (1 + 4 * 1600 * (1 - np.cos(omega)) ** 2)
    spectrum = gain**2 * SD**2 / (1 - 2 * RHO * np.cos(omega) + RHO**2)
    autocorrelation = (spectrum * np.cos(omega)).mean() / spectrum.mean()
    assert abs(found["std", "x"] - np.sqrt(spectrum.mean())) < 4 * found["std_se", "x"]
    assert abs(found["autocorrelation", "x"] - autocorrelation) < 0.01
    assert found["mean", "x"] == pytest.approx(1, abs=0.01)


def test_panel_moments_are_those_of_short_paths_from_rest():
    horizon, paths = 10, 4_000
    tables = compared(horizon=horizon, paths=paths, periods=1_000).tables
    found = tables["panel_moments"]["order 1"]
    weights = (1 - RHO ** np.arange(1, horizon + 1)) / (1 - RHO) / horizon
    assert found["mean_se", "x"] == pytest.approx(SD * np.sqrt(weights @ weights / paths), rel=0.05)
    assert found["std", "x"] < 0.7 * SD / np.sqrt(1 - RHO**2)


def test_results_depend_on_the_seed_and_not_on_the_threads():
    def moments(**options):
        tables = compared(periods=2_000, paths=300, **options).tables
        return np.concatenate([tables["panel_moments"], tables["ergodic_moments"]])

    assert np.array_equal(moments(jobs=1), moments(jobs=2))
    assert not np.array_equal(moments(jobs=1), moments(jobs=1, seed=1))
