"""Each kind of figure, for one rule or for several. Importing this loads matplotlib."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure

from globalsolve._analysis.lineup import Lineup, chosen_variables
from globalsolve._analysis.summary import EXACT
from globalsolve._figures import labels
from globalsolve._figures.panels import Panel, draw_dots, draw_panels
from globalsolve._figures.style import figure_format, save_figure
from globalsolve._simulation.extrapolation import solved_ranges, warn_at_states, warn_of_share
from globalsolve._simulation.moments import Sample
from globalsolve._support.arrays import Array
from globalsolve._support.errors import ConvergenceError, InputError, did_you_mean
from globalsolve._support.files import check_writable

_DEFAULT_PANELS, _MOST_PANELS, _MOST_EQUATIONS = 6, 36, 12
_IRF_PERIODS = 40
_BINS, _TAIL = 45, 0.001
#: A variable that varies by less than this share of its level is not worth a panel.
_STILL = 1e-10


@dataclass(frozen=True)
class _Request:
    lineup: Lineup
    variables: Sequence[str] | None
    state: str | None
    shock: str | None
    featured: Sequence[str]

    def choose(self, lines: Mapping[str, Array], without: str | None = None) -> Sequence[str]:
        """The variables asked for; or else, of those that move, the featured and the first."""
        if self.variables is not None:
            return self.variables
        lineup, values = self.lineup, np.concatenate(list(lines.values()))
        low, high = np.fmin.reduce(values), np.fmax.reduce(values)
        moves = (high - low > _STILL * np.abs(high))[lineup.columns(lineup.variables)]
        names = [n for n, x in zip(lineup.variables, moves, strict=True) if x and n != without]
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


def plot(
    lineup: Lineup,
    kind: str,
    variables: Sequence[str] | None = None,
    state: str | None = None,
    shock: str | None = None,
    out: str | os.PathLike[str] | None = None,
    featured: Sequence[str] = (),
) -> Figure:
    """Where `variables` is left open, those `featured` get a panel before any other."""
    check_request(kind, state, shock, out)
    names = None if variables is None else chosen_variables(lineup.model, variables)
    if names and len(names) > _MOST_PANELS:
        raise InputError(f"A figure holds at most {_MOST_PANELS} variables, not {len(names)}.")
    figure = KINDS[kind](_Request(lineup, names, state, shock, featured))
    if out is not None:
        save_figure(figure, out)
    return figure


def check_request(
    kind: str, state: str | None, shock: str | None, out: str | os.PathLike[str] | None
) -> None:
    """Refuse what is wrong whatever the solution."""
    if not isinstance(kind, str) or kind not in KINDS:
        raise InputError(
            f"`{kind}` is not a kind of figure.{did_you_mean(str(kind), KINDS)} The kinds are "
            f"{', '.join(KINDS)}."
        )
    if state is not None and kind not in ("policy", "gaps"):
        raise InputError(f"`state` is for the figures `policy` and `gaps`, not for `{kind}`.")
    if shock is not None and kind != "irf":
        raise InputError(f"`shock` is for the figure `irf`, not for `{kind}`.")
    if out is not None:
        figure_format(out)
        check_writable(out)


def _pick(what: str, name: str | None, known: Sequence[str]) -> str:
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


def _policy(request: _Request, gaps: bool = False) -> Figure:
    lineup = request.lineup
    if gaps and len(lineup.rules) < 2:
        raise InputError("Gaps lie between methods, so this figure needs a comparison of two.")
    state = _pick("state", request.state, lineup.states)
    x, lines = lineup.policy(state)
    for rule in lineup.rules.values():
        warn_at_states(rule, {state: x}, "Part of the figure")
    names = request.choose({lineup.reference: lines[lineup.reference]}, without=state)
    if gaps:
        lines = {n: y - lines[lineup.reference] for n, y in lines.items() if n != lineup.reference}
    y_label = f"Gap to {labels.plain(lineup.reference)}" if gaps else ""
    x_label = labels.title(lineup.model, state)
    panels, mark = request.panels(x, lines, names), lineup.resting(state)
    return draw_panels(panels, list(lineup.rules), x_label, y_label, mark, from_zero=gaps)


def _sound(samples: Mapping[str, Array]) -> Mapping[str, Array]:
    if not samples:
        raise ConvergenceError(
            "The simulation is explosive, so there is nothing to draw. Use pruning, a lower order "
            "or a global method."
        )
    return samples


def _warn_outside(lineup: Lineup, samples: Mapping[str, Sample]) -> None:
    for name, sample in samples.items():
        warn_of_share(lineup.rules[name], sample.outside)


def _paths(request: _Request, average: bool = False) -> Figure:
    lineup = request.lineup
    lines = _sound(lineup.average if average else {n: s.points for n, s in lineup.panel.items()})
    if any(map(solved_ranges, lineup.rules.values())):
        _warn_outside(lineup, lineup.panel)
    y_label = f"Mean of {lineup.paths:,} paths" if average else ""
    x = np.arange(float(lineup.horizon))
    return draw_panels(request.panels(x, lines), list(lineup.rules), "Period", y_label)


def _irf(request: _Request) -> Figure:
    lineup = request.lineup
    shock = _pick("shock", request.shock, lineup.shocks)
    periods = min(_IRF_PERIODS, lineup.horizon)
    panels = request.panels(np.arange(float(periods)), lineup.irf(shock, periods))
    y_label = f"Response to {labels.symbol(lineup.model, shock)}"
    return draw_panels(panels, list(lineup.rules), "Period", y_label, from_zero=True)


def _distribution(request: _Request) -> Figure:
    points = _sound({name: sample.points for name, sample in request.lineup.ergodic.items()})
    _warn_outside(request.lineup, request.lineup.ergodic)
    panels = [_histograms(panel) for panel in request.panels(np.zeros(0), points)]
    return draw_panels(panels, list(request.lineup.rules), "", "Density", from_zero=True)


def _histograms(panel: Panel) -> Panel:
    """On common bins, which a method far from the first may not stretch without limit."""
    finite = [x[np.isfinite(x)] for x in panel.lines.values()]
    ends = np.array([np.quantile(x, [_TAIL, 1 - _TAIL]) for x in finite if len(x)] or [np.zeros(2)])
    room = 2 * np.ptp(ends[0]) or np.inf
    low, high = max(ends.min(), ends[0, 0] - room), min(ends.max(), ends[0, 1] + room)
    if high - low <= 1e-9 * max(abs(low), 1e-3):
        low, high = low - 0.01 * (abs(low) or 1.0), high + 0.01 * (abs(high) or 1.0)
    edges = np.linspace(low, high, _BINS + 1)
    densities = {
        name: np.histogram(x, edges)[0] / (len(x) * (edges[1] - edges[0]))
        for name, x in panel.lines.items()
    }
    return Panel(panel.title, (edges[1:] + edges[:-1]) / 2, densities)


def _euler_errors(request: _Request) -> Figure:
    """The equations with the largest errors."""
    by_method = {
        name: dict(zip(a.labels, np.log10(np.column_stack([a.mean, a.largest])), strict=True))
        for name, a in request.lineup.accuracy.items()
    }
    if not by_method:
        _sound({})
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
    return draw_dots(rows, values, list(request.lineup.rules))


KINDS: Mapping[str, Callable[[_Request], Figure]] = {
    "policy": _policy,
    "gaps": lambda request: _policy(request, gaps=True),
    "paths": _paths,
    "average": lambda request: _paths(request, average=True),
    "irf": _irf,
    "distribution": _distribution,
    "errors": _euler_errors,
}
