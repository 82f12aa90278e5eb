"""The expansion point: the deterministic steady state of the auxiliary model."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from perturb._arrays import Array
from perturb._errors import ModelError, SteadyStateError
from perturb._model import unknown_names
from perturb._scaling import equilibrate
from perturb._symbols import Names
from perturb._system import System

_MAX_ITER = 100
_HALVINGS = 20
#: Residuals, relative to the terms of their equation, that are rounding error; that will do.
_ROUNDING, _ACCEPTABLE = 1e-15, 1e-10
#: Singular values below this, relative to the largest, belong to unit roots.
_RANK = 1e-13


@dataclass(frozen=True, eq=False)
class Point:
    """The inputs of a `System` at a steady state, and its Jacobian (equations, slots) there."""

    values: Array
    jacobian: Array
    covariance: Array


def first_guess(system: System) -> Array:
    """Inputs that hold the model's parameters and its own guess at the steady state."""
    model, values = system.model, np.zeros(system.size)
    values[system.parameters] = list(model.parameters.values())
    given = model.steady_state
    if callable(given):
        given = given(
            Names({**model.parameters, **dict.fromkeys(system.names(system.holdings), 0.0)})
        )
    _assign(system, values, given)
    return values


def expansion_point(system: System, guess: Array) -> Point:
    """The steady state at the parameters, holdings and ψ of `guess`, starting from the rest."""
    values, model = guess.copy(), system.model
    if callable(model.steady_state):
        held = system.names(system.holdings)
        holdings = dict(zip(held, values[system.now[system.holdings]].tolist(), strict=True))
        given = model.steady_state(Names(parameters_at(system, values) | holdings))
        _assign(system, values, {**given, **holdings})
    for slots in (system.lead, system.lag, system.steady):
        values[slots] = values[system.now]
    with np.errstate(all="ignore"):
        values, jacobian = _newton(system, values)
    return Point(values, jacobian, _covariance(system, values))


def parameters_at(system: System, values: Array) -> dict[str, float]:
    return dict(zip(system.model.parameters, values[system.parameters].tolist(), strict=True))


def _assign(system: System, values: Array, given: Mapping[str, float]) -> None:
    names = (*system.variables, *system.model.parameters)
    slots = dict(zip(names, (*system.now, *system.parameters), strict=True))
    if faults := unknown_names("steady_state", given, slots, "variable or a parameter"):
        raise ModelError("\n".join(faults))
    values[[slots[name] for name in given]] = list(given.values())


def _covariance(system: System, values: Array) -> Array:
    given, count = system.model.covariance, len(system.shocks)
    if callable(given):
        given = given(Names(parameters_at(system, values)))
    covariance = np.eye(count) if given is None else np.atleast_2d(np.asarray(given, float))
    if covariance.shape != (count, count):
        raise ModelError(f"The covariance has shape {covariance.shape}, not ({count}, {count}).")
    if count:
        slack = 1e-10 * np.abs(covariance).max()
        symmetric = np.abs(covariance - covariance.T).max() <= slack
        if not (symmetric and np.linalg.eigvalsh(covariance)[0] >= -slack):
            raise ModelError("The covariance must be finite, symmetric and positive semidefinite.")
    return covariance


def _newton(system: System, values: Array) -> tuple[Array, Array]:
    """Damped Newton steps in the variables, with each holding's wedge in the holding's place."""
    count = len(system.variables)
    moves = np.zeros((system.size, count))
    for slots in (system.lead, system.now, system.lag, system.steady):
        moves[slots, np.arange(count)] = 1.0
    moves[:, system.holdings] = 0.0
    moves[system.wedges, system.holdings] = 1.0

    residuals, jacobian = system.tape.linearise(values, system.varying)
    _check_finite(residuals, jacobian)
    for iteration in range(_MAX_ITER):
        if (np.abs(residuals) <= _ROUNDING * (np.abs(jacobian) @ np.abs(values))).all():
            return values, jacobian
        if iteration % 8 == 0:
            rows, columns = equilibrate(np.abs(jacobian) @ moves)
        scaled = rows[:, None] * (jacobian @ moves) * columns
        step = moves @ (columns * _shortest_solution(scaled, -rows * residuals))
        # Near the solution only a full step that halves the residuals is more than noise.
        close = _errors(values, residuals, jacobian).max() < _ACCEPTABLE
        goal = np.linalg.norm(rows * residuals) * (0.5 if close else 1 - 1e-6)
        for _ in range(1 if close else _HALVINGS):
            trial = system.tape.linearise(values + step, system.varying)
            if np.linalg.norm(rows * trial[0]) < goal and np.isfinite(trial[1]).all():
                break
            step /= 2
        else:
            break
        values, (residuals, jacobian) = values + step, trial
        if close and (np.abs(step) <= 1e-9 * np.abs(values) + _ROUNDING).all():
            break
    errors = _errors(values, residuals, jacobian)
    if errors.max() < _ACCEPTABLE:
        return values, jacobian
    worst = int(errors.argmax())
    raise SteadyStateError(
        f"No deterministic steady state was found: a residual of {residuals[worst]:.3g} remains"
        f" in equation {worst + 1}. Give a better guess; if the model has no steady state without"
        " risk, mark the conditions for its assets as holdings.",
        [worst],
    )


def _shortest_solution(matrix: Array, right: Array) -> Array:
    """By LU where that is safe. A unit root makes the matrix singular, and stays at its guess."""
    factors, _, solution, singular = lapack.dgesv(matrix, right)
    if not singular and lapack.dgecon(factors, np.abs(matrix).sum(axis=0).max())[0] > 1e3 * _RANK:
        return solution
    return np.asarray(np.linalg.lstsq(matrix, right, rcond=_RANK)[0], float)


def _errors(values: Array, residuals: Array, jacobian: Array) -> Array:
    """Residuals over the size of their terms; a variable near zero, a log say, counts as one."""
    sizes = np.abs(jacobian) @ np.maximum(np.abs(values), 1.0)
    return np.abs(residuals) / np.maximum(sizes, np.finfo(float).tiny)


def _check_finite(residuals: Array, jacobian: Array) -> None:
    broken = np.flatnonzero(~np.isfinite(residuals + jacobian.sum(axis=1)))
    if len(broken):
        raise SteadyStateError(
            f"Equation {broken[0] + 1} or its derivative is not finite at the guess for the steady"
            " state. Look for a division by zero, or a root or logarithm of zero or less.",
            broken.tolist(),
        )
