"""Tells when the error of the dynamics model could change the risk.

That error grows with how far a path strays from the model's reference. Only paths that collide matter, so the stray is
taken from the Gaussian given contact, at eight times of contact side by side.
The position error that follows is judged by how far it could move the Mahalanobis distance to the ball. Most pairs
never get that far: they stay clear of a ball that is enlarged by the worst error of any path.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._abi.codes import Dynamics, Flag
from ..dynamics.model_error import (
    NAMED_SHARE,
    causes,
    error_bounds,
    error_lengths,
    greatest_error,
    orbit_rate,
    plain_limits,
)
from ..dynamics.path import MAX_CARRIED, MAX_COLUMNS, STATE_DIMENSION, TERMS, columns_at, locate, terms_of
from ..dynamics.problem import ACCEL
from ..instant.mahalanobis import TINY, least_distance
from ..numerics.elementary import exp
from ..numerics.kernel import Array, Record, inline, kernel
from ..numerics.lanes import (
    WIDTH,
    Lanes,
    Mask,
    lane_index,
    lane_min,
    lane_sum,
    load,
    maximum,
    minimum,
    splat,
    sqrt,
    where,
    with_lane,
)
from ..numerics.matrix3 import (
    Symmetric,
    Vector,
    add_outer,
    add_scaled,
    dot,
    factor_shifted,
    inverse,
    scaled,
    times,
    trace,
)
from ..numerics.memory import stack
from .search.screen import bound_wpc, screen
from .window import Window
from .workspace import Workspace

# A flag is raised when the bound on WPC's relative error passes this. The true error is typically a
# tenth of the bound or less, and seldom reaches it.
TOLERANCE = 1.0 / 3.0
# Sigmas. Paths beyond this are too rare to matter: the normal tail there is 1e-12.
REACH = 7.0
ROUGHLY = 3e-3  # the tolerance of the screens here
# Under cw, no sigma of the position ever falls below this share of the least at the start, with velocities over n.
LEAST_SHRINK = 0.4

_AT_START = (-1.0) ** np.arange(TERMS)  # the powers of s = -1


class Doubt(NamedTuple):
    """What the model's error could do."""

    change: float  # of WPC, relatively
    nearest: float  # the least Mahalanobis distance that it could hide
    causes: int  # flags


@inline
def _at_start(segment: Record, column: int) -> Vector:
    powers = load(_AT_START, 0)
    x, y, z = terms_of(segment, column, 0), terms_of(segment, column, 1), terms_of(segment, column, 2)
    return lane_sum(x * powers), lane_sum(y * powers), lane_sum(z * powers)


@inline
def _column(columns: Array, column: int) -> Vector:
    return columns[column, 0], columns[column, 1], columns[column, 2]


@inline
def _gather(path: Array, t: Lanes, contact: Array) -> tuple[Vector, Symmetric, Lanes]:
    """Put every column at the times `t` into `contact`. Returns the mean and covariance there, and the segments."""
    indices = s = zero = splat(0.0)
    for lane in range(WIDTH):
        index, place = locate(path, t[lane])
        indices, s = with_lane(indices, lane, index), with_lane(s, lane, place)
    columns_at(path, indices, s, contact)
    cov = (zero, zero, zero, zero, zero, zero)
    for column in range(1, path[0].columns):
        cov = add_outer(cov, _column(contact, column))
    return _column(contact, 0), cov, indices


@inline
def _cross_back(segment: Record, contact: Array, later: Mask) -> None:
    """Restate the covariance of the next segment's variables with the position at contact, for this one's."""
    state = stack(splat(0.0), MAX_CARRIED)
    for axis in range(3):
        for row in range(segment.carried):
            state[row] = contact[1 + row, axis]
        for k in range(segment.columns - 1):
            total = splat(0.0)
            for row in range(segment.carried):
                total += segment.link[row, k] * state[row]
            contact[1 + k, axis] = where(later, total, contact[1 + k, axis])


