"""Extreme Mahalanobis distances to the ball, and bounds on KPC. All take a Gaussian on its principal axes."""

import math

from ..numerics.kernel import inline, kernel
from ..numerics.lanes import splat, sqrt
from ..numerics.matrix3 import Vector, dot, scaled
from .axes import above, at_most, clearance, kept
from .ball import RESOLUTION, axes_probability, tilt
from .mahalanobis import greatest_multiplier, least_distance

TOLERANCE = 1e-9  # on the multiplier; the distance is good to its square
LEAST_SQUARE = 1e-8  # multipliers: below this, the screen's formula has cancelled too many digits
MAX_SECULAR_STEPS = 100  # a step gains a factor of 1.5 at worst, until rounding ends it
UNIT_BALL_VOLUMES = (1.0, 2.0, math.pi, 4.0 * math.pi / 3.0)  # by dimension


@inline
def _ratios(tops: Vector, bottoms: Vector, shift: float) -> Vector:
    """tops / (bottoms + shift), and zero where the top is."""
    ratios = tops[0] / (bottoms[0] + shift), tops[1] / (bottoms[1] + shift), tops[2] / (bottoms[2] + shift)
    return kept(ratios, above(tops, 0.0))


@kernel
def _secular_root(pulls: Vector, poles: Vector) -> float:
    """The least t >= 0 with |pulls / (poles + t)| <= 1. Newton's method on the inverse length rises to it."""
    t = max(0.0, pulls[0] - poles[0], pulls[1] - poles[1], pulls[2] - poles[2])
    for _ in range(MAX_SECULAR_STEPS):
        point = _ratios(pulls, poles, t)
        square = dot(point, point)
        if square <= 1.0 + RESOLUTION:
            break
        t += (sqrt(square) - 1.0) * square / dot(point, _ratios(point, poles, t))
    return t


@inline
def _precisions(variances: Vector) -> Vector:
    return kept((1.0 / variances[0], 1.0 / variances[1], 1.0 / variances[2]), above(variances, 0.0))


@inline
def _slice(offsets: Vector, variances: Vector, radius: float) -> tuple[Vector, float]:
    """The offsets within the space that the Gaussian spans, and the squared radius of the ball's slice there."""
    room = clearance(kept(offsets, at_most(variances, 0.0)), radius)
    return kept(offsets, above(variances, 0.0)), room * radius * radius


@kernel
def least_square(offsets: Vector, variances: Vector, radius: float) -> float:
    """The least squared distance: infinite where a singular Gaussian cannot reach the ball.

    This is the screen's own solver. Where that stops at its limit of conditioning, the principal axes allow the rest.
    """
    if clearance(offsets, radius) >= 0.0:
        return 0.0
    mean = splat(offsets[0] / radius), splat(offsets[1] / radius), splat(offsets[2] / radius)
    v, zero, one = scaled(variances, 1.0 / (radius * radius)), splat(0.0), splat(1.0)
    cov = splat(v[0]), zero, splat(v[1]), zero, zero, splat(v[2])
    square, multiplier, _ = least_distance(mean, cov, one, TOLERANCE)
    if multiplier[0] < greatest_multiplier(cov, one)[0] and square[0] > LEAST_SQUARE * multiplier[0]:
        return float(square[0])

    free, room = _slice(offsets, variances, radius)
    precisions = _precisions(variances)
    whitened = _ratios(free, variances, 0.0)
    if room <= 0.0:
        return float(dot(free, whitened)) if room == 0.0 else math.inf
    t = _secular_root(scaled(whitened, 1.0 / sqrt(room)), precisions)
    # The dual is flat at the root, so the root's own rounding does not show in it.
    return max(tilt(offsets, v, radius, 0.5 * t * radius * radius)[0] * -2.0, 0.0)


@kernel
def greatest_square(offsets: Vector, variances: Vector, radius: float) -> float:
    """The greatest squared distance within the space that the Gaussian spans.

    It is taken from the dual, which also holds where the mean has no offset along the thinnest axis.
    """
    free, room = _slice(offsets, variances, radius)
    precisions = _precisions(variances)
    sharpest = max(precisions)
    poles = sharpest - precisions[0], sharpest - precisions[1], sharpest - precisions[2]
    whitened = _ratios(free, variances, 0.0)
    if room <= 0.0:
        return float(dot(free, whitened))
    t = _secular_root(scaled(whitened, 1.0 / sqrt(room)), poles)
    return float(dot(free, whitened) + (sharpest + t) * room + dot(whitened, _ratios(whitened, poles, t)))


@kernel
def density_bound(offsets: Vector, variances: Vector, radius: float, square: float) -> float:
    """The ball's volume times the density at squared distance `square`, at most 1 (Modenini et al., Eq. 11)."""
    _, room = _slice(offsets, variances, radius)
    if room < 0.0:
        return 0.0
    rank, exponent = 0, -0.5 * square
    for variance in variances:
        if variance > 0.0:
            rank += 1
            exponent += 0.5 * (math.log(room / (2.0 * math.pi)) - math.log(variance))
    return min(UNIT_BALL_VOLUMES[rank] * math.exp(exponent), 1.0)


@kernel
def box_probability(offsets: Vector, variances: Vector, radius: float) -> float:
    """The probability of the cube around the ball (Bernstein, Eq. 34)."""
    product = 1.0
    for i in range(3):
        product *= axes_probability((offsets[i], 0.0, 0.0), (variances[i], 0.0, 0.0), radius)
    return product
