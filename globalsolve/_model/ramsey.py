"""The first-order conditions of a planner who can commit, as Dynare derives them.

With L = objective + Σ MULT_i (lhs_i - rhs_i), the condition for x is Σ_k β^-k (∂L/∂x(k))(-k) = 0.
Lagged multipliers are states, and start at their steady state: the timeless perspective.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import dataclass

import numpy as np

from globalsolve._expressions import (
    ZERO,
    Expr,
    dated,
    evaluate,
    gradients,
    parameter,
    shift,
    variable,
)
from globalsolve._model.model import PLANNERS_CONDITION, Equation
from globalsolve._model.model_block import ModelBlock
from globalsolve._model.steady.blocks import triangular_blocks
from globalsolve._model.tags import Interval, bounds
from globalsolve._model.translation import Translator
from globalsolve._reading.faults import Fault, Faults
from globalsolve._reading.model_file import DISCOUNT
from globalsolve._support.errors import Location

_FREQUENCIES = (0.3, 1.1, 2.3)
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Planner:
    """The problem before long leads and lags are shortened."""

    lagrangian: Expr
    #: The private sector's residuals and variables; and those residuals that have a multiplier.
    private: tuple[Expr, ...]
    variables: tuple[str, ...]
    constraints: tuple[Expr, ...]
    multipliers: tuple[str, ...]
    #: By the variable that each is for.
    conditions: Mapping[str, Equation]
    instruments: tuple[str, ...]


def read_problem(
    translator: Translator, block: ModelBlock, faults: Faults
) -> tuple[Expr, dict[str, Interval]] | None:
    """The objective, and the bounds by variable; None if the file has no Ramsey problem."""
    file, policy = translator.file, translator.file.policy
    if not policy.where:
        for bound in policy.bounds[:1]:
            faults.add(bound.where, "`ramsey_constraints` needs `ramsey_model`.")
        return None
    if not policy.objective:
        faults.add(policy.where, "Ramsey policy needs a `planner_objective`.")
        return None
    objective = translator.translate(policy.objective.code)
    found = [file.symbols[x.name] for x in dated(objective) if x.name in file.symbols]
    if any(symbol.trend for symbol in found) or not (found or faults):
        message = "`planner_objective` must hold variables, and none with a trend."
        faults.add(policy.objective.where, message)
    switching = {regime.equation.label for regime in block.regimes}
    for e in block.equations:
        if e.label in block.bounds or e.label in switching or e.holding:
            faults.add(
                e.where,
                "a planner's constraints must be plain equations, with no `mcp`, `bind`, `relax` "
                "or `holding`. Put a bound on a variable in `ramsey_constraints; r > 0; end;`.",
            )
    intervals: dict[str, Interval] = {}
    for condition in policy.bounds:
        try:
            new = bounds(condition, translator)
            old = intervals.setdefault(new.variable, new)
            if old is not new and ((old.lower and new.lower) or (old.upper and new.upper)):
                raise Fault(new.where, f"`{new.variable}` already has this bound. Keep one.")
            ends = old.lower or new.lower, old.upper or new.upper
            intervals[new.variable] = Interval(new.variable, *ends, old.where)
        except Fault as fault:
            faults.record(fault)
    return objective, intervals


def derive(
    objective: Expr,
    equations: Sequence[Equation],
    variables: Sequence[str],
    bounded: Set[str],
    translator: Translator,
    where: Location,
) -> Planner:
    """Multipliers that cannot matter are left out, as each would be a state of a global method."""
    residuals = dict(enumerate(equation.residual for equation in equations))
    chosen = dict.fromkeys(variables)
    for row, name in _exogenous(residuals, variables, bounded):
        del residuals[row], chosen[name]
    for row, name in list(_unpriced(residuals, set(chosen) - bounded, objective)):
        del residuals[row], chosen[name]
    multipliers = {i: translator.fresh_name(f"MULT_{i + 1}") for i in residuals}
    terms = [objective, *(variable(multipliers[i]) * f for i, f in residuals.items())]
    sums = dict.fromkeys(chosen, ZERO)
    for term in terms:
        targets = [leaf for leaf in dated(term) if leaf.name in chosen]
        for leaf, slope in zip(targets, gradients([term], targets)[0], strict=True):
            sums[leaf.name] += parameter(DISCOUNT) ** -leaf.lag * shift(slope, -leaf.lag)
    return Planner(
        lagrangian=sum(terms, ZERO),
        private=tuple(equation.residual for equation in equations),
        variables=tuple(variables),
        constraints=tuple(residuals.values()),
        multipliers=tuple(multipliers.values()),
        conditions={
            name: Equation(total, ZERO, PLANNERS_CONDITION + name, where)
            for name, total in sums.items()
        },
        instruments=tuple(translator.file.policy.instruments),
    )


def _exogenous(
    residuals: Mapping[int, Expr], variables: Sequence[str], bounded: Set[str]
) -> list[tuple[int, str]]:
    """The equations and variables of processes that no policy moves."""
    column = {name: j for j, name in enumerate(variables)}
    found = {i: dated(residual) for i, residual in residuals.items()}
    rows = [i for i in residuals if all(leaf.lag <= 0 for leaf in found[i])]
    uses = [sorted({column[x.name] for x in found[i] if x.name in column}) for i in rows]
    pairs, settled = [], set[int]()
    for block, columns in triangular_blocks(uses, len(variables)):
        needs = {j for k in block for j in uses[k]}
        closed = len(block) == len(columns) and needs <= settled.union(columns)
        if closed and bounded.isdisjoint(variables[j] for j in columns):
            settled.update(columns)
            pairs += [(rows[k], variables[j]) for k, j in zip(block, columns, strict=True)]
    return pairs


def _unpriced(
    residuals: Mapping[int, Expr], free: Set[str], objective: Expr
) -> Iterator[tuple[int, str]]:
    """Equations whose multiplier is zero, as a variable appears there alone, and only today."""
    found = {i: dated(residual) for i, residual in residuals.items()}
    counts = Counter(leaf.name for each in (*found.values(), dated(objective)) for leaf in each)
    while alone := next(
        (
            (i, leaf.name)
            for i, each in found.items()
            for leaf in each
            if leaf.name in free and counts[leaf.name] == 1 and not leaf.lag
        ),
        None,
    ):
        counts.subtract(leaf.name for leaf in found.pop(alone[0]))
        yield alone


def sense(planner: Planner, values: Mapping[str, float]) -> int:
    """1 if the steady state is a maximum, -1 if a minimum (of a loss), and 0 if it is neither.

    This is the sign of the Lagrangian's second derivative along paths that keep the constraints.
    Discounted paths are sums of waves z^t with |z| = 1/√β, which can be judged one at a time.
    """
    targets = [leaf for leaf in dated(planner.lagrangian) if leaf.name in planner.conditions]

    def at_rest(rows: list[list[Expr]]) -> np.ndarray:
        flat = evaluate([x for row in rows for x in row], lambda leaf: values.get(leaf.name, 0.0))
        return np.reshape(flat, (len(rows), len(targets)))

    hessian = at_rest(gradients(gradients([planner.lagrangian], targets)[0], targets))
    jacobian = at_rest(gradients(planner.constraints, targets))
    curvatures = []
    for frequency in _FREQUENCIES if np.isfinite(hessian.sum() + jacobian.sum()) else ():
        z = np.exp(1j * frequency) / np.sqrt(values[DISCOUNT])
        waves = np.array([[(x.name == n) * z**x.lag for n in planner.conditions] for x in targets])
        feasible = waves @ np.linalg.svd(jacobian @ waves)[2][len(jacobian) :].conj().T
        curvatures += list(np.linalg.eigvalsh(feasible.conj().T @ hessian @ feasible))
    size = _ROUNDING * max(map(abs, curvatures), default=0.0)
    signs = {-int(np.sign(curvature)) for curvature in curvatures if abs(curvature) > size}
    return signs.pop() if len(signs) == 1 else 0
