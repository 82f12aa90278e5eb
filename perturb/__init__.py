"""Perturbation solutions of any order, around the deterministic or the stochastic steady state.

State a model as a Python function in a `Model`, and call `solve`. The method is the two-parameter
perturbation of Hausmann-Guil (2024), of which standard perturbation is a special case.
"""

from perturb._errors import (
    CollinearityError,
    DeterminacyError,
    Error,
    ExplosionError,
    InstabilityError,
    ModelError,
    PrecisionError,
    SearchError,
    SteadyStateError,
    TooLargeError,
)
from perturb._model import Holding, Model
from perturb._portfolio import moving_average, solve_portfolio
from perturb._rule import Rule
from perturb._solution import Solution
from perturb._solve import solve
from perturb._symbols import EPSILON, Symbol, maximum, minimum, steady

__all__ = [
    "EPSILON",
    "CollinearityError",
    "DeterminacyError",
    "Error",
    "ExplosionError",
    "Holding",
    "InstabilityError",
    "Model",
    "ModelError",
    "PrecisionError",
    "Rule",
    "SearchError",
    "Solution",
    "SteadyStateError",
    "Symbol",
    "TooLargeError",
    "maximum",
    "minimum",
    "moving_average",
    "solve",
    "solve_portfolio",
    "steady",
]
