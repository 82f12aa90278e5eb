"""What a figure was asked to show, and the choices that every kind of figure makes alike."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from globalsolve._analysis.lineup import FigureOptions, Lineup
from globalsolve._figures import labels
from globalsolve._figures.panels import Marking, Panel
from globalsolve._local.rule import PolynomialRule
from globalsolve._simulation.binding import constraints_of
from globalsolve._support.arrays import Array
from globalsolve._support.errors import ConvergenceError, InputError, did_you_mean

_DEFAULT_PANELS = 6
#: A variable that varies by less than this share of its level is not worth a panel.
_STILL = 1e-10


@dataclass(frozen=True)
class Request:
    lineup: Lineup
    variables: Sequence[str] | None
    state: str | None
    shock: str | None
    featured: Sequence[str]
    options: FigureOptions

    def choose(self, lines: Mapping[str, Array], without: str | None = None) -> Sequence[str]:
        """The variables asked for; or else, of those that move, the featured and the first."""
        if self.variables is not None:
            return self.variables
        lineup, values = self.lineup, np.concatenate(list(lines.values()))
        low, high = np.fmin.reduce(values), np.fmax.reduce(values)
        moves = compress(lineup.model.declared_variables, high - low > _STILL * np.abs(high))
        moving = [name for name in moves if name != without]
        # A shock may move nothing but its own process, as when it shifts a trend.
        names = [name for name in lineup.variables if name in moving] or moving
        names = names or list(lineup.variables)
        kept = sorted(names, key=lambda name: name not in self.featured)[:_DEFAULT_PANELS]
        return [name for name in names if name in kept]

    def panels(
        self, x: Array, lines: Mapping[str, Array], names: Sequence[str] | None = None
    ) -> list[Panel]:
        """`lines` are (points, variables)."""
        lineup, names = self.lineup, names or self.choose(lines)
        return [
            Panel(labels.title(lineup.model, name), x, {m: y[:, i] for m, y in lines.items()})
            for name, i in zip(names, lineup.columns(names), strict=True)
        ]


def pick(what: str, name: str | None, known: Sequence[str]) -> str:
    if not known:
        raise InputError(f"This figure needs a {what} that can be moved, and there is none.")
    if name is None:
        return known[0]
    name = str(name).replace(" ", "")
    if name not in known:
        raise InputError(
            f"`{name}` is not a {what} that can be moved.{did_you_mean(name, known)} Choose from "
            f"{', '.join(known)}."
        )
    return name


def markings_of(lineup: Lineup, binds: NDArray[np.bool_], line: str | None = None) -> list[Marking]:
    """Where each constraint binds under the reference. A local rule only breaks them."""
    switches = not isinstance(lineup.first, PolynomialRule)
    verb = "binds" if switches else "binds or is broken"
    names = [lineup.model.caption(each.key, 45) for each in constraints_of(lineup.first)]
    return [
        Marking(f"{textwrap.shorten(name, 75, placeholder='…')} {verb}", points, line)
        for name, points in zip(names, binds, strict=True)
    ]


def sound(samples: Mapping[str, Array]) -> Mapping[str, Array]:
    if not samples:
        raise ConvergenceError(
            "The simulation is explosive, so there is nothing to draw. Use pruning, a lower order "
            "or a global method."
        )
    return samples
