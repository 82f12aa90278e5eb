"""Make numba's cache of machine code safe for many processes and kinds of processor at once.

numba numbers a kernel's files as they come, and lists each in an index before writing it, all
without a lock. Two kinds of node that share a home folder can both take number 1, and one then
runs the other's code; and after an upgrade, a reader can find the new index with the old code.
It also trusts its files, though a crash or a full disk can leave one empty or cut short.
"""

import hashlib
import os
import pickle
import tempfile
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba

try:
    from numba.core.caching import IndexDataCacheFile
except ImportError:  # it is private; without it, numba's own cache is used as it is
    IndexDataCacheFile = type("IndexDataCacheFile", (), {})


def compile_cached(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """Compile on first use, and keep the result in the first folder that is writable."""
    try:
        return _shared_safely(numba.njit(cache=True, **options)(function))
    except RuntimeError:  # neither the package nor the home folder is writable
        folder = _private_folder()
    if folder is None:
        return numba.njit(**options)(function)
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        return _shared_safely(numba.njit(cache=True, **options)(function))
    except RuntimeError:
        return numba.njit(**options)(function)
    finally:
        numba.config.CACHE_DIR = usual


def _private_folder() -> Path | None:
    """A temporary folder that no other user can write to, for a cache holds machine code."""
    if not hasattr(os, "getuid"):
        return None
    try:
        folder = Path(tempfile.gettempdir()) / f"globalsolve-kernels-{os.getuid()}"
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
    except OSError:
        return None
    private = status.st_uid == os.getuid() and not status.st_mode & 0o022
    return folder if private and os.access(folder, os.W_OK) else None


class _SafeFiles(IndexDataCacheFile):  # type: ignore[misc]
    def save(self, key: Any, data: Any) -> None:
        """Named after its key, and listed once written: a race can only lose a listing."""
        name = self._data_name(int(hashlib.sha256(repr(key[:2]).encode()).hexdigest()[:12], 16))
        with suppress(OSError):  # on a full disk, the kernel still runs
            self._save_data(name, data)
            self._save_index({**self._load_index(), key: name})

    def _dump(self, content: Any) -> bytes:
        """Followed by a checksum, which pickle ignores: damaged machine code may well unpickle."""
        data = super()._dump(content)
        return data + _checksum(data)

    def _load_data(self, name: str) -> Any:
        """None is a miss, after which the kernel is compiled and saved again."""
        stored = Path(self._data_path(name)).read_bytes()
        data, checksum = stored[:-4], stored[-4:]
        return pickle.loads(data) if data and checksum == _checksum(data) else None

    def _load_index(self) -> Any:
        try:
            return dict(super()._load_index())
        except Exception:  # pickle raises almost anything on damaged bytes
            return {}


def _checksum(data: bytes) -> bytes:
    return zlib.crc32(data).to_bytes(4)


def _shared_safely(dispatcher: Any) -> Any:
    """The same compiled function. These are numba's internals: if they change, nothing is done."""
    files: Any = getattr(getattr(dispatcher, "_cache", None), "_cache_file", None)
    needed = [
        "_data_name",
        "_data_path",
        "_dump",
        "_save_data",
        "_load_data",
        "_save_index",
        "_load_index",
    ]
    if type(files) is IndexDataCacheFile and all(hasattr(files, name) for name in needed):
        files.__class__ = _SafeFiles
    return dispatcher
