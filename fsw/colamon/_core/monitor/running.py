"""The functions that feed a monitor and drain it."""

import math

from ..._abi.assessment import CHECK
from ..._abi.codes import Status
from ..._abi.monitor_records import Kind, Pending, Reason
from ..numerics.exported import exported
from ..numerics.kernel import Pointer, Record, inline, kernel
from ..numerics.memory import address, view
from . import advice, backlog, clock, messages, table
from .block import HEAD, NOBODY, lockstep, started, tables, time_of, workspace
from .evidence import ordering
from .serving import serve

# A tick or a reset waits for the estimates before it, and a tick then goes through these phases in turn.
RUNNING, RESETTING, TICKING, SWEEPING, ADVISING = range(5)

_check = exported(CHECK)


@inline
def _paused(head: Record) -> bool:
    return bool(head.phase != RUNNING or head.owed & (messages.TOCK | messages.RESET) != 0)


@kernel
def _review_due(head: Record, now: float) -> int:
    """Advice waits for every estimate in the queue, and for the tick if there is one, but not for ever."""
    if head.reviews == 0:
        return NOBODY
    head.reviews_since = min(head.reviews_since, now)
    if lockstep(head) and not head.ticks_missing:
        return advice.due(head, now) if head.phase == ADVISING else NOBODY
    return advice.due(head, now) if head.turn_count == 0 or now - head.reviews_since > advice.PATIENCE else NOBODY


@kernel
def _pending(head: Record, now: float) -> int:
    if messages.any_owed(head):
        return Pending.MESSAGE.value
    busy = head.turn_count > 0 or head.phase != RUNNING or _review_due(head, now) != NOBODY
    return Pending.WORK.value if busy else Pending.NONE.value


@kernel
def _queue(head: Record, index: int, source: Record, nav: Record) -> int:
    pair, t, stale_after = tables(head).pairs[index], nav.estimate.t, head.config.stale_after
    time, digest = time_of(head, source.arrived), ordering.digest_of(nav, source.seq)
    order = ordering.place(pair.timeline, t, digest, time, head.tick - t > stale_after, stale_after)
    if order != ordering.DUPLICATE:
        backlog.put(head, index, source, nav, order)
    if order >= ordering.LATE:
        reason = Reason.DUPLICATE.value if order == ordering.DUPLICATE else Reason.OUT_OF_ORDER.value
        head.counts.rejected[reason] += 1
        return reason
    head.counts.time_jumps += order != ordering.NEWS
    clock.note_estimate(head, pair, t, source.arrived)
    return Reason.NONE.value


@kernel
def _open(memory: Pointer, source: Record, message: Record) -> int:
    """Blank the message, and give the Reason if no estimate can be taken."""
    if address(message) == 0:
        return Reason.INTERNAL.value
    message.kind, message.pending, message.risk.status = Kind.NONE.value, Pending.NONE.value, Status.OK.value
    if not started(memory) or address(source) == 0 or not math.isfinite(source.arrived):
        return Reason.INTERNAL.value
    message.pending = Pending.WORK.value
    return Reason.TOO_SOON.value if _paused(view(memory, 0, HEAD, (1,))[0]) else Reason.NONE.value


@kernel
def offer(memory: Pointer, source: Record, nav: Record, message: Record) -> int:
    """Each estimate is checked on arrival, so that a bad one never displaces a good one."""
    reason = _open(memory, source, message)
    if reason != Reason.NONE.value or address(nav) == 0:
        return reason or Reason.INTERNAL.value
    head = view(memory, 0, HEAD, (1,))[0]
    status = int(_check(head.config.options, nav, workspace(head), head.workspace_bytes))
    if status == Status.OK.value:
        index = table.admit(head, source.chief, source.deputy, source.name_bytes, source.arrived)
        reason = Reason.TABLE_FULL.value if index == NOBODY else _queue(head, index, source, nav)
    else:
        index, reason = table.find(head, source.chief, source.deputy), messages.reason_for(status)
    if status != Status.OK.value or index == NOBODY:
        t = nav.estimate.t if math.isfinite(nav.estimate.t) else math.nan
        messages.refuse(head, index, source, t, reason, status, message)
    message.pending = _pending(head, source.arrived)
    return reason


