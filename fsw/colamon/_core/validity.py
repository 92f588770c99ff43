"""Tells when a problem is outside the range where its dynamics model holds.

Every model is linear about something: cw about a circular chief, kepler and j2 about the deputy's mean. A path that
strays D from that reference feels a neglected force of about 3 n^2 D^2 / r, and under cw one of a few n^2 e D as well.
Only paths that collide matter, so D is taken from the Gaussian given contact, at eight times of contact side by side.
The position error that follows is judged by how far it could move the Mahalanobis distance to the ball.
"""

import math

import numpy as np

from .._abi.codes import Dynamics, Flag
from .._earth import MU
from .elementary import exp
from .kernel import Array, Record, inline, kernel
from .lanes import (
    WIDTH,
    Lanes,
    any_of,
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
from .mahalanobis import TINY, chi_square_tail, least_distance
from .matrix3 import Symmetric, Vector, add_outer, add_scaled, dot, factor_shifted, inverse, scaled, times, trace
from .memory import stack
from .path import MAX_COLUMNS, TERMS, column_at, locate, terms_of

# A flag is raised when the bound on WPC's relative error passes this. The bound is several times the true error.
TOLERANCE = 0.25
# Sigmas. Paths beyond this are too rare to matter: the normal tail there is 1e-12.
REACH = 7.0
# A separation or sigma above this share of the orbit's radius is flagged whatever the risk. The relative covariance
# then no longer says enough: it matters which of the two spacecraft is the uncertain one.
MAX_SHARE_OF_RADIUS = 0.01
# cw is also flagged, whatever the risk, when its mean could be wrong by the radius and this many sigmas.
MEAN_SIGMAS = 3.0
# Under cw, an eccentricity e does as much harm as the curvature of a path that strays by this many times e * r.
ECCENTRIC_WEIGHT = 2.5
# A cause is named if it gives this share of the error.
NAMED_SHARE = 0.25

_AT_START = (-1.0) ** np.arange(TERMS)  # the powers of s = -1


@inline
def _at_start(segment: Record, column: int) -> Vector:
    powers = load(_AT_START, 0)
    x, y, z = terms_of(segment, column, 0), terms_of(segment, column, 1), terms_of(segment, column, 2)
    return lane_sum(x * powers), lane_sum(y * powers), lane_sum(z * powers)


@inline
def _column(contact: Array, column: int) -> Vector:
    first = 3 * column * WIDTH
    return load(contact, first), load(contact, first + WIDTH), load(contact, first + 2 * WIDTH)


@inline
def _gather(path: Array, t: Lanes, contact: Array) -> tuple[Vector, Symmetric]:
    """Put every column at the times `t` into `contact`. Returns the mean and covariance there."""
    columns = path[path.size - 1].columns
    for lane in range(WIDTH):
        index, s = locate(path, t[lane])
        for column in range(columns):
            value = column_at(path[index].terms, column, s)[0] if column < path[index].columns else (0.0, 0.0, 0.0)
            for axis in range(3):
                contact[column, axis, lane] = value[axis]
    zero = splat(0.0)
    cov = (zero, zero, zero, zero, zero, zero)
    for column in range(1, columns):
        cov = add_outer(cov, _column(contact, column))
    return _column(contact, 0), cov


@inline
def _given_contact(segment: Record, contact: Array, gain: Symmetric) -> tuple[Vector, Lanes, float]:
    """At the segment's start and given contact: the mean's shift and the total variance. Then that variance before."""
    x = y = z = (splat(0.0), splat(0.0), splat(0.0))  # each axis here, against the position at contact
    variance = 0.0
    for column in range(1, segment.columns):
        here, there = _at_start(segment, column), _column(contact, column)
        x, y, z = add_scaled(x, there, here[0]), add_scaled(y, there, here[1]), add_scaled(z, there, here[2])
        variance += dot(here, here)
    pull = times(gain, _column(contact, 0))
    explained = dot(x, times(gain, x)) + dot(y, times(gain, y)) + dot(z, times(gain, z))
    return (-dot(x, pull), -dot(y, pull), -dot(z, pull)), maximum(variance - explained, 0.0), variance


@inline
def _strays(path: Array, t: Lanes, contact: Array, gain: Symmetric, about_chief: bool) -> tuple[Lanes, Lanes, float]:
    """Squared distances, the greatest before each time: of colliding paths from the model's reference, and of the
    mean from the chief. Then the greatest variance."""
    stray, separation, widest = splat(0.0), splat(0.0), 0.0
    for index in range(path.size):
        shift, scatter, variance = _given_contact(path[index], contact, gain)
        mean = _at_start(path[index], 0)
        shift = scaled(shift, sqrt(minimum(REACH * REACH * variance / (dot(shift, shift) + TINY), 1.0)))
        if about_chief:
            shift = add_scaled(shift, mean, 1.0)
        earlier = t >= path[index].start
        stray = maximum(stray, where(earlier, dot(shift, shift) + scatter, 0.0))
        separation = maximum(separation, where(earlier, dot(mean, mean), 0.0))
        widest = max(widest, variance)
    return stray, separation, widest


@inline
def _error(length: Lanes, angle: Lanes) -> tuple[Lanes, Lanes]:
    """Bounds on the position error across and along the track, after a force of 3 n^2 * length over this angle.

    They are cw's response to a steady radial force: it swings the radius, and the change of period adds up.
    """
    across = length * minimum(1.5 * angle * angle, 3.0)
    return across, across * maximum(angle, 1.0)


@inline
def _harm(mean: Vector, cov: Symmetric, hbr: float, gain: Symmetric, across: Lanes, along: Lanes) -> tuple[bool, float]:
    """Whether such errors could change WPC by `TOLERANCE`, and the least Mahalanobis distance that they could give."""
    square, multiplier, point = least_distance(mean, cov, splat(hbr), 1e-2)
    sigmas = sqrt(square)
    # The distance is convex in the mean, so its tangent is a lower bound.
    slope = multiplier * ((abs(point[0]) + abs(point[2])) * across + abs(point[1]) * along)
    nearest = maximum(sigmas - slope / (sigmas + TINY), 0.0)
    # Near the middle of the Gaussian the slope vanishes, and the second-order change is what counts.
    bend = 0.5 * ((gain[0] + gain[5]) * across * across + gain[2] * along * along)
    least = min(lane_min(square), REACH * REACH)
    now, worst = exp(0.5 * (least - square)), exp(0.5 * (least - nearest * nearest))
    return any_of(worst - now + now * minimum(bend, 1.0) > TOLERANCE), lane_min(nearest)


@inline
def _contact_gain(cov: Symmetric, hbr: float) -> Symmetric:
    """(cov + hbr^2 / 3)^-1: contact is taken as a measurement of zero position, with the sphere's variance."""
    weight = 3.0 / (hbr * hbr)
    xx, yx, yy, zx, zy, zz = inverse(factor_shifted(cov, weight))
    return weight * xx, weight * yx, weight * yy, weight * zx, weight * zy, weight * zz


@inline
def _causes(curved: Lanes, oval: Lanes, curved_flag: int) -> int:
    """The flags for an error that has these two parts."""
    curved_part, oval_part = lane_sum(curved), lane_sum(oval)
    named = NAMED_SHARE * (curved_part + oval_part)
    return (curved_flag if curved_part >= named else 0) | (Flag.MODEL_ECCENTRICITY.value if oval_part > named else 0)


@inline
def _plain_limits(problem: Record, separation: Lanes, widest: float, cov: Symmetric, angle: Lanes) -> int:
    """The flags that are due whatever the risk. `separation` and `widest` are squares."""
    radius, flags = problem.least_radius, 0
    felt = minimum(angle * angle, 1.0)  # over a short window, gravity has no time to matter
    if any_of(sqrt(separation) * felt > MAX_SHARE_OF_RADIUS * radius):
        flags |= Flag.MODEL_SEPARATION.value
    if any_of(math.sqrt(widest) * felt > MAX_SHARE_OF_RADIUS * radius):
        flags |= Flag.MODEL_SPREAD.value
    if problem.dynamics == Dynamics.CW.value:
        if problem.eccentricity > MAX_SHARE_OF_RADIUS:
            flags |= Flag.MODEL_ECCENTRICITY.value
        curved, oval = separation / radius, ECCENTRIC_WEIGHT * problem.eccentricity * sqrt(separation)
        if any_of(_error(curved + oval, angle)[1] > problem.hbr + MEAN_SIGMAS * sqrt(trace(cov))):
            flags |= _causes(curved, oval, Flag.MODEL_SEPARATION.value)
    return flags


@kernel
def check_model(problem: Record, path: Array, t_closest: float) -> float:
    """Add the model flags to `problem`. `t_closest` is when the Mahalanobis distance is least, after the estimate.

    Returns the least distance that the model's error could hide, or infinity if that error does not matter.
    """
    is_cw, radius = problem.dynamics == Dynamics.CW.value, problem.least_radius
    t = with_lane(lane_index() * (problem.horizon / (WIDTH - 1)), 0, t_closest)
    angle = t * (problem.mean_motion if is_cw else math.sqrt(MU / radius) / radius)
    contact = stack(0.0, (MAX_COLUMNS, 3, WIDTH))
    mean, cov = _gather(path, t, contact)
    gain = _contact_gain(cov, problem.hbr)
    stray, separation, widest = _strays(path, t, contact, gain, is_cw)
    if not is_cw:  # at contact, a path is as far from the mean as the chief is
        stray = maximum(stray, minimum(dot(mean, mean), REACH * REACH * trace(cov)))
    separation = maximum(separation, dot(mean, mean))
    problem.flags |= _plain_limits(problem, separation, max(widest, -lane_min(-trace(cov))), cov, angle)
    curved, oval = stray / radius, (ECCENTRIC_WEIGHT * problem.eccentricity if is_cw else 0.0) * sqrt(stray)
    across, along = _error(curved + oval, angle)
    matters, nearest = _harm(mean, cov, problem.hbr, gain, across, along)
    if not matters:
        return math.inf
    by_mean = is_cw and lane_sum(separation) >= NAMED_SHARE * lane_sum(stray)
    problem.flags |= _causes(curved, oval, Flag.MODEL_SEPARATION.value if by_mean else Flag.MODEL_SPREAD.value)
    return nearest


@kernel
def wpc_if_model_errs(risk: Record, nearest: float, dimension: int) -> float:
    """How high WPC could be if the least Mahalanobis distance were `nearest`, the result of `check_model`."""
    bound = chi_square_tail(nearest * nearest, dimension)
    if risk.screened or bound == 0.0:
        return bound
    growth = 0.5 * (risk.min_mahalanobis * risk.min_mahalanobis - nearest * nearest)
    return min(bound, (risk.wpc + risk.wpc_error) * math.exp(growth))
