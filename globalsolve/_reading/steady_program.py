"""What the plain assignments of a `_steadystate.m` say of the steady state that it means.

The result is only ever a first guess: the model's own equations decide.
"""

import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from globalsolve._reading.effects import Inspector
from globalsolve._reading.faults import Faults
from globalsolve._reading.matlab import parse
from globalsolve._reading.matlab_lines import split, targets
from globalsolve._reading.model_file import Assign, ModelFile, PlainFunction
from globalsolve._reading.workspace import Workspace

_OPENS = re.compile(r"(if|for|parfor|while|switch|try)\b")
_CLOSES = re.compile(r"end(if|for|while|switch|_try_catch)?$")
_HEADER = re.compile(r"function\b\W*(\w*)[^(]*\(?\s*(\w*)")
#: Each takes a function, and then its starting values.
_SOLVER = re.compile(r"(?:fsolve|fzero|csolve|dynare_solve|lsqnonlin|fminsearch)\s*\((.*)\)")
_NAMED_FUNCTION = re.compile(r"[@']\s*(\w+)'?")
#: Each function that is solved is read, and evaluated many times.
_MOST_SOLVERS = 10


def read_function(path: Path, solvers: int = _MOST_SOLVERS) -> PlainFunction:
    """A solver gives its starting values, and whatever is set in a branch or a loop is unknown."""
    function, depth = PlainFunction(), 0
    for i, (text, where) in enumerate(Inspector.program_statements(path)):
        if header := _HEADER.match(text):
            if i:
                break
            function.result, function.argument = header.groups()
            continue
        depth += bool(_OPENS.match(text)) - bool(depth and _CLOSES.match(text))
        left, *right = split(text, "=")
        value = right[0] if len(right) == 1 and not depth else ""
        if (call := _SOLVER.fullmatch(value)) and len(arguments := split(call[1], ",")) > 1:
            left, value = re.split(r"[\s,\]]", left.lstrip("[ "))[0], arguments[1]
            function.roots[len(function.steps)] = PlainFunction()
            if (named := _NAMED_FUNCTION.fullmatch(arguments[0])) and len(
                function.roots
            ) <= solvers:
                beside = path.with_name(f"{named[1]}.m")
                if os.path.isfile(beside):
                    function.roots[len(function.steps)] = read_function(beside, 0)
        for name in targets(text):
            function.steps.append(
                Assign("helper", name, parse(value * (name == left), where), where)
            )
    return function


def suggested_values(
    file: ModelFile, parameters: Mapping[str, float]
) -> tuple[dict[str, float], bool]:
    """By variable: the function's result if that is known, and else its names for them.

    And whether they are final: they are not if a solver's starting values stand in for its root.
    """
    assert file.steady_function
    numbers = {name: np.float64(value) for name, value in parameters.items()}
    with np.errstate(all="ignore"):
        helpers, final = _follow(file.steady_function, file, numbers, numbers)
    names = file.names("variable")
    result = list(_numbers(helpers.get(file.steady_function.result)))
    found = dict(zip(names, result, strict=True)) if len(result) == len(names) else helpers
    known = [n for n in names if isinstance(x := found.get(n), float) and np.isfinite(x)]
    return {name: float(found[name]) for name in known}, final


def _follow(
    function: PlainFunction,
    file: ModelFile,
    parameters: Mapping[str, Any],
    known: Mapping[str, Any],
) -> tuple[dict[str, Any], bool]:
    """The names at its end. All that its caller has `known` may have been declared `global`."""
    space, final = Workspace(file, {}, Faults()), True
    space.parameters, space.helpers = dict(parameters), dict(known)
    for i, step in enumerate(function.steps):
        value = space.matlab(step.code, step.where)
        if i in function.roots:
            root = _root(function.roots[i], space, value)
            value, final = (value, False) if root is None else (root, final)
        space.set_helper(step.name, value)
    return space.helpers, final


def _root(function: PlainFunction, caller: Workspace, start: Any) -> Any:
    """Near `start`; or None, if there is none or the function cannot be followed."""
    from scipy.optimize import root

    def shaped(x: Any) -> Any:
        return np.reshape(x, start.shape) if np.ndim(start) else np.float64(x[0])

    def residuals(x: Any) -> list[float]:
        known = caller.helpers | {function.argument: shaped(x)}
        ends = _follow(function, caller.file, caller.parameters, known)[0]
        return list(_numbers(ends.get(function.result)))

    guess = list(_numbers(start))
    if not guess or len(residuals(guess)) != len(guess):
        return None
    try:
        found = root(residuals, guess, method="lm", tol=1e-13)
    except (TypeError, ValueError, RuntimeError):  # it was undefined on the way
        return None
    return shaped(found.x) if np.abs(found.fun).max() < 1e-8 else None


def _numbers(value: Any) -> Iterator[float]:
    return iter(np.ravel(value) if isinstance(value, np.ndarray | float) else ())
