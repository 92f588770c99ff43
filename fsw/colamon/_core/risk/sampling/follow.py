"""Follows a batch of sampled paths through the horizon, and finds where each crosses the ball's surface.

Each is known in the segment at which it was aimed, and is taken on from there and then back from there. Most paths are
far outside, or well inside, in most segments, and a straight line shows that, often for many segments ahead. The others are packed eight at a time,
so that the costly search for crossings keeps its lanes full.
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
from ...numerics.matrix3 import dot
from ...numerics.memory import stack
from .contact import Contact, cross_segment
from .crossing import backward, forward
from .deck import cut
from .lattice import BATCH
from .tally import tally_inside
from .tracks import closer_bend, line_within, straighten, trace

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
        ("wakes", "i8", (BLOCKS,)),  # the step of a sweep before which none of a block's paths can reach the ball
        ("kept_times", "f8", (KEPT,)),
        ("kept_weights", "f8", (KEPT,)),
    ]
)
_PLACES = BATCH + WIDTH
_WORTH_CLOSER = 0.1  # radii of bend
_FOR_EVER = 1e9  # segments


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


@inline
def _wake(samples: Record, steps: int) -> None:
    for block in range(BLOCKS):
        samples.wakes[block] = -steps


@inline
def _among(first: int, start: int, stop: int) -> Mask:
    return (first + lane_index() >= start) & (first + lane_index() < stop)


@inline
def _list_undecided(
    segment: Record, shape: Record, radius: float, samples: Record, start: int, stop: int, step: int, places: Array
) -> int:
    """Those that may cross the surface here. Returns how many. A block of valid places follows, for the last lanes."""
    count = 0
    for first in range(start & -WIDTH, stop, WIDTH):
        if step < samples.wakes[first // WIDTH]:
            continue
        live = _among(first, start, stop) & (load(samples.weight, first) > 0.0)
        middle, slope, bend, travel = straighten(shape, segment.columns, as_lanes(samples.z[first // WIDTH]))
        square, reach = dot(middle, middle), radius + 1.5 * travel
        if not any_of(live & ~(square > reach * reach)):
            clear = lane_min(where(live, minimum((sqrt(square) - reach) / travel, _FOR_EVER), _FOR_EVER))
            samples.wakes[first // WIDTH] = step + 2 + int(clear)
            continue
        if not any_of(live & line_within(middle, slope, -1.0, radius + bend)):
            continue
        if any_of(live & (bend > _WORTH_CLOSER * radius)):
            bend = minimum(closer_bend(shape, segment.columns, as_lanes(samples.z[first // WIDTH])), bend)
        depth = maximum(radius - bend, 0.0)
        inside = live & (square + dot(slope, slope) + 2.0 * abs(dot(middle, slope)) < depth * depth)
        store(samples.first, first, minimum(load(samples.first, first), where(inside, segment.start, math.inf)))
        bits = bits_of(live & ~inside & line_within(middle, slope, -1.0, radius + bend))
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
        packed = with_lane(packed, lane, values[np.uint64(places[start + lane])])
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
    step: int,
    points: Array,
) -> None:
    """Find the crossings in one segment of the samples from `start` to `stop`."""
    segment = path[index]
    places, z, track = stack(0, _PLACES), stack(splat(0.0), MAX_COLUMNS), stack(splat(0.0), (3, TERMS))
    count = _list_undecided(segment, shape, radius, samples, start, stop, step, places)
    for first in range(0, count, WIDTH):
        _pack_z(samples, segment.columns, places, first, z)
        weight = where(first + lane_index() < count, _pack(samples.weight, places, first), 0.0)
        trace(segment, z, track)
        contact = cross_segment(segment, track, cells, radius, _pack(samples.aimed, places, first), weight, points)
        for lane in range(min(WIDTH, count - first)):
            place = np.uint64(places[first + lane])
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
    _wake(samples, path.size)
    reached = 0 if path[path.size - 1].links_before else BATCH  # the samples before this one are going forward
    for index in range(earliest, latest + 1):
        segment = path[index]
        while reached < BATCH and samples.links_before[reached] <= segment.links_before:
            reached += 1
        if outlines[index].share > 0.0 and reached > 0:
            _visit(path, index, outlines[index], radius, cells, samples, int(np.int64(0)), reached, index, points)
        if segment.inputs and index < latest:
            cut(batch, 1 + index, cuts)
            _wake(samples, path.size)
            for first in range(0, reached, WIDTH):
                forward(segment, cuts, first, first + lane_index() < reached, as_lanes(samples.z[first // WIDTH]))
    reached = BATCH  # those from this one on are going back
    for index in range(latest - 1, earliest - 1, -1):
        segment = path[index]
        if segment.inputs:
            while reached > 0 and samples.links_before[reached - 1] > segment.links_before:
                reached -= 1
            cut(batch, 1 + index, cuts)
            _wake(samples, path.size)
            for first in range(reached & -WIDTH, BATCH, WIDTH):
                z, origin = as_lanes(samples.z[first // WIDTH]), as_lanes(samples.origin[first // WIDTH])
                backward(segment, cuts, first, first + lane_index() >= reached, origin, z)
        if outlines[index].share > 0.0 and reached < BATCH:
            _visit(path, index, outlines[index], radius, cells, samples, reached, samples.weight.size, -index, points)
