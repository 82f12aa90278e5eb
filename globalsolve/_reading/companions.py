"""Files that Dynare looks for beside a model file."""

import os
import re
from pathlib import Path

from globalsolve._reading import limits
from globalsolve._reading.decoding import read_text
from globalsolve._reading.faults import Fault, quoted
from globalsolve._reading.matlab import parse
from globalsolve._reading.matlab_lines import read_line, split
from globalsolve._reading.model_file import Assign, ModelFile, Step
from globalsolve._support.errors import Location, ModelError

_STORES_PARAMETERS = re.compile(r"params\s*\([^\n=]{0,200}=(?!=)|set_param_value")
_SETS = re.compile(r"(\w+)\s*=(?!=)(?!\s*(?:M_\.params|params\s*\(|get_param_by_name|NaN\s*$))")
_SETS_BY_NAME = re.compile(r"(?:set_param_value|(?:M_\.)?params\s*\(\s*str\w+)\s*\(\s*'(\w+)'")


def scan_external_steady_state(file: ModelFile) -> None:
    """Record a `_steadystate.m`, which we cannot run, and the parameters that it would set."""
    path = Path(file.file).with_name(f"{Path(file.file).stem}_steadystate.m")
    if file.steady_where or not os.path.isfile(path):
        return
    file.external = path.name
    text = read_text(path, limits.MODEL_BYTES, ModelError)
    if not _STORES_PARAMETERS.search(text):
        return
    offset, number = 0, 1
    while offset < len(text):
        line, stop = read_line(text, offset)
        for statement in split(line, ";,"):
            match = _SETS_BY_NAME.match(statement) or _SETS.match(statement)
            if match and file.kind(match[1]) == "parameter":
                file.set_externally.setdefault(match[1], Location(str(path), number))
        number += text.count("\n", offset, stop)
        offset = stop


def read_saved_values(file: ModelFile, name: str, where: Location) -> list[Step]:
    """The steps of `load_params_and_steady_state`, whose file has a name and a value a line."""
    path = Path(file.file).parent / name
    if not os.path.isfile(path):
        raise Fault(where, f"{quoted(name)} was not found. Put it beside the model file.")
    steps: list[Step] = []
    for number, line in enumerate(read_text(path, limits.MODEL_BYTES, ModelError).split("\n"), 1):
        symbol, *value = line.split() or [""]
        if kind := file.kind(symbol):
            at = Location(str(path), number)
            code = parse(" ".join(value), at)
            steps.append(
                Assign("parameter" if kind == "parameter" else "initval", symbol, code, at)
            )
    return steps
