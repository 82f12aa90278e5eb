"""Put the shocks' laws into a calibrated model, and refuse those that it cannot have."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from globalsolve._expressions import (
    Expr,
    dated,
    evaluate,
    gradients,
    isolate,
    shift,
    substitute,
    terms,
    variable,
)
from globalsolve._model.distribution_labels import Label, distribution, scaled, skew_normals
from globalsolve._model.distributions import Distribution
from globalsolve._model.model import Model
from globalsolve._model.needed_values import number_or_nan
from globalsolve._model.recipe import Recipe
from globalsolve._model.structure import exogenous_block, is_plain, solve_in_order, structure
from globalsolve._model.translation import mean_of
from globalsolve._reading.faults import Fault, Faults
from globalsolve._reading.workspace import Workspace
from globalsolve._support.arrays import Array

_NEWTON_STEPS, _TOLERANCE = 50, 1e-13
#: In deviations: the exponential of such a draw overflows, and no usual power of it does.
_HUGE_DRAW = 1e9


def calibrated_laws(
    recipe: Recipe, space: Workspace, values: Mapping[str, float], faults: Faults
) -> dict[str, Distribution]:
    """`values` are those of the parameters, and of each `mean_of` that an `initval` gives."""
    laws, known = skew_normals(space.covariances, recipe.labels, faults), dict(values)
    try:
        for name, label in recipe.labels.items():
            if not label.moves:
                laws[name] = scaled(distribution(name, label, known), recipe.scale_shocks)
                known |= {mean_of(name).name: laws[name].mean} if label.is_discrete else {}
        if moving := {name: label for name, label in recipe.labels.items() if label.moves}:
            laws |= _moving_laws(recipe, moving, space, known)
    except Fault as fault:
        faults.record(fault)
    return {name: laws[name] for name in space.shocks if name in laws}


def with_discrete_variances(
    covariance: Array, laws: Mapping[str, Distribution], space: Workspace, faults: Faults
) -> tuple[Array, list[str]]:
    """The covariance of all shocks, and notes on the entries that their laws overrule."""
    covariance, notes = covariance.copy(), []
    for name, law in laws.items():
        j = space.shocks[name]
        linked = {k for i, k in space.covariances.correlated if i == j}
        linked = (linked | set(np.flatnonzero(covariance[j]).tolist())) - {j}
        for other in (n for n, k in space.shocks.items() if k in linked):
            faults.add(
                space.covariances.where,
                f"`{name}` is {'discrete' if law.is_discrete else 'not normal'} ({law.where}), "
                f"and so cannot be correlated with `{other}`. Remove the correlation; for a common "
                f"part, write `{other} + loading*{name}` in the equations.",
            )
        if law.is_discrete:
            if covariance[j, j] and not np.isclose(covariance[j, j], law.variance, 1e-3, 0):
                notes.append(
                    f"{law.where}: the variance of `{name}` is that of its distribution, "
                    f"{law.variance:.4g}, and not the one in `shocks`."
                )
            covariance[j, j] = law.variance
    return covariance, notes


def _moving_laws(
    recipe: Recipe, labels: Mapping[str, Label], space: Workspace, known: Mapping[str, float]
) -> dict[str, Distribution]:
    """With their probabilities at the steady state of the processes, which may depend on them."""
    shocks = tuple(space.shocks)
    outline = Model("", "", (), 0, shocks, np.zeros((0, 0)), {}, recipe.equations)
    residuals = {i: equation.residual for i, equation in enumerate(recipe.equations)}
    laws = {d.name: d.value for d in exogenous_block(outline, residuals)}
    functions = _functions_of_processes(outline, residuals, {*laws})
    written = {}
    for name, label in labels.items():
        (chance,) = substitute(label.arguments, functions)
        for leaf in (x for x in dated(chance) if x.name not in laws):
            raise Fault(
                label.where,
                f"the probability of `{name}` uses `{leaf.name}`, which is not an exogenous "
                "process. It may depend only on what shocks and their own past determine.",
            )
        written[name] = replace(label, arguments=(chance,))
    means = {mean_of(n): recipe.scale_shocks * label.arguments[0] for n, label in written.items()}
    laws = dict(zip(laws, substitute(list(laws.values()), means), strict=True))
    used = ancestors({x.name for x in dated(*(x.arguments[0] for x in written.values()))}, laws)
    with np.errstate(all="ignore"):
        guesses = {**space.levels, **space.run_steady_block()}
    start = {name: np.nan_to_num(number_or_nan(guesses.get(name))) for name in used}
    rest = _rest_point({name: laws[name] for name in used}, start, known)
    return {
        name: scaled(distribution(name, label, {**known, **rest}), recipe.scale_shocks)
        for name, label in written.items()
    }


def ancestors(names: set[str], laws: Mapping[str, Expr]) -> list[str]:
    """These processes and all that move them, in the order of `laws`."""
    found, size = set(names), 0
    while len(found) > size:
        size = len(found)
        found |= {leaf.name for leaf in dated(*(laws[name] for name in found if name in laws))}
    return [name for name in laws if name in found]


def _functions_of_processes(
    model: Model, residuals: Mapping[int, Expr], processes: set[str]
) -> dict[Expr, Expr]:
    """With `p = exp(lp)`, `p(-1)` is `exp(lp(-1))`."""
    found: dict[Expr, Expr] = {}
    for _ in residuals:
        size = len(found)
        for i, residual in residuals.items():
            others = [x for x in dated(residual) if x.lag or x.name not in processes]
            others = [x for x in others if x not in found]
            if len(others) == 1 and is_plain(model, i) and others[0].name not in model.shocks:
                value = None if others[0].lag else isolate(residual, others[0])
                found |= {} if value is None else {others[0]: substitute([value], found)[0]}
        if len(found) == size:
            break
    return {shift(name, -1): shift(value, -1) for name, value in found.items()}


def _rest_point(
    laws: Mapping[str, Expr], start: Mapping[str, float], known: Mapping[str, float]
) -> dict[str, float]:
    """z = h(z, 0), by Newton's method. A process in logarithms also rests at zero, but repels."""
    roots = list(laws.values())
    slopes = [x for row in gradients(roots, [variable(name, -1) for name in laws]) for x in row]
    z, size = np.array([start[name] or 0.5 for name in laws]), len(laws)
    for step in range(_NEWTON_STEPS):
        point = {**known, **dict(zip(laws, z.tolist(), strict=True))}
        found = np.array(evaluate(roots + slopes, lambda x, at=point: at.get(x.name, 0.0)))  # type: ignore[misc]
        gap, jacobian = found[:size] - z, found[size:].reshape(size, size)
        if not np.isfinite(found).all() or (np.abs(gap) <= _TOLERANCE * np.abs(z)).all():
            break
        attracts = np.abs(np.linalg.eigvals(jacobian)).max() < 1
        z = z + (np.linalg.solve(np.eye(size) - jacobian, gap) if attracts else (1 + step) * gap)
    return dict(zip(laws, z.tolist(), strict=True))


