"""Where each method is good enough: its gaps to the reference, against a stated tolerance."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from globalsolve._analysis.lineup import Lineup
from globalsolve._comparison.entrants import Entrant
from globalsolve._simulation.moments import Sample
from globalsolve._simulation.tallies import Estimate
from globalsolve._support.arrays import Array

SHORT, LONG, LEVELS, DYNAMICS = "short horizons", "long run", "portfolio levels", "portfolio moves"
GOOD, POOR, UNCLEAR = "good", "poor", "unclear"
#: A reference is trusted up to this mean Euler error, and this share of periods off its grid.
TRUSTED_ERROR, TRUSTED_OUTSIDE = 1e-4, 0.05
#: Its own portfolio error may use up this share of the tolerance.
_PORTFOLIO_SHARE = 0.5
#: A doubtful reference still convicts a method whose Euler errors are this many times its own.
_FAR_WORSE = 10.0
_STANDARD_ERRORS = 2.0
#: Noise does not explain a gap this large between methods that had the same shocks.
_BEYOND_NOISE = 1.0
#: A variable that moves by less than this share of its level is judged by that level.
_CONSTANT = 1e-6
#: The least moves to measure against, relative to a variable's level and absolute.
_LEAST_RELATIVE, _LEAST_ABSOLUTE = 1e-4, 1e-6
#: A holding is measured against at least this share of the largest one.
_LEAST_HOLDING = 0.01


@dataclass(frozen=True)
class Finding:
    """The largest gap of one method by one criterion, as a share; infinite if it explodes."""

    gap: float
    error: float
    variable: str
    grade: str


def criteria(lineup: Lineup) -> tuple[str, ...]:
    return (SHORT, LONG, LEVELS, DYNAMICS) if lineup.model.holdings else (SHORT, LONG)


class Doubt(NamedTuple):
    """Why the reference cannot settle a criterion, and what would."""

    reason: str
    remedy: str


_LONGER = "repeat with a finer reference: --accuracy 1e-8 --time-budget 600"
_FINER = "repeat with more --points or a higher --degree, or leave the reference's settings open"
_WIDER = "give the states a wider `range` in the model file, and repeat"
_GLOBAL = "add a global method, or run `globalsolve solve` to see why it fails"


def doubts(lineup: Lineup, entrant: Entrant, tolerance: float) -> dict[str, Doubt]:
    """By criterion."""
    name, accuracy, found = lineup.reference, entrant.accuracy, {}
    finer = _LONGER if entrant.chosen_freely else _FINER
    if not entrant.is_global:
        return dict.fromkeys(criteria(lineup), Doubt("it is a local solution itself", _GLOBAL))
    if accuracy is None or accuracy.exploded or name not in lineup.panel:
        return dict.fromkeys(criteria(lineup), Doubt("its simulations explode", _WIDER))
    if not accuracy.worst <= TRUSTED_ERROR:
        reason = f"its mean Euler error is {accuracy.worst:.1e}, above {TRUSTED_ERROR:.0e}"
        return dict.fromkeys(criteria(lineup), Doubt(reason, finer))
    for criterion in criteria(lineup):
        sample = (lineup.ergodic if criterion == LONG else lineup.panel).get(name)
        if sample is None:
            found[criterion] = Doubt("its long simulations explode", _WIDER)
        elif sample.outside > TRUSTED_OUTSIDE:
            reason = f"it is off its grid in {sample.outside:.0%} of periods"
            found[criterion] = Doubt(reason, _WIDER)
        elif criterion in (LEVELS, DYNAMICS):
            errors = np.nan if entrant.moves is None else entrant.moves[:, 0]
            if not np.max(errors / _units(lineup, criterion)) <= _PORTFOLIO_SHARE * tolerance:
                found[criterion] = Doubt(f"its portfolio error is {np.max(errors):.1e}", finer)
    return found


def judge(
    lineup: Lineup, entrants: Mapping[str, Entrant], tolerance: float
) -> dict[str, dict[str, Finding]]:
    """By method other than the reference, and by criterion."""
    reference = entrants[lineup.reference]
    doubted = doubts(lineup, reference, tolerance)
    findings: dict[str, dict[str, Finding]] = {}
    for name in list(lineup.rules)[1:]:
        far_worse = (_worst(entrants[name]) >= _FAR_WORSE * _worst(reference)).any()
        findings[name] = {}
        for criterion in criteria(lineup):
            gap, error, variable = _largest_gap(lineup, name, criterion)
            margin = 0.0 if gap > max(_BEYOND_NOISE, tolerance) else _STANDARD_ERRORS * error
            grade = (
                POOR if gap - margin > tolerance else GOOD if gap + margin <= tolerance else UNCLEAR
            )
            convicted = grade == POOR and (gap == math.inf or (far_worse and reference.is_global))
            if criterion in doubted and not convicted:
                grade = UNCLEAR
            findings[name][criterion] = Finding(gap, error, variable, grade)
    return findings


def _worst(entrant: Entrant) -> Array:
    """The worst equation's mean error: over all periods, and over those in which a limit binds."""
    if entrant.accuracy is None:
        return np.full(2, math.inf)
    return np.array([entrant.accuracy.statistics(binding)[0].max() for binding in (False, True)])


