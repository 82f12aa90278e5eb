"""Recorded equations as a list of operations, run in Taylor arithmetic or on many points."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from perturb import _taylor as taylor
from perturb._arrays import Array, Indices, floats, indices
from perturb._monomials import Basis, basis
from perturb._symbols import Symbol

_ON_ARRAYS: Mapping[int, Callable[[Any, Any], Any]] = {
    taylor.ADD: np.add,
    taylor.SUB: np.subtract,
    taylor.MUL: np.multiply,
    taylor.MAX: np.maximum,
    taylor.POWER: np.power,
    taylor.LESS: lambda a, b: 1.0 * (a < b),
    taylor.EQUAL: lambda a, b: 1.0 * (a == b),
    taylor.EXP: lambda a, _: np.exp(a),
    taylor.LOG: lambda a, _: np.log(a),
    taylor.SIN: lambda a, _: np.sin(a),
    taylor.COS: lambda a, _: np.cos(a),
    taylor.ATAN: lambda a, _: np.arctan(a),
    taylor.ERFC: lambda a, _: np.vectorize(math.erfc)(a),
}


class Tape:
    """Computes `outputs` from a vector of inputs. Registers are reused, as each holds a series."""

    def __init__(self, outputs: Sequence[Symbol]) -> None:
        self.outputs, self.registers = len(outputs), 1
        schedule = _schedule(outputs)
        last_use = {arg: step for step, (_, args, _) in enumerate(schedule) for arg in args}
        code, constants, free = [], list[float](), list[int]()
        register: dict[Symbol, int] = {}
        for step, (node, args, output) in enumerate(schedule):
            if output >= 0:
                code.append((taylor.STORE, output, register[node], 0))
            else:
                if not free:
                    free.append(self.registers - 1)
                    self.registers += 1
                to = register[node] = free.pop()
                if args:
                    code.append((node.op, to, register[args[0]], register[args[-1]]))
                elif node.op == taylor.LOAD:
                    code.append((node.op, to, int(node.value), 0))
                else:
                    code.append((node.op, to, len(constants), 0))
                    constants.append(node.value)
            for arg in args:
                if last_use[arg] == step:
                    last_use[arg] = -1
                    free.append(register[arg])
        self.code, self.constants = indices(code).reshape(-1, 4), floats(constants)

    @cached_property
    def inputs(self) -> Indices:
        """The inputs that are read, in ascending order."""
        return indices(sorted(set(self.code[self.code[:, 0] == taylor.LOAD, 2].tolist())))

    def expand(
        self, point: Array, slots: Indices, deviations: Array, monomials: Basis, order: int
    ) -> Array:
        """The Taylor series of the outputs, (monomials up to `order`, outputs).

        Input `slots[j]` is its value in `point` plus the polynomial `deviations[:, j]`, whose
        constant term is ignored. The other inputs stay at `point`.
        """
        size = monomials.up_to(order)
        columns = np.full(len(point), -1, np.int64)
        columns[slots] = np.arange(len(slots))
        out = np.zeros((size, self.outputs))
        program = self.code, self.constants, floats(point), columns, floats(deviations)
        tables = monomials.starts, *monomials.products
        registers = np.empty((self.registers, size)), np.zeros(self.registers, np.int64)
        taylor.run(*program, order, *tables, *registers, np.empty(order + 1), out)
        return out

    def linearise(self, point: Array, slots: Indices) -> tuple[Array, Array]:
        """The outputs, and their Jacobian (outputs, inputs), which is zero outside `slots`."""
        count = len(slots)
        series = self.expand(point, slots, np.eye(count + 1, count, -1), basis(count, 1), 1)
        jacobian = np.zeros((self.outputs, len(point)))
        jacobian[:, slots] = series[1:].T
        return series[0], jacobian

    def evaluate(self, inputs: Sequence[Array | float]) -> list[Array]:
        """The outputs, for inputs that are numbers or arrays that broadcast together."""
        registers: list[Any] = [None] * self.registers
        out: list[Any] = [None] * self.outputs
        with np.errstate(all="ignore"):
            for op, to, i, j in self.code.tolist():
                if op == taylor.STORE:
                    out[to] = registers[i]
                elif op in (taylor.LOAD, taylor.CONSTANT):
                    registers[to] = inputs[i] if op == taylor.LOAD else self.constants[i]
                else:
                    registers[to] = _ON_ARRAYS[op](registers[i], registers[j])
        return out


def _schedule(outputs: Sequence[Symbol]) -> list[tuple[Symbol, tuple[Symbol, ...], int]]:
    """Steps (node, what it reads, the output it stores or -1), arguments first."""
    steps: list[tuple[Symbol, tuple[Symbol, ...], int]] = []
    done: set[Symbol] = set()
    for position, output in enumerate(outputs):
        stack = [output]
        while stack:
            node = stack[-1]
            args = node.args
            if args and args[0] not in done:
                stack.append(args[0])
            elif args and args[-1] not in done:
                stack.append(args[-1])
            elif stack.pop() not in done:
                done.add(node)
                steps.append((node, args, -1))
        steps.append((output, (output,), position))
    return steps
