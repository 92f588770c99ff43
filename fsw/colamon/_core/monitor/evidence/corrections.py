"""The sharper self-check, for a sender that behaves like a Kalman filter.

Such a filter takes in a hidden burn a little at each fix, so its estimates stay well within each other's sigmas. But
its corrections are independent, each with the covariance that it takes off the forecast's: P1 - P2. A fading sum of
them shows when they keep pointing one way. Only positions are summed, which a coarse dynamics model hardly moves in a
step. Other senders break the premise, so the limit grows with what this one has lately shown.
"""

import math

from ...numerics.kernel import Record, kernel

FADING = 60.0  # s: the time constant of the sum
LIMIT = 36.0  # chi-square with 3 degrees passes this once in 1e7 times
USUAL = 4.0  # a mean of it, up to which the sender is taken at its word
LEARNING = 600.0  # s, and
LEARNING_STEPS = 20  # estimates, over which that mean is taken; half of each must pass before any verdict
LEAST_GAIN = 0.02  # of each variance, that the fixes must have taken off: a constant covariance says nothing of them
SLACK = 0.01  # of each variance, for the filter's own approximations


@kernel
def start(sums: Record) -> None:
    sums.usual = sums.watched = sums.steps = 0.0
    for i in range(3):
        sums.shift[i] = 0.0
        for j in range(3):
            sums.cov[i, j] = 0.0


@kernel
def _chi_square(sums: Record, estimate: Record, floor: float) -> float:
    """NaN unless the covariance has come down as a filter's does."""
    cov, shift, own = sums.cov, sums.shift, estimate.cov
    for i in range(3):
        if not cov[i, i] > LEAST_GAIN * own[i, i]:
            return math.nan
    first = cov[0, 0] + SLACK * own[0, 0] + floor
    down, across = cov[1, 0] / first, cov[2, 0] / first
    second = cov[1, 1] + SLACK * own[1, 1] + floor - down * cov[1, 0]
    slant = (cov[2, 1] - across * cov[1, 0]) / second
    third = cov[2, 2] + SLACK * own[2, 2] + floor - across * cov[2, 0] - slant * slant * second
    y = shift[1] - down * shift[0]
    z = shift[2] - across * shift[0] - slant * y
    return float(shift[0] ** 2 / first + y * y / second + z * z / third) if min(second, third) > 0.0 else math.nan


@kernel
def lean_one_way(sums: Record, forecast: Record, estimate: Record, step: float, floor: float) -> bool:
    """Add the correction that led to `estimate`, and judge the sum. `floor` is the variance of rounding."""
    kept = math.exp(-step / FADING)
    for i in range(3):
        sums.shift[i] = kept * sums.shift[i] + estimate.state[i] - forecast.mean[i]
        for j in range(3):
            sums.cov[i, j] = kept * kept * sums.cov[i, j] + forecast.cov[i, j] - estimate.cov[i, j]
        if sums.cov[i, i] < -SLACK * estimate.cov[i, i]:  # the filter has reopened, or leaves out its noise
            start(sums)
            return False
    found = _chi_square(sums, estimate, floor)
    if math.isnan(found):
        return False
    known = sums.watched >= 0.5 * LEARNING and sums.steps >= 0.5 * LEARNING_STEPS
    if known and found > LIMIT * max(1.0, sums.usual / USUAL):
        return True
    sums.watched, sums.steps = sums.watched + step, sums.steps + 1.0
    sums.usual += (found - sums.usual) * max(1.0 / sums.steps, min(step / LEARNING, 1.0 / LEARNING_STEPS))
    return False
