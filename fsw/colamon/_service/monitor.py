"""Frames in, messages out, and a log: what the service puts around the core's monitor. It reads no clock.

`now` is always monotonic wall time in seconds.
"""

from __future__ import annotations

from collections.abc import Iterable

from colamon._abi.errors import EstimateError
from colamon._library.assessor import Assessor
from colamon._library.monitor.engine import Engine
from colamon._service.counters import Counters, log
from colamon._service.formats import wire
from colamon._service.formats.configuration import Config
from colamon._service.formats.wire import Payload, WireError
from colamon._service.health import Timing

SWEEP_PERIOD = 0.1  # s between calls of `advance`
_SETTINGS_BYTES = 16 << 10  # longer lists of names are not worth sending every second
# Assessed after an unexpected error, to tell a poisonous estimate from a broken process.
_SELF_TEST = {
    "t": 0.0,
    "state": [0.0, 1e4, 0.0, 0.0, 0.0, 0.0],
    "sigma": [1e-3] * 6,
    "chief_state": [7e6, 0, 0, 0, 7546, 0],
}
_CAUSES = {
    "table_full": "the pair table is full; raise max_pairs",
    "duplicate": "the estimate has come before",
    "out_of_order": "the estimate is older than the newest",
}
_REMARKS = {
    "shed": "overloaded: dropping estimates for newer ones",
    "evicted": "forgot a long-silent pair to make room",
}
# What a flag of an answer means for the log, and the counters that tell whether it is news.
_FLAG_REMARKS = {
    "inconsistent": (
        "its estimates contradict their own forecasts: a hidden force, or an overconfident filter",
        "inconsistent",
    ),
    "time_jump": ("time went back", "time_jumps"),
    "stale": ("it has no fresh estimate", "went_stale"),
}


