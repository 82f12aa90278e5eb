"""Files that Dynare looks for beside a model file."""

import os
import re
from pathlib import Path

from globalsolve._reading import limits
from globalsolve._reading.decoding import read_text
from globalsolve._reading.effects import HOLE, Inspector
from globalsolve._reading.faults import Fault, quoted
from globalsolve._reading.matlab import parse
from globalsolve._reading.matlab_lines import split
from globalsolve._reading.model_file import Assign, Effects, ModelFile, Poke, Step
from globalsolve._reading.steady_program import read_function
from globalsolve._reading.syntax import Instruction
from globalsolve._support.errors import InputError, Location, ModelError

# The usual loops of a steady-state file: each name is given its value, and is stored again.
_UNPACKS = re.compile(rf"{HOLE}\s*=\s*(\w+\.params|params|ys\w*|exo\w*|oo_\.\w+|0|NaN)(\(.*\))?")
_BY_NAME = re.compile(rf"[=,]\s*({HOLE}|eval\s*\(.*\))\s*\)?$")
_BLANK = re.compile(r"(NaN|nan|zeros)\s*\(.*\)")


def scan_external_steady_state(file: ModelFile) -> None:
    """Record a `_steadystate.m`, which we cannot run, and the parameters that it may set."""
    path = Path(file.file).with_name(f"{Path(file.file).stem}_steadystate.m")
    if file.steady_where or not os.path.isfile(path):
        return
    file.external = path.name
    try:
        file.set_externally = _SteadyStateInspector(file).parameters_set(path)
        file.steady_function = read_function(path)
    except InputError as error:
        raise ModelError(str(error)) from None


class _SteadyStateInspector(Inspector):
    """The function's second result is the parameters, so its own variables matter too."""

    def parameters_set(self, path: Path) -> dict[str, Location]:
        self._vector = "params"
        self._stores_by_name: Location | None = None
        self._blanked: Location | None = None
        effects = Effects()
        for i, (text, where) in enumerate(self.program_statements(path)):
            if not re.match(r"function\b", text):
                self.statement(text, where, effects)
            elif i == 0 and len(results := re.findall(r"\w+", text.partition("=")[0])) == 4:
                self._vector = results[2]
        names = self.file.names("parameter")
        found = {name: effects.helpers.get(name, at) for name, at in effects.parameters.items()}
        every = effects.every_parameter
        if self._stores_by_name:
            found |= effects.helpers
            every = every or (self._stores_by_name if effects.every_helper else None)
        else:
            every = every or self._blanked
        return {name: at for name in names if (at := found.get(name, every))}

    def _assigned(self, target: str, text: str, where: Location, effects: Effects) -> None:
        left, *rest = split(text, "=")
        value = rest[-1] if rest else ""
        if target == self._vector or target.endswith(".params"):
            if left == target and _BLANK.fullmatch(value):
                self._blanked = where
            elif not (left == target and re.fullmatch(rf"\w+\.params|{self._vector}", value)):
                self._indexed_write(text, where, effects)
        elif not (_UNPACKS.fullmatch(text) or (left == target and self._reads(target, value))):
            super()._assigned(target, text, where, effects)

    def _reads(self, name: str, value: str) -> bool:
        """Whether `name = value` only fetches the parameter, or makes room for it."""
        if re.match(rf"(\w+\.params|{self._vector})\b", value):
            return self.element(value) == name
        return value.replace(" ", "") in ("NaN", f"get_param_by_name('{name}')")

    def _indexed_write(self, text: str, where: Location, effects: Effects) -> None:
        if _BY_NAME.search(text[-300:]) and not self.element(split(text, "=")[0]):
            self._stores_by_name = where
        else:
            super()._indexed_write(text, where, effects)


def read_saved_values(file: ModelFile, name: str, where: Location) -> list[Step]:
    """The steps of `load_params_and_steady_state`, whose file has a name and a value a line."""
    path = Path(file.file).parent / name
    if not os.path.isfile(path):
        raise Fault(where, f"{quoted(name)} was not found. Put it beside the model file.")
    steps: list[Step] = []
    for number, line in enumerate(read_text(path, limits.MODEL_BYTES, ModelError).split("\n"), 1):
        symbol, *value = line.split() or [""]
        at = Location(str(path), number)
        if file.kind(symbol) == "parameter":
            index = [Instruction("string", 0, symbol, at)]
            steps.append(Poke("M_.params", [index], parse(" ".join(value), at), at))
        elif file.kind(symbol):
            steps.append(Assign("initval", symbol, parse(" ".join(value), at), at))
    return steps
