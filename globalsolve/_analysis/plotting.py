"""Each kind of figure, for one rule or for several. Importing this loads matplotlib."""

from __future__ import annotations

import itertools
import math
import os
import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from globalsolve._analysis.lineup import FigureOptions, Lineup, chosen_variables
from globalsolve._analysis.slices import binding_at, policies, states_along
from globalsolve._analysis.summary import EXACT
from globalsolve._expressions import dated
from globalsolve._figures import labels
from globalsolve._figures.distributions import histograms
from globalsolve._figures.panels import Marking, Panel, draw_dots, draw_panels
from globalsolve._figures.style import figure_format, save_figure
from globalsolve._local.rule import PolynomialRule
from globalsolve._simulation.binding import constraints_of
from globalsolve._simulation.episodes import SEARCHED
from globalsolve._simulation.extrapolation import (
    solved_ranges,
    warn_at_states,
    warn_of_share,
    warn_on_simulation,
)
from globalsolve._simulation.moments import Sample
from globalsolve._simulation.responses import ERGODIC, Impulse, rests_at_zero
from globalsolve._support.arguments import refuse, whole_number
from globalsolve._support.arrays import Array
from globalsolve._support.errors import ConvergenceError, InputError, did_you_mean
from globalsolve._support.files import check_writable

_DEFAULT_PANELS, _MOST_PANELS, _MOST_EQUATIONS = 6, 36, 12
_IRF_PERIODS = 40
_MOST_LINES = 7
#: A variable that varies by less than this share of its level is not worth a panel.
_STILL = 1e-10


@dataclass(frozen=True)
class _Request:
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
    figure = KINDS[kind](_Request(lineup, names, state, shock, featured, options))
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
    cases = _held_states(lineup, state, request.options.get("at") or {})
    if len(cases) > 1 and len(lineup.rules) > 1:
        raise InputError(
            "A comparison has a line for each method, so `at` takes one value a state."
        )
    markings, by_case = [], {}
    for label, held in cases.items():
        given = {name: np.full_like(x, value) for name, value in held.items()} | {state: x}
        for rule in lineup.rules.values():
            warn_at_states(rule, given, "Part of the figure")
        with np.errstate(all="ignore"):
            lines = policies(lineup.rules, state, x, held) if held else lines
            binds = binding_at(lineup.first, states_along(lineup.first, given))
        markings += _markings(lineup, binds, label if len(cases) > 1 else None)
        by_case[label] = lines[lineup.reference]
    names = request.choose(by_case, without=state)
    if gaps:
        lines = {n: y - lines[lineup.reference] for n, y in lines.items() if n != lineup.reference}
    return draw_panels(
        request.panels(x, by_case if len(cases) > 1 else lines, names),
        list(cases if len(cases) > 1 else lineup.rules),
        labels.title(lineup.model, state),
        f"Gap to {labels.plain(lineup.reference)}" if gaps else "",
        lineup.resting(state),
        from_zero=gaps,
        markings=markings,
        has_reference=len(cases) == 1,
        title=labels.plain(f"At {label}") if len(cases) == 1 and held else "",
    )


def _held_states(lineup: Lineup, moving: str, at: Mapping[str, Any]) -> dict[str, dict[str, float]]:
    """Every combination of the values in `at`, by its description."""
    if not hasattr(at, "items"):
        raise InputError('`at` gives states by name, as in {"z": [-0.02, 0.02]}.')
    others, axes = [name for name in lineup.first.states if name != moving], {}
    for given, values in at.items():
        if (name := str(given).replace(" ", "")) not in others:
            raise InputError(
                f"`{name}` is not a state that can be held while `{moving}` moves."
                f"{did_you_mean(name, others)} Those are: {', '.join(others) or 'none'}."
            )
        try:
            axes[name] = np.array(values, dtype=float).ravel()
        except (TypeError, ValueError):
            axes[name] = np.zeros(0)
        if not (axes[name].size and np.isfinite(axes[name]).all()):
            raise InputError(f"`at` needs a number for `{name}`, or a list of them.")
    if math.prod(map(len, axes.values())) > _MOST_LINES:
        raise InputError(f"`at` asks for more than {_MOST_LINES} lines.")
    cases = (dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values()))
    return {", ".join(f"{n} = {v:.6g}" for n, v in case.items()): case for case in cases}


