"""How kernels are compiled and cached."""

import os
import tempfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from globalsolve._approximation.kernel_cache import shared_safely

#: Points that a kernel works on at once, so that each operation is one vector loop.
LANES = 128
#: Rows are a little longer than `LANES`: at a power of two they would collide in the cache.
PADDING = 8

# Kernels allocate nothing, so reference counting is off: its atomic updates of shared arrays
# would make threads wait for each other.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "fastmath": {"contract"}}

# numba drops a cached kernel when its own file changes, but not when one that it calls does. So
# cache files are named after all the kernels that others call, which are in this folder.
_SOURCES = zlib.crc32(b"".join(p.read_bytes() for p in sorted(Path(__file__).parent.glob("*.py"))))


def plain(array: NDArray[Any], dtype: type = np.float64) -> NDArray[Any]:
    """Contiguous and writable, or numba would compile the kernel again for another array type."""
    return np.require(array, dtype, ["C", "W"])


def kernel(function: Any) -> Any:
    """Compile a function that Python calls."""
    return _compile(function, _OPTIONS)


def inner(function: Any) -> Any:
    """Compile a function that only kernels call."""
    return _compile(function, {**_OPTIONS, "no_cpython_wrapper": True, "no_cfunc_wrapper": True})


def summing(function: Any) -> Any:
    """As `inner`, for a sum whose terms may be added in any order."""
    options = {"no_cpython_wrapper": True, "fastmath": {"contract", "reassoc"}}
    return _compile(function, {**_OPTIONS, **options})


def _compile(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    function.__qualname__ += f"_{_SOURCES:08x}"
    try:
        return shared_safely(numba.njit(cache=True, **options)(function))
    except RuntimeError:  # neither the package nor the home folder is writable
        folder = _private_folder()
    if folder is None:
        return numba.njit(**options)(function)
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        return shared_safely(numba.njit(cache=True, **options)(function))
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
