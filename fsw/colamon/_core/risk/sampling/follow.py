"""Follows a batch of sampled paths through the horizon, and finds where each crosses the ball's surface.

Each is known in the segment at which it was aimed, and is taken on from there and then back from there. Most paths are
far outside, or well inside, in most segments, and a straight line shows that, often for many segments ahead.
The others are packed eight at a time, so that the costly search for crossings keeps its lanes full.
"""

import math

import numpy as np

from ...dynamics.path import MAX_CARRIED, MAX_COLUMNS, MAX_INPUTS, TERMS
from ...numerics.kernel import Array, Record, inline, kernel
from ...numerics.lanes import (
    WIDTH,
    Lanes,
    Mask,
    any_of,
    as_lanes,
    bits_of,
    lane_index,
    lane_min,
    load,
    maximum,
    minimum,
    splat,
    sqrt,
    store,
    where,
    with_lane,
)
from ...numerics.matrix3 import add_scaled, dot
from ...numerics.memory import stack
from .contact import Contact, cross_segment
from .crossing import backward, forward
from .deck import cut
from .lattice import BATCH
from .tally import tally_inside
from .tracks import LONG_STRETCH, STRETCH, line_within, straighten, stretch_time, trace

BLOCKS = BATCH // WIDTH
KEPT = 1024  # samples whose first contacts are kept, to tell when the limit is crossed
SAMPLES = np.dtype(
    [
        ("z", "f8", (BLOCKS, MAX_COLUMNS, WIDTH)),
        ("origin", "f8", (BLOCKS, MAX_CARRIED, WIDTH)),  # the state's variables, on the way back
        ("links_before", "f8", (BATCH,)),  # of the segment at which it was aimed; they never fall
        ("weight", "f8", (BATCH,)),
        ("aimed", "f8", (BATCH,)),  # the instant at which it was placed in the ball
        *((name, "f8", (BATCH,)) for name in Contact._fields),  # over the whole horizon
        ("parts", "i8", (BLOCKS,)),  # the eighth of the profile at which each block was aimed
        ("nears", "f8", (BLOCKS,)),  # in this stretch, a block's paths are far from the ball before this time
        ("leaves", "f8", (BLOCKS,)),  # and after this one
        ("kept_times", "f8", (KEPT,)),
        ("kept_weights", "f8", (KEPT,)),
    ]
)
_PLACES = BATCH + WIDTH
_AT_REST = 1e-30  # radii^2: a line that goes less far than this stands still


