"""A symmetry between countries, declared as what each variable becomes when they swap."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from globalsolve._expressions import Expr
from globalsolve._model.model import Model
from globalsolve._support.arrays import Array
from globalsolve._support.errors import InputError, did_you_mean

_IMAGE = re.compile(r"(?:(?P<offset>[-+]?[\d.]+)(?=[-+]))?(?P<sign>[-+]?)(?P<name>[A-Za-z_]\w*)")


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
