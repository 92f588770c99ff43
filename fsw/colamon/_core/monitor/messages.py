"""What the monitor has to say. A message that is owed is a bit of its pair, so no outbox can overflow."""

import math

import numpy as np

from ..._abi.codes import Dynamics, Event, Level, Status
from ..._abi.errors import REFUSALS
from ..._abi.monitor_records import DEPTH, Kind, Reason
from ..numerics.kernel import Record, kernel
from .advice import burner_of, note_change
from .block import NOBODY, advising, tables

# What a pair is owed, in the order in which it is sent.
RAISED, CLEARED, SILENCE, REPEAT, ADVICE = 1, 2, 4, 8, 16
_NOTICE = 32  # not stored: it follows from the queue
# What the monitor as a whole is owed, after that.
HEALTH, TOCK, RESET = 1, 2, 4

_REASONS = np.full(max(Status) + 1, Reason.INTERNAL.value, "i4")
for _status, (_, _reason, _) in REFUSALS.items():
    _REASONS[_status] = Reason[_reason.upper()]


@kernel
def reason_for(status: int) -> int:
    return int(_REASONS[status]) if 0 <= status < _REASONS.size else Reason.INTERNAL.value


@kernel
def owe(head: Record, index: int, what: int) -> None:
    tables(head).pairs[index].owed |= what
    head.cursor = min(head.cursor, index)


@kernel
def say_unknown(head: Record, index: int, t: float, reason: int, status: int, message: Record) -> None:
    """Answer without numbers. The caller sets the message's source. `index` is NOBODY for a pair that is not held."""
    risk = message.risk
    risk.min_mahalanobis = risk.wpc_bound = risk.wpc = risk.wpc_error = risk.kpc_peak = risk.t_peak = math.nan
    risk.confidence = risk.miss_distance = risk.t_miss = risk.t_limit = math.nan
    risk.wpc_no_burns = risk.wpc_no_burns_error = math.nan
    risk.t, risk.status, risk.level, risk.screened, risk.flags = t, status, Level.UNKNOWN.value, 0, 0
    risk.method, risk.dynamics = head.config.options.settings.method, Dynamics.AUTO.value
    message.kind, message.reason = Kind.RISK.value, reason
    if index != NOBODY:
        pair = tables(head).pairs[index]
        pair.level, pair.flags, pair.reason = Level.UNKNOWN.value, 0, reason
        note_change(head, pair)


@kernel
def _say_notice(head: Record, index: int, message: Record) -> None:
    pair = tables(head).pairs[index]
    notice = pair.notices[0]
    message.source = pair.source
    message.source.seq, message.source.tag, message.source.arrived = notice.seq, notice.tag, math.nan
    say_unknown(head, index, notice.t, int(notice.reason), int(notice.status), message)
    pair.notice_count -= 1
    for at in range(pair.notice_count):
        pair.notices[at] = pair.notices[at + 1]


@kernel
def refuse(head: Record, index: int, source: Record, t: float, reason: int, status: int, message: Record) -> None:
    """Count a bad estimate. Its answer waits for those that came before it, while there is room to remember it."""
    head.counts.rejected[reason] += 1
    held = tables(head)
    if index == NOBODY or (held.pairs[index].waiting == 0 and held.pairs[index].notice_count == 0):
        message.source = source
        message.source.arrived = math.nan
        say_unknown(head, index, t, reason, status, message)
        return
    pair = held.pairs[index]
    if pair.notice_count == DEPTH:
        _say_notice(head, index, message)
    else:
        message.risk.status = status
    notice = pair.notices[pair.notice_count]
    notice.after, notice.seq, notice.t, notice.tag = head.serial, source.seq, t, source.tag
    notice.reason, notice.status = reason, status
    pair.notice_count += 1


@kernel
def _owed(head: Record, index: int) -> int:
    held = tables(head)
    pair = held.pairs[index]
    owed = int(pair.owed)
    if owed & ADVICE and advising(head).burners[burner_of(head, pair)].changed:  # not before it is reviewed
        owed -= ADVICE
    if index == head.served and pair.notice_count:
        owed |= _NOTICE if pair.waiting == 0 or pair.notices[0].after < held.queues[0, index].serial else 0
    return owed


@kernel
def _creditor(head: Record) -> int:
    """The pair whose message comes next."""
    if head.served != NOBODY and _owed(head, head.served):
        return int(head.served)
    while head.cursor < head.pair_count:
        if _owed(head, head.cursor):
            return int(head.cursor)
        head.cursor += 1
    return NOBODY


@kernel
def any_owed(head: Record) -> bool:
    return bool(head.owed != 0 or _creditor(head) != NOBODY)


@kernel
def _say_for_pair(head: Record, index: int, message: Record) -> None:
    pair, owed = tables(head).pairs[index], _owed(head, index)
    first = owed & -owed
    pair.owed &= ~first
    message.alert = pair.alert
    if first == _NOTICE:
        _say_notice(head, index, message)
    elif first == SILENCE:
        message.source = pair.source
        message.source.arrived = math.nan
        say_unknown(head, index, pair.t, Reason.STALE.value, Status.OK.value, message)
    elif first == ADVICE:
        burner = advising(head).burners[burner_of(head, pair)]
        message.kind, message.advice = Kind.ADVICE.value, burner.advice
        message.burner, message.unverified = burner.spacecraft, burner.unverified
    else:
        message.kind = Kind.COLA.value
        message.event = Event.RAISED.value if first == RAISED else Event.CLEARED.value * (first == CLEARED)


@kernel
def say_owed(head: Record, message: Record) -> None:
    index = _creditor(head)
    if index != NOBODY:
        _say_for_pair(head, index, message)
        return
    first = head.owed & -head.owed
    head.owed -= first
    message.t = head.tick
    message.kind = Kind.HEALTH.value if first == HEALTH else Kind.TOCK.value if first == TOCK else Kind.RESET.value
