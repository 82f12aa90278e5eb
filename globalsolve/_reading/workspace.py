"""The values that a model file's statements have set so far, kept apart as Dynare keeps them."""

from collections.abc import Mapping
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from globalsolve._expressions import FUNCTION_ARITIES
from globalsolve._reading import limits
from globalsolve._reading.arrays import subscripts
from globalsolve._reading.covariances import Covariances
from globalsolve._reading.faults import Faults, quoted, suggestion
from globalsolve._reading.model_file import Effects, ModelFile, Poke
from globalsolve._reading.scalars import CONSTANTS, Unknown, evaluate, scalar
from globalsolve._reading.syntax import Code, Instruction
from globalsolve._support.errors import Location

_COVARIANCE = "(covariance)"


def _wholes(name: str) -> list[str]:
    """The structs that hold a field: `a` and `a.b` for `a.b.c`."""
    parts = name.split(".", limits.MATLAB_DEPTH + 1)
    return [".".join(parts[:i]) for i in range(1, len(parts))]


class Workspace:
    """`parameters` is Dynare's `M_.params`, and `helpers` is MATLAB's own workspace.

    Dynare's statements read the first and write both; raw lines see only the second. Parameters
    that Dynare has `saved` stand in for unknown ones.
    """

    def __init__(
        self,
        file: ModelFile,
        overrides: Mapping[str, float],
        faults: Faults,
        saved: Mapping[str, float] | None = None,
    ) -> None:
        self.file, self.faults, self.saved = file, faults, saved
        #: The parameters that hold a `saved` value, and the last that the file gave each itself.
        self.borrowed: set[str] = set()
        self.last_known: dict[str, Any] = {}
        self.overrides = {name: np.float64(value) for name, value in overrides.items()}
        self.helpers: dict[str, Any] = dict(self.overrides)
        #: The fields that have been assigned, by the name of each struct that holds them.
        self._fields: dict[str, set[str]] = {}
        self.parameters: dict[str, Any] = {
            name: value for name, value in self.overrides.items() if name in file.symbols
        }
        #: The variables' and shocks' values from `initval`.
        self.levels: dict[str, Any] = {}
        self.shocks = {name: i for i, name in enumerate(file.names("shock"))}
        self._parameter_names = file.names("parameter")
        self.covariances = Covariances(self.shocks, Location(file.file))
        self.homotopy_mode: Any = 0.0
        #: A statement that may have defined names.
        self.opaque: Unknown | None = None
        #: The variables whose `levels` are no longer what Dynare holds, and why.
        self._stale: dict[str, Unknown] = {}

    def dynare(self, code: Code, where: Location) -> Any:
        """The number that an expression in one of Dynare's statements gives."""
        return scalar(evaluate(code, self._dynare_name, where), where)

    def numbers(self, code: Code, where: Location) -> Any:
        """The same where an array will do, and where the model can do without the value."""
        return evaluate(code, partial(self._dynare_name, needed=False), where)

    def guess(self, code: Code, where: Location) -> Any:
        """For a guess, earlier guesses serve as well as the steady state that replaced them."""
        stale, self._stale = self._stale, {}
        try:
            return self.dynare(code, where)
        finally:
            self._stale = stale

    def matlab(self, code: Code, where: Location) -> Any:
        return evaluate(code, self._matlab_name, where)

    def _parameter(self, name: str, where: Location) -> Any:
        if name in self.parameters:
            return self.parameters[name]
        if self.saved and name in self.saved:
            return np.float64(self.saved[name])
        return Unknown(where, f"{quoted(str(name))} is used before it has a value")

    def _dynare_name(self, step: Instruction, needed: bool = True) -> Any:
        name, kind = step.value, self.file.kind(step.value)
        if kind == "parameter":
            return self._parameter(name, step.where)
        if name in self._stale:
            return self._stale[name]
        if kind in ("variable", "shock", "fixed shock"):
            return self.levels.get(name, np.float64(0.0))
        value = self._matlab_name(step)
        defined = name in self.helpers or "." in name or self.opaque or self.saved is not None
        if isinstance(value, Unknown) and needed and not defined:
            known = [*self.file.symbols, *self.helpers]
            remedy = suggestion(name, known, "Declare it, and give it a value before this line.")
            self.faults.add(step.where, f"{quoted(name)} is not declared.{remedy}")
            return np.float64(1.0)  # The fault is reported once, not for all that depends on it.
        return value

    def _matlab_name(self, step: Instruction) -> Any:
        name = step.value
        if name in self.helpers:
            return self.helpers[name]
        if name.startswith(("M_.", "oo_.")):
            return self._dynare_data(name, step.where)
        if whole := next((part for part in _wholes(name) if part in self.helpers), None):
            value = self.helpers[whole]
            lost = Unknown(step.where, f"{quoted(name)} has no value that we can compute")
            return value if isinstance(value, Unknown) else lost
        if step.op == "call":
            return self._function(step)
        if step.op == "array" and not (self.opaque or name in self._fields):
            return np.zeros((0, 0))
        if name in CONSTANTS and not (self.opaque and name in self.file.symbols):
            return np.float64(CONSTANTS[name])
        if self.opaque:
            return Unknown(self.opaque.where, f"{quoted(name)} may come from {self.opaque.reason}")
        return Unknown(step.where, f"{quoted(name)} has no value that we can compute")

    def _function(self, step: Instruction) -> Any:
        """The functions that look at the workspace itself."""
        if step.value == "get_param_by_name":
            return partial(self._parameter, where=step.where)
        if step.value in self.file.programs and step.value not in FUNCTION_ARITIES:
            return Unknown(step.where, f"`{step.value}.m` is MATLAB that we cannot evaluate")
        return self._exists if step.value == "exist" else None

    def _exists(self, name: str, kind: str = "") -> bool:
        values = [self.helpers[n] for n in (name, *self._fields.get(name, ())) if n in self.helpers]
        known = any(not isinstance(value, Unknown) for value in values)
        # Dynare's own variables end in an underscore.
        absent = kind and not (values or self.opaque or name.endswith("_"))
        if kind not in ("", "var") or not (known or absent):
            raise LookupError("it may be a file, or come from a line that is not run")
        return known

    def _dynare_data(self, name: str, where: Location) -> Any:
        parameters = self._parameter_names
        match name:
            case "M_.param_names":
                return parameters
            case "M_.exo_names":
                return tuple(self.shocks)
            case "M_.endo_names":
                return self.file.names("variable")
            case "oo_.steady_state" if self._stale:
                return next(iter(self._stale.values()))
            case "oo_.steady_state":
                values = [self.levels.get(each, 0.0) for each in self.file.names("variable")]
                # Dynare's auxiliary variables may follow.
                return np.array([[v if isinstance(v, float) else np.nan] for v in [*values, None]])
            case "M_.exo_nbr":
                return np.float64(len(self.shocks))
            case "M_.params":
                values = [self.parameters.get(each) for each in parameters]
                return np.array([[v if isinstance(v, float) else np.nan] for v in values])
            case "M_.Sigma_e":
                return self.covariances.matrix()
        return Unknown(where, f"{quoted(name)} has no value that we can compute")

    def set_parameter(self, name: str, value: Any) -> Any:
        value = self.overrides.get(name, value)
        self.borrowed.discard(name)
        if not isinstance(value, Unknown):
            self.last_known[name] = value
        elif self.saved and name in self.saved:
            value = np.float64(self.saved[name])
            self.borrowed.add(name)
        self.parameters[name] = value
        return value

    def set_helper(self, name: str, value: Any) -> None:
        """A struct that is assigned as a whole loses the fields that it had."""
        for each in self._fields.pop(name, ()):
            if each not in self.overrides:
                self.helpers.pop(each, None)
        for whole in _wholes(name):
            self._fields.setdefault(whole, set()).add(name)
        self.helpers[name] = self.overrides.get(name, value)

    def clear(self, names: list[str], doubt: Unknown | None) -> None:
        for name in names or list(self.helpers):
            self.set_helper(name, doubt)
            if self.helpers[name] is None:
                del self.helpers[name]

    def set_guess(self, name: str, value: Any, guess: Any) -> None:
        """Set a variable's level. If Dynare's value is unknown, `guess` still helps our solver."""
        self.levels[name] = guess
        self._stale.pop(name, None)
        if isinstance(value, Unknown):
            self._stale[name] = value

    def outdate(self, why: Unknown) -> None:
        self._stale = dict.fromkeys(self.file.names("variable"), why)

    def forget(self, effects: Effects, why: Unknown, source: str = "") -> None:
        """Make unknown all that `effects` may change. `source` names the statement."""
        if effects.every_helper:
            self.helpers = dict(self.overrides)
            self.opaque = Unknown(why.where, source)
        for name in effects.helpers:
            self.set_helper(name, why)
        names = set(self._parameter_names if effects.every_parameter else effects.parameters)
        if effects.steady_state:
            self.outdate(why)
            self.forget_external_parameters()
            names |= {step.name for step in self.file.steady_block}
        for name in names.intersection(self._parameter_names):
            self.set_parameter(name, why)
        if effects.covariance:
            self.covariances.forget(why)
        if effects.means:
            self.levels |= dict.fromkeys(self.file.names("shock", "fixed shock"), why)

    def forget_external_parameters(self) -> None:
        for name, where in self.file.set_externally.items():
            self.set_parameter(name, Unknown(where, "an external steady-state file cannot be run"))

    def snapshot(self) -> dict[Any, Any]:
        """All that the model takes from the workspace."""
        means = {n: self.levels.get(n, 0.0) for n in self.file.names("shock", "fixed shock")}
        covariance = self.covariances.matrix()
        matrix = covariance if isinstance(covariance, Unknown) else covariance.tobytes()
        return {**self.parameters, **means, _COVARIANCE: matrix}

    def forget_changes(self, snapshot: Mapping[Any, Any], why: Unknown) -> None:
        for name, value in self.snapshot().items():
            if value == snapshot.get(name):
                continue
            if name == _COVARIANCE:
                self.covariances.forget(why)
            elif name in self.parameters:
                self.set_parameter(name, why)
            else:
                self.levels[name] = why

    def poke(self, step: Poke, doubt: Unknown | None) -> bool:
        """Return whether a part of the statement is unknown."""
        indices = [self.matlab(code, step.where) for code in step.indices]
        # Under doubt the line may run again, and a name in its indices may change.
        if doubt and any(
            each.op == "name" and not each.value.startswith("M_.") for each in chain(*step.indices)
        ):
            indices = [doubt]
        value = doubt or self.matlab(step.code, step.where)
        lost = Unknown(step.where, f"we cannot tell what this line writes into `{step.target}`")
        if step.target == "M_.params":
            self._poke_parameter(indices, scalar(value, step.where), lost)
        elif step.target == "M_.Sigma_e":
            self.covariances.poke(indices, value, lost)
        else:
            self.homotopy_mode = scalar(value, step.where)
        return any(isinstance(each, Unknown) for each in (*indices, value))

    def _poke_parameter(self, indices: list[Any], value: Any, lost: Unknown) -> None:
        names = self._parameter_names
        if len(indices) == 1 and isinstance(name := indices[0], str):
            if self.file.kind(name) != "parameter":
                message = f"{quoted(name)} is not a parameter.{suggestion(name, names)}"
                self.faults.add(lost.where, message)
            self.set_parameter(name, value)
            return
        try:
            self.set_parameter(names[subscripts((len(names), 1), indices)[0]], value)
        except LookupError:
            for name in names:
                self.set_parameter(name, lost)

    def run_steady_block(self) -> dict[str, Any]:
        """Run `steady_state_model`: set the parameters that it assigns, and return the rest."""
        values: dict[str, Any] = {}

        def look_up(step: Instruction) -> Any:
            name, kind = step.value, self.file.kind(step.value)
            if name in values:
                return values[name]
            if kind == "parameter":
                return self._parameter(name, step.where)
            if kind in ("variable", "shock", "fixed shock"):
                return self.levels.get(name, np.float64(0.0))
            if step.op == "call":
                return None
            if name not in CONSTANTS:
                remedy = suggestion(name, [*self.file.symbols, *values], "Assign it earlier.")
                self.faults.add(step.where, f"{quoted(name)} is not declared.{remedy}")
            return np.float64(CONSTANTS.get(name, 1.0))

        for step in self.file.steady_block:
            value = evaluate(step.code, look_up, step.where)
            if self.file.kind(step.name) == "parameter":
                self.set_parameter(step.name, scalar(value, step.where))
            else:
                values[step.name] = scalar(value, step.where)
        return values
