"""Sends estimates with known answers, and matches, checks and times what comes back on this machine's clock."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from time import monotonic
from typing import Any, NamedTuple

from colamon._service.formats.wire import Payload
from colamon_hil._reference import Case, safe
from colamon_hil._rig.client import Message
from colamon_hil._traffic.round_trips import RoundTrips
from colamon_hil._traffic.station import Station
from colamon_hil._verdict import Verdict

CHIEF = "colamon-hil"  # of every pair sent, which sets them apart from real ones on the bus
INVALID_SEQ = -1  # of every estimate that is meant to be refused
_PROBE_PERIOD = 0.02  # s
_LEAST_STEP = 1e-5  # s between stamps; far more than a double resolves at today's date


@dataclass
class Tally:
    """What became of the estimates of one phase."""

    deadline: float
    sent: int = 0
    answered: int = 0
    late: int = 0
    last_answer: float = 0.0
    round_trips: RoundTrips = field(default_factory=RoundTrips)

    @property
    def lost(self) -> int:
        return self.sent - self.answered

    @property
    def misses(self) -> int:
        return self.late + self.lost

    def report(self, verdict: Verdict) -> None:
        verdict.figures |= {"sent": self.sent, "answered": self.answered, "round_trip": self.round_trips.figures()}
        verdict.figures |= {"deadline": self.deadline, "deadline_misses": self.misses}
        missed = f"{self.late} took over {self.deadline:g} s, {self.lost} got no answer"
        verdict.rows += [("round trip", str(self.round_trips)), ("deadline misses", f"{self.misses} ({missed})")]
        verdict.require(not self.misses, f"of {self.sent:,} estimates, {missed}")


class _Pending(NamedTuple):
    deputy: str
    case: Case
    tally: Tally | None
    sent: float


class Driver:
    def __init__(self, station: Station) -> None:
        self.station = station
        self.pending: dict[int, _Pending] = {}  # by seq, oldest first
        self.listeners: list[Callable[[Message], None]] = []
        self.health: Payload = {}
        self.checked = self.wrong = 0
        self._first_wrong = ""
        self._monitors: set[str] = set()
        # Stamps and numbers start from the date only to follow those of an earlier run against the same monitor.
        self._t = time.time()
        self._epoch, self._seq = self._t - monotonic(), int(1e6 * self._t)

    def stamp(self, deputy: str, case: Case) -> Payload:
        """The case as the next `nav` payload of one of our pairs."""
        self._seq, self._t = self._seq + 1, max(self._epoch + monotonic(), self._t + _LEAST_STEP)
        return {**case.estimate, "v": 1, "chief": CHIEF, "deputy": deputy, "seq": self._seq, "t": self._t}

    def send(self, deputy: str, case: Case, tally: Tally | None = None) -> int:
        """Returns the estimate's seq. Without a tally it may go unanswered, but must not be answered wrongly."""
        nav = self.stamp(deputy, case)
        self.pending[nav["seq"]] = _Pending(deputy, case, tally, monotonic())
        self.station.client.send("nav", nav)
        if tally:
            tally.sent += 1
        return self._seq

    def listen(self, seconds: float) -> Message | None:
        """Take one message, if one comes in time."""
        message = self.station.client.receive(max(seconds, 0.0))
        if message is None:
            return None
        kind, payload = message
        if kind == "health":
            self._monitors.add(payload["monitor"])
            self.health = payload
        elif payload.get("chief") != CHIEF:
            return message
        elif kind == "risk":
            self._take_answer(payload, monotonic())
        for listener in self.listeners:
            listener(message)
        return message

    def wait(self, seconds: float, until: Callable[[], object] = lambda: False) -> bool:
        """Listen for this long at most, and say if `until` came true."""
        end = monotonic() + seconds
        while not until() and (left := end - monotonic()) > 0:
            self.listen(left)
        return bool(until())

    def drain(self, seconds: float) -> None:
        """Wait for the outstanding answers, then give up on the rest."""
        self.wait(seconds, lambda: not self.pending)
        self.pending.clear()

    def next_health(self) -> Payload:
        last, timeout = self.health, self.station.access.timeout
        if not self.wait(timeout, lambda: self.health is not last):
            raise TimeoutError(f"the monitor sent no `health` for {timeout:g} s")
        return self.health

    def settle(self, steady: float = 0.0) -> float:
        """Wait until the monitor has answered every probe for `steady` seconds. Returns how long that took to begin."""
        began, timeout = monotonic(), self.station.access.timeout
        probes: dict[int, float] = {}
        while (now := monotonic()) - began < timeout + steady:
            probes[self.send("probe", safe())] = now
            self.wait(_PROBE_PERIOD)
            since = None
            for seq, sent in probes.items():
                if seq not in self.pending:
                    since = since or sent
                    if sent - since >= steady:
                        self.pending.clear()
                        return since - began
                else:
                    since = None
        raise TimeoutError(f"the monitor answered no estimates for {timeout:g} s; does its `watch` leave out {CHIEF}?")

    def raised(self) -> dict[str, str]:
        """The ids of our triggers in the last `health`, by deputy."""
        return {t["deputy"]: t["id"] for t in self.health.get("triggers", ()) if t["chief"] == CHIEF}

    def clear_triggers(self) -> None:
        """Leave a monitor that runs on with none of our triggers raised."""
        end = monotonic() + self.station.access.timeout
        self.next_health()
        while self.raised():
            if monotonic() > end:
                raise TimeoutError(f"{len(self.raised())} triggers did not clear when their pairs became safe")
            for deputy in self.raised():
                self.send(deputy, safe())
            self.drain(1.0)
            self.wait(_PROBE_PERIOD)

    def report(self, verdict: Verdict) -> None:
        verdict.figures |= {"checked_answers": self.checked, "wrong_answers": self.wrong}
        verdict.rows.append(("answers", f"{self.checked:,} checked, {self.wrong:,} wrong"))
        verdict.require(not self.wrong, f"{self.wrong:,} wrong answers; the first: {self._first_wrong}")
        names = ", ".join(sorted(self._monitors))
        verdict.require(len(self._monitors) < 2, f"several monitors share the bus ({names}); test one at a time")

    def _take_answer(self, risk: Payload, now: float) -> None:
        seq: Any = risk.get("seq")
        refused = risk["level"] == "unknown"
        if seq == INVALID_SEQ:
            self._mark(refused, "an invalid estimate", risk)
        elif pending := self.pending.pop(seq, None):
            case, tally = pending.case, pending.tally
            if tally:
                tally.answered += 1
                tally.late += now - pending.sent > tally.deadline
                tally.last_answer = now
                tally.round_trips.add(now - pending.sent)
            if not (refused and risk["flags"] == ["stale"]):  # late, which is for the deadline to judge
                self._mark(case.accepts(risk["wpc"]) and _level_fits(risk["level"], case), case.name, risk, case.wpc)

    def _mark(self, right: bool, name: str, risk: Payload, wpc: float | None = None) -> None:
        self.checked += 1
        self.wrong += not right
        if not right and not self._first_wrong:
            expected = "" if wpc is None else f", where its WPC is {wpc:.4g}"
            self._first_wrong = f"{name} gave {risk['level']}, WPC {risk['wpc']}, flags {risk['flags']}{expected}"


def _level_fits(level: str, case: Case) -> bool:
    """Thresholds are the monitor's own business, but no sane ones make an even chance of collision less than red."""
    return level == "red" if case.wpc > 0.5 else level in ("green", "yellow", "red")
