"""Make numba's cache of machine code safe for many processes and kinds of processor at once.

numba numbers a kernel's files as they come, and lists each in an index before writing it, all
without a lock. Two kinds of node that share a home folder can both take number 1, and one then
runs the other's code; and after an upgrade, a reader can find the new index with the old code.
"""

import hashlib
from contextlib import suppress
from typing import Any

from numba.core.caching import IndexDataCacheFile


class _SafeFiles(IndexDataCacheFile):  # type: ignore[misc]
    def save(self, key: Any, data: Any) -> None:
        """Named after its key, and listed once written: a race can only lose a listing."""
        name = self._data_name(int(hashlib.sha256(repr(key[:2]).encode()).hexdigest()[:12], 16))
        with suppress(OSError):  # on a full disk, the kernel still runs
            self._save_data(name, data)
            self._save_index({**self._load_index(), key: name})


def shared_safely(dispatcher: Any) -> Any:
    """The same compiled function. These are numba's internals: if they change, nothing is done."""
    files: Any = getattr(getattr(dispatcher, "_cache", None), "_cache_file", None)
    needed = ("_data_name", "_save_data", "_save_index", "_load_index")
    if type(files) is IndexDataCacheFile and all(hasattr(files, name) for name in needed):
        files.__class__ = _SafeFiles
    return dispatcher
