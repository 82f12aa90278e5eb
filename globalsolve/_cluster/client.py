"""A Dask client that gives up on a frozen scheduler, whose connections stay open for ever."""

from __future__ import annotations

import asyncio
from collections.abc import Callable
from typing import Any

from distributed import Client

#: Seconds for which a scheduler may leave a trivial question unanswered.
SILENCE_TIMEOUT = 30.0
_BETWEEN_QUESTIONS = 1.0


class Frozen(ConnectionError):
    pass


class WatchfulClient(Client):  # type: ignore[misc]
    """A call may take any time, as long as the scheduler answers other questions meanwhile."""

    frozen = False

    def sync(self, func: Callable[..., Any], *args: Any, **options: Any) -> Any:
        if self.status != "running" or self.asynchronous or options.get("asynchronous"):
            return super().sync(func, *args, **options)

        async def watched(*args: Any, **options: Any) -> Any:
            if self.frozen:
                raise Frozen
            call, watch = asyncio.ensure_future(func(*args, **options)), self._watch()
            try:
                await asyncio.wait([call, watch], return_when=asyncio.FIRST_COMPLETED)
                if not call.done():
                    raise Frozen
                return call.result()
            finally:
                call.cancel()
                watch.cancel()

        return super().sync(watched, *args, **options)

    def _watch(self) -> asyncio.Future[None]:
        async def until_silent() -> None:
            while not self.frozen:
                await asyncio.sleep(_BETWEEN_QUESTIONS)
                try:
                    await asyncio.wait_for(self.scheduler.ncores(), SILENCE_TIMEOUT)
                except TimeoutError:
                    self.frozen = True
                except (OSError, AttributeError, RuntimeError):  # lost: the call hears of that too
                    continue

        return asyncio.ensure_future(until_silent())
