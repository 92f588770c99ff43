"""Collision indicators of a Gaussian relative position at one instant.

`mean` has shape (..., d) and `cov` (..., d, d), with d from 1 to 3. `hbr` is the two hard-body radii added, in the
units of `mean`. Leading axes are a batch, and broadcast. One case gives a float and a batch gives an array. A singular
covariance is ordinary. Bad input raises a ValueError that names the argument and the cause.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._abi.instant import Indicator
from .instant_batch import Argument, common_batch, evaluate, gaussian, numbers, scalars

WEIGHT_ROUNDING = 1e-5  # how far from 1 a mixture's weights may sum


def _of_ball(indicator: Indicator, mean: ArrayLike, cov: ArrayLike, hbr: ArrayLike) -> Any:
    return evaluate(indicator, [*gaussian(mean, cov), scalars("hbr", hbr)])


def kpc(mean: ArrayLike, cov: ArrayLike, hbr: ArrayLike) -> Any:
    """The probability that the position is within `hbr` of the origin: exact, to relative accuracy."""
    return _of_ball(Indicator.KPC, mean, cov, hbr)


def min_mahalanobis(mean: ArrayLike, cov: ArrayLike, hbr: ArrayLike) -> Any:
    """The least Mahalanobis distance to the solid ball: 0 inside it, infinite if a singular `cov` cannot reach it."""
    return _of_ball(Indicator.MIN_MAHALANOBIS, mean, cov, hbr)


def max_mahalanobis(mean: ArrayLike, cov: ArrayLike, hbr: ArrayLike) -> Any:
    """The greatest Mahalanobis distance to a point of the ball: infinite if `cov` is singular."""
    return _of_ball(Indicator.MAX_MAHALANOBIS, mean, cov, hbr)


def confidence(mean: ArrayLike, cov: ArrayLike, hbr: ArrayLike) -> Any:
    """The confidence in non-collision: the level of the largest ellipsoid that misses the ball (Modenini, Eq. 26)."""
    return _of_ball(Indicator.CONFIDENCE, mean, cov, hbr)


def kpc_bounds(mean: ArrayLike, cov: ArrayLike, hbr: ArrayLike) -> tuple[Any, Any]:
    """(lower, upper): the ball's volume times the least and the greatest density on it (Modenini, Eq. 11)."""
    return _of_ball(Indicator.LOWER_BOUND, mean, cov, hbr), _of_ball(Indicator.UPPER_BOUND, mean, cov, hbr)


def box_bound(mean: ArrayLike, cov: ArrayLike, hbr: ArrayLike) -> Any:
    """An upper bound on KPC: the probability of the ball's cube on the principal axes (Bernstein, Eq. 34)."""
    return _of_ball(Indicator.BOX_BOUND, mean, cov, hbr)


def distance_quantile(mean: ArrayLike, cov: ArrayLike, probability: ArrayLike) -> Any:
    """The radius at which KPC equals `probability`. With 0.0027 it is the 99.73% minimum distance."""
    return evaluate(Indicator.QUANTILE, [*gaussian(mean, cov), scalars("probability", probability)])


def pc2d(position: ArrayLike, velocity: ArrayLike, cov: ArrayLike, hbr: ArrayLike) -> Any:
    """The short-encounter probability of collision: KPC in the plane across the relative `velocity`.

    `position` and `velocity` are relative and 3-D, and `cov` is the 3x3 covariance of `position`, all in one frame.
    For a case that is already in the encounter plane, use `kpc`.
    """
    positions, velocities = numbers("position", position), numbers("velocity", velocity)
    for name, array in (("position", positions), ("velocity", velocities)):
        if array.shape[-1:] != (3,):
            raise ValueError(f"{name}: must have 3 components on its last axis, not shape {array.shape}")
    arguments = [*gaussian(positions, cov, "position"), scalars("hbr", hbr), Argument("velocity", velocities, 1)]
    return evaluate(Indicator.PC2D, arguments)


def mixture_kpc(weights: ArrayLike, means: ArrayLike, covs: ArrayLike, hbr: ArrayLike) -> Any:
    """KPC of a Gaussian mixture: `weights` (..., k) that sum to 1, `means` (..., k, d), `covs` (..., k, d, d)."""
    shares = numbers("weights", weights)
    components = gaussian(means, covs, "means", "covs")
    if not common_batch(components):
        raise ValueError("means: must have shape (..., k, d), with one row for each of the k components")
    if shares.ndim == 0 or shares.shape[-1:] != common_batch(components)[-1:]:
        raise ValueError(f"weights: must have one entry for each component on its last axis, not shape {shares.shape}")
    if not np.isfinite(shares).all():
        raise ValueError("weights: is not finite (NaN or infinity)")
    if (shares < 0.0).any():
        raise ValueError("weights: must not be negative")
    totals = shares.sum(axis=-1)
    if (abs(totals - 1.0) > WEIGHT_ROUNDING).any():
        raise ValueError("weights: must sum to 1")
    radii = numbers("hbr", hbr)
    arguments = [*components, Argument("hbr", radii[..., None] if radii.ndim else radii, 0)]
    common_batch([Argument("weights", shares, 0), *arguments])
    mixed = np.minimum((shares * evaluate(Indicator.KPC, arguments)).sum(axis=-1) / totals, 1.0)
    return mixed if mixed.ndim else float(mixed)
