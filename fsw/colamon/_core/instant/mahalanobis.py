"""The least Mahalanobis distance from a Gaussian to the hard-body ball, and what it bounds (Modenini et al.)."""

import math

from ..numerics.kernel import inline, kernel
from ..numerics.lanes import Lanes, any_of, maximum, minimum, splat, sqrt
from ..numerics.matrix3 import Symmetric, Vector, dot, factor_shifted, solve, times, trace

# Beyond this, the identity is lost to rounding in I + multiplier * cov. A direction with less variance than that
# resolves is treated as having that little, which can only shorten the distance.
MAX_CONDITION = 1e14
LEAST_SPREAD = 1e-2  # radii: stands in for the spread of a zero covariance, which keeps the distance finite
MAX_NEWTON_STEPS = 40
TINY = 1e-300


@inline
def greatest_multiplier(cov: Symmetric, radius: Lanes) -> Lanes:
    return MAX_CONDITION / (trace(cov) + (LEAST_SPREAD * radius) * (LEAST_SPREAD * radius))


@inline
def least_distance(mean: Vector, cov: Symmetric, radius: Lanes, tolerance: float) -> tuple[Lanes, Lanes, Vector]:
    """The squared distance (0 inside the ball), its Lagrange multiplier, and the closest point.

    The closest point is r = (I + multiplier cov)^-1 mean with |r| = radius. 1 / |r| is concave in the multiplier, so
    Newton's method rises to the root from below. The dual value returned is a lower bound at every step, and is short
    by about tolerance^2, relatively, at the last. A singular covariance that cannot reach the ball leaves the
    multiplier at `greatest_multiplier`.
    """
    ceiling = greatest_multiplier(cov, radius)
    length = sqrt(dot(mean, mean))
    # The first Newton step, from zero, needs no factorisation.
    multiplier = maximum(length - radius, 0.0) * length * length / (radius * dot(mean, times(cov, mean)) + TINY)
    step, point = splat(0.0), mean
    for _ in range(MAX_NEWTON_STEPS):
        multiplier = minimum(multiplier + step, ceiling)
        factor = factor_shifted(cov, multiplier)
        point = solve(factor, mean)
        square = dot(point, point)
        slope = dot(solve(factor, point), times(cov, point))
        step = maximum(sqrt(square) - radius, 0.0) * square / (radius * maximum(slope, 0.0) + TINY)
        if not any_of((step > tolerance * multiplier) & (multiplier < ceiling)):
            break
    return maximum(0.0, multiplier * (dot(mean, point) - radius * radius)), multiplier, point


@kernel
def chi_square_tail(x: float, dimension: int) -> float:
    """P(chi-square > x), as a finite sum of positive terms."""
    if x > 3000.0:  # underflows at every dimension the core has
        return 0.0
    odd = dimension % 2
    term = math.sqrt(2.0 * x / math.pi) if odd else 1.0
    total = 0.0
    for k in range(2 + odd, dimension + 1, 2):
        total += term
        term *= x / k
    half = math.exp(-0.25 * x)  # in two halves, so that a large sum can still lift it out of underflow
    return min(total * half * half + (math.erfc(math.sqrt(0.5 * x)) if odd else 0.0), 1.0)
