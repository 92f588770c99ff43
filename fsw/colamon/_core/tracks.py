"""Eight sampled paths over one segment: their polynomials, and whether any comes near the ball.

A sample is z[1:], its normal variables. Its track is an array of lanes by axis and power of s.
"""

import numpy as np

from .kernel import Array, Record, inline, kernel
from .lanes import Lanes, Mask, any_of, lane_sum, load, maximum, minimum, splat, sqrt
from .mahalanobis import TINY
from .matrix3 import Vector, add_scaled, dot
from .path import TERMS, terms_of

OUTLINE = np.dtype(
    [
        ("bend", "f8"),  # m: how far the mean strays from its tangent at the middle of the segment
        ("bend_per_sigma", "f8"),  # m: and how much farther a sample can, for each sigma of its length
        ("share", "f8"),  # of the samples that are aimed here. With none, no path is followed through it.
    ]
)
_CURVED_TERMS = np.array([0.0, 0.0] + [1.0] * (TERMS - 2))


@kernel
def outline(segment: Record, result: Record) -> None:
    square = splat(0.0)
    for column in range(segment.columns):
        x, y, z = terms_of(segment, column, 0), terms_of(segment, column, 1), terms_of(segment, column, 2)
        square += x * x + y * y + z * z
        if column == 0:
            result.bend, square = lane_sum(sqrt(square) * load(_CURVED_TERMS, 0)), splat(0.0)
    result.bend_per_sigma = lane_sum(sqrt(square) * load(_CURVED_TERMS, 0))


@inline
def length(z: Array, columns: int) -> Lanes:
    square = splat(0.0)
    for column in range(1, columns):
        square += z[column] * z[column]
    return sqrt(square)


@inline
def line_within(start: Vector, step: Vector, least: float, reach: Lanes) -> Mask:
    """Whether start + k step comes within `reach` of the origin for some k from `least` to 1."""
    k = minimum(maximum(-dot(start, step) / (dot(step, step) + TINY), least), 1.0)
    closest = add_scaled(start, step, k)
    return dot(closest, closest) <= reach * reach


@inline
def _two_terms(segment: Record, z: Array, power: int, track: Array) -> None:
    terms = segment.terms
    low = (splat(terms[0, 0, power]), splat(terms[0, 1, power]), splat(terms[0, 2, power]))
    high = (splat(terms[0, 0, power + 1]), splat(terms[0, 1, power + 1]), splat(terms[0, 2, power + 1]))
    for k in range(1, segment.columns):
        low = add_scaled(low, (terms[k, 0, power], terms[k, 1, power], terms[k, 2, power]), z[k])
        high = add_scaled(high, (terms[k, 0, power + 1], terms[k, 1, power + 1], terms[k, 2, power + 1]), z[k])
    track[0, power], track[1, power], track[2, power] = low
    track[0, power + 1], track[1, power + 1], track[2, power + 1] = high


@inline
def term(track: Array, power: int) -> Vector:
    return track[0, power], track[1, power], track[2, power]


@inline
def trace_if_near(
    segment: Record, shape: Record, z: Array, sigmas: Lanes, live: Mask, radius: float, track: Array
) -> bool:
    """Fill `track`, unless it is sure that no live sample touches the ball here. `sigmas` is the length of z."""
    _two_terms(segment, z, 0, track)
    reach = radius + shape.bend + shape.bend_per_sigma * sigmas
    if not any_of(live & line_within(term(track, 0), term(track, 1), -1.0, reach)):
        return False
    for power in range(2, TERMS, 2):
        _two_terms(segment, z, power, track)
    return True


@inline
def greatest_curvature(track: Array) -> Lanes:
    """A bound on the second derivative by s, over the segment."""
    x = y = z = splat(0.0)
    for power in range(2, TERMS):
        factor = power * (power - 1.0)
        x, y, z = (
            x + factor * abs(track[0, power]),
            y + factor * abs(track[1, power]),
            z + factor * abs(track[2, power]),
        )
    return sqrt(x * x + y * y + z * z)


@inline
def track_at(track: Array, s: Lanes) -> tuple[Vector, Vector, Vector]:
    """The position, its derivative by s, and half of its second derivative."""
    half = term(track, TERMS - 1)
    slope = add_scaled(term(track, TERMS - 2), half, s)
    value = add_scaled(term(track, TERMS - 3), slope, s)
    slope = add_scaled(slope, half, s)
    for power in range(TERMS - 4, -1, -1):
        half, slope, value = (
            add_scaled(slope, half, s),
            add_scaled(value, slope, s),
            add_scaled(term(track, power), value, s),
        )
    return value, slope, half
