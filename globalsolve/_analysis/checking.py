"""What can be said of a model before it is solved."""

from __future__ import annotations

from typing import Any

import numpy as np

from globalsolve._analysis.roots import roots_at
from globalsolve._global.problem import Problem, prepare
from globalsolve._global.settings import EDS
from globalsolve._global.strategy.choice import LINEAR_REASON, choose, needs_no_grid
from globalsolve._global.strategy.diagnosis import (
    unit_root_warning,
    untagged_wealth_note,
    volatility_warning,
)
from globalsolve._model.model import Model
from globalsolve._rules.global_rule import public_states
from globalsolve._support.errors import ModelError


def check(model: Model) -> dict[str, Any]:
    """States, steady state, determinacy and the choice of method; faults raise `ModelError`."""
    problem = prepare(model)
    name, reason, warnings = _method(problem)
    notes = [*problem.model.notes, *problem.local.start.notes, *untagged_wealth_note(problem)]
    steady = problem.local.start.steady_state.tolist()
    return {
        "model": model.name,
        "variables": list(model.declared_variables),
        "shocks": list(model.shocks),
        "holdings": list(model.holdings),
        "states": list(public_states(problem.model, problem.form)),
        "steady_state": dict(zip(model.declared_variables, steady, strict=False)),
        "determinate": True,
        **roots_at(problem.local.start),
        "largest_root": float(np.abs(np.linalg.eigvals(problem.local.start.transition)).max()),
        "method": name,
        "reason": reason,
        "notes": notes + [warning for warning in warnings if warning],
    }


def _method(problem: Problem) -> tuple[str, str, list[str | None]]:
    """What `solve` would choose, why, and any warnings about it."""
    if obstacles := [c.obstacle for c in problem.model.occbin_constraints if c.obstacle]:
        return "piecewise-linear", "no global method applies", [*obstacles]
    if needs_no_grid(problem):
        return "perturbation", LINEAR_REASON, []
    warnings = [volatility_warning(problem), unit_root_warning(problem)]
    try:
        problem.processes.moments  # noqa: B018  (refuses a unit root)
    except ModelError as unit_root:
        return "perturbation", "no global method applies", [str(unit_root), *warnings]
    (method, *_), reason = choose(problem)
    return "eds" if isinstance(method, EDS) else "time-iteration", reason, warnings
