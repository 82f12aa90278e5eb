"""Global solutions of DSGE models, from Dynare files.

>>> import globalsolve as gs
>>> solution = gs.solve(gs.load("growth"))
>>> solution.states
('k(-1)', 'z')
"""

import importlib
from typing import TYPE_CHECKING, Any

from globalsolve._support.errors import (
    ConvergenceError,
    Error,
    GridWarning,
    InputError,
    ModelError,
    SteadyStateError,
)
from globalsolve._version import __version__

if TYPE_CHECKING:
    from globalsolve._analysis.pseudo_errors import pseudo_euler_errors
    from globalsolve._comparison.comparing import compare
    from globalsolve._comparison.comparison import Comparison
    from globalsolve._global.settings import EDS, TimeIteration
    from globalsolve._local.perturbation import Perturbation
    from globalsolve._local.piecewise.method import PiecewiseLinear
    from globalsolve._local.portfolio_methods import Bifurcation, DevereuxSutherland
    from globalsolve._matching.match import Match
    from globalsolve._matching.matching import match_moments
    from globalsolve._model.loading import load
    from globalsolve._model.model import Model
    from globalsolve._solution import Solution, load_solution
    from globalsolve._solve import solve
    from globalsolve._sweep.sweeping import sweep

__all__ = [
    "EDS",
    "Bifurcation",
    "Comparison",
    "ConvergenceError",
    "DevereuxSutherland",
    "Error",
    "GridWarning",
    "InputError",
    "Match",
    "Model",
    "ModelError",
    "Perturbation",
    "PiecewiseLinear",
    "Solution",
    "SteadyStateError",
    "TimeIteration",
    "__version__",
    "compare",
    "load",
    "load_solution",
    "match_moments",
    "pseudo_euler_errors",
    "solve",
    "sweep",
]

# Imported on first use, so that `globalsolve --help` does not wait for numba.
_HOMES = {
    "Bifurcation": "_local.portfolio_methods",
    "Comparison": "_comparison.comparison",
    "DevereuxSutherland": "_local.portfolio_methods",
    "EDS": "_global.settings",
    "Match": "_matching.match",
    "Model": "_model.model",
    "Perturbation": "_local.perturbation",
    "PiecewiseLinear": "_local.piecewise.method",
    "Solution": "_solution",
    "TimeIteration": "_global.settings",
    "compare": "_comparison.comparing",
    "load": "_model.loading",
    "load_solution": "_solution",
    "match_moments": "_matching.matching",
    "pseudo_euler_errors": "_analysis.pseudo_errors",
    "solve": "_solve",
    "sweep": "_sweep.sweeping",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'globalsolve' has no attribute {name!r}")
        return getattr(importlib.import_module(f"globalsolve.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return list(__all__)
