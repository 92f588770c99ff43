"""MSS as published (Nunez Garzon and Lightsey, Algorithms 1 and 2): fixed shells, and contact tested on a time grid.

Each shell has directions of its own, as the paper's discussion advises, and its weight is a difference of chi-square
tails, which does not cancel far out. Samples skip the segments that they cannot touch; that changes no result.
"""

import math

import numpy as np

from ...dynamics.path import MAX_CARRIED, MAX_COLUMNS, MAX_INPUTS, TERMS
from ...dynamics.problem import MOST_BURNS
from ...instant.mahalanobis import chi_square_tail
from ...numerics.elementary import normal_tail_inverse
from ...numerics.kernel import Array, Record, inline, kernel
from ...numerics.lanes import WIDTH, Lanes, lane_index, lane_sum, minimum, splat, sqrt, where
from ...numerics.matrix3 import dot
from ...numerics.memory import stack
from ..workspace import Workspace
from .crossing import link_times
from .lattice import fraction
from .tally import clear_tallies, close_tallies, tally_events, tally_inside
from .tracks import trace_if_near, track_at

MAX_NODES = 1_000_000  # of the time grid; a step too short for the horizon is refused
MAX_VARIABLES = MAX_CARRIED + 3 * MOST_BURNS


def _roberts_steps(dimension: int) -> np.ndarray:
    """Algorithm 5: inverse powers of the root of x^(dimension + 1) = x + 1."""
    root = 2.0
    for _ in range(80):
        root = (1.0 + root) ** (1.0 / (dimension + 1))
    return root ** -np.arange(1, MAX_VARIABLES + 1, dtype=float)


_STEPS = np.array([_roberts_steps(max(dimension, 1)) for dimension in range(MAX_VARIABLES + 1)])


@inline
def _place_on_shell(numbers: Lanes, sigmas: float, dimension: int, point: Array) -> None:
    """Roberts's sequence, made normal and then scaled to the shell as in Algorithm 4."""
    square = splat(0.0)
    for k in range(dimension):
        point[k] = normal_tail_inverse(fraction(0.5 + (numbers + 1.0) * _STEPS[dimension, k]))
        square += point[k] * point[k]
    scale = sigmas / sqrt(square)
    for k in range(dimension):
        point[k] *= scale


@kernel
def _first_contact(work: Workspace, path: Array, step: float, point: Array, weight: Lanes, points: Array) -> Lanes:
    """The first node at which each sample is in the ball. The horizon's end is a node too."""
    radius, horizon = work.problem[0].hbr, work.problem[0].horizon
    track, live = stack(weight, (3, TERMS)), weight > 0.0
    first, outside = splat(math.inf), live
    z, inputs = stack(weight, MAX_COLUMNS), stack(weight, MAX_INPUTS)
    carried = used = path[0].carried
    for k in range(carried):
        z[1 + k] = point[k]
    stop = 0
    for index in range(path.size):
        segment = path[index]
        if index and path[index - 1].inputs:  # a burn's error takes the point's next variables
            for k in range(path[index - 1].inputs):
                inputs[k] = z[1 + k] if k < carried else point[used + k - carried]
            link_times(path[index - 1], inputs, z[1:])
            used += path[index - 1].inputs - carried
        if points.size:
            tally_inside(points, path, index, work.outlines[index], radius, z, weight)
        start, stop = (
            stop,
            math.ceil(path[index + 1].start / step) if index + 1 < path.size else math.ceil(horizon / step) + 1,
        )
        if not trace_if_near(segment, work.outlines[index], z, live, radius, track):
            outside = live
            continue
        scale = 2.0 / segment.span
        for node in range(start, stop):
            t = min(node * step, horizon)
            position = track_at(track, splat((t - segment.start) * scale - 1.0))[0]
            inside = live & (dot(position, position) <= radius * radius)
            first = where(inside, minimum(first, t), first)
            if points.size:
                tally_events(points, where(inside & outside, t, math.inf), weight, False)
            outside = ~inside
    return first


@kernel
def paper_mss(settings: Record, work: Workspace, path: Array, least: float, points: Array) -> float:
    """WPC. No shell within `least` sigmas, the screen's distance, can touch the ball."""
    dimension, thickness = path[0].carried, settings.cutoff / settings.shells
    for index in range(path.size - 1):
        dimension += max(path[index].inputs - path[index].carried, 0)
    point = stack(splat(0.0), MAX_VARIABLES)
    clear_tallies(points)
    total = splat(0.0)
    for shell in range(settings.shells):
        inner, middle, outer = shell * thickness, (shell + 0.5) * thickness, (shell + 1) * thickness
        if middle < least:
            continue
        mass = chi_square_tail(inner * inner, dimension) - chi_square_tail(outer * outer, dimension)
        for first in range(0, settings.shell_samples, WIDTH):
            numbers = first + lane_index()
            weight = where(numbers < settings.shell_samples, mass / settings.shell_samples, 0.0)
            _place_on_shell(numbers + float(shell) * settings.shell_samples, middle, dimension, point)
            t = _first_contact(work, path, settings.step, point, weight, points)
            total += where(t < math.inf, weight, 0.0)
            if points.size:
                tally_events(points, t, weight, True)
    close_tallies(points, 1.0, 0.0)
    return minimum(lane_sum(total), 1.0)