class Monitor:
    """Call `receive` unless `paused`, `work` while `busy`, and `advance` when `due` has come.

    Each leaves (kind, payload) pairs in `outbox` for the caller to publish and remove.
    """

    def __init__(self, config: Config, now: float, run_id: str, restored: Iterable[Payload] = ()) -> None:
        self.config = config
        self.counters = Counters()
        self._engine = Engine(config, run_id, restored, lambda now: self.publish_health(now))
        self.alerts = self._engine  # for `changed`, `relapsed` and `raised()`
        self.outbox = self._engine.outbox
        self.problems: dict[str, str] = {}  # standing faults outside the core, by subject; listed in `health`
        self.resident_bytes: int | None = None
        self.due = self._started = now
        self._counts = self.counters.counts
        self._timing = Timing()
        self._logged_problems: list[str] = []
        self._announced = {cola["id"] for cola in self._engine.raised()}
        settings = {key: value for key, value in config.monitor_keys().items() if key not in ("name", "clock")}
        self._settings = settings if len(wire.encode(settings)) <= _SETTINGS_BYTES else None

    @property
    def busy(self) -> bool:
        return self._engine.pending != 0

    @property
    def paused(self) -> bool:
        """Whether a tick or a reset waits for earlier estimates, so that nothing after it may be read."""
        return self._engine.paused

    @property
    def healthy(self) -> bool:
        return "core" not in self.problems

    def receive(self, topic: bytes, frame: bytes, now: float, arrived: float | None = None) -> None:
        """Take one message. `arrived` is earlier than `now` if it may have waited in a queue."""
        while self._engine.paused:  # a caller that does not wait gets the same answers
            self.work(now)
        self._counts["received"] += 1
        kind = topic.partition(b"/")[0]
        try:
            if kind == b"nav":
                self._on_nav(frame, now, now if arrived is None else arrived)
            elif kind == b"ack":
                self._engine.acknowledge(wire.name_field(wire.decode(frame), "id"))
            elif kind == b"tick" and self.config.clock == "bus":
                self._engine.tick(wire.time_field(wire.decode(frame)))
            elif kind == b"reset":
                wire.decode(frame)
                self._engine.reset()
                self._on_reset(now)
            else:
                self._counts["ignored"] += 1
        except (WireError, EstimateError) as error:
            self.reject(error.reason, now, topic, str(error))

    def reject(self, reason: str, now: float, topic: bytes, text: str) -> None:
        """Count a message that could not be read far enough to name a pair."""
        self.counters.report(f"rejected_{reason}", now, "message on %.80r: %s", topic, text)

    def work(self, now: float) -> None:
        """Do one piece of what is waiting: an assessment, a spacecraft's advice, or the rest of a tick."""
        said = len(self.outbox)
        self._engine.step(now)
        self._log_messages(said, now)

    def record_work(self, began: float, ended: float) -> None:
        """Note the wall time around the last `work`."""
        latency = ended - self._engine.arrived
        if latency == latency:  # it answered an estimate
            self._timing.add(ended - began, latency)
            if latency > self.config.deadline:
                self.counters.report("deadline_misses", ended, "an answer took %.3g s", latency)

    def advance(self, now: float) -> None:
        """Do the work that is timed by the wall clock."""
        late = now - self.due
        self.due = (self.due if 0.0 <= late < SWEEP_PERIOD else now) + SWEEP_PERIOD
        if not self.healthy:
            self._test_self()
        said = len(self.outbox)
        self._engine.advance(now)
        self._log_messages(said, now)
        self.update_counters(now)

    def update_counters(self, now: float) -> None:
        for name in self.counters.follow(self._engine.counters()):
            if name in _REMARKS and self.counters.may_log(name, now):
                self.counters.log(name, _REMARKS[name])

    def publish_health(self, now: float) -> None:
        self.update_counters(now)
        health = self._engine.health(now)
        for problem in health["problems"]:
            if problem not in self._logged_problems:
                log.warning("%s", problem)
        self._logged_problems = health["problems"]
        health |= {
            "uptime": now - self._started,
            "settings": self._settings,
            "counters": dict(self._counts),
            "timing": self._timing.summary() | health["timing"],
            "memory": {"resident_bytes": self.resident_bytes, "workspace_bytes": self._engine.workspace_bytes},
            "problems": [*self.problems.values(), *health["problems"]],
        }
        self._timing = Timing()
        self.outbox.append(("health", health))

    def _on_nav(self, frame: bytes, now: float, arrived: float) -> None:
        engine = self._engine
        key, reason = engine.offer_frame(frame, arrived) or self._offer_decoded(wire.decode(frame), arrived)
        if engine.misspelt:
            self.counters.report("misspelt_keys", now, "pair %r: %s", key, engine.misspelt)
        if reason == "ignored":
            self._counts["ignored"] += 1
        elif reason != "none":
            self._remark(f"rejected_{reason}", now, key, _CAUSES.get(reason) or engine.fault)
            if reason == "internal":
                self._test_self()

    def _offer_decoded(self, nav: Payload, arrived: float) -> tuple[object, str]:
        key = nav.get("chief"), nav.get("deputy")
        return key, self._engine.offer(*key, nav, arrived)

    def _on_reset(self, now: float) -> None:
        self._announced.clear()
        if self.counters.may_log("resets", now):
            log.info("reset: forgetting all pairs and triggers")

    def _remark(self, counter: str, now: float, key: object, text: object) -> None:
        if self.counters.may_log(counter, now):
            self.update_counters(now)
            self.counters.log(counter, "pair %r: %s", key, text)

    def _log_messages(self, first: int, now: float) -> None:
        for kind, payload in self.outbox[first:]:
            if kind == "risk" and payload["flags"]:
                self._log_flags(payload, now)
            elif kind == "cola" and (payload["state"] == "cleared" or payload["id"] not in self._announced):
                self._announced ^= {payload["id"]}
                key = payload["chief"], payload["deputy"]
                log.info("trigger %s %s for pair %r: WPC %.2e", payload["id"], payload["state"], key, payload["wpc"])

    def _log_flags(self, risk: Payload, now: float) -> None:
        key = risk["chief"], risk["deputy"]
        for flag in risk["flags"]:
            if flag in _FLAG_REMARKS:
                self._remark(_FLAG_REMARKS[flag][1], now, key, _FLAG_REMARKS[flag][0])
            elif risk["wpc"] is None:
                self._remark(f"rejected_{flag}", now, key, self._engine.fault or "the estimate cannot be assessed")
                if flag == "internal":
                    self._test_self()

    def _test_self(self) -> None:
        try:
            Assessor(horizon=1.0, max_horizon=1.0).assess(_SELF_TEST)
            self.problems.pop("core", None)
        except Exception as error:
            self.problems["core"] = f"core: fails its self-test: {error!r}"
