"""Writing files so that a failure, or a kill, never leaves half of one."""

from __future__ import annotations

import os
import re
import secrets
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from globalsolve._support.errors import InputError

_DESCRIPTOR = re.compile(r"(/dev|/proc/\d+(/task/\d+)?)/fd")
_MOST_LINKS = 40


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[IO[bytes]]:
    """A binary file that takes the place of `path` only once it is complete."""
    target = Path(os.path.realpath(path))
    temporary = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.part")
    try:
        if (descriptor := _descriptor(path)) is not None:
            sys.stdout.flush()
            with open(descriptor, "wb", closefd=False) as file:
                yield file
            return
        if target.exists() and not target.is_file():  # a device or a pipe cannot be replaced
            with open(target, "wb") as file:
                yield file
            return
        with open(temporary, "xb") as file:
            _inherit_permissions(target, temporary)
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(temporary, target)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written: {error.strerror or error}. Any earlier file is intact."
        ) from None
    finally:
        with suppress(OSError):
            temporary.unlink()


def _descriptor(path: str | os.PathLike[str]) -> int | None:
    """The open file that a name such as /dev/stdout stands for. It may be a log being appended."""
    link = os.path.abspath(path)
    for _ in range(_MOST_LINKS):
        folder, name = os.path.realpath(os.path.dirname(link)), os.path.basename(link)
        if _DESCRIPTOR.fullmatch(folder) and name.isdecimal():
            return int(name)
        if not os.path.islink(link):
            break
        link = os.path.join(folder, os.readlink(link))
    return None


def _inherit_permissions(old: Path, new: Path) -> None:
    """Before anything is written, as the old file may be private."""
    with suppress(OSError):
        status = old.stat()
        for owner in ((-1, status.st_gid), (status.st_uid, -1)) if hasattr(os, "chown") else ():
            with suppress(OSError):
                os.chown(new, *owner)
        new.chmod(stat.S_IMODE(status.st_mode))


def check_writable(path: str | os.PathLike[str]) -> None:
    """Refuse now what could not be written after a long computation."""
    target = Path(path)
    if target.is_dir():
        raise InputError(f"{path}: this is a folder. Give the name of a file.")
    if not target.parent.is_dir():
        raise InputError(f"{path}: the folder {target.parent} does not exist.")
    if not target.exists() and not os.access(target.parent, os.W_OK):
        raise InputError(f"{path}: the folder {target.parent} is not writable.")


def same_file(one: str | os.PathLike[str], other: str | os.PathLike[str]) -> bool:
    """Whether both exist and are one file, under any names."""
    return Path(one).exists() and Path(other).exists() and Path(one).samefile(other)
