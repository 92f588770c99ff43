"""The miss distance of eight Gaussians at once, approximately, with a bound on the error.

Reweighting by exp(-tilt distance^2 / 2) gives a Gaussian with mean x = M^-1 mean, where M = I + tilt cov. The original
falls short of that Gaussian's mean square distance with probability close to Phi(-r*), where r* = w + log(u / w) / w
is Barndorff-Nielsen's saddlepoint approximation.
"""

from statistics import NormalDist

from ..._abi.limits import MISS_PROBABILITY
from ..numerics.elementary import log
from ..numerics.kernel import inline
from ..numerics.lanes import Lanes, any_of, maximum, minimum, sqrt, where
from ..numerics.matrix3 import Symmetric, Vector, dot, factor_shifted, inverse, solve, times, trace

SIGMAS = -NormalDist().inv_cdf(MISS_PROBABILITY)

# The approximation's relative error in probability, times u^2, stays under 0.31 on 60,000 Gaussians of all shapes.
ERROR_SCALE = 0.35
MAX_CONDITION = 1e9  # of M; no solution needs more than 1e6
MAX_NEWTON_STEPS = 24
UNSETTLED = 1e4  # an error wider than the range of any logarithm
TOLERANCE = 2e-5  # on the last correction to the squared distance, relatively


@inline
def _square_norm(m: Symmetric) -> Lanes:
    return m[0] * m[0] + m[2] * m[2] + m[5] * m[5] + 2.0 * (m[1] * m[1] + m[3] * m[3] + m[4] * m[4])


@inline
def log_margin(mean: Vector, cov: Symmetric, tilt: float, square: float) -> tuple[Lanes, Lanes]:
    """A smooth function that is positive only where the squared miss distance exceeds `square`; and log det M.

    The miss distance is at least the distance to the ellipsoid of SIGMAS, and any tilt gives a dual bound on that.
    """
    held = minimum(tilt, MAX_CONDITION / trace(cov))
    factor = factor_shifted(cov, held)
    ratio = held * dot(mean, solve(factor, mean)) / (held * square + SIGMAS**2)
    return 0.5 * log(ratio), -log(factor[0] * factor[2] * factor[5])


@inline
def approximate(mean: Vector, cov: Symmetric, guess: float) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The log of the miss distance, its error, the tilt, and log(det M / tilt). `cov` must not be zero.

    Newton's method on the tilt starts from `guess`. Where it does not settle, the error is UNSETTLED.
    """
    least = 0.9 * SIGMAS / sqrt(dot(mean, times(cov, mean)) + 0.5 * _square_norm(cov))
    greatest = MAX_CONDITION / trace(cov)
    tilt, growth = maximum(guess, least), 1.0 + 0.0 * least
    for _ in range(MAX_NEWTON_STEPS):
        tilt = maximum(minimum(tilt * growth, greatest), least)
        factor = factor_shifted(cov, tilt)
        x, m = solve(factor, mean), inverse(factor)
        rest = 1.0 - m[0], m[1], 1.0 - m[2], m[3], m[4], 1.0 - m[5]  # I - M^-1, but for signs that get squared
        pull, shrink = times(cov, x), factor[0] * factor[2] * factor[5]
        w_square = tilt * tilt * dot(x, pull) - log(shrink) - trace(rest)
        u_square = tilt * tilt * dot(times(m, x), pull) + 0.5 * _square_norm(rest)
        w = sqrt(w_square)
        excess = w_square + 0.5 * log(u_square / w_square) - SIGMAS * w  # (r* - SIGMAS) w
        rate = tilt * dot(x, x) + trace(rest)  # tilt times the mean square distance
        growth = maximum(1.0 - excess / u_square, 0.1)
        unsettled = abs(excess) > minimum(TOLERANCE * rate, 0.1)
        if not any_of(unsettled):
            break
    error = where(unsettled, UNSETTLED, ERROR_SCALE / (u_square * rate))
    return 0.5 * log((rate + 2.0 * excess) / tilt), error, tilt, -log(shrink * tilt)
