"""How kernels are compiled and cached."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from perturb._kernel_cache import compile_cached

#: Points that a kernel works on at once, so that each operation is one vector loop.
LANES = 128
#: Rows are a little longer than `LANES`: at a power of two they would collide in the cache.
PADDING = 8

# Kernels allocate nothing, so reference counting is off: its atomic updates of shared arrays
# would make threads wait for each other.
_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "_nrt": False,
    "fastmath": {"contract"},
    "no_cfunc_wrapper": True,
}

# numba drops a cached kernel when its own file changes, but not when one that it calls does. So
# cache files are named after all the kernels that others call, which are in this folder.
_SOURCES = zlib.crc32(b"".join(p.read_bytes() for p in sorted(Path(__file__).parent.glob("*.py"))))


def plain(array: NDArray[Any], dtype: type = np.float64) -> NDArray[Any]:
    """Contiguous and writable, or numba would compile the kernel again for another array type."""
    array = np.asarray(array, dtype, order="C")
    return array if array.flags.writeable else array.copy()


def kernel(function: Any) -> Any:
    """Compile a function that Python calls."""
    return _compile(function, _OPTIONS)


def inner(function: Any) -> Any:
    """Compile a function that only kernels call."""
    return _compile(function, {**_OPTIONS, "no_cpython_wrapper": True})


def summing(function: Any) -> Any:
    """As `inner`, for a sum whose terms may be added in any order."""
    options = {"no_cpython_wrapper": True, "fastmath": {"contract", "reassoc"}}
    return _compile(function, {**_OPTIONS, **options})


def _compile(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    function.__qualname__ += f"_{_SOURCES:08x}"
    return compile_cached(function, options)
