"""Eight sampled paths over one segment: a straight line that they stay near, and their polynomials.

A sample is z[1:], its normal variables. Its track is an array of lanes by axis and power of s.
"""

import math

import numpy as np
from numpy.polynomial import chebyshev

from ...dynamics.path import MAX_COLUMNS, TERMS, terms_of
from ...instant.mahalanobis import TINY
from ...numerics.kernel import Array, Record, inline, kernel
from ...numerics.lanes import (
    Lanes,
    Mask,
    any_of,
    lane_index,
    lane_sum,
    load,
    maximum,
    minimum,
    splat,
    sqrt,
    where,
)
from ...numerics.matrix3 import Vector, add_scaled, dot

# In m. `bend` is how far a column strays from its line. `travel` is the farthest that it goes in one segment, of all
# that have these variables.
LINE = np.dtype([("middle", "f8", (3,)), ("slope", "f8", (3,)), ("bend", "f8"), ("travel", "f8")])
# Of that bend, the parabola and the size of the rest. Single precision serves, since `rest` allows for its rounding.
BOW = np.dtype([("curve", "f4", (3,)), ("rest", "f4")])
SINGLE_ROUNDING = 1e-6
OUTLINE = np.dtype(
    [
        ("lines", LINE, (MAX_COLUMNS,)),
        ("bows", BOW, (MAX_COLUMNS,)),
        ("share", "f8"),  # of the samples that are aimed here. With none, no path is followed through it.
    ]
)
_CHEBYSHEV_OF_POWER = np.array([np.pad(chebyshev.poly2cheb(row), (0, TERMS))[:TERMS] for row in np.eye(TERMS)])


@inline
def _take_travel(shape: Record, other: Record, columns: int) -> None:
    for column in range(columns):
        shape.lines[column].travel = max(shape.lines[column].travel, other.lines[column].travel)


@kernel
def _outline(segment: Record, result: Record) -> None:
    """Each column's first two Chebyshev terms, and the size of the rest."""
    for column in range(segment.columns):
        line, bow, square = result.lines[column], result.bows[column], splat(0.0)
        for axis in range(3):
            powers, series = terms_of(segment, column, axis), splat(0.0)
            for power in range(TERMS):
                series += powers[power] * load(_CHEBYSHEV_OF_POWER, power * TERMS)
            line.middle[axis], line.slope[axis], bow.curve[axis] = series[0], series[1], series[2]
            square += series * series
        line.bend = lane_sum(where(lane_index() > 1.0, sqrt(square), 0.0))
        bow.rest = (1.0 + SINGLE_ROUNDING) * line.bend - math.sqrt(square[2])
        line.travel = 2.0 * (line.bend + math.sqrt(square[1]))


@kernel
def outline(path: Array, outlines: Array) -> None:
    """Fill in the lines of every segment."""
    for index in range(path.size):
        _outline(path[index], outlines[index])
        if index and not path[index - 1].inputs:
            _take_travel(outlines[index], outlines[index - 1], path[0].columns)
    for index in range(path.size - 2, -1, -1):
        if not path[index].inputs:
            _take_travel(outlines[index], outlines[index + 1], path[0].columns)


@inline
def straighten(shape: Record, columns: int, z: Array) -> tuple[Vector, Vector, Lanes, Lanes]:
    """A middle and a slope, a distance within which each sample stays of middle + s slope, and its travel."""
    line = shape.lines[0]
    middle = (splat(line.middle[0]), splat(line.middle[1]), splat(line.middle[2]))
    slope = (splat(line.slope[0]), splat(line.slope[1]), splat(line.slope[2]))
    bend, travel = splat(line.bend), splat(line.travel)
    for column in range(1, columns):
        line = shape.lines[column]
        middle = add_scaled(middle, (line.middle[0], line.middle[1], line.middle[2]), z[column])
        slope = add_scaled(slope, (line.slope[0], line.slope[1], line.slope[2]), z[column])
        bend, travel = bend + line.bend * abs(z[column]), travel + line.travel * abs(z[column])
    return middle, slope, bend, travel


@inline
def closer_bend(shape: Record, columns: int, z: Array) -> Lanes:
    """A bend in which the columns' parabolas cancel, as they do for a path that stays near the ball."""
    bow = shape.bows[0]
    curve, rest = (splat(bow.curve[0]), splat(bow.curve[1]), splat(bow.curve[2])), splat(bow.rest)
    for column in range(1, columns):
        bow = shape.bows[column]
        curve = add_scaled(curve, (bow.curve[0], bow.curve[1], bow.curve[2]), z[column])
        rest += bow.rest * abs(z[column])
    return sqrt(dot(curve, curve)) + rest


@inline
def line_within(start: Vector, step: Vector, least: float, reach: Lanes) -> Mask:
    """Whether start + k step comes within `reach` of the origin for some k from `least` to 1."""
    k = minimum(maximum(-dot(start, step) / (dot(step, step) + TINY), least), 1.0)
    closest = add_scaled(start, step, k)
    return dot(closest, closest) <= reach * reach


@inline
def trace(segment: Record, z: Array, track: Array) -> None:
    """Four terms at a time: enough sums to hide the latency, and few enough for the registers of any target."""
    terms = segment.terms
    for axis in range(3):
        for power in range(0, TERMS, 4):
            a, b = splat(terms[0, axis, power]), splat(terms[0, axis, power + 1])
            c, d = splat(terms[0, axis, power + 2]), splat(terms[0, axis, power + 3])
            for k in range(1, segment.columns):
                a, b = a + z[k] * terms[k, axis, power], b + z[k] * terms[k, axis, power + 1]
                c, d = c + z[k] * terms[k, axis, power + 2], d + z[k] * terms[k, axis, power + 3]
            track[axis, power], track[axis, power + 1], track[axis, power + 2], track[axis, power + 3] = a, b, c, d


@inline
def trace_if_near(segment: Record, shape: Record, z: Array, live: Mask, radius: float, track: Array) -> bool:
    """Fill `track`, unless it is sure that no live sample touches the ball here."""
    middle, slope, bend, _ = straighten(shape, segment.columns, z)
    if not any_of(live & line_within(middle, slope, -1.0, radius + bend)):
        return False
    trace(segment, z, track)
    return True


@inline
def greatest_curvature(track: Array) -> Lanes:
    """A bound on the second derivative by s, over the segment."""
    x = y = z = splat(0.0)
    for power in range(2, TERMS):
        factor = power * (power - 1.0)
        x += factor * abs(track[0, power])
        y += factor * abs(track[1, power])
        z += factor * abs(track[2, power])
    return sqrt(x * x + y * y + z * z)


@inline
def _component_at(track: Array, axis: int, s: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    half = track[axis, TERMS - 1]
    slope = track[axis, TERMS - 2] + half * s
    value = track[axis, TERMS - 3] + slope * s
    slope += half * s
    for power in range(TERMS - 4, -1, -1):
        half, slope, value = slope + half * s, value + slope * s, track[axis, power] + value * s
    return value, slope, half


@inline
def track_at(track: Array, s: Lanes) -> tuple[Vector, Vector, Vector]:
    """The position, its derivative by s, and half of its second derivative."""
    x, y, z = _component_at(track, 0, s), _component_at(track, 1, s), _component_at(track, 2, s)
    return (x[0], y[0], z[0]), (x[1], y[1], z[1]), (x[2], y[2], z[2])
