"""Each kind of figure, for one rule or for several. Importing this loads matplotlib."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from globalsolve._analysis.figure_request import Request, sound
from globalsolve._analysis.lineup import FigureOptions, Lineup, chosen_variables
from globalsolve._analysis.policy_figures import draw_policy
from globalsolve._analysis.simulation_figures import (
    draw_distribution,
    draw_episode,
    draw_paths,
    draw_response,
)
from globalsolve._analysis.summary import EXACT
from globalsolve._figures.panels import draw_dots
from globalsolve._figures.style import figure_format, save_figure
from globalsolve._support.errors import InputError, did_you_mean
from globalsolve._support.files import check_writable

_MOST_PANELS, _MOST_EQUATIONS = 36, 12


def plot(
    lineup: Lineup,
    kind: str,
    variables: Sequence[str] | None,
    state: str | None,
    shock: str | None,
    out: str | os.PathLike[str] | None,
    options: FigureOptions,
    featured: Sequence[str] = (),
) -> Figure:
    """Where `variables` is left open, those `featured` get a panel before any other."""
    check_request(kind, {"state": state, "shock": shock, **options}, out)
    names = None if variables is None else chosen_variables(lineup.model, variables)
    if names and len(names) > _MOST_PANELS:
        raise InputError(f"A figure holds at most {_MOST_PANELS} variables, not {len(names)}.")
    figure = KINDS[kind](Request(lineup, names, state, shock, featured, options))
    if out is not None:
        save_figure(figure, out)
    return figure


def check_request(
    kind: str, options: Mapping[str, object], out: str | os.PathLike[str] | None
) -> None:
    """Refuse what is wrong whatever the solution."""
    if not isinstance(kind, str) or kind not in KINDS:
        raise InputError(
            f"`{kind}` is not a kind of figure.{did_you_mean(str(kind), KINDS)} The kinds are "
            f"{', '.join(KINDS)}."
        )
    for name, value in options.items():
        if name not in KINDS_WITH:
            raise InputError(f"`{name}` is no option of a figure.{did_you_mean(name, KINDS_WITH)}")
        if value is not None and kind not in (kinds := KINDS_WITH[name]):
            listed = " and ".join(f"`{other}`" for other in kinds)
            raise InputError(
                f"`{name}` is for the figure{'s' * (len(kinds) > 1)} {listed}, not for `{kind}`."
            )
    if out is not None:
        figure_format(out)
        check_writable(out)


def _euler_errors(request: Request) -> Figure:
    """The equations with the largest errors."""
    by_method = {
        name: dict(zip(a.labels, np.log10(np.column_stack([a.mean, a.largest])), strict=True))
        for name, a in request.lineup.accuracy.items()
    }
    if not by_method:
        sound({})
    everything = [item for errors in by_method.values() for item in errors.items()]
    ranked = sorted(everything, key=lambda item: -item[1][0])
    inexact = [label for label, ends in ranked if ends[1] > EXACT] or [ranked[0][0]]
    rows = list(dict.fromkeys(inexact))[:_MOST_EQUATIONS]
    values = {
        name: np.array([errors.get(label, [np.nan, np.nan]) for label in rows])
        for name, errors in by_method.items()
    }
    if any(ends[1] > EXACT for _, ends in ranked):  # rounding would only stretch the axis
        values = {name: np.where(x[:, 1:] > EXACT, x, np.nan) for name, x in values.items()}
    return draw_dots(
        [request.lineup.model.caption(row) for row in rows], values, list(request.lineup.rules)
    )


KINDS: Mapping[str, Callable[[Request], Figure]] = {
    "policy": draw_policy,
    "gaps": lambda request: draw_policy(request, gaps=True),
    "paths": draw_paths,
    "average": lambda request: draw_paths(request, average=True),
    "irf": draw_response,
    "distribution": draw_distribution,
    "episode": draw_episode,
    "errors": _euler_errors,
}
#: The kinds that have each option.
KINDS_WITH: Mapping[str, tuple[str, ...]] = {
    **dict.fromkeys(["shock", *FigureOptions.__annotations__], ("irf",)),
    **dict.fromkeys(["state", "at"], ("policy", "gaps")),
}
