"""Solve a model by perturbation, and say what its user should know of the result."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

import perturb
from globalsolve._local.expansion import Local, expand
from globalsolve._local.ignored import noting_constraints
from globalsolve._local.laws import law_moments, with_laws
from globalsolve._local.perturbation import Perturbation, standardised_moments
from globalsolve._local.rule import PolynomialRule, with_epsilon
from globalsolve._local.short_form import state_names
from globalsolve._local.translation import Translation
from globalsolve._model.model import Model
from globalsolve._reading.model_file import WrittenEquation
from globalsolve._support.errors import ModelError

_STABLE = 1 + 1e-6


def perturbation_rule(model: Model, settings: Perturbation) -> PolynomialRule:
    psi = tagged_psi(model)
    if isinstance(settings.psi, Mapping):
        psi |= settings.psi
    elif settings.psi is not None:
        psi = dict.fromkeys(model.holdings, settings.psi)

    def solver(translated: perturb.Model, translation: Translation) -> perturb.Solution:
        return perturb.solve(
            translated,
            settings.order,
            sss_order=settings.sss_order,
            psi={name: psi[name] for name in translation.holdings if name in psi},
            targets=settings.targets,
            free=settings.free,
            search=settings.search,
        )

    moments = law_moments(model, max(settings.order, settings.sss_order or 0))
    local = expand(model, solver, settings.free, moments | standardised_moments(settings))
    solution, translation = local.solution, local.translation
    polynomial = solution.rule(pruning=settings.pruning, linear=settings.linear)
    if model.epsilon:
        polynomial = with_epsilon(polynomial, model.variables.index(model.epsilon))
    rest = translation.by_position(solution.stochastic_steady_state)
    steady_state = translation.by_position(solution.steady_state)
    root = _largest_root(solution)
    rule = PolynomialRule(
        model=local.model,
        states=state_names(local.model, steady_state),
        steady_state=steady_state,
        rest=polynomial.pruned_rest() if polynomial.pruned else rest,
        persistence=min(root, 1.0),
        details=_details(local, settings),
        notes=(*solution.notes, *_notes(local, settings, root)),
        arguments=solution.states,
        centre=polynomial.centre,
        from_lags=polynomial.from_lags,
        from_shocks=polynomial.from_shocks,
        offset=polynomial.offset,
        coefficients=polynomial.coefficients,
        order=polynomial.order,
        pruned=polynomial.pruned,
    )
    return with_laws(noting_constraints(rule), True, calibrated=bool(settings.free))


def tagged_psi(model: Model) -> dict[str, float]:
    """The ψ of each holding that has one in the file: `[holding='a', psi='1e-4']`."""
    found: dict[str, float] = {}
    for written in model.recipe.file.model if model.recipe else ():
        if isinstance(written, WrittenEquation) and {"holding", "psi"} <= written.tags.keys():
            name = written.tags["holding"].strip().lstrip("+-").strip()
            try:
                psi = float(written.tags["psi"])
            except ValueError:
                psi = math.nan
            if not 0 < psi < math.inf or found.setdefault(name, psi) != psi:
                raise ModelError(
                    f"{written.where}: the `psi` tag must be a positive number, and the same"
                    f" wherever `{name}` has one."
                )
    return found


def _largest_root(solution: perturb.Solution) -> float:
    """Of the rule's tangent at the stochastic steady state."""
    tangent = solution.rule(linear=True)
    roots = np.linalg.eigvals(tangent.from_lags @ tangent.coefficients[1:].T)
    return float(np.abs(roots).max(initial=0.0))


def _details(local: Local, settings: Perturbation) -> dict[str, Any]:
    solution, model = local.solution, local.translation.model
    details: dict[str, Any] = {"order": int(settings.order)}
    if settings.free or (settings.search and (solution.psi or model.locates)):
        details["sss_order"] = int(settings.sss_order or max(settings.order, 2))
    if solution.psi:
        sizes = set(solution.psi.values())
        details["psi"] = sizes.pop() if len(sizes) == 1 else dict(solution.psi)
    if settings.pruning != "none":
        details["pruning"] = settings.pruning
    if settings.linear:
        details["linear"] = True
    if settings.free:
        details["calibrated"] = {name: solution.parameters[name] for name in settings.free}
    return details


def _notes(local: Local, settings: Perturbation, root: float) -> Iterator[str]:
    translation = local.translation
    if (translation.holdings or translation.model.locates) and settings.order < 3:
        yield (
            "Below order 3 the dynamics are those of the auxiliary model: the stochastic steady"
            " state allows for risk, but how assets move around it does not."
        )
    if settings.psi is not None and not translation.holdings:
        yield "psi has no effect, as the model has no holding to pin down."
    if standardised_moments(settings):
        yield (
            "The rule allows for shocks that are not Gaussian, but random simulations and Euler"
            " errors use the file's own. Give the shock a `distribution` or a `skew` there, or pass"
            " your own innovations, to simulate the right economy."
        )
    if root > _STABLE and settings.pruning != "standard":
        yield (
            f"The rule is unstable at its stochastic steady state (a root of {root:.7g}), so long"
            " simulations may explode. Standard pruning prevents that."
        )
