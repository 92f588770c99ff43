"""Follows eight sampled paths through the horizon, and finds when each is in the ball, in continuous time.

A segment is cut into cells so short that the range turns at most once in each. The clearance, |r|^2 - radius^2, then
has at most two roots in a cell, and they are solved for.
"""

import math
from typing import NamedTuple

from .kernel import Array, Record, inline, kernel
from .lanes import Lanes, Mask, any_of, maximum, minimum, splat, sqrt, where
from .matrix3 import add_scaled, dot
from .memory import stack
from .path import TERMS, time_at
from .tally import tally_entries
from .tracks import greatest_curvature, length, line_within, trace_if_near, track_at

MAX_STEPS = 50  # enough for bisection alone; two or three are usual
ROOT_TOLERANCE = 0.01  # of the contact's length, before a last step that converges cubically


class Contact(NamedTuple):
    duration: Lanes  # s in the ball, in all
    first: Lanes  # s after the estimate; infinite if never
    entries: Lanes  # crossings inward
    at_end: Mask  # in the ball at the horizon's last instant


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


@kernel
def _crossing(track: Array, radius: float, wanted: Mask, outward: float, low: Lanes, high: Lanes, s: Lanes) -> Lanes:
    """The one crossing between `low` and `high`: outward if `outward` is 1, inward if -1. By osculating parabolas."""
    for _ in range(MAX_STEPS):
        if not any_of(wanted):
            break
        f, g, h = _clearance(track, s, radius)
        before = outward * f < 0.0
        low, high = where(before, s, low), where(before, high, s)
        root = outward * sqrt(g * g - f * h)  # NaN where the parabola has none, which fails the tests below
        same = g * outward > 0.0
        step = where(same, -f, root - g) / where(same, g + root, h)
        sound = (s + step >= low) & (s + step <= high)
        s = where(wanted, where(sound, s + step, 0.5 * (low + high)), s)
        wanted = wanted & ~(sound & (abs(step * h) <= ROOT_TOLERANCE * abs(root)) & (abs(step) < ROOT_TOLERANCE))
    return s


@inline
def _cross_segment(
    segment: Record, track: Array, cells: int, live: Mask, radius: float, so_far: Contact, points: Array, weight: Lanes
) -> Contact:
    duration, first, entries, _ = so_far
    width = 2.0 / cells
    sag = 0.125 * width * width * greatest_curvature(track)
    depth = maximum(radius - sag, 0.0)
    r1, slope, _ = track_at(track, splat(-1.0))
    square1, g1 = dot(r1, r1), dot(r1, slope)
    in1 = live & (square1 <= radius * radius)
    first = where(in1, minimum(first, segment.start), first)
    inside = splat(0.0)
    for cell in range(cells):
        low, high = splat(cell * width - 1.0), splat((cell + 1) * width - 1.0)
        r0, square0, g0, in0 = r1, square1, g1, in1
        r1, slope, _ = track_at(track, high)
        square1, g1 = dot(r1, r1), dot(r1, slope)
        in1 = live & (square1 <= radius * radius)
        grazes = live & ~in0 & ~in1 & (g0 < 0.0) & (g1 > 0.0)
        if any_of(grazes):
            grazes = grazes & line_within(r0, add_scaled(r1, r0, -1.0), 0.0, radius + sag)
        peeks = in0 & in1 & (g0 > 0.0) & (g1 < 0.0) & (maximum(square0, square1) > depth * depth)
        enters, leaves = in1 & ~in0, in0 & ~in1
        if not any_of(grazes | peeks | enters | leaves):
            inside += where(in0, width, 0.0)
            continue
        s = low + width * minimum(maximum(g0 / (g0 - g1), 0.0), 1.0)
        if any_of(grazes | peeks):
            crossed, s = _turn(track, radius, grazes | peeks, grazes, low, high, s)
            grazes, peeks, enters, leaves = grazes & crossed, peeks & crossed, enters | crossed, leaves | crossed
        s_in = _crossing(track, radius, enters, -1.0, where(peeks, s, low), where(grazes, s, high), s)
        s_out = _crossing(track, radius, leaves, 1.0, where(grazes, s, low), where(peeks, s, high), s)
        inside += where(in1, high, 0.0) - where(in0, low, 0.0) + (where(leaves, s_out, 0.0) - where(enters, s_in, 0.0))
        t_in = where(enters, time_at(segment, s_in), math.inf)
        first, entries = minimum(first, t_in), entries + where(enters, 1.0, 0.0)
        if points.size:
            tally_entries(points, t_in, weight)
    return Contact(duration + 0.5 * segment.span * inside, first, entries, in1)


@kernel
def follow(path: Array, outlines: Array, radius: float, cells: int, z: Array, weight: Lanes, points: Array) -> Contact:
    """The contact of the samples that have weight. Each entry's weight is also tallied in `points`, if there are any."""
    live = weight > 0.0
    nowhere = live & ~live
    contact = Contact(splat(0.0), splat(math.inf), splat(0.0), nowhere)
    sigmas = length(z, path[path.size - 1].columns)
    track = stack(weight, (3, TERMS))
    reached = -1
    for index in range(path.size):
        segment, shape = path[index], outlines[index]
        if shape.share > 0.0 and trace_if_near(segment, shape, z, sigmas, live, radius, track):
            contact, reached = _cross_segment(segment, track, cells, live, radius, contact, points, weight), index
    return Contact(
        contact.duration, contact.first, contact.entries, contact.at_end if reached == path.size - 1 else nowhere
    )
