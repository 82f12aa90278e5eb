"""Take a model's values from Dynare's results, and keep track of which can be computed again."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from globalsolve._reading.faults import listed
from globalsolve._reading.model_file import ModelFile
from globalsolve._reading.results import Results
from globalsolve._reading.workspace import Workspace
from globalsolve._support.errors import InputError

_SHOWN = 6
#: Dynare and we round differently, and a file may pass values through text.
_SAME = 1e-9


@dataclass(frozen=True, eq=False)
class Saved:
    """`own` is what the file itself gives, as far as we can run it, with no overrides."""

    results: Results
    own: Mapping[str, Any]
    #: Of `results.steady_states`, the one that solves the equations.
    steady_state: Mapping[str, float]


def values_advice(file: ModelFile) -> str:
    stem = Path(file.file).stem
    return f"Or run Dynare once, and pass --values {stem}/Output/{stem}_results.mat."


def check_names(file: ModelFile, results: Results) -> None:
    """Dynare's `nostrict` drops shocks that no equation uses, and its OccBin adds parameters."""
    used, switches = file.used(), {f"occbin_{name}_bind" for name in file.constraints}
    parameters = [name for name in results.parameter_names if name not in switches]
    for kind, ours, theirs in (
        ("variable", file.names("variable"), results.variables),
        ("shock", file.names("shock"), results.shocks),
        ("parameter", file.names("parameter"), parameters),
    ):
        missing = [name for name in ours if name not in theirs and name in used]
        extra = [name[:60] for name in theirs if name not in ours and name.isprintable()]
        if missing or not set(theirs) <= set(ours):
            cause = f"they lack the {kind}s {listed(missing)}" if missing else ""
            cause = cause or f"they have other {kind}s, {listed(extra)}"
            raise InputError(
                f"{results.file}: these are the results of another model than {file.file}: "
                f"{cause}. Run Dynare on this file, with the same macro variables."
            )


def own_values(space: Workspace) -> dict[str, Any]:
    """By name, with the shocks' covariance under "". A value that is not known is missing."""
    means = {n: space.levels.get(n, 0.0) for n in space.file.names("shock", "fixed shock")}
    values = {**space.parameters, **means, "": space.covariances.matrix()}
    known = {n: v for n, v in values.items() if isinstance(v, float | np.ndarray)}
    return {name: value for name, value in known.items() if name not in space.borrowed}


def _saved_values(file: ModelFile, results: Results) -> dict[str, Any]:
    shocks = file.names("shock")
    at = [shocks.index(name) for name in results.shocks]
    covariance = np.zeros((len(shocks), len(shocks)))
    covariance[np.ix_(at, at)] = results.covariance
    values = {n: v for n, v in results.parameters.items() if file.kind(n) == "parameter"}
    means = {n: v for n, v in results.means.items() if file.kind(n) in ("shock", "fixed shock")}
    return {**values, **means, "": covariance}


def take_values(space: Workspace, saved: Saved) -> list[str]:
    """Put Dynare's values in `space`, but for those that follow from an override; return notes."""
    file, now = space.file, own_values(space)
    values, stuck = _saved_values(file, saved.results), []
    in_block = {step.name for step in file.steady_block}
    for name, value in values.items():
        moved = name in now and not _same(now[name], saved.own.get(name))
        if name in space.overrides or (moved and _same(saved.own.get(name), value)):
            continue
        if (moved or name not in now) and name not in in_block:
            stuck.append(name)
        if name == "":
            space.covariances.set_matrix(value)
        elif file.kind(name) == "parameter":
            space.parameters[name] = np.float64(value)
        else:
            space.levels[name] = np.float64(value)
    if space.overrides:
        space.borrowed -= in_block
        with np.errstate(all="ignore"):
            space.run_steady_block()
    stuck += [name for name in values if name in in_block and name in space.borrowed]
    return list(_notes(saved, values, stuck, bool(space.overrides)))


def _notes(
    saved: Saved, values: Mapping[str, Any], stuck: list[str], overridden: bool
) -> Iterator[str]:
    source, own = saved.results.file, saved.own
    differing = [name for name in values if name in own and not _same(own[name], values[name])]
    changes = [f"`{n}` is {values[n]:.6g}, not {own[n]:.6g}" for n in differing if n]
    changes[_SHOWN:] = [f"so do {listed(filter(None, differing[_SHOWN:]))}"][
        : len(changes[_SHOWN:])
    ]
    changes += ["the shocks' covariance differs"] * ("" in differing)
    note = f"{source}: the parameters, the covariance and the steady state are taken from here."
    if changes:
        note += (
            " They are those at the end of Dynare's run, and some differ from the file's own at "
            f"its first simulation: {'; '.join(changes)}."
        )
    names = [listed(filter(None, stuck)), "the shocks' covariance" * ("" in stuck)]
    what = " and ".join(filter(None, names))
    # A sweep shows these notes, and not those of its points.
    if (stuck or differing) and not overridden:
        those = " and ".join(filter(None, [what, "those that differ" * bool(differing)]))
        note += f" If you set or vary a parameter, we cannot compute {those} again."
    yield note
    if stuck and overridden:
        yield (
            f"{source}: we cannot compute {what} again, so the saved values stay, even if they "
            "depend on what was set. If they do, run Dynare again."
        )


def _same(a: Any, b: Any) -> bool:
    if a is None or b is None:
        return False
    if isinstance(a, float):
        return math.isclose(a, b, rel_tol=_SAME, abs_tol=1e-15)
    return bool(np.allclose(a, b, rtol=_SAME, atol=0))