@kernel
def refuse(memory: Pointer, source: Record, t: float, reason: int, message: Record) -> int:
    obstacle = _open(memory, source, message)
    if obstacle != Reason.NONE.value:
        return obstacle
    head = view(memory, 0, HEAD, (1,))[0]
    known = int(reason) if Reason.NONE.value < reason < Reason.TOO_SOON.value else Reason.INTERNAL.value
    index = table.find(head, source.chief, source.deputy)
    messages.refuse(head, index, source, t if math.isfinite(t) else math.nan, known, Status.OK.value, message)
    message.pending = _pending(head, source.arrived)
    return known


@kernel
def acknowledge(memory: Pointer, trigger_id: int) -> int:
    if not started(memory):
        return 0
    head = view(memory, 0, HEAD, (1,))[0]
    pairs = tables(head).pairs
    for index in range(head.pair_count):
        if pairs[index].tally.trigger.raised and pairs[index].alert.id == trigger_id:
            pairs[index].acknowledged = 1
            head.counts.acks += 1
            return 1
    head.counts.unmatched_acks += 1
    return 0


@kernel
def _begin(memory: Pointer, phase: int, t: float) -> int:
    if not started(memory):
        return Reason.INTERNAL.value
    head = view(memory, 0, HEAD, (1,))[0]
    if phase == TICKING and not lockstep(head):
        return Reason.OUT_OF_RANGE.value
    if _paused(head):
        return Reason.TOO_SOON.value
    head.phase, head.next_tick = phase, t
    return Reason.NONE.value


@kernel
def tick(memory: Pointer, t: float) -> int:
    return _begin(memory, TICKING, t) if math.isfinite(t) else Reason.NON_FINITE.value


@kernel
def reset(memory: Pointer) -> int:
    return _begin(memory, RESETTING, math.nan)


@kernel
def advance(memory: Pointer, now: float) -> int:
    if not started(memory) or not math.isfinite(now):
        return Pending.NONE.value
    head = view(memory, 0, HEAD, (1,))[0]
    clock.pass_time(head, now)
    return _pending(head, now)


@kernel
def _review(head: Record, rank: int, now: float) -> None:
    changed, pairs = advice.review(head, rank, now), tables(head).pairs
    for index in range(head.pair_count):
        pair = pairs[index]
        if pair.tally.trigger.raised and advice.burner_of(head, pair) == rank:
            if changed or pair.advised == -math.inf:
                pair.advised = time_of(head, now) if not math.isnan(time_of(head, now)) else math.inf
                pair.owed |= messages.ADVICE
            messages.owe(head, index, 0)  # a repeat may have waited for the review


@kernel
def _next_phase(head: Record, now: float) -> None:
    if head.phase == RESETTING:
        table.forget_all(head)
        advice.forget_all(head)
        clock.start(head)
        head.counts.resets += 1
        head.owed |= messages.RESET
        head.phase = RUNNING
    elif head.phase == TICKING:
        clock.set_tick(head, now)
        head.phase = SWEEPING
    elif head.phase == SWEEPING:
        clock.sweep(head, head.tick)
        head.phase = ADVISING
    else:
        clock.finish_tick(head, now)
        head.phase = RUNNING


@kernel
def next_message(memory: Pointer, now: float, message: Record) -> int:
    if address(message) == 0:
        return Kind.NONE.value
    message.kind, message.pending = Kind.NONE.value, Pending.NONE.value
    if not started(memory) or not math.isfinite(now):
        return Kind.NONE.value
    head = view(memory, 0, HEAD, (1,))[0]
    while not messages.any_owed(head):
        rank = _review_due(head, now)
        if rank != NOBODY:
            _review(head, rank, now)
        elif head.turn_count:
            serve(head, now, message)
        elif head.phase != RUNNING:
            _next_phase(head, now)
            continue
        break
    if message.kind == Kind.NONE.value and messages.any_owed(head):
        messages.say_owed(head, message)
    message.pending = _pending(head, now)
    return int(message.kind)
