"""The moments to match: how they are spelled, and their values in samples of data or simulation."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from globalsolve._model.constraints import constraint_names
from globalsolve._model.model import Model
from globalsolve._simulation.filters import hp_cycle
from globalsolve._support.arguments import refuse
from globalsolve._support.arrays import Array
from globalsolve._support.errors import InputError, did_you_mean

_CALL = re.compile(r"\s*(mean|std|autocorrelation|corr|binding)\s*\((.+)\)\s*")
_FACTOR = re.compile(r"\s*(\w+)\s*(?:\(\s*([-+]?\d{1,3})\s*\))?\s*(?:\^\s*(\d{1,2})\s*)?")
_SPELLINGS = "mean(x), std(x), autocorrelation(x), corr(x,y), binding(name), or a ratio of two"

#: By variable, or by `binding(name)`: (samples, periods).
Series = Mapping[str, Array]


@dataclass(frozen=True)
class Statistic:
    kind: str
    #: Each series with its date and power. A mean is that of their product.
    factors: tuple[tuple[str, int, int], ...]

    def of(self, levels: Series, cycles: Series, axis: int | None) -> Array:
        """Of each sample if `axis` is 1, and of all together if it is None."""
        series = levels if self.kind in ("mean", "binding") else cycles
        dates = [date for _, date, _ in self.factors]
        first, span = min(dates), max(dates) - min(dates)
        parts = [
            x[:, date - first : x.shape[1] - span + date - first] ** power
            for name, date, power in self.factors
            for x in [series[name]]
        ]
        if self.kind in ("mean", "binding"):
            return np.asarray(np.prod(parts, axis=0).mean(axis=axis))
        if self.kind == "std":
            return np.asarray(parts[0].std(axis=axis))
        x, y = (part - part.mean(axis=axis, keepdims=True) for part in parts)
        scale = np.sqrt((x * x).mean(axis=axis) * (y * y).mean(axis=axis))
        return np.asarray((x * y).mean(axis=axis) / scale)


@dataclass(frozen=True)
class Targets:
    names: tuple[str, ...]
    #: For each, one statistic or the two of a ratio.
    statistics: tuple[tuple[Statistic, ...], ...]
    hp: float | None

    @property
    def series(self) -> list[str]:
        return list({f[0]: None for each in self.statistics for s in each for f in s.factors})

    @property
    def span(self) -> int:
        """The most periods between two factors."""
        dates = [[f[1] for f in s.factors] for each in self.statistics for s in each]
        return max(max(each) - min(each) for each in dates)

    @property
    def counts_periods(self) -> bool:
        return any(s.kind == "binding" for each in self.statistics for s in each)

    def cycles(self, levels: Series) -> Series:
        if self.hp is None:
            return levels
        return {name: hp_cycle(x.astype(float), self.hp) for name, x in levels.items()}

    def pooled(self, levels: Series, cycles: Series) -> Array:
        """(targets,), taking the samples as one."""
        return self._ratios(self._parts(levels, cycles, None))

    def by_sample(self, levels: Series, cycles: Series) -> tuple[Array, Array]:
        """Their average (targets,), and each sample's (targets, samples)."""
        parts = self._parts(levels, cycles, 1)
        return self._ratios([[x.mean() for x in each] for each in parts]), self._ratios(parts)

    def _parts(self, levels: Series, cycles: Series, axis: int | None) -> list[list[Array]]:
        with np.errstate(all="ignore"):
            found = {s: s.of(levels, cycles, axis) for s in {*sum(self.statistics, ())}}
        return [[found[s] for s in each] for each in self.statistics]

    @staticmethod
    def _ratios(parts: Sequence[Sequence[Array]]) -> Array:
        with np.errstate(all="ignore"):
            return np.array([each[0] / each[1] if each[1:] else each[0] for each in parts])


def parse_targets(names: Iterable[str], model: Model, hp: float | None) -> Targets:
    spelled, faults = [str(name).strip() for name in names], []
    found: dict[tuple[Statistic, ...], str] = {}
    for name in spelled:
        try:
            parts = _split(name, "/")
            if len(parts) > 2:
                raise InputError(f"a target is {_SPELLINGS}.")
            key = tuple(_statistic(part, model) for part in parts)
            if key in found:
                raise InputError(f"it is the same as `{found[key]}`.")
            found[key] = name
        except InputError as fault:
            faults.append(f"The target `{name}`: {fault}")
    refuse(faults)
    return Targets(tuple(spelled), tuple(found), hp)


def _split(text: str, separator: str) -> list[str]:
    """Outside parentheses."""
    parts, depth = [""], 0
    for character in text:
        depth += (character == "(") - (character == ")")
        if character == separator and not depth:
            parts.append("")
        else:
            parts[-1] += character
    return parts


def _statistic(text: str, model: Model) -> Statistic:
    if not (call := _CALL.fullmatch(text)):
        raise InputError(f"a target is {_SPELLINGS}.")
    kind, inside = call[1], call[2].strip()
    if kind == "binding":
        return Statistic(kind, ((f"binding({_constraint(inside, model)})", 0, 1),))
    factors = [_factor(part, model) for part in _split(inside, "*" if kind == "mean" else ",")]
    if kind != "mean" and len(factors) != 1 + (kind == "corr"):
        raise InputError(f"`{kind}` takes {'two variables' if kind == 'corr' else 'one variable'}.")
    if kind == "autocorrelation":
        name, date, power = factors[0]
        kind, factors = "corr", [factors[0], (name, date - 1, power)]
    return Statistic(kind, tuple(sorted(factors)))


def _factor(text: str, model: Model) -> tuple[str, int, int]:
    if not (found := _FACTOR.fullmatch(text)):
        raise InputError(f"`{text.strip()}` is no variable. Define one for it in the model.")
    if found[1] not in model.declared_variables:
        hint = did_you_mean(found[1], model.declared_variables)
        raise InputError(f"`{found[1]}` is not a variable.{hint}")
    return found[1], int(found[2] or 0), int(found[3] or 1)


def _constraint(text: str, model: Model) -> str:
    """By its name, or by the variable that it bounds."""
    names, name = constraint_names(model), text.strip("'\"")
    bounding = [e.label for e in model.equations if e.bounds and e.bounds.variable == name]
    for candidate in (name, *bounding):
        if candidate in names:
            return candidate
    known = f"They are {', '.join(f'`{n}`' for n in names)}." if names else "The model has none."
    raise InputError(f"`{name}` is not a constraint. {known}")
