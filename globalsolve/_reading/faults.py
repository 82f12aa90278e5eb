"""Collect a file's faults, to report them together."""

from collections.abc import Iterable
from itertools import islice

from globalsolve._reading import limits
from globalsolve._support.errors import Location, ModelError, did_you_mean

_LONGEST_QUOTE = 60
_MOST_LISTED = 8
# A loop can repeat one fault without end, and each suggestion takes a search.
_MOST_REPEATS = 200
_MOST_CANDIDATES = 2000


class Fault(Exception):
    """One fault, raised to abandon the statement that holds it."""

    def __init__(self, where: Location, message: str) -> None:
        super().__init__(where, message)
        self.where, self.message = where, message


class Faults:
    """The faults found so far. Past `limits.FAULTS_SHOWN`, reading stops."""

    def __init__(self) -> None:
        self._found: dict[tuple[Location, str], None] = {}
        self._met = 0

    def __bool__(self) -> bool:
        return bool(self._found)

    def add(self, where: Location, message: str) -> None:
        self._found[where, message] = None
        self._met += 1
        if len(self._found) >= limits.FAULTS_SHOWN or self._met >= _MOST_REPEATS:
            raise ModelError(f"{self}\nReading stopped here, so there may be more faults.")

    def add_once(self, where: Location, message: str) -> None:
        """For a fault of the whole file, which many of its lines may show."""
        if not any(other.endswith(message.rpartition("`: ")[2]) for _, other in self._found):
            self.add(where, message)

    def record(self, fault: Fault) -> None:
        self.add(fault.where, fault.message)

    def raise_if_any(self) -> None:
        if self._found:
            raise ModelError(str(self))

    def __str__(self) -> str:
        ordered = sorted(self._found, key=lambda fault: (fault[0].file, fault[0].line))
        return "\n".join(f"{where}: {message}" for where, message in ordered)


def quoted(text: str) -> str:
    """A piece of the user's text, on one line and short enough for a message."""
    text = "".join(c if c.isprintable() else "?" for c in " ".join(text[:500].split()))
    return f"`{text[:_LONGEST_QUOTE]}...`" if len(text) > _LONGEST_QUOTE else f"`{text}`"


def suggestion(name: str, known: Iterable[str], otherwise: str = "") -> str:
    """The closest known name as a question, or else a general remedy; with a leading space."""
    close = (
        did_you_mean(name, islice(known, _MOST_CANDIDATES)) if len(name) <= _LONGEST_QUOTE else ""
    )
    return close or (f" {otherwise}" if otherwise else "")


def listed(names: Iterable[str]) -> str:
    """Names in backquotes, cut short if there are many."""
    items = [f"`{name}`" for name in names]
    more = len(items) - _MOST_LISTED
    return ", ".join(items[:_MOST_LISTED]) + (f" and {more} more" if more > 0 else "")
