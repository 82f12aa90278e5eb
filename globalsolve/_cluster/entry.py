"""Where every task enters a worker."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from globalsolve._version import __version__


def entry_point() -> Callable[..., Any]:
    """The function that every task calls; it raises ImportError on a worker of another version.

    It is nested so that it travels by value, and runs even where globalsolve is missing.
    """
    wanted = __version__

    def globalsolve_task(packed: bytes | None = None, *arguments: Any) -> Any:
        try:
            from globalsolve import __version__ as found
        except ImportError:
            raise ImportError("globalsolve is not installed") from None
        if found != wanted:
            raise ImportError(f"globalsolve is at version {found}")
        from globalsolve._cluster.remote import unpack

        return None if packed is None else unpack(packed)(*arguments)

    return globalsolve_task
