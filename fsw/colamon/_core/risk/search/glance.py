"""Cheap lower bounds over a whole segment, from the component of the path along one fixed direction.

The argument is that of `probe` with u held constant, so the polynomials are the segment's own, with eight control
points. The direction of the closest point at the segment's middle is usually enough to dismiss all but a few segments.
"""

import math

import numpy as np

from ...dynamics.path import TERMS, terms_of
from ...instant.mahalanobis import TINY, greatest_multiplier, least_distance
from ...numerics.kernel import Array, Record, inline, kernel
from ...numerics.lanes import WIDTH, Lanes, lane_min, load, maximum, splat, sqrt, store
from ...numerics.matrix3 import Symmetric, Vector, add_outer, diagonal, dot, scaled
from ...numerics.memory import stack
from .probe import ROUGH_LEAK, ROUGH_MEDIAN

DIRECTION_TOLERANCE = 0.3  # any direction gives a true bound
# Each of a probe's seven intervals exceeds its median by 1.5 sigmas with a chance under 1 in 14.
SEGMENT_MEDIAN = ROUGH_MEDIAN + 1.5

_HALVES = np.linspace(0.0, 1.0, TERMS)
_BERNSTEIN = np.array([math.comb(TERMS - 1, k) * _HALVES**k * (1.0 - _HALVES) ** (TERMS - 1 - k) for k in range(TERMS)])
_POINTS_OF_TERM = np.ascontiguousarray(np.linalg.solve(_BERNSTEIN.T, np.vander(2.0 * _HALVES - 1.0, increasing=True)).T)


@inline
def _control_points(segment: Record, column: int, u: Vector) -> Lanes:
    terms = dot(u, (terms_of(segment, column, 0), terms_of(segment, column, 1), terms_of(segment, column, 2)))
    points = splat(terms[0])
    for power in range(1, TERMS):
        points += load(_POINTS_OF_TERM, power * TERMS) * terms[power]
    return points


@kernel
def along(segment: Record, u: Vector) -> tuple[Lanes, Lanes, float]:
    """The mean and variance of u.position at each control point, and the most variance that the columns leave out."""
    variances = splat(0.0)
    for column in range(1, segment.columns):
        points = _control_points(segment, column, u)
        variances += points * points
    peak = (segment.rough[0], segment.rough[1], segment.rough[2])
    rough = dot((u[0] * u[0], u[1] * u[1], u[2] * u[2]), peak) + ROUGH_LEAK * (peak[0] + peak[1] + peak[2])
    return _control_points(segment, 0, u), variances, rough


@inline
def middle_of(segment: Record, column: int) -> Vector:
    return segment.terms[column, 0, 0], segment.terms[column, 1, 0], segment.terms[column, 2, 0]


@inline
def _middles(segments: Array) -> tuple[Vector, Symmetric]:
    """The Gaussian at the middle of each of up to eight segments. The last one fills the spare lanes."""
    rows = stack(0.0, (9, WIDTH))
    mean, cov = (0.0, 0.0, 0.0), diagonal((0.0, 0.0, 0.0))
    for lane in range(WIDTH):
        if lane < segments.size:
            mean, cov = middle_of(segments[lane], 0), diagonal((0.0, 0.0, 0.0))
            for column in range(1, segments[lane].columns):
                cov = add_outer(cov, middle_of(segments[lane], column))
        rows[0, lane], rows[1, lane], rows[2, lane] = mean
        rows[3, lane], rows[4, lane], rows[5, lane], rows[6, lane], rows[7, lane], rows[8, lane] = cov
    return (load(rows, 0), load(rows, 8), load(rows, 16)), (
        load(rows, 24), load(rows, 32), load(rows, 40), load(rows, 48), load(rows, 56), load(rows, 64),
    )  # fmt: skip


@kernel
def glance(segments: Array, radius: float) -> Lanes:
    """For each of up to eight segments, sigmas that it never goes below, allowing for the noise that is left out."""
    mean, cov = _middles(segments)
    point = least_distance(mean, cov, splat(radius), DIRECTION_TOLERANCE)[2]
    u, floor = scaled(point, 1.0 / sqrt(dot(point, point) + TINY)), 1.0 / greatest_multiplier(cov, splat(radius))
    sigmas = stack(0.0, WIDTH)
    store(sigmas, 0, splat(0.0))
    for lane in range(segments.size):
        means, variances, rough = along(segments[lane], (u[0][lane], u[1][lane], u[2][lane]))
        gaps = means - (radius + SEGMENT_MEDIAN * sqrt(rough))
        sigmas[lane] = lane_min(maximum(gaps / sqrt(variances + (floor[lane] + rough)), 0.0))
    return load(sigmas, 0)
