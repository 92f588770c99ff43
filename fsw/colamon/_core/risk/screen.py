"""The least Mahalanobis distance over continuous time, by branch and bound."""

import math

from ..dynamics.path import time_at
from ..numerics.kernel import Array, kernel
from ..numerics.lanes import WIDTH, any_of, lane_index, lane_min, where
from .intervals import FIXED_SPLITS, NARROWEST, PIECES, SPLITS_PER_SEGMENT, pop, push
from .probe import probe

# The search ends when the proven bound is this close, relatively, to a distance that it has seen.
TOLERANCE = 1e-5


@kernel
def screen(path: Array, radius: float, intervals: Array, queue: Array) -> tuple[float, float]:
    """A distance in sigmas that the path never goes below, and the time after the estimate when it comes closest.

    If the splits run out first, the distance is looser but still a lower bound.
    """
    seen, t_seen, settled = math.inf, 0.0, math.inf
    count = queued = 0
    for turn in range(FIXED_SPLITS + (1 + SPLITS_PER_SEGMENT) * path.size):
        index, low, high = turn, -1.0, 1.0
        if turn >= path.size:
            if queued == 0 or queue[0].key >= seen * (1.0 - TOLERANCE):
                break
            interval = intervals[queue[0].interval]
            index, low, high = interval.segment, interval.low, interval.high
            queued = pop(queue, queued)
        found = probe(path[index], low, high, radius)
        closest = lane_min(found.distance)
        if closest < seen:
            seen, t_seen = closest, time_at(path[index], lane_min(where(found.distance == closest, found.s, high)))
            if seen == 0.0:
                return 0.0, t_seen
        least = where(lane_index() < PIECES, found.least, math.inf)
        undecided = least < (seen * (1.0 - TOLERANCE) if high - low > NARROWEST else 0.0)
        settled = min(settled, lane_min(where(undecided, math.inf, least)))
        if any_of(undecided):
            keys = where(undecided, least, math.inf)
            for lane in range(WIDTH - 1):
                if keys[lane] < math.inf:
                    interval = intervals[count]
                    interval.segment, interval.low, interval.high = index, found.s[lane], found.s[lane + 1]
                    queued = push(queue, queued, keys[lane], count)
                    count += 1
    return min(seen, settled, queue[0].key if queued else math.inf), t_seen
