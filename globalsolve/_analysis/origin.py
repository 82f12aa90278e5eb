"""How a solution was asked for: what `resolve` needs to ask again. No file stores it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from globalsolve._accuracy.euler_errors import Accuracy
from globalsolve._global.carrying import Solved
from globalsolve._global.settings import EDS, TimeIteration
from globalsolve._local.perturbation import Perturbation
from globalsolve._local.piecewise.method import PiecewiseLinear
from globalsolve._local.portfolio_methods import Bifurcation, DevereuxSutherland
from globalsolve._local.rule import RuleWithPolynomial
from globalsolve._model.loading import load, with_parameters
from globalsolve._model.model import Model
from globalsolve._rules.global_rule import EDSRule, GlobalRule
from globalsolve._rules.rule import Rule
from globalsolve._storage.fingerprints import model_fingerprint
from globalsolve._support.errors import Error, InputError

_LOCAL: Mapping[str, Any] = {
    "perturbation": Perturbation,
    "piecewise-linear": PiecewiseLinear,
    "ds": DevereuxSutherland,
    "bifurcation": Bifurcation,
}


@dataclass(frozen=True, eq=False)
class Origin:
    #: As it was loaded, and the other arguments of `solve`.
    model: Model
    method: Any
    accuracy: float = 1e-6
    time_budget: float | None = None
    seed: int = 0
    #: Standard deviations, by shock, that replace the file's.
    deviations: Mapping[str, float] = field(default_factory=dict)
    #: Of a global method: its grid and fit, and the errors of the last full solve.
    solved: Solved | None = None
    reference: Accuracy | None = None


def recovered(rule: Rule) -> Origin:
    """Of a saved solution, from its model's file; only if that gives the very same model."""
    model = _from_file(rule)
    if model is None:
        raise _refusal(
            f"{rule.model.file} is not there, or no longer gives the model that was solved"
        )
    for method in _methods(rule):
        if isinstance(rule, GlobalRule) or _same_polynomial(rule, method, model):
            return Origin(model, method)
    raise _refusal("it does not record all the settings of its method")


def _refusal(cause: str) -> InputError:
    return InputError(
        f"This saved solution cannot be solved again by itself: {cause}. Load the model with the "
        "parameters that you want, and call solve(model, method, start=solution)."
    )


def _from_file(rule: Rule) -> Model | None:
    """With the fewest overrides that explain the saved parameters, so that the others follow."""
    saved = rule.model
    with suppress(Error):
        plain = load(saved.file)
        computed = {step.name for step in plain.recipe.file.steady_block} | plain.locates.keys()

        def differing(overrides: Mapping[str, float]) -> list[str]:
            ours = with_parameters(plain, overrides).parameters
            return [
                name
                for name, value in saved.parameters.items()
                if name not in computed and not np.isclose(ours.get(name, np.nan), value, 1e-12, 0)
            ]

        overrides = {name: saved.parameters[name] for name in differing({})}
        overrides |= {name: saved.parameters[name] for name in differing(overrides)}
        for name in list(overrides):
            if not differing(fewer := {n: x for n, x in overrides.items() if n != name}):
                overrides = fewer
        model = with_parameters(plain, overrides)
        alike = replace(model, parameters=saved.parameters)
        if not differing(overrides) and model_fingerprint(alike) == model_fingerprint(saved):
            return model
    return None


def _methods(rule: Rule) -> Iterator[Any]:
    """Those that may have given the rule."""
    if isinstance(rule, EDSRule):
        yield EDS()
    elif isinstance(rule, GlobalRule):
        if not rule.on_nodes_only:
            axes: Any = getattr(rule.basis, "axes", ())
            yield TimeIteration(chain=len(axes[0]) if rule.chain else None)
    elif "calibrated" not in rule.details:
        kind = _LOCAL[rule.method]
        yield kind(**{n: x for n, x in rule.details.items() if n in kind.__dataclass_fields__})


def _same_polynomial(rule: Rule, method: Any, model: Model) -> bool:
    assert isinstance(rule, RuleWithPolynomial)
    with suppress(Error):
        ours, theirs = method.solve(model).coefficients, rule.coefficients
        return ours.shape == theirs.shape and np.allclose(ours, theirs, rtol=1e-5, atol=1e-8)
    return False
