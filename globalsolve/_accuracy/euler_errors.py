"""Euler errors: each equation's expected residual over the size of its largest term."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from globalsolve._accuracy.expectations import Expectations, checking_quadrature
from globalsolve._expressions import ONE, ZERO, Expr, apply, dated, gradients, terms
from globalsolve._model.model import Bounds, Equation, Model
from globalsolve._model.neighbourhood import typical_sizes
from globalsolve._model.structure import exogenous_block
from globalsolve._rules.rule import Rule
from globalsolve._simulation.sampling import Visits, chain_of
from globalsolve._support.arrays import Array
from globalsolve._support.errors import ConvergenceError
from globalsolve._support.threads import Threads

SMALLEST_ERROR = 1e-16
DEFAULT_POINTS = 1_000
#: Fewer points are checked where each needs many branches.
_MOST_BRANCHES, _FEWEST_POINTS = 120_000, 200
#: Terms that cancel, as in log(x) with x at one, are measured against the variables in them.
_ROUNDING_SHARE = 1e-6


@dataclass(frozen=True, eq=False)
class Accuracy:
    """Absolute errors by equation, and what else the simulation behind them showed."""

    labels: tuple[str, ...]
    mean: Array
    largest: Array
    points: int
    outside: float
    exploded: float
    #: The share of periods in which each constraint binds, by a description of it.
    binding: Mapping[str, float]

    @property
    def worst(self) -> float:
        return float(self.mean.max(initial=SMALLEST_ERROR))


def assess(rule: Rule, visits: Visits, pool: Threads, points: int | None = None) -> Accuracy:
    if not len(visits.memory):
        raise ConvergenceError(
            "Every simulated path explodes, so the solution has no Euler errors. Use pruning, a "
            "lower order or a global method."
        )
    checked = checked_equations(rule)
    equations = [rule.model.equations[i] for i in checked]
    parts = [_terms(equation) for equation in equations]
    levels = _magnitudes(rule.model, visits)
    floors = [_rounding_floor(equation, levels) for equation in equations]
    expressions = [e.residual for e in equations] + floors + [t for part in parts for t in part]
    expect = Expectations(rule, expressions, visits.binding.values())
    points = points or min(max(_MOST_BRANCHES // expect.nodes, _FEWEST_POINTS), DEFAULT_POINTS)
    chosen = np.unique(np.linspace(0, len(visits.memory) - 1, points).astype(int))
    halves = pool.map(
        lambda rows: expect(visits.before[rows], visits.memory[rows], visits.shocks[rows]),
        np.array_split(chosen, 2),
    )
    mean, size = (np.hstack(arrays) for arrays in zip(*halves, strict=True))
    sizes = np.split(size[2 * len(parts) :], np.cumsum([len(part) for part in parts])[:-1])
    errors = np.empty((len(equations), len(chosen)))
    for k, equation in enumerate(equations):
        largest = sizes[k].max(axis=0, initial=0)
        floor = _ROUNDING_SHARE * _typical(size[len(parts) + k])
        errors[k] = mean[k] / np.maximum(largest, max(_typical(largest), floor) or 1.0)
        if equation.bounds:
            x = visits.memory[chosen, rule.model.variables.index(equation.bounds.variable)]
            scale = levels[equation.bounds.variable]
            errors[k] = complementarity(errors[k], x, equation.bounds, scale)
    errors = np.where(np.isnan(errors), 1.0, np.abs(errors))  # undefined counts as wholly wrong
    return Accuracy(
        labels=tuple(equation.label for equation in equations),
        mean=np.maximum(errors.mean(axis=1), SMALLEST_ERROR),
        largest=np.maximum(errors.max(axis=1), SMALLEST_ERROR),
        points=len(chosen),
        outside=visits.outside,
        exploded=visits.exploded,
        binding=visits.binding,
    )


def branches_assessed(rule: Rule, visits: Visits) -> int:
    """How many points one period ahead `assess` evaluates by default."""
    chain = rule.shocks.chain
    nodes = len(
        chain.branches[0].T if chain else checking_quadrature(rule, visits.binding.values())[1]
    )
    return nodes * min(max(_MOST_BRANCHES // nodes, _FEWEST_POINTS), DEFAULT_POINTS)


def complementarity(residual: Array, x: Array, bounds: Bounds, scale: float) -> Array:
    """Zero exactly where the residual and the variable satisfy the complementarity."""
    return np.minimum(np.maximum(residual, (x - bounds.upper) / scale), (x - bounds.lower) / scale)


def checked_equations(rule: Rule) -> list[int]:
    """All, but for the laws of motion that a chain replaces."""
    model = rule.model
    residuals = {i: equation.residual for i, equation in enumerate(model.equations)}
    replaced = {d.equation for d in exogenous_block(model, residuals)} if chain_of(rule) else set()
    return [i for i in residuals if i not in replaced]


def _terms(equation: Equation) -> list[Expr]:
    """Additive terms. A lone product, as in `0 = m*(r - rf)`, is multiplied out once."""
    found = [
        term for side in (equation.lhs, equation.rhs) for term in terms(side) if term is not ZERO
    ]
    if len(found) != 1:
        return found
    factors, stack = [], [found[0]]
    while stack:
        node = stack.pop()
        if node.op == "mul":
            stack.extend(node.args)
        elif node.op == "div":
            stack.append(node.args[0])
            factors.append(1 / node.args[1])
        else:
            factors.append(node)
    products = []
    for i, factor in enumerate(factors):
        rest = ONE
        for other in factors[:i] + factors[i + 1 :]:
            rest = rest * other
        products += [rest * term for term in terms(factor)]
    return products


def _magnitudes(model: Model, visits: Visits) -> dict[str, float]:
    sizes = typical_sizes(np.vstack([visits.memory.T[: len(model.variables)], visits.shocks.T]))
    return dict(zip(model.variables + model.shocks, sizes.tolist(), strict=True))


def _rounding_floor(equation: Equation, levels: Mapping[str, float]) -> Expr:
    today = [leaf for leaf in dated(equation.residual) if leaf.lag == 0]
    total = ZERO
    for leaf, slope in zip(today, gradients([equation.residual], today)[0], strict=True):
        total = total + apply("abs", slope) * levels[leaf.name]
    return total


def _typical(values: Array) -> float:
    finite = values[np.isfinite(values)]
    return float(finite.mean()) if len(finite) else 0.0
