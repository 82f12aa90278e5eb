"""The warm start, and rules called with states, on the models with stored Dynare paths."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from globalsolve._local.perturbation import Perturbation
from globalsolve._local.warm_start import warm_start
from globalsolve._model.loading import load

DATA = Path(__file__).parent.parent / "data"
FILES = [
    path for folder in ("models", "constructs") for path in sorted(DATA.glob(f"{folder}/*.mod"))
]
FILES = [path for path in FILES if (DATA / "dynare" / f"{path.stem}.json").exists()]


@pytest.fixture(scope="module", params=FILES, ids=lambda path: path.stem)
def case(request):
    stored = json.loads((DATA / "dynare" / f"{request.param.stem}.json").read_text())
    return load(request.param), stored


def test_a_shock_with_a_mean_at_order_3(tmp_path):
    path = tmp_path / "mean.mod"
    path.write_text(
        "var y; varexo u; model; y = exp(u + u(+1)); end;"
        "initval; u = 0.2; y = 1; end; shocks; var u; stderr 0.1; end;"
    )
    rule, u = Perturbation(order=3).solve(load(path)), 0.3
    expected = np.exp(0.4) * (1 + u + u**2 / 2 + u**3 / 6 + (1 + u) * 0.01 / 2)
    assert rule.advance(rule.rest[None], np.array([[[u]]]))[0, 0, 0] == pytest.approx(expected)


def test_the_warm_start_is_the_first_order(case):
    model, stored = case
    start = warm_start(model)
    gap = np.zeros(len(model.variables))
    for shocks, expected in zip(stored["innovations"], stored["paths"]["1"], strict=True):
        gap = start.transition @ gap + start.impact @ shocks
        assert_allclose(
            (start.steady_state + gap)[: model.declared], expected, rtol=1e-8, atol=1e-8
        )


def test_the_short_form_of_the_states_gives_the_path(case):
    model, stored = case
    rule, draws = Perturbation(order=2).solve(model), np.array(stored["innovations"])
    now = rule.advance(rule.rest[None], draws[None])[0]
    lagged = np.vstack([rule.rest, now[:-1]])
    columns = dict(zip(model.shocks, draws.T, strict=True))
    for lag, values in ((-1, lagged), (0, now)):
        columns |= {model.dated_name(n, lag): values[:, i] for i, n in enumerate(model.variables)}
    states = np.column_stack([np.empty((len(now), 0)), *(columns[name] for name in rule.states)])
    assert_allclose(rule.evaluate(states, lagged), now, rtol=1e-8, atol=1e-9)

    # Without the lags, nonlinear processes leave a doubt of third order in the shocks.
    found = rule.evaluate(states, np.full_like(lagged, np.nan))
    known = ~np.isnan(found).any(axis=0)
    assert known.sum() > 0
    assert (np.abs(found - now).max(axis=0) <= 0.01 * now.std(axis=0) + 1e-9)[known].all()
