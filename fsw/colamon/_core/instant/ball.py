"""Exact KPC, the Gaussian measure of a ball, to relative accuracy; and its inverse in the radius.

Bernstein (Eqs. 16 to 18) inverts the characteristic function of the squared distance, which gives absolute accuracy
only. The same integral is taken here along another contour. With lengths in radii, offsets m and variances v,

    P = 1 / (2 pi i) * integral of exp(s - sum m^2 s / (1 + 2 v s)) / (s prod sqrt(1 + 2 v s)) ds.

Seen from the saddlepoint on the positive axis, every factor of the integrand decays in all directions between 90 and
135 degrees. On a hyperbola through the saddlepoint with its arms in that wedge nothing cancels, and one fixed
trapezoid rule, scaled by the saddle's width, serves every case.
"""

import math

from ..numerics.kernel import inline, kernel
from ..numerics.lanes import WIDTH, lane_sum, load, maximum, minimum, splat, sqrt
from ..numerics.matrix3 import Symmetric, Vector, dot, scaled
from .axes import above, at_most, clearance, kept, principal_axes
from .contour import NODES, integrand, product, reciprocal, rule

_RULE = rule(NODES)
SADDLE_TOLERANCE = 0.01  # widths; the rule above holds for a contour this far off the saddlepoint
MAX_SADDLE_STEPS = 500  # a step gains a factor of 1.5 at worst, and LEAST_VARIANCE limits how far there is to go
LEAST_VARIANCE = 1e-160  # radii^2: an axis with less is taken as certain
LOG_UNDERFLOW = -760.0
SURE_SIGMAS = 9.0  # a mean this deep inside leaves under 2e-17 outside

QUANTILE_TOLERANCE = 1e-4  # cubed, it matches the accuracy of the rule
MAX_QUANTILE_STEPS = 100  # bisection alone would need 62
LEAST_QUANTILE = 1e-100  # sigmas: squares of less would leave the range of a double
RESOLUTION = 4e-16


@inline
def tilt(offsets: Vector, variances: Vector, radius: float, s: float) -> tuple[float, float, Vector, Vector, Vector]:
    """The Gaussian reweighted by exp(-s distance^2), with `variances` in radii^2.

    Returns the exponent s (1 - sum m^2 k) and s times its slope; then for each axis k = 1 / (1 + 2 v s), 1 - k, and
    s m^2 k^2. Axes that the weight hardly moves are first taken from the radius whole, so that a thin Gaussian on the
    surface loses no digits.
    """
    x = scaled(variances, 2.0 * s)
    k = 1.0 / (1.0 + x[0]), 1.0 / (1.0 + x[1]), 1.0 / (1.0 + x[2])
    rest = x[0] * k[0], x[1] * k[1], x[2] * k[2]
    m = scaled(offsets, 1.0 / radius)
    exponent = slope = clearance(kept(offsets, at_most(x, 1.0)), radius)
    for i in range(3):
        exponent += m[i] * m[i] * (rest[i] if x[i] <= 1.0 else -k[i])
        slope += m[i] * m[i] * (rest[i] * (1.0 + k[i]) if x[i] <= 1.0 else -k[i] * k[i])
    shifted = s * (m[0] * k[0]) ** 2, s * (m[1] * k[1]) ** 2, s * (m[2] * k[2]) ** 2
    return s * exponent, s * slope, k, rest, shifted


@inline
def _integrate(rest: Vector, shifted: Vector, slope: float, width: float) -> tuple[float, float, float]:
    """The integral over w = s / saddlepoint - 1, and the same with factors (1 + w) and (1 + w)^2."""
    plain, first, second = splat(0.0), splat(0.0), splat(0.0)
    for node in range(0, NODES, WIDTH):
        w = width * load(_RULE, node), width * load(_RULE, NODES + node)
        factors, bend = (splat(1.0), splat(0.0)), (splat(0.0), splat(0.0))
        for i in range(3):
            factor = 1.0 + rest[i] * w[0], rest[i] * w[1]
            inverse = reciprocal(factor)
            bend = bend[0] + shifted[i] * rest[i] * inverse[0], bend[1] + shifted[i] * rest[i] * inverse[1]
            factors = product(factors, factor)
        weight = load(_RULE, 2 * NODES + node), load(_RULE, 3 * NODES + node)
        terms = integrand(w, weight, slope, bend, factors)
        plain, first, second = plain + terms[0], first + terms[1], second + terms[2]
    return lane_sum(plain), lane_sum(first), lane_sum(second)


