"""A call by address checks types, for numba no longer does."""

import numba
import numpy as np
import pytest
from numba.core.errors import TypingError

from globalsolve._kernels.apart import Apart


def _double(source, out):
    for i in range(len(out)):
        out[i] = 2 * source[i]


DOUBLE = Apart(_double, lambda: (np.zeros(0), np.zeros(0)))
_call = DOUBLE.call


@numba.njit
def double(address, source, out):
    _call(address, (source, out))


def test_a_read_only_array_serves():
    source, out = np.arange(3.0), np.zeros(3)
    source.flags.writeable = False
    double(DOUBLE.address, source, out)
    assert out.tolist() == [0, 2, 4]


@pytest.mark.parametrize("source", [np.arange(3), np.arange(6.0)[::2], np.zeros((3, 1))])
def test_another_layout_or_type_is_refused(source):
    with pytest.raises(TypingError, match="_double takes"):
        double(DOUBLE.address, source, np.zeros(3))
