"""Euler errors: each equation's expected residual over the size of its largest term."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from globalsolve._accuracy.expectations import Expectations, checking_quadrature
from globalsolve._accuracy.survey import Survey, periods_surveyed, survey
from globalsolve._expressions import ONE, ZERO, Expr, apply, dated, gradients, parameter, terms
from globalsolve._model.model import Bounds, Equation, Model
from globalsolve._model.neighbourhood import typical_sizes
from globalsolve._model.structure import exogenous_block
from globalsolve._rules.global_rule import GlobalRule
from globalsolve._rules.rule import Rule
from globalsolve._simulation.binding import binding
from globalsolve._simulation.sampling import ErgodicSample, branch_count, chain_of
from globalsolve._support.arrays import Array
from globalsolve._support.errors import ConvergenceError
from globalsolve._support.threads import Threads

SMALLEST_ERROR = 1e-16
#: The simulated states from which a survey sets out.
DEFAULT_POINTS = 1_000
#: States at which errors are measured: fewer where each needs many branches.
_MOST_POINTS, _FEWEST_POINTS, _MOST_BRANCHES = 400, 200, 90_000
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
    #: The share of periods in which each constraint binds, by `Constraint.key`.
    binding: Mapping[str, float]
    #: The 99th percentile. Files of format 1 lack it, and the next.
    p99: Array | None = None
    #: The mean, the 99th percentile and the largest, (3, equations), over the periods in which
    #: some constraint binds; if there are any.
    while_binding: Array | None = None

    @property
    def worst(self) -> float:
        return float(self.mean.max(initial=SMALLEST_ERROR))

    def statistics(self, binding: bool = False) -> Array:
        """As `while_binding`, or the same over all periods; NaN where it was not measured."""
        missing = np.full((3, len(self.labels)), np.nan)
        if binding:
            return missing if self.while_binding is None else self.while_binding
        return np.array([self.mean, missing[1] if self.p99 is None else self.p99, self.largest])


def assess(
    rule: Rule, ergodic: ErgodicSample, pool: Threads, points: int | None = None
) -> Accuracy:
    return assess_at(rule, survey_for(rule, ergodic, pool, points), ergodic, pool)


def survey_for(
    rule: Rule, ergodic: ErgodicSample, pool: Threads, points: int | None = None
) -> Survey:
    found = None
    if len(ergodic.memory):
        found = survey(rule, ergodic, points or _default_points(_branches(rule, ergodic)), pool)
    if found is None or not len(found.weights):
        raise ConvergenceError(
            "Every simulated path explodes, so the solution has no Euler errors. "
            + rule.if_explosive
        )
    return found


def assess_at(rule: Rule, states: Survey, ergodic: ErgodicSample, pool: Threads) -> Accuracy:
    """The `states` may be another rule's; the `ergodic` sample is this one's."""
    labels, errors = _errors(rule, states, ergodic, pool)
    mean, p99, largest = _statistics(errors, states.weights)
    binds = states.binds
    return Accuracy(
        labels=labels,
        mean=mean,
        largest=largest,
        points=len(states.weights),
        outside=ergodic.outside,
        exploded=ergodic.exploded,
        binding=states.binding,
        p99=p99,
        while_binding=_statistics(errors[:, binds], states.weights[binds]) if binds.any() else None,
    )


def branches_assessed(rule: Rule, ergodic: ErgodicSample) -> int:
    """How often `assess` evaluates the rule by default: in its survey, and one period ahead."""
    branches = _branches(rule, ergodic)
    return periods_surveyed(rule, ergodic) + branches * _default_points(branches)


def _branches(rule: Rule, ergodic: ErgodicSample) -> int:
    return branch_count(rule, checking_quadrature(rule, ergodic.binding.values()))


def _default_points(branches: int) -> int:
    return min(max(_MOST_BRANCHES // branches, _FEWEST_POINTS), _MOST_POINTS)


def _statistics(errors: Array, weights: Array) -> Array:
    """(3, equations): the mean, the 99th percentile and the largest."""
    weights = weights / weights.sum()
    order = np.argsort(errors, axis=1)
    below = (np.cumsum(weights[order], axis=1) < 0.99).sum(axis=1, keepdims=True)
    p99 = np.take_along_axis(errors, np.take_along_axis(order, below, axis=1), axis=1)[:, 0]
    largest = errors.max(axis=1)
    return np.maximum([np.minimum(errors @ weights, largest), p99, largest], SMALLEST_ERROR)


def _errors(
    rule: Rule, states: Survey, ergodic: ErgodicSample, pool: Threads
) -> tuple[tuple[str, ...], Array]:
    """The labels, and the absolute errors (equations, points)."""
    model = rule.model
    checked = [model.equations[i] for i in checked_equations(rule)]
    # Where OccBin's equations are no complementarity, each is checked in its own regime.
    plain = {equation.label: k for k, equation in enumerate(checked) if not equation.bounds}
    switched = [
        each for each in model.regime_equations if each.bind and each.equation.label in plain
    ]
    equations = checked + [each.equation for each in switched]
    expressions, parts = _measured(tuple(equations))
    levels = _magnitudes(model, ergodic)
    given = {_magnitude(name): level for name, level in levels.items()}
    expect = Expectations(rule, expressions, ergodic.binding.values(), given)
    halves = pool.map(
        lambda rows: expect(states.before[rows], states.memory[rows], states.shocks[rows]),
        np.array_split(np.arange(len(states.weights)), 2),
    )
    mean, size = (np.hstack(arrays) for arrays in zip(*halves, strict=True))
    sizes = np.split(size[2 * len(parts) :], np.cumsum(parts)[:-1])
    errors, usual = (
        np.empty((len(equations), len(states.weights))),
        states.weights * states.ordinary,
    )
    for k, equation in enumerate(equations):
        largest = sizes[k].max(axis=0, initial=0)
        floor = _ROUNDING_SHARE * _typical(size[len(parts) + k], usual)
        errors[k] = mean[k] / np.maximum(largest, max(_typical(largest, usual), floor) or 1.0)
        if equation.bounds:
            x = states.memory[:, model.variables.index(equation.bounds.variable)]
            errors[k] = complementarity(
                errors[k], x, equation.bounds, levels[equation.bounds.variable]
            )
    if switched:
        flags = binding(rule, states.before, states.memory[:, None], states.shocks[:, None])[..., 0]
        binds = dict(zip((c.name for c in model.occbin_constraints), flags, strict=False))
        for each, own in zip(switched, errors[len(checked) :], strict=True):
            holds = np.all([binds[n] for n in each.bind] + [~binds[n] for n in each.relax], axis=0)
            errors[plain[each.equation.label], holds] = own[holds]
    errors = np.where(np.isfinite(errors), np.abs(errors), 1.0)  # undefined counts as wholly wrong
    return tuple(equation.label for equation in checked), errors[: len(checked)]


def complementarity(residual: Array, x: Array, bounds: Bounds, scale: float) -> Array:
    """Zero exactly where the residual and the variable satisfy the complementarity."""
    return np.minimum(np.maximum(residual, (x - bounds.upper) / scale), (x - bounds.lower) / scale)


def checked_equations(rule: Rule) -> list[int]:
    """All, but for the laws of motion that a chain replaces."""
    model = rule.model
    residuals = {i: equation.residual for i, equation in enumerate(model.equations)}
    block = exogenous_block(model, residuals) if (chain := chain_of(rule)) else ()
    driven = rule.driven if isinstance(rule, GlobalRule) and chain and chain.partial else None
    replaced = {d.equation for d in block if driven is None or d.name in driven}
    return [i for i in residuals if i not in replaced]


@lru_cache(maxsize=8)
def _measured(equations: tuple[Equation, ...]) -> tuple[list[Expr], list[int]]:
    """The residuals, their floors and all their terms; and how many terms each has."""
    parts = [_terms(equation) for equation in equations]
    floors = [_rounding_floor(equation) for equation in equations]
    every = [e.residual for e in equations] + floors + [term for part in parts for term in part]
    return every, [len(part) for part in parts]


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


def _magnitudes(model: Model, ergodic: ErgodicSample) -> dict[str, float]:
    sizes = typical_sizes(np.vstack([ergodic.memory.T[: len(model.variables)], ergodic.shocks.T]))
    return dict(zip(model.variables + model.shocks, sizes.tolist(), strict=True))


def _magnitude(name: str) -> Expr:
    return parameter(f"size of {name}")


def _rounding_floor(equation: Equation) -> Expr:
    today = [leaf for leaf in dated(equation.residual) if leaf.lag == 0]
    total = ZERO
    for leaf, slope in zip(today, gradients([equation.residual], today)[0], strict=True):
        total = total + apply("abs", slope) * _magnitude(leaf.name)
    return total


def _typical(values: Array, weights: Array) -> float:
    finite = np.isfinite(values)
    return float(values[finite] @ weights[finite] / (weights[finite].sum() or 1.0))
