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

    __slots__ = (
        "_before",
        "_digest",
        "_heard",
        "_run",
        "_run_t",
        "_timely",
        "_trial_end",
        "_trial_t",
        "ahead",
        "newest",
    )

    def __init__(self) -> None:
        self.newest = -math.inf
        self.ahead = 0.0  # s by which a tick has shown `newest` to lie in the future
        self._before = -math.inf
        self._digest = 0
        self._heard = -math.inf
        self._timely = False  # whether the wall clock bore out the step to `newest`
        self._run = 0
        self._run_t = math.inf
        self._trial_t = self._trial_end = -math.inf  # the stamp and the wall time up to which estimates stay suspect

    def place(self, t: float, digest: int, now: float, tick: float | None, stale_after: float) -> Order:
        """Judge an estimate stamped `t` whose contents hash to `digest`. `tick` is the bus clock, if there is one."""
        if t == self.newest:
            repeated, self._digest = digest == self._digest, digest
            return Order.DUPLICATE if repeated else Order.REVISED
        if t > self.newest:
            order = Order.SUSPECT if self.ahead > stale_after else Order.NEWER
            self._before = self.newest
        else:
            order = self._step_back(t, now, tick, stale_after)
            if order is Order.OLDER:
                return order
            self._before = self._before if self._before < t else -math.inf
        self._timely = tick is None and 0 < t - self.newest < TIMELY_RATIO * (now - self._heard)
        self.newest, self._digest, self._heard = t, digest, now
        self.ahead, self._run, self._run_t = 0.0, 0, math.inf
        return Order.SUSPECT if t <= self._trial_t and now < self._trial_end else order

    def _step_back(self, t: float, now: float, tick: float | None, stale_after: float) -> Order:
        if tick is not None and tick - t > stale_after:
            return Order.OLDER
        if self.ahead > stale_after:
            return Order.JUMPED
        return self._follows_spike(t, stale_after) or self._ends_run(t, now, tick, stale_after) or Order.OLDER

    def _follows_spike(self, t: float, stale_after: float) -> Order | None:
        back = self.newest - t
        if t <= self._before or self._timely:
            return None
        if back > WILD_STEP:
            return Order.JUMPED
        if self.ahead > TICK_ROUNDING or back > max(stale_after, SPIKE_RATIO * (t - self._before)):
            return Order.SUSPECT
        return None

    def _ends_run(self, t: float, now: float, tick: float | None, stale_after: float) -> Order | None:
        step, back = t - self._run_t, self.newest - t
        if step == 0:
            return None
        self._run, self._run_t = self._run + 1 if step > 0 else 1, t
        if self._run < RESTART_RUN:
            return None
        outvoted = self._before == -math.inf and back > max(stale_after, SPIKE_RATIO * step)  # no stamp backs it up
        if outvoted or back > WILD_STEP:
            return Order.JUMPED
        # Ticks show a reset for themselves, and a simulation must not depend on wall time.
        if tick is None and now - self._heard >= RESTART_SILENCE:
            self._trial_t, self._trial_end = self.newest, now + TRIAL
            return Order.SUSPECT
        return None
