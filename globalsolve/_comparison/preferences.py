"""What the user says of each agent's preferences, completed from the model's equations."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from globalsolve._comparison.formulas import names_in, read_formula
from globalsolve._expressions import Expr, dated, isolate, substitute, variable
from globalsolve._model.model import Equation, Model
from globalsolve._model.structure import is_plain, structure
from globalsolve._support.errors import InputError, did_you_mean

Formulas = str | float | Sequence[str | float] | None

_DEEPEST_DEFINITION = 5


@dataclass(frozen=True)
class Agent:
    """Either `utility` and `discount`, or `value` and the equations that define it."""

    #: Consumption as the user wrote it, as a formula, and the one variable in that.
    label: str
    consumption: Expr
    consumed: str
    utility: Expr | None = None
    discount: Expr | None = None
    value: str | None = None
    recursion: tuple[Expr, ...] = ()
    #: What else the recursion defines: a certainty equivalent, or period utility.
    helpers: tuple[str, ...] = ()


def read_agents(
    model: Model, utility: Formulas, value: Formulas, consumption: Formulas, discount: Formulas
) -> list[Agent]:
    utilities, values, goods, discounts = map(_listed, (utility, value, consumption, discount))
    _check_counts(len(utilities), len(values), len(goods), len(discounts))
    if len(set(goods)) < len(goods):
        raise InputError("Each agent needs a `consumption` of its own.")
    agents = []
    for k, label in enumerate(goods):
        amount = read_formula(model, "consumption", label)
        if len(names_in(amount)) != 1:
            raise InputError(f"consumption `{label}`: give one variable, as in `c` or `exp(c)`.")
        (name,) = names_in(amount)
        if values:
            recursion, helpers = _recursion(model, values[k], name)
            agents.append(Agent(label, amount, name, None, None, values[k], recursion, helpers))
        else:
            factor = read_formula(model, "discount", discounts[k % len(discounts)])
            agents.append(Agent(label, amount, name, _utility(model, utilities[k], name), factor))
    return agents


def _listed(given: Formulas) -> list[str]:
    several = isinstance(given, Sequence) and not isinstance(given, str)
    return [] if given is None else [str(x).strip() for x in (given if several else [given])]  # type: ignore[union-attr]


def _check_counts(utilities: int, values: int, goods: int, discounts: int) -> None:
    if utilities and values:
        raise InputError("For welfare give either `utility` or `value`, not both.")
    if (goods or discounts) and not (utilities or values):
        raise InputError("For welfare, also name the `utility` or the `value` of each agent.")
    if goods != utilities + values:
        raise InputError(
            "Welfare is stated in consumption, so give one `consumption` for each "
            f"`{'value' if values else 'utility'}`: a variable, or `exp(c)` if c is a logarithm."
        )
    if utilities and discounts not in (1, utilities):
        raise InputError(
            "`utility` needs a `discount` factor, one for all agents or one each: a number, a "
            "parameter or a formula."
        )
    if values and discounts:
        raise InputError("A `value` is discounted by its own equation. Leave `discount` out.")


def _utility(model: Model, text: str, consumed: str) -> Expr:
    """The formula, with variables replaced by their definitions until consumption shows."""
    formula = read_formula(model, "utility", text)
    for _ in range(_DEEPEST_DEFINITION):
        if consumed in names_in(formula):
            break
        today = [x for x in dated(formula) if x.lag == 0]
        found = {x: _definition(model, x.name, consumed) for x in today}
        (formula,) = substitute([formula], {x: y for x, y in found.items() if y is not None})
    if consumed not in names_in(formula):
        raise InputError(
            f"utility `{text}`: no equation without leads defines it by `{consumed}`. If it is "
            "lifetime utility, name it as `value`."
        )
    if names_in(formula) & set(model.shocks):
        raise InputError(f"utility `{text}` uses a shock. Give that shock a variable of its own.")
    return formula


def _definition(model: Model, name: str, consumed: str) -> Expr | None:
    """From `name = ...`, or else from an equation that has only it on the left and consumption."""
    if name in {d.name for d in structure(model).exogenous}:
        return None
    static = [e for e in _mentioning(model, name) if all(x.lag <= 0 for x in dated(e.residual))]
    for equation in static:
        if equation.lhs is variable(name) and name not in names_in(equation.rhs):
            return equation.rhs
    for equation in static:
        if consumed in names_in(equation.residual) and names_in(equation.lhs) <= {name}:
            return isolate(equation.residual, variable(name))
    return None


def _mentioning(model: Model, name: str) -> list[Equation]:
    """Untagged equations with today's `name`: first those with it alone on the left, then short."""
    found = [
        equation
        for i, equation in enumerate(model.equations)
        if is_plain(model, i) and variable(name) in dated(equation.residual)
    ]
    return sorted(found, key=lambda e: (names_in(e.lhs) != {name}, len(names_in(e.residual))))


def _recursion(model: Model, value: str, consumed: str) -> tuple[tuple[Expr, ...], tuple[str, ...]]:
    """The value's own equation, then those of the helpers through which it depends on itself
    tomorrow and on consumption."""
    if value not in model.declared_variables:
        known = model.declared_variables
        raise InputError(f"value `{value}` is not a variable.{did_you_mean(value, known)}")
    block, helpers = _mentioning(model, value)[:1], list[str]()
    fixed = {value, consumed, *model.shocks, *(d.name for d in structure(model).exogenous)}
    while True:
        used = names_in(*(equation.residual for equation in block))
        ahead = {variable(name, 1) for name in (value, *helpers)}
        options = [
            (name, equation)
            for name in sorted(used - fixed - set(helpers))
            for equation in _mentioning(model, name)
            if equation not in block and _helps(equation, name, block, ahead, consumed)
        ]
        if not options:
            break
        name, equation = min(options, key=lambda pair: len(names_in(pair[1].residual)))
        block, helpers = [*block, equation], [*helpers, name]
    if consumed not in used or not ahead & set(dated(*(e.residual for e in block))):
        raise InputError(
            f"value `{value}`: no equation defines it by `{consumed}` and by `{value}(+1)`. If it "
            "is the utility of one period, name it as `utility`."
        )
    return tuple(equation.residual for equation in block), tuple(helpers)


def _helps(
    equation: Equation, name: str, block: Sequence[Equation], ahead: set[Expr], consumed: str
) -> bool:
    """Whether it supplies what the block still lacks: tomorrow's value, or consumption."""
    own, known = set(dated(equation.residual)), dated(*(e.residual for e in block))
    if own & ahead:
        return not ahead & set(known)
    defines = names_in(equation.lhs) == {name} and all(x.lag <= 0 for x in own)
    return defines and consumed in names_in(equation.rhs) - names_in(*known)
