"""perturb's errors, told in terms of the model file."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import perturb
from globalsolve._expressions import Expr, dated, evaluate, gradients, terms, walk
from globalsolve._model.model import Equation, Model
from globalsolve._support.arrays import Array
from globalsolve._support.errors import ConvergenceError, Error, ModelError, SteadyStateError

_SHOWN = 12
#: What the search for a steady state leaves of a zero.
_ZERO = 1e-9


def explain(
    error: perturb.Error, model: Model, equations: Sequence[Equation], steady_state: Array | None
) -> Error:
    """`equations` are those that perturb was given, and `steady_state` is where it began."""
    shown = ""
    moved = bool(model.holdings or model.locates)
    guilty = [equations[i] for i in error.equations]
    if steady_state is not None and not moved:
        values = {**model.parameters, **dict(zip(model.variables, steady_state, strict=True))}
        cause = None
        if isinstance(error, perturb.DeterminacyError):
            shown, cause = _steady_state(model, values), _degenerate(model, values)
        elif isinstance(error, perturb.SteadyStateError):
            cause = _negative_logarithm(guilty, values)
        if cause:
            return SteadyStateError(f"{cause}\n{_steady_state(model, values)}".rstrip())
    where = guilty[0].where if guilty else model.file
    message = str(error)
    if isinstance(error, perturb.SearchError):
        return ConvergenceError(f"{where}: {_lowered(message)}", error.last_iterate)
    if isinstance(error, perturb.CollinearityError) and guilty:
        return ModelError(_collinear(model, guilty))
    for i, equation in zip(error.equations, guilty, strict=True):
        for word in ("Equation", "equation"):
            message = message.replace(f"{word} {i + 1} ", f"{_name(equation)} ")
    if isinstance(error, perturb.DeterminacyError) and not guilty:
        where = equations[0].where
    if isinstance(error, perturb.PrecisionError):
        return ConvergenceError(f"{where}: {_lowered(message)}")
    kind = SteadyStateError if isinstance(error, perturb.SteadyStateError) else ModelError
    lines = [f"{where}: {_lowered(line)}" for line in message.splitlines()]
    return kind("\n".join(filter(None, [*lines, shown])))


def overshooting(model: Model, failure: Error) -> Error:
    """For a model with complementarities that is unstable in the regime of its steady state."""
    where = next(equation.where for equation in model.equations if equation.bounds)
    return ModelError(
        f"{where}: with its constraints held as they are at the steady state, the model has no "
        "stable solution, so no local method applies. The file may be right: a collateral "
        "constraint can overshoot until it goes slack, which only a global method allows for. If "
        f"that fails too, this is the cause:\n{failure}"
    )


def _steady_state(model: Model, values: Mapping[str, float]) -> str:
    """Nothing if it is all zero, as a linear model's is."""
    levels = {n: values[n] if abs(values[n]) > _ZERO else 0.0 for n in model.declared_variables}
    listed = [f"{name} = {level:.6g}" for name, level in levels.items()]
    more = f", and {len(listed) - _SHOWN} more" * (len(listed) > _SHOWN)
    text = f"{model.file}: the steady state found is {', '.join(listed[:_SHOWN])}{more}."
    return text if any(levels.values()) else ""


def _negative_logarithm(equations: Sequence[Equation], values: Mapping[str, float]) -> str | None:
    """Dynare takes them as complex numbers, whose imaginary parts cancel in a growth rate."""
    for equation in equations:
        arguments = [node.args[0] for node in walk([equation.residual]) if node.op == "log"]
        least = min(evaluate(arguments, lambda leaf: values.get(leaf.name, 0.0)), default=0.0)
        if least < 0:
            return (
                f"{equation.where}: {_name(equation)} takes the logarithm of a negative number, "
                f"{least:.6g}, at the steady state. If it is a growth rate, write log(x/x(-1)) in "
                "place of log(x) - log(x(-1))."
            )
    return None


def _degenerate(model: Model, values: Mapping[str, float]) -> str | None:
    """Where an Euler equation holds only because a factor of all its terms is zero."""

    def vanish(roots: Sequence[Expr]) -> list[bool]:
        return [abs(x) < _ZERO for x in evaluate(roots, lambda leaf: values.get(leaf.name, 0.0))]

    if model.recipe and model.recipe.file.steady_where:
        return None
    for equation in model.equations:
        used = [x for x in dated(equation.residual) if x.name in model.variables]
        if any(x.lag > 0 for x in used) and all(vanish(terms(equation.residual))):
            flat = vanish(gradients([equation.residual], used)[0])
            cases = list(zip(used, vanish(used), flat, strict=True))
            factors = [x.name for x, zero, idle in cases if zero and not idle]
            if len(set(factors)) == 1 and any(idle and not zero for _, zero, idle in cases):
                return (
                    f"{equation.where}: the steady state found is degenerate: {_name(equation)} "
                    f"holds only because `{factors[0]}` is zero, and there is no unique stable "
                    "solution around it. Give `initval` values nearer the steady state that you "
                    f"mean, or divide the equation by `{factors[0]}`."
                )
    return None


def _collinear(model: Model, guilty: Sequence[Equation]) -> str:
    pricing = [e for e in guilty if any(leaf.lag > 0 for leaf in dated(e.residual))]
    if len(pricing) < 2:
        remedy = (
            "One of them follows from the others, as a market does by Walras's law: replace it by"
            " the condition that is missing."
        )
    elif model.epsilon:
        remedy = "Give the auxiliary model a device that tells them apart at ε = 0."
    else:
        remedy = (
            "Without risk, assets that differ only in risk are the same, and the portfolio is"
            " undetermined. Write each asset's condition as `cost = payoff`, and tag it with the"
            " variable that it chooses: `[holding='a']`, and `[holding='-a']` for the other side"
            " of the trade. If they are not such conditions, one of them is redundant."
        )
    head = f"{guilty[0].where}: these equations are collinear to first order. {remedy}"
    shown = (pricing if len(pricing) > 1 else guilty)[:_SHOWN]
    return "\n".join([head, *(f"{e.where}: {_name(e)} is one of them." for e in shown)])


def _name(equation: Equation) -> str:
    label = equation.label
    return label if label.startswith("equation ") else f"the equation `{label}`"


def _lowered(sentence: str) -> str:
    return sentence[:1].lower() + sentence[1:]
