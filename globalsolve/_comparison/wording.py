"""The verdict in words, and the notes that qualify it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence

from globalsolve._analysis.lineup import MOST_PATHS, Lineup
from globalsolve._comparison.entrants import Entrant
from globalsolve._comparison.verdict import (
    DYNAMICS,
    GOOD,
    LEVELS,
    LONG,
    POOR,
    SHORT,
    UNCLEAR,
    Doubt,
    Finding,
    criteria,
    doubts,
)
from globalsolve._model.model import Model
from globalsolve._simulation.sampling import chain_of

Findings = Mapping[str, Mapping[str, Finding]]

_WHERE = {
    SHORT: "at short horizons",
    LONG: "in the long run",
    LEVELS: "for portfolio levels",
    DYNAMICS: "for portfolio moves",
}

#: A rule with a larger root takes 5,000 periods or more to forget its start.
_SLOW_ROOT = 0.9998


def percent(share: float) -> str:
    if not math.isfinite(share):
        return "–"
    if abs(share) >= 100:
        return ">10,000%"
    if abs(share) < 1e-4:
        return "<0.01%"
    return f"{100 * share:.0f}%" if abs(share) >= 0.0995 else f"{100 * share:.2g}%"


def verdict(
    lineup: Lineup, entrants: Mapping[str, Entrant], findings: Findings, tolerance: float
) -> str:
    name = lineup.reference
    failed = [other for other, entrant in entrants.items() if entrant.error]
    failures = f" Failed: {', '.join(failed)}." if failed else ""
    doubted = doubts(lineup, entrants[name], tolerance)
    next_step = _next_step(lineup, findings, doubted)
    if not entrants[name].is_global:
        return _without_reference(entrants, name) + next_step + failures
    reasons = _joined(list(dict.fromkeys(doubt.reason for doubt in doubted.values())))
    if not findings:
        caution = f", and is in doubt: {reasons}" if doubted else ""
        return f"Only {name} gave a solution, so there is nothing to compare{caution}.{failures}"
    groups: dict[tuple[str, ...], list[str]] = {}
    for other, found in findings.items():
        groups.setdefault(tuple(finding.grade for finding in found.values()), []).append(other)
    ranked = sorted(groups, key=lambda grades: (grades.count(POOR), -grades.count(GOOD)))
    clauses = "; ".join(_clause(groups[grades], findings) for grades in ranked)
    text = f"Judged against the global solution, to within {100 * tolerance:g}%: {clauses}."
    if doubted:
        scope = _places(list(doubted))
        scope = "" if len(doubted) == len(criteria(lineup)) else f" {scope}"
        text = f"The global solution is itself in doubt{scope}: {reasons}. {text}"
    return text + next_step + failures


def _next_step(lineup: Lineup, findings: Findings, doubted: Mapping[str, Doubt]) -> str:
    """What to run, if some grade is unclear. Four times the sample halves a standard error."""
    steps, larger = [], []
    for criterion in criteria(lineup):
        if any(found[criterion].grade == UNCLEAR for found in findings.values()):
            if criterion in doubted:
                steps.append(doubted[criterion].remedy)
            elif criterion == LONG:
                larger.append(f"--periods {4 * lineup.periods}")
            else:
                larger.append(f"--paths {min(4 * lineup.paths, MOST_PATHS)}")
    if larger:
        steps.append(f"repeat with a larger sample: {' '.join(dict.fromkeys(larger))}")
    return f" To settle it, {'; and '.join(dict.fromkeys(steps))}." if steps else ""


def _without_reference(entrants: Mapping[str, Entrant], name: str) -> str:
    accuracy = entrants[name].accuracy
    text = "There is no global solution, so nothing here shows that a local one is good enough."
    if accuracy is None:
        return f"{text} Every local simulation explodes."
    return (
        f"{text} Gaps are to {name}, whose mean Euler error of {accuracy.worst:.1e} is the least."
    )


def _clause(names: Sequence[str], findings: Findings) -> str:
    """Of methods that have the same grades."""
    first = findings[names[0]]
    where = {
        grade: [c for c in first if first[c].grade == grade] for grade in (GOOD, POOR, UNCLEAR)
    }
    parts = []
    if where[GOOD]:
        parts.append(f"good enough {_places(where[GOOD])}")
    if where[POOR]:
        evidence = _evidence([(c, findings[n][c]) for c in where[POOR] for n in names])
        denial = "but not" if parts else "not good enough"
        parts.append(f"{denial} {_places(where[POOR], 'or')} ({evidence})")
    if where[UNCLEAR]:
        parts.append(f"and unclear {_places(where[UNCLEAR])}" if parts else "unclear")
    return f"{_joined(names)} {'are' if len(names) > 1 else 'is'} {', '.join(parts)}"


def _places(chosen: Sequence[str], last: str = "and") -> str:
    if LEVELS in chosen and DYNAMICS in chosen:
        others = [_WHERE[c] for c in chosen if c in (SHORT, LONG)]
        return _joined([*others, "for portfolios"], last)
    return _joined([_WHERE[criterion] for criterion in chosen], last)


def _evidence(found: Sequence[tuple[str, Finding]]) -> str:
    """The worst of these findings, each with its criterion."""
    criterion, worst = max(found, key=lambda pair: pair[1].gap)
    if worst.gap == math.inf:
        what = f"{worst.variable} undefined" if worst.variable else "explosive"
        return what + " at worst" * any(finding.gap < math.inf for _, finding in found)
    size = "up to " * (len(found) > 1 and worst.gap < 100) + percent(worst.gap)
    return f"{worst.variable} off by {size} of its {'size' if criterion == LEVELS else 's.d.'}"


def _joined(words: Sequence[str], last: str = "and") -> str:
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else "".join(words)


def notes(
    model: Model,
    lineup: Lineup,
    entrants: Mapping[str, Entrant],
    findings: Findings,
    tolerance: float,
) -> Iterator[str]:
    yield from model.notes
    by_note: dict[str, list[str]] = {}
    for name, rule in lineup.rules.items():
        own = [note for note in rule.notes if note not in model.notes]
        if entrants[name].altered:
            own.append("It was solved with other parameters, which is part of its gaps.")
        for note in own:
            by_note.setdefault(note, []).append(name)
    yield from (f"{_joined(names)}: {note}" for note, names in by_note.items())
    if chain_of(lineup.first) and len(lineup.rules) > 1:
        yield (
            f"{lineup.reference} moves on a Markov chain. The other methods get the innovations "
            "that reproduce its path, but expect the file's processes, which is part of their gaps."
        )
    reference = entrants[lineup.reference]
    # A local solution never switches, so what binds in it is only what it violates.
    accuracy = reference.accuracy if reference.is_global else None
    for label, share in accuracy.binding.items() if accuracy else ():
        yield f"{label} binds in {100 * share:.3g}% of the periods of {lineup.reference}."
    noisy = {c for found in findings.values() for c, x in found.items() if x.grade == UNCLEAR}
    if noisy := noisy - doubts(lineup, reference, tolerance).keys():
        more = _joined(sorted({"`periods`" if c == LONG else "`paths`" for c in noisy}))
        yield f"An unclear gap is within sampling error of the tolerance. Take more {more}."
    slow = [n for n, rule in lineup.rules.items() if rule.persistence > _SLOW_ROOT]
    if slow:
        yield (
            f"{_joined(slow)}: a root is so near one that the long run may not have forgotten its "
            "start, and ergodic moments may not exist."
        )
