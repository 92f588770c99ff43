"""The greatest exact KPC over the horizon, found from the profile's rough values."""

import math

from ...dynamics.path import gaussian_at, locate, time_at
from ...instant.ball import ball_probability
from ...numerics.kernel import Array, kernel
from ...numerics.memory import stack

# A rough peak this far below the highest may still be the true one, given the saddlepoint's error and the grid.
CONTENDER = 0.6
MAX_CONTENDERS = 6
MAX_STEPS = 40
TOLERANCE = 1e-5  # in log KPC


@kernel
def kpc_at(path: Array, radius: float, t: float) -> float:
    index, s = locate(path, t)
    mean, cov = gaussian_at(path[index], s)
    return ball_probability(mean, cov, radius)


@kernel
def _height(path: Array, radius: float, t: float) -> float:
    return math.log(max(kpc_at(path, radius, t), 1e-310))


@kernel
def _climb(path: Array, radius: float, a: float, b: float, c: float) -> tuple[float, float]:
    """The log KPC and time of the local peak nearest to b: walk uphill to a bracket, then close in by parabolas."""
    horizon = time_at(path[path.size - 1], 1.0)
    fa, fb, fc = _height(path, radius, a), _height(path, radius, b), _height(path, radius, c)
    for _ in range(MAX_STEPS):
        if fa > fb and fa >= fc:
            a, b, c, fb, fc = max(a - 1.5 * (b - a), 0.0), a, b, fa, fb
            fa = _height(path, radius, a)
        elif fc > fb:
            a, b, c, fa, fb = b, c, min(c + 1.5 * (c - b), horizon), fb, fc
            fc = _height(path, radius, c)
        else:
            break
    for _ in range(MAX_STEPS):
        left, right = b - a, c - b
        if fb - min(fa, fc) < TOLERANCE:
            break
        if left == 0.0 or right == 0.0:  # at an end of the horizon: is it downhill from the very start?
            t = b + 1e-3 * (right - left)
        else:
            rise, fall = (fb - fa) / left, (fb - fc) / right
            if max(rise * right, fall * left) < 30.0 * TOLERANCE:
                break
            t = b + 0.5 * (rise * right - fall * left) / (rise + fall)
            if abs(t - b) < 0.05 * max(left, right):
                t = b + 0.05 * (right if right > left else -left)
        height = _height(path, radius, t)
        if height > fb:
            a, fa, c, fc = (b, fb, c, fc) if t > b else (a, fa, b, fb)
            b, fb = t, height
        elif left == 0.0 or right == 0.0:
            break
        else:
            a, fa, c, fc = (a, fa, t, height) if t > b else (t, height, c, fc)
    return fb, b


@kernel
def _enter(best: Array, kpc: float, before: float, t: float, after: float) -> None:
    """Keep the highest few, in rows of (rough KPC, the times before, at and after it)."""
    lowest = 0
    for row in range(MAX_CONTENDERS):
        if best[row, 0] < best[lowest, 0]:
            lowest = row
    if kpc > best[lowest, 0]:
        best[lowest, 0], best[lowest, 1], best[lowest, 2], best[lowest, 3] = kpc, before, t, after


@kernel
def peak(path: Array, radius: float, intervals: Array, t_closest: float) -> tuple[float, float]:
    """The peak KPC and its time after the estimate."""
    best = stack(0.0, (MAX_CONTENDERS, 4))
    for row in range(MAX_CONTENDERS):
        best[row, 0] = 0.0
    highest = before = previous = 0.0
    index = 0
    while index >= 0:
        interval = intervals[index]
        t, index = time_at(path[interval.segment], interval.low), interval.next
        if interval.kpc > previous and (index < 0 or interval.kpc >= intervals[index].kpc):
            _enter(best, interval.kpc, before, t, time_at(path[interval.segment], interval.high))
        highest, before, previous = max(highest, interval.kpc), t, interval.kpc
    kpc, t_peak = kpc_at(path, radius, t_closest), t_closest
    for row in range(MAX_CONTENDERS):
        if best[row, 0] > CONTENDER * highest:
            height, t = _climb(path, radius, best[row, 1], best[row, 2], best[row, 3])
            if math.exp(height) > max(kpc, 1e-309):
                kpc, t_peak = math.exp(height), t
    return kpc, t_peak
