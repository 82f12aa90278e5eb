"""Every exception that perturb raises on purpose."""

from collections.abc import Mapping, Sequence


class Error(Exception):
    """Base class of all perturb's exceptions.

    `equations` holds the positions of the equations at fault, where they are known.
    """

    def __init__(self, message: str, equations: Sequence[int] = ()) -> None:
        super().__init__(message)
        self.equations = tuple(int(i) for i in equations)


class ModelError(Error, ValueError):
    """A model or a setting is at fault."""


class SteadyStateError(ModelError):
    """No deterministic steady state was found."""


class DeterminacyError(ModelError):
    """The linearised model has no stable solution, or many."""


class CollinearityError(DeterminacyError):
    """Some linearised equations say the same thing, as those of an untagged portfolio do."""


class InstabilityError(DeterminacyError):
    """The linearised model has too few stable roots for its endogenous states."""


class TooLargeError(ModelError):
    """An expansion would not fit in memory."""


class PrecisionError(Error):
    """Rounding error kept a solution from satisfying its own equations."""


class SearchError(Error):
    """The search for a stochastic steady state failed; `last_iterate` is where it stood."""

    def __init__(self, message: str, last_iterate: Mapping[str, float]) -> None:
        super().__init__(message)
        self.last_iterate = dict(last_iterate)

    def __reduce__(self) -> tuple[type, tuple[str, dict[str, float]]]:
        """By default only the message is pickled, and a process pool could not raise it again."""
        return type(self), (str(self), self.last_iterate)


class ExplosionError(Error):
    """A simulated path left every bound."""
