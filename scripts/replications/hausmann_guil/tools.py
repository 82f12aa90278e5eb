"""Solving, and Euler errors as the paper defines them."""

from collections.abc import Callable, Mapping
from itertools import combinations

import numpy as np
import pandas as pd

import globalsolve as gs


def perturbation(name: str, parameters=None, macros=None, **settings) -> gs.Solution:
    model = gs.load(name, parameters=parameters, macros=macros)
    return gs.solve(model, gs.Perturbation(**settings))


def monomial_rule(covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The 2N² + 1 nodes and weights that are exact to degree 5 for these Gaussian shocks."""
    n, axes = len(covariance), np.eye(len(covariance))
    pairs = [(a + sign * b) / np.sqrt(2) for a, b in combinations(axes, 2) for sign in (1, -1)]
    half = np.sqrt(n + 2) * np.array([*axes, *pairs])
    weights = np.array([(4 - n) / 2] * n + [1] * len(pairs)) / (n + 2) ** 2
    nodes = np.vstack([np.zeros(n), half, -half]) @ np.linalg.cholesky(covariance).T
    return nodes, np.hstack([2 / (n + 2), weights, weights])


def expectation(
    solution: gs.Solution, today: pd.DataFrame, persistence: Mapping[str, float]
) -> Callable[[Callable[[pd.DataFrame], pd.Series]], np.ndarray]:
    """The operator E[f(tomorrow)] in each row of `today`.

    `persistence` is that of each AR(1) process, in the order of their shocks.
    """
    nodes, weights = monomial_rule(solution.model.covariance)
    states = {
        state: np.repeat(today[state.removesuffix("(-1)")].to_numpy(), len(nodes))
        for state in solution.states
    }
    for (name, rho), shock in zip(persistence.items(), nodes.T, strict=True):
        states[name] = rho * states[name] + np.tile(shock, len(today))
    tomorrow = solution(states)
    return lambda f: f(tomorrow).to_numpy().reshape(len(today), -1) @ weights


def log_errors(errors) -> np.ndarray:
    return np.log10(np.maximum(np.abs(np.asarray(errors)), 1e-16))
