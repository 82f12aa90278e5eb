"""The values that a model needs of its file. One that is unknown is a fault, with its cause."""

import math

import numpy as np
from numpy.typing import NDArray

from globalsolve._model.recipe import Recipe
from globalsolve._model.saved_values import (
    values_advice,
)
from globalsolve._reading.faults import Faults
from globalsolve._reading.scalars import Unknown
from globalsolve._reading.workspace import Workspace
from globalsolve._support.errors import did_you_mean

# How far below zero rounding can take an eigenvalue of a correlation matrix.
_ROUNDING = 1e-10


def needed_parameters(recipe: Recipe, space: Workspace, faults: Faults) -> dict[str, float]:
    file = recipe.file
    for name in recipe.needed:
        value = space.parameters.get(name)
        remedy = f"Assign it (`{name} = ...;`), or pass --set {name}=VALUE."
        if isinstance(value, Unknown):
            if name in file.set_externally:
                remedy = f"Move this into a `steady_state_model` block, or pass --set {name}=VALUE."
            remedy += _ask_dynare(recipe)
            faults.add(
                value.where, f"the parameter `{name}` has no value: {value.reason}. {remedy}"
            )
        elif value is None and not file.damaged:
            cause = _why_unset(name, space)
            remedy += _ask_dynare(recipe) * cause.startswith(":")
            faults.add(
                file.symbols[name].where, f"the parameter `{name}` has no value{cause}. {remedy}"
            )
    values = {name: space.parameters.get(name) for name in file.names("parameter")}
    return {name: float(value) for name, value in values.items() if isinstance(value, float)}


def _ask_dynare(recipe: Recipe) -> str:
    return "" if recipe.saved else f" {values_advice(recipe.file)}"


def _why_unset(name: str, space: Workspace) -> str:
    file = space.file
    if name in file.helpers:
        return f": {file.helpers[name]} is a raw MATLAB line, which does not set parameters"
    if name in file.estimated:
        return ": it is estimated, and we do not run the estimation"
    if file.external:
        return f": we cannot run the external steady-state file `{file.external}`"
    if space.opaque:
        return f": it may come from {space.opaque.reason} ({space.opaque.where})"
    for helper, where in list(file.helpers.items())[:200]:
        if helper not in file.symbols and did_you_mean(helper[:60], [name[:60]]):
            return f" ({where} sets `{helper}`, which is not declared)"
    return ""


def needed_covariance(recipe: Recipe, space: Workspace, faults: Faults) -> NDArray[np.float64]:
    matrix, where, names = space.covariances.matrix(), space.covariances.where, list(space.shocks)
    if isinstance(matrix, Unknown):
        remedy = "Give the size of each shock in a `shocks` block, with numbers or parameters."
        remedy += _ask_dynare(recipe)
        faults.add(matrix.where, f"the shocks' covariance has no value: {matrix.reason}. {remedy}")
        return np.zeros((len(names), len(names)))
    variances = np.diag(matrix)
    bad = np.flatnonzero(~np.isfinite(matrix).all(axis=0) | (variances < 0))
    for i in bad:
        message = f"the variance of `{names[i]}` is {variances[i]:g}."
        faults.add(where, f"{message} It and its covariances must be finite, and it not negative.")
    if not bad.size and not np.allclose(matrix, matrix.T, rtol=1e-12, atol=0):
        faults.add(where, "`M_.Sigma_e` is not symmetric. Set a covariance on both sides.")
    matrix = np.triu(matrix) + np.triu(matrix, 1).T
    if not bad.size and np.count_nonzero(matrix) > np.count_nonzero(variances):
        scale = np.sqrt(np.where(variances > 0, variances, np.finfo(float).tiny ** 0.5))
        correlation = np.clip(matrix / np.outer(scale, scale), -2, 2)
        if np.linalg.eigvalsh(correlation)[0] < -_ROUNDING:
            faults.add(
                where,
                "the shocks' covariance matrix is not positive semidefinite. Check the "
                "correlations; a covariance stays as it was when a variance is changed later.",
            )
    return matrix


def needed_means(recipe: Recipe, space: Workspace, faults: Faults) -> dict[str, float]:
    means = {}
    reported = set()
    for name in recipe.file.names("shock", "fixed shock"):
        value = space.levels.get(name, 0.0)
        if isinstance(value, Unknown) and value not in reported:
            reported.add(value)
            message = f"the `initval` of the shock `{name}` has no value: {value.reason}."
            faults.add(value.where, f"{message} Give it a number.{_ask_dynare(recipe)}")
        means[name] = number_or_nan(value)
    return {name: means[name] for name in recipe.shifted}


def number_or_nan(value: object) -> float:
    return float(value) if isinstance(value, float) else math.nan
