"""Finds when each of eight tracks is in the ball, in continuous time.

A segment is cut into cells so short that the range turns at most once in each. The clearance, |r|^2 - radius^2, then
has at most two roots in a cell, and they are solved for.
"""

import math
from typing import Any, NamedTuple

from ...dynamics.path import time_at
from ...numerics.kernel import Array, Record, inline, kernel
from ...numerics.lanes import Lanes, Mask, any_of, maximum, minimum, splat, sqrt, where
from ...numerics.matrix3 import add_scaled, dot
from ...numerics.memory import stack
from .tally import tally_events
from .tracks import greatest_curvature, line_within, track_at

MOST_CELLS = 64
MOST_NODES = MOST_CELLS + 1
MAX_STEPS = 50  # enough for bisection alone; two or three are usual
ROOT_TOLERANCE = 0.01  # of the contact's length, before a last step that converges cubically


class Contact(NamedTuple):
    """Times count from the estimate, and are infinite where there is no such crossing."""

    first: Lanes  # when the track is first in the ball
    entries: Lanes  # how often it crosses inward
    since: Lanes  # the last entry before its aimed instant
    until: Lanes  # the first exit after that


@inline
def _clearance(track: Array, s: Lanes, radius: float) -> tuple[Lanes, Lanes, Lanes]:
    """The clearance, and half of its first and second derivatives."""
    value, slope, half = track_at(track, s)
    return dot(value, value) - radius * radius, dot(value, slope), dot(slope, slope) + 2.0 * dot(value, half)


@inline
def _turn(
    track: Array, radius: float, wanted: Mask, outside: Mask, low: Lanes, high: Lanes, s: Lanes
) -> tuple[Mask, Lanes]:
    """Walk toward the turn of the range. Returns whether the path gets to the other side of the surface, and where."""
    side = where(outside, 1.0, -1.0)
    crossed = wanted & ~wanted
    for _ in range(MAX_STEPS):
        f, g, h = _clearance(track, s, radius)
        crossed = crossed | (wanted & (side * f < 0.0))
        wanted = wanted & ~crossed & ~((g * g < 0.25 * f * h) & (side * h > 0.0) & (abs(g) < 0.1 * abs(h)))
        if not any_of(wanted):
            break
        before = side * g < 0.0
        low, high = where(before, s, low), where(before, high, s)
        newton = s - g / h
        s = where(wanted, where((newton > low) & (newton < high), newton, 0.5 * (low + high)), s)
    return crossed, s


@inline
def _to_root(f: Lanes, g: Lanes, h: Lanes, outward: Lanes) -> tuple[Lanes, Lanes]:
    """The x at which f + 2 g x + h x^2 crosses zero that way, and half its slope there. NaN if it does not."""
    slope = outward * sqrt(g * g - f * h)
    same = g * outward > 0.0
    return where(same, -f, slope - g) / where(same, g + slope, h), slope


@kernel
def _crossing(track: Array, radius: float, wanted: Mask, outward: Lanes, low: Lanes, high: Lanes, s: Lanes) -> Lanes:
    """The one crossing between `low` and `high`: outward if `outward` is 1, inward if -1. By osculating parabolas."""
    for _ in range(MAX_STEPS):
        if not any_of(wanted):
            break
        f, g, h = _clearance(track, s, radius)
        before = outward * f < 0.0
        low, high = where(before, s, low), where(before, high, s)
        step, slope = _to_root(f, g, h, outward)
        sound = (s + step >= low) & (s + step <= high)
        s = where(wanted, where(sound, s + step, 0.5 * (low + high)), s)
        wanted = wanted & ~(sound & (abs(step * h) <= ROOT_TOLERANCE * abs(slope)) & (abs(step) < ROOT_TOLERANCE))
    return s


