"""The values that a model file's statements have set so far, kept apart as Dynare keeps them."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from globalsolve._reading.arrays import subscripts
from globalsolve._reading.faults import Faults, quoted, suggestion
from globalsolve._reading.model_file import ModelFile, Moment, Poke, Shocks
from globalsolve._reading.scalars import CONSTANTS, Unknown, evaluate
from globalsolve._reading.syntax import Code, Instruction
from globalsolve._support.errors import Location


def scalar(value: Any, where: Location) -> Any:
    """A float or an Unknown."""
    if isinstance(value, Unknown):
        return value
    if not isinstance(value, float):
        return Unknown(where, "the value is not a single number")
    if value != value:
        return Unknown(where, "the value is not a real number (0/0, or a negative root or log)")
    return value


class Workspace:
    """`parameters` is Dynare's `M_.params`, and `helpers` is MATLAB's own workspace.

    Dynare's statements read the first and write both; raw lines see only the second.
    """

    def __init__(self, file: ModelFile, overrides: Mapping[str, float], faults: Faults) -> None:
        self.file, self.faults = file, faults
        self.overrides = {name: np.float64(value) for name, value in overrides.items()}
        self.helpers: dict[str, Any] = dict(self.overrides)
        self.parameters: dict[str, Any] = {
            name: value for name, value in self.overrides.items() if name in file.symbols
        }
        #: The variables' and shocks' values from `initval`.
        self.levels: dict[str, Any] = {}
        self.shocks = {name: i for i, name in enumerate(file.names("shock"))}
        self._parameter_names = file.names("parameter")
        #: By the positions of two shocks, in increasing order.
        self.covariances: dict[tuple[int, int], Any] = {}
        self.covariance_where = Location(file.file)
        #: A statement that may have defined names, and why `levels` may be out of date.
        self.opaque: Unknown | None = None
        self.stale: Unknown | None = None

    def dynare(self, code: Code, where: Location) -> Any:
        """The number that an expression in one of Dynare's statements gives."""
        return scalar(evaluate(code, self._dynare_name, where), where)

    def matlab(self, code: Code, where: Location) -> Any:
        return evaluate(code, self._matlab_name, where)

    def _parameter(self, name: str, where: Location) -> Any:
        if name in self.parameters:
            return self.parameters[name]
        return Unknown(where, f"{quoted(str(name))} is used before it has a value")

    def _dynare_name(self, step: Instruction) -> Any:
        name, kind = step.value, self.file.kind(step.value)
        if kind == "parameter":
            return self._parameter(name, step.where)
        if kind == "variable" and self.stale:
            return self.stale
        if kind in ("variable", "shock", "fixed shock"):
            return self.levels.get(name, np.float64(0.0))
        value = self._matlab_name(step)
        defined = name in self.helpers or "." in name or self.opaque
        if isinstance(value, Unknown) and not defined:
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
        if step.op == "call":
            return self._function(step)
        if step.op == "array" and not (self.opaque or name.partition(".")[0] in self.helpers):
            return np.zeros((0, 0))
        if name in CONSTANTS:
            return np.float64(CONSTANTS[name])
        if self.opaque:
            return Unknown(self.opaque.where, f"{quoted(name)} may come from {self.opaque.reason}")
        return Unknown(step.where, f"{quoted(name)} has no value that we can compute")

    def _function(self, step: Instruction) -> Any:
        """The functions that look at the workspace itself."""
        if step.value == "get_param_by_name":
            return partial(self._parameter, where=step.where)
        return self._exists if step.value == "exist" else None

    def _exists(self, name: str, kind: str = "") -> bool:
        known = name in self.helpers
        if kind not in ("", "var") or not (known or (kind and not self.opaque)):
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
            case "oo_.steady_state" if not self.stale:
                values = [self.levels.get(each, 0.0) for each in self.file.names("variable")]
                return np.array([[v if isinstance(v, float) else np.nan] for v in values])
            case "oo_.steady_state":
                return self.stale
            case "M_.exo_nbr":
                return np.float64(len(self.shocks))
            case "M_.params":
                values = [self.parameters.get(each) for each in parameters]
                return np.array([[v if isinstance(v, float) else np.nan] for v in values])
            case "M_.Sigma_e":
                return self.covariance()
        return Unknown(where, f"{quoted(name)} has no value that we can compute")

    def set_parameter(self, name: str, value: Any) -> Any:
        self.parameters[name] = self.overrides.get(name, value)
        return self.parameters[name]

    def covariance(self) -> Any:
        """The shocks' covariance matrix, or the first Unknown in it."""
        matrix = np.zeros((len(self.shocks), len(self.shocks)))
        for (i, j), value in self.covariances.items():
            if isinstance(value, Unknown):
                return value
            matrix[i, j] = matrix[j, i] = value
        return matrix

    def set_shocks(self, block: Shocks, doubt: Unknown | None) -> None:
        self.covariance_where = block.where
        if block.overwrite:
            self.covariances.clear()
        # A correlation uses the variances as they stand at the end of its block.
        for moment in sorted(block.moments, key=lambda moment: moment.kind == "correlation"):
            i, j = sorted(self.shocks.get(name, -1) for name in moment.names)
            if i >= 0:
                self.covariances[i, j] = doubt or self._moment(moment, i, j)

    def _moment(self, moment: Moment, i: int, j: int) -> Any:
        value = self.dynare(moment.code, moment.where)
        if isinstance(value, Unknown) or moment.kind in ("variance", "covariance"):
            return value
        if moment.kind == "stderr":
            return value**2
        if abs(value) > 1:
            return Unknown(moment.where, f"the correlation {value:g} is not between -1 and 1")
        variances = [self.covariances.get((k, k), 0.0) for k in (i, j)]
        unknown = next((v for v in variances if isinstance(v, Unknown)), None)
        return unknown or value * np.sqrt(variances[0] * variances[1])

    def poke(self, step: Poke, doubt: Unknown | None) -> None:
        indices = [self.matlab(code, step.where) for code in step.indices]
        value = doubt or self.matlab(step.code, step.where)
        lost = Unknown(step.where, f"we cannot tell what this line writes into `{step.target}`")
        if step.target == "M_.params":
            self._poke_parameter(indices, scalar(value, step.where), lost)
        else:
            self.covariance_where = step.where
            self._poke_covariance(indices, value, lost)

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

    def _poke_covariance(self, indices: list[Any], value: Any, lost: Unknown) -> None:
        n = len(self.shocks)
        if not indices and isinstance(value, float | np.ndarray):
            matrix = np.atleast_2d(value)
            if matrix.shape == (n, n) and np.allclose(matrix, matrix.T, rtol=1e-12, atol=0):
                self.covariances = {(i, j): matrix[i, j] for i in range(n) for j in range(i, n)}
                return
        try:
            i, j = sorted(subscripts((n, n), indices))
            self.covariances[i, j] = scalar(value, lost.where)
        except LookupError:
            self.covariances = {(i, i): lost for i in range(n)}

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
