"""The Mahalanobis distance at eight instants, and a proof of how low it can go between them.

For any u of length at most 1, a path that touches the ball has u.position <= radius, so its initial state lies at least

    (u.mean - radius) / |u.sensitivities|

sigmas out. With u the direction of the closest point this is the distance itself. Between two instants u is
interpolated linearly and each column is a cubic, so both u.mean and u.sensitivities are quartics. They stay in the
convex hull of their Bernstein control points, and the ratio is quasi-concave: it is least at a control point.

The noise that the columns leave out is independent of them. By Gaussian isoperimetry, its greatest value over an
interval counts for no more than its median, which is under `ROUGH_MEDIAN` of its sigmas, plus one more normal variable.
"""

from typing import Any, NamedTuple

import numpy as np

from ...dynamics.path import MAX_COLUMNS, column_at, rough_at, terms_of
from ...instant.mahalanobis import TINY, greatest_multiplier, least_distance
from ...numerics.kernel import Array, Record, inline, kernel
from ...numerics.lanes import Lanes, following, lane_index, lane_sum, load, maximum, minimum, preceding, splat, sqrt
from ...numerics.matrix3 import Symmetric, Vector, add_outer, diagonal, dot, scaled
from ...numerics.memory import stack
from .intervals import PIECES

# The distance is short by about the square of this.
MULTIPLIER_TOLERANCE = 1e-3

ROUGH_MEDIAN = 2.0
ROUGH_LEAK = 0.05  # of the variance that is left out on one axis, at most this turns to another within a segment

# A cubic Hermite interpolant over a width h is off by at most h^4 / 384 times the fourth derivative.
_FOURTH_DERIVATIVE = np.array([0.0, 0.0, 0.0, 0.0, 24.0, 120.0, 360.0, 840.0]) / 384.0


class Probe(NamedTuple):
    s: Lanes
    mean: Vector
    cov: Symmetric
    multiplier: Lanes
    distance: Lanes  # sigmas, at each instant
    least: Lanes  # sigmas, from each instant to the next; the last lane means nothing
    guarded: Lanes  # the same, allowing for all of the noise that the columns leave out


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


@inline
def _least_ratio(means: Any, variances: Any, reach: Lanes, extra: Lanes, blur: float) -> Lanes:
    """Over the five control points of each interval, with `extra` added to their variances."""
    ends = (means[0] - reach) / (sqrt(variances[0] + extra) + blur)
    least = minimum(minimum(ends, following(ends)), (means[1] - reach) / (sqrt(variances[1] + extra) + blur))
    least = minimum(least, (means[2] - reach) / (sqrt(variances[2] + extra) + blur))
    return maximum(minimum(least, (means[3] - reach) / (sqrt(variances[3] + extra) + blur)), 0.0)


@kernel
def probe(segment: Record, low: float, high: float, radius: float) -> Probe:
    width = (high - low) / PIECES
    s = minimum(low + width * lane_index(), high)
    zero = splat(0.0)
    kept = stack(zero, (MAX_COLUMNS, 6))
    rough = rough_at(segment, s)
    cov = diagonal(rough)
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
    squares = (u[0] * u[0], u[1] * u[1], u[2] * u[2])
    if segment.noisy:
        here = dot(squares, rough)
        step = 0.25 * (following(here) - here)
        v0, v1, v2, v3 = v0 + here, v1 + here + step, v2 + here + 2.0 * step, v3 + here + 3.0 * step
    for column in range(1, segment.columns):
        c0, c1, c2, c3 = _control_points(kept, column, u, width)
        v0, v1, v2, v3 = v0 + c0 * c0, v1 + c1 * c1, v2 + c2 * c2, v3 + c3 * c3
    m0, m1, m2, m3 = _control_points(kept, 0, u, width)
    power = (width * width) * (width * width)
    reach, blur = radius + power * _cubic_error(segment, 0, 1), power * _cubic_error(segment, 1, segment.columns)
    means, variances = (m0, m1, m2, m3), (v0, v1, v2, v3)
    least = guarded = _least_ratio(means, variances, splat(reach), zero, blur)
    if segment.noisy:
        peak = (segment.rough[0], segment.rough[1], segment.rough[2])
        extra = dot(squares, peak) + ROUGH_LEAK * (peak[0] + peak[1] + peak[2])
        extra = maximum(extra, maximum(following(extra), preceding(extra)))  # a node serves the interval on either side
        guarded = _least_ratio(means, variances, reach + ROUGH_MEDIAN * sqrt(extra), extra, blur)
    return Probe(s, mean, cov, multiplier, maximum((m0 - radius) / sqrt(v0), 0.0), least, guarded)