@inline
def _given_contact(segment: Record, contact: Array, gain: Symmetric) -> tuple[Vector, Lanes, float]:
    """At the segment's start and given contact: the mean's shift and the total variance. Then that variance before."""
    x = y = z = (splat(0.0), splat(0.0), splat(0.0))  # each axis here, against the position at contact
    variance = 0.0
    for column in range(1, 1 + segment.carried):
        here, there = _at_start(segment, column), _column(contact, column)
        x, y, z = add_scaled(x, there, here[0]), add_scaled(y, there, here[1]), add_scaled(z, there, here[2])
        variance += dot(here, here)
    pull = times(gain, _column(contact, 0))
    explained = dot(x, times(gain, x)) + dot(y, times(gain, y)) + dot(z, times(gain, z))
    return (-dot(x, pull), -dot(y, pull), -dot(z, pull)), maximum(variance - explained, 0.0), variance


@inline
def _strays(path: Array, indices: Lanes, contact: Array, gain: Symmetric, about_chief: bool) -> tuple[Lanes, Lanes]:
    """Squared distances, the greatest before each contact: of colliding paths from the model's reference, and of the
    mean from the chief."""
    stray, separation = splat(0.0), splat(0.0)
    for index in range(int(-lane_min(-indices)), -1, -1):
        if path[index].inputs:
            _cross_back(path[index], contact, indices > index)
        shift, scatter, variance = _given_contact(path[index], contact, gain)
        mean = _at_start(path[index], 0)
        shift = scaled(shift, sqrt(minimum(REACH * REACH * variance / (dot(shift, shift) + TINY), 1.0)))
        if about_chief:
            shift = add_scaled(shift, mean, 1.0)
        earlier = indices >= index
        stray = maximum(stray, where(earlier, dot(shift, shift) + scatter, 0.0))
        separation = maximum(separation, where(earlier, dot(mean, mean), 0.0))
    return stray, separation


@inline
def _harm(
    mean: Vector, cov: Symmetric, hbr: float, gain: Symmetric, errors: tuple[Lanes, Lanes], closest: float
) -> tuple[float, float]:
    """How much such errors could change WPC, relatively, and the least Mahalanobis distance that they could give."""
    across, along = errors
    square, multiplier, point = least_distance(mean, cov, splat(hbr), 1e-2)
    sigmas = sqrt(square)
    # The distance is convex in the mean, so its tangent is a lower bound.
    slope = multiplier * ((abs(point[0]) + abs(point[2])) * across + abs(point[1]) * along)
    nearest = maximum(sigmas - slope / (sigmas + TINY), 0.0)
    # Near the middle of the Gaussian the slope vanishes, and the second-order change is what counts.
    bend = 0.5 * ((gain[0] + gain[5]) * across * across + gain[2] * along * along)
    least = min(closest, REACH) ** 2
    now, worst = exp(0.5 * (least - square)), exp(0.5 * (least - nearest * nearest))
    return -lane_min(now - worst - now * minimum(bend, 1.0)), lane_min(nearest)


@inline
def _contact_gain(cov: Symmetric, hbr: float) -> Symmetric:
    """(cov + hbr^2 / 3)^-1: contact is taken as a measurement of zero position, with the sphere's variance."""
    weight = 3.0 / (hbr * hbr)
    xx, yx, yy, zx, zy, zz = inverse(factor_shifted(cov, weight))
    return weight * xx, weight * yx, weight * yy, weight * zx, weight * zy, weight * zz


@kernel
def _least_cw_sigma(problem: Record) -> float:
    """A lower bound on the position's sigma, in any direction and at any time.

    It is 0 unless the root is triangular, and the error of the acceleration is independent of the state.
    """
    root, row = problem.start[1:], stack(0.0, STATE_DIMENSION)
    total = 0.0  # the squared Frobenius norm of the root's inverse
    for k in range(STATE_DIMENSION):
        for i in range(k):
            if root[k, i] != 0.0:
                return 0.0
        if root[k, ACCEL] != 0.0 or root[k, ACCEL + 1] != 0.0 or root[k, ACCEL + 2] != 0.0:
            return 0.0
        for i in range(k, STATE_DIMENSION):
            rest = (1.0 if k < 3 else problem.mean_motion) if i == k else 0.0
            for j in range(k, i):
                rest -= root[j, i] * row[j]
            row[i] = rest * (1.0 / root[i, i])
            total += row[i] * row[i]
    return LEAST_SHRINK / math.sqrt(total) if total < math.inf else 0.0


