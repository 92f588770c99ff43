"""The indicators paper's measures: projection KPCs, contour distances and their correlation."""

import math

import numpy as np
from numpy.typing import ArrayLike

import colamon
from colamon_sim.studies import _arguments as check
from colamon_sim.studies._arguments import Array
from colamon_sim.studies._numerics import BISECTIONS, bisect, chi_tails

# The "99.73%" of a one-dimensional three-sigma interval.
THREE_SIGMA_TAIL = math.erfc(3 / math.sqrt(2))


def projection_kpc(mean: ArrayLike, cov: ArrayLike, hbr: ArrayLike, normal: ArrayLike) -> float | Array:
    """KPC of a 3-D position projected on the plane with this normal. It is never below KPC."""
    centre, spread, radius, direction = check.broadcast(
        mean=(check.vectors("mean", mean, (3,)), 1),
        cov=(check.covariances(cov, 3), 2),
        hbr=(check.positive("hbr", hbr), 0),
        normal=(check.vectors("normal", normal, (3,)), 1),
    )
    if not direction.any(axis=-1).all():
        raise ValueError("normal: must not be zero")
    return check.result(np.asarray(colamon.pc2d(centre, direction, spread, radius)))


def equivalent_sigmas(dimension: int = 3) -> float:
    """The Mahalanobis distance that holds as much as 3 sigma does in 1-D: 3.7625 in 3-D."""
    size = check.integer("dimension", dimension, 1)
    return float(bisect(lambda sigmas: chi_tails(size, sigmas)[1] > THREE_SIGMA_TAIL, math.sqrt(size) + 3))


def contour_distance(mean: ArrayLike, cov: ArrayLike, sigmas: ArrayLike = 3.0) -> float | Array:
    """Distance [m] from the origin to the position's contour at `sigmas`, in 1 to 3 dimensions.

    It is negative when the origin lies inside the contour; the paper plots its size. That is the
    radius at which a ball about the origin first touches the contour, found from the least
    Mahalanobis distance to that ball outside and from the greatest inside.
    """
    centre, spread, level = check.gaussians(mean, cov, (1, 2, 3), sigmas=check.positive("sigmas", sigmas))
    reach = np.linalg.norm(centre, axis=-1) + level * np.sqrt(np.einsum("...ii", spread))
    unit = np.where(reach > 0, reach, 1.0)[..., None]
    return check.result(reach * _touching_radius(centre / unit, spread / unit[..., None] / unit[..., None], level))


def _touching_radius(mean: Array, cov: Array, level: Array) -> Array:
    """Bisect for the signed distance to contours that lie within the unit ball."""
    inside = np.asarray(colamon.min_mahalanobis(mean, cov, 0.5**BISECTIONS) <= level)
    outside = ~inside

    def falls_short(radius: Array) -> ArrayLike:
        short = np.empty(level.shape, dtype=bool)
        short[inside] = colamon.max_mahalanobis(mean[inside], cov[inside], radius[inside]) < level[inside]
        short[outside] = colamon.min_mahalanobis(mean[outside], cov[outside], radius[outside]) > level[outside]
        return short

    radius = bisect(falls_short, np.ones(level.shape))
    return np.where(inside, 0.0 - radius, radius)


def correlation_index(kpc: ArrayLike, distance: ArrayLike) -> float | Array:
    """The collision correlation index of two waveforms on one even time grid (Eq. 13).

    Time is the last axis. The index is -1 when the distance is least just where KPC is greatest,
    and 0 when either waveform is constant.
    """
    first = check.vectors("kpc", kpc)
    first, second = check.broadcast(kpc=(first, 1), distance=(check.vectors("distance", distance, first.shape[-1:]), 1))
    return check.result(np.clip((_unit_signal(first) * _unit_signal(second)).sum(axis=-1), -1, 1))


def _unit_signal(waveform: Array) -> Array:
    """The waveform less its mean, at unit energy. Scaling first keeps tiny KPCs from underflow."""
    span = np.ptp(waveform, axis=-1, keepdims=True)
    signal = (waveform - waveform[..., :1]) / np.where(span > 0, span, 1.0)
    signal -= signal.mean(axis=-1, keepdims=True)
    return np.asarray(signal / np.where(span > 0, np.linalg.norm(signal, axis=-1)[..., None], 1.0))
