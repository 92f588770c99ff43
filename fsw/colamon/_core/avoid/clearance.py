"""How far a burn keeps the neighbours clear, as planes that bound the burns near it.

A neighbour is clear at an instant if its mean lies outside the ball widened by k sigmas of its covariance P. That
body is convex, so any unit vector n with

    n . (mean + response dv) >= radius + k sqrt(n' P n)

proves it. The best n is along (I + m P)^-1 mean, where m = k / (radius sqrt(n' P n)); this is the contact function of
Perram and Wertheim. Each lane owns an eighth of a piece, and finds n and the closest time in it together, by Newton's
method. So a fast pass is seen wherever it falls. The inequality there, made linear in dv, is a cut.
"""

import math
from typing import Any, NamedTuple

from ..dynamics.path import NODES, TERMS, fit
from ..instant.mahalanobis import TINY
from ..numerics.elementary import log
from ..numerics.kernel import Array, Record, inline, kernel
from ..numerics.lanes import (
    WIDTH,
    Lanes,
    following,
    lane_index,
    lane_min,
    load,
    maximum,
    minimum,
    preceding,
    splat,
    sqrt,
    store,
    where,
)
from ..numerics.matrix3 import (
    Symmetric,
    Vector,
    add_outer,
    add_scaled,
    cross,
    dot,
    factor_shifted,
    scaled,
    solve,
    times,
)
from ..numerics.memory import stack
from .polytope import CUT, cuts_of
from .scene import BALLS, Scene, share_of, track_of

NEWTON_STEPS = 4
BLUR = 1e-3  # radii: a sigma added on each axis, so that sigmas still measure a margin when the covariance is zero
LEAST_BEND = 0.25  # of a straight pass's: keeps Newton's method going downhill
RESPONSE = 9  # the first row of the response in `terms`, after the position and its covariance
# A piece's reach is judged at its closest instants and with the present k, so it is taken short.
SPARE_SIGMAS, REACH_SHARE = 1.0, 0.8
TAIL_SLOPE = 0.94  # of k^2 against -2 log probability, near 5 sigma


class Clearance(NamedTuple):
    blocks: int  # of eight cuts, in the workspace
    slack: float  # sigmas: the least margin; negative if the burn is not enough
    t_danger: float  # on the mission clock: the first time without a margin


@inline
def _value(terms: Array, row: int, s: Lanes) -> Lanes:
    value = splat(terms[row, TERMS - 1])
    for power in range(TERMS - 2, -1, -1):
        value = value * s + terms[row, power]
    return value


@inline
def _vector(terms: Array, row: int, s: Lanes) -> Vector:
    return _value(terms, row, s), _value(terms, row + 1, s), _value(terms, row + 2, s)


