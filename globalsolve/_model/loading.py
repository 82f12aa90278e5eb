"""Load a model from a Dynare file, and change its parameters."""

import math
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from globalsolve._bundled import bundled_models
from globalsolve._model.calibration import calibrate, with_results
from globalsolve._model.model import Model
from globalsolve._model.recipe import prepare
from globalsolve._reading.faults import Faults, suggestion
from globalsolve._reading.model_file import ModelFile
from globalsolve._reading.results import read_results
from globalsolve._reading.statements import read_model_file
from globalsolve._support.errors import InputError


def load(
    model: str | os.PathLike[str],
    *,
    parameters: Mapping[str, float] | None = None,
    macros: Mapping[str, object] | None = None,
    scale_shocks: float = 1.0,
    values: str | os.PathLike[str] | None = None,
) -> Model:
    """Read a Dynare model file, as it stands at its first `stoch_simul`.

    Parameters
    ----------
    model
        A path, or the name of a bundled model.
    parameters
        Values that replace the file's assignments, so that whatever is derived from them follows.
        A scalar MATLAB helper of the file can be set too.
    macros
        Macro variables. Each replaces the file's own `@#define` of that name.
    scale_shocks
        A factor on the standard deviation of every shock.
    values
        Dynare's `NAME_results.mat` for this file, from MATLAB or Octave. The parameters, the
        shocks' covariance and the steady state are taken from it; `parameters` apply on top.

    Raises
    ------
    InputError
        With every fault found, one a line, each with its file and line.
    """
    scale = _number("scale_shocks", scale_shocks)
    if not 0 <= scale < 1e100:
        raise InputError(f"scale_shocks must be finite and not negative, but is {scale:g}.")
    if not isinstance(macros, Mapping | None):
        raise InputError('macros must map names to values, as in {"N": 10}.')
    if not isinstance(values, str | os.PathLike | None):
        raise InputError("values must be the path of Dynare's results, as in 'm_results.mat'.")
    faults = Faults()
    file = read_model_file(_find(model), macros, faults)
    results = None if values is None else read_results(Path(os.path.expanduser(values)))
    means = results.means if results else {}
    shifted = [name for name in file.names("shock", "fixed shock") if means.get(name)]
    recipe = replace(prepare(file, faults, shifted), scale_shocks=scale)
    if results:
        faults.raise_if_any()
        recipe = with_results(recipe, results)
    try:
        overrides = checked_overrides(file, {} if parameters is None else parameters)
    except InputError:
        faults.raise_if_any()
        raise
    return calibrate(recipe, overrides, faults)


def with_parameters(model: Model, parameters: Mapping[str, float]) -> Model:
    """The model as `load` would give it with these overrides added, without parsing again."""
    recipe = model.recipe
    if recipe is None:
        raise InputError(
            f"The model `{model.name}` was saved with a solution, without its file's assignments. "
            "Load the model file to change parameters."
        )
    return calibrate(
        recipe, {**recipe.overrides, **checked_overrides(recipe.file, parameters)}, Faults()
    )


def _find(model: str | os.PathLike[str]) -> Path:
    if not isinstance(model, str | os.PathLike):
        raise InputError(f"A model is a path or a bundled name, not a {type(model).__name__}.")
    name = os.fsdecode(model)
    path, bundled = Path(os.path.expanduser(name)), bundled_models()
    # Dynare leaves a folder named after each model, so a folder must not hide a file.
    if os.path.exists(path) and not os.path.isdir(path):
        return path
    if os.path.isfile(f"{path}.mod"):
        return Path(f"{path}.mod")
    if name in bundled:
        return bundled[name]
    if name and os.path.isdir(path):
        return path
    known = [*(sibling.name for sibling in _siblings(path)), *bundled]
    remedy = suggestion(path.name, known, "`globalsolve models` lists the bundled ones.")
    raise InputError(f"{name}: there is no such file or bundled model.{remedy}")


def _siblings(path: Path) -> list[Path]:
    try:
        return list(path.parent.glob("*.mod"))
    except (OSError, ValueError):
        return []


def _number(name: str, value: Any) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if math.isnan(number):
        raise InputError(f"`{name}` must be a number, but is {value!r}.")
    return number


def checked_overrides(file: ModelFile, parameters: Mapping[str, float]) -> dict[str, float]:
    if not hasattr(parameters, "items"):
        raise InputError('parameters must map names to numbers, as in {"beta": 0.99}.')
    values, messages = {}, []
    for name, value in parameters.items():
        kind = file.kind(name)
        if kind is None and name not in file.helpers:
            known = file.names("parameter")
            remedy = suggestion(str(name), known, f"Its parameters are: {', '.join(known[:40])}.")
            messages.append(f"{file.file}: there is no parameter `{name}`.{remedy}")
        elif kind not in (None, "parameter"):
            messages.append(f"{file.file}: `{name}` is a {kind}, and only parameters can be set.")
        else:
            try:
                values[name] = _number(name, value)
            except InputError as error:
                messages.append(str(error))
    if messages:
        raise InputError("\n".join(messages))
    return values
