"""Constraints in every spelling have a share of periods, and errors see the rare ones."""

import numpy as np
import pytest
from mod_text import DATA, load_text
from scipy import integrate, stats

import globalsolve as gs
from globalsolve._accuracy.survey import periods_surveyed
from globalsolve._model.constraints import constraints
from globalsolve._simulation.sampling import sample_ergodic_set
from globalsolve._support.threads import Threads

#: z is standard normal.
FLOORED = """var x mu z; varexo e; parameters floor; floor = {floor};
model; {equations}; z = 0.6*z(-1) + e; end; {more}
shocks; var e; stderr 0.8; end;"""
OCCBIN = "occbin_constraints; name 'limit'; bind x < floor; relax mu < 0; end;"
SPELLINGS = {
    "mcp on the multiplier": "x = z + mu; [name='limit', mcp='mu > 0'] x = floor",
    "mcp on the quantity": "x = z + mu; [name='limit'] mu = 0 _|_ x > floor",
    "max": "mu = x - z; [name='limit'] x = max(z, floor)",
    "min": "x = z + mu; [name='limit'] min(mu, x - floor) = 0",
    "a multiplier by max": "x = z + mu; [name='limit'] mu = max(0, floor - z)",
    "abs": "mu = x - z; [name='limit'] 2*x = z + floor + abs(z - floor)",
    "OccBin": "x = z + mu; [name='a', relax='limit'] mu = 0; [name='a', bind='limit'] x = floor",
}


def floored(spelling, floor):
    more = OCCBIN * (spelling == "OccBin")
    return load_text(FLOORED.format(equations=SPELLINGS[spelling], more=more, floor=floor))


@pytest.mark.parametrize(
    "method", [gs.Perturbation(order=1), gs.PiecewiseLinear()], ids=["linear", "piecewise"]
)
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_binds_as_often_as_the_normal_law_says(spelling, method):
    ((key, share),) = (
        gs.solve(floored(spelling, -1), method).euler_errors().attrs["binding"].items()
    )
    assert key.startswith("limit")
    assert share == pytest.approx(stats.norm.cdf(-1), abs=0.01)


@pytest.mark.parametrize(
    ("name", "key"),
    [
        ("bound_on_the_quantity", "equation 4 (i at its bound)"),
        ("two_shock_limit", "Borrowing limit (mu is not 0)"),
        ("rotemberg_lower_bound", "ZLB (R at its bound)"),
        ("floored_process", "equation 1 (x at its bound)"),
    ],
)
def test_quantities_are_told_from_multipliers(name, key):
    model = gs.load(DATA / "faults" / f"{name}.mod")
    values = gs.solve(model, gs.Perturbation(order=1)).steady_state.to_numpy()
    assert [constraint.key for constraint in constraints(model, values)] == [key]


def test_a_bound_on_a_quantity_binds_when_the_quantity_is_at_it():
    model = gs.load(DATA / "faults" / "bound_on_the_quantity.mod")
    solution = gs.solve(model, gs.TimeIteration(points=15), accuracy=1e-3)
    (share,) = solution.euler_errors().attrs["binding"].values()
    assert share == pytest.approx((solution.simulate(100_000)["i"] == 0).mean(), abs=0.01)


@pytest.mark.parametrize("seed", range(5))
def test_an_error_that_occurs_once_in_two_thousand_periods_is_measured(seed):
    """A first order ignores the floor, and so is off by (floor - z)/|z| below it."""
    solution, floor = gs.solve(floored("max", -3.3), gs.Perturbation(order=1)), -3.3
    mean = integrate.quad(lambda z: (floor - z) / -z * stats.norm.pdf(z), -np.inf, floor)[0]
    overall, binding = (solution.euler_errors(where=w, seed=seed) for w in ("all", "binding"))
    # Some fifty periods bind, so the mean is known to about a quarter.
    assert overall["mean"]["limit"] == pytest.approx(np.log10(mean), abs=0.3)
    assert binding["mean"]["limit"] == pytest.approx(
        np.log10(mean / stats.norm.cdf(floor)), abs=0.3
    )
    assert overall.attrs["p99"]["limit"] < -13


def test_the_percentile_is_that_of_the_ergodic_distribution():
    errors = gs.solve(floored("max", -1), gs.Perturbation(order=1)).euler_errors()
    assert 10 ** errors.attrs["p99"]["limit"] == pytest.approx(
        1 - 1 / stats.norm.isf(0.01), rel=0.05
    )


def test_errors_while_binding_need_a_constraint_that_binds():
    never = gs.solve(floored("max", -9), gs.Perturbation(order=1))
    assert never.euler_errors(where="binding").isna().all(axis=None)
    with pytest.raises(gs.InputError, match="'all' or 'binding'"):
        never.euler_errors(where="slack")
    with pytest.raises(gs.InputError, match="no constraint"):
        gs.solve(gs.load("growth"), gs.Perturbation()).euler_errors(where="binding")


def test_a_sweep_has_the_share_of_each_constraint():
    table = gs.sweep(floored("max", -1), gs.PiecewiseLinear(), vary={"floor": [-2, -1]}, jobs=1)
    assert list(table["binding(limit)"]) == pytest.approx(stats.norm.cdf([-2, -1]), abs=0.01)


def test_a_comparison_includes_occbin_and_judges_all_at_the_same_states():
    model = gs.load(DATA / "faults" / "bound_on_the_quantity.mod")
    comparison = gs.compare(model, accuracy=1e-4, paths=20, horizon=20, periods=2_000)
    table = comparison.tables["constraints"]
    assert list(table) == ["global", "piecewise-linear", "order 1", "order 2", "order 3"]
    errors = table.loc["euler_mean_binding", "any"]
    assert errors["global"] < errors.drop("global").min() - 1


def test_an_unclear_verdict_says_what_to_run_next():
    methods = [gs.TimeIteration(points=4, nodes=3), gs.TimeIteration(points=5, nodes=3)]
    model = gs.load(DATA / "faults" / "bound_on_the_quantity.mod")
    verdict = gs.compare(model, methods, paths=20, horizon=20, periods=2_000).verdict
    assert "To settle it, repeat with more --points" in verdict


@pytest.mark.parametrize(("floor", "searched"), [(-4.5, True), (-9.0, False)])
def test_a_bound_is_searched_for_unless_it_is_far_beyond_the_sample(floor, searched, tmp_path):
    (file := tmp_path / "m.mod").write_text(
        f"var x z; varexo e; model; z = 0.5*z(-1) + e; [mcp='x > {floor}'] x = z; end;"
        "shocks; var e = 0.75; end;"
    )
    rule = gs.solve(gs.load(file), gs.Perturbation(order=1))._rule
    ergodic = sample_ergodic_set(rule, 1_000, 0, Threads())
    assert not any(ergodic.binding.values())
    assert (periods_surveyed(rule, ergodic) > 30_000) == searched
