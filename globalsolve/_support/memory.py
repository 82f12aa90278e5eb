"""Refuse a grid that cannot fit in memory, before any work is done."""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path

_ASSUMED_BYTES = 8 * 2**30
_USABLE_SHARE = 0.7


def usable_bytes() -> float:
    """Most of what the machine, its control group and the process's limits allow."""
    limits = []
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with suppress(ValueError, OSError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    with suppress(ImportError):
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return _USABLE_SHARE * min((x for x in limits if x > 0), default=_ASSUMED_BYTES)


def in_gigabytes(size: float) -> str:
    return f"{size / 2**30:,.1f} GB"
