"""Which of a pair's estimates are news, judged by their time stamps."""

from __future__ import annotations

import enum
import math

WILD_STEP = 3600.0  # s; no link delays an estimate this long, so one of the two stamps is wrong
SPIKE_RATIO = 10.0  # an estimate this much nearer the last stamp but one shows the last was a spike
RESTART_RUN = 3  # rising stamps in a row, all in the past, that show the sender's clock was reset
RESTART_SILENCE = 2.0  # s without news before such a run is believed, as it may be a late burst
TRIAL = 30.0  # s for which such a run may still be old estimates delivered late, or again
TIMELY_RATIO = 2.0  # a step of the stamps is real if it is at most this many times the wall time that it took
TICK_ROUNDING = 1e-6  # s; ticks summed from steps of 0.1 fall just short of a whole second


class Order(enum.Enum):
    NEWER = enum.auto()
    REVISED = enum.auto()  # the newest stamp again, with other contents
    JUMPED = enum.auto()  # older, but accepted: the newest stamp was wild, or the clock was reset
    SUSPECT = enum.auto()  # accepted, but it may be a late estimate, or be stamped on another clock
    DUPLICATE = enum.auto()
    OLDER = enum.auto()


class Timeline:
    """Orders one pair's estimates by `t` without letting a wrong stamp lock out the right ones.

    A step forward is always accepted, since nothing yet tells it from the end of an outage.
    A step back is accepted only on evidence that the newest stamp is not on the sender's clock.
    """

    __slots__ = ("_before", "_digest", "_heard", "_run", "_run_t", "_timely", "_trial", "ahead", "newest")

    def __init__(self) -> None:
        self.newest = -math.inf
        self.ahead = 0.0  # s by which a tick has shown `newest` to lie in the future
        self._before = -math.inf
        self._digest = 0
        self._heard = -math.inf
        self._timely = False  # whether the wall clock bore out the step to `newest`
        self._run = 0
        self._run_t = math.inf
        self._trial = (-math.inf, -math.inf)  # the stamp and the wall time up to which estimates stay suspect

    def place(self, t: float, digest: int, now: float, tick: float | None, stale_after: float) -> Order:
        """Judge an estimate stamped `t` whose contents hash to `digest`. `tick` is the bus clock, if there is one."""
        if t == self.newest:
            repeated, self._digest = digest == self._digest, digest
            return Order.DUPLICATE if repeated else Order.REVISED
        if t > self.newest:
            order = Order.SUSPECT if self.ahead > stale_after else Order.NEWER
        elif (order := self._step_back(t, now, tick, stale_after)) is Order.OLDER:
            return order
        self._timely = tick is None and 0 < t - self.newest < TIMELY_RATIO * (now - self._heard)
        self._before = self.newest if t > self.newest else self._before if self._before < t else -math.inf
        self.newest, self._digest, self._heard = t, digest, now
        self.ahead, self._run, self._run_t = 0.0, 0, math.inf
        return Order.SUSPECT if t <= self._trial[0] and now < self._trial[1] else order

    def _step_back(self, t: float, now: float, tick: float | None, stale_after: float) -> Order:
        back, step = self.newest - t, t - self._run_t
        if tick is not None and tick - t > stale_after:
            return Order.OLDER
        if self.ahead > stale_after:
            return Order.JUMPED
        if t > self._before and not self._timely:  # `newest` may be a lone spike
            if back > WILD_STEP:
                return Order.JUMPED
            if self.ahead > TICK_ROUNDING or back > max(stale_after, SPIKE_RATIO * (t - self._before)):
                return Order.SUSPECT
        if step != 0:
            self._run, self._run_t = self._run + 1 if step > 0 else 1, t
        if step == 0 or self._run < RESTART_RUN:
            return Order.OLDER
        outvoted = self._before == -math.inf and back > max(stale_after, SPIKE_RATIO * step)  # no stamp backs it up
        if outvoted or back > WILD_STEP:
            return Order.JUMPED
        # Ticks show a reset for themselves, and a simulation must not depend on wall time.
        if tick is None and now - self._heard >= RESTART_SILENCE:
            self._trial = self.newest, now + TRIAL
            return Order.SUSPECT
        return Order.OLDER
