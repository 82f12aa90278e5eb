"""A polynomial rule from `perturb`, as a `Rule` of the model file."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

import perturb
from globalsolve._local.short_form import ShortForm
from globalsolve._rules.rule import Rule
from globalsolve._support.arrays import Array


@dataclass(frozen=True, eq=False, kw_only=True)
class RuleWithPolynomial(Rule):
    """The fields of a `perturb.Rule`, over `model.variables`; `arguments` name its states."""

    arguments: tuple[str, ...]
    centre: Array
    from_lags: Array
    from_shocks: Array
    offset: Array
    coefficients: Array
    order: int
    pruned: bool

    @cached_property
    def polynomial(self) -> perturb.Rule:
        return perturb.Rule(
            centre=self.centre,
            from_lags=self.from_lags,
            from_shocks=self.from_shocks,
            offset=self.offset,
            coefficients=self.coefficients,
            order=self.order,
            pruned=self.pruned,
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class PolynomialRule(RuleWithPolynomial):
    """The polynomial is the whole rule."""

    method: ClassVar[str] = "perturbation"
    smooth: ClassVar[bool] = True

    def advance(self, memory: Array, draws: Array) -> Array:
        return self.polynomial.advance(memory, draws)

    def evaluate(self, states: Array, lagged: Array) -> Array:
        return self._short_form.evaluate(np.asarray(states, float), np.asarray(lagged, float))

    def memory_at(self, variables: Array) -> Array:
        return self.polynomial.memory_at(variables)

    @cached_property
    def _short_form(self) -> ShortForm:
        rest = self.rest[: len(self.centre)]
        return ShortForm(self.model, self.polynomial, self.arguments, self.steady_state, rest)


def with_epsilon(rule: perturb.Rule, position: int) -> perturb.Rule:
    """The rule with one more variable, which is always one."""
    return replace(
        rule,
        centre=np.insert(rule.centre, position, 1.0),
        from_lags=np.insert(rule.from_lags, position, 0.0, axis=1),
        coefficients=np.insert(rule.coefficients, position, 0.0, axis=1),
    )
