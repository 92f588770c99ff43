"""Shares the samples out over the profile, and picks their instants."""

import math
from typing import Any

from ...numerics.kernel import Array, inline, kernel
from ...numerics.lanes import WIDTH, Lanes, lane_min, lane_sum, maximum, minimum, splat, sqrt, where

# A segment is left out if it holds less than this share of the probability, or of the red limit if that is less.
NEGLIGIBLE = 1e-5
# This share of the samples goes to the first small part of the probability, which decides when the limit is crossed.
EARLY = 0.15
LEAST_USEFUL = 1.0 / 32.0  # no part of the profile is thinned by more than this, beside the best


@kernel
def _early_weight(upper: float, before: float, limit: float) -> float:
    """Even in the logarithm of the probability that has entered, from `limit` up."""
    return math.log1p(upper / (before + limit))


@kernel
def share_out(intervals: Array, outlines: Array, red: float) -> bool:
    """Set the shares of the intervals, which add up to 1, and of the segments. False if all underflow.

    Intervals without a share leave the list.
    """
    for index in range(outlines.size):
        outlines[index].share = 0.0
    index, upper, lower = 0, 0.0, 0.0
    while index >= 0:
        interval = intervals[index]
        outlines[interval.segment].share += interval.upper
        index, upper, lower = interval.next, upper + interval.upper, lower + interval.lower
    if not upper > 1e-300:
        return False
    total = 0.0
    for index in range(outlines.size):
        if outlines[index].share < NEGLIGIBLE * min(lower, red) / outlines.size:
            outlines[index].share = 0.0
        total += outlines[index].share
    limit = max(min(red, total), 1e-12 * total)
    early_total = _early_weight(total, 0.0, limit)
    index, before, previous = 0, 0.0, 0
    while index >= 0:
        interval = intervals[index]
        upper = interval.upper if outlines[interval.segment].share > 0.0 else 0.0
        interval.share = 0.0
        if upper > 0.0:
            interval.share = (1.0 - EARLY) * upper / total + EARLY * _early_weight(upper, before, limit) / early_total
            if index:
                intervals[previous].next, previous = index, index
        index, before = interval.next, before + upper
    intervals[previous].next = -1
    return True


@inline
def pick_instants(path: Array, intervals: Array, quantiles: Lanes, index: int, before: float) -> Any:
    """Walk on from interval `index`, which has a share `before` ahead of it, to eight rising quantiles.

    Returns their segments, s and tilts; their times; one over their density in time; and where the walk stopped.
    """
    segments = low = width = tilt = start = span = duration = share = passed = splat(0.0)
    while True:
        interval = intervals[index]
        segment, here = path[interval.segment], quantiles >= before
        segments, tilt = where(here, interval.segment, segments), where(here, interval.tilt, tilt)
        low, width = where(here, interval.low, low), where(here, interval.high - interval.low, width)
        start, span = where(here, segment.start, start), where(here, segment.span, span)
        duration, share = where(here, interval.duration, duration), where(here, interval.share, share)
        passed = where(here, before, passed)
        if before + interval.share > quantiles[WIDTH - 1] or interval.next < 0:
            break
        index, before = interval.next, before + interval.share
    inverse = where(share > 1e-200, 1.0 / share, 0.0)
    s = low + minimum((quantiles - passed) * inverse, 1.0) * width
    return (segments, s, tilt), start + 0.5 * (s + 1.0) * span, duration * inverse, index, before


@inline
def lean(useful: Lanes) -> Lanes:
    """The share of the samples for each eighth of the profile, from the mean of 1 / N that earlier ones found there.

    The profile counts every entry. Where paths keep coming back, samples count for little and cost the most to follow.
    """
    worth = useful * sqrt(useful)
    shares = maximum(worth, -LEAST_USEFUL * lane_min(-worth))
    return shares * (1.0 / lane_sum(shares))


@inline
def warp(shares: Lanes, even: Lanes) -> tuple[Lanes, Lanes]:
    """The quantiles of the profile at which `shares` puts these even ones, and how far apart, relatively."""
    widths, before = (1.0 / WIDTH) / shares, 0.0
    quantiles = stretch = splat(0.0)
    for part in range(WIDTH):
        reached = even >= before
        quantiles = where(reached, part / WIDTH + (even - before) * widths[part], quantiles)
        stretch, before = where(reached, widths[part], stretch), before + shares[part]
    return quantiles, stretch
