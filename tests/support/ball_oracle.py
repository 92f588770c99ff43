"""The Gaussian measure of a ball by routes that share nothing with the core's contour integral."""

import mpmath
import numpy as np
from scipy.special import log_ndtr, logsumexp

NEGLIGIBLE_LOG = 40.0  # an integrand this far below its peak adds under 1e-17
_GRID = np.linspace(0.0, 1.0, 17)
_STEP = 1 / 32
_U = np.arange(-100, 101) * _STEP
_NODES = 1 / (1 + np.exp(-np.pi * np.sinh(_U)))  # the tanh-sinh rule on (0, 1)
_LOG_WEIGHTS = np.log(_STEP * np.pi / 4 * np.cosh(_U) / np.cosh(np.pi / 2 * np.sinh(_U)) ** 2)
_LEGENDRE = np.polynomial.legendre.leggauss(4)


def _log_density(x, mean, sigma):
    return -0.5 * ((x - mean) / sigma) ** 2 - np.log(sigma * np.sqrt(2 * np.pi))


def _log_interval(mean, sigma, radius):
    near, far = (log_ndtr((edge - abs(mean)) / sigma) for edge in (radius, -radius))
    nodes, weights = _LEGENDRE
    points = radius[..., None] * nodes
    short = logsumexp(_log_density(points, mean, sigma), b=weights, axis=-1) + np.log(radius)
    is_short = radius / sigma * (1 + abs(mean) / sigma) < 0.05
    return np.where(is_short, short, near + np.log(-np.expm1(far - near)))


def _log_ball(mean, sigma, radius):
    """Slice along the first axis. The integrand is log-concave, so zooming in finds all of it."""
    if len(mean) == 1:
        return _log_interval(mean[0], sigma[0], radius)
    radius = radius[..., None]

    def log_slice(x):
        rest = np.sqrt(np.maximum((radius - x) * (radius + x), 1e-300))
        return _log_density(x, mean[0], sigma[0]) + _log_ball(mean[1:], sigma[1:], rest)

    low, high = -radius, radius
    for _ in range(14):
        values = log_slice(low + (high - low) * _GRID)
        kept = values >= values.max(axis=-1, keepdims=True) - NEGLIGIBLE_LOG
        first = np.maximum(kept.argmax(axis=-1) - 1, 0)[..., None]
        last = np.minimum(len(_GRID) - kept[..., ::-1].argmax(axis=-1), len(_GRID) - 1)[..., None]
        low, high = low + (high - low) * _GRID[first], low + (high - low) * _GRID[last]
        if np.all(last - first > 11):
            break
    total = logsumexp(log_slice(low + (high - low) * _NODES) + _LOG_WEIGHTS, axis=-1)
    return total + np.log(high - low)[..., 0]


def by_quadrature(mean, sigma, radius):
    """Nested quadrature over independent axes, with those that move the distance least outermost."""
    order = np.argsort(np.multiply(sigma, np.minimum(np.abs(mean) + sigma, radius)))
    with np.errstate(all="ignore"):
        log = _log_ball(np.asarray(mean)[order], np.asarray(sigma)[order], np.asarray(radius))
    return float(np.exp(log))


def interval(mean, sigma, radius):
    """The closed form in 1-D."""
    with mpmath.workdps(400):
        m, s, r = (mpmath.mpf(float(v)) for v in (abs(mean), sigma, radius))
        return float(mpmath.ncdf((r - m) / s) - mpmath.ncdf((-r - m) / s))


def isotropic(distance, sigma, radius):
    """The closed form in 3-D for a covariance of sigma squared times the identity."""
    with mpmath.workdps(400):
        m, s, r = (mpmath.mpf(float(v)) for v in (distance, sigma, radius))
        near, far = (r - m) / s, (-r - m) / s
        rim = s / m * (mpmath.npdf(near) - mpmath.npdf(far))
        return float(mpmath.ncdf(near) - mpmath.ncdf(far) - rim)
