"""The gaps between our tables and those that scripts/checks/dynare_tables.py took from Dynare."""

import re

import numpy as np

import globalsolve as gs
from globalsolve._local.eigenvalues import eigenvalues

#: Dynare prints six decimals of a policy, adds 1e-14 to variances before it splits them, and
#: finds a repeated root only to a root of the rounding.
TOLERANCES = {"policy": 1e-6, "eigenvalues": 1e-6, "irfs": 1e-6}
for kind in ("raw", "filtered"):
    TOLERANCES |= {f"{kind} {table}": 1e-7 for table in ("std", "correlation", "autocorrelation")}
    TOLERANCES[f"{kind} shares"] = 1e-6
#: Roots beyond these are zero and infinite, blurred by rounding.
SMALLEST_ROOT, LARGEST_ROOT = 1e-2, 1e2


def gap(ours, theirs):
    """Infinite if one is NaN where the other is not."""
    ours, theirs = np.asarray(ours, float), np.asarray(theirs, float)
    if ours.shape != theirs.shape or (np.isnan(ours) != np.isnan(theirs)).any():
        return np.inf
    return np.nanmax(np.abs(ours - theirs) / np.maximum(np.abs(theirs), 1), initial=0.0)


def moment_gaps(solution, theirs, kind, hp):
    covariance = np.array(theirs[f"{kind}_covariance"])
    std, ours = np.sqrt(np.abs(covariance.diagonal())), solution.moments(hp=hp, exact=True)["std"]
    # Dynare leaves out variables with a unit root even where the filter removes it.
    known = np.isfinite(std) | (hp is None)
    moves, unit = std > 1e-5 * np.nanmax(std), np.nanmax(std)
    pairs = covariance[np.ix_(moves, moves)] / np.outer(std[moves], std[moves])
    serial = solution.autocorrelations(3, hp=hp)[moves]
    found = {
        "std": gap((ours[known] / unit) ** 2, (std[known] / unit) ** 2),
        "correlation": gap(solution.correlations(hp=hp).loc[moves, moves], pairs),
        "autocorrelation": gap(serial, np.array(theirs[f"{kind}_autocorrelation"])[moves]),
    }
    if len(solution.model.shocks) > 1:
        shares = np.array(theirs[f"{kind}_shares"])
        shares = shares[moves[np.isfinite(std)] if len(shares) < len(std) else moves]
        found["shares"] = gap(solution.variance_decomposition(hp=hp).iloc[moves, :-1], shares)
    return {f"{kind} {table}": value for table, value in found.items()}


def root_gap(solution, theirs):
    """Dynare's planner also has multipliers on the exogenous laws, each with a root of its own."""
    roots = np.abs(eigenvalues(solution.model, solution._rule.steady_state)[0]), np.array(theirs)
    ours, theirs = (x[(x > SMALLEST_ROOT) & (x < LARGEST_ROOT)] for x in roots)
    if any(name.startswith("MULT_") for name in solution.model.variables):
        theirs = theirs[np.abs(ours[:, None] - theirs).argmin(axis=1)]
    return gap(ours, theirs)


def policy_gap(solution, theirs):
    """Auxiliary variables may differ in name and order, and a row that we lack must be zero.

    Dynare also keeps multipliers that are always zero, whose rows no path reaches.
    """
    table = solution.coefficients()
    ours = {tuple(sorted(term.split(","))): row for term, row in table.iterrows()}
    return max(
        gap(ours.get(tuple(sorted(term.split(","))), np.zeros(len(row))), row)
        for term, row in theirs.items()
        if "EXPECT" not in term and set(re.findall(r"MULT_\d+\(-\d+\)", term)) <= set(table.index)
    )


def gaps(model, theirs):
    solution = gs.solve(model, gs.Perturbation(order=1))
    found = moment_gaps(solution, theirs, "raw", None)
    found |= moment_gaps(solution, theirs, "filtered", 1600)
    found["eigenvalues"] = root_gap(solution, theirs["eigenvalues"])
    responses = {
        f"{name}_{shock}": path
        for shock in np.array(model.shocks)[model.covariance.diagonal() > 0]
        for name, path in solution.irf(shock, 6, orthogonal=True).items()
    }
    found["irfs"] = max((gap(responses[key], x) for key, x in theirs["irfs"].items()), default=0)
    if theirs["policy"]:
        found["policy"] = policy_gap(gs.solve(model, gs.Perturbation(order=2)), theirs["policy"])
    return found
