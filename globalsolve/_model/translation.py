"""Turn the model block's postfix code into expressions, resolving every name."""

import math
import os
from collections.abc import Sequence
from pathlib import Path

from globalsolve._expressions import (
    EXTERNAL_FUNCTIONS,
    FUNCTION_ARITIES,
    ONE,
    ZERO,
    Expr,
    apply,
    call,
    compare,
    constant,
    dated,
    parameter,
    shift,
    steady,
    substitute,
    variable,
    walk,
)
from globalsolve._reading import limits
from globalsolve._reading.commands import REFUSED
from globalsolve._reading.declarations import undeclared
from globalsolve._reading.faults import Fault, Faults, quoted, suggestion
from globalsolve._reading.model_file import Assign, ModelFile
from globalsolve._reading.syntax import COMPARISONS, Code, Instruction
from globalsolve._support.errors import ModelError

_PRIMITIVES = {"+": "add", "-": "sub", "*": "mul", "/": "div", "^": "pow", "negate": "neg"}
_TOO_FAR = f"leads and lags are limited to {limits.LEAD_OR_LAG} periods."
_OPERATOR_ARITIES = {"steady_state": (1,), "expectation": (2,), "diff": (1,)}


def mean_of(shock: str) -> Expr:
    """Stands for a shock's `initval` until the file's assignments have run."""
    return parameter(f"initval of {shock}")


class Translator:
    """`shifted` are the shocks that have an `initval`."""

    def __init__(self, file: ModelFile, shifted: Sequence[str], faults: Faults) -> None:
        self.file, self.shifted, self.faults = file, set(shifted), faults
        self.locals: dict[str, Expr] = {}
        self.mentioned: set[str] = set()
        #: The auxiliary variables for `EXPECTATION`, by the term that each equals.
        self.expectations: dict[Expr, str] = {}
        self.taken = set(file.symbols)
        self.notes: dict[str, str] = {}
        self._copied = 0
        self._plain: dict[float | str, Expr] = {}
        self._undefined = {step.name for step in file.model if isinstance(step, Assign)}

    def define(self, local: Assign) -> None:
        if local.name in self.locals:
            self.faults.add(local.where, f"`#{local.name}` is defined twice. Rename one.")
        self.locals[local.name] = self.translate(local.code)

    def fresh_name(self, stem: str) -> str:
        """A name for an auxiliary variable that nothing else has."""
        while stem in self.taken:
            stem += "_"
        self.taken.add(stem)
        return stem

    def translate(self, code: Code) -> Expr:
        stack: list[Expr] = []
        # `adl` alone takes text and lists; they wait here, with one placeholder on the stack.
        extras: list[tuple[Instruction, list[Expr]]] = []
        for step in code:
            op = step.op
            if op in ("number", "name"):
                stack.append(self._plain.get(step.value) or self._leaf(step))
                continue
            if op == "negate" and stack[-1].op == "constant":
                stack[-1] = constant(-stack[-1].value)
                continue
            first = len(stack) - step.operands
            operands = stack[first:]
            if op in _PRIMITIVES:
                value = apply(_PRIMITIVES[op], *operands)
            elif op in COMPARISONS:
                value = compare(op, *operands)
            elif op in ("string", "matrix"):
                extras.append((step, operands))
                value = ONE
            else:
                value = self._checked(step, operands, extras)
            stack[first:] = [value]
        for step, _ in extras:
            self.faults.add(step.where, "text and lists cannot stand in an equation.")
        return stack[0]

    def _leaf(self, step: Instruction) -> Expr:
        """A number or an undated name, remembered because most recur."""
        if step.op == "number":
            value = constant(step.value)
        else:
            value = self._checked(step, [], [])
            if self.file.kind(step.value) in (None, "local"):
                return value
        self._plain[step.value] = value
        return value

    def _checked(
        self, step: Instruction, operands: list[Expr], extras: list[tuple[Instruction, list[Expr]]]
    ) -> Expr:
        try:
            if step.value in self.file.symbols:
                return self._symbol(step, operands)
            if step.op == "call" and step.value.lower() == "adl":
                self._count_copies(step, operands[0] if operands else ZERO, limits.LEAD_OR_LAG)
                return _distributed_lag(step, operands, extras)
            return self._function(step, operands)
        except Fault as fault:
            self.faults.record(fault)
            return parameter(step.value)

    def _symbol(self, step: Instruction, operands: list[Expr]) -> Expr:
        name, symbol = step.value, self.file.symbols[step.value]
        lag = _lag(step, operands) if step.op == "call" else 0
        self.mentioned.add(name)
        match symbol.kind:
            case "variable" | "trend":
                return variable(name, lag - symbol.predetermined)
            case "shock":
                return variable(name, lag) + (mean_of(name) if name in self.shifted else ZERO)
            case "fixed shock":
                return mean_of(name) if name in self.shifted else ZERO
            case "parameter":
                return parameter(name)
        if name not in self.locals:
            if name not in self._undefined and self.file.damaged:
                return ONE
            raise Fault(step.where, f"`{name}` is used before its `#` definition. Move that up.")
        if not lag:
            return self.locals[name]
        self._count_copies(step, self.locals[name], 1)
        term = shift(self.locals[name], lag)
        if any(abs(leaf.lag) > limits.LEAD_OR_LAG for leaf in dated(term)):
            raise Fault(step.where, _TOO_FAR)
        return term

    def _function(self, step: Instruction, operands: list[Expr]) -> Expr:
        name = step.value.lower()
        if step.op == "name":
            if name == "inf":
                return constant(math.inf)
            raise Fault(step.where, undeclared(self.file, step.value))
        arities = FUNCTION_ARITIES.get(name) or _OPERATOR_ARITIES.get(name)
        if arities is None:
            raise Fault(step.where, self._unknown_function(step, operands))
        if len(operands) not in arities:
            counts = " or ".join(map(str, arities))
            raise Fault(step.where, f"`{name}` takes {counts} argument(s), not {len(operands)}.")
        if name in EXTERNAL_FUNCTIONS and os.path.isfile(Path(self.file.file).parent / f"{name}.m"):
            note = f"`{name}.m` is not run; we take `{name}` for MATLAB's function of that name."
            self.notes.setdefault(name, f"{step.where}: {note}")
        if name in _OPERATOR_ARITIES:
            self._count_copies(step, operands[-1], 1)
        match name:
            case "steady_state":
                return self._steady(operands[0])
            case "diff":
                return operands[0] - shift(operands[0], -1)
            case "expectation":
                return self._expectation(_lag(step, operands[:1]), operands[1])
        return call(name, *operands)

    def _count_copies(self, step: Instruction, term: Expr, copies: int) -> None:
        self._copied += copies * len(walk([term]))
        if self._copied > limits.COPIED_TERMS:
            raise ModelError(
                f"{step.where}: `{step.value}` expands the model past the limit of "
                f"{limits.COPIED_TERMS:,} terms. Give its argument a variable of its own."
            )

    def _unknown_function(self, step: Instruction, operands: list[Expr]) -> str:
        if step.value.lower() in ("pac_expectation", "var_expectation"):
            return REFUSED["pac_model"]
        if len(operands) == 1 and operands[0].op == "constant":
            return undeclared(self.file, step.value)
        remedy = " External functions are not run: write the formula in the equation."
        if step.value not in self.file.external_functions:
            remedy = suggestion(step.value, [*FUNCTION_ARITIES, *_OPERATOR_ARITIES], remedy[1:])
        return f"{quoted(step.value)} is not a function of Dynare's.{remedy}"

    def _steady(self, term: Expr) -> Expr:
        """A shock's steady state is its mean, which `term` already holds apart."""
        values = {}
        for leaf in dated(term):
            kind = self.file.kind(leaf.name)
            if kind == "trend":
                values[leaf] = ZERO if self.file.symbols[leaf.name].log_trend else ONE
            else:
                values[leaf] = ZERO if kind == "shock" else steady(leaf.name)
        return substitute([term], values)[0]

    def _expectation(self, date: int, term: Expr) -> Expr:
        term = shift(term, -date)
        if term not in self.expectations:
            self.expectations[term] = self.fresh_name(f"AUX_EXPECT_{len(self.expectations) + 1}")
        return variable(self.expectations[term], date)


