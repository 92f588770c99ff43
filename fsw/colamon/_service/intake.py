"""From a `nav` frame to a place in the backlog, or to a counted refusal."""

from __future__ import annotations

import math
from collections.abc import Callable

from colamon._abi.errors import EstimateError
from colamon._library.assessor import Assessor
from colamon._library.keys import BURN_KEYS, KEYS, unknown_keys
from colamon._service.backlog import DEPTH, Backlog
from colamon._service.counters import Counters
from colamon._service.formats import wire
from colamon._service.formats.configuration import Config
from colamon._service.formats.wire import Payload, WireError
from colamon._service.ordering import Order
from colamon._service.pairs import Key, Notice, Pair, PairTable, Waiting

_KEPT_BYTES = 2048  # holds a `nav` with every known key at its longest
_SEQ_RANGE = range(-(1 << 63), 1 << 64)  # the integers that msgpack can carry back


class Intake:
    """Checks each estimate on arrival, so that a bad one never displaces a good one."""

    def __init__(
        self,
        config: Config,
        assessor: Assessor,
        pairs: PairTable,
        backlog: Backlog,
        counters: Counters,
        publish_unknown: Callable[[Key, Notice], None],
    ) -> None:
        self._config = config
        self._assessor = assessor
        self._pairs = pairs
        self._backlog = backlog
        self._counters = counters
        self._publish_unknown = publish_unknown
        self._lockstep = config.clock == "bus"
        self._serial = 0

    def offer(self, frame: bytes, now: float, arrived: float, tick: float | None) -> None:
        """Queue or refuse an estimate. Raises WireError if it does not even name its pair."""
        nav = wire.decode(frame)
        key = wire.name_field(nav, "chief"), wire.name_field(nav, "deputy")
        if not self._config.watches(*key):
            self._counters.counts["ignored"] += 1
            return
        try:
            t = wire.time_field(nav)
            self._assessor._check(nav)
            if int(nav.get("seq", 0)) not in _SEQ_RANGE:
                raise WireError("out_of_range", "seq: must fit in 64 bits")
        except (WireError, EstimateError) as error:
            self.refuse(key, nav, error.reason, str(error), now)
            return
        except Exception as error:  # one pair's estimate must not end the watch over the others
            self.refuse(key, nav, "internal", repr(error), now)
            return
        if remark := next((str(key) for key in unknown_keys(nav) if key.meant), None):
            self._counters.report("misspelt_keys", now, "pair %r: %s", key, remark)
        pair = self._pairs.get(key) or self._admit(key, nav, now)
        if pair is not None:
            # A misspelt key goes too, or the assessor would warn of it again, outside the limited log.
            kept = _trim(nav) if remark or len(frame) > _KEPT_BYTES else frame
            self._queue(pair, t, kept, now, arrived, tick)

    def refuse(self, key: Key, nav: Payload, reason: str, text: str, now: float, at_once: bool = False) -> None:
        """Count an estimate that gets no assessment, and answer it with `unknown`."""
        self._counters.report(f"rejected_{reason}", now, "pair %r: %s", key, text)
        seq, t = nav.get("seq"), nav.get("t")
        readable = (type(t) is float or type(t) is int) and math.isfinite(t)
        notice = Notice(reason, seq if type(seq) is int else None, t if readable else None)
        pair = self._pairs.get(key)
        if at_once or pair is None or not pair.waiting:
            self._publish_unknown(key, notice)
        else:
            later = pair.waiting[-1].then
            later.append(notice)
            del later[:-DEPTH]

    def count_shed(self, count: int, now: float) -> None:
        self._counters.report("shed", now, "overloaded: dropping estimates for newer ones", count=count)

    def _admit(self, key: Key, nav: Payload, now: float) -> Pair | None:
        while self._pairs.full:
            evicted = self._pairs.evict()
            if evicted is None:
                self.refuse(key, nav, "table_full", "the pair table is full; raise max_pairs", now)
                return None
            self._counters.report("evicted", now, "forgot the long-silent pair %r to make room", evicted.key)
        return self._pairs.add(key)

    def _queue(self, pair: Pair, t: float, frame: bytes, now: float, arrived: float, tick: float | None) -> None:
        backward = t < pair.timeline.newest
        order = pair.timeline.place(t, hash(frame), now, tick, self._config.stale_after)
        fresh_at = t if self._lockstep else arrived
        if order is Order.DUPLICATE or order is Order.OLDER:
            reason = "duplicate" if order is Order.DUPLICATE else "out_of_order"
            text = "pair %r: t = %r is no newer than %r"
            self._counters.report(f"rejected_{reason}", now, text, pair.key, t, pair.timeline.newest)
            return
        if order is Order.REVISED:  # a frozen filter must not look alive
            fresh_at = pair.waiting[-1].fresh_at if pair.waiting else pair.fresh_at
        elif backward:
            self._counters.report("time_jumps", now, "pair %r: time went back to %r", pair.key, t)
        self._serial += 1
        if shed := self._backlog.put(pair, Waiting(frame, order, fresh_at, arrived, self._serial, [])):
            self.count_shed(shed, now)


def _trim(nav: Payload) -> bytes:
    """A valid estimate without its unknown keys, which could be of any size."""
    kept = {key: nav[key] for key in KEYS if key in nav}
    if kept.get("burns"):
        kept["burns"] = [{key: burn[key] for key in BURN_KEYS if key in burn} for burn in kept["burns"]]
    return wire.encode(kept)
