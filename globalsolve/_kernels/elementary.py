"""exp and log as loops that the compiler vectorises; numba's own call libm one value at a time."""

import math
from typing import Any

from numba import types
from numba.extending import intrinsic

from globalsolve._kernels.compiled import inner

_LN2_HIGH, _LN2_LOW = 6.93147180369123816490e-01, 1.90821492927058770002e-10
_LOG2_E = 1 / math.log(2)
_MANTISSA_BITS, _BIAS = 52, 1023
#: Adding this rounds to an integer, which then sits in the low bits.
_ROUNDER = 1.5 * 2.0**_MANTISSA_BITS
_EXP_LOWEST, _EXP_HIGHEST = -708.0, 709.0
_SMALLEST_NORMAL = 2.2250738585072014e-308
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD
_EXP_SERIES = tuple(1 / math.factorial(k) for k in range(13, -1, -1))
_ATANH_SERIES = tuple(2 / k for k in range(21, 1, -2))


def _reinterpret(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.bitcast(args[0], context.get_value_type(signature.return_type))


@intrinsic
def _bits(context: Any, x: Any) -> Any:
    return types.int64(types.float64), _reinterpret


@intrinsic
def _from_bits(context: Any, x: Any) -> Any:
    return types.float64(types.int64), _reinterpret


@inner
def exp_row(x: Any, out: Any, n: int) -> None:
    """exp(x) = 2^k exp(r), with k an integer and |r| < ln(2)/2."""
    for i in range(n):
        rounded = x[i] * _LOG2_E + _ROUNDER
        k = rounded - _ROUNDER
        r = x[i] - k * _LN2_HIGH - k * _LN2_LOW
        series = 0.0
        for j in range(14):
            series = series * r + _EXP_SERIES[j]
        value = series * _from_bits((_bits(rounded) + _BIAS) << _MANTISSA_BITS)
        value = 0.0 if x[i] < _EXP_LOWEST else value
        out[i] = math.inf if x[i] > _EXP_HIGHEST else value


@inner
def log_row(x: Any, out: Any, n: int) -> None:
    """log(x) = k ln(2) + 2 atanh(s), with x = 2^k m, m near one and s = (m - 1)/(m + 1)."""
    for i in range(n):
        bits = _bits(x[i])
        k = (bits - _ROOT_HALF_BITS) >> _MANTISSA_BITS
        m = _from_bits(bits - (k << _MANTISSA_BITS))
        s = (m - 1.0) / (m + 1.0)
        square = s * s
        series = 0.0
        for j in range(10):
            series = series * square + _ATANH_SERIES[j]
        value = k * _LN2_HIGH + (2.0 * s + (s * square * series + k * _LN2_LOW))
        value = -math.inf if x[i] < _SMALLEST_NORMAL else value
        value = math.nan if x[i] < 0.0 else value
        out[i] = value if x[i] < math.inf else x[i]
