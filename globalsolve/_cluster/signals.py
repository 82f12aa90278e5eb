"""Stop in good order when a batch system sends SIGTERM."""

from __future__ import annotations

import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

_AGAIN_AFTER = 0.01


class _Terminated(SystemExit):
    pass


def _is_running(function: Callable[..., None]) -> bool:
    frames = sys._current_frames().values()
    return any(
        f.f_code is function.__code__ for top in frames for f, _ in traceback.walk_stack(top)
    )


@contextmanager
def exiting_on_sigterm() -> Iterator[None]:
    """Let SIGTERM unwind the stack as Ctrl-C does, unless the program handles it itself."""
    main = threading.current_thread() is threading.main_thread()
    if not main or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        yield
        return
    stopping, usual_hook = False, sys.unraisablehook

    def stop(number: int, _: Any) -> None:
        # Slurm signals every process of a job, and a wrapper script may then pass it on again.
        nonlocal stopping
        if not stopping:
            stopping = True
            raise _Terminated(128 + number)

    def insist(dropped: Any) -> None:
        """Python drops an exception that is raised while it runs a finaliser or a callback."""
        number = {_Terminated: signal.SIGTERM, KeyboardInterrupt: signal.SIGINT}.get(
            dropped.exc_type
        )
        if number is None:
            usual_hook(dropped)
            return
        threading.Timer(_AGAIN_AFTER, repeat, [number]).start()

    def repeat(number: int) -> None:
        nonlocal stopping
        while _is_running(insist):  # where it would be dropped again, and for good
            time.sleep(_AGAIN_AFTER)
        stopping = False
        signal.raise_signal(number)

    signal.signal(signal.SIGTERM, stop)
    sys.unraisablehook = insist
    try:
        yield
    finally:
        sys.unraisablehook = usual_hook
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
