"""The monitor's logic: messages in, messages out. It reads no clock and touches no socket.

`now` is always monotonic wall time in seconds. `time` is the monitor's own clock, by which
estimates age and triggers repeat: the same as `now`, or with the bus clock the last tick's `t`.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

from colamon._abi.errors import EstimateError
from colamon._library.assessor import Assessor
from colamon._library.risk import Risk
from colamon._service import health
from colamon._service.alerts import Alerts
from colamon._service.backlog import Backlog
from colamon._service.counters import Counters, log
from colamon._service.formats import wire
from colamon._service.formats.configuration import Config
from colamon._service.formats.wire import Payload, WireError
from colamon._service.intake import Intake
from colamon._service.ordering import TICK_ROUNDING, Order
from colamon._service.pairs import Key, Notice, Pair, PairTable, Waiting

SWEEP_PERIOD = 0.1  # s between looks for stale pairs and due repeats, on the wall clock
_TICK_PATIENCE = 5.0  # s of estimates without a first tick, after which the bus clock looks like a mistake
_UNKNOWN = {"v": wire.VERSION, **dict.fromkeys(Risk._fields), "level": "unknown", "screened": False}
# Assessed after an unexpected exception, to tell a poisonous estimate from a broken process.
_SELF_TEST = {
    "t": 0.0,
    "state": [0.0, 1e4, 0.0, 0.0, 0.0, 0.0],
    "cov": [[1e-6 * (i == j) for j in range(6)] for i in range(6)],
    "chief_state": [7e6, 0.0, 0.0, 0.0, 7546.0, 0.0],
    "horizon": 1.0,
}


class Monitor:
    """Call `receive` unless `paused`, `work` while `busy`, and `advance` when `due` has come.

    Each leaves (kind, payload) pairs in `outbox` for the caller to publish and remove.
    """

    def __init__(self, config: Config, now: float, run_id: str, restored: Iterable[Payload] = ()) -> None:
        self.config = config
        self.outbox: list[tuple[str, Payload]] = []
        self.counters = Counters()
        self.alerts = Alerts(config.name, run_id, restored)
        self.assessor = Assessor(**vars(config.settings))
        self.problems: dict[str, str] = {}  # standing faults, by subject; listed in `health`
        self.resident_bytes: int | None = None
        self.due = now
        self._counts = self.counters.counts
        self._lockstep = config.clock == "bus"
        self._pairs = PairTable(config)
        self._backlog = Backlog(self._lockstep)
        self._intake = Intake(config, self.assessor, self._pairs, self._backlog, self.counters, self._publish_unknown)
        self._started = self._health_due = now
        self._health_tick = -math.inf
        self._tick: float | None = None
        self._tick_awaited = math.inf  # since when estimates have come without one
        self._next_tick: float | None = None  # read, and waiting for the estimates before it
        self._timing = health.Timing()
        self._serving_since = now  # when the estimate last served was received
        for cola in self.alerts.raised():
            self._pairs.add((cola["chief"], cola["deputy"])).trigger.raised = True

    @property
    def busy(self) -> bool:
        return bool(self._backlog.heap)

    @property
    def paused(self) -> bool:
        """Whether a tick waits for earlier estimates, so that nothing after it may be read."""
        return self._next_tick is not None

    @property
    def healthy(self) -> bool:
        return "core" not in self.problems

    def receive(self, topic: bytes, frame: bytes, now: float, arrived: float | None = None) -> None:
        """Take one message. `arrived` is earlier than `now` if it may have waited in a queue."""
        self._counts["received"] += 1
        kind = topic.partition(b"/")[0]
        try:
            if kind == b"nav":
                self._intake.offer(frame, now, now if arrived is None else arrived, self._tick)
            elif kind == b"ack":
                self._on_ack(wire.decode(frame))
            elif kind == b"tick" and self._lockstep:
                self._next_tick = wire.time_field(wire.decode(frame))
                self._finish_tick(now)
            else:
                self._counts["ignored"] += 1
        except WireError as error:
            self.reject(error.reason, now, topic, str(error))

    def reject(self, reason: str, now: float, topic: bytes, text: str) -> None:
        """Count a message that could not be read far enough to name a pair."""
        self.counters.report(f"rejected_{reason}", now, "message on %.80r: %s", topic, text)

    def work(self, now: float) -> None:
        """Assess one waiting estimate."""
        pair, estimate, shed = self._backlog.take(now)
        if shed:
            self._intake.count_shed(shed, now)
        self._serving_since = estimate.received
        self._serve(pair, estimate, now)
        for notice in estimate.then:
            self._publish_unknown(pair.key, notice)
        if self._next_tick is not None:
            self._finish_tick(now)

    def record_work(self, began: float, ended: float) -> None:
        """Note the wall time around the last `work`."""
        latency = ended - self._serving_since
        self._timing.add(ended - began, latency)
        if latency > self.config.deadline:
            self.counters.report("deadline_misses", ended, "an answer took %.3g s", latency)

    def advance(self, now: float) -> None:
        """Do the work that is timed by the wall clock."""
        self.due = now + SWEEP_PERIOD
        if not self.healthy:
            self._test_self()
        if not self._lockstep:
            self._sweep(now, now, SWEEP_PERIOD / 2)
        elif self._tick is None and self._counts["assessed"]:
            self._miss_ticks(now)
        if now >= self._health_due:
            # Absolute deadlines do not drift; after a stall, the missed ones are not made up.
            self._health_due += health.PERIOD * (1 + (now - self._health_due) // health.PERIOD)
            self.publish_health(now)
        self.due = min(self.due, self._health_due)

    def publish_health(self, now: float) -> None:
        time = self._tick if self._lockstep else now
        if time is not None:
            self._pairs.survey(time)
        payload = {
            "v": wire.VERSION,
            "monitor": self.config.name,
            "clock": self.config.clock,
            "t": self._tick,
            "uptime": now - self._started,
            "counters": dict(self._counts),
            "pairs": [health.pair_summary(pair, time) for pair in self._pairs],
            "max_pairs": self.config.max_pairs,
            "triggers": self.alerts.summary(),
            "timing": {**self._timing.summary(), "waiting_pairs": len(self._backlog.heap)},
            "memory": {"resident_bytes": self.resident_bytes, "workspace_bytes": self.assessor.workspace_bytes},
            "problems": list(self.problems.values()),
        }
        self._timing = health.Timing()
        self.outbox.append(("health", payload))

    def _miss_ticks(self, now: float) -> None:
        self._tick_awaited = min(self._tick_awaited, now)
        if now - self._tick_awaited > _TICK_PATIENCE and "clock" not in self.problems:
            self.problems["clock"] = "clock: no tick has come, so no estimate goes stale and no trigger is repeated"
            log.warning("%s", self.problems["clock"])

    def _on_ack(self, payload: Payload) -> None:
        matched = self.alerts.acknowledge(wire.name_field(payload, "id"))
        self._counts["acks" if matched else "unmatched_acks"] += 1

    def _finish_tick(self, now: float) -> None:
        t = self._next_tick
        if t is None or self.busy:
            return
        self._tick, self._next_tick = t, None
        self._counts["ticks"] += 1
        self.problems.pop("clock", None)
        for pair in self._pairs:
            pair.timeline.ahead = pair.timeline.newest - t
        self._sweep(t, now, TICK_ROUNDING)
        if abs(t - self._health_tick) >= health.PERIOD - TICK_ROUNDING:
            self._health_tick, self._health_due = t, now + health.PERIOD
            self.publish_health(now)
        self.outbox.append(("tock", {"v": wire.VERSION, "monitor": self.config.name, "t": t}))

    def _sweep(self, time: float, now: float, slack: float) -> None:
        oldest = time - self.config.stale_after
        for pair in self._pairs:
            if pair.fresh_at > time:  # never heard from, or stamped in the future: it ages from now
                pair.fresh_at = time
            elif pair.fresh_at < oldest and not pair.stale:
                pair.stale = True
                self.counters.report("went_stale", now, "pair %r has no fresh estimate", pair.key)
                self._publish_unknown(pair.key, Notice("stale", pair.seq, pair.t))
        self.outbox += [("cola", cola) for cola in self.alerts.due(time, slack)]

    def _serve(self, pair: Pair, estimate: Waiting, now: float) -> None:
        nav = wire.decode(estimate.frame)
        pair.seq, pair.t, pair.fresh_at = int(nav.get("seq", 0)), float(nav["t"]), estimate.fresh_at
        time = self._tick if self._lockstep else now
        pair.stale = time is not None and time - pair.fresh_at > self.config.stale_after
        if pair.stale:
            self._intake.refuse(pair.key, nav, "stale", "the estimate is too old", now, at_once=True)
        elif risk := self._assess(pair.key, nav, now):
            self._counts["assessed"] += 1
            if estimate.order in (Order.JUMPED, Order.SUSPECT):
                risk.flags.append("time_jump")
            if estimate.order is Order.SUSPECT and pair.alarmed and risk.level != "red":
                risk = risk._replace(level="unknown")  # what may be old news cannot call off an alarm
            pair.level, pair.flags = risk.level, risk.flags
            self.outbox.append(("risk", risk.payload()))
            if risk.level == "unknown":  # its numbers are not to be relied on
                return
            pair.wpc = risk.wpc + risk.wpc_error
            # A second opinion on the same instant may raise a trigger, but cannot help clear one.
            if estimate.order is not Order.REVISED or risk.level == "red":
                self._decide(pair, risk, risk.t if self._lockstep else now)

    def _assess(self, key: Key, nav: Payload, now: float) -> Risk | None:
        try:
            return self.assessor.assess(nav)
        except EstimateError as error:
            self._intake.refuse(key, nav, error.reason, str(error), now, at_once=True)
        except Exception as error:  # one pair's estimate must not end the watch over the others
            self._intake.refuse(key, nav, "internal", repr(error), now, at_once=True)
            self._test_self()
        return None

    def _test_self(self) -> None:
        try:
            self.assessor.assess(_SELF_TEST)
            self.problems.pop("core", None)
        except Exception as error:
            self.problems["core"] = f"core: fails its self-test: {error!r}"

    def _decide(self, pair: Pair, risk: Risk, time: float) -> None:
        pair.red = risk.level == "red"
        event = pair.trigger.update(risk)
        if event is not None:
            cola = self.alerts.raise_(risk, time) if event == "raised" else self.alerts.clear(risk)
            self._counts[event] += 1
            self.outbox.append(("cola", cola))
            log.info("trigger %s %s for pair %r: WPC %.2e", cola["id"], event, pair.key, risk.wpc)
        elif pair.red:
            self.alerts.refresh(risk)

    def _publish_unknown(self, key: Key, notice: Notice) -> None:
        if pair := self._pairs.get(key):
            pair.level, pair.flags = "unknown", (notice.flag,)
        known: dict[str, Any] = {"chief": key[0], "deputy": key[1], "seq": notice.seq, "t": notice.t}
        method = self.config.settings.method
        self.outbox.append(("risk", {**_UNKNOWN, **known, "method": method, "flags": [notice.flag]}))
