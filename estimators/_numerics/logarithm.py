"""A logarithm that stays in the vector registers. LLVM's calls the C library once for each lane."""

import math

from simstudy.core.jit import kernel

from .lanes import Lanes, exponent, if_below, mantissa, spread

LOG_2 = math.log(2.0)
_ROOT_2 = math.sqrt(2.0)
_LEAST, _MOST = 1e-300, 1e300
_TERMS = 11  # the next one is below 1e-18 of the sum


@kernel
def logarithm(x: Lanes) -> Lanes:
    """NaN unless x lies between 1e-300 and 1e300.

    For x = m·2ᵉ with m about 1, log m is the series of 2 atanh(s), where s = (m − 1)/(m + 1).
    """
    m = mantissa(x)
    e = exponent(x) + if_below(m, _ROOT_2, 0.0, 1.0)
    m = if_below(m, _ROOT_2, m, 0.5 * m)
    s, series = (m - 1.0) / (m + 1.0), spread(0.0)
    for k in range(_TERMS - 1, -1, -1):
        series = series * (s * s) + 2.0 / (2 * k + 1)
    return if_below(_LEAST, x, if_below(x, _MOST, s * series + LOG_2 * e, math.nan), math.nan)
