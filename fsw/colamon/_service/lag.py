"""How long a message may have waited in queues that the monitor cannot see into."""

from __future__ import annotations

SETTLE = 0.05  # s that ZeroMQ's thread is given to hand over what the kernel holds
QUEUED_AT_MOST = 30_000  # estimates that fit in the bus's queue and Linux's default socket buffers
ALLOWANCE = 0.5  # s; a loop that keeps up gives a bound this loose, so only the excess counts


class Lag:
    """Bounds arrival times from below, with no help from the sender's clock.

    Whatever had been sent before a marked instant has been read once the socket is later found
    quiet, or once more has been read than the queues hold. So after a stall or under a flood,
    estimates are dated by when they may have come, not by when they were read.
    """

    def __init__(self, now: float) -> None:
        self._read_up_to = self._mark = now
        self._count = 0

    def arrival(self, now: float) -> float:
        """The time to put on a message read at `now`."""
        return min(now, self._read_up_to + ALLOWANCE)

    def turn(self, now: float, count: int, quiet: bool) -> None:
        """Note a turn of the loop that read `count` messages, and whether nothing more was coming."""
        self._count += count
        # One quiet look proves nothing: a stalled process wakes to an empty socket, as ZeroMQ's thread stalled too.
        if (quiet and now - self._mark >= SETTLE) or self._count >= QUEUED_AT_MOST:
            self._read_up_to, self._mark, self._count = self._mark, now, 0
