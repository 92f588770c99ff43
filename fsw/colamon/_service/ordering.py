"""Which of a pair's estimates are news, judged by their time stamps alone."""

from __future__ import annotations

import enum
import math

WILD_STEP = 3600.0  # s; no link delays an estimate this long, so one of the two stamps is wrong
SPIKE_RATIO = 10.0  # an estimate this much nearer the last stamp but one shows the last was a spike
RESTART_RUN = 3  # rising stamps in a row, all in the past, that show the sender's clock was reset
RESTART_SILENCE = 2.0  # s without news before such a run is believed, as it may be a late burst


class Order(enum.Enum):
    NEWER = enum.auto()
    REVISED = enum.auto()  # the newest stamp again, with other contents
    JUMPED = enum.auto()  # older, but accepted: the newest stamp was wild, or the clock was reset
    DUPLICATE = enum.auto()
    OLDER = enum.auto()


class Timeline:
    """Orders one pair's estimates by `t` without letting a wrong stamp lock out the right ones.

    A step forward is always accepted, since nothing yet tells it from the end of an outage.
    A step back is accepted only on evidence that the newest stamp is not on the sender's clock.
    """

    __slots__ = ("_before", "_digest", "_heard", "_run", "_run_t", "doubted", "newest")

    def __init__(self) -> None:
        self.newest = -math.inf
        self.doubted = False  # set by a clock that knows `newest` lies in the future
        self._before = -math.inf
        self._digest = 0
        self._heard = -math.inf
        self._run = 0
        self._run_t = math.inf

    def place(self, t: float, digest: int, now: float, tick: float | None, stale_after: float) -> Order:
        """Judge an estimate stamped `t` whose contents hash to `digest`. `tick` is the bus clock, if there is one."""
        if t == self.newest:
            repeated, self._digest = digest == self._digest, digest
            return Order.DUPLICATE if repeated else Order.REVISED
        if t > self.newest:
            order, self._before = Order.NEWER, self.newest
        elif tick is not None and tick - t > stale_after:
            return Order.OLDER
        elif self.doubted or self._follows_spike(t, stale_after) or self._ends_run(t, now, tick, stale_after):
            order, self._before = Order.JUMPED, self._before if self._before < t else -math.inf
        else:
            return Order.OLDER
        self.newest, self._digest, self._heard = t, digest, now
        self.doubted, self._run, self._run_t = False, 0, math.inf
        return order

    def _follows_spike(self, t: float, stale_after: float) -> bool:
        back = self.newest - t
        if t <= self._before:
            return False
        return back > WILD_STEP or back > max(stale_after, SPIKE_RATIO * (t - self._before))

    def _ends_run(self, t: float, now: float, tick: float | None, stale_after: float) -> bool:
        step, back = t - self._run_t, self.newest - t
        if step == 0:
            return False
        self._run, self._run_t = self._run + 1 if step > 0 else 1, t
        outvoted = self._before == -math.inf and back > max(stale_after, SPIKE_RATIO * step)  # no stamp backs it up
        # Ticks show a reset for themselves, and a simulation must not depend on wall time.
        silent = tick is None and now - self._heard >= RESTART_SILENCE
        return self._run >= RESTART_RUN and (silent or outvoted or back > WILD_STEP)
