"""The Gaussian that best imitates the part of another that lies in the ball.

Multiplying the density by exp(-tilt |r|^2 / 2) gives a Gaussian with mean G mean and covariance G cov, where
G = (I + tilt cov)^-1. The best tilt is the saddlepoint of the integral that inverts the distribution of |r|^2.
"""

import math
from typing import NamedTuple

from ..numerics.elementary import exp
from ..numerics.kernel import inline
from ..numerics.lanes import Lanes, any_of, maximum, minimum, splat, sqrt
from ..numerics.matrix3 import Symmetric, Vector, dot, factor_shifted, inverse, solve, times, trace
from .mahalanobis import greatest_multiplier

MAX_STEPS = 60  # from far below, on the surface of a ball much larger than the spread, a step only doubles the tilt


class Tilted(NamedTuple):
    tilt: Lanes
    centre: Vector
    gain: Symmetric  # G
    kpc: Lanes  # the saddlepoint approximation: high by up to a fifth


@inline
def tilt_toward_ball(mean: Vector, cov: Symmetric, radius: Lanes, start: Lanes, tolerance: float) -> Tilted:
    """Solve E|r|^2 + 2 / tilt = radius^2 by Newton's method on the inverse square root, which is concave.

    `radius` is one number or lanes.
    """
    least, greatest = 2.0 / (radius * radius), greatest_multiplier(cov, splat(radius))
    tilt, step = start, splat(0.0)
    for _ in range(MAX_STEPS):
        tilt = minimum(maximum(maximum(tilt + step, 0.1 * tilt), least), greatest)
        factor = factor_shifted(cov, tilt)
        gain = inverse(factor)
        centre = solve(factor, mean)
        xx, yy, zz = 1.0 - gain[0], 1.0 - gain[2], 1.0 - gain[5]
        squeezed = xx * xx + yy * yy + zz * zz + 2.0 * (gain[1] * gain[1] + gain[3] * gain[3] + gain[4] * gain[4])
        pulled = maximum(dot(times(gain, centre), times(cov, centre)), 0.0)
        curvature = 2.0 * pulled * tilt * tilt + squeezed + 2.0
        square = dot(centre, centre) + (5.0 - trace(gain)) / tilt
        step = 2.0 * square * (sqrt(square) / radius - 1.0) * tilt * tilt / curvature
        if not any_of((abs(step) > tolerance * tilt) & ((tilt < greatest) | (step < 0.0))):
            break
    height = exp(minimum(0.5 * tilt * (radius * radius - dot(mean, centre)), 100.0))
    kpc = height * sqrt(factor[0] * factor[2] * factor[5] / (math.pi * curvature))
    return Tilted(tilt, centre, gain, minimum(kpc, 1.2))
