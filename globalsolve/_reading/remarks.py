"""The notes that a run through a model file leaves for the user."""

from globalsolve._reading.faults import quoted
from globalsolve._reading.scalars import Unknown
from globalsolve._support.errors import Location

_MOST_NOTES = 10


class Remarks:
    """With values `from_dynare`, what we could not compute no longer matters."""

    def __init__(self, file: str, from_dynare: bool) -> None:
        self._file, self._from_dynare = file, from_dynare
        self._notes: dict[str, None] = {}
        self._skipped: dict[Location, str] = {}
        self._lost_guess = False

    def note(self, where: Location, text: str) -> None:
        self._notes[f"{where}: {text}"] = None

    def caveat(self, where: Location, text: str) -> None:
        """A note on values that Dynare may find otherwise."""
        if not self._from_dynare:
            self.note(where, text)

    def skip(self, where: Location, text: str) -> None:
        """A statement whose results are unknown, so that the model cannot use them unnoticed."""
        self._skipped.setdefault(where, text)

    def lose_guess(self, why: Unknown) -> None:
        """The one use of an unknown value that is no error."""
        if not self._lost_guess:
            self.caveat(why.where, f"a guess of the steady state is left out: {why.reason}.")
        self._lost_guess = True

    def sentences(self) -> list[str]:
        notes = list(self._notes)
        if len(notes) > _MOST_NOTES:
            notes[_MOST_NOTES:] = [f"{self._file}: {len(notes) - _MOST_NOTES} more such notes."]
        if self._skipped and not self._from_dynare:
            where, text = next(iter(self._skipped.items()))
            more = f" and {len(self._skipped) - 1} more" if len(self._skipped) > 1 else ""
            verdict = "" if self._lost_guess else "; the model does not need this"
            notes.append(f"{where}: passed over {quoted(text)}{more}{verdict}.")
        return notes
