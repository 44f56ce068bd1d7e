"""`exp` and `log` in plain arithmetic. Loops over them vectorise, which those over libm's do not.

Both are accurate to a few units in the last place, and neither treats NaN or infinity.
"""

import math

import numpy as np

from shared.kernels.jit import kernel

# log 2 in two parts, of which the first times any exponent is exact.
_LOG_2_HIGH, _LOG_2_LOW = 6.93147180369123816490e-01, 1.90821492927058770002e-10
_INVERSE_FACTORIALS = tuple(1.0 / math.factorial(k) for k in range(13, -1, -1))
_INVERSE_ODD_NUMBERS = tuple(1.0 / k for k in range(21, 0, -2))
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))


@kernel(inline="always")
def exp(x: float) -> float:
    """For x up to 709. Below -708 the result is exp(-708), not a slow subnormal number."""
    x = max(x, -708.0)
    power = np.floor(x * (1.0 / math.log(2.0)) + 0.5)
    rest = (x - power * _LOG_2_HIGH) - power * _LOG_2_LOW
    total = 0.0
    for k in range(len(_INVERSE_FACTORIALS)):
        total = total * rest + _INVERSE_FACTORIALS[k]
    return total * np.int64((np.int64(power) + 1023) << 52).view(np.float64)


@kernel(inline="always")
def log(x: float) -> float:
    """For positive x that is not subnormal."""
    bits = np.float64(x).view(np.int64)
    power = (bits - _ROOT_HALF_BITS) >> 52
    near_one = np.int64(bits - (power << 52)).view(np.float64)
    ratio = (near_one - 1.0) / (near_one + 1.0)
    total = 0.0
    for k in range(len(_INVERSE_ODD_NUMBERS)):
        total = total * (ratio * ratio) + _INVERSE_ODD_NUMBERS[k]
    return power * _LOG_2_HIGH + (2.0 * ratio * total + power * _LOG_2_LOW)