def _lag(step: Instruction, operands: list[Expr]) -> int:
    name = step.value
    if len(operands) != 1 or operands[0].op != "constant" or not operands[0].value.is_integer():
        raise Fault(
            step.where,
            f"`{name}(...)` needs a whole number of periods, as in `{name}(-1)`. "
            f"For a product, write `{name}*(...)`.",
        )
    if abs(operands[0].value) > limits.LEAD_OR_LAG:
        raise Fault(step.where, _TOO_FAR)
    return int(operands[0].value)


def _distributed_lag(
    step: Instruction, operands: list[Expr], extras: list[tuple[Instruction, list[Expr]]]
) -> Expr:
    """`adl(x, 'b', [1, 3])` is `b_lag_1*x(-1) + b_lag_3*x(-3)`; a count stands for 1 to it."""
    if extras and extras[-1][0].op == "matrix":
        lags = [_lag(step, [lag]) for lag in extras.pop()[1]]
    else:
        lags = list(range(1, 1 + (_lag(step, operands[2:]) if operands[2:] else 1)))
    if len(operands) not in (2, 3) or not extras or extras[-1][0].op != "string":
        raise Fault(step.where, "write `adl(x, 'name', lags)`.")
    stem = extras.pop()[0].value
    return sum((parameter(f"{stem}_lag_{lag}") * shift(operands[0], -lag) for lag in lags), ZERO)