@kernel
def _stays_clear(work: Workspace, path: Array, sigmas: float) -> bool:
    """Whether every path within `REACH` misses the ball by more than its error, when the closest is at `sigmas`."""
    problem = work.problem[0]
    is_cw = problem.dynamics == Dynamics.CW.value
    error = greatest_error(problem, REACH * problem.spread + (problem.separation if is_cw else 0.0))
    if is_cw and (sigmas - REACH) * _least_cw_sigma(problem) > error:
        return True
    return sigmas > REACH and screen(path, problem.hbr + error, ROUGHLY, work.intervals, work.queue).guarded > REACH


@kernel
def _passes(work: Workspace, path: Array) -> Lanes:
    """The closest time in each of eight stretches. The closest of all is not enough, since the error grows with time.

    The early stretches, over which it grows by the greatest factor, are the shortest.
    """
    times, done, t = splat(0.0), 0, 0.0
    for lane in range(WIDTH):
        stop = min(max((lane + 1) * (lane + 1) * path.size // (WIDTH * WIDTH), done + 1), path.size)
        if stop > done:
            t, done = screen(path[done:stop], work.problem[0].hbr, ROUGHLY, work.intervals, work.queue).t, stop
        times = with_lane(times, lane, t)
    return times


@kernel
def _doubt(problem: Record, path: Array, t: Lanes, closest: float) -> Doubt:
    """For contacts at the times `t`, weighed against the least Mahalanobis distance of all."""
    is_cw = problem.dynamics == Dynamics.CW.value
    contact = stack(t, (MAX_COLUMNS, 3))
    mean, cov, indices = _gather(path, t, contact)
    gain = _contact_gain(cov, problem.hbr)
    stray, separation = _strays(path, indices, contact, gain, is_cw)
    if not is_cw:  # at contact, a path is as far from the mean as the chief is
        stray = maximum(stray, minimum(dot(mean, mean), REACH * REACH * trace(cov)))
    curved, oval = error_lengths(problem, sqrt(stray))
    change, nearest = _harm(mean, cov, problem.hbr, gain, error_bounds(curved, oval, t * orbit_rate(problem)), closest)
    by_mean = is_cw and lane_sum(maximum(separation, dot(mean, mean))) >= NAMED_SHARE * lane_sum(stray)
    curved_flag = Flag.MODEL_SEPARATION.value if by_mean else Flag.MODEL_SPREAD.value
    return Doubt(change, nearest, causes(lane_sum(curved), lane_sum(oval), curved_flag))


@kernel
def check_model(work: Workspace, path: Array, window: Window) -> float:
    """Add the model flags to the problem. Returns how high WPC could be if the model errs, or 0 if that is no concern.

    Overwrites the workspace's intervals.
    """
    problem, sigmas = work.problem[0], window.screen.sigmas
    beyond = plain_limits(problem)
    problem.flags |= beyond
    if _stays_clear(work, path, sigmas):
        return 0.0
    # A pair that the model shows parting has no late pass, so even times are tried as well.
    passes = _doubt(problem, path, _passes(work, path), sigmas)
    even = _doubt(problem, path, (lane_index() + 1.0) * (problem.horizon / WIDTH), sigmas)
    doubt, nearest = even if even.change > passes.change else passes, min(even.nearest, passes.nearest)
    if not doubt.change <= TOLERANCE:
        problem.flags |= doubt.causes
    elif not beyond:
        return 0.0
    bound = bound_wpc(problem, path, window.screen, sigmas - nearest)
    if beyond or window.screened:  # there is no sampled value to trust
        return bound
    growth = 0.5 * (sigmas * sigmas - nearest * nearest)
    return min(bound, (window.wpc + window.error) * math.exp(min(growth, 700.0)))
