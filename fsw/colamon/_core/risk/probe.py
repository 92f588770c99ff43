"""The Mahalanobis distance at eight instants, and a proof of how low it can go between them.

For any u of length at most 1, a path that touches the ball has u.position <= radius, so its initial state lies at least

    (u.mean - radius) / |u.sensitivities|

sigmas out. With u the direction of the closest point this is the distance itself. Between two instants u is
interpolated linearly and each column is a cubic, so both u.mean and u.sensitivities are quartics. They stay in the
convex hull of their Bernstein control points, and the ratio is quasi-concave: it is least at a control point.
"""

from typing import Any, NamedTuple

import numpy as np

from ..dynamics.path import MAX_COLUMNS, column_at, terms_of
from ..instant.mahalanobis import TINY, greatest_multiplier, least_distance
from ..numerics.kernel import Array, Record, inline, kernel
from ..numerics.lanes import Lanes, following, lane_index, lane_sum, load, maximum, minimum, preceding, splat, sqrt
from ..numerics.matrix3 import Symmetric, Vector, add_outer, dot, scaled
from ..numerics.memory import stack
from .intervals import PIECES

# The distance is short by about the square of this.
MULTIPLIER_TOLERANCE = 1e-3

# A cubic Hermite interpolant over a width h is off by at most h^4 / 384 times the fourth derivative.
_FOURTH_DERIVATIVE = np.array([0.0, 0.0, 0.0, 0.0, 24.0, 120.0, 360.0, 840.0]) / 384.0


class Probe(NamedTuple):
    s: Lanes
    mean: Vector
    cov: Symmetric
    multiplier: Lanes
    distance: Lanes  # sigmas, at each instant
    least: Lanes  # sigmas, from each instant to the next; the last lane means nothing


@inline
def _cubic_error(segment: Record, first: int, stop: int) -> float:
    total = splat(0.0)
    for column in range(first, stop):
        total += (
            abs(terms_of(segment, column, 0)) + abs(terms_of(segment, column, 1)) + abs(terms_of(segment, column, 2))
        )
    return lane_sum(total * load(_FOURTH_DERIVATIVE, 0))


@inline
def _control_points(kept: Array, column: int, u: Vector, width: float) -> Any:
    """The first four of u(s).column(s) on each interval. The fifth is the next interval's first."""
    value, slope = (
        (kept[column, 0], kept[column, 1], kept[column, 2]),
        (kept[column, 3], kept[column, 4], kept[column, 5]),
    )
    after, before = (
        (following(u[0]), following(u[1]), following(u[2])),
        (preceding(u[0]), preceding(u[1]), preceding(u[2])),
    )
    own, ahead, behind = dot(u, value), dot(after, value), dot(before, value)
    own_step = 0.25 * width * dot(u, slope)
    return (
        own,
        0.75 * own + 0.25 * ahead + own_step,
        0.5 * ahead + width / 6.0 * dot(after, slope) + following(0.5 * behind - width / 6.0 * dot(before, slope)),
        following(0.75 * own + 0.25 * behind - own_step),
    )


@kernel
def probe(segment: Record, low: float, high: float, radius: float) -> Probe:
    width = (high - low) / PIECES
    s = minimum(low + width * lane_index(), high)
    zero = splat(0.0)
    kept = stack(zero, (MAX_COLUMNS, 6))
    cov = (zero, zero, zero, zero, zero, zero)
    for column in range(segment.columns):
        value, slope = column_at(segment.terms, column, s)
        kept[column, 0], kept[column, 1], kept[column, 2] = value
        kept[column, 3], kept[column, 4], kept[column, 5] = slope
        if column > 0:
            cov = add_outer(cov, value)
    mean = (kept[0, 0], kept[0, 1], kept[0, 2])
    _, multiplier, point = least_distance(mean, cov, splat(radius), MULTIPLIER_TOLERANCE)
    u = scaled(point, 1.0 / sqrt(dot(point, point) + TINY))

    # The least variance that the arithmetic resolves is added, so a singular covariance gives a finite distance.
    v0 = 1.0 / greatest_multiplier(cov, splat(radius))
    v1 = v2 = v3 = maximum(v0, following(v0))
    for column in range(1, segment.columns):
        c0, c1, c2, c3 = _control_points(kept, column, u, width)
        v0, v1, v2, v3 = v0 + c0 * c0, v1 + c1 * c1, v2 + c2 * c2, v3 + c3 * c3
    m0, m1, m2, m3 = _control_points(kept, 0, u, width)
    power = (width * width) * (width * width)
    reach, blur = radius + power * _cubic_error(segment, 0, 1), power * _cubic_error(segment, 1, segment.columns)
    sigma = sqrt(v0)
    ends = (m0 - reach) / (sigma + blur)
    least = minimum(minimum(ends, following(ends)), (m1 - reach) / (sqrt(v1) + blur))
    least = minimum(least, minimum((m2 - reach) / (sqrt(v2) + blur), (m3 - reach) / (sqrt(v3) + blur)))
    return Probe(s, mean, cov, multiplier, maximum((m0 - radius) / sigma, 0.0), maximum(least, 0.0))
