"""What the tests of the global methods share."""

import warnings
from functools import cache
from pathlib import Path

import numpy as np

import globalsolve as gs

MODELS = Path(__file__).parents[2] / "models"
#: The calibrations of Rabitsch, Stepanchuk and Tsyrennikov: a file, parameters and macros.
RABITSCH = {
    "symmetric": ("two_equities", {}, {}),
    "asymmetric": ("two_equities", {"sd_f": 0.04}, {}),
    "high_risk": ("two_equities", {"gamma": 15, "sd_h": 0.03, "sd_f": 0.06}, {"EPSTEIN_ZIN": 1}),
    "bond": ("bond_and_equity", {}, {}),
    "limit": ("two_equities", {}, {"LIMIT": 1}),
}


def rabitsch_model(case):
    name, parameters, macros = RABITSCH[case]
    return gs.load(name, parameters=parameters, macros=macros)


@cache
def on_chain(case):
    """Solved once for all test files, on the chain and knots of the independent check."""
    points = None if case == "limit" else 51
    return gs.solve(rabitsch_model(case), gs.TimeIteration(points=points, chain=3))


def rouwenhorst(count, rho):
    """Nodes of unit variance and their transitions, by Rouwenhorst's recursion."""
    p, matrix = (1 + rho) / 2, np.ones((1, 1))
    for size in range(2, count + 1):
        larger = np.zeros((size, size))
        larger[:-1, :-1] += p * matrix
        larger[1:, 1:] += p * matrix
        larger[:-1, 1:] += (1 - p) * matrix
        larger[1:, :-1] += (1 - p) * matrix
        matrix = larger / larger.sum(axis=1, keepdims=True)
    return np.sqrt(count - 1) * np.linspace(-1, 1, count), matrix


def normal_nodes(count):
    nodes, weights = np.polynomial.hermite_e.hermegauss(count)
    return nodes, weights / weights.sum()


def simulate(solution, *arguments, **options):
    """For tests to which a rare step beyond the grid does not matter."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gs.GridWarning)
        return solution.simulate(*arguments, **options)


def states_along(solution, path):
    """The states in each period of a path but the first."""
    return {
        state: path[state[:-4]].to_numpy()[:-1] if "(-1)" in state else path[state].to_numpy()[1:]
        for state in solution.states
    }


def wealth_tomorrow(solution, exogenous, guess, implied):
    """Tomorrow's variables, at the `w` that equals `implied(variables)`, by the secant method."""
    old, now = guess, solution({**exogenous, "w": guess})
    old_gap = np.asarray(implied(now)) - old
    w = old + old_gap
    for _ in range(30):
        now = solution({**exogenous, "w": w})
        gap = np.asarray(implied(now)) - w
        if np.abs(gap).max() < 1e-12:
            return now
        moved = np.abs(w - old) > 1e-14
        slope = np.where(moved, (gap - old_gap) / np.where(moved, w - old, 1), -1)
        old, old_gap, w = w, gap, w - gap / slope
    raise AssertionError("tomorrow's wealth was not found")


def write_chain(path, columns, transitions):
    header = [*columns, *(f"to {k + 1}" for k in range(len(transitions)))]
    table = np.column_stack([*columns.values(), transitions])
    np.savetxt(path, table, fmt="%.17g", delimiter=",", header=",".join(header), comments="")
    return path
