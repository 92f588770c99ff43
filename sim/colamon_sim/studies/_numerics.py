"""The few special functions that the studies need, so that `verify` runs on an install with no extras."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from colamon_sim.studies._arguments import Array

# Halvings that close a bracket to the rounding of its width.
BISECTIONS = 52
# Taylor terms that give the exponential of a matrix of norm 1/2 to rounding.
TAYLOR_TERMS = 16

_erfc = np.vectorize(math.erfc, otypes=[float])


def normal_cdf(x: ArrayLike) -> Array:
    return np.asarray(_erfc(np.divide(x, -math.sqrt(2))) / 2)


def chi_tails(dimension: int, sigmas: ArrayLike) -> tuple[Array, Array]:
    """The probability within and beyond a Mahalanobis distance, each to relative accuracy.

    Both are sums of the Poisson-like terms h^k e^-h / k!, with h half the squared distance: those
    from k = dimension / 2 upward are within, and those below it beyond.
    """
    half = np.minimum(sigmas, 1e100) ** 2 / 2
    order = dimension / 2
    with np.errstate(divide="ignore"):
        log_half = np.log(half)

    def term(k: float) -> Array:
        return np.asarray(np.exp((k * log_half if k else 0.0) - half - math.lgamma(k + 1)))

    beyond = sum(map(term, np.arange(order % 1, order)), _erfc(np.sqrt(half)) if dimension % 2 else 0.0)
    # Used below the median only, where the terms fall at least as fast as a Gaussian of variance `order`.
    within = sum(map(term, order + np.arange(30 + 10 * math.isqrt(dimension))))
    inner = beyond > 0.5
    return np.where(inner, within, 1 - beyond), np.where(inner, 1 - within, beyond)


def bisect(too_low: Callable[[Array], ArrayLike], high: ArrayLike) -> Array:
    """For each case, the point between 0 and `high` at which `too_low` turns false."""
    width = np.asarray(high, dtype=float)
    low = np.zeros(width.shape)
    for _ in range(BISECTIONS):
        width = width / 2
        low = np.where(too_low(np.asarray(low + width)), low + width, low)
    return low


def matrix_exponential(matrices: Array) -> Array:
    """By scaling and squaring, of the difference from the identity so that small entries keep their digits."""
    identity = np.eye(matrices.shape[-1])
    squarings = max(0, math.frexp(np.abs(matrices).sum(axis=-1).max())[1] + 1)
    scaled = np.ldexp(matrices, -squarings)
    excess = np.zeros_like(scaled)
    for order in range(TAYLOR_TERMS, 0, -1):
        excess = scaled @ (identity + excess) / order
    for _ in range(squarings):
        excess = 2 * excess + excess @ excess
    return identity + excess
