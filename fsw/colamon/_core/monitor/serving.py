"""From a waiting estimate to its answer and its trigger."""

import math

from ..._abi.assessment import ASSESS_NAV
from ..._abi.codes import Event, Level, Status
from ..._abi.monitor_records import Doubt, Kind, Reason, Spelling
from ..numerics.exported import exported
from ..numerics.kernel import Record, kernel
from . import advice, backlog, messages
from .block import lockstep, tables, time_of, workspace
from .evidence import selfcheck, tally
from .evidence.ordering import CORRECTED, LATE, NEWS
from .evidence.trigger import BLIND, CALM, NOTHING, RED, UNEASY, evidence

_assess_nav = exported(ASSESS_NAV)


@kernel
def _assess(head: Record, nav: Record, message: Record) -> int:
    if head.assuming:
        message.risk = head.assumed
        return Status.OK.value
    return int(_assess_nav(head.config.options, nav, workspace(head), head.workspace_bytes, message.risk))


@kernel
def _take_numbers(alert: Record, risk: Record) -> None:
    alert.t, alert.wpc, alert.kpc_peak = risk.t, risk.wpc, risk.kpc_peak
    alert.t_peak, alert.t_limit = risk.t_peak, risk.t_limit


@kernel
def _announce(head: Record, index: int, event: int, time: float) -> None:
    pair = tables(head).pairs[index]
    if event == Event.RAISED.value:
        pair.alert.id, pair.acknowledged, pair.announced = head.next_id, 0, time
        head.next_id += 1
        head.counts.raised += 1
        pair.owed |= messages.RAISED
        advice.note_raised(head, pair)
    elif event == Event.CLEARED.value:
        head.counts.cleared += 1
        pair.owed = messages.CLEARED | (messages.ADVICE if advice.note_cleared(head, pair) else 0)


@kernel
def _distrusted(head: Record, entry: Record, risk: Record) -> bool:
    inconsistent = risk.flags & Doubt.INCONSISTENT.value != 0
    return bool(entry.source.spelling == Spelling.WRONG.value or (head.config.distrust != 0 and inconsistent))


@kernel
def _evidence(head: Record, pair: Record, entry: Record, risk: Record) -> int:
    """Flag the doubts that an estimate raises by itself, and say what it is evidence of in spite of them."""
    settings, estimate, distrusted = head.config.options.settings, entry.nav.estimate, _distrusted(head, entry, risk)
    if entry.source.spelling != Spelling.SOUND.value:
        risk.flags |= Doubt.MISSPELT_KEY.value
    if distrusted and risk.level == Level.GREEN.value:
        risk.level = Level.UNKNOWN.value
    found = evidence(settings, risk)
    if found != CALM:
        return found
    short = estimate.t + selfcheck.horizon_of(settings, estimate) < pair.tally.threat
    if short and estimate.t >= pair.tally.worry and tally.alarmed(pair.tally):  # it does not see as far as the threat
        risk.flags |= Doubt.SHORT_HORIZON.value
        return BLIND
    return BLIND if distrusted else CALM


@kernel
def _serve_late(head: Record, index: int, entry: Record, time: float, message: Record) -> None:
    """A late estimate gets no answer. `message` is only room for its risk."""
    pair, t, risk = tables(head).pairs[index], entry.nav.estimate.t, message.risk
    if entry.order == LATE and tally.could_matter(pair.tally, t) and _assess(head, entry.nav, message) == 0:
        found, age = _evidence(head, pair, entry, risk), time - t if pair.stale and lockstep(head) else math.inf
        event = tally.weigh_late(head.config.options.settings, pair.tally, found, risk, age, time)
        if found == RED and t == pair.tally.worry:
            _take_numbers(pair.alert, risk)
        _announce(head, index, event, time)


@kernel
def _take_stamp(head: Record, pair: Record, entry: Record, time: float) -> bool:
    """Date the pair by an estimate, and say whether that may be old news."""
    t, previous = entry.nav.estimate.t, pair.t
    name_bytes = pair.source.name_bytes
    pair.source, pair.t = entry.source, t
    pair.source.name_bytes = name_bytes
    if t == previous and entry.order == NEWS:  # a frozen filter must not look alive
        return bool(t < pair.tally.worry)
    pair.fresh_at = t if lockstep(head) else entry.source.arrived
    if entry.order == CORRECTED and pair.tally.worry == previous:
        tally.believe(pair.tally, pair.tally.worry_before)
    return tally.on_trial(pair.tally, t, previous, time, head.config.stale_after, lockstep(head))


@kernel
def _decide(head: Record, index: int, found: int, risk: Record, time: float) -> None:
    pair, stale_after = tables(head).pairs[index], head.config.stale_after
    age = time - pair.fresh_at if pair.stale and lockstep(head) else math.inf
    if pair.stale and found == CALM:
        found = (
            CALM if tally.alarmed(pair.tally) and tally.late_as_ever(pair.tally, age, time, stale_after) else NOTHING
        )
    elif pair.stale and found == UNEASY:
        found = BLIND
    event = tally.weigh(head.config.options.settings, pair.tally, found, risk, age, time)
    if found == RED or event == Event.CLEARED.value:
        _take_numbers(pair.alert, risk)
    _announce(head, index, event, risk.t if lockstep(head) and not pair.stale else time)


@kernel
def _serve_news(head: Record, index: int, entry: Record, time: float, message: Record) -> None:
    held, risk = tables(head), message.risk
    pair = held.pairs[index]
    suspect = _take_stamp(head, pair, entry, time)
    pair.stale = time - pair.fresh_at > head.config.stale_after
    message.source = entry.source
    status = _assess(head, entry.nav, message)
    if status != Status.OK.value:
        head.counts.rejected[messages.reason_for(status)] += 1
        messages.say_unknown(head, index, pair.t, messages.reason_for(status), status, message)
        return
    if selfcheck.check(head, held.memories[index], entry.nav):
        risk.flags |= Doubt.INCONSISTENT.value
    if suspect or entry.order != NEWS:
        risk.flags |= Doubt.TIME_JUMP.value
    muted = suspect and tally.alarmed(pair.tally)
    if muted and risk.level != Level.RED.value:
        risk.level = Level.UNKNOWN.value
    found = _evidence(head, pair, entry, risk)
    pair.distrusted = muted or _distrusted(head, entry, risk) or risk.flags & Doubt.SHORT_HORIZON.value != 0
    if found != NOTHING:
        pair.wpc = risk.wpc + risk.wpc_error
    _decide(head, index, found, risk, time)
    if pair.stale and found != RED:
        head.counts.rejected[Reason.STALE.value] += 1
        messages.say_unknown(head, index, pair.t, Reason.STALE.value, status, message)
        return
    head.counts.assessed += 1
    risk.flags |= Doubt.STALE.value if pair.stale else 0
    message.kind, message.reason = Kind.RISK.value, Reason.NONE.value
    pair.level = Level.UNKNOWN.value if pair.stale else risk.level
    pair.flags, pair.reason = risk.flags, Reason.NONE.value
    advice.note_change(head, pair)


@kernel
def serve(head: Record, now: float, message: Record) -> None:
    """Serve the estimate whose turn it is."""
    index = head.served = backlog.take(head, now)
    entry, time = tables(head).queues[0, index], time_of(head, now)
    if entry.order >= LATE:
        _serve_late(head, index, entry, time, message)
    else:
        _serve_news(head, index, entry, time, message)
    head.assuming = 0
    backlog.release(head, index)
