"""The methods `DevereuxSutherland` and `Bifurcation`."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING

from globalsolve._model.model import Model
from globalsolve._support.errors import InputError

if TYPE_CHECKING:
    from globalsolve._rules.rule import Rule


@dataclass(frozen=True, kw_only=True)
class DevereuxSutherland:
    """The method of Devereux and Sutherland (2010, 2011), for a model with `holding` tags.

    The model is expanded to second order, and pruned, around its deterministic steady state with
    the zero-order portfolio, which `Solution.steady_state` reports. The mix of assets is linear in
    the states.

    Attributes
    ----------
    update_wealth
        Move the expansion point to the net foreign position at which risk makes nobody save, as
        in Devereux and Sutherland (2009).
    """

    update_wealth: bool = False

    def __post_init__(self) -> None:
        _check_switches(self)

    def solve(self, model: Model) -> Rule:
        """Private: the decision rule, for `globalsolve.solve` to wrap in a `Solution`."""
        # numba and scipy load only when something is solved.
        from globalsolve._local.portfolio_rules import devereux_sutherland_rule

        return devereux_sutherland_rule(model, bool(self.update_wealth))


@dataclass(frozen=True, kw_only=True)
class Bifurcation:
    """The bifurcation method of Długoszek (2017), for a model with `holding` tags.

    The zero-order portfolio and its slopes are those of `DevereuxSutherland`. The mix of assets
    also has a term in the size of risk.

    Attributes
    ----------
    moving_average
        Write the solution as a nonlinear moving average, which is centred on the stochastic steady
        state. If false it is a pruned state-space rule, centred on the deterministic one.
    risk_correction
        Whether the mix of assets has its second-order term in risk, which takes an expansion of
        order four.
    """

    moving_average: bool = True
    risk_correction: bool = True

    def __post_init__(self) -> None:
        _check_switches(self)

    def solve(self, model: Model) -> Rule:
        """Private: the decision rule, for `globalsolve.solve` to wrap in a `Solution`."""
        from globalsolve._local.portfolio_rules import bifurcation_rule

        return bifurcation_rule(model, bool(self.moving_average), bool(self.risk_correction))


def _check_switches(settings: DevereuxSutherland | Bifurcation) -> None:
    given = {field.name: getattr(settings, field.name) for field in fields(settings)}
    faults = [
        f"{name} must be true or false, not {value!r}."
        for name, value in given.items()
        if value not in (True, False)
    ]
    if faults:
        raise InputError("\n".join(faults))
