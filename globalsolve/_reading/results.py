"""The values in the results file that Dynare saves at the end of a run."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from globalsolve._reading.mat_files import Unreadable, read_mat
from globalsolve._support.arrays import Array
from globalsolve._support.errors import InputError


@dataclass(frozen=True, eq=False)
class Results:
    file: str
    #: The declared ones.
    variables: tuple[str, ...]
    shocks: tuple[str, ...]
    parameter_names: tuple[str, ...]
    #: Without those that Dynare left unset.
    parameters: Mapping[str, float]
    covariance: Array
    means: Mapping[str, float]
    #: What may be the steady state, auxiliary variables included, the likeliest first.
    steady_states: tuple[Mapping[str, float], ...]


def read_results(path: Path) -> Results:
    try:
        found = read_mat(path, ("M_", "oo_"))
        if missing := [name for name in ("M_", "oo_") if name not in found]:
            raise Unreadable(
                f"it has no `{missing[0]}`, so it is not Dynare's results. Dynare saves those as "
                "NAME/Output/NAME_results.mat."
            )
        return _results(str(path), _fields(found["M_"]), _fields(found["oo_"]))
    except Unreadable as cause:
        raise InputError(f"{path}: {cause}") from None


def _results(file: str, model: dict[str, Any], output: dict[str, Any]) -> Results:
    variables, shocks, fixed, parameters = (
        _names(model, f"{kind}_names") for kind in ("endo", "exo", "exo_det", "param")
    )
    declared = _numbers(model.get("orig_endo_nbr", np.array(len(variables))), 1)
    values = _numbers(model.get("params"), len(parameters))
    covariance = _numbers(model.get("Sigma_e"), len(shocks) ** 2)
    for field, fits in (
        ("endo_names", variables),
        ("orig_endo_nbr", declared is not None and 0 < declared[0] <= len(variables)),
        ("params", values is not None),
        ("Sigma_e", covariance is not None),
    ):
        if not fits:
            raise Unreadable(f"its `M_.{field}` is missing, or not as Dynare writes it.")
    assert declared is not None and values is not None and covariance is not None
    means: dict[str, float] = {}
    for names, field in (shocks, "exo_steady_state"), (fixed, "exo_det_steady_state"):
        if (found := _numbers(output.get(field), len(names))) is not None:
            means |= _by_name(names, found)
    # Without `steady`, the second is still the guess. With `loglinear`, both are logarithms.
    given = _fields(output.get("dr")).get("ys"), output.get("steady_state")
    levels = [x for each in given if (x := _numbers(each, len(variables))) is not None]
    with np.errstate(over="ignore"):
        levels += [np.exp(x) for x in levels]
    return Results(
        file=file,
        variables=variables[: int(declared[0])],
        shocks=shocks,
        parameter_names=parameters,
        parameters=_by_name(parameters, values),
        covariance=covariance.reshape(len(shocks), len(shocks)),
        means=means,
        steady_states=tuple(_by_name(variables, x) for x in levels),
    )


def _by_name(names: tuple[str, ...], values: Array) -> dict[str, float]:
    return {name: float(x) for name, x in zip(names, values, strict=True) if x == x}


def _fields(value: Any) -> dict[str, Any]:
    if value is None or not value.dtype.names or value.size != 1:
        return {}
    return {name: value.ravel()[0][name] for name in value.dtype.names}


def _numbers(value: Any, size: int) -> Array | None:
    """None unless there are `size` of them."""
    if size == 0:
        return np.zeros(0)
    if value is None or value.dtype.kind not in "biuf" or value.size != size:
        return None
    return value.astype(float).ravel()


def _names(model: dict[str, Any], field: str) -> tuple[str, ...]:
    """From a cell array, or from the rows of text that Dynare 4.5 and earlier wrote."""
    value = model.get(field, np.zeros(0))
    items = [np.ravel(item) for item in value.ravel()]
    if not all(item.dtype.kind == "U" and item.size == 1 for item in items):
        raise Unreadable(f"its `M_.{field}` is not a list of names.")
    names = tuple(str(item[0]).strip(" \0") for item in items)
    if len(set(names)) < len(names) and field != "endo_names":
        raise Unreadable(f"its `M_.{field}` repeats a name.")
    return tuple(filter(None, names))
