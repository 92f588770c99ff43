"""Follows a batch of sampled paths through the horizon, and finds where each crosses the ball's surface.

Most paths are far outside, or well inside, in most segments, and a straight line shows that. The others are packed
eight at a time, so that the costly search for crossings keeps its lanes full.
"""

import math

import numpy as np

from ...dynamics.path import MAX_COLUMNS, TERMS
from ...numerics.kernel import Array, Record, inline, kernel
from ...numerics.lanes import WIDTH, Lanes, bits_of, lane_index, maximum, minimum, splat, store, where, with_lane
from ...numerics.matrix3 import dot
from ...numerics.memory import stack
from .contact import Contact, cross_segment
from .lattice import BATCH
from .tracks import line_within, straighten, trace

SAMPLES = np.dtype(
    [
        ("z", "f8", (MAX_COLUMNS, BATCH)),
        ("weight", "f8", (BATCH,)),
        ("aimed", "f8", (BATCH,)),  # the instant at which it was placed in the ball
        *((name, "f8", (BATCH,)) for name in Contact._fields),  # over the whole horizon
    ]
)
_PLACES = BATCH + WIDTH


@inline
def enrol(
    path: Array, outlines: Array, radius: float, z: Array, aimed: Lanes, weight: Lanes, samples: Record, place: int
) -> None:
    """Put eight samples in the batch from `place` on, and mark the segments in which they may cross the surface."""
    live, first = weight > 0.0, splat(math.inf)
    for index in range(path.size):
        shape = outlines[index]
        if shape.share > 0.0:
            middle, slope, bend = straighten(shape, path[index].columns, z)
            depth = maximum(radius - bend, 0.0)
            inside = dot(middle, middle) + dot(slope, slope) + 2.0 * abs(dot(middle, slope)) < depth * depth
            shape.undecided[place // WIDTH] = bits_of(live & ~inside & line_within(middle, slope, -1.0, radius + bend))
            first = where(inside, minimum(first, path[index].start), first)
    for column in range(1, path[path.size - 1].columns):
        store(samples.z, column * BATCH + place, z[column])
    store(samples.weight, place, weight)
    store(samples.aimed, place, aimed)
    store(samples.first, place, minimum(first, aimed))
    store(samples.entries, place, splat(0.0))
    store(samples.since, place, splat(-math.inf))
    store(samples.until, place, splat(math.inf))


@inline
def _list_undecided(shape: Record, places: Array) -> int:
    """Returns how many they are. A block of valid places follows them, to fill the last lanes."""
    count = 0
    for block in range(BATCH // WIDTH):
        bits = shape.undecided[block]
        if bits:
            for lane in range(WIDTH):
                places[count] = block * WIDTH + lane
                count += (bits >> lane) & 1
    for lane in range(WIDTH):
        places[count + lane] = 0
    return count


@inline
def _pack(values: Array, places: Array, start: int) -> Lanes:
    packed = splat(0.0)
    for lane in range(WIDTH):
        packed = with_lane(packed, lane, values[np.uint64(places[start + lane])])
    return packed


@kernel
def follow(path: Array, outlines: Array, radius: float, cells: int, samples: Record, points: Array) -> None:
    """Find the crossings that `enrol` marked. Each entry's weight is also tallied in `points`, if there are any."""
    places, z, track = stack(0, _PLACES), stack(splat(0.0), MAX_COLUMNS), stack(splat(0.0), (3, TERMS))
    for index in range(path.size):
        segment = path[index]
        count = _list_undecided(outlines[index], places) if outlines[index].share > 0.0 else 0
        for start in range(0, count, WIDTH):
            for column in range(1, segment.columns):
                z[column] = _pack(samples.z[column], places, start)
            weight = where(start + lane_index() < count, _pack(samples.weight, places, start), 0.0)
            trace(segment, z, track)
            contact = cross_segment(segment, track, cells, radius, _pack(samples.aimed, places, start), weight, points)
            for lane in range(min(WIDTH, count - start)):
                place = np.uint64(places[start + lane])
                samples.first[place] = minimum(samples.first[place], contact.first[lane])
                samples.entries[place] += contact.entries[lane]
                samples.since[place] = maximum(samples.since[place], contact.since[lane])
                samples.until[place] = minimum(samples.until[place], contact.until[lane])
