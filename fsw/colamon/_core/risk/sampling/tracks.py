"""Eight sampled paths over one segment: a straight line that they stay near, and their polynomials.

A sample is z[1:], its normal variables. Its track is an array of lanes by axis and power of s.
"""

import math

import numpy as np
from numpy.polynomial import chebyshev

from ...dynamics.path import MAX_CARRIED, MAX_COLUMNS, TERMS, terms_of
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

LINE = np.dtype([("middle", "f8", (3,)), ("slope", "f8", (3,)), ("bend", "f8")])  # m; bend: how far a column strays
# A stretch is the segments from one link to the next. A path with long ones has no noise, and so few columns, and
# the first outline of each keeps lines for the whole stretch from here on.
STRETCH = 1 + MAX_CARRIED
LONG_STRETCH = 20  # segments
OUTLINE = np.dtype(
    [
        ("lines", LINE, (max(MAX_COLUMNS, 2 * STRETCH),)),
        ("share", "f8"),  # of the samples that are aimed here. With none, no path is followed through it.
        ("first", "i4"),  # the segments of its stretch
        ("last", "i4"),
    ]
)
_CHEBYSHEV_OF_POWER = np.array([np.pad(chebyshev.poly2cheb(row), (0, TERMS))[:TERMS] for row in np.eye(TERMS)])


@kernel
def _outline(segment: Record, result: Record) -> None:
    """Each column's first two Chebyshev terms, and the size of the rest."""
    for column in range(segment.columns):
        line, square = result.lines[column], splat(0.0)
        for axis in range(3):
            powers, series = terms_of(segment, column, axis), splat(0.0)
            for power in range(TERMS):
                series += powers[power] * load(_CHEBYSHEV_OF_POWER, power * TERMS)
            line.middle[axis], line.slope[axis] = series[0], series[1]
            square += series * series
        line.bend = lane_sum(where(lane_index() > 1.0, sqrt(square), 0.0))


@inline
def _read(line: Record) -> tuple[Vector, Vector]:
    return (line.middle[0], line.middle[1], line.middle[2]), (line.slope[0], line.slope[1], line.slope[2])


@inline
def stretch_time(path: Array, shape: Record) -> tuple[float, float]:
    """The middle of a stretch, and half of its length."""
    half = 0.5 * (path[shape.last].start + path[shape.last].span - path[shape.first].start)
    return path[shape.first].start + half, half


@kernel
def _outline_stretch(path: Array, outlines: Array, first: int, column: int) -> None:
    """Fit a line to the segments' middles, in an s that runs over the stretch, and find how far the column strays."""
    last, (centre, half) = outlines[first].last, stretch_time(path, outlines[first])
    middle = slope = (0.0, 0.0, 0.0)
    for index in range(first, last + 1):
        share, here = 0.5 * path[index].span / half, _read(outlines[index].lines[column])[0]
        s = (path[index].start - centre) / half + share
        middle, slope = add_scaled(middle, here, share), add_scaled(slope, here, 3.0 * s * share)
    bend = 0.0
    for index in range(first, last + 1):
        line, share = outlines[index].lines[column], 0.5 * path[index].span / half
        off = add_scaled(add_scaled(_read(line)[0], middle, -1.0), slope, (centre - path[index].start) / half - share)
        askew = add_scaled(_read(line)[1], slope, -share)
        bend = max(bend, math.sqrt(dot(off, off) + dot(askew, askew) + 2.0 * abs(dot(off, askew))) + line.bend)
    line = outlines[first].lines[STRETCH + column]
    line.middle[0], line.middle[1], line.middle[2] = middle
    line.slope[0], line.slope[1], line.slope[2] = slope
    line.bend = bend


@kernel
def outline(path: Array, outlines: Array) -> None:
    """Fill in the lines of every segment, and of every long stretch."""
    first = 0
    for last in range(path.size):
        _outline(path[last], outlines[last])
        if path[last].inputs or last == path.size - 1:
            for index in range(first, last + 1):
                outlines[index].first, outlines[index].last = first, last
            for column in range(path[0].columns if last - first >= LONG_STRETCH else 0):
                _outline_stretch(path, outlines, first, column)
            first = last + 1


@inline
def straighten(shape: Record, first: int, columns: int, z: Array) -> tuple[Vector, Vector, Lanes]:
    """A middle and a slope, and a distance within which each sample stays of middle + s slope.

    `first` is 0 for the segment, or STRETCH for its stretch.
    """
    line = shape.lines[first]
    middle = (splat(line.middle[0]), splat(line.middle[1]), splat(line.middle[2]))
    slope = (splat(line.slope[0]), splat(line.slope[1]), splat(line.slope[2]))
    bend = splat(line.bend)
    for column in range(1, columns):
        line = shape.lines[first + column]
        middle, slope = add_scaled(middle, _read(line)[0], z[column]), add_scaled(slope, _read(line)[1], z[column])
        bend += line.bend * abs(z[column])
    return middle, slope, bend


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
    middle, slope, bend = straighten(shape, 0, segment.columns, z)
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
