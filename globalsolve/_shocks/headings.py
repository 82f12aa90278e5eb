"""Which state of a chain each column of probabilities leads to, going by its heading."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Callable, Sequence

import numpy as np

from globalsolve._reading.cells import readings
from globalsolve._support.arrays import Array
from globalsolve._support.errors import InputError, InputWarning

Words = tuple[str, ...]
#: For each heading its row, or None where it tells nothing.
Rows = list[int | None]

#: A minus sign counts only where it cannot be a hyphen, as it is in "to-2".
_WORD = re.compile(r"(?:(?<![^\W_])[-−])?(?:\d+(?:[.,]\d+)?|\.\d+)%?|[^\W\d_]+")
_CAPITAL = re.compile(r"(?<=[a-z])(?=[A-Z])")
_RANKS = {"low": 0, "lo": 0, "mid": 1, "middle": 1, "medium": 1, "med": 1, "high": 2, "hi": 2}
#: A heading may round a state's value by this share of the distance to the next.
_ROUNDED = 0.1


def destinations(
    path: str, headings: Sequence[str], labels: Sequence[Sequence[str]], values: Array
) -> list[int]:
    """The row of each heading. `labels` are columns of text, and `values` is (rows, processes)."""
    cores, in_order = _cores(headings), list(range(len(headings)))
    named = [_by_label(headings, column) for column in labels]
    # Where the headings count the rows, values that only round to their numbers do so by chance.
    counted = _by_number(cores)
    columns = [x for x in values.T if None in counted or (x == x.round()).all()]
    numbered = [_by_value(cores, column) for column in columns] + [counted]
    for candidates in (named, numbered, [_by_rank(cores, values)]):
        orders = {order for rows in candidates if (order := _completed(rows))}
        if len(orders) == 1:
            return list(orders.pop())
        partly = any(row not in (None, k) for rows in candidates for k, row in enumerate(rows))
        if orders or (partly and candidates is named):
            raise InputError(
                f"{path}: the headings {', '.join(headings)} do not say for certain which state "
                "each column leads to. Start each row with a name of its own, such as `low`, and "
                "head its column `to low`."
            )
    if len(headings) > 1:
        warnings.warn(
            f"{path}: the headings {', '.join(headings)} name no row, so the columns are taken to "
            "be in the order of the rows.",
            InputWarning,
            stacklevel=2,
        )
    return in_order


def _completed(rows: Rows) -> tuple[int, ...] | None:
    """If each row has one heading, but for a last pair that have only each other."""
    free = sorted(set(range(len(rows))) - set(rows))
    if len(free) != rows.count(None) or len(free) > min(1, len(rows) - 1):
        return None
    return tuple(free[0] if row is None else row for row in rows)


def _words(text: str) -> Words:
    """Numbers are spelt one way, so that `01` is `1`."""
    words = _WORD.findall(_CAPITAL.sub(" ", text).casefold())
    return tuple(w if w.isalpha() else repr(_number(w)) for w in words)


def _number(word: str) -> float:
    found = readings(word)
    return next((x for x in (found.point, found.comma) if x is not None), np.nan)


def _cores(texts: Sequence[str]) -> list[Words]:
    """Without the words with which all begin or end, such as "to" or "state"."""
    words = [_words(text) for text in texts]
    for end, rest in ((0, slice(1, None)), (-1, slice(-1))):
        while all(len(w) > 1 and w[end] == words[0][end] for w in words):
            words = [w[rest] for w in words]
    return words


def _by_label(headings: Sequence[str], labels: Sequence[str]) -> Rows:
    """By the surest test that places every heading, or else as far as whole words go."""
    theirs, ours = _cores(headings), _cores(labels)
    if _numbers(theirs) is not None and _numbers(ours) is not None and set(theirs) != set(ours):
        # Rows may be counted from 0 and columns from 1.
        counted, rows = _by_number(theirs), _by_number(ours)
        return [None] * len(theirs) if None in counted + rows else [*map(rows.index, counted)]
    joined = ["".join(words) for words in theirs]
    stem = len(os.path.commonprefix(joined))  # noqa: RUF071  (they are no paths)
    tests: list[Callable[[int, Words], int]] = [
        lambda k, label: theirs[k] == label,
        lambda k, label: len(label) * _contains(theirs[k], label),
        lambda k, label: _abbreviates(theirs[k], label),
        lambda k, label: _abbreviates((joined[k][stem:],), ("".join(label),)),
    ]
    found = [[_best([test(k, x) for x in ours]) for k in range(len(theirs))] for test in tests]
    # One letter that fits is chance: the heading "b" need not mean "bad".
    return next((rows for rows in found if None not in rows and _completed(rows)), found[1])


def _contains(words: Words, part: Words) -> bool:
    return any(words[k : k + len(part)] == part for k in range(len(words)))


def _abbreviates(one: Words, other: Words) -> bool:
    """Word by word, as "hi" does "high"; or by initials, as "lh" does "low high"."""
    if "".join(one) == "".join(word[0] for word in other if word.isalpha()) != "":
        return True
    return len(one) == len(other) > 0 and all(
        a == b or ((a + b).isalpha() and a != "" != b and (a.startswith(b) or b.startswith(a)))
        for a, b in zip(one, other, strict=True)
    )


def _best(scores: Sequence[int]) -> int | None:
    top = max(scores)
    return scores.index(top) if top and scores.count(top) == 1 else None


def _numbers(cores: Sequence[Words]) -> Array | None:
    single = all(len(core) == 1 and not core[0].isalpha() for core in cores)
    return np.array([float(core[0]) for core in cores]) if single else None


def _by_value(cores: Sequence[Words], column: Array) -> Rows:
    numbers = _numbers(cores)
    if numbers is not None and len(column) > 1:
        distances = np.abs(numbers[:, None] - column)
        if (distances.min(axis=1) < _ROUNDED * np.diff(np.sort(column)).min()).all():
            return distances.argmin(axis=1).tolist()
    return [None] * len(cores)


def _by_number(cores: Sequence[Words]) -> Rows:
    """Rows count from 0 or from 1."""
    numbers = _numbers(cores)
    for first in (0, 1):
        if numbers is not None and np.array_equal(np.sort(numbers), first + np.arange(len(cores))):
            return (numbers - first).astype(int).tolist()
    return [None] * len(cores)


def _by_rank(cores: Sequence[Words], values: Array) -> Rows:
    """With one process, "low" and "high" speak of its values."""
    ranks = [_RANKS.get(" ".join(core), -1) for core in cores]
    if values.shape[1] > 1 or -1 in ranks or len(set(ranks)) < len(ranks):
        return [None] * len(cores)
    return np.argsort(values[:, 0])[np.argsort(np.argsort(ranks))].tolist()
