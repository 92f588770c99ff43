"""Adds weighted samples into the points of a waveform, whose `t` counts from the estimate while this goes on."""

from ...dynamics.path import TERMS
from ...numerics.kernel import Array, Record, kernel
from ...numerics.lanes import WIDTH, Lanes, lane_sum, splat, where
from ...numerics.matrix3 import dot
from ...numerics.memory import stack
from .tracks import trace_if_near, track_at


@kernel
def _first_from(points: Array, t: float) -> int:
    low, high = 0, points.size
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if points[middle].t < t else (low, middle)
    return low


@kernel
def tally_events(points: Array, t: Lanes, weight: Lanes, first_contacts: bool) -> None:
    """Credit each first contact, or else each entry, to the first point that is not before it."""
    for lane in range(WIDTH):
        place = _first_from(points, t[lane])
        if place < points.size and first_contacts:
            points[place].wpc += weight[lane]
        elif place < points.size:
            points[place].entries += weight[lane]


@kernel
def tally_inside(points: Array, path: Array, index: int, shape: Record, radius: float, z: Array, weight: Lanes) -> None:
    """Credit each sample to every point of one segment at which it is in the ball."""
    segment, track = path[index], stack(weight, (3, TERMS))
    start = _first_from(points, segment.start)
    stop = _first_from(points, path[index + 1].start) if index + 1 < path.size else points.size
    if start < stop and trace_if_near(segment, shape, z, weight > 0.0, radius, track):
        for place in range(start, stop):
            position = track_at(track, splat(2.0 * (points[place].t - segment.start) / segment.span - 1.0))[0]
            points[place].kpc_sampled += lane_sum(where(dot(position, position) <= radius * radius, weight, 0.0))


@kernel
def clear_tallies(points: Array) -> None:
    for place in range(points.size):
        points[place].kpc_sampled = points[place].wpc = points[place].entries = 0.0


@kernel
def close_tallies(points: Array, scale: float, start: float) -> None:
    """Scale the sums, and turn the credits to each point into running totals from `start`."""
    wpc = entries = start
    for place in range(points.size):
        point = points[place]
        wpc, entries = wpc + scale * point.wpc, entries + scale * point.entries
        point.kpc_sampled, point.wpc, point.entries = min(scale * point.kpc_sampled, 1.0), min(wpc, 1.0), entries
