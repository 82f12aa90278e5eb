"""perturb's errors, told in terms of the model file."""

from __future__ import annotations

from collections.abc import Sequence

import perturb
from globalsolve._expressions import dated
from globalsolve._model.model import Equation, Model
from globalsolve._support.errors import ConvergenceError, Error, ModelError, SteadyStateError

_SHOWN = 12


def explain(error: perturb.Error, model: Model, equations: Sequence[Equation]) -> Error:
    """`equations` are those that perturb was given."""
    guilty = [equations[i] for i in error.equations]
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
    return kind("\n".join(f"{where}: {_lowered(line)}" for line in message.splitlines()))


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
