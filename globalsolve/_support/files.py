"""Writing files so that a failure, or a kill, never leaves half of one."""

from __future__ import annotations

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from globalsolve._support.errors import InputError

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[IO[bytes]]:
    """A binary file that takes the place of `path` only once it is complete."""
    target = Path(os.path.realpath(path))
    temporary = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.part")
    try:
        if target.exists() and not target.is_file():  # a device or a pipe cannot be replaced
            with open(target, "wb") as file:
                yield file
            return
        with open(temporary, "xb") as file:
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


def as_text(cell: Any) -> Any:
    """Keep a spreadsheet from taking a label for a formula."""
    return (
        f"'{cell}"
        if isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS)
        else cell
    )


def to_csv(table: Any) -> str:
    """A DataFrame as CSV, with every label and text cell kept as text."""
    table = (
        table.rename(index=as_text, columns=as_text)
        if table.index.dtype.kind != "i"
        else table.rename(columns=as_text)
    )
    texts = [name for name, dtype in table.dtypes.items() if dtype.kind not in "fiub"]
    return table.assign(**{name: table[name].map(as_text) for name in texts}).to_csv(
        lineterminator="\n"
    )


def write_csv(table: Any, path: str | os.PathLike[str]) -> None:
    with replacing(path) as file:
        file.write(to_csv(table).encode())
