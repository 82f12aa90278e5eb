"""Expected values of expressions in the model's own variables, under any rule."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from globalsolve._expressions import Expr, dated
from globalsolve._kernels.tape import Program, lower
from globalsolve._model.constraints import JUMPS, KINKS, switching_nodes
from globalsolve._model.recursive.form import constants, shaped
from globalsolve._rules.global_rule import GlobalRule
from globalsolve._rules.rule import Rule
from globalsolve._shocks import quadrature
from globalsolve._simulation.sampling import branch, branch_count
from globalsolve._support.arrays import Array

#: Nodes for one shock and for several: more than a solver takes, but for a corrected local rule.
_SMOOTH_NODES, _NODES_AT_KINKS = (17, 256), (1_501, 1_600)
#: A local rule errs by far more at a kink than these do.
_NODES_FOR_LOCAL_RULES = (61, 400)
_MOST_NODES = 5_000
#: With more shocks, the 2n² + 1 nodes of degree 5 would take longer than the solve.
_MOST_FOR_DEGREE_5 = 25
_NEVER = 1e-9
#: Undefined with a greater probability than this, an expectation is undefined.
_RARE = 1e-3
_NUMBERS_AT_ONCE = 2**19


def checking_quadrature(rule: Rule, binding: Iterable[float]) -> quadrature.Quadrature:
    """Finer than the solver's; and evenly spaced, if the economy meets a kink."""
    shocks, finer = rule.shocks, int(rule.details.get("gauss_hermite", 0)) + 2
    switches = any(_NEVER < share < 1 - _NEVER for share in binding)
    kinks = [node for e in rule.model.equations for node in switching_nodes(e, KINKS + JUMPS)]
    if any(x.lag > 0 for x in dated(*kinks)) or (not rule.smooth and (switches or kinks)):
        nodes = _NODES_AT_KINKS if isinstance(rule, GlobalRule) else _NODES_FOR_LOCAL_RULES
        return shocks.quadrature(*nodes, kinked=True)
    if shocks.rank > _MOST_FOR_DEGREE_5 and not shocks.laws and math.isinf(shocks.tails):
        return quadrature.rotated(shocks.monomial(3), 3)
    usual = shocks.quadrature(_SMOOTH_NODES[0], max(_SMOOTH_NODES[1], 2 * shocks.rank**2 + 1))
    beyond_usual = finer > 2 and len(usual[1]) < finer**shocks.rank <= _MOST_NODES
    return shocks.gauss(finer) if beyond_usual else usual


def _integrated(values: Array, weights: Array) -> tuple[Array, Array]:
    """E[x] and E[|x|] of (expressions, points, q).

    Where x is undefined only after rare draws, those are left out, and their probability times the
    mean size of x is added to the mean, on its worse side.
    """
    undefined, lost = np.isnan(values), np.zeros(values.shape[:2])
    if undefined.any():
        values = np.where(undefined, 0.0, values)
        lost = np.einsum("epq,pq->ep", undefined, np.abs(weights))
    mean = np.einsum("epq,pq->ep", values, weights)
    size = np.einsum("epq,pq->ep", np.abs(values), np.abs(weights)) / np.abs(weights).sum(axis=1)
    return np.where(lost < _RARE, mean + np.copysign(lost * size, mean), np.nan), size


@lru_cache(maxsize=8)
def _tapes(
    expressions: tuple[Expr, ...],
) -> tuple[NDArray[np.bool_], list[list[Expr]], list[Program]]:
    """Which have a lead; and the variables and the tape of those without one, and with."""
    led = np.array([any(x.lag > 0 for x in dated(e)) for e in expressions], dtype=bool)
    groups = [[e for e, own in zip(expressions, led, strict=True) if own == k] for k in (0, 1)]
    leaves = [dated(*group) for group in groups]
    return led, leaves, [lower(*pair) for pair in zip(leaves, groups, strict=True)]


class Expectations:
    """E[x] and E[|x|] for some expressions x, given yesterday's and today's memories."""

    def __init__(
        self,
        rule: Rule,
        expressions: Sequence[Expr],
        binding: Iterable[float] = (),
        parameters: Mapping[Expr, float] | None = None,
    ) -> None:
        """`binding` has the share of periods in which each constraint binds, and `parameters` the
        values of any that are not the model's."""
        model = rule.model
        self._rule, self._normal = rule, checking_quadrature(rule, binding)
        self.nodes = branch_count(rule, self._normal)
        values = {**constants(model, rule.steady_state), **(parameters or {})}
        self._led, self._leaves, programs = _tapes(tuple(shaped(model, expressions, values)))
        self._programs = [program.given(values) for program in programs]
        self._column = {
            n: i for names in (model.variables, model.shocks) for i, n in enumerate(names)
        }

    def __call__(self, before: Array, memory: Array, shocks: Array) -> tuple[Array, Array]:
        """(expressions, points) each."""
        mean = np.empty((len(self._led), len(memory)))
        mean[~self._led] = self._programs[0](self._inputs(0, before, memory, shocks))
        size = np.abs(mean, where=~self._led[:, None], out=np.empty_like(mean))
        count = max(_NUMBERS_AT_ONCE // (self.nodes * memory.shape[1]), 1)
        for start in range(0, len(memory) if self._led.any() else 0, count):
            part = slice(start, start + count)
            tomorrow, weights = branch(self._rule, memory[part], self._normal)
            known = self._inputs(1, before[part], memory[part], shocks[part])
            inputs = np.empty((len(known), *weights.shape))
            for row, leaf in enumerate(self._leaves[1]):
                ahead = leaf.lag > 0
                inputs[row] = (
                    tomorrow[..., self._column[leaf.name]] if ahead else known[row, :, None]
                )
            values = self._programs[1](inputs.reshape(len(known), -1)).reshape(-1, *weights.shape)
            mean[self._led, part], size[self._led, part] = _integrated(values, weights)
        return mean, size

    def _inputs(self, group: int, before: Array, memory: Array, shocks: Array) -> Array:
        inputs = np.empty((len(self._leaves[group]), len(memory)))
        for row, leaf in zip(inputs, self._leaves[group], strict=True):
            today = shocks if leaf.name in self._rule.model.shocks else memory
            row[:] = (before if leaf.lag < 0 else today)[:, self._column[leaf.name]]
        return inputs