@inline
def enrol(path: Array, segments: Lanes, aimed: Lanes, samples: Record, first: int) -> None:
    """Start the eight samples from `first` on, whose z and weights are in the batch."""
    store(samples.aimed, first, aimed)
    store(samples.first, first, aimed)
    store(samples.entries, first, splat(0.0))
    store(samples.since, first, splat(-math.inf))
    store(samples.until, first, splat(math.inf))
    if path[path.size - 1].links_before:
        for lane in range(WIDTH):
            samples.links_before[first + lane] = path[int(segments[lane])].links_before
        z, origin = as_lanes(samples.z[first // WIDTH]), as_lanes(samples.origin[first // WIDTH])
        for k in range(path[0].carried):
            origin[k] = z[1 + k]


@kernel
def _foresee(path: Array, outlines: Array, index: int, radius: float, samples: Record, start: int, stop: int) -> None:
    """On coming to a segment's stretch: find when in it each block of these samples can be near the ball at all."""
    shape = outlines[outlines[index].first]
    centre, half = stretch_time(path, shape)
    for first in range(start & -WIDTH, stop, WIDTH):
        nears, leaves = -math.inf, math.inf
        if shape.last - shape.first >= LONG_STRETCH:
            middle, slope, bend = straighten(shape, STRETCH, path[0].columns, as_lanes(samples.z[first // WIDTH]))
            inverse = 1.0 / maximum(dot(slope, slope), _AT_REST * radius * radius)
            closest = -dot(middle, slope) * inverse
            miss, reach = add_scaled(middle, slope, closest), radius + bend
            chord = sqrt((reach * reach - dot(miss, miss)) * inverse)
            near = _among(first, start, stop) & (chord >= 0.0)
            nears = centre + half * lane_min(where(near, closest - chord, math.inf))
            leaves = centre - half * lane_min(where(near, -closest - chord, math.inf))
        samples.nears[first // WIDTH], samples.leaves[first // WIDTH] = nears, leaves


@inline
def _among(first: int, start: int, stop: int) -> Mask:
    return (first + lane_index() >= start) & (first + lane_index() < stop)


@inline
def _list_undecided(
    segment: Record, shape: Record, radius: float, samples: Record, start: int, stop: int, places: Array
) -> int:
    """Those that may cross the surface here. Returns how many. A block of valid places follows, for the last lanes."""
    count = 0
    for first in range(start & -WIDTH, stop, WIDTH):
        if (
            samples.nears[first // WIDTH] > segment.start + segment.span
            or samples.leaves[first // WIDTH] < segment.start
        ):
            continue
        live = _among(first, start, stop) & (load(samples.weight, first) > 0.0)
        middle, slope, bend = straighten(shape, 0, segment.columns, as_lanes(samples.z[first // WIDTH]))
        near = live & line_within(middle, slope, -1.0, radius + bend)
        if not any_of(near):
            continue
        depth = maximum(radius - bend, 0.0)
        inside = near & (dot(middle, middle) + dot(slope, slope) + 2.0 * abs(dot(middle, slope)) < depth * depth)
        store(samples.first, first, minimum(load(samples.first, first), where(inside, segment.start, math.inf)))
        bits = bits_of(near & ~inside)
        if bits:
            for lane in range(WIDTH):
                places[count] = first + lane
                count += (bits >> lane) & 1
    for lane in range(WIDTH):
        places[count + lane] = start
    return count


@inline
def _pack(values: Array, places: Array, start: int) -> Lanes:
    packed = splat(0.0)
    for lane in range(WIDTH):
        packed = with_lane(packed, lane, values[places[start + lane]])
    return packed


@inline
def _pack_z(samples: Record, columns: int, places: Array, start: int, z: Array) -> None:
    for column in range(1, columns):
        packed = splat(0.0)
        for lane in range(WIDTH):
            place = np.uint64(places[start + lane])
            packed = with_lane(packed, lane, samples.z[place // np.uint64(WIDTH), column, place % np.uint64(WIDTH)])
        z[column] = packed


@kernel
def _visit(
    path: Array,
    index: int,
    shape: Record,
    radius: float,
    cells: int,
    samples: Record,
    start: int,
    stop: int,
    points: Array,
) -> None:
    """Find the crossings in one segment of the samples from `start` to `stop`."""
    segment = path[index]
    places, z, track = stack(0, _PLACES), stack(splat(0.0), MAX_COLUMNS), stack(splat(0.0), (3, TERMS))
    count = _list_undecided(segment, shape, radius, samples, start, stop, places)
    for first in range(0, count, WIDTH):
        _pack_z(samples, segment.columns, places, first, z)
        weight = where(first + lane_index() < count, _pack(samples.weight, places, first), 0.0)
        trace(segment, z, track)
        contact = cross_segment(segment, track, cells, radius, _pack(samples.aimed, places, first), weight, points)
        for lane in range(min(WIDTH, count - first)):
            place = places[first + lane]
            samples.first[place] = minimum(samples.first[place], contact.first[lane])
            samples.entries[place] += contact.entries[lane]
            samples.since[place] = maximum(samples.since[place], contact.since[lane])
            samples.until[place] = minimum(samples.until[place], contact.until[lane])
    for first in range(start & -WIDTH, stop if points.size else 0, WIDTH):
        weight = where(_among(first, start, stop), load(samples.weight, first), 0.0)
        tally_inside(points, path, index, shape, radius, as_lanes(samples.z[first // WIDTH]), weight)


@kernel
def follow(path: Array, outlines: Array, radius: float, cells: int, batch: int, samples: Record, points: Array) -> None:
    """Find the crossings of the enrolled samples, and tally their weights in `points`, if there are any."""
    cuts, earliest, latest = stack(0, (MAX_INPUTS, 2)), 0, path.size - 1
    while not outlines[earliest].share > 0.0 and earliest < latest:
        earliest += 1
    while not outlines[latest].share > 0.0 and earliest < latest:
        latest -= 1
    reached = 0 if path[path.size - 1].links_before else BATCH  # the samples before this one are going forward
    for index in range(earliest, latest + 1):
        segment = path[index]
        while reached < BATCH and samples.links_before[reached] <= segment.links_before:
            reached += 1
        if index == earliest or index == outlines[index].first:
            _foresee(path, outlines, index, radius, samples, int(np.int64(0)), reached)
        if outlines[index].share > 0.0 and reached > 0:
            _visit(path, index, outlines[index], radius, cells, samples, int(np.int64(0)), reached, points)
        if segment.inputs and index < latest:
            cut(batch, 1 + index, cuts)
            for first in range(0, reached, WIDTH):
                forward(segment, cuts, first, first + lane_index() < reached, as_lanes(samples.z[first // WIDTH]))
    reached = BATCH  # those from this one on are going back
    for index in range(latest - 1, earliest - 1, -1):
        segment = path[index]
        if segment.inputs:
            while reached > 0 and samples.links_before[reached - 1] > segment.links_before:
                reached -= 1
            cut(batch, 1 + index, cuts)
            for first in range(reached & -WIDTH, BATCH, WIDTH):
                z, origin = as_lanes(samples.z[first // WIDTH]), as_lanes(samples.origin[first // WIDTH])
                backward(segment, cuts, first, first + lane_index() >= reached, origin, z)
            _foresee(path, outlines, index, radius, samples, reached, samples.weight.size)
        if outlines[index].share > 0.0 and reached < BATCH:
            _visit(path, index, outlines[index], radius, cells, samples, reached, samples.weight.size, points)
