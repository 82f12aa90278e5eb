"""The result of `solve`, and the rules that can be read from it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from perturb._arrays import Array, Indices
from perturb._composition import compose
from perturb._errors import ExplosionError, ModelError
from perturb._model import unknown_names
from perturb._monomials import ONE, Basis, basis, renaming
from perturb._rule import Rule

PRUNINGS = ("none", "standard", "corrected")
#: A variable this many times its steady state, or one, has exploded.
_EXPLODED = 1e12


@dataclass(frozen=True, eq=False, kw_only=True)
class Solution:
    """Each variable as a Taylor polynomial in the states, ε and σ.

    Attributes
    ----------
    states
        "k(-1)" for a lag, "z" for a linear exogenous process, "e" for any other shock.
    arguments
        Those of the polynomials: `states`, in deviations from the steady state; "ε" if the model
        has an auxiliary one; and "σ". The model of interest is ε = σ = 1.
    coefficients
        (monomials, variables), for deviations from the steady state; see `powers`.
    from_lags, from_shocks
        The states are `from_lags @ (y(-1) - steady state) + from_shocks @ e`.
    steady_state
        The expansion point.
    stochastic_steady_state
        Where the rule stays without shocks. `notes` say so if there is no such point.
    parameters, covariance, psi
        Their final values, after any search; `psi` is by holding.
    """

    variables: tuple[str, ...]
    shocks: tuple[str, ...]
    states: tuple[str, ...]
    arguments: tuple[str, ...]
    order: int
    coefficients: Array = field(repr=False)
    from_lags: Array = field(repr=False)
    from_shocks: Array = field(repr=False)
    steady_state: Mapping[str, float]
    stochastic_steady_state: Mapping[str, float]
    parameters: Mapping[str, float]
    covariance: Array = field(repr=False)
    psi: Mapping[str, float]
    notes: tuple[str, ...]

    @property
    def powers(self) -> Indices:
        """The exponent of each of `arguments` (columns) in each monomial (rows)."""
        return self._monomials.powers.copy()

    def coefficient(self, variable: str, *arguments: str) -> float:
        """The coefficient of a product, as in `coefficient("c", "k(-1)", "σ", "σ")`."""
        faults = unknown_names("variable", [variable], self.variables, "variable")
        faults += unknown_names("arguments", arguments, self.arguments, "state, ε or σ")
        if len(arguments) > self.order:
            faults.append(f"The solution has no terms beyond order {self.order}.")
        if faults:
            raise ModelError("\n".join(faults))
        row = 0
        for name in arguments:
            row = self._monomials.successor[row, self.arguments.index(name)]
        return float(self.coefficients[row, self.variables.index(variable)])

    def first_order(self) -> tuple[Array, Array]:
        """A and B in the auxiliary model's `y = A y(-1) + B e`, in deviations."""
        slopes = self.coefficients[1 : 1 + len(self.states)].T
        return slopes @ self.from_lags, slopes @ self.from_shocks

    def rule(self, *, pruning: str = "none", linear: bool = False) -> Rule:
        """The decision rule at ε = σ = 1.

        Parameters
        ----------
        pruning
            "standard" counts ε and σ as first-order effects, as Dynare does. "corrected" fills
            them in first and prunes around the stochastic steady state, so that first-order
            dynamics are corrected for risk (Hausmann-Guil 2024, appendix B.2).
        linear
            Keep only the rule's tangent at the stochastic steady state (appendix B.1).
        """
        if pruning not in PRUNINGS:
            raise ModelError(f"`pruning` is one of {', '.join(PRUNINGS)}, not {pruning!r}.")
        count, centre = len(self.states), _array(self.steady_state)
        rest, extra = (
            _array(self.stochastic_steady_state),
            int(pruning == "standard" and not linear),
        )
        shift = self.from_lags @ (rest - centre)
        if linear:
            centre, polynomial = rest, self._tangent(shift)
        elif pruning == "corrected":
            centre, polynomial = rest, self._filled_in(self._recentred(shift), 0)
            polynomial[0] = 0.0
        else:
            polynomial = self._filled_in(self.coefficients, extra)
        return Rule(
            centre=centre,
            from_lags=np.vstack([self.from_lags, np.zeros((extra, len(self.variables)))]),
            from_shocks=np.vstack([self.from_shocks, np.zeros((extra, len(self.shocks)))]),
            offset=np.concatenate([np.zeros(count), np.ones(extra)]),
            coefficients=polynomial,
            order=1 if linear else self.order,
            pruned=pruning != "none" and not linear,
        )

    def simulate(
        self, innovations: ArrayLike, *, pruning: str = "none", linear: bool = False
    ) -> dict[str, Array]:
        """The path of each variable from the stochastic steady state.

        `innovations` is (periods, shocks), in the units of `covariance`; its first row hits the
        first period returned. `pruning` and `linear` are those of `rule`.

        Raises
        ------
        ExplosionError
            If the path explodes, as an unpruned polynomial may far from its expansion point.
        """
        draws = np.asarray(innovations, float)
        if draws.ndim != 2 or draws.shape[1] != len(self.shocks) or not np.isfinite(draws).all():
            raise ModelError(
                f"`innovations` must be finite, of shape (periods, {len(self.shocks)})."
            )
        rule, rest = self.rule(pruning=pruning, linear=linear), _array(self.stochastic_steady_state)
        start = rule.pruned_rest() if rule.pruned else rest
        path = rule.advance(start[None], draws[None])[0, :, : len(rest)]
        exploded = ~(np.abs(path) < _EXPLODED * np.maximum(np.abs(rest), 1.0))
        if exploded.any():
            period, variable = np.argwhere(exploded)[0]
            raise ExplosionError(
                f"The simulation exploded: `{self.variables[variable]}` is"
                f" {path[period, variable]:.3g} in period {period}. Prune it, lower the order, or"
                " make the shocks smaller."
            )
        return dict(zip(self.variables, path.T, strict=True))

    @property
    def _monomials(self) -> Basis:
        return basis(len(self.arguments), self.order)

    def _filled_in(self, polynomial: Array, extra: int) -> Array:
        """With ε and σ set to one; or, with one `extra` state, to that."""
        count = len(self.states)
        names = (*range(count), *[count if extra else ONE] * (len(self.arguments) - count))
        return renaming(self._monomials, basis(count + extra, self.order), names)(polynomial)

    def _tangent(self, states: Array) -> Array:
        """The slopes at these states, below a constant term of zero."""
        point = np.concatenate([states, np.ones(len(self.arguments) - len(states))])
        directions = np.eye(len(point), len(states) + 1, 1)
        return self._monomials.values_and_slopes(point, directions)[1].T @ self.coefficients

    def _recentred(self, shift: Array) -> Array:
        """The polynomials with `states + σ shift` for the states: at σ = 1, they are shifted."""
        monomials = self._monomials
        inner = np.eye(monomials.count + 1, monomials.count, -1)
        inner[-1, : len(shift)] = shift
        return compose(self.coefficients, monomials, inner, monomials, self.order)


def _array(values: Mapping[str, float]) -> Array:
    return np.array(list(values.values()), float)
