"""False alarms and missed detections of a screen on the least Mahalanobis distance (Modenini)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

import colamon
from colamon_sim.studies import _arguments as check
from colamon_sim.studies._arguments import Array
from colamon_sim.studies._linear import square_root
from colamon_sim.studies._numerics import chi_tails


class ScreeningBounds(NamedTuple):
    false_alarm_lower: float | Array
    false_alarm_upper: float | Array
    missed_lower: float | Array
    missed_upper: float | Array


def screening_bounds(cov: ArrayLike, hbr: ArrayLike, threshold: ArrayLike) -> ScreeningBounds:
    """Bounds on the error rates of an alarm at `min_mahalanobis <= threshold` (Eq. 33).

    They are for a true position on the hard-body sphere, in 1 to 3 dimensions. The upper bounds
    also hold for any true miss and any true collision. The paper prints the largest sigma in the
    lower bound on missed detection, which simulation refutes; the smallest is used here.
    """
    spread, radius, limit = check.broadcast(
        cov=(check.covariances(cov), 2),
        hbr=(check.positive("hbr", hbr), 0),
        threshold=(check.non_negative("threshold", threshold), 0),
    )
    size = spread.shape[-1]
    if size > 3:
        raise ValueError(f"cov: must be of a position, 1 x 1 to 3 x 3, not {size} x {size}")
    least = np.linalg.eigvalsh(spread)[..., 0]
    if (least <= 0).any():
        raise ValueError("cov: is singular")
    least_alarms, most_missed = chi_tails(size, limit)
    most_alarms, least_missed = chi_tails(size, limit + 2 * radius / np.sqrt(least))
    return ScreeningBounds(*map(check.result, (least_alarms, most_alarms, least_missed, most_missed)))


def alarm_rate(
    truth: ArrayLike,
    cov: ArrayLike,
    hbr: ArrayLike,
    threshold: ArrayLike,
    *,
    samples: int = 100_000,
    seed: int = 0,
) -> float | Array:
    """Simulated share of estimates around a true position [m] that raise the alarm.

    It is the false-alarm rate when `truth` is outside the ball, and one minus the
    missed-detection rate when it is inside. Every case of a batch uses the same random draws.
    """
    centre = check.vectors("truth", truth, (1, 2, 3))
    centre, spread, radius, limit = check.broadcast(
        truth=(centre, 1),
        cov=(check.covariances(cov, centre.shape[-1]), 2),
        hbr=(check.positive("hbr", hbr), 0),
        threshold=(check.non_negative("threshold", threshold), 0),
    )
    random = np.random.default_rng(check.integer("seed", seed, 0))
    draws = random.standard_normal((check.integer("samples", samples, 1), centre.shape[-1]))
    shares = np.empty(radius.shape)
    for case in np.ndindex(radius.shape):
        estimates = centre[case] + draws @ square_root(spread[case]).T
        distances = colamon.min_mahalanobis(estimates, spread[case], radius[case])
        shares[case] = np.mean(distances <= limit[case])
    return check.result(shares)
