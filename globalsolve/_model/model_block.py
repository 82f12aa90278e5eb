"""The model block's equations as written, with their tags and their number checked."""

from dataclasses import replace

from globalsolve._expressions import ZERO, Expr
from globalsolve._model import occbin, tags
from globalsolve._model.model import Equation, RegimeEquation
from globalsolve._model.translation import Translator
from globalsolve._reading.faults import Fault, Faults, listed
from globalsolve._reading.model_file import Assign, ModelFile, WrittenEquation
from globalsolve._support.errors import Location


class ModelBlock:
    """`equations` are those of the reference regime, in which no OccBin constraint binds."""

    def __init__(self, translator: Translator, faults: Faults) -> None:
        self.translator, self.faults = translator, faults
        self.equations: list[Equation] = []
        self.bounds: dict[str, tags.Interval] = {}
        self.static: list[Expr] = []
        self.dynamic: list[str] = []
        self.regimes: list[RegimeEquation] = []
        self._labels: set[str] = set()
        #: The `name` tag of each equation that a constraint switches, by its position.
        self._switched: dict[int, str] = {}
        for entry in translator.file.model:
            if isinstance(entry, Assign):
                translator.define(entry)
            else:
                self._add(entry)
        if self.regimes and not faults:
            occbin.check_coverage(self.regimes, faults)
        self._name_after_constraints()

    def _add(self, written: WrittenEquation) -> None:
        lhs = self.translator.translate(written.lhs)
        rhs = self.translator.translate(written.rhs) if written.rhs else ZERO
        regime = None
        if written.tags.get("bind", "").strip() or written.tags.get("relax", "").strip():
            regime = self._add_regime(written, Equation(lhs, rhs, "", written.where))
            if not regime or regime.bind:
                return
        if "static" in written.tags:
            self.static.append(lhs - rhs)
            return
        equation = Equation(lhs, rhs, self._label(written), written.where, text=written.text)
        if regime:
            self._switched[len(self.equations)] = regime.equation.label
        if "dynamic" in written.tags:
            self.dynamic.append(equation.label)
        try:
            file = self.translator.file
            holding, side = tags.holding(written, lhs, file)
            state = tags.state(written, equation.residual, file)
            if holding or state:
                equation = replace(equation, holding=holding, side=side, state=state)
            if written.condition:
                self.bounds[equation.label] = tags.bounds(written.condition, self.translator)
        except Fault as fault:
            self.faults.record(fault)
        self.equations.append(equation)

    def _add_regime(self, written: WrittenEquation, equation: Equation) -> RegimeEquation | None:
        file = self.translator.file
        try:
            self.regimes.append(occbin.regime_of(written, equation, list(file.constraints)))
        except Fault as fault:
            self.faults.record(fault)
            file.damaged = True
            return None
        return self.regimes[-1]

    def _name_after_constraints(self) -> None:
        """Results name a constraint by the label of its equation."""
        groups, labels = occbin.by_label(self.regimes), {}
        for i, name in self._switched.items():
            label = " or ".join(occbin.constraints_of(groups[name]))
            if label in self._labels:
                label = self.equations[i].label
            self._labels.add(label)
            labels[name], self.equations[i] = label, replace(self.equations[i], label=label)
        self.regimes = [
            replace(r, equation=replace(r.equation, label=labels[r.equation.label]))
            for r in self.regimes
            if r.equation.label in labels
        ]

    def _label(self, written: WrittenEquation) -> str:
        number = f"equation {len(self.equations) + 1}"
        label = " ".join(written.tags.get("name", "").split()) or number
        while label in self._labels:
            label = f"{label} ({number})"
        self._labels.add(label)
        return label


def check_counts(file: ModelFile, block: ModelBlock, faults: Faults) -> None:
    where, variables = file.model_where, file.names("variable")
    if file.damaged or (file.constraints and faults):
        return
    if where is None:
        remedy = "A Dynare file lists its equations between `model;` and `end;`."
        faults.add(Location(file.file), f"there is no `model` block. {remedy}")
        faults.raise_if_any()
        return
    if len(block.static) != len(block.dynamic):
        counts = f"{len(block.static)} `[static]` and {len(block.dynamic)} `[dynamic]` equations"
        faults.add(where, f"the model has {counts}. They must come in pairs.")
    absent = [name for name in variables if name not in block.translator.mentioned]
    if file.policy.where and len(block.equations) >= len(variables):
        counts = f"{len(block.equations)} equations for {len(variables)} variables"
        faults.add(where, f"the planner has no choice, with {counts}. Remove the policy rule.")
    elif not variables or (len(block.equations) != len(variables) and not file.policy.where):
        more = len(block.equations) < len(variables) or not variables
        remedy = "Add an equation or remove a" if more else "Remove an equation or declare a"
        cause = f" No equation has {listed(absent)}." if absent else ""
        counts = f"{len(block.equations)} equations for {len(variables)} variables"
        faults.add(where, f"the model has {counts}.{cause} {remedy} variable.")
    elif not faults:
        for name in absent:
            remedy = "Use it, or remove it from `var`."
            faults.add(file.symbols[name].where, f"`{name}` appears in no equation. {remedy}")
        for e in block.equations:
            if not _has_variable(e.residual, file):
                faults.add(
                    e.where, "no variable is left in this equation, so it determines nothing."
                )


def _has_variable(residual: Expr, file: ModelFile) -> bool:
    # The search usually ends within a few nodes, where a full walk would double the reading time.
    seen, pending = set(), [residual]
    while pending:
        node = pending.pop()
        if node.op == "variable" and file.kind(node.name) in ("variable", None):
            return True
        if node not in seen:
            seen.add(node)
            pending.extend(node.args)
    return False
