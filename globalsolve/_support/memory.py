"""Refuse a grid that cannot fit in memory, before any work is done."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

_ASSUMED_BYTES = 8 * 2**30
_USABLE_SHARE = 0.7
_MOUNT = re.compile(
    r"(\S+ ){3}(?P<top>\S+) (?P<folder>\S+) .*- cgroup(?P<v2>2)? \S+ (?P<options>\S+)"
)


def usable_bytes() -> float:
    """Most of what the machine, its control group and the process's limits allow."""
    limits = []
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    limits += control_group_limits()
    with suppress(ImportError):
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return _USABLE_SHARE * min((x for x in limits if x > 0), default=_ASSUMED_BYTES)


def control_group_limits(root: Path = Path("/")) -> list[int]:
    """Of this process's group and all above it, in either version: Slurm limits the job's."""
    limits = []
    for folder, name in _control_groups(root):
        with suppress(ValueError, OSError):  # "max", or no such file at this level
            limits.append(int((folder / name).read_text()))
    return limits


def _control_groups(root: Path) -> Iterator[tuple[Path, str]]:
    """Each group's folder, and the name of the file in it that has its limit."""
    try:
        memberships = (root / "proc/self/cgroup").read_text().splitlines()
        mounts = (root / "proc/self/mountinfo").read_text(errors="replace").splitlines()
    except (OSError, ValueError):
        return
    groups = {
        controller: PurePosixPath(line.split(":", 2)[2])
        for line in memberships
        if line.count(":") >= 2
        for controller in line.split(":")[1].split(",")
    }
    for mount in filter(None, map(_MOUNT.match, mounts)):
        controller, name = (
            ("", "memory.max") if mount["v2"] else ("memory", "memory.limit_in_bytes")
        )
        if controller in groups and (mount["v2"] or "memory" in mount["options"].split(",")):
            # A container mounts its own group as the top.
            group, top = groups[controller], PurePosixPath(mount["top"])
            inner = group.relative_to(top) if group.is_relative_to(top) else PurePosixPath()
            for level in (inner, *inner.parents):
                yield root / mount["folder"].lstrip("/") / level, name


def in_gigabytes(size: float) -> str:
    return f"{size / 2**30:,.1f} GB"