def _markings(lineup: Lineup, binds: NDArray[np.bool_], line: str | None = None) -> list[Marking]:
    """Where each constraint binds under the reference. A local rule only breaks them."""
    switches = not isinstance(lineup.first, PolynomialRule)
    verb = "binds" if switches else "binds or is broken"
    names = [lineup.model.caption(each.key, 45) for each in constraints_of(lineup.first)]
    return [
        Marking(f"{textwrap.shorten(name, 75, placeholder='…')} {verb}", points, line)
        for name, points in zip(names, binds, strict=True)
    ]


def _episode(request: _Request) -> Figure:
    lineup = request.lineup
    if not (constraints := constraints_of(lineup.first)):
        raise InputError("An episode shows a constraint that binds, and this model has none.")
    if (episode := lineup.episode) is None:
        raise InputError(
            f"No constraint went from slack to binding in {SEARCHED:,} periods, so there is no "
            "episode. Draw the response to a large shock, with `deviations`."
        )
    for name, path in episode.paths.items():
        warn_on_simulation(lineup.rules[name], path)
    binding = itertools.compress(constraints, map(np.any, episode.binds))
    equations = [constraint.equation for constraint in binding if constraint.equation]
    featured = [x.name for x in dated(*(equation.residual for equation in equations))]
    featured += [equation.bounds.variable for equation in equations if equation.bounds]
    panels = replace(request, featured=featured).panels(episode.periods, episode.paths)
    x_label, markings = "Periods since it began to bind", _markings(lineup, episode.binds)
    return draw_panels(panels, list(lineup.rules), x_label, markings=markings)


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
    options: dict[str, Any] = {n: x for n, x in request.options.items() if x is not None}
    periods = options.pop("length", min(_IRF_PERIODS, lineup.horizon))
    refuse(whole_number("length", periods, 2))
    averaged = options.pop("generalised", False)
    impulse = Impulse(**options, seed=lineup.seed)
    impulse = replace(impulse, paths=lineup.paths * (averaged or impulse.is_ergodic))
    model, lines = lineup.model, lineup.irf(shock, periods, impulse)
    names = request.choose(lines)
    panels = request.panels(np.arange(float(periods)), lines, names)
    if impulse.percent:
        zero = rests_at_zero(lineup.first)[lineup.columns(names)]
        panels = [
            replace(p, title=p.title + " (×100)" * int(z))
            for p, z in zip(panels, zero, strict=True)
        ]
    title = f"Response to {labels.symbol(model, shock)} of {impulse.describe(model, shock)}"
    if setting := _setting(impulse):
        title += f"\n{labels.plain(setting)}"
    unit = "Percent of the resting level" if impulse.percent else "Change, in own units"
    return draw_panels(panels, list(lineup.rules), "Period", unit, from_zero=True, title=title)


def _setting(impulse: Impulse) -> str:
    """Where a response starts and what it is averaged over, unless both are as usual."""
    start = impulse.start
    if not isinstance(start, str):
        start = ", ".join(f"{name} = {np.ravel(x)[0]:.6g}" for name, x in start.items())
    words = {"steady_state": "the steady state", ERGODIC: "the ergodic distribution"}
    parts = [f"from {words.get(start, start)}"] * (start not in ("stochastic_steady_state", ""))
    return "; ".join(parts + [f"mean of {impulse.futures:,} futures"] * bool(impulse.futures))


def _distribution(request: _Request) -> Figure:
    points = _sound({name: sample.points for name, sample in request.lineup.ergodic.items()})
    _warn_outside(request.lineup, request.lineup.ergodic)
    panels = [histograms(panel.title, panel.lines) for panel in request.panels(np.zeros(0), points)]
    return draw_panels(panels, list(request.lineup.rules), "", "Density", from_zero=True)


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
    return draw_dots(
        [request.lineup.model.caption(row) for row in rows], values, list(request.lineup.rules)
    )


KINDS: Mapping[str, Callable[[_Request], Figure]] = {
    "policy": _policy,
    "gaps": lambda request: _policy(request, gaps=True),
    "paths": _paths,
    "average": lambda request: _paths(request, average=True),
    "irf": _irf,
    "distribution": _distribution,
    "episode": _episode,
    "errors": _euler_errors,
}
#: The kinds that have each option.
KINDS_WITH: Mapping[str, tuple[str, ...]] = {
    **dict.fromkeys(["shock", *FigureOptions.__annotations__], ("irf",)),
    **dict.fromkeys(["state", "at"], ("policy", "gaps")),
}
