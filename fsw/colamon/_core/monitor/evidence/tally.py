"""What an assessment counts for, given its stamp.

One rule keeps delay, duplication and reordering from clearing a trigger: an estimate can call off an alarm only if it
is stamped later than every one that was not calm, and each stamp counts once. Stamps that stay behind are on trial,
and so are those that have leapt from the alarm to another epoch than the ticks.
"""

import math

from ...._abi.codes import Event
from ...numerics.kernel import Record, inline, kernel
from .ordering import WILD_STEP
from .trigger import BLIND, CALM, NOTHING, RED, UNEASY, count

TRIAL = 30  # estimates, and seconds, for which stamps must stay behind before they are taken for a reset clock
LONG_DELAY = 600.0  # s; a link may hold back estimates this long though none of their time has come through


@kernel
def start(tally: Record) -> None:
    tally.trigger.raised = tally.trigger.reds = tally.trigger.calm = tally.reds_before = 0
    tally.first = tally.lateness = math.inf
    tally.worry_time = math.nan
    believe(tally, -math.inf)


@kernel
def believe(tally: Record, t: float) -> None:
    """Take stamps after `t` for news, whatever later ones have come."""
    tally.worry, tally.worry_before, tally.relief = t, t, math.inf
    tally.trial = tally.streak = tally.sampled = 0
    tally.eased = tally.counted = tally.counted_before = tally.threat = -math.inf


@inline
def alarmed(tally: Record) -> bool:
    return bool(tally.trigger.raised != 0 or tally.trigger.reds > 0)


@kernel
def note_tick(tally: Record, t: float, tick: float, stale_after: float) -> None:
    """For a pair that has reported since the tick before, last with the stamp `t`."""
    if abs(tick - t) <= stale_after:
        tally.punctual = 1
    if math.isnan(tally.worry_time) and tally.lateness == math.inf and alarmed(tally):  # it began before the first tick
        tally.worry_time, tally.lateness = tick, tick - tally.worry


@kernel
def late_as_ever(tally: Record, age: float, tick: float, stale_after: float) -> bool:
    """Stamps that have always lagged the ticks may be on another epoch. They can clear what they alone have raised.

    One counts for each tick, so that a backlog cannot.
    """
    if tick == tally.late_tick or tally.punctual or not age - stale_after <= tally.lateness < math.inf:
        return False
    tally.late_tick = tick
    return True


@kernel
def note_shed(tally: Record) -> None:
    """What was shed may not have been calm, so the count starts again. Only once, or overload would never clear."""
    if not tally.sampled:
        tally.sampled, tally.trigger.calm = 1, 0


@kernel
def _may_be_old(tally: Record, t: float, time: float, stale_after: float) -> bool:
    """Whether delay or duplication explains a stamp. If so it has only to go on, and will soon be news."""
    if time < tally.worry_time - stale_after:  # the ticks have gone back with it
        return False
    return bool(0.0 <= tally.worry - t <= (WILD_STEP if t >= tally.first else LONG_DELAY))


@kernel
def on_trial(tally: Record, t: float, previous: float, time: float, stale_after: float, ticking: bool) -> bool:
    """Take note of a new stamp, served after `previous`, and say whether it is on trial."""
    tally.reds_before = tally.trigger.reds
    if tally.first == math.inf:
        tally.first = t
    leapt = ticking and alarmed(tally) and (t - tally.worry) - (time - tally.worry_time) > WILD_STEP
    if t > tally.worry and not leapt:
        tally.trial = 0
        return False
    if tally.trial == 0 or not t > previous or time < tally.trial_start:
        tally.trial, tally.trial_start = 0, time
    tally.trial += 1
    if tally.trial <= TRIAL or time - tally.trial_start < TRIAL or _may_be_old(tally, t, time, stale_after):
        return True
    tally.first, tally.worry_time = min(tally.first, t), time
    believe(tally, previous)
    return False


@kernel
def _worry(tally: Record, found: int, t: float, time: float) -> None:
    if t > tally.worry:
        tally.streak = (0 if found == UNEASY or tally.relief < t else tally.streak) + (found == RED)
        tally.relief, tally.sampled = tally.counted if tally.counted > t else math.inf, 0
        tally.worry_before, tally.worry, tally.worry_time = tally.worry, t, time


@kernel
def _note_red(tally: Record, risk: Record, overdue: float) -> None:
    tally.lateness = min(tally.lateness if alarmed(tally) else math.inf, overdue)
    tally.threat = risk.t_limit


@kernel
def weigh(settings: Record, tally: Record, found: int, risk: Record, overdue: float, time: float) -> int:
    """Count an estimate that is answered. `overdue` is its age if it is stale, or else infinity. Returns an Event."""
    trigger, t = tally.trigger, risk.t
    if found == RED:
        _note_red(tally, risk, overdue)
        trigger.reds = max(trigger.reds, tally.reds_before)  # a stamp counts at its worst: this undoes a green prior
    elif found == NOTHING or t <= tally.worry:
        return Event.NONE.value
    elif found != BLIND:
        tally.eased = t
    if found != CALM:
        _worry(tally, found, t, time)
    elif t > tally.counted or trigger.calm == 0:
        tally.relief = min(tally.relief, t)
        tally.counted_before, tally.counted = tally.counted, t
    else:
        if t <= tally.counted_before:  # it starts a run of its own; otherwise it stands in for the last one
            trigger.calm, tally.counted_before = 1, -math.inf
        tally.counted = t
        return Event.NONE.value
    return count(settings, found, risk.t_limit - t, trigger)


@kernel
def _joins_run(tally: Record, t: float) -> bool:
    return bool(not tally.trigger.raised and tally.trigger.reds > 0 and t > tally.eased)


@kernel
def could_matter(tally: Record, t: float) -> bool:
    """Whether a late estimate could be the latest worry, or falls within a run of reds."""
    return bool(t > tally.worry or _joins_run(tally, t))


@kernel
def weigh_late(settings: Record, tally: Record, found: int, risk: Record, overdue: float, time: float) -> int:
    """As `weigh`, for a late estimate that could matter. It counts only where that is the cautious thing to do."""
    if found in (NOTHING, CALM):
        return Event.NONE.value
    trigger, t = tally.trigger, risk.t
    overtaken = t > tally.worry and t >= tally.counted_before  # by one calm stamp at most
    _worry(tally, found, t, time)
    if found == RED and overtaken and tally.streak >= settings.raise_count and not trigger.raised:
        _note_red(tally, risk, overdue)
        trigger.reds = settings.raise_count
    elif not _joins_run(tally, t):
        found = BLIND
    return count(settings, RED if found == RED else BLIND, math.inf, trigger)
