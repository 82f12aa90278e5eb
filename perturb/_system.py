"""A model's equations, recorded: the auxiliary model, and the layout of its inputs."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from perturb._arrays import Indices, indices
from perturb._errors import ModelError
from perturb._model import Holding, Model
from perturb._symbols import EPSILON, FIXED, LINEAR, Names, Symbol, as_symbol, input_symbol
from perturb._tape import Tape

EPSILON_SLOT = 0


class System:
    """The residuals of the auxiliary model, as functions of one vector of inputs (a *point*).

    Slot 0 of a point is ε. The attributes `lead`, `now`, `lag` and `steady` (by variable),
    `shocks`, `parameters`, and `wedges` and `psi` (by holding) give the other slots.
    `holdings` are positions among the variables; `costs` maps the position of each holding's
    equation to its left side.
    """

    def __init__(self, model: Model) -> None:
        self.model, self.size = model, 1
        self.variables = tuple(model.variables)
        count = len(self.variables)
        self.lead, self.now, self.lag, self.steady = (self._slots(count) for _ in range(4))
        self.shocks = self._slots(len(model.shocks))
        self.parameters = self._slots(len(model.parameters))
        equations = self._record()
        held = [self._held(e) for e in equations if isinstance(e, Holding)]
        self.holdings = indices(list(dict.fromkeys(held)))
        self.wedges, self.psi = self._slots(len(self.holdings)), self._slots(len(self.holdings))
        self.costs = {
            i: as_symbol(e.cost) for i, e in enumerate(equations) if isinstance(e, Holding)
        }
        self.residuals = [
            self._with_device(e) if isinstance(e, Holding) else as_symbol(e) for e in equations
        ]

    @cached_property
    def tape(self) -> Tape:
        return Tape(self.residuals)

    @cached_property
    def varying(self) -> Indices:
        """The slots that the equations read, other than parameters."""
        read = self.tape.inputs
        fixed = np.zeros(self.size, bool)
        fixed[self.parameters] = fixed[self.psi] = True
        return read[~fixed[read]]

    @cached_property
    def incidence(self) -> NDArray[np.bool_]:
        """Whether each equation (row) reads each slot (column)."""
        width = self.size // 8 + 1
        packed = b"".join(residual.uses.to_bytes(width, "little") for residual in self.residuals)
        bits = np.frombuffer(packed, np.uint8).reshape(-1, width)
        return np.unpackbits(bits, axis=1, count=self.size, bitorder="little").astype(bool)

    @cached_property
    def located(self) -> Indices:
        """The variables whose expansion point can be moved: holdings, then those of `locates`."""
        by_hand = [self.variables.index(name) for name in self.model.locates.values()]
        return indices([*self.holdings, *by_hand])

    def names(self, positions: Iterable[int]) -> list[str]:
        return [self.variables[i] for i in positions]

    def slot_name(self, slot: int) -> str:
        """A lag, a current variable or a shock, as Dynare writes it."""
        if slot > self.steady[-1]:
            return self.model.shocks[slot - self.shocks[0]]
        if slot >= self.lag[0]:
            return f"{self.variables[slot - self.lag[0]]}(-1)"
        return self.variables[slot - self.now[0]]

    def _slots(self, count: int) -> Indices:
        self.size += count
        return np.arange(self.size - count, self.size, dtype=np.int64)

    def _record(self) -> list[Symbol | float | Holding]:
        model = self.model
        steady = [input_symbol(slot, FIXED) for slot in self.steady.tolist()]
        dates = []
        for slots in (self.lead, self.now, self.lag):
            symbols = [input_symbol(slot, LINEAR) for slot in slots.tolist()]
            for symbol, constant in zip(symbols, steady, strict=True):
                symbol.steady = constant
            dates.append(Names(dict(zip(self.variables, symbols, strict=True))))
        shocks = [input_symbol(slot, LINEAR) for slot in self.shocks.tolist()]
        parameters = [input_symbol(slot, FIXED, False) for slot in self.parameters.tolist()]
        lead, now, lag = dates
        equations = list(
            model.equations(
                lead,
                now,
                lag,
                Names(dict(zip(model.shocks, shocks, strict=True))),
                Names(dict(zip(model.parameters, parameters, strict=True))),
            )
        )
        if len(equations) != len(self.variables):
            raise ModelError(
                f"The model has {len(equations)} equations for {len(self.variables)} variables."
            )
        return equations

    def _held(self, equation: Holding) -> int:
        variable = equation.variable
        is_dated = isinstance(variable, Symbol) and variable.steady is not None
        if not is_dated or variable.value not in self.now or equation.side not in (1, -1):
            raise ModelError(
                "A Holding takes a variable chosen today, such as now.a, and a side of 1 or -1."
            )
        return int(variable.value - self.now[0])

    def _with_device(self, equation: Holding) -> Symbol:
        variable = self._held(equation)
        j = self.holdings.tolist().index(variable)
        wedge = input_symbol(int(self.wedges[j]), FIXED)
        psi = input_symbol(int(self.psi[j]), FIXED, False)
        gap = equation.variable - input_symbol(int(self.steady[variable]), FIXED)
        device = (1 - EPSILON * EPSILON) * (wedge + psi * gap)
        return equation.cost * (1 + equation.side * device) - equation.payoff