@inline
def _scan(track: Array, cells: int, live: Mask, radius: float, f: Array, g: Array, marks: Array) -> None:
    """Fill in the clearance and half its slope at each node, and mark the cells in which a track may cross.

    A mark is the cell's number, or else -1.
    """
    width = 2.0 / cells
    sag = 0.125 * width * width * greatest_curvature(track)
    depth = maximum(radius - sag, 0.0)
    r1, slope, _ = track_at(track, splat(-1.0))
    f[0], g[0] = dot(r1, r1) - radius * radius, dot(r1, slope)
    for cell in range(cells):
        r0 = r1
        r1, slope, _ = track_at(track, splat((cell + 1) * width - 1.0))
        f0, g0, f1, g1 = f[cell], g[cell], dot(r1, r1) - radius * radius, dot(r1, slope)
        f[cell + 1], g[cell + 1] = f1, g1
        in0, in1 = f0 <= 0.0, f1 <= 0.0
        grazes = ~in0 & ~in1 & (g0 < 0.0) & (g1 > 0.0) & line_within(r0, add_scaled(r1, r0, -1.0), 0.0, radius + sag)
        peeks = in0 & in1 & (g0 > 0.0) & (g1 < 0.0) & (maximum(f0, f1) > depth * depth - radius * radius)
        marks[cell] = where(live & (grazes | peeks | (in1 & ~in0) | (in0 & ~in1)), cell, -1.0)


@inline
def _solve_cell(track: Array, radius: float, busy: Mask, low: Lanes, width: float, ends: Any) -> Any:
    """Whether and where each track enters in its cell, and the same for leaving. `ends` holds f and g at each end."""
    f0, g0, f1, g1 = ends
    high, in0, in1 = low + width, f0 <= 0.0, f1 <= 0.0
    enters, leaves = busy & in1 & ~in0, busy & in0 & ~in1
    outward, h = where(in0, 1.0, -1.0), (g1 - g0) / width
    guess = _to_root(f0, 0.5 * ((f1 - f0) / width - h * width), h, outward)[0]
    s = low + minimum(maximum(where(enters | leaves, guess, -g0 / h), 0.0), width)
    twice = busy & ~enters & ~leaves
    if any_of(twice):
        twice, s = _turn(track, radius, twice, ~in0, low, high, s)
    earlier = _crossing(track, radius, enters | leaves | twice, outward, low, where(twice, s, high), s)
    later = where(twice, _crossing(track, radius, twice, -outward, s, high, s), earlier)
    return enters | twice, where(in0, later, earlier), leaves | twice, where(in0, earlier, later)


@inline
def cross_segment(
    segment: Record, track: Array, cells: int, radius: float, aimed: Lanes, weight: Lanes, points: Array
) -> Contact:
    """The contact of the tracks that have weight. Each entry's weight is also tallied in `points`, if there are any."""
    f, g, marks = stack(weight, MOST_NODES), stack(weight, MOST_NODES), stack(weight, MOST_CELLS)
    _scan(track, cells, weight > 0.0, radius, f, g, marks)
    width, since, until = 2.0 / cells, splat(-math.inf), splat(math.inf)
    first, entries, cell = where(f[0] <= 0.0, segment.start, math.inf), splat(0.0), splat(-1.0)
    for _ in range(cells):  # each round takes every track's next marked cell
        done, cell = cell, splat(cells)
        f0 = g0 = f1 = g1 = splat(0.0)
        for k in range(cells - 1, -1, -1):
            take = marks[k] > done
            cell, f0, g0 = where(take, k, cell), where(take, f[k], f0), where(take, g[k], g0)
            f1, g1 = where(take, f[k + 1], f1), where(take, g[k + 1], g1)
        busy = cell < cells
        if not any_of(busy):
            break
        enters, s_in, leaves, s_out = _solve_cell(track, radius, busy, cell * width - 1.0, width, (f0, g0, f1, g1))
        t_in, t_out = where(enters, time_at(segment, s_in), math.inf), time_at(segment, s_out)
        since = where(t_in <= aimed, t_in, since)
        until = where(leaves & (t_out >= aimed), minimum(until, t_out), until)
        first, entries = minimum(first, t_in), entries + where(enters, 1.0, 0.0)
        if points.size:
            tally_events(points, t_in, weight, False)
    return Contact(first, entries, since, until)