@inline
def _taylor(terms: Array, row: int, s: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """The value, the slope and half the second derivative."""
    value, slope, bend = splat(terms[row, TERMS - 1]), splat(0.0), splat(0.0)
    for power in range(TERMS - 2, -1, -1):
        value, slope, bend = value * s + terms[row, power], slope * s + value, bend * s + slope
    return value, slope, bend


@inline
def _taylor3(terms: Array, row: int, s: Lanes) -> Any:
    a, b, c = _taylor(terms, row, s), _taylor(terms, row + 1, s), _taylor(terms, row + 2, s)
    return (a[0], b[0], c[0]), (a[1], b[1], c[1]), (a[2], b[2], c[2])


@inline
def _compose(piece: Record, dv: Vector, variance: float, blur: float, terms: Array) -> None:
    """The position and covariance after a burn whose error has this variance."""
    for row in range(9):
        for power in range(TERMS):
            terms[RESPONSE + row, power] = piece.response[row, power]
    for row in range(6):
        for power in range(TERMS):
            terms[3 + row, power] = piece.cov[row, power]
    for row in (3, 5, 8):
        terms[row, 0] += blur * blur
    for axis in range(3):
        at = (RESPONSE + axis) * TERMS
        response = load(terms, at), load(terms, at + 3 * TERMS), load(terms, at + 6 * TERMS)
        store(terms, axis * TERMS, load(piece.mean, axis * TERMS) + dot(response, dv))
    zero = splat(0.0)
    error = (zero, zero, zero, zero, zero, zero)
    for axis in range(3):
        error = add_outer(error, _vector(terms, RESPONSE + 3 * axis, load(NODES, 0)))
    at = 3 * TERMS
    for entry in error:
        store(terms, at, load(terms, at) + variance * fit(entry))
        at += TERMS


@inline
def _facing(point: Vector, cov: Symmetric, blur: float) -> tuple[Vector, Lanes]:
    """The unit vector along `point`, and the sigma that way."""
    normal = scaled(point, 1.0 / sqrt(dot(point, point) + TINY))
    return normal, sqrt(maximum(dot(normal, times(cov, normal)), blur * blur))


@inline
def _distance(quantile: float, radius: float, normal: Vector, spread: Lanes, cov: Symmetric, motion: Vector) -> Lanes:
    """The Mahalanobis distance at which a pass has the probability of this normal quantile.

    The two are equal for a flat wall. A ball that is small beside the covariance is hit less often: it curves away
    across the motion (Breitung's correction), and it may be thinner than the layer that holds the probability.
    """
    across = cross(normal, motion)
    leaning = times(cov, across)
    variance = dot(across, leaning) - (dot(normal, leaning) / spread) * (dot(normal, leaning) / spread)
    curved = 1.0 + quantile * maximum(variance, 0.0) / (radius * spread * dot(across, across) + TINY)
    thin = spread / (quantile * radius)
    return sqrt(maximum(quantile * quantile - TAIL_SLOPE * log(curved * (1.0 + thin * thin * thin)), 0.0))


@kernel
def _closest(terms: Array, radius: float, quantile: float, least: float, blur: float) -> Any:
    """In each lane's share of the piece: s, the normal, the sigma along it, the mean along it, and the k to keep."""
    low = lane_index() * (2.0 / WIDTH) - 1.0
    s, sigmas = low + 1.0 / WIDTH, splat(quantile)
    multiplier = sigmas * sigmas / (radius * radius)
    step = 0
    while True:
        mean, velocity, turning = _taylor3(terms, 0, s)
        first, second = _taylor3(terms, 3, s), _taylor3(terms, 6, s)
        cov, growth, growth_bend = first[0] + second[0], first[1] + second[1], first[2] + second[2]
        factor = factor_shifted(cov, multiplier)
        point = solve(factor, mean)
        normal, spread = _facing(point, cov, blur)
        pull = scaled(times(growth, point), multiplier)
        motion = add_scaled(velocity, pull, -1.0)  # of the likeliest path that touches the ball
        if step == NEWTON_STEPS // 2 or step == NEWTON_STEPS:
            sigmas = maximum(_distance(quantile, radius, normal, spread, cov, motion), least)
        if step == NEWTON_STEPS:
            return s, normal, spread, dot(normal, mean), sigmas
        straight = dot(motion, solve(factor, motion))
        bend = straight + 2.0 * dot(point, turning) - multiplier * dot(point, times(growth_bend, point))
        s -= (dot(point, velocity) - 0.5 * dot(point, pull)) / (maximum(bend, LEAST_BEND * straight) + TINY)
        s = minimum(maximum(s, low), low + 2.0 / WIDTH)
        multiplier = sigmas / (radius * spread)
        step += 1


@kernel
def _cut(scene: Scene, track: Record, ball: int, piece: Record, dv: Vector, terms: Array, cut: Array) -> float:
    """Fill a block of cuts, and lower the track's slack to theirs. Returns the first s without a margin."""
    job, quantile = scene.job[0], track.sigmas[ball]
    radius, error = job.scale * track.radius[ball], job.settings.burn_error**2
    least = job.scale * track.least_sigmas[ball]
    s, normal, spread, reached, sigmas = _closest(
        terms, radius, max(job.scale * quantile, least), least, BLUR * track.radius[0]
    )
    needed = radius + sigmas * spread
    gain = (
        dot(normal, _vector(terms, RESPONSE, s)),
        dot(normal, _vector(terms, RESPONSE + 3, s)),
        dot(normal, _vector(terms, RESPONSE + 6, s)),
    )
    slope = add_scaled(gain, dv, -sigmas * error * dot(gain, gain) / spread)
    # On the way into and out of the body the normals face each other, and only the deepest instant shows the way out.
    ratio = reached / needed
    deepest = (ratio <= preceding(ratio)) & (ratio <= following(ratio))
    lack = where(deepest, needed - reached, minimum(needed - reached, 0.0))
    inverse = 1.0 / sqrt(dot(slope, slope) + 1e-30)
    cut[0], cut[1], cut[2] = scaled(slope, inverse)
    cut[3] = (dot(slope, dv) + lack) * inverse
    if dot(dv, dv) == 0.0:
        room = maximum(reached - needed - SPARE_SIGMAS * spread, 0.0)
        rate = sqrt(dot(gain, gain)) * (1.0 + (sigmas + SPARE_SIGMAS) * job.settings.burn_error)
        piece.reach = min(piece.reach, REACH_SHARE * lane_min(room / (rate + TINY)))
    slack = (reached - needed) / spread * minimum(sigmas / (job.scale * quantile), 1.0)
    if lane_min(slack) < track.slack[ball]:
        track.slack[ball] = lane_min(slack)
        track.spread[ball] = lane_min(where(slack == lane_min(slack), spread, math.inf))
    return lane_min(where(slack < 0.0, s, math.inf))


@kernel
def clearance(scene: Scene, dv: Vector, most: float) -> Clearance:
    """For a burn at the time last tabulated. Sets each track's slack, and leaves the cuts in the workspace.

    Pieces that no burn up to `most` can bring near are passed over. Which they are is learnt when `dv` is zero.
    """
    terms, cut, cuts = stack(0.0, (18, TERMS)), stack(splat(0.0), CUT), cuts_of(scene).blocks
    variance = scene.job[0].settings.burn_error ** 2 * dot(dv, dv)
    count, slack, t_danger = 0, math.inf, math.inf
    for index in range(scene.neighbours.size):
        track, pieces = track_of(scene, index), share_of(scene, index).pieces
        track.slack[0] = track.slack[1] = math.inf
        for k in range(track.pieces):
            piece = pieces[k]
            if piece.reach > most:
                continue
            if dot(dv, dv) == 0.0:
                piece.reach = math.inf
            _compose(piece, dv, variance, BLUR * track.radius[0], terms)
            for ball in range(BALLS):
                if track.radius[ball] > 0.0:
                    s = _cut(scene, track, ball, piece, dv, terms, cut)
                    since = piece.start + 0.5 * (s + 1.0) * piece.span
                    t_danger = min(t_danger, scene.neighbours[index].nav.estimate.t + since)
                    if count < cuts.shape[0]:
                        for row in range(CUT):
                            store(cuts, (count * CUT + row) * WIDTH, cut[row])
                        count += 1
        slack = min(slack, track.slack[0], track.slack[1])
    return Clearance(count, slack, t_danger)
