"""Which waiting estimate to assess next, and which to shed.

Earliest deadline first, where a riskier pair gets an earlier deadline. The head start is bounded, so every pair's turn
comes however busy the others are. Under the bus clock the steady clock decides nothing until a pair's queue overflows:
estimates are served as they came, so that a simulation repeats exactly.
"""

import math

from ..numerics.kernel import Record, inline, kernel
from ..numerics.memory import zeroed
from .block import TURN, lockstep, tables
from .evidence.ordering import LATE
from .evidence.tally import alarmed, note_shed

PATIENCE = 0.25  # s of waiting after which only a pair's newest estimate is worth assessing
HEAD_START = 1.0  # s by which the riskiest pair may overtake the safest
_SAFEST = math.log(1e-10)  # of a WPC


@kernel
def _safety(pair: Record) -> float:
    """From 0 for the riskiest pair to 1 for the safest. One never assessed lies halfway."""
    if alarmed(pair.tally):
        return 0.0
    if math.isnan(pair.wpc):
        return 0.5
    return min(1.0, max(0.0, math.log(pair.wpc) / _SAFEST)) if pair.wpc > 0.0 else 1.0


@inline
def _sooner(one: Record, other: Record) -> bool:
    return bool(one.deadline < other.deadline or (one.deadline == other.deadline and one.serial < other.serial))


@kernel
def schedule(head: Record, index: int) -> None:
    """Give a turn to the head of a pair's queue."""
    held, turn = tables(head), zeroed(TURN)
    first = held.queues[0, index]
    turn.deadline, turn.serial, turn.pair = first.source.arrived, first.serial, index
    if head.overloaded or not lockstep(head):
        turn.deadline += HEAD_START * _safety(held.pairs[index])
    at = head.turn_count
    head.turn_count += 1
    while at > 0 and _sooner(turn, held.turns[(at - 1) >> 1]):
        held.turns[at] = held.turns[(at - 1) >> 1]
        at = (at - 1) >> 1
    held.turns[at] = turn


@kernel
def _pop(head: Record) -> int:
    turns, at = tables(head).turns, 0
    index = turns[0].pair
    head.turn_count -= 1
    last = turns[head.turn_count]
    while 2 * at + 1 < head.turn_count:
        child = 2 * at + 1
        if child + 1 < head.turn_count and _sooner(turns[child + 1], turns[child]):
            child += 1
        if not _sooner(turns[child], last):
            break
        turns[at] = turns[child]
        at = child
    if at != head.turn_count:
        turns[at] = last
    return int(index)


@kernel
def _drop(head: Record, index: int, first: int, count: int) -> None:
    held = tables(head)
    pair = held.pairs[index]
    pair.waiting -= count
    for at in range(first, pair.waiting):
        held.queues[at, index] = held.queues[at + count, index]


@kernel
def _shed(head: Record, index: int, count: int, kept_serial: int) -> None:
    """Drop the first estimates of a queue, and the refusals among them, which the kept one outdates."""
    held = tables(head)
    pair, kept = held.pairs[index], 0
    for at in range(count):
        head.counts.shed += held.queues[at, index].order < LATE  # the others are counted already
    _drop(head, index, 0, count)
    note_shed(pair.tally)
    for at in range(pair.notice_count):
        if pair.notices[at].after >= kept_serial:
            pair.notices[kept] = pair.notices[at]
            kept += 1
    pair.notice_count = kept


@kernel
def put(head: Record, index: int, source: Record, nav: Record, order: int) -> None:
    """Queue an estimate. A late one waits only while its place is not needed."""
    held = tables(head)
    pair, depth = held.pairs[index], head.config.depth
    idle = pair.waiting == 0
    if order >= LATE and (pair.waiting == depth or pair.overflowed):
        return
    for at in range(pair.waiting):
        if pair.waiting == depth and held.queues[at, index].order >= LATE:
            _drop(head, index, at, 1)
    head.serial += 1
    if pair.waiting == depth or pair.overflowed:
        pair.overflowed = head.overloaded = 1
        _shed(head, index, pair.waiting, head.serial)
    entry = held.queues[pair.waiting, index]
    entry.nav, entry.source, entry.serial, entry.order = nav, source, head.serial, order
    pair.waiting += 1
    pair.held = 0
    if idle:
        schedule(head, index)


@kernel
def take(head: Record, now: float) -> int:
    """The pair whose turn it is, with the estimate to serve at the head of its queue. Call `release` afterwards."""
    held, index = tables(head), _pop(head)
    pair = held.pairs[index]
    if not lockstep(head) and now - held.queues[0, index].source.arrived > PATIENCE:
        newest = pair.waiting - 1
        while newest > 0 and held.queues[newest, index].order >= LATE:
            newest -= 1
        if newest > 0:
            _shed(head, index, newest, held.queues[newest, index].serial)
    return index


@kernel
def release(head: Record, index: int) -> None:
    held = tables(head)
    pair = held.pairs[index]
    pair.held = pair.waiting == 1 and held.queues[0, index].order >= LATE
    pair.overflowed = 0
    _drop(head, index, 0, 1)
    if pair.waiting:
        schedule(head, index)
    elif head.turn_count == 0:
        head.overloaded = 0