@kernel
def log_probability(offsets: Vector, variances: Vector, radius: float) -> tuple[float, float, float]:
    """Log KPC on principal axes, and its first two derivatives by log radius^2. They are zero where KPC is 0 or 1."""
    variances = scaled(variances, 1.0 / (radius * radius))
    room = clearance(kept(offsets, at_most(variances, LEAST_VARIANCE)), radius)
    variances = kept(variances, above(variances, LEAST_VARIANCE))
    widest = max(variances)
    if room < 0.0 or (room == 0.0 and widest > 0.0):
        return -math.inf, 0.0, 0.0
    if widest == 0.0 or 1.0 - sqrt(dot(offsets, offsets)) / radius > SURE_SIGMAS * sqrt(widest) + RESOLUTION:
        return 0.0, 0.0, 0.0

    # The saddlepoint solves F(s) = sum (m^2 k^2 + v k) + 1 / s = 1. F^-1/2 is concave, so Newton's method on it rises
    # to the root from s = 1.
    s, step = 1.0, 0.0
    for _ in range(MAX_SADDLE_STEPS):
        s += step
        exponent, slope, k, rest, shifted = tilt(offsets, variances, radius, s)
        if exponent < LOG_UNDERFLOW:  # Chernoff's bound
            return -math.inf, 0.0, 0.0
        excess = 1.0 + 0.5 * (rest[0] + rest[1] + rest[2]) - slope
        curvature = 1.0 + 0.5 * dot(rest, rest) + 2.0 * dot(shifted, rest)
        if excess * excess < SADDLE_TOLERANCE**2 * curvature:
            break
        f = 1.0 + excess / s
        step = 2.0 * s * f * excess / ((sqrt(f) + 1.0) * curvature)

    width = 1.0 / sqrt(curvature)
    plain, first, second = _integrate(rest, shifted, slope, width)
    rate = s * first / plain
    root = sqrt(sqrt(k[0])) * sqrt(sqrt(k[1])) * sqrt(sqrt(k[2]) * width * plain)  # its square could underflow
    return exponent + 2.0 * math.log(root), rate, rate + s * s * second / plain - rate * rate


@inline
def axes_probability(offsets: Vector, variances: Vector, radius: float) -> float:
    """KPC on principal axes. Input that is not a number gives 1: never a false all-clear."""
    return minimum(math.exp(log_probability(offsets, variances, radius)[0]), 1.0)


@kernel
def ball_probability(mean: Vector, cov: Symmetric, radius: float) -> float:
    """The probability that a Gaussian lies within `radius` (positive) of the origin. Pad with zeros below 3-D."""
    offsets, variances = principal_axes(mean, cov)
    return axes_probability(offsets, variances, radius)


@kernel
def axes_quantile(offsets: Vector, variances: Vector, probability: float, guess: float, tolerance: float) -> float:
    """The radius at which KPC is `probability`, in (0, 1): Halley's method from `guess`, inside a shrinking bracket.

    `tolerance` is the relative error in probability before the last step, which cubes it.
    """
    certain, free = kept(offsets, at_most(variances, 0.0)), kept(offsets, above(variances, 0.0))
    floor, length, sigma = dot(certain, certain), sqrt(dot(free, free)), sqrt(max(variances))
    target = math.log(probability)
    # The distance is a Lipschitz function of the Gaussian, and the widest axis alone limits the density.
    low = max(length - sigma * sqrt(-2.0 * target), sigma * max(probability, LEAST_QUANTILE))
    high = length + sigma * (SURE_SIGMAS + 2.0)
    radius = sqrt(maximum(guess * guess - floor, 0.0))
    for _ in range(MAX_QUANTILE_STEPS):
        if not low < radius < high:
            radius = sqrt(low) * sqrt(high)
        if high - low <= RESOLUTION * high:
            break
        value, rate, bend = log_probability(free, variances, radius)
        miss = target - value
        if miss > 0.0:
            low = radius
        else:
            high = radius
        if rate > 0.0:
            step = miss / (rate * min(max(1.0 + 0.5 * miss * bend / (rate * rate), 0.25), 4.0))
            radius *= math.exp(0.5 * step)
            if abs(miss) < tolerance * (1.0 - probability) or abs(step) < RESOLUTION:
                break
    return math.hypot(sqrt(floor), min(max(radius, low), high))


@kernel
def distance_quantile(offsets: Vector, variances: Vector, probability: float) -> float:
    """`axes_quantile` to full accuracy, without a guess."""
    typical = sqrt(dot(offsets, offsets) + variances[0] + variances[1] + variances[2])
    return axes_quantile(offsets, variances, probability, typical, QUANTILE_TOLERANCE)