def exponentials_of_t(model: Model, faults: Faults) -> Iterator[str]:
    """E[exp(t)] is infinite. That is a fault where agents expect it, and else a note."""
    fat = [name for name, law in model.distributions.items() if law.kind == "student_t"]
    if not fat:
        return
    parts = structure(model)
    residuals = {i: equation.residual for i, equation in enumerate(model.equations)}
    uses = {i: [x for x in dated(r) if x.name not in model.shocks] for i, r in residuals.items()}
    backward = {i: used for i, used in uses.items() if all(x.lag <= 0 for x in used)}
    solved = {d.name: d.value for d in solve_in_order(residuals, backward)}
    # A lead of a shock stands in an auxiliary variable, which only the core has.
    core = parts.core_equations if len(backward) < len(uses) else ()
    for name in fat:
        j, where = model.shocks.index(name), model.distributions[name].where
        huge = _HUGE_DRAW * np.sqrt(model.covariance[j, j])
        guilty = [i for i in residuals if _overflows(model, residuals[i], solved, name, huge)]
        if expected := [i for i in guilty if i in core]:
            faults.add(
                model.equations[expected[0]].where,
                f"this equation takes the exponential of `{name}`, which is Student's t ({where}), "
                "so its expectation does not exist. Let the shock enter in levels, or give it a "
                "law with thinner tails: `truncated_normal(4)`, or `discrete(...)` for disasters.",
            )
        elif guilty:
            yield (
                f"{model.equations[guilty[0]].where}: the exponential of `{name}`, which is "
                "Student's t, has no mean or variance, whatever a simulation shows."
            )


def _overflows(
    model: Model, residual: Expr, solved: Mapping[str, Expr], shock: str, huge: float
) -> bool:
    """Whether some term does after a huge draw of either sign, today or tomorrow."""
    draws = np.array([0.0, huge, -huge])

    def usual(leaf: Expr) -> float:
        if leaf.op == "parameter":
            return model.parameters[leaf.name]
        return 0.0 if leaf.name in model.shocks else model.initval.get(leaf.name) or 0.7

    read = [x.name for x in dated(residual) if x.name in solved]
    values = evaluate([solved[n] for n in read], lambda x: draws if x.name == shock else usual(x))
    after = dict(zip(read, values, strict=True)) | {shock: draws}
    for lag in (0, 1):
        hit = {variable(name, lag): value for name, value in after.items()}
        for term in evaluate(terms(residual), lambda x, hit=hit: hit.get(x, usual(x))):  # type: ignore[misc]
            if np.ndim(term) and not np.isinf(term[0]) and np.isinf(term).any():
                return True
    return False
