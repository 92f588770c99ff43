"""Which waiting estimate to assess next, and which to shed."""

from __future__ import annotations

import heapq
import math

from colamon._service.pairs import Pair, Waiting

DEPTH = 8  # estimates that may wait for one pair: a short burst is no overload
PATIENCE = 0.25  # s of waiting after which only a pair's newest estimate is worth assessing
HEAD_START = 1.0  # s by which the riskiest pair may overtake the safest
_DECADES = 10.0  # a WPC of 1e-10 or less counts as safest


class Backlog:
    """Earliest deadline first, where a riskier pair gets an earlier deadline.

    The head start is bounded, so every pair's turn comes however busy the others are. In
    `lockstep` the wall clock decides nothing until a pair's queue overflows: estimates are served
    as they came, so that a simulation repeats exactly.
    """

    def __init__(self, lockstep: bool) -> None:
        self._lockstep = lockstep
        self._overloaded = False
        self.heap: list[tuple[float, int, Pair]] = []

    def put(self, pair: Pair, estimate: Waiting) -> int:
        """Queue an estimate, and return how many that sheds."""
        pair.waiting.append(estimate)
        if len(pair.waiting) == 1:
            self._schedule(pair)
        elif pair.overflowed or len(pair.waiting) > DEPTH:
            pair.overflowed = self._overloaded = True
            return _keep_newest(pair)
        return 0

    def take(self, now: float) -> tuple[Pair, Waiting, int]:
        """The next estimate, its pair, and how many older ones were shed for it."""
        pair = heapq.heappop(self.heap)[2]
        late = not self._lockstep and now - pair.waiting[0].received > PATIENCE
        shed = _keep_newest(pair) if late else 0
        estimate = pair.waiting.pop(0)
        pair.overflowed = False
        if pair.waiting:
            self._schedule(pair)
        elif not self.heap:
            self._overloaded = False
        return pair, estimate, shed

    def _schedule(self, pair: Pair) -> None:
        first = pair.waiting[0]
        delay = 0.0 if self._lockstep and not self._overloaded else HEAD_START * _safety(pair)
        heapq.heappush(self.heap, (first.received + delay, first.serial, pair))


def _keep_newest(pair: Pair) -> int:
    shed = len(pair.waiting) - 1
    del pair.waiting[:-1]
    return shed


def _safety(pair: Pair) -> float:
    """From 0 for the riskiest pair to 1 for the safest. One never assessed lies halfway."""
    if pair.alarmed:
        return 0.0
    if pair.wpc is None:
        return 0.5
    return min(1.0, max(0.0, -math.log10(pair.wpc) / _DECADES)) if pair.wpc > 0 else 1.0
