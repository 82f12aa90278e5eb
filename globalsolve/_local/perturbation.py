"""The method `Perturbation`."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import TYPE_CHECKING

from globalsolve._model.model import Model
from globalsolve._support.errors import InputError, did_you_mean

if TYPE_CHECKING:
    from globalsolve._rules.rule import Rule

_PRUNINGS = ("none", "standard", "corrected")
_MAX_ORDER = 20


@dataclass(frozen=True, kw_only=True)
class Perturbation:
    """Taylor polynomials around the steady state, by two-parameter perturbation.

    Without tags this is Dynare's decision rule. With `holding` tags, or an auxiliary model written
    by hand, the expansion point moves until it is the stochastic steady state (SSS), as in
    Hausmann-Guil (2024).

    Attributes
    ----------
    order
        The degree of the polynomials. Portfolio dynamics need at least 3.
    sss_order
        The order at which the SSS is sought. By default `order`, and at least 2.
    psi
        The size of the auxiliary device: one number, or one by holding. By default it is the
        equation's `psi` tag, or else is chosen for the smallest Euler errors.
    pruning
        "none"; "standard", which is Dynare's; or "corrected", which prunes around the SSS with
        first-order dynamics corrected for risk.
    linear
        Keep only the rule's tangent at the SSS: the risk-corrected linear rule.
    targets, free
        Calibration: the SSS values to fix, and as many parameters to free.
    skewness, kurtosis, fifth_moment
        Standardised moments of the shocks that are not Gaussian, by shock.
    search
        If false, expand where the file puts the holdings, without seeking the SSS.
    """

    order: int = 2
    sss_order: int | None = None
    psi: float | Mapping[str, float] | None = None
    pruning: str = "none"
    linear: bool = False
    targets: Mapping[str, float] = field(default_factory=dict)
    free: Sequence[str] = ()
    skewness: Mapping[str, float] = field(default_factory=dict)
    kurtosis: Mapping[str, float] = field(default_factory=dict)
    fifth_moment: Mapping[str, float] = field(default_factory=dict)
    search: bool = True

    def __post_init__(self) -> None:
        if faults := list(self._faults()):
            raise InputError("\n".join(faults))

    def solve(self, model: Model) -> Rule:
        """Private: the decision rule, for `globalsolve.solve` to wrap in a `Solution`."""
        # numba and scipy load only when something is solved.
        from globalsolve._local.solving import perturbation_rule

        if faults := [f"{model.file}: {fault}" for fault in self._unknown_names(model)]:
            raise InputError("\n".join(faults))
        return perturbation_rule(model, self)

    def _faults(self) -> Iterator[str]:
        if not _is_order(self.order, 1):
            yield f"order must be a whole number from 1 to {_MAX_ORDER}, not {self.order!r}."
        if self.sss_order is not None and not _is_order(self.sss_order, 2):
            yield f"sss_order must be a whole number, 2 to {_MAX_ORDER}, not {self.sss_order!r}."
        sizes = self.psi.values() if isinstance(self.psi, Mapping) else [self.psi]
        if self.psi is not None and not all(_is_number(size) and size > 0 for size in sizes):  # type: ignore[operator]
            yield f"psi must be a positive number, or one for each holding, not {self.psi!r}."
        if self.pruning not in _PRUNINGS:
            yield f"pruning must be one of {', '.join(_PRUNINGS)}, not {self.pruning!r}."
        elif self.linear and self.pruning != "none":
            yield "A linear rule has nothing to prune: give either linear or pruning."
        for name in ("linear", "search"):
            if getattr(self, name) not in (True, False):
                yield f"{name} must be true or false, not {getattr(self, name)!r}."
        for name in ("targets", "skewness", "kurtosis", "fifth_moment"):
            given = getattr(self, name)
            if not (isinstance(given, Mapping) and all(map(_is_number, given.values()))):
                yield f"{name} must map names to finite numbers, not {given!r}."
        if isinstance(self.free, str) or not isinstance(self.free, Sequence):
            yield f'free must be a list of parameters, as in ["beta"], not {self.free!r}.'
        elif isinstance(self.targets, Mapping) and len(set(self.free)) != len(self.targets):
            yield (
                "Calibration needs one free parameter for each target, but has"
                f" {len(set(self.free))} for {len(self.targets)}."
            )

    def _unknown_names(self, model: Model) -> Iterator[str]:
        variables = [name for name in model.declared_variables if name != model.epsilon]
        for names, known, kind in (
            (self.targets, variables, "variable"),
            (self.free, model.parameters, "parameter with a value"),
            (self.psi if isinstance(self.psi, Mapping) else (), model.holdings, "holding"),
            (standardised_moments(self), model.shocks, "shock"),
        ):
            for name in names:
                if name not in known:
                    yield f"`{name}` is not a {kind}.{did_you_mean(str(name), known)}"
        if self.psi is not None and model.epsilon:
            yield (
                "psi sizes the automatic auxiliary model, but this file has its own."
                " Set that model's parameter instead (--set NAME=VALUE)."
            )
        if self.free and model.recipe is None:
            yield "this model was saved with a solution. Load its file to calibrate it."


def standardised_moments(settings: Perturbation) -> dict[str, list[float]]:
    """The standardised moments from the third on; those left out add no cumulant."""
    found = {}
    for shock in {**settings.skewness, **settings.kurtosis, **settings.fifth_moment}:
        found[shock] = [settings.skewness.get(shock, 0.0)]
        if shock in settings.kurtosis or shock in settings.fifth_moment:
            found[shock].append(settings.kurtosis.get(shock, 3.0))
        if shock in settings.fifth_moment:
            found[shock].append(settings.fifth_moment[shock])
    return found


def _is_order(value: object, lowest: int) -> bool:
    whole = isinstance(value, Integral) and not isinstance(value, bool)
    return whole and lowest <= int(value) <= _MAX_ORDER  # type: ignore[call-overload]


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and math.isfinite(value)
