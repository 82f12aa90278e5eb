"""A symmetry between countries, declared as what each variable becomes when they swap."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from globalsolve._expressions import Expr, variable
from globalsolve._global.problem import Problem
from globalsolve._model.model import Model
from globalsolve._support.arrays import Array
from globalsolve._support.errors import InputError, did_you_mean

_IMAGE = re.compile(r"(?:(?P<offset>[-+]?[\d.]+)(?=[-+]))?(?P<sign>[-+]?)(?P<name>[A-Za-z_]\w*)")
#: A policy and its image may differ by this share of its deviation, for rounding in the search.
_ASYMMETRY = 0.02


@dataclass(frozen=True)
class Symmetry:
    #: name -> (other, sign, offset): in the mirror economy, name = offset + sign*other.
    images: Mapping[str, tuple[str, float, float]]

    def partner(self, name: str) -> str:
        return self.images.get(name, (name,))[0]

    def mirror(self, leaves: list[Expr], values: Array, model: Model) -> Array:
        """The mirror image of `values` (leaves, points)."""
        dates = [model.dated_name(leaf.name, leaf.lag).partition("(") for leaf in leaves]
        rows = {(name, lag): row for (name, _, lag), row in zip(dates, values, strict=True)}
        mirrored = np.empty_like(values)
        for row, (name, _, lag) in zip(mirrored, dates, strict=True):
            other, sign, offset = self.images.get(name, (name, 1.0, 0.0))
            if (other, lag) not in rows:
                raise InputError(f"symmetry: `{name}` is a state, but its image `{other}` is not.")
            row[:] = offset + sign * rows[other, lag]
        return mirrored


def parse_symmetry(declared: Mapping[str, str], model: Model) -> Symmetry:
    known, images, faults = model.declared_variables + model.shocks, {}, []
    for name, text in declared.items():
        match = _IMAGE.fullmatch(str(text).replace(" ", ""))
        if match is None or (match["offset"] or "").count(".") > 1:
            faults.append(f"symmetry: `{name}={text}` should read like a_h=a_f, w=-w or w=1-w.")
            continue
        unknown = [n for n in (name, match["name"]) if n not in known]
        faults += [f"symmetry: `{n}` is not a variable.{did_you_mean(n, known)}" for n in unknown]
        sign, offset = -1.0 if match["sign"] == "-" else 1.0, float(match["offset"] or 0)
        images[match["name"]] = (name, sign, -sign * offset)
        images[name] = (match["name"], sign, offset)
    if faults:
        raise InputError("\n".join(faults))
    return Symmetry(images)


def refuse_false_symmetry(problem: Problem, symmetry: Symmetry) -> None:
    """The linear law must already have it."""
    form, model = problem.form, problem.model
    states = problem.ergodic_sample(2_000, np.random.default_rng(0))
    mirrored = symmetry.mirror(form.state_leaves, states, model)
    listed = [k for k, name in enumerate(form.unknowns) if name in symmetry.images]
    listed = [k for k in listed if symmetry.partner(form.unknowns[k]) in form.unknowns]
    own = problem.first_guess(states).T[listed]
    image = symmetry.mirror([variable(form.unknowns[k]) for k in listed], own, model)
    gaps = np.abs(problem.first_guess(mirrored).T[listed] - image).mean(axis=1)
    wrong = [
        form.unknowns[k]
        for k, gap, row in zip(listed, gaps, own, strict=True)
        if gap > _ASYMMETRY * row.std() + 1e-6
    ]
    spread = np.abs(mirrored.std(axis=1) - states.std(axis=1)) + np.abs(
        mirrored.mean(axis=1) - problem.centre
    )
    wrong += [
        n
        for n, gap, row in zip(form.state_names(model), spread, states, strict=True)
        if gap > 0.15 * row.std() + 1e-9
    ]
    if wrong:
        raise InputError(
            f"{model.file}: the model does not have this symmetry: {', '.join(wrong)} differ from "
            "their images. List every state that changes when the countries swap, or leave it out."
        )
