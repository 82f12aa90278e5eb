"""The compiled evaluation and simulation of a global solution."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from globalsolve._expressions import Expr, apply, dated, variable
from globalsolve._kernels.compiled import LANES, inner, kernel, plain
from globalsolve._kernels.implicit import implicit_space, settle
from globalsolve._kernels.interpolant import Interpolant, workspace
from globalsolve._kernels.rows import assign
from globalsolve._kernels.tape import Tape, copy_row, lower, run, with_slopes
from globalsolve._kernels.today import MOST_STEPS, Today, solve_today
from globalsolve._model.model import Model
from globalsolve._model.recursive.form import RecursiveForm
from globalsolve._support.arrays import Array, Indices


class _Plan(NamedTuple):
    laws: Tape
    state_equations: Tape
    variables: Tape
    #: Pairs of a register and the row of the memory that fills it: lags, and guesses for wealth.
    recalled: Indices
    #: Pairs of a register and a shock.
    shocks: Indices
    #: The register of each process.
    processes: Indices


class Stepper:
    """The tapes that take a recursive form from one period to the next."""

    def __init__(self, model: Model, form: RecursiveForm) -> None:
        unknowns, tagged = [*map(variable, form.unknowns)], [*map(variable, form.tagged)]
        values = [form.values.get(name, variable(name)) for name in model.variables]
        for bounds in filter(None, (equation.bounds for equation in model.equations)):
            if np.isfinite([bounds.lower, bounds.upper]).all():  # or rounding could pass the upper
                at = model.variables.index(bounds.variable)
                values[at] = apply("min", values[at], bounds.upper)
        laws = list(form.laws.values())
        used = dated(*values, *laws, *form.state_equations)
        self._inputs = list(dict.fromkeys([*form.state_leaves, *unknowns, *used]))
        self._values = lower(self._inputs, values)
        self._program = lower(
            self._inputs, laws, with_slopes(form.state_equations, tagged + unknowns), values
        )
        self._position = {name: i for i, name in enumerate(model.variables)}
        register = {leaf: i for i, leaf in enumerate(self._inputs)}
        recalled = [x for x in self._inputs if x.lag < 0] + tagged
        shocks = [(register.get(variable(name)), j) for j, name in enumerate(model.shocks)]
        self._plan = _Plan(
            self._program.tapes[0],
            self._program.tapes[1],
            self._program.tapes[2],
            _pairs([(register[x], self._position[x.name]) for x in recalled]),
            _pairs([(row, j) for row, j in shocks if row is not None]),
            np.array([register[variable(name)] for name in form.laws], dtype=np.int64),
        )

    def given(self, parameters: Mapping[Expr, float]) -> Stepper:
        """The same tapes at these values of the parameters."""
        other = copy.copy(self)
        other._values, other._program = (
            self._values.given(parameters),
            self._program.given(parameters),
        )
        return other

    @property
    def operations(self) -> int:
        return sum(self._program.operations)

    def variables(
        self, states: Array, unknowns: Array, lagged: Array, given: Mapping[Expr, Array]
    ) -> Array:
        """(variables, points). What needs a shock that is neither a state nor `given` is NaN."""
        known = len(states) + len(unknowns)
        inputs = np.full((len(self._inputs), states.shape[1]), np.nan)
        inputs[:known] = np.vstack([states, unknowns])
        for row, leaf in enumerate(self._inputs[known:], start=known):
            if leaf in given:
                inputs[row] = given[leaf]
            elif leaf.lag < 0:
                inputs[row] = lagged[self._position[leaf.name]]
        return self._values(inputs)

    def advance(
        self,
        policy: Interpolant,
        today: tuple[Today, ...] | None,
        scales: Array,
        memory: Array,
        draws: Array,
        nodes: Indices,
        chain: Array,
        driven: Indices,
    ) -> Array:
        """From `memory` (m, paths) through `draws` (periods, shocks, paths): (periods, m, paths).

        Where `nodes` (periods, paths) is not empty, the `driven` states are those columns of
        `chain`. With `today`, the policy is only a guess for its solution.
        Rows of the memory beyond the variables are left for the caller to fill.
        """
        paths = memory.shape[1]
        out = np.empty((len(draws), *memory.shape))
        arrays = [plain(a) for a in (scales, memory, draws, chain)]
        space = self._program.registers(paths), workspace(policy, paths)
        _advance(
            policy,
            today,
            self._plan,
            *space,
            implicit_space(len(scales), paths),
            *arrays,
            driven,
            nodes,
            out,
        )
        return out


def _pairs(rows: list[tuple[int, int]]) -> Indices:
    return np.array(rows, dtype=np.int64).reshape(-1, 2)


@kernel
def _advance(
    f: Any,
    today: Any,
    plan: Any,
    registers: Any,
    work: Any,
    system: Any,
    scales: Any,
    memory: Any,
    draws: Any,
    chain: Any,
    driven: Any,
    nodes: Any,
    out: Any,
) -> None:
    zero = np.int64(0)
    for start in range(0, memory.shape[1], LANES):
        n = min(LANES, memory.shape[1] - start)
        for t in range(draws.shape[0]):
            before = out[t - 1] if t else memory
            for k in range(len(plan.recalled)):
                copy_row(
                    before[plan.recalled[k, 1]], start, registers[plan.recalled[k, 0]], zero, n
                )
            for k in range(len(plan.shocks)):
                copy_row(draws[t, plan.shocks[k, 1]], start, registers[plan.shocks[k, 0]], zero, n)
            if len(nodes):  # the other processes' laws may read today's regime
                _set_regimes(chain, driven, nodes[t, start:], registers, work.tables, n)
            run(plan.laws.code, registers, n)
            for k in range(len(plan.processes)):
                source = registers[plan.laws.outputs[k]]
                copy_row(source, zero, registers[plan.processes[k]], zero, n)
            if len(nodes):
                _set_regimes(chain, driven, nodes[t, start:], registers, work.tables, n)
            settle(f, plan.state_equations, scales, registers, work, system, n, zero)
            if today is not None:  # numba compiles this branch only for the rules that have it
                _solve_exactly(today, registers, work.tables, n)
            run(plan.variables.code, registers, n)
            for v in range(len(plan.variables.outputs)):
                copy_row(registers[plan.variables.outputs[v]], zero, out[t, v], start, n)


@inner
def _set_regimes(chain: Any, driven: Any, nodes: Any, registers: Any, tables: Any, n: int) -> None:
    for i in range(n):
        tables[i] = nodes[i]
        for k in driven:
            registers[k, i] = chain[k, nodes[i]]


@inner
def _solve_exactly(tries: Any, registers: Any, tables: Any, n: int) -> None:
    """As `solve_at`. All sets of registers begin with the states and the unknowns."""
    states, size = len(tries[0].ahead), len(tries[0].scales)
    for k in range(len(tries)):
        today, unsolved = tries[k], 0
        for row in range(states + size):
            assign(today.registers[row], registers[row], n)
        for i in range(n):
            today.work.tables[i] = tables[i]
        solve_today(today, n, np.int64(MOST_STEPS), n < 0)
        for i in range(n):
            if k == 0 or not tries[0].solved[i]:
                unsolved += not today.solved[i]
                for row in range(states, states + size):
                    registers[row, i] = today.registers[row, i] if today.solved[i] else np.nan
        if unsolved == 0:
            return
