"""How long a message may have waited in queues that the monitor cannot see into."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable

SETTLE = 0.05  # s between two looks, in which what is in transit can arrive
QUEUED_AT_MOST = 50_000  # estimates that fit in the bus's queue and Linux's default socket buffers
ALLOWANCE = 0.5  # s; a loop that keeps up gives a bound this loose, so only the excess counts
_MARKS = 1000  # looks remembered; losing an old one only loosens the bound


class Lag:
    """Bounds arrival times from below, with no help from the sender's clock.

    Whatever had been sent before a marked instant has been read once the socket is later found
    quiet, or once more has been read than the queues hold. So after a stall or under a flood,
    estimates are dated by when they may have come, not by when they were read.
    """

    def __init__(self, now: float) -> None:
        self._read_up_to = self._looked = now
        self._count = 0
        self._marks = deque([(now, 0)], maxlen=_MARKS)  # looks since the last quiet one, with the count read by then

    def arrival(self, now: float) -> float:
        """The time to put on a message read at `now`."""
        return min(now, self._read_up_to + ALLOWANCE)

    def turn(self, now: float, count: int, quiet: Callable[[], bool]) -> None:
        """Note a turn of the loop that read `count` messages. `quiet` looks whether nothing more is waiting."""
        self._count += count
        if now - self._looked < SETTLE:
            return
        if quiet():  # this vouches only for the look before: more may be on its way from the bus's own queue
            self._read_up_to = self._looked
            self._marks.clear()
        self._looked = now
        self._marks.append((now, self._count))
        while self._count - self._marks[0][1] >= QUEUED_AT_MOST:
            self._read_up_to = self._marks.popleft()[0]
