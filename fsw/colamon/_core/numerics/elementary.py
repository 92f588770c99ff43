"""Elementary and Gaussian functions on lanes, without branches or calls to libm.

The polynomials are Chebyshev interpolants of the standard library's functions, made when the core is built.
"""

import math
from collections.abc import Callable
from statistics import NormalDist

import numpy as np
from numpy.polynomial import chebyshev

from .kernel import Array, inline
from .lanes import Lanes, maximum, minimum, or_bits, shift_bits, splat, sqrt, where

ROUNDER = 1.5 * 2.0**52  # adding it pushes a double's fraction bits out
LN2 = math.log(2.0)
LN2_HIGH = math.ldexp(round(math.ldexp(LN2, 32)), -32)  # 32 bits, so that its multiples are exact
LN2_LOW = -4.2009150726810847e-11
PI_HIGH = math.ldexp(round(math.ldexp(math.pi, 28)), -28)
PI_LOW = (math.pi - PI_HIGH) + math.sin(math.pi)
SQRT_2PI = math.sqrt(2.0 * math.pi)
LEAST_EXPONENT, GREATEST_EXPONENT = -708.0, 709.0
LEAST_NORMAL = 2.3e-308
LAST_SIGMA = 37.5  # the normal tail beyond this underflows


def _fit(function: Callable[[float], float], degree: int) -> Array:
    """Power-series coefficients of `function` on [-1, 1]."""
    return chebyshev.cheb2poly(chebyshev.chebinterpolate(np.vectorize(function), degree))


_EXP = np.array([1.0 / math.factorial(k) for k in range(14)])
_ATANH = np.array([2.0 / (2 * k + 1) for k in range(10)])
_SIN = np.array([(-1.0) ** k / math.factorial(2 * k + 1) for k in range(12)])
_COS = np.array([(-1.0) ** k / math.factorial(2 * k) for k in range(12)])

# The tail is fitted against u = 1 - _TAIL_SCALE * x / (x + _TAIL_PIVOT), which maps [0, LAST_SIGMA] to [-1, 1].
_TAIL_PIVOT = 5.0
_TAIL_SCALE = 2.0 * (LAST_SIGMA + _TAIL_PIVOT) / LAST_SIGMA


def _scaled_tail(u: float) -> float:
    x = _TAIL_PIVOT * (1.0 - u) / (_TAIL_SCALE - 1.0 + u)
    return 0.5 * math.erfc(x / math.sqrt(2.0)) * math.exp(0.5 * x * x) * (x + _TAIL_PIVOT)


# The quantile is fitted against 1 / sqrt(w), where w = sqrt(-2 log p), from p = 1/2 down to LEAST_NORMAL.
_ROOT_ENDS = [(-2.0 * math.log(p)) ** -0.25 for p in (LEAST_NORMAL, 0.5)]
_ROOT_MIDDLE, _ROOT_HALF = (_ROOT_ENDS[1] + _ROOT_ENDS[0]) / 2.0, (_ROOT_ENDS[1] - _ROOT_ENDS[0]) / 2.0


def _scaled_quantile(u: float) -> float:
    w = (_ROOT_MIDDLE + _ROOT_HALF * u) ** -2
    return -NormalDist().inv_cdf(math.exp(-0.5 * w * w)) / w


_TAIL = _fit(_scaled_tail, 17)
_QUANTILE = _fit(_scaled_quantile, 15)


@inline
def polynomial(coefficients: Array, x: Lanes) -> Lanes:
    """A power series with an even number of terms. Its two halves run side by side, which halves the latency."""
    last = coefficients.size - 2
    square, even, odd = x * x, splat(coefficients[last]), splat(coefficients[last + 1])
    for k in range(last - 2, -1, -2):
        even, odd = even * square + coefficients[k], odd * square + coefficients[k + 1]
    return even + x * odd


@inline
def nearest(x: Lanes) -> Lanes:
    """The nearest whole number, for |x| below 2^51."""
    return (x + ROUNDER) - ROUNDER


@inline
def exp(x: Lanes) -> Lanes:
    """Good to 3e-16 relative. Zero below -708, and held at exp(709) above. NaN passes through."""
    held = minimum(GREATEST_EXPONENT, maximum(LEAST_EXPONENT, x))
    twos = nearest(held * (1.0 / LN2))
    rest = (held - twos * LN2_HIGH) - twos * LN2_LOW
    return where(x < LEAST_EXPONENT, 0.0, polynomial(_EXP, rest) * shift_bits(twos + (ROUNDER + 1023.0), 52))


@inline
def log(x: Lanes) -> Lanes:
    """For finite x. Anything below the least normal double, zero included, is taken as that."""
    held = maximum(x, LEAST_NORMAL)
    twos = or_bits(shift_bits(held, -52), 2.0**52) - (2.0**52 + 1023.0)
    mantissa = or_bits(shift_bits(shift_bits(held, 12), -12), 1.0)
    high = mantissa > math.sqrt(2.0)
    mantissa, twos = where(high, 0.5 * mantissa, mantissa), where(high, twos + 1.0, twos)
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    return twos * LN2 + ratio * polynomial(_ATANH, ratio * ratio)


@inline
def sincos(x: Lanes) -> tuple[Lanes, Lanes]:
    """Good to 3e-16 absolute for |x| up to 1e7."""
    turns = nearest(x * (1.0 / math.pi))
    rest = (x - turns * PI_HIGH) - turns * PI_LOW
    sign = 1.0 - 2.0 * abs(turns - 2.0 * nearest(0.5 * turns))
    return sign * rest * polynomial(_SIN, rest * rest), sign * polynomial(_COS, rest * rest)


@inline
def normal_tail(x: Lanes) -> Lanes:
    """P(Z > x) for a standard normal Z, good to 1e-12 relative."""
    far = minimum(2.0 * LAST_SIGMA, abs(x))
    inverse = 1.0 / (far + _TAIL_PIVOT)
    tail = polynomial(_TAIL, 1.0 - _TAIL_SCALE * far * inverse) * inverse * exp(-0.5 * far * far)
    return where(x < 0.0, 1.0 - tail, tail)


@inline
def normal_tail_inverse(p: Lanes) -> Lanes:
    """The x with P(Z > x) = p, good to 1e-8."""
    w = sqrt(-2.0 * log(minimum(p, 1.0 - p)))
    x = w * polynomial(_QUANTILE, (1.0 / sqrt(w) - _ROOT_MIDDLE) * (1.0 / _ROOT_HALF))
    return where(p > 0.5, -x, x)