def _largest_gap(lineup: Lineup, name: str, criterion: str) -> tuple[float, float, str]:
    samples = lineup.ergodic if criterion == LONG else lineup.panel
    if name not in samples:
        return math.inf, 0.0, ""
    if lineup.reference not in samples:
        return math.nan, math.nan, ""
    names, reference = _judged(lineup, criterion), samples[lineup.reference]
    columns, units, found = lineup.columns(names), _units(lineup, criterion), []
    for gap in _gaps(samples[name], reference, criterion):
        sizes, errors = np.abs(gap.value[columns]) / units, gap.error[columns] / units
        # A variable that only the method leaves undefined is as wrong as can be.
        sizes = np.where(np.isnan(sizes), np.inf, sizes)
        rows = zip(sizes.tolist(), np.nan_to_num(errors).tolist(), names, units, strict=True)
        found += [row[:3] for row in rows if np.isfinite(row[3])]
    return max(found, key=lambda row: row[0], default=(math.nan, math.nan, ""))


def _judged(lineup: Lineup, criterion: str) -> Sequence[str]:
    holdings = lineup.model.holdings
    if criterion in (LEVELS, DYNAMICS):
        return holdings
    return [name for name in lineup.variables if name not in holdings] or lineup.variables


def _gaps(sample: Sample, reference: Sample, criterion: str) -> Iterator[Estimate]:
    if criterion == LONG:
        yield from (sample.moments[key] - reference.moments[key] for key in ("mean", "std"))
        return
    squares = sample.gap["std"].by_path ** 2
    if criterion != DYNAMICS:
        squares = squares + sample.gap["mean"].by_path ** 2
    root = np.sqrt(squares.mean(axis=0))
    yield Estimate(root, squares / (2 * np.where(root > 0, root, 1.0)))


def _units(lineup: Lineup, criterion: str) -> Array:
    """What each judged variable's gap is a share of."""
    moments = (lineup.ergodic if criterion == LONG else lineup.panel)[lineup.reference].moments
    columns = lineup.columns(_judged(lineup, criterion))
    mean, std = moments["mean"].value[columns], moments["std"].value[columns]
    if criterion != LONG:
        variance = (moments["std"].by_path[:, columns] ** 2).mean(axis=0)
        between = moments["mean"].by_path[:, columns].var(axis=0)
        std = np.sqrt(variance if criterion == DYNAMICS else variance + between)
    if criterion in (LEVELS, DYNAMICS):
        size = np.hypot(mean, std)
        mean = np.maximum(size, _LEAST_HOLDING * size.max())
        std = mean if criterion == LEVELS else std
    std = np.where(std < _CONSTANT * np.abs(mean), np.abs(mean), std)
    return np.maximum(std, np.maximum(_LEAST_RELATIVE * np.abs(mean), _LEAST_ABSOLUTE))
