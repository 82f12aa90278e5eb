"""The method `PiecewiseLinear`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from globalsolve._model.model import Model

if TYPE_CHECKING:
    from globalsolve._rules.rule import Rule


@dataclass(frozen=True, kw_only=True)
class PiecewiseLinear:
    """The solution of Guerrieri and Iacoviello (2015), as Dynare's OccBin computes it.

    Each regime's equations are linearised at the one steady state. In every period agents foresee
    when constraints will bind if no more shocks come, so each innovation is a surprise and nobody
    takes precautions. Constraints may be any in number, and in any spelling.
    """

    def solve(self, model: Model) -> Rule:
        """Private: the decision rule, for `globalsolve.solve` to wrap in a `Solution`."""
        # numba and scipy load only when something is solved.
        from globalsolve._local.piecewise.rule import piecewise_linear_rule

        return piecewise_linear_rule(model)
