"""Every exception that globalsolve raises on purpose."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from globalsolve._support.history import Attempt, as_table

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Location:
    """A place in a user's file; line 0 stands for the file as a whole."""

    file: str
    line: int = 0

    def __str__(self) -> str:
        return f"{self.file}:{self.line}" if self.line else self.file


class Error(Exception):
    """Base class of all globalsolve's exceptions."""


class InputError(Error, ValueError):
    """A file, a setting or an argument is at fault (exit status 2)."""


class ModelError(InputError):
    """A model cannot be read or solved as written. Each line of the message is one fault."""


class SteadyStateError(ModelError):
    """No deterministic steady state was found."""


class ConvergenceError(Error):
    """A solver or a simulation failed (exit status 3).

    `last_iterate` maps names to the solver's last values, where it has any. `history` is as a
    solution's: a row for each attempt of a global solve.
    """

    def __init__(
        self, message: str, last_iterate: object = None, attempts: Sequence[Attempt] = ()
    ) -> None:
        super().__init__(message)
        self.last_iterate, self._attempts = last_iterate, tuple(attempts)

    @property
    def history(self) -> pd.DataFrame:
        return as_table(self._attempts)


class GridWarning(UserWarning):
    """A simulation left the region on which the model was solved, or where it is defined."""


class InputWarning(UserWarning):
    """Part of a table was left out or filled in, which the user may not have meant."""


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """A sentence, with a leading space, that suggests the closest known name; or nothing."""
    names = list(known)
    close = [other for other in names if other.lower() == name.lower()]
    close = close or difflib.get_close_matches(name, names, n=1)
    return f" Did you mean `{close[0]}`?" if close else ""
