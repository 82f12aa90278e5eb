"""The macroeconomic part of a portfolio model: all of it, under a rule for the mix of assets."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from perturb._arrays import Array
from perturb._blocks import Blocks
from perturb._errors import ModelError
from perturb._expansion import Expansion, check_size, expand
from perturb._margins import Margins
from perturb._model import Holding, Model
from perturb._steady_state import Point, parameters_at
from perturb._symbols import EPSILON, Names, steady
from perturb._system import System


class Macro:
    """The model with k more equations and k more variables, which make it regular.

    The equations impose the mix of assets: `mix (a - ā) = slopes x + correction ε² + nudge`, where
    x are the lags, processes and shocks that `states` names. The variables, the *gaps*, are the
    wedges between returns at which agents would choose that mix. The right rule needs none. The
    nudges are shocks without variance, present if `nudged`: they show what a trade does to a gap.
    """

    def __init__(
        self,
        base: System,
        frame: Margins,
        states: tuple[str, ...] = (),
        slopes: Array | None = None,
        correction: Array | None = None,
        nudged: bool = False,
    ) -> None:
        self.base, self.frame, count = base, frame, len(frame.mix)
        self._states, self._slopes, self._correction = states, slopes, correction
        # A space keeps these names apart from the model's own.
        self._gaps = [f"gap {m}" for m in range(count)]
        self._wedges = [f"wedge {j}" for j in range(len(base.holdings))]
        self.nudges = [f"nudge {m}" for m in range(count * nudged)]
        model = Model(
            equations=self._equations,
            variables=(*base.variables, *self._gaps),
            shocks=(*base.model.shocks, *self.nudges),
            parameters={**base.model.parameters, **dict.fromkeys(self._wedges, 0.0)},
        )
        self.blocks = Blocks(System(model))
        if self.blocks.has_epsilon and correction is None:
            raise ModelError("The method has no use for ε. Write the model with one in its place.")

    def expand(self, point: Point, order: int) -> Expansion:
        """Around `point`, a steady state of the base system."""
        base, system = self.base, self.blocks.system
        values = np.zeros(system.size)
        for slots in (system.lead, system.now, system.lag, system.steady):
            values[slots[: len(base.now)]] = point.values[base.now]
        parameters = parameters_at(base, point.values).values()
        values[system.parameters] = [*parameters, *point.values[base.wedges]]
        jacobian = system.tape.linearise(values, system.varying)[1]
        covariance = np.pad(point.covariance, (0, len(self.nudges)))
        check_size(self.blocks, order)
        return expand(self.blocks, Point(values, jacobian, covariance), order)

    def gaps(self, expansion: Expansion, risk: int) -> Array:
        """The coefficient of σ^risk in each gap."""
        return expansion.coefficients[_power_of_sigma(expansion, risk), len(self.base.now) :]

    def gap_slopes(self, expansion: Expansion) -> dict[str, Array]:
        """The coefficient in each gap of σ² times each state and each nudge."""
        rows = expansion.monomials.successor[_power_of_sigma(expansion, 2)]
        return {
            self.blocks.system.slot_name(slot): expansion.coefficients[row, len(self.base.now) :]
            for slot, row in zip(expansion.dynamic_states.tolist(), rows.tolist(), strict=False)
        }

    def _equations(
        self, lead: Names, now: Names, lag: Names, shocks: Names, parameters: Names
    ) -> Iterator[Any]:
        base, held = self.base, self.base.names(self.base.holdings)
        dates = [_only(date, base.variables) for date in (lead, now, lag)]
        own = [_only(shocks, base.model.shocks), _only(parameters, base.model.parameters)]
        gaps = [now[name] for name in self._gaps]
        for equation in base.model.equations(*(dates + own)):
            if isinstance(equation, Holding):
                j = [now[name] is equation.variable for name in held].index(True)
                wedge = parameters[self._wedges[j]] + _dot(self.frame.gaps[j], gaps)
                yield equation.cost * (1 + equation.side * wedge) - equation.payoff
            else:
                yield equation

        deviations = {name: shocks[name] for name in base.model.shocks}
        for name in base.variables:
            deviations[name] = now[name] - steady(now[name])
            deviations[f"{name}(-1)"] = lag[name] - steady(now[name])
        for m, mix in enumerate(self.frame.mix):
            rule = shocks[self.nudges[m]] if self.nudges else 0.0
            if self._slopes is not None:
                rule += _dot(self._slopes[m], [deviations[name] for name in self._states])
            if self._correction is not None:
                rule += float(self._correction[m]) * EPSILON * EPSILON
            # The factor keeps a lone holding from being taken for an exogenous process.
            yield (_dot(mix, [deviations[name] for name in held]) - rule) * (1 + gaps[m])


def _power_of_sigma(expansion: Expansion, power: int) -> int:
    return expansion.monomials.up_to(power) - 1


def _only(values: Names, names: Iterable[str]) -> Names:
    return Names({name: values[name] for name in names})


def _dot(weights: Array, symbols: list[Any]) -> Any:
    return sum(weight * symbol for weight, symbol in zip(weights.tolist(), symbols, strict=True))
