"""The piecewise-linear solution, against Dynare's OccBin and against its own definition."""

import json

import numpy as np
import pytest
from mod_text import DATA, load_text
from numpy.testing import assert_allclose

import globalsolve as gs

OCCBIN = DATA / "occbin"


def solved(name, **macros):
    return gs.solve(gs.load(OCCBIN / f"{name}.mod", macros=macros), gs.PiecewiseLinear())


def dynares(name):
    """From `scripts/checks/dynare_occbin.py --periods 60 --store`."""
    stored = json.loads((OCCBIN / f"{name}.json").read_text())
    return np.array(stored["innovations"]), np.array(stored["path"])


@pytest.mark.parametrize("name", sorted(path.stem for path in OCCBIN.glob("*.mod")))
def test_paths_equal_dynares_and_survive_saving(name, tmp_path):
    innovations, path = dynares(name)
    solved(name).save(tmp_path / "saved.npz")
    solution = gs.load_solution(tmp_path / "saved.npz")
    assert_allclose(solution.simulate(innovations=innovations), path, rtol=0, atol=1e-10)
    linear = gs.solve(solution.model, gs.Perturbation(order=1)).simulate(innovations=innovations)
    assert np.abs(linear.to_numpy() - path).max() > 1e-3


@pytest.mark.parametrize(
    ("name", "spelling"),
    [
        ("lower_bound", "R = max(1, Rn)"),
        ("lower_bound", "-R = min(-Rn, -1)"),
        ("lower_bound", "[mcp='R > 1'] R = Rn"),
        ("lower_bound", "R = Rn _|_ R > 1"),
        ("lower_bound", "2*R = 1 + Rn + abs(Rn - 1)"),
        ("lower_bound", "min(R - 1, R - Rn) = 0"),
        ("lower_bound", "R = 1 + (Rn > 1)*(Rn - 1)"),
        ("lower_bound", "R = max(1, min(Rn, 2))"),
        (
            "floor_and_ceiling",
            "[mcp='mu > 0'] i = 0.96*steady_state(i); [mcp='nu > 0'] 1.005*steady_state(h) = h",
        ),
    ],
)
def test_every_spelling_gives_the_same_path(name, spelling):
    innovations, path = dynares(name)
    ours = solved(name, SPELLING=spelling).simulate(innovations=innovations)
    assert_allclose(ours, path, rtol=0, atol=1e-10)


@pytest.mark.parametrize("name", ["floor_and_ceiling", "lower_bound", "policy_regimes"])
def test_a_call_gives_what_a_simulation_does(name):
    (innovations, _), solution = dynares(name), solved(name)
    path = solution.simulate(innovations=innovations)
    known = {
        **{f"{variable}(-1)": path[variable].shift() for variable in path},
        **dict(zip(solution.model.shocks, innovations.T, strict=True)),
        **path,
    }
    called = solution({state: np.array(known[state])[1:] for state in solution.states})
    assert_allclose(called, path[1:], rtol=0, atol=1e-12)


def sectors(count, lower, upper, mean):
    """Linear, so that a path without more shocks must meet its equations exactly."""
    names = range(count)
    total = " + ".join(f"x{j}" for j in names)
    equations = "".join(
        f"x{j} = 0.45*x{j}(+1) + 0.3*x{j}(-1) - 0.02*({total}) + z{j} + {mean}"
        f" _|_ {lower} < x{j} < {upper}; z{j} = 0.8*z{j}(-1) + e{j};"
        for j in names
    )
    declared = (
        f"var {' '.join(f'x{j} z{j}' for j in names)}; varexo {' '.join(f'e{j}' for j in names)};"
    )
    return load_text(f"{declared} model; {equations} end;")


@pytest.mark.parametrize("mean", [0, -0.5, 0.5], ids=["inside", "at the lower", "at the upper"])
@pytest.mark.parametrize("seed", range(3))
def test_many_two_sided_bounds_hold_along_a_foreseen_path(mean, seed):
    solution = gs.solve(sectors(6, -1, 0.8, mean), gs.PiecewiseLinear())
    innovations = np.zeros((60, 6))
    innovations[0] = np.random.default_rng(seed).permutation([-6, -2, -0.3, 0.2, 2, 5])
    path = solution.simulate(innovations=innovations).to_numpy()
    x, z = np.vstack([solution.steady_state[::2], path[:, ::2]]), path[:-1, 1::2]
    wish = 0.45 * x[2:] + 0.3 * x[:-2] - 0.02 * x[1:-1].sum(axis=1, keepdims=True) + z + mean
    assert_allclose(x[1:-1], np.clip(wish, -1, 0.8), rtol=0, atol=1e-11)
    assert (x.min(), x.max()) == (-1, 0.8)


def test_a_spell_of_hundreds_of_periods():
    model = load_text(
        "var x z; varexo e; model; x = max(-1, z + 0.5*x(+1)); z = 0.99*z(-1) + e; end;"
    )
    response = gs.solve(model, gs.PiecewiseLinear()).irf("e", 400, size=-10)
    assert_allclose(response["x"], np.maximum(-1, response["z"] / (1 - 0.495)), atol=1e-11)


def test_a_curved_condition_never_stops_a_simulation():
    path = solved("collateral").simulate(5_000)
    assert 0.3 < (path["mu"] == 0).mean() < 0.5


SWITCHED = """var x g; varexo e; model; x = g + e;
[name='g', relax='low'] g = 0; [name='g', bind='low'] g = 2; end;
occbin_constraints; name 'low'; bind x < {threshold}; end;"""


def test_a_shock_after_which_no_regime_fits():
    solution = gs.solve(load_text(SWITCHED.format(threshold=-1)), gs.PiecewiseLinear())
    assert solution.irf("e", size=-4)["x"][0] == pytest.approx(-2)
    with pytest.raises(gs.ConvergenceError, match=r"period 1\. No sequence of regimes fits"):
        solution.simulate(innovations=[0, -2])


def test_models_that_the_method_cannot_take():
    with pytest.raises(gs.ModelError, match=r"m.mod:3: the `bind` condition of `low` holds at"):
        gs.solve(load_text(SWITCHED.format(threshold=1)), gs.PiecewiseLinear())
    with pytest.raises(gs.ModelError, match="cannot determine holdings"):
        gs.solve(gs.load("two_equities"), gs.PiecewiseLinear())


def test_without_constraints_it_is_the_first_order():
    model = gs.load("growth")
    ours, linear = (gs.solve(model, m) for m in (gs.PiecewiseLinear(), gs.Perturbation(order=1)))
    assert_allclose(ours.simulate(20), linear.simulate(20), rtol=1e-12, atol=1e-14)
