"""Array types, and the decorator of compiled kernels."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from perturb._kernel_cache import compile_cached

Array = NDArray[np.float64]
Indices = NDArray[np.int64]


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    return compile_cached(function, options)


def floats(values: ArrayLike) -> Array:
    """The one kind of array that kernels take: any other would compile them again."""
    array = np.ascontiguousarray(values, dtype=np.float64)
    return array if array.flags.writeable else array.copy()


def indices(values: ArrayLike) -> Indices:
    return np.array(values, dtype=np.int64)
