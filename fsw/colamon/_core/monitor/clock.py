"""What the passing of time brings: silence, repeats and health, by the ticks or by the steady clock."""

import math

from ..._abi.monitor_records import DEPTH, Reason
from ..numerics.kernel import Record, kernel
from . import advice, backlog, messages
from .block import NOBODY, lockstep, tables
from .evidence import ordering, tally

PERIOD = 1.0  # s between healths, and between repeats of a trigger or of advice
TICK_ROUNDING = 1e-6  # s; ticks summed from steps of 0.1 fall just short of a whole second
SWEEP_SLACK = 0.05  # s by which a repeat may be early on the steady clock: half the time between two sweeps
TICK_PATIENCE = 5.0  # s of steady time for which an estimate may wait for its tick
GOING_ON = 2.0  # s after a tick: estimates that come sooner may be the last step of a simulator that has paused


@kernel
def start(head: Record) -> None:
    head.tick, head.health_tick = math.nan, -math.inf
    note_tick(head, -math.inf)


@kernel
def note_tick(head: Record, now: float) -> None:
    head.ticked_at, head.first_unticked, head.last_unticked = now, math.inf, -math.inf
    head.unticked, head.ticks_missing, head.overrun = 0.0, 0, 0


@kernel
def note_estimate(head: Record, pair: Record, t: float, now: float) -> None:
    """Keep track of how far the estimates have gone on without a tick."""
    head.first_unticked, head.last_unticked = min(head.first_unticked, now), now
    if not t >= pair.t_ticked:
        pair.t_ticked = t
    pair.unticked = head.unticked = max(head.unticked, min(t - pair.t_ticked, 1e300))
    pair.untimed += 1
    head.overrun |= pair.untimed > DEPTH


@kernel
def _fall_silent(head: Record, index: int) -> None:
    pair = tables(head).pairs[index]
    if not pair.stale:
        pair.stale = 1
        head.counts.went_stale += 1
        messages.owe(head, index, messages.SILENCE)
        advice.note_change(head, pair)


@kernel
def sweep(head: Record, time: float) -> None:
    pairs, head.crowded = tables(head).pairs, 0
    period = PERIOD - (TICK_ROUNDING if lockstep(head) else SWEEP_SLACK)
    for index in range(head.pair_count):
        pair = pairs[index]
        pair.fresh_at = min(pair.fresh_at, time)  # never heard from, or stamped in the future: it ages from now
        if time - pair.fresh_at > head.config.stale_after:
            _fall_silent(head, index)
        if pair.tally.trigger.raised:
            pair.announced, pair.advised = min(pair.announced, time), min(pair.advised, time)
            if not pair.acknowledged and time - pair.announced >= period:
                pair.announced = time
                messages.owe(head, index, messages.REPEAT)
            if time - pair.advised >= period and advice.burner_of(head, pair) != NOBODY:
                pair.advised = time
                messages.owe(head, index, messages.ADVICE)


@kernel
def _rewind(head: Record, index: int) -> None:
    """The ticks have stepped back, as in a restarted simulation, whose first estimate came before its first tick."""
    held, stale_after = tables(head), head.config.stale_after
    pair, entry = held.pairs[index], held.queues[0, index]
    pair.timeline.rewound = 1
    if pair.held:
        digest = ordering.digest_of(entry.nav, entry.source.seq)
        entry.order = ordering.place(pair.timeline, entry.nav.estimate.t, digest, head.tick, False, stale_after)
        head.counts.rejected[Reason.OUT_OF_ORDER.value] -= 1
        head.counts.time_jumps += 1
        pair.waiting = 1
        backlog.schedule(head, index)
    elif not math.isnan(pair.t) and pair.fresh_at - head.tick > stale_after and math.isnan(pair.t_ticked):
        _fall_silent(head, index)  # all that is known of it is from the other run


@kernel
def set_tick(head: Record, now: float) -> None:
    head.counts.ticks += 1
    if head.next_tick == head.tick:  # a clock that stands still has stopped, however often it is told
        return
    pairs, back = tables(head).pairs, head.next_tick < head.tick
    head.tick = head.next_tick
    note_tick(head, now)
    for index in range(head.pair_count):
        pair = pairs[index]
        if pair.untimed:
            tally.note_tick(pair.tally, pair.t, head.tick, head.config.stale_after)
        if back:
            _rewind(head, index)
        pair.timeline.ahead = pair.timeline.newest - head.tick > TICK_ROUNDING
        if math.isnan(pair.timeline.heard) or pair.timeline.heard > head.tick:
            pair.timeline.heard = head.tick
        pair.held, pair.t_ticked, pair.untimed, pair.unticked = 0, math.nan, 0, 0.0


@kernel
def finish_tick(head: Record, now: float) -> None:
    if abs(head.tick - head.health_tick) >= PERIOD - TICK_ROUNDING:
        head.health_tick, head.health_due = head.tick, now + PERIOD
        head.owed |= messages.HEALTH
    head.owed |= messages.TOCK


@kernel
def _miss_ticks(head: Record, now: float) -> None:
    """A simulator may pause. But if estimates go on without ticks, their stamps show which pairs have fallen silent.

    Only health says so while this may be one slow step of a simulation, whose answers must not depend on its pace.
    """
    if now - head.first_unticked > TICK_PATIENCE and head.last_unticked - head.ticked_at >= GOING_ON:
        head.ticks_missing = 1
        pairs = tables(head).pairs
        for index in range(head.pair_count):
            if head.overrun and head.unticked - pairs[index].unticked > head.config.stale_after:
                _fall_silent(head, index)


@kernel
def pass_time(head: Record, now: float) -> None:
    if lockstep(head):
        _miss_ticks(head, now)
    else:
        sweep(head, now)
    if not now + TICK_ROUNDING < head.health_due <= now + 2.0 * PERIOD:  # it is due, or the clock is not so steady
        # Absolute deadlines do not drift; after a stall, the missed ones are not made up.
        missed = now - head.health_due
        head.health_due = head.health_due + PERIOD if abs(missed) < 0.5 * PERIOD else now + PERIOD
        head.owed |= messages.HEALTH
