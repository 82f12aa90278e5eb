"""Figures of simulations: paths, episodes at a constraint, responses and distributions."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from globalsolve._analysis.figure_request import Request, markings_of, pick, sound
from globalsolve._analysis.lineup import Lineup
from globalsolve._expressions import dated
from globalsolve._figures import labels
from globalsolve._figures.distributions import histograms
from globalsolve._figures.panels import draw_panels
from globalsolve._simulation.binding import constraints_of
from globalsolve._simulation.episodes import SEARCHED
from globalsolve._simulation.extrapolation import (
    solved_ranges,
    warn_of_share,
    warn_on_simulation,
)
from globalsolve._simulation.moments import Sample
from globalsolve._simulation.regimes import own_chain
from globalsolve._simulation.responses import ERGODIC, Impulse, rests_at_zero
from globalsolve._support.arguments import refuse, whole_number
from globalsolve._support.errors import InputError

_IRF_PERIODS = 40


def draw_paths(request: Request, average: bool = False) -> Figure:
    lineup = request.lineup
    lines = sound(lineup.average if average else {n: s.points for n, s in lineup.panel.items()})
    if any(map(solved_ranges, lineup.rules.values())):
        _warn_outside(lineup, lineup.panel)
    y_label = f"Mean of {lineup.paths:,} paths" if average else ""
    x = np.arange(float(lineup.horizon))
    return draw_panels(request.panels(x, lines), list(lineup.rules), "Period", y_label)


def draw_episode(request: Request) -> Figure:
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
    x_label, markings = "Periods since it began to bind", markings_of(lineup, episode.binds)
    return draw_panels(panels, list(lineup.rules), x_label, markings=markings)


def draw_response(request: Request) -> Figure:
    lineup = request.lineup
    options: dict[str, Any] = {n: x for n, x in request.options.items() if x is not None}
    only_switches = "switch_to" in options and request.shock is None
    if not (only_switches or lineup.shocks) and own_chain(lineup.first):
        raise InputError(
            "Your Markov chain replaces every shock. Draw the response to a switch of regime "
            "(`switch_to`)."
        )
    shock = None if only_switches else pick("shock", request.shock, lineup.shocks)
    periods = options.pop("length", min(_IRF_PERIODS, lineup.horizon))
    refuse(whole_number("length", periods, 2))
    averaged = options.pop("generalised", False)
    impulse = Impulse(**options, seed=lineup.seed)
    impulse = replace(impulse, paths=lineup.paths * (averaged or impulse.is_ergodic))
    model, lines = lineup.model, lineup.irf(shock, periods, impulse)
    # A response that jumps and then stays is one that moves.
    names = request.choose({name: np.vstack([0 * y[:1], y]) for name, y in lines.items()})
    panels = request.panels(np.arange(float(periods)), lines, names)
    if impulse.percent:
        zero = rests_at_zero(lineup.first)[lineup.columns(names)]
        panels = [
            replace(p, title=p.title + " (×100)" * int(z))
            for p, z in zip(panels, zero, strict=True)
        ]
    causes = [f"a switch to regime {impulse.switch_to}"] * bool(impulse.switch_to)
    if shock:
        size = replace(impulse, switch_to=None).describe(model, shock)
        causes.append(f"{labels.symbol(model, shock)} of {size}")
    title = f"Response to {', and to '.join(causes)}"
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


def draw_distribution(request: Request) -> Figure:
    points = sound({name: sample.points for name, sample in request.lineup.ergodic.items()})
    _warn_outside(request.lineup, request.lineup.ergodic)
    panels = [histograms(panel.title, panel.lines) for panel in request.panels(np.zeros(0), points)]
    return draw_panels(panels, list(request.lineup.rules), "", "Density", from_zero=True)


def _warn_outside(lineup: Lineup, samples: Mapping[str, Sample]) -> None:
    for name, sample in samples.items():
        warn_of_share(lineup.rules[name], sample.outside)
