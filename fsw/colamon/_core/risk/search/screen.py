"""The least Mahalanobis distance over continuous time, by branch and bound, and the bound on WPC that follows."""

import math
from typing import NamedTuple

from ...dynamics.path import TERMS, time_at
from ...instant.mahalanobis import TINY, chi_square_tail
from ...numerics.kernel import Array, Record, kernel
from ...numerics.lanes import WIDTH, any_of, lane_index, lane_min, where
from .glance import glance
from .intervals import NARROWEST, PIECES, most_turns, pop, push
from .probe import probe

CONTROL_POINTS = 5


class Screen(NamedTuple):
    sigmas: float  # a distance that the path never goes below
    t: float  # after the estimate: when it comes closest
    guarded: float  # `sigmas`, allowing for the noise that the columns leave out
    intervals: int  # how many probed ones the proof rests on, at most
    finished: bool  # if not, the splits ran out, and the distances are looser but still lower bounds


@kernel
def _queue_segments(path: Array, radius: float, intervals: Array, queue: Array) -> None:
    for first in range(0, path.size, WIDTH):
        sigmas = glance(path[first : first + WIDTH], radius)
        for index in range(first, min(first + WIDTH, path.size)):
            interval = intervals[index]
            interval.segment, interval.low, interval.high, interval.lower = index, -1.0, 1.0, sigmas[index - first]
            # Of those at zero, the earliest comes first.
            push(queue, index, interval.lower or (index - path.size) * TINY, index)


@kernel
def screen(path: Array, radius: float, tolerance: float, intervals: Array, queue: Array) -> Screen:
    """The search ends when the proven bound is within `tolerance`, relatively, of a distance that it has seen."""
    seen, t_seen, settled, guarded = math.inf, 0.0, math.inf, math.inf
    _queue_segments(path, radius, intervals, queue)
    count, queued, turn = path.size, path.size, 0
    while queued > 0 and queue[0].key < seen * (1.0 - tolerance):
        if turn == most_turns(path.size) or count + PIECES > intervals.size:
            break
        interval = intervals[queue[0].interval]
        index, low, high = interval.segment, interval.low, interval.high
        queued, turn = pop(queue, queued), turn + 1
        found = probe(path[index], low, high, radius)
        closest = lane_min(found.distance)
        if closest < seen:
            seen, t_seen = closest, time_at(path[index], lane_min(where(found.distance == closest, found.s, high)))
            if seen == 0.0:
                return Screen(0.0, t_seen, 0.0, PIECES * turn, True)
        least = where(lane_index() < PIECES, found.least, math.inf)
        undecided = least < (seen * (1.0 - tolerance) if high - low > NARROWEST else 0.0)
        settled = min(settled, lane_min(where(undecided, math.inf, least)))
        guarded = min(guarded, lane_min(where(undecided | (lane_index() >= PIECES), math.inf, found.guarded)))
        if any_of(undecided):
            keys = where(undecided, least, math.inf)
            for lane in range(WIDTH - 1):
                if keys[lane] < math.inf:
                    interval = intervals[count]
                    interval.segment, interval.low, interval.high = index, found.s[lane], found.s[lane + 1]
                    interval.lower = found.guarded[lane]
                    queued = push(queue, queued, keys[lane], count)
                    count += 1
    for place in range(queued):
        guarded = min(guarded, intervals[queue[place].interval].lower)
    waiting = max(queue[0].key, 0.0) if queued else math.inf
    sigmas = min(seen, settled, waiting)
    return Screen(sigmas, t_seen, min(guarded, sigmas), PIECES * turn, not waiting < seen * (1.0 - tolerance))


@kernel
def bound_wpc(problem: Record, path: Array, found: Screen, nearer: float) -> float:
    """An upper bound on WPC, if the path were `nearer` sigmas closer than the screen found.

    Without noise, a path that collides is that far out in the space of all its variables. With noise they are
    unlimited, so the ways are counted instead. Somewhere, a control point of `glance` or of `probe`, or one of the
    variables that blur them, is that many of its own sigmas out.
    """
    if not path[0].noisy:
        return chi_square_tail(max(found.sigmas - nearer, 0.0) ** 2, problem.variables)
    ways = CONTROL_POINTS * found.intervals + (TERMS + 2 * path[0].columns) * path.size
    return min(0.5 * ways * math.erfc((found.guarded - nearer) / math.sqrt(2.0)), 1.0)
