"""Bernoulli shocks whose probability moves with exogenous processes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from globalsolve._expressions import Expr, dated, evaluate, substitute, variable
from globalsolve._kernels.compiled import LANES, kernel, plain
from globalsolve._kernels.tape import copy_row, lower, run
from globalsolve._model.model import Model
from globalsolve._model.shock_laws import ancestors
from globalsolve._model.structure import exogenous_block
from globalsolve._support.arrays import Array


class MovingProbabilities:
    """Beyond 0 and 1 a probability counts as 0 or 1. A chain moves the `driven` processes."""

    def __init__(
        self,
        model: Model,
        constants: Mapping[Expr, float],
        names: Sequence[str],
        driven: Sequence[str],
    ) -> None:
        self.names, self._model, self._constants = tuple(names), model, constants
        self.formulas = [x for name in names if (x := model.distributions[name].moving)]
        self._driven = tuple(driven)

    def at(self, values: Mapping[str, Array]) -> Array:
        """(moving shocks, ...): for the next period, from today's values of the processes."""
        known = {**self._constants, **{variable(name, -1): x for name, x in values.items()}}
        return np.array(np.broadcast_arrays(*evaluate(self.formulas, known.__getitem__)))

    def after(self, memory: Array) -> Array:
        """The same from memories (..., m)."""
        return self.at(dict(zip(self._model.variables, np.moveaxis(memory, -1, 0), strict=False)))

    def redraw(
        self, memory: Array, innovations: Array, uniforms: Array, ends: Array, driven: Array
    ) -> None:
        """Draw these shocks again in `innovations` (periods, shocks, paths), after `memory`.

        Each takes the higher of its `ends` (moving shocks, 2) if its `uniforms` (periods, moving
        shocks, paths) is below its probability, and is kept as it is if that is NaN.
        `driven` is (periods, driven processes, paths).
        """
        model = self._model
        residuals = {i: equation.residual for i, equation in enumerate(model.equations)}
        laws = {d.name: d.value for d in exogenous_block(model, residuals, self._driven)}
        laws |= {name: variable(name) for name in self._driven if name not in model.shocks}
        used = ancestors({leaf.name for leaf in dated(*self.formulas)}, laws)
        chances = substitute(self.formulas, {variable(name, -1): laws[name] for name in used})
        shocks = [variable(f"{n} unused" if n in self._driven else n) for n in model.shocks]
        inputs = [*(variable(name, -1) for name in used), *shocks, *map(variable, self._driven)]
        program = lower(inputs, [*(laws[name] for name in used), *chances]).given(self._constants)
        columns = [model.variables.index(name) for name in used]
        _redraw(
            program.tapes[0],
            program.registers(),
            plain(np.vstack([memory.T[columns], self.after(memory)])),
            np.array([model.shocks.index(name) for name in self.names], dtype=np.int64),
            *(plain(array) for array in (ends, uniforms, driven)),
            innovations,
        )


@kernel
def _redraw(
    tape: Any,
    registers: Any,
    carried: Any,
    shocks: Any,
    ends: Any,
    uniforms: Any,
    driven: Any,
    innovations: Any,
) -> None:
    """`carried` holds the tape's outputs: the processes, and then the probabilities."""
    zero, processes, count = np.int64(0), len(carried) - len(shocks), innovations.shape[1]
    for start in range(0, carried.shape[1], LANES):
        n = min(LANES, carried.shape[1] - start)
        for t in range(len(innovations)):
            for k in range(len(shocks)):
                for i in range(start, start + n):
                    happens = np.int64(uniforms[t, k, i] < carried[processes + k, i])
                    if not np.isnan(uniforms[t, k, i]):
                        innovations[t, shocks[k], i] = ends[k, happens]
            for row in range(processes):
                copy_row(carried[row], start, registers[row], zero, n)
            for row in range(count):
                copy_row(innovations[t, row], start, registers[processes + row], zero, n)
            for row in range(driven.shape[1]):
                copy_row(driven[t, row], start, registers[processes + count + row], zero, n)
            run(tape.code, registers, n)
            for row in range(len(carried)):
                copy_row(registers[tape.outputs[row]], zero, carried[row], start, n)
